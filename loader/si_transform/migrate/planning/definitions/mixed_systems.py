"""Definitions that combine a converted column with one that stays in the source system.

After the switch, PostGIS would refuse such a combination with "mixed SRID", or would compute with
positions that are 600 m apart. The column that stays may be a geometry, a raster, a TopoGeometry or
a point cloud: whatever `remaining` lists.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from si_transform.database import selection
from si_transform.database.catalog import read_relations, read_tables
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.database.spatial_columns import SpatialColumn
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import remaining
from si_transform.migrate.planning.blockers import Finding, Remedy
from si_transform.migrate.planning.definitions.constants import Change, Columns
from si_transform.migrate.planning.definitions.routines import Routine, Routines
from si_transform.migrate.planning.dependents import VIEWS, Dependent
from si_transform.migrate.planning.parsing.analysis import Analysis, is_among
from si_transform.migrate.planning.parsing.switch_file import SwitchFile

_QUERIES = queries_beside(__file__)
KIND = "mixed systems"
# The types that a job converts when their table, or their topology's schema, is selected.
CONVERTIBLE_TYPES = ("geometry", "raster", "topogeometry")


class Code(NamedTuple):
    """A function or a dependent object. `tables` are those whose rows it gets as a trigger, a rule
    or a constraint."""

    name: str
    kind: str
    analysis: Analysis
    tables: Collection[int | None]


class MixedSystems:
    def __init__(
        self, db: JobConnection, job_columns: Sequence[JobColumn], dependents: Sequence[Dependent]
    ) -> None:
        self._db, self._change = db, Change.of(job_columns)
        self._converting = remaining.keys_of(job_columns)
        self._job_tables = {m.oid: m.name for jc in job_columns for m in jc.table.family}
        self._views = {d.address[1] for d in dependents if d.kind in VIEWS and d.sources}
        numbers = list(self._change.numbers)
        self._view_reads = defaultdict(list)
        for row in db.ask(_QUERIES["view_columns"], views=list(self._views), numbers=numbers):
            self._view_reads[row.view].append(row)

    @cached_property
    def _staying(self) -> dict[remaining.ColumnKey, SpatialColumn]:
        found = remaining.unconverted_columns(self._db.conn, self._change.source, self._converting)
        return {column.key: column for column in found if self._may_clash(column)}

    def _may_clash(self, column: SpatialColumn) -> bool:
        if column.srid:
            return column.srid in self._change.stale_srids
        # The job has read the rows of its own tables, and found such a geometry in another system.
        is_checked = column.type == "geometry" and column.relation in self._job_tables
        return not is_checked and not column.type.startswith("box")

    def unchanged_in_view(self, view: Dependent, changing: Columns) -> Columns:
        """The spatial columns that a view reads besides those that are `changing`."""
        others: Columns = defaultdict(set)
        for row in self._view_reads[view.address[1]] if view.kind in VIEWS else []:
            if (row.schema, row.table) not in changing.get(row.name, ()):
                others[row.name].add((row.schema, row.table))
        return others

    def in_view(self, view: Dependent, change: Change) -> Finding | None:
        """PostgreSQL records which columns a view reads, so its text is not needed."""
        subject = f"the {view.kind} also reads"
        for row in self._view_reads[view.address[1]] if view.kind in VIEWS else []:
            key = row.relation, row.name
            if column := self._staying.get(key):
                # Views often bring a geometry of any SRID along without computing with it.
                matters = column.srid or column.type != "geometry"
                if matters and (finding := self._finding(view.name, subject, column)):
                    return finding
            follows = key in self._converting or row.relation in self._views
            if row.name in change.numbers and not follows:
                name = label(row.schema, row.table, row.name)
                message = f"{subject} {name}, which is not converted"
                return _blocker(view.name, message, "Add its table to the job.", None)
        return None

    def in_code(
        self, routines: Routines, is_relevant: Callable[[Routine], bool], others: Sequence[Code]
    ) -> Iterator[Finding]:
        """In the relevant functions, such as a trigger that keeps a history in another schema, and
        in `others`."""
        triggers = defaultdict(list)
        for routine in routines.all:
            for oid in routine.fires_on:
                triggers[oid].append(routine)
        for column in self._staying.values() if routines.all or others else ():
            if any((parent, column.name) in self._staying for parent in column.parents):
                continue
            names = [column.table, *([column.topology] if column.topology else [])]
            functions = dict.fromkeys(routines.naming(*names) + triggers[column.relation])
            code = [
                Code(r.label, "function", r.analysis, r.fires_on)
                for r in functions
                if is_relevant(r)
            ]
            for each in (each for each in [*others, *code] if self._uses(each, column)):
                if finding := self._finding(each.name, f"the {each.kind} also uses", column):
                    yield finding

    def _uses(self, code: Code, column: SpatialColumn) -> bool:
        """A body that cannot be parsed is taken to use whatever it names."""
        analysis, relation = code.analysis, (column.schema, column.table)
        if column.is_topology_primitive and column.topology in analysis.strings:
            return True  # PostGIS's functions take a topology by its name
        # Without a schema, the name of one of the job's tables is taken to mean that table.
        is_hidden = column.relation not in self._job_tables and relation not in analysis.relations
        is_hidden = is_hidden and column.table in self._job_tables.values()
        in_text = column.table in analysis.words_in_strings or column.table in analysis.strings
        names_table = is_among(relation, analysis.relations) or in_text or analysis.errors
        if column.relation not in code.tables and (is_hidden or not names_table):
            return False
        if (
            column.name in analysis.names
            or column.name in analysis.words_in_strings
            or analysis.errors
        ):
            return True
        stars = (star for star, _ in analysis.roles.get("*", ()))
        is_starred = any(is_among(relation, set(star.owners)) for star in stars)
        return is_starred or column.table in analysis.whole_inserts

    def _finding(self, name: str, subject: str, column: SpatialColumn) -> Finding | None:
        """Without a known SRID, it is only a warning."""
        srid = column.srid or self._srid_of_first_raster(column)
        if srid and srid not in self._change.stale_srids:
            return None
        message = f"{subject} {_describe(column)}, which is not converted"
        hint, remedy = self._remedy(column)
        if srid:
            return _blocker(name, message, hint, remedy)
        caveat = "Its type has no SRID: check which system its rows are in."
        hint = f"If it is in {self._change.source}, two systems would be mixed. {hint}"
        return Finding(
            "warning", name, message, hint, None, KIND, remedy and replace(remedy, doubt=caveat)
        )

    def _srid_of_first_raster(self, column: SpatialColumn) -> int | None:
        """A raster's type cannot declare an SRID, and many are loaded without constraints."""
        db, oids = self._db, [column.relation]
        if column.type != "raster" or column.relation_kind not in "rp":
            return None
        for table in (table for table in read_relations(db.conn, oids) if table.readable):
            query = _QUERIES["raster_srid"].format(table=table.sql, column=ident(column.name))
            return int(db.one(query) or 0)
        return None

    def _remedy(self, column: SpatialColumn) -> tuple[str, Remedy | None]:
        """The hint, and what --write-config writes."""
        if ("topogeometry" if column.topology else column.type) not in CONVERTIBLE_TYPES:
            return (
                "This job cannot convert it. Convert it in --switch-sql, or make the definition "
                f"convert geometry to {self._change.source} for it, and then accept this blocker."
            ), None
        if column.topology:
            schema = label(column.topology)
            return f"Add the topology with --schema {schema}.", Remedy((("schema", schema),))
        if column.relation_kind not in "rp":
            return "Convert the data that it shows in the same job.", None
        table = label(column.schema, column.table)
        conn, excluded = self._db.conn, self._db.options.exclude
        if column.relation in [selection.named_table(conn, text).oid for text in excluded]:
            return f"Do not exclude {table} from the job.", None
        return "Add its table to the job.", Remedy((("table", table),))


