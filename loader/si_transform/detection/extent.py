"""The coordinates that a position in or close to Slovenia has, in each coordinate system."""

from typing import NamedTuple

from si_transform.geodesy.systems import NO_ORIGIN, Origin, System

X, Y = 0, 1
# Some variants of D48/GK add this to the northing, or to both coordinates.
FALSE_ORIGIN = 5_000_000
_METRES_PER_DEGREE = 111_000


class Extent(NamedTuple):
    """A box in the first two coordinates of a system."""

    west: float
    east: float
    south: float
    north: float

    @property
    def metre(self) -> float:
        """One metre, in the unit of the coordinates."""
        return 1 / _METRES_PER_DEGREE if self.in_degrees else 1

    @property
    def in_degrees(self) -> bool:
        return self.east <= 180

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def false_origins(self) -> tuple[int, ...]:
        """What may have been added to a coordinate. Only the national grid has such variants."""
        return (0, FALSE_ORIGIN) if self == _NATIONAL_GRID else (0,)

    def limits(self, axis: int) -> tuple[float, float]:
        return (self.west, self.east) if axis == X else (self.south, self.north)

    def without_false_origin(self, value: float) -> float:
        has_one = FALSE_ORIGIN < value < FALSE_ORIGIN + 1_000_000 and self == _NATIONAL_GRID
        return value - FALSE_ORIGIN if has_one else value

    def fits(self, axis: int, value: float) -> bool:
        """Whether a number could be such a coordinate, with or without a false origin."""
        low, high = self.limits(axis)
        return low <= self.without_false_origin(value) <= high

    def fits_point(self, x: float, y: float) -> bool:
        return self.fits(X, x) and self.fits(Y, y)


# Slovenia with a margin of about 20 km. D48/GK and D96/TM differ by far less, so they share a box.
_NATIONAL_GRID = Extent(355_000, 640_000, 10_000, 220_000)
_DEGREES = Extent(13.1, 16.9, 45.2, 47.2)
_BY_FORM = {
    "UTM+h": Extent(360_000, 640_000, 5_010_000, 5_220_000),
    "XYZ": Extent(4_150_000, 4_400_000, 980_000, 1_320_000),
}


def slovenia(system: System, origin: Origin = NO_ORIGIN) -> Extent:
    """`origin` is the false origin of the variant of D48/GK that the coordinates are in."""
    usual = _DEGREES if system.in_degrees else _NATIONAL_GRID
    west, east, south, north = _BY_FORM.get(system.form or "", usual)
    x, y = origin
    return Extent(west + x, east + x, south + y, north + y)
