"""Lists: a record to a line, with points and geometries in given columns.

A block of ordinary points takes the fast path. In any other, one regular expression finds the
ordinary points, and only the remaining records are taken apart field by field.
"""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.columns import heights, names
from si_transform.files.formats.columns.cells import CellConverter, Row
from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.columns.search import ColumnSearch, columns_left
from si_transform.files.formats.text import alignment, fast_path, quotes, table
from si_transform.files.formats.text.detection import (
    SAMPLE,
    ListSample,
    choose,
    samples_of,
    what_would_work,
)
from si_transform.files.formats.text.layout import ListLayout, swapped
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform, Notice, Refusal
from si_transform.files.job.options import Span
from si_transform.geodesy.mesh import Bools, Floats

_SEARCHED_RECORDS = 60  # records of a block that may hold more coordinates, and as many others
_SMALLEST_NORTHING = 10_000  # Slovenia begins at about 30,000
# The refusals that other --columns may put right.
_WRONG_COLUMNS = (
    "axes_swapped",
    "other_columns",
    "unreadable_line",
    "no_coordinates",
    "none_inside",
    "no_such_columns",
    "northing_like_height",
)
# A number of the size of a coordinate, and a record with two of them or with hexadecimal WKB.
_LARGE = r"\d{5,}+|\d\d[.,' ’\xa0\u202f]\d{3}"
_MORE_COORDINATES = re.compile(
    rf"(?:{_LARGE})(?:.*?(?:{_LARGE})|(?<=[\dA-Fa-f]{{5}})[\dA-Fa-f]{{12}})|\d{{17}}", re.DOTALL
)


def convert(job: FileJob) -> None:
    job.is_list = True
    stream = text.Text(job.open_input(), job.open_output())
    blocks, first = stream.blocks(), ""
    while len(first) < SAMPLE and (block := next(blocks, "")):
        first += block
    if re.match(r"\s*ncols\s", first, re.IGNORECASE):
        raise NothingToTransform(
            "an ESRI ASCII grid, not a list of points", "Name its file.", code="not_understood"
        )
    samples = samples_of(job, first)
    try:
        rewriter = _Rewriter(*choose(job, samples))
        for block in rewriter.rewrite(itertools.chain([first], blocks)):
            stream.write(block)
            job.check_progress()
        if not (job.transformed or job.outside.count or job.unread.count):
            raise NothingToTransform(f"no line has {rewriter.layout}")
        if not job.transformed:
            job.check()
    except Refusal as refusal:
        code = refusal.notice.code
        if code in _WRONG_COLUMNS and not job.transformed:
            kind = "swap_axes" if code == "axes_swapped" else "other_columns"
            if remedy := what_would_work(job, samples, kind):
                refusal.advise(remedy)
        raise
    rewriter.report()