def _describe(column: SpatialColumn) -> str:
    if column.is_topology_primitive:
        return f"the topology {label(column.schema)}"
    if column.type == "geometry":
        return column.label
    return f"{column.label} ({remaining.describe(column).kind})"


def _blocker(name: str, message: str, hint: str, remedy: Remedy | None) -> Finding:
    return Finding("blocker", name, message, hint, "it stays as it is written", KIND, remedy)


def views_through_functions(
    db: JobConnection, callers: Mapping[int, Routine], change: Change, script: SwitchFile
) -> Iterator[Finding]:
    """A view that gets its geometry from a function does not follow the job by itself. It matters
    if the view stores its rows, or if it declares the old SRID."""
    for oid, table in read_tables(db.conn, callers.keys()).items():
        view = table.root
        geometry = [column for column in view.columns if column.base_type == "geometry"]
        declared = any(column.type_srid in change.stale_srids for column in geometry)
        cures = ("view",) if declared else ("view", "refresh")
        if any(script.statement_on(cure, view.schema, view.name) is not None for cure in cures):
            continue
        if (view.kind == "m" and geometry) or (view.kind == "v" and declared):
            message = f"seems to read a converted table through {callers[oid].label}"
            hint = "Refresh or replace it at the switch, with --switch-sql."
            refresh = f"REFRESH MATERIALIZED VIEW {view.sql}"
            remedy = None if declared else Remedy((), refresh, refresh)
            yield Finding("blocker", view.label, message, hint, "it stays as it is", KIND, remedy)
