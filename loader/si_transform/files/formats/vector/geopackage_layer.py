"""The geometries of one layer of a GeoPackage, with its spatial index."""

import contextlib
import sqlite3
import struct
from collections.abc import Iterator

import numpy as np

from si_transform.errors import Error
from si_transform.files.job.job import FileJob
from si_transform.files.job.rounding import Shapes
from si_transform.geodesy import ewkb
from si_transform.geodesy.mesh import Floats

_BATCH_ROWS, _BATCH_BYTES = 10_000, 2**22
_ENVELOPE_DOUBLES = {0: 0, 1: 4, 2: 6, 3: 6, 4: 8}
_ENVELOPES_WITH_Z = (2, 4)


def quoted(name: object) -> str:
    return '"' + str(name).replace('"', '""') + '"'


def has_table(db: sqlite3.Connection, name: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE"
    return db.execute(query, [name]).fetchone() is not None


class Geometry:
    """A geometry's bytes, with a view of each run of vertices in them."""

    def __init__(self, blob: object) -> None:
        if not isinstance(blob, bytes) or len(blob) < 8 or not blob.startswith(b"GP"):
            raise ValueError("it is not a GeoPackage geometry")
        self.data = bytearray(blob)
        self._order = "<" if blob[3] & 1 else ">"
        self._envelope = blob[3] >> 1 & 7
        if self._envelope not in _ENVELOPE_DOUBLES or blob[3] & 32:
            raise ValueError("its header is of an unknown kind")
        runs = ewkb.find_runs(blob, 8 + 8 * _ENVELOPE_DOUBLES[self._envelope])
        self.has_z = any(header.has_z for _, _, header in runs)
        self.curved = any(header.kind == ewkb.CIRCULAR_STRING for _, _, header in runs)
        self.views = ewkb.views(self.data, runs)

    @property
    def srs_id(self) -> int:
        return int(struct.unpack_from(f"{self._order}i", self.data, 4)[0])

    def envelope(self) -> Floats | None:
        return np.ndarray(4, f"{self._order}f8", self.data, 8) if self._envelope else None

    def relabel(self, srs_id: int, box: list[float]) -> None:
        """`box` is the least and greatest x, y and perhaps z; it is empty if the geometry is."""
        struct.pack_into(f"{self._order}i", self.data, 4, srs_id)
        if self._envelope:
            box = box[: 6 if self.has_z and self._envelope in _ENVELOPES_WITH_Z else 4]
            struct.pack_into(f"{self._order}{len(box)}d", self.data, 8, *box)


class Layer:
    """A table of features."""

    def __init__(self, job: FileJob, db: sqlite3.Connection, table: str, column: str) -> None:
        self._job, self._db = job, db
        self.name, self._table, self._column = table, quoted(table), quoted(column)
        index = f"rtree_{table}_{column}"
        self._index = quoted(index) if has_table(db, index) else None
        self._boxes: list[Floats] = []

    def has_z(self) -> bool:
        return any(geometry.has_z for batch in self._batches() for geometry in batch.values())

    def update(self, srs_id: int) -> list[float] | None:
        """Move the geometries and rebuild the index. Returns the new extent."""
        if self._index:
            self._db.execute(f"DELETE FROM {self._index}")
        for batch in self._batches():
            not_empty = {row: geometry for row, geometry in batch.items() if geometry.views}
            boxes = self._move(not_empty) if not_empty else {}
            self._store(batch, srs_id, boxes)
            if self._index:
                self._db.executemany(
                    f"INSERT INTO {self._index} VALUES (?, ?, ?, ?, ?)",
                    ((row, *box[:4]) for row, box in boxes.items()),
                )
        if not self._boxes:
            return None
        low, high = np.fmin.reduce(self._boxes), np.fmax.reduce(self._boxes)
        return [float(value) for value in (low[0], high[1], low[2], high[3])]

    def relabel(self, srs_id: int) -> None:
        for batch in self._batches():
            self._store(batch, srs_id, {})

    def _store(
        self, batch: dict[int, Geometry], srs_id: int, boxes: dict[int, list[float]]
    ) -> None:
        for row, geometry in batch.items():
            geometry.relabel(srs_id, boxes.get(row, []))
        self._db.executemany(
            f"UPDATE {self._table} SET {self._column} = ? WHERE _rowid_ = ?",
            ((geometry.data, row) for row, geometry in batch.items()),
        )

    def _batches(self) -> Iterator[dict[int, Geometry]]:
        query = (
            f"SELECT _rowid_, t.{self._column} FROM {self._table} t"
            f" WHERE _rowid_ >= ? AND t.{self._column} IS NOT NULL ORDER BY _rowid_"
        )
        first = -(2**63)
        while first < 2**63:
            batch, size = {}, 0
            with contextlib.closing(self._db.execute(query, [first])) as rows:
                for row, blob in rows:
                    try:
                        batch[row] = Geometry(blob)
                    except ValueError as error:
                        raise Error(f"layer {self.name}, feature {row}: {error}") from None
                    size += len(blob)
                    if len(batch) >= _BATCH_ROWS or size >= _BATCH_BYTES:
                        break
            if not batch:
                return
            yield batch
            first = max(batch) + 1

    def _move(self, group: dict[int, Geometry]) -> dict[int, list[float]]:
        """Returns the new box of each geometry."""
        views = [view for geometry in group.values() for view in geometry.views]
        shapes = Shapes.of([len(view) for view in geometry.views] for geometry in group.values())
        firsts, rows = shapes.starts, list(group)
        before = ewkb.gather(views, self._job.transformation.axes)

        def describe(index: int) -> str:
            row = rows[firsts.searchsorted(index, "right") - 1]
            shown = (
                str(value)
                for axis, value in enumerate(before[index])
                if axis < 2 or group[row].has_z
            )
            return f"layer {self.name}, feature {row}: {' '.join(shown)}"

        after = np.column_stack(self._job.move(list(before.T), describe, shapes)[0])
        ewkb.scatter(after, views)

        ends = (np.fmin.reduceat(after, firsts), np.fmax.reduceat(after, firsts))
        boxes = np.stack(ends, axis=2).reshape(len(rows), -1)
        for box, geometry in zip(boxes, group.values(), strict=True):
            # Arcs bulge beyond their vertices, as far as the old envelope says.
            if geometry.curved and (old := geometry.envelope()) is not None:
                corners = [old[[0, 0, 1, 1]].astype(float), old[[2, 3, 2, 3]].astype(float)]
                x, y = self._job.transformation.apply(corners, None)
                box[[0, 2]] = np.fmin(box[[0, 2]], [x.min(), y.min()])
                box[[1, 3]] = np.fmax(box[[1, 3]], [x.max(), y.max()])
        self._boxes += [np.fmin.reduce(boxes[:, :4]), np.fmax.reduce(boxes[:, :4])]
        return dict(zip(rows, boxes.tolist(), strict=True))
