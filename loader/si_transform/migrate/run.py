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
from si_transform.migrate.planning.checks.survey import Survey, survey
from si_transform.migrate.planning.clients import Client, clients
from si_transform.migrate.planning.column_search import Skipped
from si_transform.migrate.planning.remaining import Remaining, remaining
from si_transform.migrate.planning.work import Work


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
        made = draft.draft(db, selection, for_run=True)
        refuse_blockers(made.findings)
        for finding in made.findings:
            db.progress.warn(str(finding))
        if made.work is None and made.job:
            hint = f"Close it with: si-transform migrate undo --job {made.job.id}"
            raise Error(f"job {made.job.id} has no columns left", hint)
        columns = _convert(db, made, made.work) if made.work else []
        return Outcome(
            made.number or None,
            made.conversion.describe(),
            columns,
            made.skipped,
            remaining(db.conn, made.conversion.source) if made.conversion.changes_srid else None,
            clients(db.conn),
        )


def _convert(db: JobConnection, made: draft.Draft, planned: Work) -> list[Converted]:
    db.progress.step(f"job {made.number}: {made.conversion.describe()}")
    surveys: dict[int, Survey] = made.surveys
    # A job that only goes on need not lock all its tables every night, but its script may change.
    if made.new or db.options.switch_sql:
        pipeline.rehearse(db, planned, draft.opening(made))

    def begin() -> None:
        if made.job is None:
            records.add_job(db, made.number, made.conversion)
        db.execute(*draft.opening(made))
        for job_column in made.new:
            records.add_entry(db, made.number, job_column)

    def record(work: Work, results: Results) -> None:
        counts = {
            jc: (results[jc.id].rows, surveys[jc.id].outside, results[jc.id].invalid)
            for jc in work.job_columns
        }
        records.record_counts(db, counts)
        records.record_switch(db, made.number, work.untouched)

    def recount() -> None:
        """Rows outside the model may have been written since the plan was made."""
        for job_column in planned.online if made.conversion.outside != "error" else []:
            before, surveys[job_column.id] = surveys[job_column.id], survey(db, job_column)
            for finding in surveys[job_column.id].findings:
                if finding not in before.findings and finding.level == "warning":
                    db.progress.warn(str(finding))

    results = pipeline.convert(db, made.number, planned, begin, record, recount)
    return [
        Converted(**vars(results[jc.id]), column=jc.label, outside=surveys[jc.id].outside)
        for jc in planned.job_columns
    ]
