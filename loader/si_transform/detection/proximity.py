"""Whether numbers lie closer to the geometry of their own rows than chance would put them."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from si_transform.detection.extent import Extent, X, Y
from si_transform.detection.thresholds import (
    AROUND,
    MAJORITY,
    MAX_CHANCE,
    MIN_ROWS,
    NEAR,
    SAME_POINT,
)
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.systems import D48_GK, D96_TM, System

Box = tuple[float, float, float, float]  # the least x and y, then the greatest
Values = Mapping[Hashable, float]  # by row
# Takes points, one to a row of the array, from the source system to the target system.
Convert = Callable[[Floats], Floats]


class Geometry(NamedTuple):
    """The bounding box of a geometry in the source system, and the name that messages give it."""

    box: Box
    name: str = ""


@dataclass(frozen=True)
class Proximity:
    """The result of comparing numbers with the geometry of their rows."""

    rows: int = 0  # that have both the numbers and a geometry
    hits: int = 0  # that lie near or around their geometry; 0 if chance would explain them
    geometry: str = ""  # the name of a geometry that was hit
    is_near: bool = False  # whether most rows are hits within the closer distance
    is_corner: bool = False  # whether every row is a corner of its geometry's box, or its point
    converted: int = 0  # rows that lie where their geometry will be in the target system
    in_target: bool = False  # whether that is true of the columns as a whole


def is_majority(marks: Sequence[bool] | np.ndarray) -> bool:
    return len(marks) > 0 and bool(np.mean(marks) > MAJORITY)


class Geometries:
    """The geometries that belong to each row of a sample. `convert` is given only if the two
    systems have numbers of the same size, so that a column could be in either."""

    def __init__(
        self,
        by_row: Mapping[Hashable, Sequence[Geometry]],
        extent: Extent,
        convert: Convert | None = None,
    ) -> None:
        self._extent = extent
        self._rows = [row for row, geometries in by_row.items() if geometries]
        every = [geometry for row in self._rows for geometry in by_row[row]]
        self._names = [geometry.name for geometry in every]
        # The arrays of boxes have one line for each geometry, in the order of the rows.
        self._row_of = np.array([at for at, row in enumerate(self._rows) for _ in by_row[row]], int)
        self._boxes = np.array([geometry.box for geometry in every], float).reshape(-1, 4)
        self._target_boxes = None
        if convert and every:
            corners = self._boxes.reshape(-1, 2)
            self._target_boxes = convert(corners).reshape(-1, 4)

    def compare(self, xs: Values | None, ys: Values | None) -> Proximity:
        """One of the two may be missing. A single coordinate is near a geometry too easily, so it
        counts only if it is the geometry's own."""
        axes = [axis for axis, values in enumerate((xs, ys)) if values is not None]
        columns = [[(v or {}).get(row, math.nan) for row in self._rows] for v in (xs, ys)]
        points = np.array(columns, float).T[self._row_of]
        known = ~np.isnan(points[:, axes]).any(axis=1)
        if not known.any():
            return Proximity()
        rows = self._row_of[known]
        comparison = _Comparison(self._extent, axes, rows, points[known], self._boxes[known])
        converted = 0
        if self._target_boxes is not None:
            converted, in_target = comparison.converted_rows(self._target_boxes[known])
            if in_target:
                return Proximity(comparison.rows, converted=converted, in_target=True)
        for metres in (NEAR, AROUND) if len(axes) == 2 else (SAME_POINT,):
            if hits := comparison.hits_beyond_chance(metres):
                first = np.flatnonzero(known)[np.argmax(comparison.distances <= metres)]
                is_near = metres <= NEAR and hits > MAJORITY * (comparison.rows - converted)
                name, is_corner = self._names[first], comparison.is_corner()
                return Proximity(comparison.rows, hits, name, is_near, is_corner, converted)
        return Proximity(comparison.rows)


class _Comparison:
    """Points with the boxes of their rows. A row with several boxes has a line for each."""

    def __init__(
        self, extent: Extent, axes: list[int], row_of: np.ndarray, points: Floats, boxes: Floats
    ) -> None:
        self._extent, self._axes, self._points, self._boxes = extent, axes, points, boxes
        self._first_lines = np.flatnonzero(np.diff(row_of, prepend=-1))
        self.rows = len(self._first_lines)
        self.distances = self._metres_to(boxes[:, :2], boxes[:, 2:])

    def _metres_to(self, low: Floats, high: Floats) -> Floats:
        gaps = np.maximum(np.maximum(low - self._points, self._points - high), 0)
        metres: Floats = np.linalg.norm(gaps[:, self._axes], axis=1) / self._extent.metre
        return np.nan_to_num(metres, nan=math.inf, posinf=math.inf)

    def _least_per_row(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self._first_lines)

    def converted_rows(self, target_boxes: Floats) -> tuple[int, bool]:
        """The number of rows that are clearly closer to the converted geometry, and whether the
        columns are in the target system. Inside a large polygon, a row favours neither system."""
        before = self._least_per_row(self.distances)
        after = self._least_per_row(self._metres_to(target_boxes[:, :2], target_boxes[:, 2:]))
        converted = int((after < before / 2).sum())
        unconverted = ((before < after / 2) & np.isfinite(after)).any()
        tolerance = NEAR if self.rows >= MIN_ROWS else SAME_POINT
        return converted, converted > 0 and not unconverted and is_majority(after <= tolerance)

    def hits_beyond_chance(self, metres: float) -> int:
        """The number of rows within this distance of their geometry. It is 0 if points spread
        evenly over the country could have done as well, as they do with very large polygons."""
        shares = np.ones(len(self._boxes))
        for axis in self._axes:
            low, high = self._extent.limits(axis)
            size = self._boxes[:, axis + 2] - self._boxes[:, axis] + 2 * metres * self._extent.metre
            shares *= np.minimum(1, size / (high - low))
        chances = self._least_per_row(np.where(self.distances <= metres, shares, math.inf))
        # Rows with the same numbers are one piece of evidence.
        points = map(tuple, self._points[self._first_lines][:, self._axes].tolist())
        by_point: dict[tuple[float, ...], float] = {}
        for point, chance in zip(points, chances.tolist(), strict=True):
            by_point[point] = min(chance, by_point.get(point, math.inf))
        logarithms = [math.log(chance) for chance in by_point.values() if chance <= 1]
        ways_to_choose = math.log(math.comb(len(by_point), len(logarithms)))
        is_evidence = ways_to_choose + sum(logarithms) < math.log(MAX_CHANCE)
        return int((chances <= 1).sum()) if is_evidence else 0

    def is_corner(self) -> bool:
        corners = self._boxes[:, [X, Y]], self._boxes[:, [X + 2, Y + 2]]
        metres = np.minimum(*(self._metres_to(corner, corner) for corner in corners))
        return bool((self._least_per_row(metres) <= SAME_POINT).all())


def approximate_conversion(source: System, target: System) -> Convert | None:
    """Between D48/GK and D96/TM, for callers that have no model at hand. It is a linear fit to the
    tie points of model 4.0 in Slovenia, good to 1.5 m, which tells the systems apart."""
    if {source, target} != {D48_GK, D96_TM}:
        return None
    direction = 1 if source == D48_GK else -1
    centre, shift = np.array([500_000, 100_000]), np.array([-370.61, 485.38])
    gradient = np.array([[10.63, -24.90], [23.47, 7.45]]) / 1e6
    return lambda points: points + direction * (shift + (points - centre) @ gradient)
