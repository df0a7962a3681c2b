"""A quicker way through delimited text, for blocks in which every line is an ordinary point.

It works on bytes with numpy, and gives exactly what `RecordSplitter.split` and `text` would.
Whatever is unusual, such as a header, a quote or a sign, makes `read` return None.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from si_transform.files.formats.text.table import SPACE, RecordSplitter, has_quotes
from si_transform.geodesy.mesh import Bools, Floats, Ints

Bytes = NDArray[np.uint8]

MAX_DECIMALS = 9
_MAX_DIGITS = 15  # as an integer, they fit a double exactly, and so does the power of ten
_ZERO, _POINT, _COMMA, _NEWLINE, _RETURN, _BLANK = b"0.,\n\r "
_POWERS = np.array([10**power for power in range(_MAX_DIGITS + 2)])


@dataclass(frozen=True)
class PlainBlock:
    """`starts`, `stops`, `marks` and `numbers` are indexed by line, then axis.
    `with_more_numbers` lists the lines with two more fields like coordinates, or a very long one.
    """

    data: Bytes
    line_ends: Ints
    starts: Ints
    stops: Ints
    marks: Bytes  # 0 where a number has no decimals
    numbers: Floats
    with_more_numbers: list[int]

    def line(self, row: int) -> str:
        start = self.line_ends[row - 1] + 1 if row else 0
        return _decoded(self.data[start : self.line_ends[row]])

    def has_room(self, decimals: int) -> bool:
        """Whether each number can grow to the left and still leave a blank. The longest that it
        can become is known, since no coordinate changes by as much as 1,000 m."""
        longest = _POWERS.searchsorted(self.numbers + 1000, "right") + bool(decimals) + decimals
        growth = longest - (self.stops - self.starts)
        return all(
            (self.data[self.starts[growth >= more] - more - 1] == _BLANK).all()
            for more in range(1, growth.max() + 1)
        )

    def rewritten(
        self, images: list[Floats], rows: Bools, decimals: int, usual: str, aligned: bool
    ) -> str:
        """With new numbers, which must be positive, in these rows. `aligned` keeps their ends."""
        order = np.argsort(self.starts[0])

        def in_file_order(each: NDArray[Any]) -> NDArray[Any]:
            return (each if rows.all() else each[rows]).take(order, axis=1).ravel()

        starts, stops = in_file_order(self.starts), in_file_order(self.stops)
        marks, values = in_file_order(self.marks), in_file_order(np.column_stack(images))
        marks = np.where(marks == 0, np.uint8(ord(usual)), marks)
        characters, lengths = _format(values, decimals, marks, (stops - starts) * aligned)
        if aligned:
            starts = stops - lengths
        between = np.append(starts, len(self.data)) - np.append(0, stops)
        kept, is_new = ~_alternating(between, stops - starts), _alternating(between, lengths)
        result = np.empty(len(is_new), np.uint8)
        result[is_new] = characters
        result[~is_new] = self.data[kept]
        return _decoded(result)


def _decoded(data: Bytes) -> str:
    return data.tobytes().decode(errors="surrogatepass")


def _alternating(gaps: Ints, lengths: Ints) -> Bools:
    """False for each gap and True for each length, in turn."""
    runs = np.empty(len(gaps) + len(lengths), np.intp)
    runs[0::2], runs[1::2] = gaps, lengths
    return np.repeat(np.arange(len(runs)) % 2 == 1, runs)


def read(block: str, table: RecordSplitter) -> PlainBlock | None:
    if not block.endswith("\n") or has_quotes(block) or "\xa0" in block:
        return None
    data = np.frombuffer(block.encode(errors="surrogatepass"), np.uint8)
    controls = np.flatnonzero(data < 32)
    kinds = data[controls]
    line_ends, returns = controls[kinds == _NEWLINE], controls[kinds == _RETURN]
    others = len(controls) - len(line_ends) - len(returns) - np.count_nonzero(kinds == ord("\t"))
    if others or (data[returns + 1] != _NEWLINE).any():
        return None

    if table.separator == SPACE:
        edges = np.flatnonzero(np.diff(data > 32, prepend=False))
        starts, stops = edges[0::2], edges[1::2]
    else:
        ends = np.flatnonzero((data == ord(table.separator)) | (data == _NEWLINE))
        starts, stops = np.append(0, ends[:-1] + 1), ends - (data[ends - 1] == _RETURN)
    after = starts.searchsorted(line_ends, "right")  # the first field of each next line
    wanted = np.append(0, after[:-1])[:, None] + table.columns
    if (wanted >= after[:, None]).any():
        return None
    with_more_numbers = _with_more_numbers(data, starts, stops, wanted, line_ends)
    starts, stops = starts[wanted], stops[wanted]
    parsed = _parse(data, starts, stops - starts)
    return parsed and PlainBlock(data, line_ends, starts, stops, *parsed, with_more_numbers)


def _with_more_numbers(
    data: Bytes, starts: Ints, stops: Ints, wanted: Ints, line_ends: Ints
) -> list[int]:
    """A coordinate is longer than a height such as 312.45, or has no mark in its fourth place."""
    lengths = stops - starts
    lengths[wanted] = 0
    (others,) = (lengths >= 5).nonzero()
    starts, lengths = starts[others], lengths[others]
    large = (lengths > 7) | (data[starts + 3] - np.uint8(_ZERO) < 10) | (data[starts + 3] == _BLANK)
    weights = 1 + (lengths[large] >= 11)
    counts = np.bincount(line_ends.searchsorted(starts[large]), weights)
    found: list[int] = np.flatnonzero(counts >= 2).tolist()
    return found


def _parse(data: Bytes, starts: Ints, lengths: Ints) -> tuple[Bytes, Floats] | None:
    """Digits, with at most one mark between them."""
    if not 0 < lengths.min() <= lengths.max() <= _MAX_DIGITS:
        return None
    short = lengths.astype(np.uint8)
    whole = np.zeros(starts.shape)
    marks, decimals = np.zeros((2, *starts.shape), np.uint8)
    for place in range(lengths.max()):
        character = data[place:].take(starts, mode="clip")
        within = place < short
        digit = character - np.uint8(_ZERO)
        is_digit = within & (digit < 10)
        if is_digit.all():
            whole = whole * 10 + digit
            continue
        whole = np.where(is_digit, whole * 10 + digit, whole)
        other = within & ~is_digit
        is_mark = (character == _POINT) | (character == _COMMA)
        if (other & ~(is_mark & (marks == 0) & (place + 1 < short))).any():
            return None
        marks += other * character
        decimals += other * (short - np.uint8(place + 1))
    return marks, whole / _POWERS[decimals]


def _format(values: Floats, decimals: int, marks: Bytes, least: Ints) -> tuple[Bytes, Ints]:
    """All the characters end to end, and how many each number has, padded to `least`."""
    whole = np.rint(values * 10.0**decimals).astype(np.int64)
    lengths = np.maximum(_POWERS.searchsorted(whole, "right"), decimals + 1) + bool(decimals)
    padded = np.maximum(lengths, least)
    width = padded.max(initial=0)
    table = np.empty((len(whole), width), np.uint8)
    for place in range(width):
        if decimals and place == decimals:
            table[:, -1 - place] = marks
        else:
            rest = whole // 10
            table[:, -1 - place] = whole - rest * 10 + _ZERO
            whole = rest
    if least.any():
        table[np.arange(width) < (width - lengths)[:, None]] = _BLANK
    return table[np.arange(width) >= (width - padded)[:, None]], padded
