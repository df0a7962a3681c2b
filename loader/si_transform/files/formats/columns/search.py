"""Searching a table in a file for the columns that hold coordinates of the source system, so that
each is either converted or reported."""

import math
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from si_transform.detection.extent import slovenia
from si_transform.detection.pairs import Detector, NumberColumn
from si_transform.detection.proximity import Geometry
from si_transform.detection.text import first_point
from si_transform.files.formats.columns import geometry, names
from si_transform.files.formats.columns.irregular import IRREGULAR_PAIR, IrregularCoordinates
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Notice, Remedy
from si_transform.geodesy.mesh import Floats

_MAX_COLUMNS = 2000  # more than PostgreSQL or a shapefile can hold
_LONGEST_NUMBER = 30
_SHORTEST_POINT = len("400000 4000")
_SEARCHED_CHARACTERS = 1000  # of a cell that is not a geometry
_PLAIN = NumberFormat()


class ColumnSearch:
    """Give it the rows with `add`. Then `found` tells which columns hold coordinates, apart from
    the `used` ones, which are being converted."""

    def __init__(
        self, job: FileJob, used: Collection[int] = (), number_format: NumberFormat = _PLAIN
    ) -> None:
        self._job, self._used, self._number_format = job, set(used), number_format
        self._extent = job.transformation.slovenia
        self._any_origin = slovenia(job.transformation.source)
        self._rows = 0
        self._numbers: dict[int, NumberColumn] = {}
        self._own_points: dict[Hashable, list[Geometry]] = {}
        self._geometries: set[int] = set()
        self._irregular = IrregularCoordinates(job, self._used)
        self._partial: list[tuple[int, int]] = []  # pairs that fit Slovenia in a minority of rows
        self._paired: set[int] = set()
        # For each possible pair, whether it is named as axes and whether it has decimals.
        self.evidence: dict[tuple[int, ...], tuple[bool, bool]] = {}
        self.converted: list[tuple[int, int]] = []  # pairs that are in the target system
        self.in_text: set[int] = set()  # with both coordinates in a cell that cannot be converted
        self.in_target: set[int] = set()  # geometry with the target's SRID

    def add(self, cells: Sequence[str], own_point: Sequence[float] = ()) -> None:
        """`own_point` is the row's point that is being converted."""
        self._rows += 1
        values = [
            self._number_format.read(cell) if 0 < len(cell) <= _LONGEST_NUMBER else math.nan
            for cell in cells[:_MAX_COLUMNS]
        ]
        self._irregular.add(cells, values, own_point)
        for column, (cell, value) in enumerate(zip(cells, values, strict=False)):
            if not cell or column in self._used or column in self._geometries:
                continue
            if math.isnan(value):
                self._add_text(column, cell)
                continue
            if column not in self._numbers:
                self._numbers[column] = NumberColumn(column)
            if self._numbers[column].add(self._rows, value, self._extent) and own_point:
                x, y = own_point[:2]
                self._own_points[self._rows] = [Geometry((x, y, x, y))]

    def _add_text(self, column: int, cell: str) -> None:
        if len(cell) < _SHORTEST_POINT:
            return
        try:
            shape = geometry.read(cell)
        except ValueError:
            shape = None
        transformation = self._job.transformation
        source, target = transformation.source, transformation.target
        if not shape:
            searched = cell[:_SEARCHED_CHARACTERS]
            if column not in self.in_text and first_point(searched, self._any_origin):
                self.in_text.add(column)
        elif shape.srid == target.srid not in source.srids:
            self.in_target.add(column)
        elif shape.srid in source.srids or transformation.near(list(shape.vertices.T)).any():
            self._geometries.add(column)
        elif any(map(self._irregular.is_position, shape.vertices[:1, :2].tolist())):
            self.in_text.add(column)

    def found(self, header: Sequence[str], attributes: bool = False) -> Columns:
        """With `attributes`, the table belongs to a vector file and is not a list of points."""
        columns = list(self._numbers.values())
        for column in columns:
            (column.name,) = names.titles([column.position], header)
        detector = self._detector(is_point_list=not attributes)
        candidates = detector.candidates(columns)
        self.evidence = {
            pair.positions: (bool(pair.pairing), pair.has_decimals)
            for pair in candidates
            if pair.mostly_fits
        }
        chosen = detector.choose(candidates)
        left = [pair for pair in chosen if not pair.in_target]
        self._paired = {column for pair in chosen for column in pair.positions}
        self._partial = [pair.positions for pair in left if not pair.mostly_fits]
        self.converted = [pair.positions for pair in chosen if pair.in_target]
        pairs = [self._with_height(pair.positions) for pair in left if pair.mostly_fits]
        return Columns(tuple(sorted(pairs, key=min)), tuple(sorted(self._geometries)))

    def _detector(self, is_point_list: bool) -> Detector:
        transformation, area = self._job.transformation, None
        if len(points := self._job.moved_sample.rows[:, :2]):
            (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
            area = west, south, east, north

        def convert(points: Floats) -> Floats:
            return np.column_stack(transformation.apply(list(points.T), None))

        return Detector(
            self._extent,
            self._own_points,
            transformation.target,
            convert if transformation.planar else None,
            area,
            is_point_list,
        )

    def _with_height(self, pair: tuple[int, int]) -> tuple[int, ...]:
        """A height is the number that follows the pair, unless that is a coordinate itself."""
        third = self._numbers.get(max(pair) + 1)
        if self._job.transformation.axes == 3 and third and third.filled and not any(third.fitting):
            self._paired.add(third.position)
            return (*pair, third.position)
        return pair

    def report(self, header: Sequence[str], where: str = "") -> Columns:
        """Note in the job what stays unconverted, and return the columns that options can name."""
        job, found = self._job, self.found(header)
        left = [("pair of columns", pair[:2]) for pair in found.pairs]
        left += [("column of geometry", (column,)) for column in found.geometries]
        left += [("column with coordinates in its text", (c,)) for c in sorted(self.in_text)]
        left += [(IRREGULAR_PAIR, pair) for pair in self._partial]
        left += self._irregular.found(header, self._paired, self._detector(is_point_list=True))
        for kind, columns in left:
            job.left[f"{kind} ({where}{', '.join(names.titles(columns, header))})"] += 1
        for titles in self._irregular.rivals(header, self._paired):
            job.warn(
                f"{where}columns {' and '.join(titles)} are a place in Slovenia too: "
                "check that the right ones were transformed"
            )
        return found


def columns_left(job: FileJob, titles: list[str], remedy: Remedy | None) -> Notice:
    return Notice(
        "columns_left",
        f"more columns look like {job.transformation.source}: {', '.join(titles)}",
        remedy.to_convert_more if remedy else None,
        [remedy] if remedy else [],
        {"columns": titles},
    )
