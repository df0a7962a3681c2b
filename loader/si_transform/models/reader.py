"""Assembling a checked model from GURS's VVT and PRM files."""

import logging
import re
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.geodesy import triangulation
from si_transform.geodesy.mesh import Floats, Ints
from si_transform.geodesy.model import Direction, Model, fingerprint, point_order
from si_transform.models import cache, official
from si_transform.models.rows import PRM_FIELDS, VVT_FIELDS, Table, parse
from si_transform.models.sources import Warn, collect

log = logging.getLogger(__name__)

# GK to TM moves every point by about this much, give or take 10 m.
SHIFT = np.array([-370.0, 485.0])
_SHIFT_SPREAD = 150.0
# Printed parameters are rounded, and nine decimals move a far tie point by most of a millimetre.
PARAMETER_TOLERANCE = 0.002


@dataclass(frozen=True)
class _TiePoints:
    table: Table
    ids: list[str]
    gk: Floats
    tm: Floats

    def rows(self) -> dict[str, list[float]]:
        return dict(zip(self.ids, np.hstack([self.gk, self.tm]).tolist(), strict=True))


def read_model(paths: Sequence[Path], warn: Warn = warnings.warn) -> Model:
    """Read one model version from archives, folders or files; an Error names file and line."""
    tables = [parse(source) for source in collect(paths, warn)]
    vvts = [_tie_points(table, warn) for table in tables if table.width == VVT_FIELDS]
    prms = [table for table in tables if table.width == PRM_FIELDS]
    if not vvts:
        raise Error(
            f"{', '.join(map(str, paths))}: triangles without their tie points",
            "Also name the VVT file, such as GK2TM_VVT4.csv.",
        )
    points = vvts[0]
    for other in vvts[1:]:
        _check_same_points(points, other)
    given = [_triangles(table, points) for table in prms]
    for table, triangles in zip(prms[1:], given[1:], strict=True):
        _check_same_triangles((prms[0], given[0]), (table, triangles))
    triangles = given[0] if given else _delaunay(points)
    _check_shifts(points)
    model = Model(points.ids, points.gk, points.tm, triangles)
    if given and model.fingerprint in official.BY_FINGERPRINT:
        expected = Model(points.ids, points.gk, points.tm, _delaunay(points))
        if not model.same_content(expected):
            warn(f"{prms[0].name}: GURS's tie points, but not their Delaunay triangles")
    log.debug("read %d tie points from %s", len(model.ids), points.table.name)
    return model


def _tie_points(table: Table, warn: Warn) -> _TiePoints:
    if len(table.lines) < 3:
        raise Error(f"{table.place(-1)}: a model needs at least three tie points")
    ids = [name for (name,) in table.ids]
    _check_unique(table, "id", ids)
    numbers = np.array(table.numbers)
    first, second = numbers[:, :2], numbers[:, 2:]
    shift = np.median(first - second, axis=0)
    direction = _direction(shift)
    if direction is None:
        raise Error(
            f"{table.place(0)}: the two positions of a tie point differ by about "
            f"({shift[0]:.0f}, {shift[1]:.0f}) m, which is not the step between D48/GK and D96/TM",
            "GK to TM moves a point about 370 m west and 485 m north. "
            "The columns are ID e n y x or ID y x e n, eastings first.",
        )
    _check_labels(table, direction, warn)
    tm, gk = (first, second) if direction == Direction.GK2TM else (second, first)
    for system, points in (("D48/GK", gk), ("D96/TM", tm)):
        _check_unique(table, f"{system} position", map(tuple, points.tolist()))
    # An official model is exactly its published millimetres, whatever digits a program added.
    if fingerprint(gk, tm) in official.BY_FINGERPRINT:
        noise = np.abs(numbers - numbers.round(3)).max(axis=1)
        if noise.max() > 1e-6:
            warn(f"{table.place(int(noise.argmax()))}: rounded to GURS's published millimetres")
        gk, tm = gk.round(3), tm.round(3)
    return _TiePoints(table, ids, gk, tm)


def _direction(shift: Floats) -> Direction | None:
    for direction, expected in zip(Direction, (SHIFT, -SHIFT), strict=True):
        if np.hypot(*(shift - expected)) < _SHIFT_SPREAD:
            return direction
    return None


def _check_labels(table: Table, direction: Direction, warn: Warn) -> None:
    """Warn if the header or the file's name contradicts the order that the numbers show."""
    first, second = ("TM", "GK") if direction == Direction.GK2TM else ("GK", "TM")
    label = re.search(r"(?<![A-Z])(TM|GK|D96|D48|E|Y)(?![A-Z])", table.header.upper())
    if label and ("TM" if label[1] in ("TM", "D96", "E") else "GK") != first:
        warn(
            f"{table.name}: the header says {second} first, but the columns are {first} first; "
            "going by the numbers"
        )
    named = Path(table.name).name[:5].lower()
    if named in list(Direction) and named != direction:
        warn(
            f"{table.name}: the content is that of a {direction.upper()} file; going by the numbers"
        )


