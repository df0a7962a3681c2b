"""`migrate undo` and `migrate finish`: the two ways to close a job."""

from dataclasses import dataclass, replace

from si_transform.database import ledger
from si_transform.database.ledger import Job
from si_transform.errors import Error, UsageError
from si_transform.migrate.job import originals, records, workspace
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.options import Options
from si_transform.migrate.job.progress import Progress
from si_transform.migrate.phases import pipeline
from si_transform.migrate.phases.complete import complete
from si_transform.migrate.phases.switch.transaction import Results
from si_transform.migrate.planning import column_search, draft
from si_transform.migrate.planning.blockers import refuse_blockers, settle
from si_transform.migrate.planning.checks.rows import check_rows
from si_transform.migrate.planning.inventory import Inventory


@dataclass(frozen=True)
class Restored:
    """`restored` rows got their original value; the others, the reverse transformation."""

    column: str
    rows: int
    restored: int
    outside: int


@dataclass(frozen=True)
class Closed:
    job: int
    state: str
    freed_bytes: int
    columns: list[Restored]


def undo(
    dsn: str | None, options: Options, job: int | None = None, progress: Progress | None = None
) -> list[Closed]:
    """Close the job with that number, or else the open jobs on the tables of `options`."""
    options.script()
    with JobConnection(dsn, options, progress) as db:
        jobs = _claim(db, job)
        opened = [each for each in reversed(jobs) if each.state in ledger.OPEN]
        if not opened and jobs and jobs[-1].state == "finished":
            raise Error(
                f"job {jobs[-1].id} is finished, and its original values are gone",
                f"Convert back with: migrate run --from {jobs[-1].conversion.target} "
                f"--to {jobs[-1].conversion.source}"
                if jobs[-1].conversion.from_model is None
                else None,
            )
        return [
            _close(db, each, "abandoned") if each.state == "converting" else _take_back(db, each)
            for each in opened
        ]


def finish(
    dsn: str | None, options: Options, job: int | None = None, progress: Progress | None = None
) -> list[Closed]:
    """Free what is kept for undo. An undo that was begun is given up."""
    with JobConnection(dsn, options, progress) as db:
        opened = [each for each in _claim(db, job) if each.state in ledger.OPEN]
        for each in opened:
            if each.state == "converting":
                hint = "Complete it with run, or abandon it with undo."
                raise Error(f"job {each.id} has not switched yet", hint)
        return [_close(db, each, "finished") for each in opened]


def _claim(db: JobConnection, number: int | None) -> list[Job]:
    options = db.options
    if number is None and not (options.schemas or options.tables):
        raise UsageError("no job is named", "Give --job, --schema, --table or --config.")
    selection = column_search.select(db) if number is None else {}

    def read() -> list[Job]:
        if number is None:
            return draft.jobs_on(db, selection)
        return [job for job in ledger.jobs(db.conn) if job.id == number]

    records.refresh(db)
    for damaged in ledger.damaged_jobs(db.conn):
        if damaged.id == number:
            raise Error(damaged.problem, damaged.remedy)
        db.progress.warn(damaged.problem)
    if number is not None and not read():
        raise Error(f"there is no job {number}", "See: si-transform migrate status")
    for job in read():
        if job.state not in ledger.OPEN and not job.pending:
            continue
        records.require_own(db, job.id)
        others = [e.label for e in job.entries if e.table_exists and e.relation not in selection]
        if number is None and others and job.state in ledger.OPEN:
            raise Error(
                f"job {job.id} also has {', '.join(others)}, and is closed only as a whole",
                f"Name all its tables, or give --job {job.id}.",
            )
        db.claim(entry.relation for entry in job.entries)
        for schema in {"si_transform", *filter(None, (e.kept_schema for e in job.entries))}:
            db.conn.execute("SELECT si_transform.require_unpublished(%s)", [schema])
        complete(db, job.id)
        workspace.drop_working_columns(db, job)
    return read()


def _close(db: JobConnection, job: Job, state: str) -> Closed:
    """Remove what the job has made, and leave the users' columns as they are."""
    workspace.drop_copies(db, job.entries)

    def close() -> None:
        workspace.drop_all(db, job)
        records.set_state(db, job.id, state)

    db.retry(f"close job {job.id}", [], close)
    return Closed(job.id, state, sum(entry.kept_bytes for entry in job.entries), [])


def _take_back(db: JobConnection, job: Job) -> Closed:
    # Nothing is kept of an undo, so it turns no value into NULL unless it is told to.
    back = replace(job.conversion.reverse(), outside=db.options.outside or "error")
    found = column_search.resumed(db, job)
    refuse_blockers(settle(found.findings, db.options.accept))
    job_columns = [replace(job_column, back=back) for job_column in found.job_columns]
    if not job_columns:
        return _close(db, job, "undone")
    db.claim(oid for job_column in job_columns for oid in job_column.table.oids)
    planned = draft.read_inventory(db, job_columns, job.untouched)
    refuse_blockers(planned.findings)
    for job_column in job_columns:
        originals.build_lookup(db, job_column)
    row_counts = {job_column.id: check_rows(db, job_column) for job_column in job_columns}
    findings = planned.findings + [f for each in row_counts.values() for f in each.findings]
    refuse_blockers(findings)
    for finding in findings:
        db.progress.warn(str(finding))
    if db.options.rewrite:
        workspace.drop_copies(db, job.entries)
    if job.state == "converted" or db.options.switch_sql:
        pipeline.rehearse(db, planned)

    def record(_: Inventory, __: Results) -> None:
        workspace.drop_all(db, job)
        records.set_state(db, job.id, "undone")

    def begin() -> None:
        records.set_state(db, job.id, "undoing")

    pipeline.convert(db, job.id, planned, begin, record)
    columns = [
        Restored(
            jc.label, row_counts[jc.id].rows, row_counts[jc.id].restored, row_counts[jc.id].outside
        )
        for jc in job_columns
    ]
    return Closed(job.id, "undone", sum(entry.kept_bytes for entry in job.entries), columns)
