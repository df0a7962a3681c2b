"""Reading a column's rows before anything changes: how many there are, and which are in trouble."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import psycopg

from si_transform.database.quoting import ident, label, literal
from si_transform.detection.extent import slovenia
from si_transform.geodesy.systems import D48_GK, D96_TM
from si_transform.migrate.job import originals
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker, warning

EXAMPLES = 10
# A row is suspicious if it is within this distance of the edge of Slovenia's extent, or beyond it.
# That is still some kilometres outside the country.
_MARGIN = 15_000


@dataclass(frozen=True)
class Example:
    key: str
    problem: str
    message: str
    hint: str | None


@dataclass
class RowCounts:
    """`unlabelled` rows have an SRID that the job does not take. In an undo, `restored` rows have
    not changed since the switch."""

    rows: int = 0
    bytes: int = 0
    outside: int = 0
    suspicious: int = 0
    unlabelled: int = 0
    restored: int = 0
    examples: list[Example] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def key_text(job_column: JobColumn) -> str:
    """An expression that tells people which row is meant."""
    table = job_column.table
    parts = [
        f"{literal(label(name) + '=')} || {ident(name)}::text" for name in table.root.unique_key
    ]
    parts = parts or ["'ctid=' || ctid::text"]
    if len(table.family) > 1 and not job_column.key_is_unique:
        parts.append("'in ' || tableoid::regclass::text")
    return f"concat_ws(' ', {', '.join(parts)})"


def check_rows(db: JobConnection, job_column: JobColumn) -> RowCounts:
    result, root = RowCounts(), job_column.table.root
    db.progress.step(f"checking {job_column.label}")
    state = _state(db, job_column)
    size = " + ".join(f"coalesce(pg_column_size({value}), 0)" for value in job_column.values())
    # Without OFFSET the planner expects as many groups as rows, and sorts whole geometries.
    query = f"""SELECT state, count(*), sum(size)
                FROM (SELECT {state}, {size} FROM {root.sql} AS t OFFSET 0) each (state, size)
                GROUP BY state"""
    try:
        counts = db.retry(f"read {root.label}", [root.oid], lambda: db.rows(query))
    except psycopg.DataError as error:
        diagnosis = error.diag
        result.findings = [
            blocker(job_column.label, str(diagnosis.message_primary), diagnosis.message_hint)
        ]
        return result
    for name, rows, size in counts:
        result.rows += rows
        result.bytes += int(size)
        if name != "fine":
            setattr(result, name, rows)
        if name not in ("fine", "restored"):
            result.examples += _examples(db, job_column, state, name)
    result.findings = list(_findings(job_column, result))
    if not job_column.back and all(finding.level != "blocker" for finding in result.findings):
        result.findings += _too_narrow(db, job_column) or _ambiguous(db, job_column, result)
    return result


def _geometry(job_column: JobColumn) -> str:
    srid = job_column.conversion.target.srid if job_column.back else None
    return job_column.geometry(job_column.values("t."), srid)


def _state(db: JobConnection, job_column: JobColumn) -> str:
    """Which field of `RowCounts` a row counts in."""
    values, step, geom = job_column.values("t."), job_column.step, _geometry(job_column)
    cases = {originals.is_found(job_column, "t."): "restored"} if job_column.back else {}
    cases[f"NOT {job_column.present(values)}"] = "fine"
    if done := job_column.already_converted(values):
        cases[f"NOT {done}" if job_column.back else done] = "fine"
    if not (job_column.is_pair or job_column.type_srid or job_column.back):
        srids = [*step.source.srids, *([0] if job_column.assumed_srid else [])]
        srid = f"ST_SRID({values[0]})"
        cases[f"{srid} = 0 AND ST_IsEmpty({values[0]})"] = "fine"
        cases[f"{srid} NOT IN ({', '.join(map(str, srids))})"] = "unlabelled"
    near = _near(db, job_column, geom)
    if near and near[1]:
        cases[near[0]] = "fine"
    cases[f"{job_column.apply(step, geom, outside='null', densify=False)} IS NULL"] = "outside"
    if near:
        cases[f"NOT ST_IsEmpty({geom}) AND NOT ({near[0]})"] = "suspicious"
    whens = " ".join(f"WHEN {condition} THEN '{name}'" for condition, name in cases.items())
    return f"CASE {whens} ELSE 'fine' END"


def _near(db: JobConnection, job_column: JobColumn, geom: str) -> tuple[str, bool] | None:
    """The condition that a geometry lies in or near Slovenia, and whether that shows it to be
    within the model, which is convex. It costs a fraction of a conversion."""
    step = job_column.step
    if step.source.srid not in (D48_GK.srid, D96_TM.srid):
        return None
    extent = slovenia(step.source)
    corners = (
        extent.west + _MARGIN,
        extent.south + _MARGIN,
        extent.east - _MARGIN,
        extent.north - _MARGIN,
    )
    box = f"ST_MakeEnvelope({', '.join(map(str, corners))}, {step.source.srid})"
    probe = job_column.apply(step, f"ST_Expand({box}, 2000)", outside="null", densify=False)
    if step.source == D48_GK:
        origin = "si_transform.d48_origin({0})"
        moved = f"WHEN {{0}} THEN ST_Translate({box}, ({origin})[0], ({origin})[1])"
        if job_column.type_srid or job_column.is_pair:
            box = f"CASE {job_column.meanings[0]} {moved.format(job_column.meanings[0])} END"
        else:
            box = f"CASE ST_SRID({geom}) {' '.join(map(moved.format, D48_GK.srids))} END"
    condition = _within(geom, box, "(Point" if job_column.is_pair else job_column.columns[0].type)
    try:
        with db.conn.transaction():
            return condition, db.one(f"SELECT {probe} IS NOT NULL")
    except psycopg.DataError:  # the conversion needs a height
        return condition, False


def _within(geom: str, box: str, type: str) -> str:
    """A geometry's own box knows nothing of holes, nor of a vertex that is not a number."""
    chain = f"si_transform.chain({geom})"
    sizes = f"ST_Length({chain}) + ST_Perimeter({chain}) + ST_XMin({geom}) + ST_YMin({geom})"
    any_type = f"{chain} @ {box} AND {sizes} < 'Infinity'"
    if "(Point" in type:
        return f"{geom} @ {box} AND ST_X({geom}) + ST_Y({geom}) < 'Infinity'"
    if re.search(r"\((Multi)?LineString", type):
        return f"{geom} @ {box} AND ST_Length({geom}) < 'Infinity'"
    if re.search(r"\((Multi)?Polygon", type):
        one_ring = f"ST_NRings({geom}) = 1 AND ST_Perimeter({geom}) < 'Infinity'"
        return f"{geom} @ {box} AND ({one_ring} OR {any_type})"
    return any_type


