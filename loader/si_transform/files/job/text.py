"""Text that is written back as it was read, and the numbers in it."""

import codecs
import re
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from si_transform.encoding import sniff
from si_transform.errors import Error
from si_transform.files.job.notices import NothingToTransform, Notice
from si_transform.files.job.options import Span
from si_transform.geodesy.mesh import Floats

BLOCK = 2**19  # bytes at a time
MAX_LINE = 2**24  # the WKT of a large municipality takes a few million

QUOTES = "\"'‘’‚“”„«»‹›`´"
BLANKS = " \t\xa0\x1a"  # the last ends a DOS file
NUMBER = re.compile(r"[-+]?(?:[0-9]++(?:[.,][0-9]++|\.)?|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?")
LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")

_DATE = re.compile(r"(?<![\d.,])\d{1,2}[./] ?\d{1,2}[./] ?\d{4}(?!\d)")
_GROUPED = r"(?<![\d.,])\d{1,3}([.,' ’\xa0\u202f])\d{3}(?:\1\d{3})?(?!\1)[.,]\d+"
_PRECISE = re.compile(rf"\d{{5}}[.,]\d|\d[.,]\d{{4}}|\d°|{_GROUPED}")
_LARGE = re.compile(r"(?<!\d)\d{5,7}(?!\d)|(?<![\d.,])\d{2,3}[.,' ’\xa0\u202f]\d{3}(?!\d)")


class Text:
    """Decodes a stream in blocks of whole lines, and encodes the result in the same way.

    The first block that is not ASCII decides between UTF-8 and CP1250. Both keep every byte, so
    any other code page that contains ASCII, or a mixture, passes through unharmed too.
    """

    def __init__(self, source: IO[bytes], sink: IO[bytes]) -> None:
        self._source, self._sink = source, sink
        head = source.read(BLOCK)
        codec, mark = sniff(head)
        if head == mark:
            raise NothingToTransform("the file is empty", code="empty")
        self._head, self._codec = head[len(mark) :], codec or "utf-8"
        self._wide, self._decided = self._codec != "utf-8", bool(codec)
        sink.write(mark)

    def blocks(self) -> Iterator[str]:
        for block in self._wide_blocks() if self._wide else self._narrow_blocks():
            if "\0" in block:
                raise Error("not a text file, or a damaged one: it holds zero bytes")
            yield block

    def whole(self) -> str:
        """All at once, for a format whose lines can be of any length."""
        data = b"".join(self._reads())
        try:
            return data.decode(self._codec, "surrogatepass") if self._wide else self._decode(data)
        except UnicodeDecodeError as error:
            raise Error(f"damaged {self._codec.upper()} text: {error.reason}") from None

    def write(self, text: str) -> None:
        errors = "surrogatepass" if self._wide else "surrogateescape"
        self._sink.write(text.encode(self._codec, errors))

    def _reads(self) -> Iterator[bytes]:
        yield self._head
        while data := self._source.read(BLOCK):
            yield data

    def _narrow_blocks(self) -> Iterator[str]:
        rest = b""
        for data in self._reads():
            rest += data
            # A last CR may be the first half of a line end.
            cut = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
            _check_length(len(rest) - cut)
            if cut:
                yield self._decode(rest[:cut])
            rest = rest[cut:]
        if rest:
            yield self._decode(rest)

    def _decode(self, data: bytes) -> str:
        if not self._decided and not data.isascii():
            self._decided = True
            try:
                return data.decode()
            except UnicodeDecodeError:
                self._codec = "cp1250"
        return data.decode(self._codec, "surrogateescape")

    def _wide_blocks(self) -> Iterator[str]:
        rest = ""
        try:
            for piece in codecs.iterdecode(self._reads(), self._codec, "surrogatepass"):
                rest += piece
                cut = max(rest.rfind("\n"), rest.rfind("\r", 0, -1)) + 1
                _check_length(len(rest) - cut)
                if cut:
                    yield rest[:cut]
                rest = rest[cut:]
        except UnicodeDecodeError as error:
            raise Error(f"damaged {self._codec.upper()} text: {error.reason}") from None
        if rest:
            yield rest


