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
_SAMPLE_RECORDS = 300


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
            if size > SAMPLE or with_numbers == _SAMPLE_RECORDS or len(self.records) == 20_000:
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
        """Point numbers, or coordinates in the target system, may stand in the usual columns."""
        own = set(columns.all[:2])
        column_search, found = self._searched(job)
        merit = max(
            (each for pair, each in column_search.evidence.items() if set(pair) == own),
            default=None,
        )
        rivals = (pair[:2] for pair in found.pairs if own & set(pair[:2]))
        if found and any(set(pair) == own for pair in column_search.converted):
            cause = f"are in {job.transformation.target} already"
        elif merit is not None and any(column_search.evidence[pair] > merit for pair in rivals):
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
        if not (job.options.columns or job.options.wkt):
            first = 0 if job.format in ("xyz", "asc") else 1
            return Columns((tuple(range(first, first + job.transformation.axes)),))
        headers = (table.cells(record.lstrip("#"), self.separator) for record in self.records[:200])
        return next(filter(None, (Columns.named(job, header) for header in headers)), None)


def samples_of(job: FileJob, block: str) -> list[ListSample]:
    if job.options.separator:
        return [ListSample(block, job.options.separator)]
    return [ListSample(block, mark) for mark in SEPARATORS if mark in (";", SPACE) or mark in block]


def choose(job: FileJob, samples: list[ListSample]) -> tuple[ListLayout, ListSample]:
    """The separator under which the most lines are points, if only one reading remains."""
    choices = [
        (each.layout(job, columns), each) for each in samples if (columns := each.wanted(job))
    ]
    if not choices:
        raise Refusal(
            "no_such_columns",
            f"no line at the top has the columns {', '.join(names.in_options(job))}",
            "Give their names as in the header, or their numbers.",
        )
    readings = [[layout.read(cells) for cells in sample.rows] for layout, sample in choices]
    places = [
        [layout.places(row) for row in rows]
        for (layout, _), rows in zip(choices, readings, strict=True)
    ]
    # The semicolon after an SRID is no separator, so the longest geometries win.
    scores = [
        (sum(map(len, found)), sum(row.holds_any for row in rows), _geometry_length(rows))
        for found, rows in zip(places, readings, strict=True)
    ]
    if not max(scores)[0] and not (job.options.columns or job.options.wkt):
        searched = [(each.coordinate_columns(job), each) for each in samples]
        lists = [(each.layout(job, found), each) for found, each in searched if found.geometries]
        if lists:
            layout, sample = max(
                lists, key=lambda each: _geometry_length(map(each[0].read, each[1].rows))
            )
            if not layout.columns.pairs:
                return layout, sample
    if not max(scores)[1]:
        return max(choices, key=lambda choice: _evidence(choice[1]))
    best = scores.index(max(scores))
    layout, sample = choices[best]
    for (other, _), own, score in zip(choices, places, scores, strict=True):
        if score == scores[best] and [*filter(None, own)] != [*filter(None, places[best])]:
            marks = [
                {SPACE: "space", "\t": "tab"}.get(e.separator, e.separator) for e in (layout, other)
            ]
            raise Refusal(
                "separator_unclear",
                f"the columns may be separated by {SEPARATORS[layout.separator]} or by "
                f"{SEPARATORS[other.separator]}, which gives other coordinates",
                "Choose with --separator.",
                *(Remedy("separator", {"separator": mark}) for mark in marks),
            )
    _check_decimal_commas(layout, sample)
    if not (job.options.columns or job.options.wkt):
        sample.check_default(job, layout.columns)
    return layout, sample


def _geometry_length(rows: Iterable[Row]) -> int:
    return sum(len(row.cells[column]) for row in rows for column, _ in row.geometries)


def _check_decimal_commas(layout: ListLayout, sample: ListSample) -> None:
    """In 515200,12345,151910,31234, five decimals pass for a northing."""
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


def _evidence(sample: ListSample) -> int:
    """With no line to go by, the separator that sets most numbers apart words the best error."""
    found = itertools.chain(*sample.rows[-50:])
    return sum(1 for cell in found if re.fullmatch(r"[-+0-9.,' ]+", cell))


def what_would_work(job: FileJob, samples: list[ListSample], code: str) -> Remedy | None:
    """Options under which the sample has points in Slovenia, tried on it."""
    best, most = None, (0, 0)
    for sample in samples:
        if columns := sample.coordinate_columns(job):
            layout = sample.layout(job, columns)
            rows = list(map(layout.read, sample.rows))
            count = sum(len(layout.places(row)) for row in rows), _geometry_length(rows)
            geocentric = "XYZ" in (job.transformation.source.form, job.transformation.target.form)
            if (
                count[0]
                and count > most
                and not (geocentric and any(len(pair) < 3 for pair in columns.pairs))
            ):
                best, most = columns.remedy(code), count
    return best
