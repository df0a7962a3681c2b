"""Reading points and geometries from the cells of a table, and converting many rows at once."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from si_transform.files.formats.columns import geometry
from si_transform.files.formats.columns.geometry import Geometry
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.job import crs, text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Notice
from si_transform.files.job.rounding import Shapes

Changes = dict[int, str]  # a row's new cells, by column


class Row:
    """What a row's cells hold in these columns. `fault` is why one of them cannot be read.

    With --heights, a point may lack its height, which is then NaN. ETRS89-SI needs all three.
    """

    __slots__ = ("cells", "changes", "fault", "geometries", "points")

    def __init__(
        self, job: FileJob, cells: Sequence[str], columns: Columns, number_format: NumberFormat
    ) -> None:
        self.cells = cells
        self.points: list[tuple[tuple[int, ...], list[float]]] = []
        self.geometries: list[tuple[int, Geometry]] = []
        self.fault: Notice | None = None
        self.changes: Changes = {}
        for pair in columns.pairs:
            own = self.at(pair)
            point = list(map(number_format.read, own))
            no_height = job.transformation.heights and not _has_digits("".join(own[2:]))
            if not any(map(math.isnan, point[:2] if no_height else point)):
                self.points.append((pair, point))
            elif _has_digits("".join(own[:2])):  # else it is empty, or says NULL
                self.fault = text.why_unreadable(" ; ".join(own))
        for column, cell in zip(columns.geometries, self.at(columns.geometries), strict=True):
            try:
                if shape := geometry.read(cell):
                    self.geometries.append((column, shape))
                elif _has_digits(cell):
                    raise ValueError("it is not WKT")
            except ValueError as error:
                self.fault = Notice("unreadable_line", f"the geometry is damaged: {error}")

    def at(self, columns: Sequence[int]) -> list[str]:
        return [self.cells[column] if column < len(self.cells) else "" for column in columns]

    @property
    def holds_any(self) -> bool:
        return bool(self.points or self.geometries)


def _has_digits(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def holds_places(
    job: FileJob, columns: Columns, sample: Sequence[Sequence[str]], number_format: NumberFormat
) -> bool:
    """Whether these columns hold geometry, or mostly points in Slovenia."""
    rows = [Row(job, cells, columns, number_format) for cells in sample]
    points = [point for row in rows for _, point in row.points if any(point[:2])]
    near = sum(map(job.transformation.is_near, points))
    return any(row.geometries for row in rows) or 2 * near > len(points)


class CellConverter:
    """Collects rows. `flush` fills in their `changes`."""

    def __init__(self, job: FileJob, number_format: NumberFormat) -> None:
        self._job, self._number_format = job, number_format
        self._rows: list[tuple[Row, Callable[[], str]]] = []
        self._srid = 0

    def add(self, row: Row, describe: Callable[[], str]) -> None:
        for _, shape in row.geometries:
            if shape.srid not in (0, self._srid):
                self.flush()  # the label may bring another false origin
                self._srid = shape.srid
                self._job.accept(crs.of_srid(shape.srid), f"SRID={shape.srid}")
        self._rows.append((row, describe))

    def flush(self) -> None:
        for axes in (2, 3):
            self._move_points(axes)
        self._move_geometries()
        self._rows.clear()

    def _move_points(self, axes: int) -> None:
        found = [
            (row, pair, point, describe)
            for row, describe in self._rows
            for pair, point in row.points
            if len(point) == axes
        ]
        if not found:
            return
        job, points = self._job, list(np.array([point for _, _, point, _ in found]).T.copy())
        changes = job.changes(points, *job.move(points, lambda index: found[index][3]()))
        tokens = zip(*(text.to_tokens(axis, job.decimals) for axis in changes), strict=True)
        for (row, pair, _, _), new in zip(found, tokens, strict=True):
            for column, token in zip(pair, new, strict=True):
                if token != "nan":
                    row.changes[column] = self._number_format.write(token, row.cells[column])

    def _move_geometries(self) -> None:
        job = self._job
        found = [(row, *each, describe) for row, describe in self._rows for each in row.geometries]
        if not found:
            return
        job.refuse_geocentric()
        ends = np.cumsum([len(shape.vertices) for _, _, shape, _ in found])
        vertices = np.concatenate([shape.vertices for _, _, shape, _ in found])

        def describe(index: int) -> str:
            place = found[ends.searchsorted(index, "right")][3]()
            return f"{place}  (its vertex {vertices[index, 0]} {vertices[index, 1]})"

        points = list(vertices.T[: job.transformation.axes].copy())
        shapes = Shapes.of(shape.part_lengths for _, _, shape, _ in found)
        changes = np.column_stack(job.changes(points, *job.move(points, describe, shapes)))
        srid = crs.epsg_code(job.transformation.target)
        for (row, column, shape, _), end in zip(found, ends.tolist(), strict=True):
            own = changes[end - len(shape.vertices) : end]
            if not (len(own) and np.isnan(own).all()):
                row.changes[column] = shape.rewritten(own, job.decimals, srid)
