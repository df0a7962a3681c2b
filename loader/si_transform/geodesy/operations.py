"""Applying an operation: a list of numbers that describes an ETRS89 or Helmert transformation.

Within ETRS89, an operation is three numbers for the source (its form, and a grid's scale and false
northing), three for the target, and the twelve of `shift` if the datum changes. For a Helmert
set, it is the kind and those twelve.

This module is embedded in the PL/Python engine. `sql/engine/operation_vertex.sql` has the same
branches, and takes all its arithmetic from here.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .elementary import Number, angle, between, sqrt
from .ellipsoid import (
    BESSEL,
    CENTRAL_MERIDIAN,
    DEGREE,
    GRS80,
    Pair,
    Triple,
    from_degrees,
    not_tiny,
    to_degrees,
)
from .ewkb import Vertices
from .mesh import Bools, Floats, round_to

XYZ, DEGREES, GRID = 1, 2, 3
FROM_D48, TO_D48, PLANE = 4, 5, 6

# D48/GK and D96/TM are one projection, on two ellipsoids.
NATIONAL_GRID = (0.9999, -5_000_000.0)

# The domain of ETRS89-SI (its manual, end of 1.2).
WEST, EAST, SOUTH, NORTH, HEIGHT = -32, 70, 34, 82, 100_000
# A point on its rim stays inside when it comes back with a rounding error.
_SLACK, _HEIGHT_SLACK = 1e-12, 1e-6
_WEST, _EAST = (float(angle((edge - CENTRAL_MERIDIAN) * DEGREE).sin) for edge in (WEST, EAST))
_SOUTH, _NORTH = (float(from_degrees(CENTRAL_MERIDIAN, edge)[2]) for edge in (SOUTH, NORTH))

OUTSIDE = b"\x02"  # which no geometry is
_CHUNK = 8_192  # vertices at a time, so that the temporaries stay in the processor's cache


def near_europe_xyz(x: Number, y: Number, z: Number) -> Number:
    return between(x, 1e5, 6.5e6) & between(y, -6.5e6, 6.5e6) & between(z, 3e6, 6.5e6)


def in_europe_degrees(longitude: Number, latitude: Number) -> Number:
    slack = _SLACK / DEGREE
    return between(longitude, WEST - slack, EAST + slack) & between(
        latitude, SOUTH - slack, NORTH + slack
    )


def in_europe(u: Number, v: Number, w: Number, height: Number) -> Number:
    return (
        between(w, _SOUTH - _SLACK, _NORTH + _SLACK)
        & between(v / sqrt(u * u + v * v), _WEST - _SLACK, _EAST + _SLACK)
        & between(height, -HEIGHT - _HEIGHT_SLACK, HEIGHT + _HEIGHT_SLACK)
    )


def near_slovenia(easting: Number, northing: Number) -> Number:
    """Wide enough for any data, yet without 0 0, degrees, or Slovenia with its axes swapped."""
    return between(easting, 250_000, 750_000) & between(northing, -100_000, 300_000)


def shift(x: Number, y: Number, z: Number, numbers: Sequence[Number]) -> Triple:
    y = not_tiny(y)
    dx, dy, dz = (
        numbers[k] * x + numbers[k + 1] * y + numbers[k + 2] * z + numbers[k + 3] for k in (0, 4, 8)
    )
    return x + dx, y + dy, z + dz


def regrid(
    easting: Number, northing: Number, source: Sequence[Number], target: Sequence[Number]
) -> Pair:
    """Between two grids of one meridian and datum, which differ only in scale and origin."""
    more = (target[0] - source[0]) / source[0]
    return (
        easting + (easting - 500_000) * more,
        northing + (target[1] - source[1]) + (northing - source[1]) * more,
    )


def plane(easting: Number, northing: Number, numbers: Sequence[Number]) -> Pair:
    return shift(easting, northing, 0.0, numbers)[:2]


def from_d48(y: Number, x: Number, numbers: Sequence[Number]) -> Pair:
    """EPSG's method for two dimensions: the point lies on the source's ellipsoid."""
    point = BESSEL.to_xyz(*BESSEL.from_grid(y, x, *NATIONAL_GRID), 0.0)
    return GRS80.to_grid(*GRS80.from_xyz(*shift(*point, numbers))[:3], *NATIONAL_GRID)


def to_d48(e: Number, n: Number, numbers: Sequence[Number]) -> Pair:
    """The exact inverse: the height that `from_d48` dropped is that of Bessel's ellipsoid."""
    normal = GRS80.from_grid(e, n, *NATIONAL_GRID)
    low, high = (shift(*GRS80.to_xyz(*normal, height), numbers) for height in (0.0, 1000.0))
    point = BESSEL.meet(low, (high[0] - low[0], high[1] - low[1], high[2] - low[2]))
    return BESSEL.to_grid(*BESSEL.from_xyz(*point)[:3], *NATIONAL_GRID)


