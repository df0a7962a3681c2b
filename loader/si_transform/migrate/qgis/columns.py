"""What the ledger and the catalogs say about the column that a layer reads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import psycopg
from psycopg import sql

from si_transform.database import catalog, ledger
from si_transform.database.catalog import Column, Relation
from si_transform.database.connection import Connection, configure, postgis_schema, scalar
from si_transform.database.ledger import Job
from si_transform.migrate.planning.parsing import syntax
from si_transform.migrate.qgis.source import Source

_SPATIAL_TYPES = ("geometry", "raster", "topogeometry")
# A column that declares no SRID is asked for that of its first rows, as QGIS asks it.
_SRID_OF_ROWS = """SELECT DISTINCT {postgis}.st_srid(value)
    FROM (SELECT {column} FROM {table} WHERE {column} IS NOT NULL LIMIT 100) sample (value)"""
_SRID_OF_TOPOLOGY = """SELECT srid FROM topology.topology
    WHERE id IN (SELECT ({column}).topology_id FROM {table} WHERE {column} IS NOT NULL LIMIT 100)"""
_SAMPLE_SETTINGS = {"transaction_read_only": "on", "statement_timeout": "20s"}
_CHOOSES_A_SYSTEM = re.compile(
    r"\b(st_transform|st_setsrid|st_(make)?point|st_makeenvelope|st_\w+from\w+|si_\w+)\s*\("
    r"|\bgeometry\s*\(\s*\w+\s*,",
    re.I,
)


@dataclass(frozen=True)
class State:
    """A column as it is now.

    `jobs` changed its SRID, or that of the tables behind it. `srid` is None where it is not
    known, and `doubt` then says why if such jobs exist.
    """

    srid: int | None = None
    jobs: tuple[Job, ...] = ()
    former_srid: int | None = None
    doubt: str | None = None


class Columns:
    def __init__(self, conn: Connection) -> None:
        self.conn = conn
        self.jobs_in_effect = [job for job in ledger.jobs(conn) if job.state in ledger.IN_EFFECT]
        # Other jobs, such as those for heights, leave every label in a project right.
        self.jobs = [job for job in self.jobs_in_effect if job.conversion.changes_srid]
        self._known: dict[tuple[int, str], State] = {}

    def of_source(self, source: Source) -> State | None:
        """None if this database has no such table or column."""
        if source.is_query:
            return self._of_query(f"SELECT FROM {source.table}\nAS layer")
        relation = self._relation(source.schema, source.table)
        columns = self._spatial_columns(relation) if relation else []
        column = next((c for c in columns if source.column in (None, c.name)), None)
        return self._of_column(relation, column) if relation and column else None

    def covers(self, source: Source, names: Sequence[str]) -> bool:
        """Whether a job converted these numeric columns of a layer's table."""
        relation = None if source.is_query else self._relation(source.schema, source.table)
        return relation is not None and all(self._history(relation, name).jobs for name in names)

    def _relation(self, schema: str | None, name: str) -> Relation | None:
        if schema:
            return catalog.find_relation(self.conn, schema, name)
        oid = scalar(self.conn, "SELECT to_regclass(quote_ident(%s))::oid", [name])
        return catalog.relation(self.conn, oid) if oid else None

    def _spatial_columns(self, relation: Relation) -> list[Column]:
        columns = catalog.columns(self.conn, relation.oid).values()
        return [column for column in columns if column.base_type in _SPATIAL_TYPES]

    def _of_column(self, relation: Relation, column: Column) -> State:
        key = relation.oid, column.name
        if key not in self._known:
            self._known[key] = State()  # Views can be made to read each other.
            if relation.kind in ("v", "m"):
                state = self._of_query(
                    scalar(self.conn, "SELECT pg_get_viewdef(%s::oid)", [relation.oid])
                )
            else:
                state = self._history(relation, column.name)
            srid = column.type_srid or column.checked_srid
            if not srid and (relation.kind in ("v", "m") or not state.jobs):
                srid = self._sampled_srid(relation, column)
            self._known[key] = replace(state, srid=srid, doubt=None) if srid else state
        return self._known[key]

    def _history(self, relation: Relation, column: str) -> State:
        found = [
            (job, entry)
            for job in self.jobs
            for entry in job.entries
            if entry.covers(relation.oid) and column in entry.columns
        ]
        if not found:
            return State()
        jobs, first = tuple(job for job, _ in found), found[0][1]
        former = first.assumed_srid or first.srid or jobs[0].conversion.source.srid
        return State(jobs[-1].conversion.target.srid, jobs, former)

    def _of_query(self, query: str) -> State:
        """Judged by the tables that it reads. SQL from a project is parsed, and never run."""
        try:
            tables = syntax.nodes(syntax.parse(query.encode()), "RangeVar")
        except syntax.Unreadable:
            return State(doubt="its query cannot be parsed")
        names = set(map(syntax.relation_name, tables))
        states = [
            self._of_column(relation, column)
            for name in sorted(names)
            if (relation := self._relation(*name))
            for column in self._spatial_columns(relation)
        ]
        used = {job.id for state in states for job in state.jobs}
        jobs = tuple(job for job in self.jobs if job.id in used)
        if _CHOOSES_A_SYSTEM.search(query):
            return State(None, jobs, doubt="its query sets a coordinate system itself")
        srids = {state.srid for state in states}
        if len(srids) != 1 or None in srids:
            doubt = "its query does not read tables of one known coordinate system"
            return State(None, jobs, doubt=doubt)
        return State(srids.pop(), jobs, states[0].former_srid)

    def _sampled_srid(self, relation: Relation, column: Column) -> int | None:
        query = _SRID_OF_TOPOLOGY if column.base_type == "topogeometry" else _SRID_OF_ROWS
        statement = sql.SQL(query).format(
            postgis=sql.Identifier(postgis_schema(self.conn)),
            column=sql.Identifier(column.name),
            table=relation.identifier,
        )
        try:
            with self.conn.transaction(force_rollback=True):
                configure(self.conn, _SAMPLE_SETTINGS, local=True)
                srids = self.conn.execute(statement).fetchall()
        except psycopg.Error:
            if self.conn.broken:
                raise
            return None
        return int(srids[0][0]) if len(srids) == 1 else None


def route(jobs: Sequence[Job], start: int, end: int) -> list[Job]:
    """The jobs, oldest first, that lead from one SRID to another. Empty if none do."""
    reached: dict[int, list[Job]] = {start: []}
    for job in jobs:
        conversion = job.conversion
        way = next((reached[srid] for srid in conversion.source.srids if srid in reached), None)
        if way is not None:
            if end in conversion.target.srids:
                return [*way, job]
            reached.setdefault(conversion.target.srid, [*way, job])
    return []
