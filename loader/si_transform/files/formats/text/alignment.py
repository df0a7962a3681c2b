"""Keeping columns that are padded with blanks in line, though their numbers change in length."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from si_transform.files.formats.columns.names import Columns
from si_transform.files.formats.text.table import SPACE, fields
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.options import Span

Anchor = Literal["right", "mark", "left"]
_ANCHORS: tuple[Anchor, ...] = "right", "mark", "left"
_LONGEST = len(repr(14.000000000000002))
_WHOLE = re.compile(r"[^.,]*")


def _offset(anchor: Anchor, token: str) -> int:
    """From a number's start to the place that stays."""
    whole = _WHOLE.match(token)
    return len(token) if anchor == "right" else whole.end() if whole and anchor == "mark" else 0


@dataclass(frozen=True)
class Alignment:
    """`anchors` says for each column which part of its numbers lines up, and `growth` by how
    much the column has to be widened in every line."""

    anchors: Mapping[int, Anchor]
    growth: Mapping[int, int]
    gap: int  # the fewest blanks beside a number

    @property
    def is_simple(self) -> bool:
        return set(self.anchors.values()) == {"right"} and not any(self.growth.values())

    def rewritten(self, record: str, spans: Sequence[Span], changes: Mapping[int, str]) -> str:
        pieces: list[str] = []
        done, length, shift = 0, 0, 0
        for column, (start, stop) in enumerate(spans):
            between, old = record[done:start], record[start:stop]
            new, anchor = changes.get(column, old), self.anchors.get(column, "left")
            growth = self.growth[column] if column in changes else 0
            place = start + shift + _offset(anchor, old) - _offset(anchor, new)
            place += 0 if anchor == "left" else growth
            if column in changes or done + shift != length:
                # The blanks go beside the number that left them, so a separator keeps its place.
                head, core, tail = re.fullmatch(r"( *)(.*?)( *)", between, re.DOTALL).groups()  # type: ignore[union-attr]
                head = " " * max(len(head) + done + shift - length, 0) if core else ""
                between = (
                    (head + core).ljust(place - length)
                    if column in changes or not core
                    else head + core + tail
                )
                between = between or " " * (self.gap * bool(column))
            pieces += between, new
            done, length, shift = stop, length + len(between) + len(new), shift + growth
        rest = record[done:]
        if rest.startswith(" "):
            rest = " " * (len(rest) - len(rest.lstrip(" ")) + done + shift - length) + rest.lstrip(
                " "
            )
        return "".join(pieces) + rest


def detect(
    job: FileJob, records: Sequence[str], separator: str, columns: Columns
) -> Alignment | None:
    """The alignment of these records, which are all points. None if they are not aligned."""
    joined = "".join(records)
    if columns.geometries or not records or "\t" in joined:
        return None
    rows = [(record, fields(record, separator)) for record in records]
    width = min(len(spans) for _, spans in rows)
    votes = Counter(anchor for at in range(min(width, 50)) for anchor in _anchors(rows, at))
    anchors, growth = {}, {}
    for pair in columns.pairs:
        for axis, column in enumerate(pair):
            found = [(record, *spans[column]) for record, spans in rows if column < len(spans)]
            if any(record[:start].endswith(tuple(text.QUOTES)) for record, start, _ in found):
                return None
            if not (possible := _anchors(rows, column)):
                return None
            # Numbers of one length fit any anchor, so the other columns decide.
            anchor = anchors[column] = max(possible, key=votes.__getitem__)
            blanks = [
                len(side) - len(side.lstrip(" "))
                for record, start, stop in found
                for side in [record[stop:] if anchor == "left" else record[:start][::-1]]
            ]
            lengths = [stop - start for _, start, stop in found]
            room = min(map(sum, zip(blanks, lengths, strict=True))) - (
                separator == SPACE and column > 0
            )
            digits = max(_offset("mark", record[start:stop]) for record, start, stop in found)
            growth[column] = max(_width(job, axis, digits) - room, 0)
    return Alignment(anchors, growth, int(separator == SPACE)) if _is_padded(job, rows) else None


def _anchors(rows: list[tuple[str, list[Span]]], column: int) -> list[Anchor]:
    found = [(record, *spans[column]) for record, spans in rows if column < len(spans)]
    return [
        anchor
        for anchor in _ANCHORS
        if len({start + _offset(anchor, line[start:stop]) for line, start, stop in found}) == 1
    ]


def _is_padded(job: FileJob, rows: list[tuple[str, list[Span]]]) -> bool:
    """The same one or two blanks in every line are a separator, even between equal numbers."""
    gaps = {
        tuple(
            record.count(" ", stop, start)
            for (_, stop), (start, _) in itertools.pairwise([(0, 0), *spans])
        )
        for record, spans in rows
    }
    columns = [set(column) for column in zip(*gaps, strict=False)]
    widest = 1 if job.format == "prn" else 2
    return any(columns[0]) or any(len(each) > 1 or max(each) > widest for each in columns)


def _width(job: FileJob, axis: int, digits: int) -> int:
    """The width of a column's new numbers, if its old ones have so many digits before the mark."""
    source, target = job.transformation.source, job.transformation.target
    if job.decimals is None:
        return _LONGEST
    if not job.transformation.planar and not (source.datum and source.form == target.form):
        digits = 7 if target.form == "XYZ" else 4 if axis == 2 else 2 if target.in_degrees else 7
    return digits + bool(job.decimals) + job.decimals