def _check_length(length: int) -> None:
    if length > MAX_LINE:
        raise Error(f"a line is longer than {MAX_LINE:,} characters, the limit")


def to_number(token: str) -> float:
    """NaN for anything but a plain number with a decimal point or comma."""
    return float(token.replace(",", ".")) if NUMBER.fullmatch(token) else np.nan


def to_numbers(tokens: list[str]) -> Floats:
    """`to_number` for many tokens of digits, signs, marks and exponents."""
    joined = "\n".join(tokens) + "\n"
    try:
        if "," not in joined:
            return np.fromiter(map(float, tokens), float, len(tokens))
        if not any(odd in joined for odd in (",\n", ",e", ",E")) and ".e" not in joined.lower():
            pointed = joined.replace(",", ".").split("\n")
            return np.fromiter(map(float, pointed), float, len(tokens))
    except ValueError:
        pass
    return np.fromiter(map(to_number, tokens), float, len(tokens))


def to_tokens(values: Floats, decimals: int | None) -> list[str]:
    """Without `decimals`, the fewest digits that read back as the same double."""
    numbers = tuple((values + 0.0).tolist())  # which turns -0 into 0
    text = ("%r\n" if decimals is None else f"%.{decimals}f\n") * len(numbers) % numbers
    if "e" in text:
        return [np.format_float_positional(number, trim="0") for number in numbers]
    return text.split("\n")[:-1]


def with_marks(new: list[str], old: Sequence[str], usual: str) -> list[str]:
    """Each new number takes the decimal mark of the old one, or the usual one if that had none."""
    joined = "".join(old)
    if "," not in joined and usual == ".":
        return new
    if "." not in joined and usual == ",":
        return "\n".join(new).replace(".", ",").split("\n") if new else new
    return [
        now.replace(".", "," if "," in before else "." if "." in before else usual)
        for now, before in zip(new, old, strict=True)
    ]


def usual_mark(tokens: Sequence[str], context: str) -> str:
    """The commoner decimal mark in these coordinates, or else in the other numbers around them."""
    for sample in ("\n".join(tokens), _DATE.sub("", context)):
        commas, points = (len(re.findall(rf"\d{mark}\d", sample)) for mark in (",", r"\."))
        if commas or points:
            return "," if commas > points else "."
    return "."


def bare(line: str, span: Span) -> Span:
    """A field without the blanks and quotes around it."""
    start, stop = span
    field = line[start:stop]
    core = field.lstrip(BLANKS + QUOTES)
    start += len(field) - len(core)
    return start, start + len(core.rstrip(BLANKS + QUOTES + "\r\n"))


def may_hold_coordinates(line: str, after_points: bool) -> bool:
    """Whether a line that could not be read should be reported. Titles have numbers too, so
    above the first point a line needs two large ones."""
    line = _DATE.sub("", line)
    return bool(_PRECISE.search(line)) or len(_LARGE.findall(line)) >= (1 if after_points else 2)


def why_unreadable(line: str) -> Notice:
    """The likely reason why a line's coordinates could not be read."""
    if grouped := re.search(_GROUPED, line):
        return Notice(
            "thousands", f'"{grouped[0]}" has a thousands separator', "Save the numbers without it."
        )
    if "°" in line:
        return Notice("unreadable_line", "angles must be plain decimal degrees")
    return Notice("unreadable_line", "the coordinates are missing or not numbers")


def quoted_line(number: int, line: str) -> str:
    """A line as messages and reports show it."""
    shown = line.strip()[:160]
    if not shown.isprintable():
        shown = "".join(c if c.isprintable() else " " for c in shown)
    return f"line {number}: {shown}"
