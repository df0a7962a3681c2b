"""Text formats in which each line has to be looked at to find its coordinates."""

from collections import defaultdict
from typing import ClassVar

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.columns.numbers import NumberFormat
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Refusal
from si_transform.files.job.options import Span
from si_transform.files.job.rounding import Shapes


class Unreadable(Refusal):
    """Raised for a line that is then copied unchanged, and listed in the report."""

    def __init__(self, text: str, hint: str | None = None, code: str = "unreadable_line") -> None:
        super().__init__(code, text, hint)


class LineFormat:
    """A format's reading of one file, from the first line to the last."""

    fixed_width: ClassVar[bool] = False

    def __init__(self, job: FileJob) -> None:
        self.job = job
        self.seen_points = False
        self.shape = 0  # the number of the line or ring that is being read, or 0 for points

    def begin(self, sample: str) -> None:
        """Look at the first block."""

    def read(self, line: str) -> tuple[str, list[list[Span]]]:
        """The line, edited if it is a header, and for each point where its coordinates are."""
        raise NotImplementedError

    def end(self) -> None:
        """Check that the file was complete."""

    def pass_over(self, line: str) -> tuple[str, list[list[Span]]]:
        """What `read` returns for a line in which it found no point."""
        if text.may_hold_coordinates(line, self.seen_points):
            cause = text.why_unreadable(line)
            raise Unreadable(cause.text, cause.hint, cause.code)
        self.job.other_lines += bool(line.strip(text.BLANKS + ",;\r\n"))
        return line, []


def rewrite(line_format: LineFormat) -> None:
    job = line_format.job
    job.is_list = True
    stream = text.Text(job.open_input(), job.open_output())
    first, mark = 1, None
    for block in stream.blocks():
        if first == 1:
            line_format.begin(block)
        lines = text.LINE.findall(block)
        rows: list[int] = []
        spans: list[list[Span]] = []
        shape_numbers: list[int] = []
        for row, line in enumerate(lines):
            try:
                lines[row], found = line_format.read(line)
            except Unreadable as cause:
                job.leave_line(text.quoted_line(first + row, line), cause.notice)
            except Error as error:
                raise Error(f"line {first + row}: {error}", error.hint) from None
            else:
                line_format.seen_points = line_format.seen_points or bool(found)
                rows += [row] * len(found)
                spans += found
                shape_numbers += [line_format.shape] * len(found)
        if rows:
            old = [
                [lines[row][start:stop] for row, (start, stop) in zip(rows, axis, strict=True)]
                for axis in zip(*spans, strict=True)
            ]
            mark = mark or text.usual_mark(old[0] + old[1], "")
            places = list(zip(rows, spans, strict=True))
            _replace(line_format, lines, first, places, old, mark, _shapes(shape_numbers))
        stream.write("".join(lines))
        first += len(lines)
        job.check_progress()
    if job.transformed or not (job.unread.count or job.outside.count):
        line_format.end()


def _shapes(numbers: list[int]) -> Shapes:
    """Neighbouring vertices with the same number are one shape."""
    shape = np.array(numbers)
    starts = np.flatnonzero((shape == 0) | (np.diff(shape, prepend=0) != 0))
    return Shapes(starts, starts)


def _replace(
    line_format: LineFormat,
    lines: list[str],
    first: int,
    places: list[tuple[int, list[Span]]],
    old: list[list[str]],
    mark: str,
    shapes: Shapes,
) -> None:
    """Convert the `old` numbers, which are listed by axis, at their `places` in the lines."""
    job = line_format.job
    old = [[token.strip() for token in tokens] for tokens in old]
    points, number_format = [text.to_numbers(tokens) for tokens in old], NumberFormat(mark)
    if grouped := np.isnan(points).any():  # thousands are set apart
        points = [np.array([number_format.read(token) for token in tokens]) for tokens in old]
    images, inside = job.move(
        points,
        lambda index: text.quoted_line(first + places[index][0], lines[places[index][0]]),
        shapes,
    )
    edits: dict[int, list[tuple[Span, str]]] = defaultdict(list)
    for axis, image in enumerate(images):
        new = text.to_tokens(image, job.decimals)
        new = (
            [*map(number_format.write, new, old[axis])]
            if grouped
            else text.with_marks(new, old[axis], mark)
        )
        for index in np.flatnonzero(inside).tolist():
            row, spans = places[index]
            edits[row].append((spans[axis], new[index]))
    for row, changes in edits.items():
        for span, token in sorted(changes, reverse=True):
            start, stop = span
            if line_format.fixed_width and len(token) > stop - start:
                raise Error(
                    f"line {first + row}: {token} does not fit in positions {start + 1}-{stop}"
                )
            lines[row] = _with_token(lines[row], span, token, line_format.fixed_width)


def _with_token(line: str, span: Span, token: str, fixed_width: bool) -> str:
    start, stop = span
    if fixed_width:
        token = _padded(token, line[start:stop])
    elif line[start - 2 : start] == "  ":  # padded, so its end stays in its column
        spare_blanks = start - len(line[:start].rstrip(" ")) - 1
        start -= min(max(len(token) - (stop - start), 0), spare_blanks)
        token = token.rjust(stop - start)
    return line[:start] + token + line[stop:]


def _padded(token: str, field: str) -> str:
    if field.startswith("0"):
        return token.zfill(len(field))
    return token.ljust(len(field)) if field[0] != " " == field[-1] else token.rjust(len(field))
