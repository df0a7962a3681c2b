"""The list of everything in the database that stays in the source system.

It is read from the catalogs, so it is quick and covers every schema. It cannot know of coordinates
in numeric and text columns, which `other_columns` searches for in the tables of a job.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from si_transform.database import ledger
from si_transform.database.connection import Connection
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label
from si_transform.database.spatial_columns import POINT_CLOUDS, SpatialColumn, read_spatial_columns
from si_transform.geodesy.systems import D48_GK, System
from si_transform.migrate.job.column import JobColumn

_QUERIES = queries_beside(__file__)
_RELATION_KINDS = {"f": "foreign table", "v": "view", "m": "materialized view"}
_TYPES = {"topogeometry": "TopoGeometry", **dict.fromkeys(POINT_CLOUDS, "point cloud")}

ColumnKey = tuple[int, str]  # a relation's OID and the name of a column


@dataclass(frozen=True)
class Item:
    """A column, or a whole topology."""

    name: str
    kind: str
    srid: int | None


@dataclass(frozen=True)
class Remaining:
    """`declared` have an SRID of the `system`. `undeclared` have none, and may be in any system."""

    system: str
    declared: list[Item]
    undeclared: list[Item]


def keys_of(job_columns: Iterable[JobColumn]) -> set[ColumnKey]:
    return {(oid, name) for jc in job_columns for oid in jc.table.oids for name in jc.names}


def remaining(
    conn: Connection, source: System, converting: Collection[ColumnKey] = ()
) -> Remaining:
    """`converting` are the columns of a job that has not reached its switch."""
    columns = unconverted_columns(conn, source, converting, _converted_earlier(conn, source))
    srids = {column.key: column.srid for column in columns}
    # A partition or a child table is covered by its parent, unless it declares another SRID.
    own = (c for c in columns if all(srids.get((p, c.name), -1) != c.srid for p in c.parents))
    items = list(dict.fromkeys(map(describe, own)))
    declared, undeclared = [i for i in items if i.srid], [i for i in items if not i.srid]
    return Remaining(str(source), declared, undeclared)


def remaining_now(conn: Connection) -> Remaining:
    """For the source system of the latest job that changed the SRID, or else for D48/GK."""
    jobs = [job for job in ledger.jobs(conn) if job.conversion.changes_srid]
    return remaining(conn, jobs[-1].conversion.source if jobs else D48_GK)


def unconverted_columns(
    conn: Connection,
    source: System,
    converting: Collection[ColumnKey],
    converted: Collection[ColumnKey] = (),
) -> list[SpatialColumn]:
    """The columns that declare the source system or no system, without those that are `converted`
    or `converting`, and without what follows the latter."""
    columns = read_spatial_columns(conn)
    tables = {relation for relation, _ in converting}
    given = {"relations": [key[0] for key in converting], "names": [key[1] for key in converting]}
    views = {view for (view,) in conn.execute(_QUERIES["dependent_views"], given)}
    topologies = {c.topology for c in columns if c.is_topology_primitive and c.key in converting}

    def follows_the_job(column: SpatialColumn) -> bool:
        if column.topology:
            return column.topology in topologies
        return column.relation in views or (column.generated and column.relation in tables)

    def may_be_in_source(column: SpatialColumn) -> bool:
        """Views and generated columns with no SRID say nothing that their sources do not."""
        is_derived = column.relation_kind in "vm" or column.generated
        return column.srid in source.srids if column.srid else not is_derived

    return [
        column
        for column in columns
        if column.key not in converting and column.key not in converted
        if may_be_in_source(column) and not follows_the_job(column)
    ]


def _converted_earlier(conn: Connection, source: System) -> set[ColumnKey]:
    """The ledger knows what the catalogs cannot tell: of a column without a declared SRID, and of
    two systems that share an SRID."""
    systems = {
        (oid, name): job.conversion.target
        for job in ledger.jobs(conn)
        if job.state in ledger.IN_EFFECT
        for entry in job.entries
        for oid in (entry.relation, *entry.members)
        for name in entry.columns
    }
    return {key for key, system in systems.items() if system != source}


def describe(column: SpatialColumn) -> Item:
    if column.is_topology_primitive:
        return Item(label(column.schema), "topology", column.srid)
    kind = _TYPES.get(column.type, column.type)
    if column.topology:
        kind += f" of {label(column.topology)}"
    if column.relation_kind in _RELATION_KINDS:
        kind += f" in a {_RELATION_KINDS[column.relation_kind]}"
    return Item(column.label, kind, column.srid)
