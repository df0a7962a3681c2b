"""Choosing the layout of a list from its first records."""

import itertools
import math
import re
from collections.abc import Iterable

from si_transform.files.formats.columns import names
from si_transform.files.formats.columns.cells import Row
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.formats.columns.search import ColumnSearch
from si_transform.files.formats.text import table
from si_transform.files.formats.text.layout import COMMAS_TWICE, ListLayout
from si_transform.files.formats.text.table import SEPARATORS, SPACE
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Refusal, Remedy

SAMPLE = 2**16  # characters
_SAMPLE_RECORDS = 300  # with large numbers
_MOST_RECORDS = 20_000  # of any kind, which is more than any preamble has
_HEADER_WITHIN = 200  # records from the top


class ListSample:
    """The first records of a list, as one separator cuts them."""

    def __init__(self, block: str, separator: str) -> None:
        self.separator, self.records = separator, []
        size = with_numbers = 0
        for record in table.records(block, separator):
            self.records.append(record)
            # A long preamble must not fill it.
            if text.may_hold_coordinates(record[:2000], False):
                size, with_numbers = size + len(record), with_numbers + 1
            if (
                size > SAMPLE
                or with_numbers == _SAMPLE_RECORDS
                or len(self.records) == _MOST_RECORDS
            ):
                break
        self.rows = [table.cells(record, separator) for record in self.records]

    def header(self, layout: ListLayout) -> list[str]:
        above = itertools.takewhile(lambda cells: not layout.read(cells).holds_any, self.rows)
        return names.best_header(list(above))

    def coordinate_columns(self, job: FileJob) -> Columns:
        """All the columns that look like coordinates."""
        column_search, found = self._searched(job)
        return found or Columns(geometries=tuple(sorted(column_search.in_target)))

    def _searched(self, job: FileJob) -> tuple[ColumnSearch, Columns]:
        column_search = ColumnSearch(job, (), NumberFormat.of(list(itertools.chain(*self.rows))))
        for cells in self.rows:
            column_search.add(cells)
        above = itertools.takewhile(
            lambda cells: not text.may_hold_coordinates(";".join(cells), False), self.rows
        )
        return column_search, column_search.found(names.best_header(list(above)))

    def check_default(self, job: FileJob, columns: Columns) -> None:
        """Raise if the default columns hold the target system, or only look like a point while an
        overlapping pair has better signs of being one, as with a point number of six digits."""
        own = set(columns.all[:2])
        column_search, found = self._searched(job)
        own_evidence = max(
            (each for pair, each in column_search.evidence.items() if set(pair) == own),
            default=None,
        )
        rivals = (pair[:2] for pair in found.pairs if own & set(pair[:2]))
        if found and any(set(pair) == own for pair in column_search.converted):
            cause = f"are in {job.transformation.target} already"
        elif own_evidence is not None and any(
            column_search.evidence[pair] > own_evidence for pair in rivals
        ):
            cause = "only look like a point"
        else:
            return
        numbers = " and ".join(str(column + 1) for column in sorted(own))
        raise Refusal(
            "other_columns", f"the coordinates seem to be in other columns: {numbers} {cause}"
        )

    def layout(self, job: FileJob, columns: Columns) -> ListLayout:
        own = [
            cells[at]
            for cells in self.rows
            for pair in columns.pairs
            for at in pair
            if at < len(cells)
        ]
        context = (
            ""
            if self.separator == ","
            else " ".join(filter(text.NUMBER.fullmatch, itertools.chain(*self.rows)))
        )
        options, transformation = job.options, job.transformation
        either_order = (
            self.separator in (SPACE, "\t")
            and columns == Columns(((1, 2, 3) if transformation.heights else (1, 2),))
            and not (options.columns or transformation.source.in_degrees)
        )
        numbers = [cell for cell in own if not math.isnan(NumberFormat().read(cell))]
        return ListLayout(
            job, self.separator, columns, NumberFormat.of(numbers, context), either_order
        )

    def wanted(self, job: FileJob) -> Columns | None:
        """The columns that the options name, or the default ones. None if no header has them."""
        if not (job.options.columns or job.options.wkt):
            first = 0 if job.format in ("xyz", "asc") else 1
            return Columns((tuple(range(first, first + job.transformation.axes)),))
        headers = (
            table.cells(record.lstrip("#"), self.separator)
            for record in self.records[:_HEADER_WITHIN]
        )
        return next(filter(None, (Columns.named(job, header) for header in headers)), None)


def samples_of(job: FileJob, block: str) -> list[ListSample]:
    if job.options.separator:
        return [ListSample(block, job.options.separator)]
    return [ListSample(block, mark) for mark in SEPARATORS if mark in (";", SPACE) or mark in block]