def _examples(db: JobConnection, job_column: JobColumn, state: str, name: str) -> Iterator[Example]:
    table, geom, values = job_column.table.root.sql, _geometry(job_column), job_column.values()
    for key, relation, place in db.rows(
        f"SELECT {key_text(job_column)}, tableoid, ctid::text FROM {table} AS t"
        f" WHERE {state} = '{name}' LIMIT {EXAMPLES}"
    ):
        row = f"FROM {table} AS t WHERE tableoid = {relation} AND ctid = {literal(place)}"
        strict = job_column.apply(job_column.step, geom, outside="error", densify=False)
        try:
            with db.conn.transaction():
                boxes = db.rows(f"SELECT ST_AsText(ST_BoundingDiagonal({geom}), 0), {strict} {row}")
            for box, _ in boxes:
                yield Example(
                    key, name, f"{box.replace('LINESTRING', 'the box ')} is far from Slovenia", None
                )
        except psycopg.DataError as error:
            hint = (error.diag.message_hint or "").replace(
                "outside => 'null' or 'keep'", "--outside"
            )
            if job_column.is_pair and "Infinity" in str(error.diag.message_primary):
                hint = "One of the two coordinates is missing, or is not a finite number."
            if "--assume-srid" in hint:
                x, y = db.rows(f"SELECT ST_XMin({values[0]}), ST_YMin({values[0]}) {row}")[0]
                if not slovenia(job_column.step.source).fits_point(x, y):
                    hint = (
                        f"Its numbers, such as {x:.10g} {y:.10g}, are not {job_column.step.source}."
                    )
            yield Example(key, name, str(error.diag.message_primary), hint or None)


