"""The geometries of one layer of a GeoPackage, with its spatial index."""

import contextlib
import sqlite3
import struct
from collections.abc import Iterator

import numpy as np

from si_transform.errors import Error
from si_transform.files.job.job import FileJob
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
        self.has_z = bool(runs) and all(header.has_z for _, _, header in runs)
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
            box = box[: 6 if self._envelope in _ENVELOPES_WITH_Z else 4]
            struct.pack_into(f"{self._order}{len(box)}d", self.data, 8, *box)


class Layer:
    def __init__(
        self, job: FileJob, db: sqlite3.Connection, table: str, column: str, srs_id: int
    ) -> None:
        self._job, self._db, self._srs_id = job, db, srs_id
        self._name, self._table, self._column = table, quoted(table), quoted(column)
        index = f"rtree_{table}_{column}"
        self._index = quoted(index) if has_table(db, index) else None
        self._boxes: list[Floats] = []

    def update(self) -> list[float] | None:
        """Returns the new extent."""
        if self._index:
            self._db.execute(f"DELETE FROM {self._index}")
        for batch in self._batches():
            boxes: dict[int, list[float]] = {}
            # Heights take part only between realisations, and a layer may have both kinds.
            for axes in (2, 3):
                group = {
                    row: geometry
                    for row, geometry in batch.items()
                    if geometry.views
                    and min(2 + geometry.has_z, self._job.transformation.axes) == axes
                }
                boxes |= self._move(group, axes) if group else {}
            for row, geometry in batch.items():
                geometry.relabel(self._srs_id, boxes.get(row, []))
            self._db.executemany(
                f"UPDATE {self._table} SET {self._column} = ? WHERE _rowid_ = ?",
                ((geometry.data, row) for row, geometry in batch.items()),
            )
            if self._index:
                self._db.executemany(
                    f"INSERT INTO {self._index} VALUES (?, ?, ?, ?, ?)",
                    ((row, *box[:4]) for row, box in boxes.items()),
                )
        if not self._boxes:
            return None
        low, high = np.fmin.reduce(self._boxes), np.fmax.reduce(self._boxes)
        return [float(value) for value in (low[0], high[1], low[2], high[3])]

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
                        raise Error(f"layer {self._name}, feature {row}: {error}") from None
                    size += len(blob)
                    if len(batch) >= _BATCH_ROWS or size >= _BATCH_BYTES:
                        break
            if not batch:
                return
            yield batch
            first = max(batch) + 1

    def _move(self, group: dict[int, Geometry], axes: int) -> dict[int, list[float]]:
        views = [view[:, :axes] for geometry in group.values() for view in geometry.views]
        counts = np.array([sum(map(len, geometry.views)) for geometry in group.values()])
        firsts, rows = np.cumsum(counts) - counts, list(group)
        before = np.concatenate(views).astype(float)

        def describe(index: int) -> str:
            row = rows[firsts.searchsorted(index, "right") - 1]
            return f"layer {self._name}, feature {row}: {' '.join(map(str, before[index]))}"

        after = np.column_stack(self._job.move(list(before.T), describe)[0])
        at = 0
        for view in views:
            view[:] = after[at : at + len(view)]
            at += len(view)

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
