"""Geocentric, geodetic and transverse Mercator coordinates, over Europe.

All conversions meet in the ellipsoid's unit normal (u, v, w), so that a chain of them takes no
arc only to take its sine again. u points to the central meridian, 15° E, on the equator; v to
105° E; w to the pole. They hold from 33° N to 86° N, and to 56° from that meridian.
"""

from __future__ import annotations

import math

from .elementary import (
    HYPERBOLIC,
    Angle,
    Number,
    angle,
    arc,
    between,
    complex_sine_series,
    polynomial,
    sine_series,
    sqrt,
)

Pair = tuple[Number, Number]
Triple = tuple[Number, Number, Number]

DEGREE = math.pi / 180
CENTRAL_MERIDIAN = 15.0
FALSE_EASTING = 500_000.0
_MERIDIAN = Angle((math.sqrt(6) - math.sqrt(2)) / 4, (math.sqrt(6) + math.sqrt(2)) / 4)
# Latitudes are counted from 60°, the middle of their range, which keeps the series short.
_MIDDLE = Angle(math.sqrt(3) / 2, 0.5)
_SMALL = 0.004  # radians: no sum of the series below is larger

# Series in the third flattening n, to n⁶; row k starts at nᵏ. Krüger's two are as extended by
# Karney (2011), and those of the conformal latitude as by Engsager and Poder (2007).
_TO_GRID = (
    (1 / 2, -2 / 3, 5 / 16, 41 / 180, -127 / 288, 7891 / 37800),
    (13 / 48, -3 / 5, 557 / 1440, 281 / 630, -1983433 / 1935360),
    (61 / 240, -103 / 140, 15061 / 26880, 167603 / 181440),
    (49561 / 161280, -179 / 168, 6601661 / 7257600),
    (34729 / 80640, -3418889 / 1995840),
    (212378941 / 319334400,),
)
_FROM_GRID = (
    (-1 / 2, 2 / 3, -37 / 96, 1 / 360, 81 / 512, -96199 / 604800),
    (-1 / 48, -1 / 15, 437 / 1440, -46 / 105, 1118711 / 3870720),
    (-17 / 480, 37 / 840, 209 / 4480, -5569 / 90720),
    (-4397 / 161280, 11 / 504, 830251 / 7257600),
    (-4583 / 161280, 108847 / 3991680),
    (-20648693 / 638668800,),
)
_TO_CONFORMAL = (
    (-2, 2 / 3, 4 / 3, -82 / 45, 32 / 45, 4642 / 4725),
    (5 / 3, -16 / 15, -13 / 9, 904 / 315, -1522 / 945),
    (-26 / 15, 34 / 21, 8 / 5, -12686 / 2835),
    (1237 / 630, -12 / 5, -24832 / 14175),
    (-734 / 315, 109598 / 31185),
    (444337 / 155925,),
)
_FROM_CONFORMAL = (
    (2, -2 / 3, -2, 116 / 45, 26 / 45, -2854 / 675),
    (7 / 3, -8 / 5, -227 / 45, 2704 / 315, 2323 / 945),
    (56 / 15, -136 / 35, -1262 / 105, 73814 / 2835),
    (4279 / 630, -332 / 35, -399572 / 14175),
    (4174 / 315, -144838 / 6237),
    (601676 / 22275,),
)


def from_degrees(longitude: Number, latitude: Number) -> Triple:
    across = angle((longitude - CENTRAL_MERIDIAN) * DEGREE)
    up = _MIDDLE.plus(angle((latitude - 60) * DEGREE, 0.5))
    return up.cos * across.cos, up.cos * across.sin, up.sin


def to_degrees(u: Number, v: Number, w: Number) -> Pair:
    cos = sqrt(u * u + v * v)
    longitude = arc(Angle(v / cos, u / cos), 2) / DEGREE + CENTRAL_MERIDIAN
    return longitude, arc(Angle(w, cos).plus(_MIDDLE.negated()), 1) / DEGREE + 60


def not_tiny(value: Number) -> Number:
    """PostgreSQL raises an error where a product underflows. This changes no real coordinate."""
    return value + 1e-100