def _findings(job_column: JobColumn, result: RowCounts) -> Iterator[Finding]:
    def listed(problem: str, count: int, what: str) -> str:
        lines = [
            f"\n      {example.key}: {example.message}"
            + (f". {example.hint}" if example.hint else "")
            for example in result.examples
            if example.problem == problem
        ]
        more = [f"\n      and {count - len(lines):,} more"] if count > len(lines) else []
        return f"{count:,} {'row' if count == 1 else 'rows'} {what}:" + "".join(lines + more)

    name, outside = job_column.label, job_column.step.outside
    if result.unlabelled:
        yield blocker(name, listed("unlabelled", result.unlabelled, "with another SRID"))
    if result.outside:
        message = listed("outside", result.outside, "outside the model")
        columns = (
            c for r in job_column.table.family for c in r.columns if c.name in job_column.names
        )
        if outside == "error":
            yield blocker(name, message, "Correct them, or choose --outside null or keep.")
        elif outside == "null" and any(column.not_null for column in columns):
            yield blocker(name, message, "--outside null cannot be used: the column is NOT NULL.")
        else:
            fate = (
                "They become NULL." if outside == "null" else "Those vertices keep their numbers."
            )
            yield warning(
                name, message, "The fit places them too." if job_column.placement else fate
            )
    if result.suspicious:
        yield warning(name, listed("suspicious", result.suspicious, "with suspicious coordinates"))


def _too_narrow(db: JobConnection, job_column: JobColumn) -> list[Finding]:
    """Numeric columns with under six digits before the point, which a result may outgrow."""
    sizes = (
        re.fullmatch(r"numeric\((\d+),(-?\d+)\)", column.type) for column in job_column.columns
    )
    narrow = any(size and int(size[1]) - int(size[2]) < 6 for size in sizes)
    if narrow or any(column.base_type == "int2" for column in job_column.columns):
        counts = ", ".join(f"count({value})" for value in job_column.forward(job_column.values()))
        try:
            with db.conn.transaction():
                db.rows(f"SELECT {counts} FROM {job_column.table.root.sql}")
        except psycopg.errors.NumericValueOutOfRange:
            message = f"a converted coordinate does not fit {', '.join(job_column.new_types)}"
            return [blocker(job_column.label, message, "Widen the columns' type first.")]
    return []


def _ambiguous(db: JobConnection, job_column: JobColumn, result: RowCounts) -> list[Finding]:
    """Rows that nothing would tell apart once they are converted, though they differ now."""
    step = job_column.step
    lossy = (
        step.decimals is not None
        or job_column.resolution
        or (result.outside and step.outside == "null")
        or not (
            job_column.type_srid or job_column.is_pair or job_column.has_begun
        )  # its SRIDs may differ
    )
    if job_column.key_is_unique or not lossy:
        return []
    values = job_column.values()
    twins = db.one(
        f"""SELECT count(*) FROM (
                SELECT FROM {job_column.table.root.sql}
                GROUP BY {job_column.key_hash()}, {job_column.digest(job_column.forward(values))}
                HAVING count(DISTINCT {job_column.digest(values)}) > 1) twins"""
    )
    groups = f"{twins:,} {'group' if twins == 1 else 'groups'}"
    message = f"{groups} of rows without a key differ now, and will be equal afterwards"
    fate = "undo gives all the rows of such a group the same value"
    return [blocker(job_column.label, message, "Add a primary key.", fate)] if twins else []
