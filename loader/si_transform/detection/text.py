"""Finding a position within a text: in WKT, JSON, hexadecimal WKB or a sentence."""

import itertools
import re
import struct
from collections.abc import Iterator

from si_transform.detection.extent import Extent
from si_transform.detection.thresholds import MAX_GAP, MAX_LABELLED_GAP

Point = tuple[float, float]

# A byte order, a geometry type and at least two numbers. PostgreSQL reads this pattern too.
HEX_WKB = r"0(10[1-7]0[0-9A-Fa-f]{5}|0[0-9A-Fa-f]{6}0[1-7])[0-9A-Fa-f]{32,}"
_HEX_WKB = re.compile(HEX_WKB)
_WKB_HEADER_BYTES = 5
_WKB_SEARCHED_BYTES = 64  # the first vertex of any usual geometry lies within them

_METRES = re.compile(r"(?<![\d.])\d{5,7}(?:\.\d+)?(?!\d)")
# With fewer decimals, degrees could as well be a time, a date or a price.
_DEGREES = re.compile(r"(?<![\d.])\d\d\.\d{3,}")
# In "462000,101000" the comma parts two coordinates. In "462000,25 101000,5" it does not.
_DECIMAL_COMMA = re.compile(r"(?<=\d{5}),(?=\d{1,4}(?![\d.]))")
_ENDS_IN_LABEL = re.compile(r"""(?i)([:=>"]|\b[xyen])\s*$""")


def prefilter(extent: Extent) -> str:
    """A pattern that every text with two coordinates matches. With it, PostgreSQL can pass over
    most texts before `first_point` reads the rest."""
    gap = f"[^0-9]{{1,{MAX_LABELLED_GAP}}}"
    if extent.in_degrees:
        return rf"\d\d\.\d{{3,}}{gap}\d\d\.\d{{3}}"
    return rf"\d{{5}}([.,]\d+)?{gap}\d{{5}}"


def first_point(text: str, extent: Extent) -> Point | None:
    """The first two numbers that are a position in the extent, whichever of them comes first."""
    candidates = itertools.chain(_in_wkb(text), _in_digits(text, extent))
    return next((point for point in candidates if extent.fits_point(*point)), None)


def _in_wkb(text: str) -> Iterator[Point]:
    """The text may be cut short, so every offset is tried and the structure is not read."""
    if found := _HEX_WKB.search(text):
        data = bytes.fromhex(found[0][: 2 * min(_WKB_SEARCHED_BYTES, len(found[0]) // 2)])
        two_doubles = struct.Struct("<dd" if data[0] else ">dd")
        for offset in range(_WKB_HEADER_BYTES, len(data) - two_doubles.size + 1):
            x, y = two_doubles.unpack_from(data, offset)
            yield x, y


def _in_digits(text: str, extent: Extent) -> Iterator[Point]:
    text = _DECIMAL_COMMA.sub(".", text)
    numbers = (_DEGREES if extent.in_degrees else _METRES).finditer(text)
    for one, other in itertools.pairwise(numbers):
        if _belong_together(text[one.end() : other.start()]):
            yield float(one[0]), float(other[0])
            yield float(other[0]), float(one[0])


def _belong_together(gap: str) -> bool:
    if len(gap) > MAX_LABELLED_GAP or any(map(str.isdigit, gap)):
        return False
    return len(gap.strip()) <= MAX_GAP or bool(_ENDS_IN_LABEL.search(gap))