class Ellipsoid:
    def __init__(self, radius: float, inverse_flattening: float) -> None:
        flattening = 1 / inverse_flattening
        n = flattening / (2 - flattening)
        self.a, self.b = radius, radius * (1 - flattening)
        self.e2 = flattening * (2 - flattening)
        self._rectifying = radius / (1 + n) * polynomial(n * n, (1, 1 / 4, 1 / 64, 1 / 256))
        self._to_grid, self._from_grid, self._to_conformal, self._from_conformal = (
            [polynomial(n, (0,) * (k + 1) + row) for k, row in enumerate(table)]
            for table in (_TO_GRID, _FROM_GRID, _TO_CONFORMAL, _FROM_CONFORMAL)
        )

    def to_xyz(self, u: Number, v: Number, w: Number, height: Number) -> Triple:
        radius = self.a / sqrt(1 - self.e2 * w * w)
        y, x, _ = Angle(v, u).plus(_MERIDIAN)
        reach = radius + height
        return reach * x, reach * y, (reach - self.e2 * radius) * w

    def from_xyz(self, x: Number, y: Number, z: Number) -> tuple[Number, Number, Number, Number]:
        """The normal and the height."""
        y = not_tiny(y)
        distance = sqrt(x * x + y * y)
        # Bowring's formula. Its first answer is up to 0.1 mm off at 100 km; its second is exact.
        up, out = z, distance * (1 - self.e2)
        for _ in range(2):
            sin, cos, _ = _direction(up * (self.b / self.a), out)
            up = z + self.e2 * self.a * self.a / self.b * sin * sin * sin
            out = distance - self.e2 * self.a * cos * cos * cos
        sin, cos, _ = _direction(up, out)
        v, u, _ = Angle(y, x).plus(_MERIDIAN.negated())
        height = distance * cos + z * sin - self.a * sqrt(1 - self.e2 * sin * sin)
        factor = cos / distance
        return u * factor, v * factor, sin, height

    def to_grid(self, u: Number, v: Number, w: Number, scale: Number, north: Number) -> Pair:
        """`north` is the false northing."""
        u, v, w = _other_latitude(u, v, w, self._to_conformal)
        length = sqrt(u * u + w * w)
        along, across = Angle(w / length, u / length), Angle(v / length, 1 / length, HYPERBOLIC)
        more_along, more_across = complex_sine_series(along, across, self._to_grid)
        radius = self._rectifying * scale
        return (
            (arc(across, 2) + more_across) * radius + FALSE_EASTING,
            (arc(along.plus(_MIDDLE.negated()), 1) + more_along) * radius
            + (math.pi / 3 * radius + north),
        )

    def on_grid(self, easting: Number, northing: Number, scale: Number, north: Number) -> Number:
        """Whether `from_grid` holds there."""
        radius = self._rectifying * scale
        return between((not_tiny(northing) - north) / radius, 0.58, 1.5) & between(
            (easting - FALSE_EASTING) / radius, -0.85, 0.85
        )

    def from_grid(self, easting: Number, northing: Number, scale: Number, north: Number) -> Triple:
        radius = self._rectifying * scale
        along = _MIDDLE.plus(angle((northing - (math.pi / 3 * radius + north)) / radius, 0.5))
        across = angle((easting - FALSE_EASTING) / radius, 0.85, HYPERBOLIC)
        more_along, more_across = complex_sine_series(along, across, self._from_grid)
        sin, cos, _ = along.plus(angle(more_along, _SMALL))
        sinh, cosh, _ = across.plus(angle(more_across, _SMALL, HYPERBOLIC))
        return _other_latitude(cos / cosh, sinh / cosh, sin / cosh, self._from_conformal)

    def meet(self, start: Triple, direction: Triple) -> Triple:
        """Where a steep line through a point near the surface meets it."""

        def product(p: Triple, q: Triple) -> Number:
            return p[0] * q[0] + p[1] * q[1] + p[2] * q[2] / (1 - self.e2)

        half, rest = product(start, direction), product(start, start) - self.a * self.a
        back = rest / (half + sqrt(half * half - product(direction, direction) * rest))
        x, y, z = (origin - back * step for origin, step in zip(start, direction, strict=True))
        return x, y, z


def _direction(up: Number, out: Number) -> Angle:
    length = sqrt(up * up + out * out)
    return Angle(up / length, out / length)


def _other_latitude(u: Number, v: Number, w: Number, series: list[float]) -> Triple:
    latitude = Angle(w, sqrt(u * u + v * v))
    other = latitude.plus(angle(sine_series(latitude, series), _SMALL))
    factor = other.cos / latitude.cos
    return u * factor, v * factor, other.sin


GRS80 = Ellipsoid(6378137.0, 298.257222101)
BESSEL = Ellipsoid(6377397.155, 299.1528128)