def apply(operation: Sequence[float], x: Floats, y: Floats, z: Floats | None) -> Floats:
    """Rows of X, Y and Z; all NaN outside. Without a height, 0 is assumed and Z comes as NaN."""
    result = np.full((3, len(x)), np.nan)
    with np.errstate(all="ignore"):
        for start in range(0, len(x), _CHUNK):
            part = slice(start, start + _CHUNK)
            if operation[0] > GRID:
                step = {FROM_D48: from_d48, TO_D48: to_d48, PLANE: plane}[int(operation[0])]
                result[:2, part] = step(x[part], y[part], operation[1:])
                inside = near_slovenia(x[part], y[part])
            else:
                heights = result[2, part] if z is None else z[part]
                result[:, part], inside = _within_etrs89(operation, x[part], y[part], heights)
            result[:, part][:, ~inside] = np.nan
    return result


def _within_etrs89(
    operation: Sequence[float], x: Floats, y: Floats, z: Floats
) -> tuple[Triple, Bools]:
    source, target, numbers = operation[0], operation[3], operation[6:]
    unknown = np.isnan(z)
    height = np.where(unknown, 0.0, z)
    if source == XYZ:
        inside = near_europe_xyz(x, y, z)
        u, v, w, height = GRS80.from_xyz(x, y, z)
    elif source == DEGREES:
        inside = in_europe_degrees(x, y)
        u, v, w = from_degrees(x, y)
    else:
        inside = GRS80.on_grid(x, y, *operation[1:3])
        u, v, w = GRS80.from_grid(x, y, *operation[1:3])
    inside &= in_europe(u, v, w, height)

    if source == target and not numbers:
        if source == GRID:
            x, y = regrid(x, y, operation[1:3], operation[4:6])
        return (x, y, z), inside
    if target == XYZ or numbers:
        point: Triple = (x, y, z) if source == XYZ else GRS80.to_xyz(u, v, w, height)
        if numbers:
            point = shift(*point, numbers)
        if target == XYZ:
            return point, inside & ~unknown
        u, v, w, height = GRS80.from_xyz(*point)
    x, y = to_degrees(u, v, w) if target == DEGREES else GRS80.to_grid(u, v, w, *operation[4:6])
    return (x, y, np.where(unknown, z, height)), inside


def apply_to_ewkb(
    ewkb: bytes,
    operation: Sequence[float],
    heights: bool,
    origin: tuple[float, float],
    keep: bool,
    decimals: int | None,
) -> bytes:
    """One geometry, for the PL/Python engine. Z is read and written only if it holds `heights`."""
    vertices = Vertices(ewkb)
    old = [vertices.read(axis) for axis in range(2 + heights)]
    new = apply(operation, old[0] - origin[0], old[1] - origin[1], old[2] if heights else None)
    if not keep and np.isnan(new[0]).any():
        return OUTSIDE
    if decimals is not None:
        new = round_to(new, decimals)
    for axis, values in enumerate(old):
        vertices.write(axis, np.where(np.isnan(new[axis]), values, new[axis]))
    return vertices.ewkb()
