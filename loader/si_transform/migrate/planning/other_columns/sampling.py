"""Reading sample rows of a table together with the geometry that each belongs to: its own, or that
of a row which a foreign key leads to."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from psycopg import sql

from si_transform.database.catalog import Member, read_relations
from si_transform.database.conversion import Conversion
from si_transform.database.coordinate_columns import box_of, read_box
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.detection.extent import slovenia
from si_transform.detection.pairs import Detector
from si_transform.detection.proximity import Geometry, Proximity, approximate_conversion
from si_transform.detection.thresholds import SAMPLE_ROWS
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection

_QUERIES = queries_beside(__file__)
# A table with many foreign keys would otherwise cost a query for each geometry that it can reach.
_MAX_JOINS = 12
_MAX_JOINED_ROWS = 4 * SAMPLE_ROWS


class _ForeignKey(NamedTuple):
    """One direction of a foreign key."""

    target: int
    columns: list[str]
    target_columns: list[str]


class _SpatialColumn(NamedTuple):
    """A geometry column, or a pair of numeric columns, that other values are compared with."""

    label: str
    names: list[str]
    in_target: bool = False


class Row(NamedTuple):
    values: Sequence[Any]
    geometries: list[Geometry]


class Sampler:
    def __init__(
        self, db: JobConnection, step: Conversion, job_columns: Sequence[JobColumn]
    ) -> None:
        self.db, self.step, self.extent = db, step, slovenia(step.source)
        self._convert_back = approximate_conversion(step.target, step.source)
        self._in_target: set[str] = set()
        self._spatial: dict[int, list[_SpatialColumn]] = defaultdict(list)
        for job_column in (jc for jc in job_columns if jc.table.root.readable and not jc.placement):
            for oid in job_column.table.oids:
                self._spatial[oid].append(_SpatialColumn(job_column.label, job_column.names))
        self._outgoing: dict[int, list[_ForeignKey]] = defaultdict(list)
        self._incoming: dict[int, list[_ForeignKey]] = defaultdict(list)
        for child, parent, columns, keys in db.ask(_QUERIES["references"]):
            self._outgoing[child].append(_ForeignKey(parent, columns, keys))
            self._incoming[parent].append(_ForeignKey(child, keys, columns))
        linked = read_relations(db.conn, self._outgoing.keys() | self._incoming.keys())
        self._readable = {relation.oid: relation for relation in linked if relation.readable}

    def referring_tables(self) -> Collection[int]:
        """The tables that have a foreign key to a table of the job."""
        return {key.target for oid in self._spatial for key in self._incoming.get(oid, [])}

    def add_converted_geometry(self, table: Member) -> None:
        """Geometry that is in the target system already also shows which system numbers are in."""
        for column in table.columns if self._convert_back else ():
            srid = column.type_srid or column.checked_srid
            if srid == self.step.target.srid and column.is_geometry:
                name = f"where {table.label}.{label(column.name)} was"
                self._in_target.add(name)
                self._spatial[table.oid].append(_SpatialColumn(name, [column.name], in_target=True))

    def read(self, table: Member, query: str) -> list[Any]:
        return self.db.retry(f"read {table.label}", [table.oid], lambda: self.db.rows(query))

    def sample(self, table: Member, values: Sequence[str], condition: str) -> dict[Hashable, Row]:
        """`values` and `condition` are SQL, in which the table has the alias t0."""
        query = f"SELECT tableoid, ctid::text, {', '.join(values)} FROM {table.sql} t0"
        found = self.read(table, f"{query} WHERE {condition} LIMIT {SAMPLE_ROWS}")
        rows: dict[Hashable, Row] = {row[:2]: Row(row[2:], []) for row in found}
        ctids = sql.Literal([row[1] for row in found]).as_string()
        for path, column in list(self._reachable(table.oid))[:_MAX_JOINS] if rows else []:
            query = f"{self._join(table, path, column)} WHERE t0.ctid = ANY ({ctids}::tid[])"
            for oid, ctid, ends in self.read(table, f"{query} LIMIT {_MAX_JOINED_ROWS}"):
                if (oid, ctid) in rows and (box := read_box(ends, self.extent)):
                    if column.in_target and self._convert_back:
                        (x1, y1), (x2, y2) = self._convert_back(np.reshape(box, (2, 2)))
                        box = x1, y1, x2, y2
                    rows[oid, ctid].geometries.append(Geometry(box, column.label))
        return rows

    def _reachable(self, oid: int) -> Iterator[tuple[list[_ForeignKey], _SpatialColumn]]:
        """The spatial columns up to two foreign keys away, the closest first."""
        outgoing = self._outgoing.get(oid, [])
        paths = [[], *([key] for key in outgoing + self._incoming.get(oid, []))]
        paths += [[key, then] for key in outgoing for then in self._outgoing.get(key.target, [])]
        for path in paths:
            if all(key.target in self._readable for key in path):
                for column in self._spatial.get(path[-1].target if path else oid, []):
                    yield path, column

    def _join(self, table: Member, path: list[_ForeignKey], column: _SpatialColumn) -> str:
        names = [f"t{len(path)}.{ident(name)}" for name in column.names]
        is_pair = len(names) == 2
        box = f"ARRAY[{', '.join(names * 2)}]" if is_pair else box_of(self.db.postgis, names[0])
        query = f"SELECT t0.tableoid, t0.ctid::text, {box}::float8[] FROM {table.sql} t0"
        for at, key in enumerate(path, 1):
            pairs = zip(key.columns, key.target_columns, strict=True)
            equal = " AND ".join(f"t{at - 1}.{ident(a)} = t{at}.{ident(b)}" for a, b in pairs)
            query += f" JOIN {self._readable[key.target].sql} t{at} ON {equal}"
        return query

    def detector(self, rows: Mapping[Hashable, Row]) -> Detector:
        source, target = self.step.source, self.step.target
        geometries = {key: row.geometries for key, row in rows.items()}
        return Detector(self.extent, geometries, target, approximate_conversion(source, target))

    def follows_the_job(self, proximity: Proximity) -> bool:
        """Whether values lie near a geometry that this job moves. Beside a geometry that was
        converted earlier, old values may have been kept on purpose."""
        return proximity.is_near and proximity.geometry not in self._in_target


def describe(proximity: Proximity) -> str:
    """The evidence as a part of a message, or nothing if there is none."""
    if not proximity.hits:
        return ""
    how = "near" if proximity.is_near else "around"
    text = f"{proximity.hits} of {proximity.rows} sampled rows lie {how} {proximity.geometry}"
    if proximity.converted:
        text += f", and {proximity.converted} seem to be converted already"
    return text


def caveat_of(proximity: Proximity) -> str | None:
    """Why converting all the values could do harm."""
    return "Rows that are converted already would be moved again." if proximity.converted else None
