"""Phase 5: check the converted values before anyone sees them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from si_transform.database.conversion import Conversion
from si_transform.database.model_store import fetch_grids
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import literal
from si_transform.errors import Error
from si_transform.geodesy.heights import parse_heights
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89
from si_transform.migrate.job.column import JobColumn, Values
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.phases import change_log
from si_transform.migrate.phases.table_copy import POSITION, TableCopy
from si_transform.migrate.planning.checks.rows import EXAMPLES, key_text

_QUERIES = queries_beside(__file__)
SAMPLE_ROWS = 500
_MICROMETRE = 1e-6
_HEIGHT_TOLERANCE = 1e-5  # in metres
_ABANDON = "Nothing was switched. Abandon the job with undo, and start it again."


@dataclass(frozen=True)
class Range:
    least: float
    mean: float
    most: float


@dataclass
class Verified:
    """The shifts are those of the sampled vertices, in metres; None between unlike coordinates."""

    rows: int
    invalid: int = 0
    invalid_keys: list[str] = field(default_factory=list)
    sampled_vertices: int = 0
    largest_difference: float = 0
    shift_east: Range | None = None
    shift_north: Range | None = None


def in_one_snapshot(
    db: JobConnection, job_column: JobColumn, copies: Sequence[TableCopy]
) -> Verified:
    """For a new transaction. Once the log is replayed in it, each copy must equal its table."""
    own = [each for each in copies if each.has_rows and job_column in each.job_columns]
    db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
    db.execute(*(f"LOCK TABLE ONLY {each.live.sql} IN ACCESS SHARE MODE" for each in own))
    change_log.replay(db, own)
    return copy(db, job_column, own)


def copy(db: JobConnection, job_column: JobColumn, copies: Sequence[TableCopy]) -> Verified:
    db.progress.step(f"verifying {job_column.label}")
    own = [each for each in copies if each.has_rows and job_column in each.job_columns]
    result = Verified(sum(_compare_rows(db, job_column, each) for each in own))
    if job_column.back or not own:
        return result
    sampled, invalid = [], []
    for each in own:
        new = [
            f"(SELECT {v} FROM {each.sql()} WHERE {POSITION} = t.ctid)" for v in job_column.values()
        ]
        sampled += _sample(db, job_column, f"ONLY {each.live.sql}", new, result.rows)
        is_valid = f"si_transform.is_valid({job_column.values()[0]})"
        invalid.append(
            f"""SELECT {key_text(job_column)} FROM ONLY {each.live.sql} WHERE {is_valid}
                AND ctid = ANY (ARRAY(SELECT {POSITION} FROM {each.sql()} WHERE NOT {is_valid}))"""
        )
    _compare_vertices(job_column, sampled, result)
    _compare_heights(db, job_column, sampled)
    if _can_turn_invalid(job_column):
        _list_invalid(db, " UNION ALL ".join(invalid), result)
    return result


def _compare_rows(db: JobConnection, job_column: JobColumn, copy: TableCopy) -> int:
    """Every write gives a row a new position. So a missed write shows in the positions' sum."""
    counts = f"count(*), count(*) FILTER (WHERE {job_column.present(job_column.values())})"
    (live,) = db.rows(f"SELECT {counts}, sum(hashtidextended(ctid, 0)) FROM ONLY {copy.live.sql}")
    (copied,) = db.rows(f"SELECT {counts}, sum(hashtidextended({POSITION}, 0)) FROM {copy.sql()}")
    _compare_counts(job_column, live[:2], copied[:2])
    if live[2] != copied[2]:
        raise Error(f"the copy of {copy.live.label} has missed a change of its rows", _ABANDON)
    return int(live[0])


class Rewrite:
    """The same checks around a rewrite, after which the old values are no longer in the table."""

    def __init__(self, db: JobConnection, job_column: JobColumn) -> None:
        self.db, self.job_column = db, job_column
        self.before = self._count([])
        self.result = Verified(self.before[0])
        self.hashes: list[int] = []
        if not job_column.back:
            table, rows = job_column.table.root.sql, self.result.rows
            sampled = _sample(db, job_column, table, job_column.converted(), rows)
            _compare_vertices(job_column, sampled, self.result)
            _compare_heights(db, job_column, sampled)
            self.hashes = list({row.hash for row in sampled})

    def _count(self, hashes: list[int]) -> tuple[int, int, int]:
        job_column, values = self.job_column, self.job_column.values()
        sought = f"{job_column.hash(values)} = ANY ('{{{','.join(map(str, hashes))}}}'::int[])"
        rows, present, found = self.db.rows(
            f"""SELECT count(*), count(*) FILTER (WHERE {job_column.present(values)}) AS present,
                       count(*) FILTER (WHERE {sought if hashes else "false"}) AS found
                FROM {job_column.table.root.sql}"""
        )[0]
        return rows, present, found

    def finish(self) -> Verified:
        db, job_column = self.db, self.job_column
        db.progress.step(f"verifying {job_column.label}")
        rows, present, found = self._count(self.hashes)
        _compare_counts(job_column, self.before[:2], (rows, present))
        if found < len(self.hashes):
            raise Error(f"{job_column.label}: sampled rows were not stored as computed", _ABANDON)
        if not job_column.back and _can_turn_invalid(job_column):
            query = _QUERIES["newly_invalid"].format(
                key_text=key_text(job_column),
                key=job_column.key_hash(),
                digest=job_column.digest(job_column.values()),
                table=job_column.table.root.sql,
                geom=job_column.values()[0],
                kept=job_column.kept,
                old=job_column.from_kept[0],
                old_digest=job_column.digest(job_column.forward(job_column.from_kept)),
            )
            _list_invalid(db, query, self.result)
        return self.result


