"""Finding the pairs of numeric columns that are the two coordinates of a point.

An identifier, an area or a price can be as large as a coordinate, so numbers that fit Slovenia are
not enough. A pair needs one more of these signs:

- Its points lie near the geometry of their rows.
- Its columns are named as axes.
- Its points lie in the area that the table covers. This is for tables whose rows come without
  their geometry.
- Its columns stand side by side and have decimals, and neither is named as an amount. In a list of
  points, where coordinates are expected, either of the two is enough.
"""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from si_transform.detection import names
from si_transform.detection.extent import Extent, X, Y
from si_transform.detection.names import Pairing
from si_transform.detection.proximity import (
    Box,
    Convert,
    Geometries,
    Geometry,
    Proximity,
    is_majority,
)
from si_transform.detection.thresholds import (
    AROUND,
    MAJORITY,
    MAX_COLUMNS_PER_AXIS,
    SAME_POINT,
    SAMPLE_ROWS,
)
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.systems import System


@dataclass(eq=False)
class NumberColumn:
    """`filled` counts the values other than NULL and 0. For each axis, `fitting` counts those that
    could be such a coordinate, and `sample` has some of them by row."""

    position: int
    name: str = ""
    filled: int = 0
    fitting: list[int] = field(default_factory=lambda: [0, 0])
    sample: tuple[dict[Hashable, float], ...] = field(default_factory=lambda: ({}, {}))

    def add(self, row: Hashable, value: float, extent: Extent) -> bool:
        """Count a value, and return whether it was kept in the sample."""
        self.filled += value != 0
        axis = X if extent.west <= value <= extent.east else Y
        low, high = extent.limits(axis)
        if not low <= value <= high:
            return False
        self.fitting[axis] += 1
        if is_kept := len(self.sample[axis]) < SAMPLE_ROWS:
            self.sample[axis][row] = value
        return is_kept

    def mostly_fits(self, axis: int) -> bool:
        return not self.filled or self.fitting[axis] > MAJORITY * self.filled


@dataclass(frozen=True)
class Pair:
    """An easting and a northing, or their equivalents, with the evidence for them."""

    x: NumberColumn
    y: NumberColumn
    pairing: Pairing
    has_decimals: bool
    proximity: Proximity
    in_target: bool  # whether the pair is in the target system already

    @property
    def positions(self) -> tuple[int, int]:
        return self.x.position, self.y.position

    @property
    def mostly_fits(self) -> bool:
        return self.x.mostly_fits(X) and self.y.mostly_fits(Y)

    @property
    def is_certain(self) -> bool:
        return self.mostly_fits and (self.proximity.is_near or self.proximity.in_target)

    @property
    def rank(self) -> tuple[object, ...]:
        """The greater, the likelier. If a table has two labels, the easting of one is as near to
        the geometry with the northing of the other, so names and places must decide."""
        return (
            self.mostly_fits,
            self.is_certain,
            self.pairing,
            self.proximity.is_corner,
            -sum(map(str.__ne__, self.x.name, self.y.name)) if self.pairing else 0,
            _are_adjacent(self.x, self.y),
            self.has_decimals,
            self.x.filled == self.y.filled,
            -sum(self.positions),
        )


class Detector:
    """Judges the columns of one table.

    `geometries` are those of the sampled rows, and `area` is the box around all of the table's
    geometry. `convert` is given only if the source and the `target` system have numbers of the same
    size. `is_point_list` says that the table is expected to consist of coordinates.
    """

    def __init__(
        self,
        extent: Extent,
        geometries: Mapping[Hashable, Sequence[Geometry]],
        target: System,
        convert: Convert | None = None,
        area: Box | None = None,
        is_point_list: bool = False,
    ) -> None:
        self._extent, self._target, self._convert = extent, target, convert
        self._area, self._is_point_list = area, is_point_list
        self.geometries = Geometries(geometries, extent, convert)

    def candidates(self, columns: Sequence[NumberColumn]) -> list[Pair]:
        """All pairs that there is evidence for, the likeliest first. They may share columns."""
        eastings, northings = (
            sorted(
                (column for column in columns if column.sample[axis]),
                key=lambda column: (not column.mostly_fits(axis), column.position),
            )[:MAX_COLUMNS_PER_AXIS]
            for axis in (X, Y)
        )
        pairs = (
            self.examine(x, y)
            for x, y in itertools.product(eastings, northings)
            if x is not y and not x.sample[X].keys().isdisjoint(y.sample[Y])
        )
        return sorted(filter(self._has_evidence, pairs), key=lambda pair: pair.rank, reverse=True)

    def choose(self, candidates: Iterable[Pair]) -> list[Pair]:
        """Give each column to the first pair that has it."""
        chosen: list[Pair] = []
        taken: set[int] = set()
        for pair in candidates:
            if taken.isdisjoint(pair.positions):
                taken.update(pair.positions)
                chosen.append(pair)
        # A table often gives each point in both systems.
        return [
            replace(pair, in_target=True)
            if any(self._is_conversion_of(pair, other) for other in chosen if other is not pair)
            else pair
            for pair in chosen
        ]

    def examine(self, x: NumberColumn, y: NumberColumn) -> Pair:
        proximity = self.geometries.compare(x.sample[X], y.sample[Y])
        # Names are often kept when the values are converted, so the values have the last word.
        named_as_target = (
            self._convert is not None
            and not proximity.is_near
            and names.name_the_system([x.name, y.name], self._target)
        )
        has_decimals = bool((_common_rows(x, y) % 1).any(axis=0).all())
        in_target = proximity.in_target or named_as_target
        return Pair(x, y, names.pairing(x.name, y.name), has_decimals, proximity, in_target)

    def _has_evidence(self, pair: Pair) -> bool:
        if pair.proximity.hits or pair.proximity.in_target:
            return True
        signs = _are_adjacent(pair.x, pair.y), pair.has_decimals
        looks_measured = any(signs) if self._is_point_list else all(signs)
        return pair.mostly_fits and (
            pair.pairing is not Pairing.NONE
            or (looks_measured and not names.name_an_amount([pair.x.name, pair.y.name]))
            or self.lie_in_area(_common_rows(pair.x, pair.y))
        )

    def lie_in_area(self, points: Floats) -> bool:
        """Whether most of these points lie in or around the area that the table covers."""
        if self._area is None:
            return False
        low, high = np.reshape(self._area, (2, 2))
        margin = AROUND * self._extent.metre
        return is_majority(((low - margin <= points) & (points <= high + margin)).all(axis=1))

    def _is_conversion_of(self, pair: Pair, other: Pair) -> bool:
        both = _common_rows(pair.x, pair.y, other.x, other.y)
        if self._convert is None or not len(both):
            return False
        metres = np.linalg.norm(self._convert(both[:, 2:]) - both[:, :2], axis=1)
        return is_majority(metres <= SAME_POINT)


def _are_adjacent(x: NumberColumn, y: NumberColumn) -> bool:
    return abs(x.position - y.position) == 1


def _common_rows(*columns: NumberColumn) -> Floats:
    """The values of the rows that are in the samples of all these eastings and northings."""
    samples = [column.sample[at % 2] for at, column in enumerate(columns)]
    rows = list(set(samples[0]).intersection(*samples[1:]))
    return np.array([[sample[row] for row in rows] for sample in samples], float).T