def _check_unique(table: Table, what: str, values: Iterable[Hashable]) -> None:
    seen: dict[Hashable, int] = {}
    for row, value in enumerate(values):
        if seen.setdefault(value, row) != row:
            raise Error(
                f"{table.place(row)}: repeated {what} {value}, "
                f"first on line {table.lines[seen[value]]}"
            )


def _check_shifts(points: _TiePoints) -> None:
    shifts = points.tm - points.gk
    for row in np.flatnonzero(np.linalg.norm(shifts - SHIFT, axis=1) > _SHIFT_SPREAD)[:1]:
        raise Error(
            f"{points.table.place(row)}: tie point {points.ids[row]} moves by "
            f"({shifts[row, 0]:.0f}, {shifts[row, 1]:.0f}) m, the others by about (-370, 485) m",
            "Look for a mistyped digit.",
        )


def _check_same_points(one: _TiePoints, other: _TiePoints) -> None:
    for here, there in ((other, one), (one, other)):
        known = there.rows()
        for row, (name, values) in enumerate(here.rows().items()):
            if known.get(name) != values:
                problem = "has other coordinates in" if name in known else "is missing from"
                raise Error(
                    f"{here.table.place(row)}: the files disagree: "
                    f"tie point {name} {problem} {there.table.name}",
                    "Give the files of one version at a time.",
                )


def _check_same_triangles(one: tuple[Table, Ints], other: tuple[Table, Ints]) -> None:
    # Both cover the same tie points exactly once, so neither can be a part of the other.
    known = set(map(frozenset, one[1].tolist()))
    for row, corners in enumerate(other[1].tolist()):
        if frozenset(corners) not in known:
            raise Error(
                f"{other[0].place(row)}: the files disagree: "
                f"triangle {' '.join(other[0].ids[row])} is missing from {one[0].name}"
            )


def _delaunay(points: _TiePoints) -> Ints:
    # Importing SciPy takes longer than most files do, so the official triangles are remembered.
    is_official = fingerprint(points.gk, points.tm) in official.BY_FINGERPRINT
    if is_official and (known := cache.recall(official.TRIANGLES_DIGEST)):
        return point_order(points.tm).take(np.frombuffer(known, "<u2")).reshape(-1, 3)
    try:
        triangles = triangulation.triangulate(points.gk, points.tm)
    except triangulation.Fault as fault:
        raise _located(fault, points, None) from None
    if is_official:
        ordered = Model(points.ids, points.gk, points.tm, triangles).triangles
        cache.remember(ordered.astype("<u2").tobytes())
    return triangles


def _triangles(table: Table, points: _TiePoints) -> Ints:
    position = {name: index for index, name in enumerate(points.ids)}
    for row, names in enumerate(table.ids):
        for name in names:
            if name not in position:
                raise Error(
                    f"{table.place(row)}: unknown vertex {name}: not in {points.table.name}"
                )
    triangles = np.array([[position[name] for name in names] for names in table.ids])
    try:
        triangulation.check(points.gk, points.tm, triangles)
    except triangulation.Fault as fault:
        raise _located(fault, points, table) from None
    _check_parameters(table, points, triangles)
    return triangles


def _check_parameters(table: Table, points: _TiePoints, triangles: Ints) -> None:
    a, b, c, d, e, f = np.array(table.numbers).T[:, :, None]

    def misses(source: Floats, target: Floats) -> Floats:
        (x, y), (to_x, to_y) = (
            source[triangles].transpose(2, 0, 1),
            target[triangles].transpose(2, 0, 1),
        )
        distances: Floats = np.hypot(a + b * x + c * y - to_x, d + e * x + f * y - to_y)
        return distances

    # A file serves the direction that most of its rows fit.
    miss = min(misses(points.gk, points.tm), misses(points.tm, points.gk), key=np.median)
    for row, corner in np.argwhere(miss > PARAMETER_TOLERANCE)[:1]:
        raise Error(
            f"{table.place(row)}: the parameters miss tie point {table.ids[row][corner]} "
            f"by {miss[row, corner]:.3f} m",
            "The PRM and VVT files may be of different versions. The VVT file alone is enough.",
        )


def _located(fault: triangulation.Fault, points: _TiePoints, prm: Table | None) -> Error:
    names = ", ".join(points.ids[index] for index in fault.points)
    table, rows = (
        (prm, fault.triangles) if prm and fault.triangles else (points.table, fault.points)
    )
    others = "".join(f"; see also line {table.lines[row]}" for row in rows[1:])
    return Error(f"{table.place(rows[0])}: {fault} (tie points {names}{others})")
