"""How to read a list: its separator, the columns of its coordinates, and its kind of numbers."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from si_transform.files.formats.columns.cells import Row
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.formats.text.table import SEPARATORS, SPACE
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Notice, Remedy

_HIGHEST_GROUND = 3000  # metres: Triglav has 2,864
_COLUMNS_TRIED = 100  # of a record, to explain why it cannot be read
_OTHER_COLUMNS = Notice("other_columns", "the coordinates seem to be in other columns")
_AXES_SWAPPED = Notice("axes_swapped", "the axes look swapped (surveyors call the northing x)")
COMMAS_TWICE = Notice(
    "commas_twice",
    "commas separate both the columns and the decimals",
    "Save it with semicolons or decimal points. "
    "If the commas only separate columns, give --separator ,",
    [Remedy("separator", {"separator": ","})],
)
_SEXAGESIMAL = Notice(
    "unreadable_line",
    "the angles seem to be in degrees, minutes and seconds",
    "Save them as decimal degrees.",
)


Axis = TypeVar("Axis")


def swapped(axes: Sequence[Axis]) -> list[Axis]:
    """With the easting and the northing exchanged. A height stays third."""
    return [axes[1], axes[0], *axes[2:]]


def _sexagesimal(numbers: Sequence[float]) -> Iterator[list[float]]:
    """Each run of numbers that can be two angles, with minutes and perhaps seconds."""
    for size in (3, 2):
        for at in range(len(numbers) - 2 * size + 1):
            angles = numbers[at : at + size], numbers[at + size : at + 2 * size]
            if all(
                all(0 <= part < 60 for part in angle) and all(n.is_integer() for n in angle[:-1])
                for angle in angles
            ):
                yield [sum(part / 60**n for n, part in enumerate(angle)) for angle in angles]


@dataclass(frozen=True)
class ListLayout:
    """One way to read a list. `either_order` is for the lists of the program SiTrik, in which
    any line may have the northing first."""

    job: FileJob
    separator: str
    columns: Columns
    number_format: NumberFormat
    either_order: bool = False

    def __str__(self) -> str:
        numbers = ", ".join(str(column + 1) for column in self.columns.all)
        kind = "numbers" if self.columns.pairs else "geometry"
        return f"{kind} in columns {numbers}, separated by {SEPARATORS[self.separator]}"

    def read(self, cells: Sequence[str]) -> Row:
        row = Row(self.job, cells, self.columns, self.number_format)
        if self.either_order and row.points:
            near, (pair, point) = self.job.transformation.is_near, row.points[0]
            # In "1 52000 462000 101000", the first number may be an area.
            next_pair = [point[1], self.number_format.read(row.at([3])[0])]
            if near(swapped(point)) and not near(next_pair):
                row.points = [(tuple(swapped(pair)), swapped(point))]
        return row

    def places(self, row: Row) -> list[tuple[float, ...]]:
        """A row's points that are in Slovenia, and the first vertex of each geometry there."""
        transformation = self.job.transformation
        points = [tuple(point[:2]) for _, point in row.points]
        points += [tuple(p[:2]) for _, shape in row.geometries for p in shape.vertices[:1].tolist()]
        return [point for point in points if transformation.is_near(point)]

    def misplaced(self, cells: Sequence[str]) -> Notice | None:
        """The cause, if a record has a point in Slovenia, but not where we look for it."""
        if not self.columns.pairs:
            return None
        if self._has_split_decimals(cells):
            return COMMAS_TWICE
        if self.job.options.columns:
            return None
        return _SEXAGESIMAL if self._has_minutes(cells) else self._in_other_columns(cells)

    def _has_split_decimals(self, cells: Sequence[str]) -> bool:
        """515200,61,151910,31 may be two numbers, and so may 515200,61,151910."""
        if self.separator != "," or self.job.options.separator:
            return False
        at = min(self.columns.pairs[0])
        readings = (
            (cells[at : at + 2], cells[at + 2 : end])
            for end in (at + 4, at + 3)
            if end <= len(cells)
        )
        return any(
            self.job.transformation.is_near([text.to_number(".".join(half)) for half in halves])
            for halves in readings
        )

    def _in_other_columns(self, cells: Sequence[str]) -> Notice | None:
        """Try each two neighbouring columns, in both orders."""
        transformation, own = self.job.transformation, self.columns.pairs[0]
        numbers = [self.number_format.read(cell) for cell in cells[:_COLUMNS_TRIED]]
        for first, pair in enumerate(itertools.pairwise(numbers)):
            if transformation.is_near(pair):
                if (first, first + 1) != own[:2]:
                    return _OTHER_COLUMNS
                lacks_third = len(own) == 3 and math.isnan([*numbers, math.nan][own[2]])
                if lacks_third and transformation.heights:
                    return Notice("unreadable_line", "the height is not a number")
                if lacks_third:
                    option = Columns((own[:2],)).remedy("other_columns")
                    hint = f"To assume a height of 0, give {option}."
                    return Notice("no_height", "the third coordinate is missing", hint, [option])
            if transformation.is_near(pair[::-1]):
                return _AXES_SWAPPED if first == own[0] else _OTHER_COLUMNS
        return None

    def _has_minutes(self, cells: Sequence[str]) -> bool:
        transformation = self.job.transformation
        if self.job.options.columns or not transformation.source.in_degrees:
            return False
        found = _sexagesimal([self.number_format.read(cell) for cell in cells[:_COLUMNS_TRIED]])
        return any(transformation.is_near(point[::way]) for point in found for way in (1, -1))

    def likely_misreading(self, row: Row) -> Notice | None:
        """Why a row's numbers are probably not its coordinates. The model reaches far beyond
        Slovenia, so a misread point can fall inside it and would be converted."""
        job, transformation = self.job, self.job.transformation
        for pair, point in row.points:
            if transformation.is_near(point):
                # "15 46 10.2 46 03 00.5" begins with a place in Slovenia, 60 km from the right one.
                if point[0] % 1 == 0 and self._has_minutes(row.cells):
                    return _SEXAGESIMAL
                continue
            if found := self.number_format.thousands_ambiguity(
                transformation, row.at(pair)
            ) or self.misplaced(row.cells):
                return found
            # With its northing missing, or split as in 151 910.31.
            low = transformation.planar and 0 <= point[1] < _HIGHEST_GROUND
            if low and not job.options.columns and transformation.covers_point(point):
                option = self.columns.remedy("confirm")
                hint = f"If it is a northing, give {option}."
                return Notice(
                    "northing_like_height", "the northing looks like a height", hint, [option]
                )
            cut = self.separator in (SPACE, ",") and re.search(
                r"\b\d{3} \d{3}[.,]\d", line := self.separator.join(row.cells)
            )
            if cut and not transformation.covers_point(point):  # in pieces, at its blanks
                return text.why_unreadable(line)
        return None
