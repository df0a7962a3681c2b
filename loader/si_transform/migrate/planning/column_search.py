"""Which tables the options name, and which of their columns a job converts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from si_transform.database import selection
from si_transform.database.catalog import (
    WORKING_NAME,
    Column,
    Member,
    Relation,
    Table,
    families,
    read_tables,
)
from si_transform.database.census import census
from si_transform.database.conversion import Conversion
from si_transform.database.coordinate_columns import NUMBER_TYPES
from si_transform.database.ledger import Entry, Job
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label
from si_transform.detection.extent import slovenia
from si_transform.errors import Error, UsageError
from si_transform.migrate.job.column import JobColumn, choose_key
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.raster import RasterColumn
from si_transform.migrate.planning import rasters
from si_transform.migrate.planning.blockers import Finding, blocker, warning
from si_transform.migrate.planning.checks import heights, history, unlabelled
from si_transform.migrate.planning.pairs import Pair, parse_pairs
from si_transform.migrate.planning.topologies import Topologies

_QUERIES = queries_beside(__file__)
_TABLES = ("r", "p", "f")
_SPATIAL = ("geometry", "raster", "topogeometry", "box2d", "box3d")
_CENTIMETRE = 0.011  # with room for 7 decimals of a degree, which is about 1.1 cm
_LEAVE = "it stays as it is"


@dataclass(frozen=True)
class Skipped:
    column: str
    type: str
    reason: str


@dataclass
class Found:
    job_columns: list[JobColumn] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    generated: list[str] = field(default_factory=list)  # declared to be in the source system
    layers: list[tuple[Member, Column]] = field(default_factory=list)  # of topologies


def select(db: JobConnection) -> dict[int, bool]:
    """The tables named, by OID, and whether each has a column that could be converted."""
    options = db.options
    if not options.schemas and not options.tables:
        raise UsageError("no tables are named", "Give --schema, --table or --config.")
    conn = db.conn
    for text in options.schemas:
        _refuse_own(selection.existing_schema(conn, text))
    named = [r for r in selection.relations_in(conn, options.schemas) if r.kind in _TABLES]
    named += [_table(db, text) for text in options.tables]
    oids = {table.oid for table in named} - excluded(db)
    numbers = [name for pair in parse_pairs(options.xy) for name in pair.column_names]
    return dict(db.ask(_QUERIES["relevant"], tables=list(oids), numbers=numbers))


def excluded(db: JobConnection) -> set[int]:
    found = families(db.conn, [_table(db, text).oid for text in db.options.exclude])
    return {oid for family in found.values() for oid in family}


def _table(db: JobConnection, text: str) -> Relation:
    table = selection.named_table(db.conn, text)
    _refuse_own(table.schema)
    if table.kind not in _TABLES:
        raise Error(f"{text} is not a table", "A view follows the tables that it reads.")
    return table


def _refuse_own(schema: str) -> None:
    if schema in ("si_transform", "pg_catalog", "information_schema"):
        raise UsageError(f"the schema {schema} cannot be migrated")


def resumed(db: JobConnection, job: Job) -> Found:
    """The columns of a job in the ledger. A table dropped since is left out."""
    found, topologies = Found(), Topologies(db)
    tables = read_tables(db.conn, [entry.relation for entry in job.entries if entry.table_exists])
    for entry in job.entries:
        if entry.not_restored:
            missing = f"this table of job {job.id} is missing since the database was restored"
            hint = "If it was renamed before the dump was made, give it its old name back."
            found.findings.append(blocker(entry.label, missing, hint, "the job goes on without it"))
        elif not entry.table_exists:
            found.skipped.append(Skipped(entry.label, "", "its table was dropped"))
        elif not entry.columns_exist:
            hint = "If it was renamed, give it its old name back."
            missing = f"this column of job {job.id} is gone"
            found.findings.append(blocker(entry.label, missing, hint, "the job goes on without it"))
        elif entry.kept_schema is None:
            hint = "Restore it. Or close the job: with undo before its switch, else with finish."
            gone = f"the table of original values, si_transform_{entry.id}_kept, is gone"
            found.findings.append(blocker(entry.label, gone, hint))
        else:
            job_column = _from_entry(db, job, entry, tables[entry.relation])
            found.job_columns.append(_specialised(job_column, topologies))
    return found


def _from_entry(db: JobConnection, job: Job, entry: Entry, table: Table) -> JobColumn:
    known = all(map(table.root.column, entry.key_columns))
    return JobColumn(
        entry.id,
        table,
        tuple(filter(None, map(table.root.column, entry.columns))),
        job.conversion,
        db.postgis,
        entry.srid,
        entry.type_srid,
        entry.assumed_srid,
        tuple(entry.key_columns) if known else choose_key(table, entry.columns),
        str(entry.kept_schema),
        str(entry.kept_owner),
        has_begun=True,
        placement=tuple(entry.placement),
    )


def _specialised(job_column: JobColumn, topologies: Topologies) -> JobColumn:
    if job_column.columns[0].base_type != "raster":
        return topologies.specialised(job_column)
    # All tiles have one SRID, and the fit places a tile even if a part of it is outside the model.
    outside = job_column.conversion.outside.replace("null", "keep")
    conversion = replace(job_column.conversion, outside=outside, densify=False)
    raster = RasterColumn(**vars(job_column))
    return replace(raster, conversion=conversion, type_srid=job_column.meanings[0])


def _pairs_in(table: Member, wanted: Sequence[Pair]) -> list[tuple[Column, ...]]:
    pairs = list(dict.fromkeys(filter(None, (pair.columns_of(table) for pair in wanted))))
    names = Counter(column.name for pair in pairs for column in pair)
    if twice := [name for name, count in names.items() if count > 1]:
        raise UsageError(f"--xy names a column twice: {table.label}.{label(twice[0])}")
    return pairs


class Search:
    """Sorts the columns of the selected tables into converted, skipped and refused."""

    def __init__(self, db: JobConnection, conversion: Conversion, jobs: Sequence[Job]) -> None:
        self.db, self.conversion, self.jobs = db, conversion, jobs
        self.assumed = db.options.assume_srid
        self.found = Found()
        self.topologies = Topologies(db)
        if self.assumed is not None and self.assumed not in conversion.source.srids:
            raise UsageError(
                f"--assume-srid {self.assumed} is not {conversion.source}",
                f"Use one of {', '.join(map(str, conversion.source.srids))}.",
            )

    def run(self, selected: dict[int, bool], job: Job | None) -> Found:
        """Search the selected tables, leaving out the columns that `job` has already."""
        db = self.db
        tables = read_tables(db.conn, [oid for oid, relevant in selected.items() if relevant])
        taken = {(e.relation, name) for e in (job.entries if job else []) for name in e.columns}
        ordered = sorted(tables.values(), key=lambda table: (table.root.schema, table.root.name))
        wanted = parse_pairs(db.options.xy)
        # A column that a child inherits is converted with the topmost selected table that has it.
        taken |= {(oid, c.name) for t in ordered for oid in t.oids[1:] for c in t.root.columns}
        for table in ordered:
            root, pairs = table.root, _pairs_in(table.root, wanted)
            groups = [*((c,) for c in root.columns if c.base_type in _SPATIAL), *pairs]
            numbers = [column.name for pair in pairs for column in pair]
            for columns in sorted(groups, key=lambda group: min(c.number for c in group)):
                if (root.oid, columns[0].name) in taken:
                    continue
                if WORKING_NAME.fullmatch(columns[0].name):
                    self._working(table, columns[0].name)
                else:
                    self._consider(table, columns, numbers)
        for pair in wanted:
            if not any(pair.columns_of(table.root) for table in ordered):
                hint = "Name its table too, with --table or --schema." if len(pair.x) > 1 else None
                raise Error(f"no selected table has both {pair}", hint)
        return self.found

    def _consider(self, table: Table, columns: tuple[Column, ...], numbers: list[str]) -> None:
        """Convert, skip or refuse a spatial column or a pair. `numbers` are the columns of all the
        table's pairs. Each step gives a text in place of its result if the column is skipped."""
        first = columns[0]
        name = f"{table.root.label}.{','.join(label(column.name) for column in columns)}"
        past = history.of(self.jobs, table, columns)
        if len(columns) == 2:
            srid: int | str = self.assumed or self.conversion.source.srid
        else:
            srid = self._srid(table, first, name, past)
        if isinstance(srid, str):
            self.found.skipped.append(Skipped(name, first.type, srid))
            return
        key = choose_key(table, [*(column.name for column in columns), *numbers])
        assumed = None if first.type_srid else self.assumed
        fields = (self.conversion, self.db.postgis, srid, first.type_srid, assumed, key)
        job_column = _specialised(JobColumn(0, table, columns, *fields), self.topologies)
        has_work = self.conversion.moves_positions or job_column.may_have_heights
        from_history = history.judge(self.jobs, past, job_column) if has_work else "it has no Z"
        if isinstance(from_history, str):
            self.found.skipped.append(Skipped(name, first.type, from_history))
            return
        obstacles = [*self._table_obstacles(job_column), *self._pair_obstacles(job_column)]
        self.found.findings += from_history + obstacles
        if all(finding.level != "blocker" for finding in obstacles):
            self.found.job_columns.append(job_column)

    def _srid(
        self, table: Table, column: Column, name: str, past: list[tuple[Job, Entry]]
    ) -> int | str:
        """The SRID that a spatial column is converted from, or why the column is skipped. `past`
        are the earlier jobs on it."""
        source, declared = self.conversion.source, column.type_srid or column.checked_srid
        if declared and declared not in source.srids:
            self.found.findings += heights.left_out(self.conversion, name, column, past)
            return history.summary(past) or f"SRID {declared} is not {source}"
        if column.base_type == "topogeometry":
            self.found.layers.append((table.root, column))
            return "it holds only ids, and follows its topology"
        # Releases up to 0.2.0 refused these two kinds, and job files accept that by their names.
        is_raster = column.base_type == "raster"
        if name in self.db.options.accept and (
            is_raster or self.topologies.is_primitive(table.root, column)
        ):
            return f"--accept {name} leaves it as it is"
        if refusal := self._refusal(table, column):
            if not column.generated:
                self.found.findings.append(blocker(name, refusal, None, _LEAVE))
            elif declared and self.conversion.changes_srid:
                self.found.generated.append(name)
            return refusal
        if not declared and not table.root.readable:
            unread = "has no declared SRID, and this role cannot read all its rows to find out"
            self.found.findings.append(blocker(name, unread, "Connect as its owner.", _LEAVE))
            return "not readable"
        if is_raster:
            return self._srid_of_tiles(table, column, name, past)
        return declared or self._srid_of_rows(table, column, past)

    def _srid_of_tiles(
        self, table: Table, column: Column, name: str, past: list[tuple[Job, Entry]]
    ) -> int | str:
        srids, is_out_db = rasters.describe(self.db, table.root, column)
        source = self.conversion.source
        usable = {*source.srids, *([0] if self.assumed and not past else [])}
        if not srids:
            return "it has no tiles"
        if usable.isdisjoint(srids):
            advice = ": if it is, give --assume-srid" * (srids == [0])
            return history.summary(past) or f"SRID {srids[0]} is not {source}{advice}"
        if len(srids) > 1:
            refusal = f"its tiles have several SRIDs: {', '.join(map(str, srids))}"
        elif is_out_db and self.conversion.moves_positions:
            refusal = "its pixels are in files outside the database, which have to be converted"
        else:
            return srids[0]
        self.found.findings.append(blocker(name, refusal, rasters.GUIDE, _LEAVE))
        return refusal

    def _srid_of_rows(
        self, table: Table, column: Column, past: list[tuple[Job, Entry]]
    ) -> int | str:
        source, seen = self.conversion.source, self._srids(table, column) or [0]
        # Once the column has been converted, rows with SRID 0 could be in either system.
        takes_zero = self.assumed is not None and not (past and self.conversion.changes_srid)
        usable = [srid for srid in seen if srid in source.srids or (srid == 0 and takes_zero)]
        if not usable and (past or 0 not in seen):
            return history.summary(past) or f"SRID {seen[0]} is not {source}"
        if usable in ([], [0]) and not past:
            reason, findings = unlabelled.judge(self.db, table.root, column, source, takes_zero)
            self.found.findings += findings
            if reason:
                return reason
        return usable[0]

    def _working(self, table: Table, name: str) -> None:
        prefix = "_".join(name.split("_")[:3])
        if not any(
            f"si_transform_{entry.id}" == prefix and entry.relation == table.root.oid
            for job in self.jobs
            if job.state in ("converting", "undoing")
            for entry in job.entries
        ):
            message = "has working columns of no job: it was copied or restored during one"
            hint = f"Drop its columns and triggers named {prefix}_*."
            self.found.findings.append(blocker(table.root.label, message, hint))

    def _refusal(self, table: Table, column: Column) -> str | None:
        foreign = [relation.label for relation in table.family if relation.kind == "f"]
        if column.base_type in ("box2d", "box3d") and not column.generated:
            return f"a {column.base_type} column cannot be converted"
        if foreign:
            return f"{foreign[0]} is a foreign table, which must be converted on its own server"
        if not column.direct:
            return f"its type is {column.type}: a domain or an array cannot be converted"
        if column.generated:
            return "generated: it follows the columns that it is computed from"
        return None

    def _srids(self, table: Table, column: Column) -> list[int]:
        """The SRIDs of the rows, the most frequent first. Those of empty geometries come last."""
        db, root = self.db, table.root
        counts = db.retry(
            f"read {root.label}", table.oids, lambda: census(db.conn, root, column.name)
        )
        rows: Counter[int] = Counter()
        for count in counts:
            rows[count.srid] += count.rows
        filled = {count.srid for count in counts if not count.is_empty}
        seen = [srid for srid in rows if srid or srid in filled]
        return sorted(seen, key=lambda srid: (srid not in filled, -rows[srid], srid))

    def _table_obstacles(self, job_column: JobColumn) -> Iterator[Finding]:
        table, name = job_column.table, job_column.label
        outsiders = {p for relation in table.family for p in relation.parents} - set(table.oids)
        for parent in read_tables(self.db.conn, outsiders).values():
            if any(map(parent.root.column, job_column.names)):
                yield blocker(
                    name,
                    f"the column is inherited from {parent.root.label}",
                    "Name that table: it is converted together with all that inherit from it."
                    if parent.root.oid in table.root.parents
                    else "A table that has it from two unrelated parents cannot be converted.",
                )
        if any(r.kind == "f" for r in table.family):
            yield blocker(name, "a foreign table must be converted on its own server")
        if any(r.typed for r in table.family):
            yield blocker(name, "the columns of a typed table (OF type) cannot change")
        columns = [c for r in table.family for c in r.columns if c.name in job_column.names]
        if any(column.partition_key for column in columns):
            yield blocker(name, "the column is part of the partition key")

    def _pair_obstacles(self, job_column: JobColumn) -> Iterator[Finding]:
        if not job_column.is_pair:
            return
        name, target = job_column.label, self.conversion.target
        if "XYZ" in (self.conversion.source.form, target.form):
            yield blocker(name, "two columns cannot hold XYZ")
        for column in job_column.columns:
            if column.base_type not in NUMBER_TYPES or not column.direct:
                yield blocker(name, f"{label(column.name)} is {column.type}, not a plain number")
            elif column.generated or column.identity:
                yield blocker(name, f"{label(column.name)} is a generated or identity column")
            elif (step := job_column.resolution / slovenia(target).metre) > 1:
                hint = "Change its type to double precision first."
                yield blocker(name, f"{column.type} cannot hold {target} to a metre", hint)
            elif step > _CENTIMETRE:
                yield warning(name, f"{column.type} rounds the result to about {step:.2g} m")