class _Reading:
    """What one separator makes of the first records. The reading with the best `score` wins."""

    def __init__(self, layout: ListLayout, sample: ListSample) -> None:
        self.layout, self.sample = layout, sample
        rows = [layout.read(cells) for cells in sample.rows]
        self.places = [found for row in rows if (found := layout.places(row))]
        self.rows_read = sum(row.holds_any for row in rows)
        # The semicolon after an SRID is no separator, so the longest geometries win.
        self.geometry_length = _geometry_length(rows)
        self.points = sum(map(len, self.places))
        self.score = self.points, self.rows_read, self.geometry_length


def choose(job: FileJob, samples: list[ListSample]) -> tuple[ListLayout, ListSample]:
    """Take the separator under which the most lines are points in Slovenia. Raises if another
    one does as well with other coordinates, or if the default columns seem to be the wrong ones."""
    readings = [
        _Reading(each.layout(job, columns), each)
        for each in samples
        if (columns := each.wanted(job))
    ]
    if not readings:
        raise Refusal(
            "no_such_columns",
            f"no line at the top has the columns {', '.join(names.in_options(job))}",
            "Give their names as in the header, or their numbers.",
        )
    best = max(readings, key=lambda reading: reading.score)
    by_default = not (job.options.columns or job.options.wkt)
    if by_default and not best.points and (found := _geometry_alone(job, samples)):
        best = found
    elif not best.rows_read:
        best = max(readings, key=lambda reading: _numeric_cells(reading.sample))
    else:
        _check_unambiguous(best, readings)
        _check_decimal_commas(best.layout, best.sample)
        if by_default:
            best.sample.check_default(job, best.layout.columns)
    return best.layout, best.sample


def _geometry_alone(job: FileJob, samples: list[ListSample]) -> _Reading | None:
    """A list that has geometry and no pair of coordinates needs no option."""
    readings = [
        _Reading(each.layout(job, columns), each)
        for each in samples
        if (columns := each.coordinate_columns(job)).geometries
    ]
    best = max(readings, key=lambda reading: reading.geometry_length, default=None)
    return best if best and not best.layout.columns.pairs else None


def _check_unambiguous(best: _Reading, readings: list[_Reading]) -> None:
    for other in readings:
        if other.score == best.score and other.places != best.places:
            marks = best.layout.separator, other.layout.separator
            words = [{SPACE: "space", "\t": "tab"}.get(mark, mark) for mark in marks]
            raise Refusal(
                "separator_unclear",
                f"the columns may be separated by {SEPARATORS[marks[0]]} or by "
                f"{SEPARATORS[marks[1]]}, which gives other coordinates",
                "Choose with --separator.",
                *(Remedy("separator", {"separator": word}) for word in words),
            )


def _geometry_length(rows: Iterable[Row]) -> int:
    return sum(len(row.cells[column]) for row in rows for column, _ in row.geometries)


def _check_decimal_commas(layout: ListLayout, sample: ListSample) -> None:
    """Raise if every line can also be read with decimal commas. In 515200,12345,151910,31234,
    the five decimals of the easting would pass for a northing."""
    options = layout.job.options
    if layout.separator != "," or options.separator or options.columns or options.wkt:
        return
    at, near, first = min(layout.columns.all), layout.job.transformation.is_near, None
    for number, line in enumerate(sample.records, 1):
        found = [*line.strip().split(",")[at : at + 4], "", "", "", ""][:4]
        split = [text.to_number(".".join(half)) for half in (found[:2], found[2:])]
        if near([text.to_number(cell.strip(text.BLANKS + text.QUOTES)) for cell in found[:2]]):
            if not (near(split) and found[3]):
                return  # this line can be read in one way only
            first = first or text.quoted_line(number, line)
    if first:
        cause = COMMAS_TWICE
        raise Refusal(cause.code, f"{cause.text}: {first}", cause.hint, *cause.remedies, line=first)


def _numeric_cells(sample: ListSample) -> int:
    """If no line can be read, the separator that sets most numbers apart gives the best error."""
    found = itertools.chain(*sample.rows[-50:])
    return sum(1 for cell in found if re.fullmatch(r"[-+0-9.,' ]+", cell))


def what_would_work(job: FileJob, samples: list[ListSample], code: str) -> Remedy | None:
    """The options under which the first records have the most points in Slovenia, if any do."""
    geocentric = "XYZ" in (job.transformation.source.form, job.transformation.target.form)
    readings = [
        _Reading(sample.layout(job, columns), sample)
        for sample in samples
        if (columns := sample.coordinate_columns(job))
        and not (geocentric and any(len(pair) < 3 for pair in columns.pairs))
    ]
    best = max(readings, key=lambda each: (each.points, each.geometry_length), default=None)
    return best.layout.columns.remedy(code) if best and best.points else None
