"""`migrate run`: start a job, or go on with one."""

from dataclasses import dataclass

from si_transform.errors import Error
from si_transform.migrate.job import records, workspace
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.options import Options
from si_transform.migrate.job.progress import Progress
from si_transform.migrate.phases import pipeline
from si_transform.migrate.phases.complete import complete
from si_transform.migrate.phases.switch.transaction import Results
from si_transform.migrate.phases.verify import Verified
from si_transform.migrate.planning import column_search, draft
from si_transform.migrate.planning.blockers import refuse_blockers
from si_transform.migrate.planning.checks.rows import RowCounts, check_rows
from si_transform.migrate.planning.clients import Client, clients
from si_transform.migrate.planning.column_search import Skipped
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.remaining import Remaining, remaining


@dataclass
class Converted(Verified):
    column: str = ""
    outside: int = 0


@dataclass(frozen=True)
class Outcome:
    """`job` is None if there was nothing to do."""

    job: int | None
    conversion: str
    columns: list[Converted]
    skipped: list[Skipped]
    remaining: Remaining | None
    clients: list[Client]


def run(dsn: str | None, options: Options, progress: Progress | None = None) -> Outcome:
    """Raises `Stopped` if it ran out of time or could not get a lock."""
    options.script()  # a file that cannot be read must not wait for the switch to say so
    with JobConnection(dsn, options, progress) as db:
        selection = column_search.select(db)
        db.claim(oid for oid, relevant in selection.items() if relevant)
        records.refresh(db)
        for job in draft.jobs_on(db, selection):
            if job.pending:
                complete(db, job.id)
            if job.state == "converting":
                records.require_own(db, job.id)
                workspace.drop_working_columns(db, job)
                if options.rewrite:
                    workspace.drop_copies(db, job.entries)
        drafted = draft.draft(db, selection, for_run=True)
        refuse_blockers(drafted.findings)
        for finding in drafted.findings:
            db.progress.warn(str(finding))
        if drafted.inventory is None and drafted.job:
            hint = f"Close it with: si-transform migrate undo --job {drafted.job.id}"
            raise Error(f"job {drafted.job.id} has no columns left", hint)
        columns = _convert(db, drafted, drafted.inventory) if drafted.inventory else []
        return Outcome(
            drafted.number or None,
            drafted.conversion.describe(),
            columns,
            drafted.skipped,
            remaining(db.conn, drafted.conversion.source)
            if drafted.conversion.changes_srid
            else None,
            clients(db.conn),
        )


def _convert(db: JobConnection, drafted: draft.Draft, planned: Inventory) -> list[Converted]:
    db.progress.step(f"job {drafted.number}: {drafted.conversion.describe()}")
    row_counts: dict[int, RowCounts] = drafted.row_counts
    # A job that only goes on need not lock all its tables every night, but its script may change.
    if drafted.new or db.options.switch_sql:
        pipeline.rehearse(db, planned, draft.opening(drafted))

    def begin() -> None:
        if drafted.job is None:
            records.add_job(db, drafted.number, drafted.conversion)
        db.execute(*draft.opening(drafted))
        for job_column in drafted.new:
            records.add_entry(db, drafted.number, job_column)

    def record(inventory: Inventory, results: Results) -> None:
        counts = {
            jc: (results[jc.id].rows, row_counts[jc.id].outside, results[jc.id].invalid)
            for jc in inventory.job_columns
        }
        records.record_counts(db, counts)
        records.record_switch(db, drafted.number, inventory.untouched)

    def recount() -> None:
        """Rows outside the model may have been written since the plan was made."""
        for job_column in planned.online if drafted.conversion.outside != "error" else []:
            before, row_counts[job_column.id] = (
                row_counts[job_column.id],
                check_rows(db, job_column),
            )
            for finding in row_counts[job_column.id].findings:
                if finding not in before.findings and finding.level == "warning":
                    db.progress.warn(str(finding))

    results = pipeline.convert(db, drafted.number, planned, begin, record, recount)
    return [
        Converted(**vars(results[jc.id]), column=jc.label, outside=row_counts[jc.id].outside)
        for jc in planned.job_columns
    ]
