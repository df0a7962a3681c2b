"""The heights that a job with --heights leaves as they are."""

from collections.abc import Iterator, Sequence
from functools import partial

from si_transform.database.catalog import Column
from si_transform.database.conversion import Conversion
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, warning
from si_transform.migrate.planning.checks import history

_ALONE = "Convert heights alone with --from D96/TM --to D96/TM --heights."


def check(db: JobConnection, job_columns: Sequence[JobColumn]) -> Iterator[Finding]:
    if not job_columns[0].conversion.heights:
        return
    yield warning(
        "--heights",
        "only the Z of geometry is converted, and heights in attribute columns and rasters are not",
        "Convert each such column once, for example with --switch-sql: UPDATE wells SET height = "
        "si_height(geom, height, 'SVS2000', 'SVS2010')",
    )
    for job_column in job_columns:
        if job_column.may_have_heights and job_column.table.root.readable:
            yield from _count(db, job_column)


def left_out(
    conversion: Conversion, name: str, column: Column, past: history.Past
) -> Iterator[Finding]:
    """For a column that the job skips, because its positions are in another system."""
    is_flat = column.shape is not None and "Z" not in column.shape
    if conversion.heights and not (is_flat or history.height_system(past)):
        message = f"is not in {conversion.source}, so its heights stay as they are too"
        yield warning(name, message, _ALONE if conversion.moves_positions else None)


def _count(db: JobConnection, job_column: JobColumn) -> Iterator[Finding]:
    (geom,), root = job_column.values(), job_column.table.root
    is_skipped = job_column.already_converted([geom]) or "false"
    query = f"""SELECT sum(si_transform.zero_heights({geom})),
                    count(*) FILTER (WHERE {is_skipped} AND ST_Zmflag({geom}) >= 2)
                FROM {root.sql}"""
    ((zeros, skipped),) = db.retry(f"read {root.label}", [root.oid], partial(db.rows, query))
    if zeros and not job_column.conversion.convert_zero_heights:
        vertices = "1 vertex has" if zeros == 1 else f"{zeros:,} vertices have"
        message = f'{vertices} Z = 0, which usually means "not measured" and so stays 0'
        yield warning(job_column.label, message, "--convert-zero-heights converts those too.")
    if skipped:
        message = f"the rows that are in {job_column.conversion.target} already keep their heights"
        yield warning(job_column.label, f"{message}: {skipped:,} with Z")
