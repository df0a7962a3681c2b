"""What the ledger says against converting a column: nothing is transformed twice."""

from collections.abc import Iterator, Sequence
from typing import Literal

from si_transform.database import ledger
from si_transform.database.catalog import Column, Table
from si_transform.database.ledger import DamagedJob, Entry, Job
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.planning.blockers import Finding, blocker, warning

Past = list[tuple[Job, Entry]]

_AGAIN = "it is converted: be sure that the data is not converted yet"


def of(jobs: Sequence[Job], table: Table, columns: Sequence[Column]) -> Past:
    """The jobs, done or in progress, on these columns of the table or a descendant."""
    names = {column.name for column in columns}
    return [
        (job, entry)
        for job in jobs
        if job.state in (*ledger.IN_EFFECT, *ledger.OPEN)
        for entry in job.entries
        if names & set(entry.columns) and any(map(entry.covers, table.oids))
    ]


def summary(past: Past) -> str | None:
    if not past:
        return None
    job = past[-1][0]
    return f"already converted by job {job.id}: {job.conversion.describe()}"


def damaged(jobs: Sequence[DamagedJob], job_columns: Sequence[JobColumn]) -> Iterator[Finding]:
    """A damaged job blocks the columns that it may have converted."""
    for job in jobs:
        if job.entries:
            doubtful = [
                job_column
                for job_column in job_columns
                if any(entry.covers(oid) for entry in job.entries for oid in job_column.table.oids)
            ]
        else:
            doubtful = [jc for jc in job_columns if job.is_readable and not _srid_tells(jc)]
        if doubtful:
            names = ", ".join(job_column.label for job_column in doubtful)
            message = f"{job.problem}, so it may have converted {names} already"
            yield blocker(f"job {job.id}", message, job.remedy, _AGAIN)
        else:
            yield warning(f"job {job.id}", job.problem, job.remedy)


def _srid_tells(job_column: JobColumn) -> bool:
    """Whether the column's SRID would show that it has been converted."""
    return job_column.conversion.changes_srid and not job_column.is_pair and job_column.srid != 0


def judge(jobs: Sequence[Job], past: Past, job_column: JobColumn) -> str | list[Finding]:
    """Why there is nothing to do, or else what speaks against doing it."""
    conversion, name = job_column.conversion, job_column.label
    srid_tells = _srid_tells(job_column)
    if not past:
        return [] if srid_tells else _lost_track(jobs, job_column)

    job, entry = past[-1]
    if job.state in ("converting", "undoing"):
        return [blocker(name, f"job {job.id} is working on it", "Complete or undo that job first.")]
    if not entry.covers(job_column.table.root.oid) or entry.columns != job_column.names:
        partly = f"job {job.id} converted {entry.label}, which is part of it"
        return [] if srid_tells else [blocker(name, partly, None, _AGAIN)]

    done = str(summary(past))
    verdict = _judge_positions(past, job_column) if conversion.moves_positions else "fits"
    if conversion.heights and job_column.may_have_heights and verdict == "fits":
        source, target = conversion.heights.split(":")
        if (present := height_system(past) or source) != source:
            is_done = present == target and not conversion.moves_positions
            message = f"has had its heights converted to {present} already"
            return done if is_done else [blocker(name, message)]
    if verdict == "done":
        relabelled = f"has SRID {job_column.srid}, but was {done}"
        return [blocker(name, relabelled, None, _AGAIN)] if srid_tells else done
    if verdict == "other":
        return [blocker(name, f"is not what this job starts from: it was {done}")]
    if job.state == "converted":
        hint = f"Close it first, with: si-transform migrate finish --job {job.id} (or undo)."
        return [blocker(name, f"job {job.id} can still be undone", hint)]
    return []


def height_system(past: Past) -> str | None:
    """The one that these jobs have left the column in, if any of them converted heights."""
    steps = [job.conversion.heights for job, _ in past if job.conversion.heights]
    return steps[-1].split(":")[1] if steps else None


def _judge_positions(past: Past, job_column: JobColumn) -> Literal["fits", "done", "other"]:
    """Whether earlier jobs left the column in this job's source system, its target, or another."""
    conversion = job_column.conversion
    system, model = ledger.standing([job for job, _ in past])
    if conversion.from_model is not None:
        if model == conversion.model:
            return "done"
        return "fits" if model in (None, conversion.from_model) else "other"
    same_form = bool(set(system.srids) & set(conversion.source.srids))
    if system == conversion.target or (job_column.is_pair and not same_form):
        return "done"
    # D96/TM and ETRS89 name no realisation, so they pass for any.
    vague = system.datum is None or conversion.source.datum is None
    return "fits" if system == conversion.source or (vague and same_form) else "other"


def _lost_track(jobs: Sequence[Job], job_column: JobColumn) -> list[Finding]:
    """Records that may well be of this column, though they no longer lead to it."""
    root, found = job_column.table.root, []
    for job in jobs:
        for entry in job.entries if job.state in ledger.IN_EFFECT else []:
            if not entry.table_exists and (entry.schema, entry.table) == (root.schema, root.name):
                how = "the table was dropped and made again"
            elif entry.not_restored and (
                entry.columns == job_column.names or entry.table == root.name
            ):
                how = "the database was restored without it. This may be that table, renamed"
            elif entry.covers(root.oid) and not all(map(root.column, entry.columns)):
                how = "that column was renamed or dropped"
            else:
                continue
            if len(entry.columns) == len(job_column.columns):
                message = f"job {job.id} converted {entry.label}, and since then {how}"
                found.append(blocker(job_column.label, message, None, _AGAIN))
    return found
