"""A draft of a job, with its columns and findings. `plan` shows it, and `run` carries it out."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from si_transform.database import ledger
from si_transform.database.conversion import Conversion, resolve_conversion
from si_transform.database.ledger import Job
from si_transform.errors import Error
from si_transform.migrate.job import originals, records, workspace
from si_transform.migrate.job.column import JobColumn, tables_of
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import (
    column_search,
    config_files,
    inspection,
    rasters,
    rewriting,
)
from si_transform.migrate.planning.blockers import Finding, blocker, lenient, of_kind, settle
from si_transform.migrate.planning.checks import heights, history
from si_transform.migrate.planning.checks.rows import RowCounts, check_rows
from si_transform.migrate.planning.column_search import Skipped
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.other_columns import numbers, search, settings


@dataclass
class Draft:
    """`new` are the columns that the ledger does not have yet."""

    number: int
    job: Job | None
    conversion: Conversion
    new: list[JobColumn]
    inventory: Inventory | None
    row_counts: dict[int, RowCounts]
    skipped: list[Skipped]
    findings: list[Finding]


def jobs_on(db: JobConnection, selection: dict[int, bool]) -> list[Job]:
    return [
        job
        for job in ledger.jobs(db.conn)
        if any(entry.relation in selection for entry in job.entries)
    ]


def draft(db: JobConnection, selection: dict[int, bool], for_run: bool) -> Draft:
    """For a run, the job and its new columns get their numbers; for a plan, the likely ones."""
    job = _in_progress(jobs_on(db, selection))
    if job and for_run:
        records.require_own(db, job.id)
        db.claim(entry.relation for entry in job.entries)
    conversion = _conversion(db, job)
    old = column_search.resumed(db, job) if job else column_search.Found()
    columns = column_search.Search(db, conversion, ledger.jobs(db.conn))
    found = columns.run(selection, job)
    findings = of_kind("columns", old.findings + found.findings)
    findings += of_kind("ledger", history.damaged(ledger.damaged_jobs(db.conn), found.job_columns))
    together = old.job_columns + found.job_columns
    findings += of_kind("topology", columns.topologies.check(conversion, together, found.layers))
    found.job_columns, fits = rasters.place(db, found.job_columns, old.job_columns)
    findings += of_kind("rasters", fits)

    number, new = job.id if job else 0, []
    if found.job_columns:
        number = number or records.next_number(db, "migration", for_run)
        for place, job_column in enumerate(found.job_columns):
            entry = records.next_number(db, "migration_column", for_run)
            new.append(replace(job_column, id=entry + (0 if for_run else place)))
        new = list(workspace.assign(db, number, new, old.job_columns))
    inventory, row_counts = None, {}
    if job_columns := old.job_columns + new:
        if for_run:
            db.claim(oid for job_column in job_columns for oid in job_column.table.oids)
        if conversion.model and not conversion.model.startswith("EPSG:"):
            # The verification reads the model's rows, which a schema-only restore lacks.
            db.conn.execute("SELECT si_transform.require_model_rows(%s)", [conversion.model])
        inventory = read_inventory(db, job_columns)
        findings += of_kind("heights", heights.check(db, job_columns))
        row_counts = {jc.id: check_rows(db, jc) for jc in job_columns if jc.table.root.readable}
        findings += of_kind("rows", (f for each in row_counts.values() for f in each.findings))
        findings += inventory.findings
    if conversion.moves_positions and (inventory or not for_run):
        findings += search.coordinates(db, conversion, inventory, selection)
    if (
        job or not inventory
    ):  # it was begun without this evidence or in spite of it, or there is none
        findings = [lenient(f) if f.kind in (numbers.KIND, settings.KIND) else f for f in findings]
    following = (
        {dependent.name for dependent in inventory.dependents if dependent.sources}
        if inventory
        else set()
    )
    for name in set(found.generated) - following:
        findings += of_kind("columns", [_generated(name)])
    findings = list(config_files.with_decisions(settle(findings, db.options.accept), db.options))
    return Draft(
        number, job, conversion, new, inventory, row_counts, old.skipped + found.skipped, findings
    )


def _generated(name: str) -> Finding:
    return blocker(
        name,
        "is generated from columns that are not converted",
        "If they are a pair of numbers, name them with --xy. If it is made of a text, make it a "
        "plain column first, with ALTER COLUMN ... DROP EXPRESSION: then both can be converted.",
        "it keeps its SRID, so those columns must keep their coordinates",
    )


def read_inventory(
    db: JobConnection, job_columns: Sequence[JobColumn], trusted: Sequence[str] = ()
) -> Inventory:
    interference = rewriting.try_event_triggers(db, job_columns[0].table.root.schema)

    def read() -> Inventory:
        scans = rewriting.scan(db, tables_of(job_columns), interference)
        return inspection.inspect(db, job_columns, scans, trusted)

    return db.retry("read the tables", [o for jc in job_columns for o in jc.table.oids], read)


def _in_progress(jobs: Sequence[Job]) -> Job | None:
    for job in jobs:
        if job.state == "undoing":
            raise Error(
                f"job {job.id} is being undone",
                f"Complete that with: si-transform migrate undo --job {job.id}",
            )
    started = [job for job in jobs if job.state == "converting"]
    if len(started) > 1:
        raise Error(
            f"these tables are in the jobs {' and '.join(str(job.id) for job in started)}",
            "Go on with one at a time, by naming its tables.",
        )
    return started[0] if started else None


def _conversion(db: JobConnection, job: Job | None) -> Conversion:
    """A job keeps the model and the options that it began with."""
    options = db.options
    given = {
        name: value
        for name in (field.name for field in fields(Conversion))
        if (value := getattr(options, name)) is not None
    }
    if job is None:
        return resolve_conversion(db.conn, **given)
    assumed = {entry.assumed_srid for entry in job.entries} - {None}
    same = resolve_conversion(db.conn, **job.conversion.to_json() | given) == job.conversion
    if not same or (assumed and options.assume_srid not in (None, *assumed)):
        raise Error(
            f"job {job.id} on these tables began with other options: {job.conversion.describe()}",
            f"Go on with those, or abandon it with: si-transform migrate undo --job {job.id}",
        )
    return job.conversion


def opening(drafted: Draft) -> list[str]:
    """The statements that make the workspaces of the new columns."""
    assert drafted.inventory
    old = [
        job_column for job_column in drafted.inventory.job_columns if job_column not in drafted.new
    ]
    tables = (statement for job_column in drafted.new for statement in originals.create(job_column))
    return [*workspace.create_schemas(drafted.new, old), *tables]
