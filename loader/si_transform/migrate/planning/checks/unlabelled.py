"""Columns with SRID 0, of which only the numbers can tell what they are in."""

from si_transform.database.catalog import Column, Member
from si_transform.database.quoting import ident, label
from si_transform.detection.extent import FALSE_ORIGIN, slovenia
from si_transform.geodesy.systems import D48_GK, System
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, Remedy

KIND = "SRID 0"
_SAMPLE = 1000
# By which of the two coordinates have 5,000,000 in front.
_PREFIXED = {(False, True): 3911, (True, True): 3907}


def judge(
    db: JobConnection, table: Member, column: Column, source: System, is_assumed: bool
) -> tuple[str | None, list[Finding]]:
    """Why the column is left as it is, if it is, and what the DBA should know of it."""
    geom, name, extent = (
        ident(column.name),
        f"{table.label}.{label(column.name)}",
        slovenia(source),
    )
    query = f"""SELECT ST_XMin({geom}), ST_YMin({geom}) FROM {table.sql}
                WHERE ST_SRID({geom}) = 0 AND NOT ST_IsEmpty({geom})"""

    def first(more: str) -> list[tuple[float, float]]:
        return db.retry(f"read {table.label}", [table.oid], lambda: db.rows(f"{query} {more}"))

    points = first(f"LIMIT {_SAMPLE}")
    fitting = [point for point in points if extent.fits_point(*point)]
    if not points:
        return None if is_assumed else "SRID 0, and no rows to tell what it is in", []
    # Once the DBA has said what they are in, the check of the rows lists those that do not fit.
    low = min(extent.west, extent.south)
    if is_assumed and first(f"AND greatest(ST_XMax({geom}), ST_YMax({geom})) >= {low} LIMIT 1"):
        return None, []
    if not fitting or is_assumed:
        x, y = points[0]
        reason = f"SRID 0, and numbers such as {x:.10g} {y:.10g} are not {source}"
        message = f"is left as it is in spite of --assume-srid: {reason}"
        return reason, [Finding("warning", name, message, kind=KIND)] * is_assumed
    prefixed = (fitting[0][0] > FALSE_ORIGIN, fitting[0][1] > FALSE_ORIGIN)
    srid = _PREFIXED.get(prefixed, source.srid) if source == D48_GK else source.srid
    message = f"has SRID 0 and is left as it is, though its numbers fit {source}"
    hint = f"If that is what they are in, convert it with --assume-srid {srid}."
    doubt = f"The numbers alone cannot show that they are in {source}, and not converted yet."
    remedy = Remedy((("assume-srid", srid),), doubt=doubt)
    finding = Finding("warning", name, message, hint, None, KIND, remedy)
    return f"SRID 0: convert it with --assume-srid {srid}", [finding]
