"""Coordinates that no option can convert, because they do not fill two columns in one form.

They may have a label or a unit, a false origin, or thousands separators; their order may vary from
row to row; or the northing may stand below the easting. They are reported, and stay as they are.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from si_transform.detection.extent import slovenia
from si_transform.detection.names import are_axes, axis_of, name_an_amount
from si_transform.detection.pairs import Detector
from si_transform.detection.thresholds import AROUND, MAJORITY
from si_transform.files.formats.columns import names
from si_transform.files.job import text
from si_transform.files.job.job import FileJob

IRREGULAR_PAIR = "pair of columns with coordinates in some rows or another form"
_STACKED = "column with an easting and a northing above each other"
# A coordinate with a few other characters, as in Y=462100.50 or 462100.5 m.
_LABELLED = re.compile(r"[^\d]{0,8}?(\d{5,7}(?:[.,]\d+)?)[^\d]{0,8}")


class IrregularCoordinates:
    """Counts, for each column and the next, the rows in which the two are a position in Slovenia.
    `used` are the columns that are being converted."""

    def __init__(self, job: FileJob, used: set[int]) -> None:
        self._job, self._used = job, used
        self._extent = slovenia(job.transformation.source)
        self._numbers: Counter[int] = Counter()
        self._positions: Counter[int] = Counter()  # in any order, and with any false origin
        self._in_thousands: Counter[int] = Counter()  # if 462.100 is read as 462,100
        self._around_own_point: set[int] = set()
        self._previous_row: list[float] = []
        self._stacked: dict[int, list[float]] = {}  # a point from two rows of one column

    def add(self, cells: Sequence[str], numbers: list[float], own_point: Sequence[float]) -> None:
        values = [
            text.to_number(found[1])
            if math.isnan(value) and (found := _LABELLED.fullmatch(cell))
            else value
            for cell, value in zip(cells, numbers, strict=False)
        ]
        for column, pair in enumerate(itertools.pairwise(values)):
            if all(abs(value) > 0 for value in pair) and not {column, column + 1} <= self._used:
                self._add_pair(column, pair, cells[column : column + 2], own_point)
        for column, pair in enumerate(zip(self._previous_row, values, strict=False)):
            point = sorted(pair, reverse=True)
            if self._job.transformation.is_near(point) and column not in self._used:
                self._stacked[column] = point
        self._previous_row = values

    def _add_pair(
        self, column: int, pair: Sequence[float], cells: Sequence[str], own_point: Sequence[float]
    ) -> None:
        self._numbers[column] += 1
        if self.is_position(pair):
            self._positions[column] += 1
            distances = (math.dist(own_point[:2], each) for each in (pair, pair[::-1]))
            if own_point and min(distances) < AROUND * self._extent.metre:
                self._around_own_point.add(column)
        elif max(pair) < 1000 and all(cell[-4:-3] in (".", ",") for cell in cells):
            self._in_thousands[column] += self.is_position([1000 * value for value in pair])

    def is_position(self, pair: Sequence[float]) -> bool:
        return self._extent.fits_point(*pair) or self._extent.fits_point(*pair[::-1])

    def found(
        self, header: Sequence[str], paired: set[int], detector: Detector
    ) -> list[tuple[str, tuple[int, ...]]]:
        """The kind and the columns of each find. `paired` columns are accounted for already."""
        known = paired | self._used
        found: list[tuple[str, tuple[int, ...]]] = [
            (IRREGULAR_PAIR, (column, column + 1))
            for column in sorted(self._numbers)
            if known.isdisjoint((column, column + 1)) and self._has_evidence(column, header)
        ]
        known = known.union(*(columns for _, columns in found))
        return found + [
            (_STACKED, (column,))
            for column, point in sorted(self._stacked.items())
            if column not in known and detector.lie_in_area(np.array([point]))
        ]

    def rivals(self, header: Sequence[str], paired: set[int]) -> Iterator[list[str]]:
        """The titles of a converted column and the next one, where these two are a position as
        well, and neither an option nor a name shows that the right two were converted."""
        for column in sorted(self._used) if not self._job.options.columns else ():
            is_free = column + 1 not in paired | self._used
            is_named = column and axis_of(names.titles([column - 1], header)[0])
            if is_free and not is_named and self._is_usually_a_position(column, header):
                yield names.titles((column, column + 1), header)

    def _has_evidence(self, column: int, header: Sequence[str]) -> bool:
        in_some_rows = self._positions[column] + self._in_thousands[column] > 0
        return (
            self._is_usually_a_position(column, header)
            or (in_some_rows and are_axes(*names.titles((column, column + 1), header)))
            or column in self._around_own_point
        )

    def _is_usually_a_position(self, column: int, header: Sequence[str]) -> bool:
        usually = self._positions[column] > MAJORITY * self._numbers[column] > 0
        return usually and not name_an_amount(names.titles((column, column + 1), header))
