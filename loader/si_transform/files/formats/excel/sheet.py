"""Finding and moving the coordinates of one worksheet."""

import math
import re
from collections.abc import Sequence
from typing import IO

from si_transform.detection.names import are_axes, axis_of, sound_like
from si_transform.files.formats.columns import heights, names
from si_transform.files.formats.columns.cells import CellConverter, Row, holds_places
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.formats.columns.search import ColumnSearch
from si_transform.files.formats.excel.sheet_xml import (
    Cell,
    SheetReader,
    SheetRow,
    column_of,
    letters_of,
)
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Notice, Remedy

_SAMPLE_ROWS, _TITLE_ROWS = 300, 200
_FORMULA = Notice(
    "formula",
    "a coordinate is a formula",
    "If it refers to cells that were transformed, it follows them. If not, paste it as a value.",
)


class Sheet:
    """One worksheet, and the columns of it that are converted. `matched` are the --columns and
    --wkt options that name columns of this sheet."""

    def __init__(self, job: FileJob, name: str, reader: SheetReader) -> None:
        self._job, self._name = job, name
        above, rows = _sample(reader)
        self._sample = [row.texts() for row in rows]
        written = [cell.text for row in rows for cell in row.cells.values() if not cell.is_number]
        self._number_format = NumberFormat.of(
            [cell for cell in written if not math.isnan(NumberFormat().read(cell))]
        )
        titles = [row.texts() for row in above]
        self.matched: set[tuple[str, ...]] = set()
        self.by_place = False  # whether numbers or letters chose its columns
        self._header = names.best_header(titles)
        self._first = above[titles.index(self._header)].number + 1 if self._header else 1
        given = job.options.columns or job.options.wkt
        self.columns = self._named(titles) if given else self._inferred(rows)
        self._column_search = ColumnSearch(job, self.columns.all, self._number_format)
        self._formulas: set[int] = set()  # the columns that have some
        self._seen_points = False
        self._axes = [at for at, title in enumerate(self._header) if axis_of(title)]
        names.check_header(job, self.columns, self._header)
        heights.check_choice(job, self.columns, self._header)

    def _named(self, titles: list[list[str]]) -> Columns:
        """The columns that the options give by name, letter or number. Sheets differ, so letters
        and numbers count only if those columns of this sheet hold coordinates."""
        job, columns = self._job, Columns()
        for option, is_geometry in names.options(job):
            wanted = option[: job.transformation.axes]
            numbers, letters = (
                names.are_numbers(wanted),
                all(re.fullmatch("[A-Z]{1,3}", each) for each in wanted),
            )
            places = [names.find(wanted, row) for row in ([[]] if numbers else titles)]
            for found in filter(
                None, [*places, tuple(map(column_of, wanted)) if letters else None]
            ):
                one = Columns(geometries=found) if is_geometry else Columns((found,))
                if not (numbers or letters) or holds_places(
                    job, one, self._sample, self._number_format
                ):
                    columns += one
                    self.matched.add(option)
                    self.by_place = self.by_place or numbers or found not in places
                    break
        return columns.checked()

    def _inferred(self, rows: list[SheetRow]) -> Columns:
        """Without options, take the first pair of coordinates, or else the geometry.

        Sums of money can be as large as coordinates. So a pair is taken only if the header names
        its axes, or there is no header, or it stands in columns B and C and has decimals.
        """
        job, header = self._job, self._header
        column_search = ColumnSearch(job, (), self._number_format)
        for cells in self._sample:
            column_search.add(cells)
        found = column_search.found(header)
        if not found.pairs:
            return found

        def rank(pair: tuple[int, ...]) -> tuple[bool, bool]:
            formulas = any(row.cells[pair[0]].has_formula for row in rows if pair[0] in row.cells)
            return formulas, sound_like(names.titles(pair[:2], header), job.transformation.target)

        for pair in sorted(found.pairs, key=rank):
            titles, one = names.titles(pair[:2], header), Columns((pair,))
            named, usual = are_axes(*titles), pair[:2] == (1, 2)
            points = (
                p
                for cells in self._sample
                for _, p in Row(job, cells, one, self._number_format).points
            )
            if (
                named
                or names.are_numbers(titles)
                or (usual and any(point[0] % 1 for point in points))
            ):
                if not usual:
                    east, north = map(letters_of, pair[:2])
                    job.warn(
                        f"sheet {self._name}: by their values, column {east} was taken for the "
                        f"easting and {north} for the northing",
                        "columns_inferred",
                        sheet=self._name,
                        columns=[east, north],
                    )
                return one
        return Columns()

    def rewrite(self, reader: SheetReader, sink: IO[bytes]) -> None:
        converter = CellConverter(self._job, self._number_format)
        for batch in reader.batches():
            taken = [(each, row) for each in batch if (row := self._read_row(each, converter))]
            converter.flush()
            changes: list[tuple[Cell, str]] = []
            for each, row in taken:
                for column, new in row.changes.items():
                    cell = each.cells[column]
                    changes.append((cell, new.replace(",", ".") if cell.is_number else new))
            reader.write(sink, changes)

    def _read_row(self, found: SheetRow, converter: CellConverter) -> Row | None:
        """Hands a row to the converter, or lists it as unreadable, or counts it as a title."""
        job, cells = self._job, found.texts()
        self._formulas.update(column for column, cell in found.cells.items() if cell.has_formula)
        own = [found.cells[column] for column in self.columns.all if column in found.cells]
        # Only text can have thousands separators.
        number_format = NumberFormat() if all(c.is_number for c in own) else self._number_format
        row = Row(job, cells, self.columns, number_format)
        self._column_search.add(cells, row.points[0][1] if row.points else ())

        def place() -> str:
            return f"sheet {self._name}, row {found.number}: {'; '.join(filter(None, cells)):.160}"

        if cause := _FORMULA if self._is_calculated(found, own, row) else self._fault(row):
            job.leave_line(place(), cause)
        elif row.holds_any and (self._seen_points or not _numbers_the_columns(row)):
            self._seen_points = True
            converter.add(row, place)
            return row
        else:
            job.other_lines += bool(self.columns and cells)
        return None

    def _is_calculated(self, found: SheetRow, own: list[Cell], row: Row) -> bool:
        """Whether a coordinate is a formula. One that gives a word, or is in a title, is none."""
        if not self.columns:
            # A program that calculates nothing saves its formulas without their results.
            return sum(at in found.cells and not found.cells[at].text for at in self._axes) > 1
        below_header = found.number >= self._first
        return any(
            cell.has_formula and (row.holds_any or (below_header and not cell.text[:1].isalpha()))
            for cell in own
        )

    def _fault(self, row: Row) -> Notice | None:
        if row.holds_any:
            return row.fault or self._likely_misreading(row)
        if row.fault and text.may_hold_coordinates(";".join(row.cells), self._seen_points):
            return row.fault
        return None

    def _likely_misreading(self, row: Row) -> Notice | None:
        """The model reaches far beyond Slovenia, so a misread point can fall inside it."""
        job, transformation = self._job, self._job.transformation
        for pair, point in row.points:
            if not transformation.is_near(point):
                if cause := self._number_format.thousands_ambiguity(transformation, row.at(pair)):
                    return cause
                if not job.options.columns and transformation.covers_point(point):
                    hint = "If it is right, name the columns with --columns."
                    return Notice("unreadable_line", "the point lies far from Slovenia", hint)
        return None

    def report(self) -> tuple[Columns, list[str]]:
        """Lists what is left. Returns the columns that options could add, and all their titles."""
        if self._job.transformation.heights and (
            others := heights.not_converted(self.columns, self._header)
        ):
            heights.warn_of_columns(self._job, others)
        found = self._column_search.report(self._header, f"sheet {self._name}: ")
        pairs = tuple(pair for pair in found.pairs if self._formulas.isdisjoint(pair))
        return Columns(pairs, found.geometries), names.titles(found.all, self._header)

    def remedy(self, more: Columns) -> Remedy:
        """The options that convert `more` too. They name the columns where they can, since the
        same column numbers may hold other data on another sheet."""
        return (self.columns + more).remedy("more_columns", self._header)

    def __str__(self) -> str:
        return f"{', '.join(names.titles(self.columns.all, self._header))} of sheet {self._name}"


def _numbers_the_columns(row: Row) -> bool:
    """Forms have a row of 1, 2, 3 under the header."""
    return not row.geometries and all(
        0 < value < 100 and value % 1 == 0 and abs(point[0] - point[1]) == 1
        for _, point in row.points
        for value in point
    )


def _sample(reader: SheetReader) -> tuple[list[SheetRow], list[SheetRow]]:
    """The titles, and the first rows that may hold coordinates."""
    above: list[SheetRow] = []
    rows: list[SheetRow] = []
    for batch in reader.batches():
        for row in batch:
            texts: Sequence[str] = [cell.text[:100] for cell in row.cells.values()]
            if text.may_hold_coordinates(";".join(texts), False):
                rows.append(row)
            elif not rows and len(above) < _TITLE_ROWS:
                above.append(row)
        if len(rows) >= _SAMPLE_ROWS:
            break
        reader.write(None, [])
    return above, rows[:_SAMPLE_ROWS]