def _can_turn_invalid(job_column: JobColumn) -> bool:
    return job_column.columns[0].is_geometry and "Point" not in job_column.columns[0].type


def _compare_counts(job_column: JobColumn, before: tuple[int, ...], after: tuple[int, ...]) -> None:
    may_vanish = "null" in (job_column.conversion.outside, job_column.step.outside)
    if before[0] != after[0] or (before[1] != after[1] and not may_vanish):
        raise Error(
            f"{job_column.label}: {before[1]:,} values in {before[0]:,} rows "
            f"became {after[1]:,} in {after[0]:,}",
            _ABANDON,
        )


def _list_invalid(db: JobConnection, keys: str, result: Verified) -> None:
    found = db.rows(
        f"""WITH spoilt (key) AS MATERIALIZED ({keys})
            SELECT count(*), ARRAY(SELECT key FROM spoilt LIMIT {EXAMPLES}) AS keys FROM spoilt"""
    )
    result.invalid, result.invalid_keys = found[0]


def _sample(
    db: JobConnection, job_column: JobColumn, table: str, new: Values, rows: int
) -> list[Any]:
    """Some vertices as they were, as they are in `new`, and as the independent calculation has
    them. `rows` is the number of rows in the whole family of tables."""
    step, old = job_column.step, job_column.values()
    in_d96 = "vertex" if step.target == D48_GK else "expected"
    origin = "coalesce(si_transform.d48_origin(ST_SRID(old)), '(0,0)')"
    return db.rows(
        _QUERIES["sample"].format(
            key=key_text(job_column),
            old=job_column.geometry(old),
            new=job_column.geometry(new, step.target.srid),
            hash=job_column.hash(new),
            table=table,
            percent=min(100, 100 * SAMPLE_ROWS / max(1, rows)),
            wanted=f"NOT ({job_column.already_converted(old) or 'false'})",
            origin=origin if step.source == D48_GK else "'(0,0)'::point",
            srid=step.source.srid,
            expected=_independently(job_column, "vertex"),
            densified=step.densify,
            degrees=f"ST_Transform({in_d96}, 4258)" if step.heights else "NULL::geometry",
        )
    )


def _compare_vertices(job_column: JobColumn, rows: Sequence[Any], result: Verified) -> None:
    step = job_column.step
    unit = 1 / 111_000 if step.target.in_degrees else 1
    rounding = job_column.resolution + (0 if step.decimals is None else 10.0**-step.decimals)
    compared = [row for row in rows if row.x is not None]
    for row in compared:
        if row.stored_x is None and step.outside == "null":
            continue  # another of its vertices is outside
        off = (
            math.inf
            if row.stored_x is None
            else math.hypot(row.stored_x - row.x, row.stored_y - row.y)
        )
        if not off <= 0.71 * rounding + _MICROMETRE * unit:
            raise Error(
                f"{job_column.label}: the row {row.key} has ({row.stored_x} {row.stored_y}) where "
                f"the independent calculation gives ({row.x} {row.y})",
                _ABANDON,
            )
        result.sampled_vertices += 1
        result.largest_difference = max(result.largest_difference, off / unit)
    plane = {D48_GK.srid, D96_TM.srid}
    if compared and {step.source.srid, step.target.srid} <= plane:
        result.shift_east = _range([row.x - row.old_x for row in compared])
        result.shift_north = _range([row.y - row.old_y for row in compared])


def _compare_heights(db: JobConnection, job_column: JobColumn, rows: Sequence[Any]) -> None:
    """With the grids as Python interpolates them, at the position that PROJ computes."""
    step = job_column.step
    heights = parse_heights(step.heights, step.convert_zero_heights)
    rows = [row for row in rows if None not in (row.old_z, row.stored_z, row.longitude)]
    if not (heights and rows) or step.densify:
        return
    old, stored, *position = np.array(
        [(r.old_z, r.stored_z, r.longitude, r.latitude) for r in rows]
    ).T
    wanted = heights.apply(old, heights.offsets(fetch_grids(db.conn, heights), *position))
    rounding = 0 if step.decimals is None else 10.0**-step.decimals
    for at in np.flatnonzero(abs(stored - wanted) > rounding + _HEIGHT_TOLERANCE):
        raise Error(
            f"{job_column.label}: the row {rows[at].key} has the height {stored[at]} where the "
            f"independent calculation gives {wanted[at]}",
            _ABANDON,
        )


def _range(numbers: list[Any]) -> Range:
    return Range(min(numbers), sum(numbers) / len(numbers), max(numbers))


def _independently(job_column: JobColumn, point: str) -> str:
    """The conversion of one point, with each step through the triangles made by table."""
    step = job_column.step

    def leg(vertex: str, direction: str, model: str) -> str:
        if model.startswith("EPSG:"):
            return job_column.call("si_helmert", vertex, literal(model))
        return f"si_transform.by_table({vertex}, '{direction}', {literal(model)})"

    if step.model is None:
        return job_column.apply(step, point, outside="null", decimals=None, heights=None)
    if step.from_model is not None:
        return leg(leg(point, "tm2gk", step.from_model), "gk2tm", step.model)
    if step.source == ETRS89:
        point = job_column.apply(Conversion(ETRS89, D96_TM, outside="null"), point)
    point = leg(point, "gk2tm" if step.source == D48_GK else "tm2gk", step.model)
    if step.target == ETRS89:
        point = job_column.apply(Conversion(D96_TM, ETRS89, outside="null"), point)
    return point