class _Rewriter:
    """Rewrites a list one block of lines at a time."""

    def __init__(self, layout: ListLayout, sample: ListSample) -> None:
        self.job, self.layout = layout.job, layout
        job, columns = layout.job, layout.columns
        self._header = sample.header(layout)
        rows = [layout.read(cells) for cells in sample.rows]
        if any(map(layout.places, rows)):
            heights.check_choice(job, columns, self._header)
        points = [record for record, row in zip(sample.records, rows, strict=True) if row.points]
        self._alignment = alignment.detect(job, points, layout.separator, columns)
        self._one_pair = len(columns.pairs) == 1 and not columns.geometries
        self._splitter = table.RecordSplitter(
            layout.separator, columns.pairs[0] if self._one_pair else (0,)
        )
        self._converter = CellConverter(job, layout.number_format)
        self._column_search = ColumnSearch(job, columns.all, layout.number_format)
        self._search_columns([0], len(sample.records), sample.records.__getitem__)
        self._line = 1  # of the next record
        self._seen_points = False
        self._northing_first: Counter[bool] = Counter()  # lines by whether the northing came first
        if self._one_pair:
            job.swap = Columns((tuple(swapped(columns.pairs[0])),)).remedy("swap_axes")

    def report(self) -> None:
        job, columns, northing_first = self.job, self.layout.columns, self._northing_first[True]
        names.check_header(job, columns, self._header)
        if job.transformation.heights and (others := heights.not_converted(columns, self._header)):
            heights.warn_of_columns(job, others)
        if northing_first:
            job.warn(
                "the order of the coordinates was inferred from their size, and kept: "
                f"the northing comes first in {northing_first} of "
                f"{self._northing_first.total()} lines",
                "order_inferred",
                count=northing_first,
            )
        if found := self._column_search.report(self._header):
            used = Columns((tuple(swapped(columns.pairs[0])),)) if northing_first else columns
            # No option reads a list whose lines differ in their order.
            remedy = (
                None
                if northing_first and self._northing_first[False]
                else (used + found).remedy("more_columns")
            )
            job.advice.append(columns_left(job, names.titles(found.all, self._header), remedy))

    def rewrite(self, blocks: Iterator[str]) -> Iterator[str]:
        rest, stride = "", self._splitter.stride
        for block in quotes.within_limit(blocks, self.layout.separator):
            block, rest = rest + block, ""
            if (quick := self._rewrite_plain(block)) is not None:
                yield quick
                continue
            # The last records wait for the next block, in case a quoted field goes on there.
            parts, held = self._splitter.split(block), 0
            while parts and held < quotes.MAX_QUOTED and '"' in block:
                held += sum(map(len, filter(None, parts[-stride:])))
                del parts[-stride:]
            block, rest = block[: len(block) - held], block[len(block) - held :]
            yield self._rewrite_records(block, parts)
        yield self._rewrite_records(rest, self._splitter.split(rest))

    def _rewrite_plain(self, block: str) -> str | None:
        """The fast path. Returns None for a block that it cannot take."""
        job, first, mark = self.job, self._line, self.layout.number_format.mark
        decimals = fast_path.MAX_DECIMALS + 1 if job.decimals is None else job.decimals
        if (
            not (self._one_pair and job.transformation.planar)
            or job.transformation.heights
            or decimals > fast_path.MAX_DECIMALS
            or self._splitter.separator == mark
            or (self._alignment and not self._alignment.is_simple)
        ):
            return None
        found = fast_path.read(block, self._splitter)
        points = list(found.numbers.T.copy()) if found else []
        if not found or not job.transformation.near(points).all():
            return None
        if self._alignment and not found.has_room(decimals):
            return None
        images, inside = job.move(
            points, lambda row: text.quoted_line(first + row, found.line(row))
        )
        self._search_columns(found.with_more_numbers, len(inside), found.line)
        self._line, self._seen_points = first + len(inside), True
        self._northing_first[False] += len(inside)
        return found.rewritten(images, inside, decimals, mark, aligned=bool(self._alignment))

    def _search_columns(
        self, with_more_numbers: Sequence[int], count: int, record: Callable[[int], str]
    ) -> None:
        """Show the column search some records with more large numbers, and others to compare."""
        if not (with_more_numbers and count):
            return
        rows = {
            *with_more_numbers[:: len(with_more_numbers) // _SEARCHED_RECORDS + 1],
            *range(0, count, count // _SEARCHED_RECORDS + 1),
        }
        for at in sorted(rows):
            row = self.layout.read(table.cells(record(at), self.layout.separator))
            if not row.fault and (row.holds_any or not any(row.at(self.layout.columns.all))):
                self._column_search.add(row.cells, row.points[0][1] if row.points else ())

    def _rewrite_records(self, block: str, parts: list[str]) -> str:
        stride, original = self._splitter.stride, parts.copy()

        def record(row: int) -> str:
            return "".join(filter(None, original[row * stride : (row + 1) * stride]))

        lines = self._line_numbers(block, parts)
        self._search_columns(self._with_more_numbers(parts), len(lines), record)
        ordinary = np.zeros(len(lines), bool)
        if self._one_pair and not self._alignment:
            ordinary = self._move_ordinary(
                parts, lambda row: text.quoted_line(lines[row], record(row))
            )
        first_point = int(ordinary.argmax()) if ordinary.any() else len(lines)

        taken = []
        for at in np.flatnonzero(~ordinary).tolist():
            self._seen_points = self._seen_points or at > first_point
            spans = table.fields(line := record(at), self.layout.separator)
            if row := self._read_record(lines[at], line, spans):
                taken.append((at, line, spans, row))
        self._seen_points = self._seen_points or first_point < len(lines)
        self._converter.flush()
        for at, line, spans, row in taken:
            parts[at * stride : (at + 1) * stride] = [self._edited(line, spans, row)] + [""] * (
                stride - 1
            )
        return "".join(filter(None, parts))

    def _with_more_numbers(self, parts: list[str]) -> Sequence[int]:
        """The records that may hold more coordinates than those that are being converted."""
        stride, slots = self._splitter.stride, self._splitter.slots if self._one_pair else ()
        pieces = [parts[at::stride] for at in range(1, stride) if at not in slots]
        if not any(re.search(_LARGE, "\0".join(filter(None, each))) for each in pieces):
            return []
        rests = ("\0".join(filter(None, each)) for each in zip(*pieces, strict=True))
        return [row for row, rest in enumerate(rests) if _MORE_COORDINATES.search(rest)]

    def _move_ordinary(self, parts: list[str], describe: Callable[[int], str]) -> Bools:
        """Convert the records whose coordinates are plain numbers and a place in Slovenia, since
        those need no closer look. Returns which they are."""
        job, stride = self.job, self._splitter.stride
        old = [parts[slot::stride] for slot in self._splitter.slots]
        if None in old[0]:
            old = [[token or "nan" for token in tokens] for tokens in old]
        points = [text.to_numbers(tokens) for tokens in old]
        ordinary, northing_first = self._find_ordinary(parts, points)
        rows = np.flatnonzero(ordinary)
        points, northing_first = [axis[rows] for axis in points], northing_first[rows]
        if northing_first.any():
            points = list(np.where(northing_first, swapped(points), points))
        changes = job.changes(points, *job.move(points, lambda index: describe(rows[index])))
        if northing_first.any():
            changes = list(np.where(northing_first, swapped(changes), changes))
        self._northing_first.update(
            {True: int(northing_first.sum()), False: len(rows) - int(northing_first.sum())}
        )
        for values, slot, tokens in zip(changes, self._splitter.slots, old, strict=True):
            changed = ~np.isnan(values)
            self._replace(parts, slot, rows[changed].tolist(), values[changed], tokens)
        return ordinary

    def _find_ordinary(self, parts: list[str], points: list[Floats]) -> tuple[Bools, Bools]:
        """Which records are ordinary, and which of those have the northing first."""
        transformation, stride = self.job.transformation, self._splitter.stride
        grouped = self.layout.number_format.group
        ordinary, northing_first = transformation.near(points), np.zeros(len(points[0]), bool)
        if transformation.source.in_degrees:
            ordinary &= points[0] != np.floor(points[0])  # minutes may follow whole degrees
        if self.layout.either_order and not grouped:
            # A further large number could be the easting, which takes a closer look.
            rests = "".join(filter(None, parts[stride - 2 :: stride]))
            if not re.search(r"\d{6}", rests):
                northing_first = transformation.near(swapped(points))
        ordinary |= northing_first
        if len(points) == 3:
            ordinary &= ~np.isnan(points[2]) & (not grouped)  # a height of 1.200 may be 1200
            ordinary &= ~(northing_first & transformation.near(points[1:]))
        return ordinary, northing_first

    def _replace(
        self, parts: list[str], slot: int, rows: list[int], values: Floats, old: list[str]
    ) -> None:
        """Write one axis of these records. `old` is its text in all records."""
        stride, mark = self._splitter.stride, self.layout.number_format.mark
        all_rows = len(rows) == len(old)
        before = old if all_rows else [old[row] for row in rows]
        new = text.with_marks(text.to_tokens(values, self.job.decimals), before, mark)
        if self._splitter.separator == mark:
            leads = (parts[row * stride + slot - 1] for row in rows)
            new = list(map(_quoted_if_needed, leads, new))
        if all_rows:
            parts[slot::stride] = new
        else:
            for row, token in zip(rows, new, strict=True):
                parts[row * stride + slot] = token

    def _read_record(self, number: int, record: str, spans: list[Span]) -> Row | None:
        """Hands a record to the converter, or lists it as unreadable, or counts it as a title."""
        job, layout = self.job, self.layout
        row = layout.read([record[start:stop] for start, stop in spans])
        if not row.holds_any:
            if text.may_hold_coordinates(record, self._seen_points) and not self._is_empty(row):
                reason = layout.misplaced(row.cells) or row.fault or text.why_unreadable(record)
                self._leave(number, record, reason)
            elif record.strip(text.BLANKS + ',;"\r\n'):
                job.other_lines += 1
            return None
        cause = self._cut_short(record, row) or row.fault or layout.likely_misreading(row)
        self._seen_points = True
        if cause:
            self._leave(number, record, cause)
            return None
        self._northing_first[layout.either_order and row.points[0][0][:2] == (2, 1)] += 1
        self._converter.add(row, lambda: text.quoted_line(number, record))
        return row

    def _cut_short(self, record: str, row: Row) -> Notice | None:
        """A last line without a line end, whose northing is too small, has lost its last digits."""
        transformation = self.job.transformation
        if record[-1] in "\r\n" or not (self._seen_points and transformation.planar and row.points):
            return None
        pair, point = row.points[-1]
        if not 0 < point[1] < _SMALLEST_NORTHING:
            return None
        ambiguity = self.layout.number_format.thousands_ambiguity(transformation, row.at(pair))
        return ambiguity or Notice("cut_short", "the file seems to be cut short in this line")

    def _is_empty(self, row: Row) -> bool:
        """Whether the columns are there but blank, with no coordinates after them either."""
        columns = self.layout.columns
        own = [*(at for pair in columns.pairs for at in pair[:2]), *columns.geometries]
        if len(row.cells) <= max(columns.all) or any(row.at(own)):
            return False
        return not text.may_hold_coordinates(";".join(row.cells[min(own) :]), False)

    def _leave(self, number: int, record: str, cause: Notice) -> None:
        cause = dataclasses.replace(cause, hint=cause.hint or f"Expected {self.layout}.")
        self.job.leave_line(text.quoted_line(number, record), cause)

    def _edited(self, record: str, spans: list[Span], row: Row) -> str:
        if self._alignment:
            return self._alignment.rewritten(record, spans, row.changes)
        for column, new in sorted(row.changes.items(), reverse=True):
            start, stop = spans[column]
            if self.layout.separator == "," and column not in self.layout.columns.geometries:
                new = _quoted_if_needed(record[:start], new)
            record = record[:start] + new + record[stop:]
        return record

    def _line_numbers(self, block: str, parts: list[str]) -> range | list[int]:
        """The line on which each record begins."""
        first, stride = self._line, self._splitter.stride
        count = len(parts) // stride
        if '"' not in block or len(text.LINE.findall(block)) == count:
            self._line += count
            return range(first, self._line)
        numbers = []
        for start in range(0, len(parts), stride):
            numbers.append(self._line)
            record = "".join(filter(None, parts[start : start + stride]))
            if len(lines := text.LINE.findall(record)) > 1:
                self._check_quote(lines, self._is_point(record))
            self._line += len(lines)
        return numbers

    def _is_point(self, record: str) -> bool:
        return bool(
            self.layout.places(self.layout.read(table.cells(record, self.layout.separator)))
        )

    def _check_quote(self, lines: list[str], is_point: bool) -> None:
        """A stray quote must not hide the points up to the next one."""
        points = [number for number, line in enumerate(lines) if self._is_point(line)]
        if len(points) > is_point:
            raise Error(
                f"line {self._line}: a quote opens here and takes in line "
                f"{self._line + points[-1]}, which looks like a point",
                "Close the quote, or remove it.",
            )


def _quoted_if_needed(lead: str, number: str) -> str:
    """Between commas, Excel quotes 1,5 but not 1, which may now have decimals."""
    opened = lead.rstrip(" ").endswith(tuple(text.QUOTES))
    return number if opened or "," not in number else f'"{number}"'
