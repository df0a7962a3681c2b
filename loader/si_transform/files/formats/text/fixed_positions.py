"""Finding the coordinates in the cadastre's fixed-width files, whose layouts we do not have."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from si_transform.files.job import text
from si_transform.files.job.options import Span
from si_transform.geodesy.systems import D48_GK
from si_transform.transformation import Transformation

FIELD = re.compile(r" *-?[0-9]+[.,][0-9]{2} *")
NOT_MEASURED = re.compile(r" *0*[.,]?0* *")
PAIR = re.compile(r"[3-6][0-9]{5}[.,][0-9]{2} *[0-9]{5,7}[.,][0-9]{2}")
_MARK = re.compile(r"(?<=[0-9]{5})[.,](?=[0-9]{2})")
_BEFORE, _AFTER = 6, 3  # characters of a field, from its mark
_SHIFT = complex(-370, 485)  # from D48/GK to D96/TM, to within 15 m
_SAME = 150  # metres within which two pairs are the same point. The two systems are 600 m apart.


@dataclass(frozen=True)
class Pair:
    """`certain` is false if digits between the two fields might belong to them."""

    east: Span
    north: Span
    points: dict[int, complex]  # by line
    certain: bool

    def __str__(self) -> str:
        return spelled([self.east, self.north])

    def offset_from(self, other: "Pair") -> complex | None:
        rows = self.points.keys() & other.points.keys()
        offsets = [self.points[row] - other.points[row] for row in rows]
        if not offsets:
            return None
        return complex(
            *(
                statistics.median(axis)
                for axis in zip(*((o.real, o.imag) for o in offsets), strict=True)
            )
        )

    def is_beside(self, other: "Pair", shift: complex = 0) -> bool:
        offset = self.offset_from(other)
        return offset is not None and abs(offset - shift) < _SAME


def spelled(spans: Sequence[Span]) -> str:
    return ",".join(f"{start + 1}-{stop}" for start, stop in spans)


def find(transformation: Transformation, lines: Sequence[str]) -> list[Pair]:
    """Neighbouring fields of two decimals that are places in Slovenia in most lines."""
    marks = Counter(mark.start() for line in lines for mark in _MARK.finditer(line, 0, 5000))
    spans = [
        (at - _BEFORE, at + _AFTER) for at, _ in sorted(marks.most_common(30)) if at >= _BEFORE
    ]
    pairs, taken = [], 0
    for left, right in ((a, b) for a in spans for b in spans if 0 <= b[0] - a[1] <= 6):
        for east, north in ((left, right), (right, left)):
            points, others = {}, 0
            for row, line in enumerate(lines):
                fields = line[slice(*east)], line[slice(*north)]
                x, y = (text.to_number(field.strip()) for field in fields)
                if all(map(FIELD.fullmatch, fields)) and transformation.is_near([x, y]):
                    points[row] = complex(x, y)
                elif _MARK.search(line) and not all(map(NOT_MEASURED.fullmatch, fields)):
                    others += 1
            if left[0] >= taken and len(points) > others:
                between = "".join(lines[row][left[1] : right[0]] for row in points)
                pairs.append(Pair(east, north, points, not between.strip(" 0;")))
                taken = right[1]
    return pairs


def in_source(transformation: Transformation, pairs: list[Pair]) -> list[Pair]:
    """Leave out the pairs that are in the target system: they lie where another pair would go."""
    shift = _SHIFT if transformation.source == D48_GK else -_SHIFT
    return [pair for pair in pairs if not any(pair.is_beside(other, shift) for other in pairs)]
