"""The functions and views that make a geometry of other columns, or fill those from a geometry."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from si_transform.database.catalog import Table
from si_transform.database.conversion import Conversion
from si_transform.database.queries import queries_beside
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.definitions.routines import Routine, Routines
from si_transform.migrate.planning.parsing import spatial
from si_transform.migrate.planning.parsing.analysis import AXES, NEW, OLD, Name, Relation, Use

_QUERIES = queries_beside(__file__)
_POSITIONS = (*AXES, Use.GEOMETRY)


class Usage(NamedTuple):
    """A column is used as X, Y or GEOMETRY. With `is_input`, a geometry is made of the column, and
    the two columns of one point have the same `point`. `kind` is what messages call the routine."""

    use: Use
    routine: Routine
    kind: str
    is_input: bool = False
    point: int | str = ""

    def __str__(self) -> str:
        does = "makes a geometry of {}" if self.is_input else "fills {} from a geometry"
        what = "it" if self.use is Use.GEOMETRY else "them"
        return f"the {self.kind} {self.routine.label} {does.format(what)}"


Usages = dict[str, list[Usage]]  # by column


def find_usages(
    db: JobConnection,
    step: Conversion,
    routines: Routines,
    tables: Mapping[int, Table],
    converted: Collection[Table],
) -> dict[int, Usages]:
    """For each of `tables` that has any. `converted` are the tables of the job."""
    by_name: dict[Relation, list[Table]] = defaultdict(list)
    by_oid = {oid: table for table in tables.values() for oid in table.oids}
    for table in tables.values():
        for member in table.family:
            by_name[member.schema, member.name].append(table)
            by_name["", member.name].append(table)
    job_oids = {oid for table in converted for oid in table.oids}
    job_names = [(r.schema, r.name) for table in converted for r in table.family]
    columns = {c.name for t in tables.values() for c in t.root.columns if not c.is_geometry}
    found: dict[int, Usages] = defaultdict(lambda: defaultdict(list))
    for kind, routine in _spatial_code(db, routines, by_oid.keys()):
        triggering = [by_oid[oid] for oid in routine.fires_on if oid in by_oid]
        uses_job = bool(job_oids.intersection(routine.fires_on)) or routine.reads(job_names)
        for name, usage, srid in _usages_in(routines, routine, kind, columns):
            for owner in name.owners if srid in (None, 0, *step.source.srids) else ():
                for table in triggering if owner in (NEW, OLD) else by_name.get(owner, []):
                    # If a table's own geometry stays, its numbers belong with that geometry.
                    has_own = any(column.is_geometry for column in table.root.columns)
                    if table.root.oid in job_oids or (not has_own and (uses_job or srid)):
                        found[table.root.oid][name.name].append(usage)
    return found


def _spatial_code(
    db: JobConnection, routines: Routines, tables: Collection[int]
) -> Iterator[tuple[str, Routine]]:
    """The functions that may make or take apart a geometry, their callers, and such views."""
    direct = routines.naming(*filter(_makes_or_takes_apart, routines.words))
    for routine in dict.fromkeys(direct + routines.naming(*(r.name for r in direct))):
        yield routine.kind, routine
    for oid, schema, name, text in db.ask(_QUERIES["views"], tables=list(tables)):
        yield "view", Routine(oid, schema, name, text, "sql")


def _makes_or_takes_apart(function: str) -> bool:
    known = spatial.signature(function)
    makes = known and (known.eastings or known.text is not None)
    return bool(makes) or (function.startswith("st_") and spatial.gives(function) in _POSITIONS)


def _usages_in(
    routines: Routines, routine: Routine, kind: str, columns: set[str]
) -> Iterator[tuple[Name, Usage, int | None]]:
    """Each column with its usage, and the SRID that the code gives to the geometry."""
    analysis = routine.analysis
    for key, entries in analysis.roles.items():
        given = spatial.gives(key[:-2]) if key.endswith("()") else None
        for name, role in sorted(entries, key=lambda entry: str(entry[1].place)):
            ends = routines.follow(role, analysis, routine, tests=False)
            if given and given in _POSITIONS:
                filled = (end.name for end in ends if end.use is Use.INTO)
                yield from ((each, Usage(given, routine, kind), None) for each in filled)
            elif name.owners and key in columns and role.use is not Use.COMPARED:
                for end in ends:
                    if end.use is Use.GEOMETRY or (end.use in AXES and end.place != ""):
                        yield name, Usage(end.use, routine, kind, True, end.place), end.srid
