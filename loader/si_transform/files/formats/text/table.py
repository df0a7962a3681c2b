"""Cutting delimited text into records and fields, and at the coordinates."""

import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from si_transform.files.formats.columns import geometry
from si_transform.files.job import text
from si_transform.files.job.options import Span

SPACE = " "  # as a separator: any run of spaces and tabs
SEPARATORS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", SPACE: "blanks"}

_END = r"(?:\r\n?|\n|\Z)"
_QUOTE = f"[{text.QUOTES}]"
_NOT_BARE = re.compile(rf"[{text.QUOTES}{text.BLANKS}\r\n]")
# WKT is one field even without quotes, whatever separators it holds.
_BRACKETS = functools.reduce(
    lambda inner, _: rf"\((?:[-+0-9.,A-Za-z ]++{inner and '|'}{inner})*+\)", range(7), ""
)
_WKT = rf"{geometry.OPENING}(?:{_BRACKETS}|EMPTY)"


def has_quotes(block: str) -> bool:
    """Whether a field may hold separators."""
    return any(quote in block for quote in text.QUOTES) or "(" in block or "EMPTY" in block


def _syntax(separator: str, quotes: bool) -> tuple[str, str, str, str]:
    """Patterns: the padding of a field, a field, a separator, and the test for a field's end."""
    if separator == SPACE:
        ends = r"(?![^ \t\xa0\x1a\r\n])"
        quoted = rf'(?:"[^"\r\n]*+"|{_WKT}){ends}|' if quotes else ""
        return "", rf"(?>{quoted}[^ \t\xa0\r\n]++)", r"[ \t\xa0]++", ends
    mark = re.escape(separator)
    pad = r"[ \xa0]*+" if separator == "\t" else r"[ \t\xa0]*+"
    ends = rf"(?![^{mark}\x1a\r\n])"
    inner = rf'"(?>(?:[^"]++|"")*)"|{_QUOTE}[-+0-9.,]++{_QUOTE}|{_WKT}'
    quoted = rf"{pad}(?:{inner}){pad}{ends}|" if quotes else ""
    return pad, rf"(?>{quoted}[^{mark}\r\n]*+)", mark, ends


@functools.cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    _, field, between, _ = _syntax(separator, quotes=True)
    return re.compile(rf"({field})({between})?")


def fields(record: str, separator: str) -> list[Span]:
    """Where each field is, without its padding and quotes."""
    if separator != SPACE and not _NOT_BARE.search(content := record.rstrip("\r\n")):
        stops = list(itertools.accumulate(len(cell) + 1 for cell in content.split(separator)))
        return [(start, stop - 1) for start, stop in itertools.pairwise([0, *stops])]
    spans = []
    at = len(record) - len(record.lstrip(" \t\xa0")) if separator == SPACE else 0
    while match := _field_pattern(separator).match(record, at):
        spans.append(text.bare(record, match.span(1)))
        if match[2] is None:
            break
        at = match.end()
    return spans


def cells(record: str, separator: str) -> list[str]:
    return [record[start:stop] for start, stop in fields(record, separator)]


def records(block: str, separator: str) -> Iterator[str]:
    return (match[0] for match in _record_pattern(separator, (0,), True).finditer(block))


@functools.cache
def _record_pattern(separator: str, columns: tuple[int, ...], quotes: bool) -> re.Pattern[str]:
    """Matches every record: in pieces around the coordinates if it has them, or else whole."""
    pad, field, between, ends = _syntax(separator, quotes)
    number = "[-+0-9.eE]++" if separator == "," else "[-+0-9.,eE]++"
    opens, closes = pad, pad + ends
    if quotes:
        # A closing quote is due if there was an opening one, and only then is a comma a mark.
        number = rf"(?<={_QUOTE})[-+0-9.,eE]++(?= *{_QUOTE})|(?<!{_QUOTE}){number}"
        opens, closes = f"{pad}{_QUOTE}?", f"(?: *{_QUOTE})?{closes}"
    rest = r"[^\r\n]*+"
    if quotes and separator != SPACE:
        rest = rf"(?>(?:{between}{field})*){rest}"
    pattern, before, done = "", r"[ \t\xa0]*+" if separator == SPACE else "", 0
    for column in sorted(columns):
        skipped = f"(?:{field}{between}){{{column - done}}}" if column > done else ""
        pattern += f"({before}{skipped}{opens})({number})"
        before, done = closes + between, column + 1
    whole = rest if separator == SPACE else field + rest
    return re.compile(rf"{pattern}({closes}{rest}{_END})|((?!\Z){whole}{_END})")


@dataclass(frozen=True)
class RecordSplitter:
    """Cuts records around their coordinates. `columns` count from 0, in the order of the axes."""

    separator: str
    columns: tuple[int, ...]

    @property
    def stride(self) -> int:
        return 2 * len(self.columns) + 3

    @property
    def slots(self) -> list[int]:
        """Where each axis is among the pieces of a record."""
        return [2 * sorted(self.columns).index(column) + 2 for column in self.columns]

    def split(self, block: str) -> list[str]:
        """`stride` pieces for each record, some of them None. Joined, they are the block."""
        pattern = _record_pattern(self.separator, self.columns, has_quotes(block))
        parts: list[str] = pattern.split(block)
        parts.pop()  # what follows the last record: nothing
        return parts
