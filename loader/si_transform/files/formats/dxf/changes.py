"""What can change in a drawing.

A vertex is transformed as any other point. Whatever else must follow it, such as a radius, is
derived from the images of a few probes.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from si_transform.files.formats.dxf.tags import Record


class Vertex(NamedTuple):
    """`offset` is in the position, but not in the tags. If not `stored`, it is only counted.
    One that is `closing` repeats the start of a closed polyline, and is not in the drawing."""

    record: Record
    x: int
    y: int
    position: complex
    offset: complex = 0
    stored: bool = True
    closing: bool = False

    def store(self, image: complex, decimals: int | None) -> None:
        if self.stored:
            decimals = None if self.offset else decimals
            self.record.tags.set(self.x, (image - self.offset).real, decimals)
            self.record.tags.set(self.y, (image - self.offset).imag, decimals)


class Derived(NamedTuple):
    """`update` gets the probes' images, and the decimals of a length. It is skipped if one of
    them is outside, and then `left`, if given, is reported."""

    probes: list[complex]
    update: Callable[[list[complex], int | None], None]
    left: str | None = None


Change = Vertex | Derived
Rule = Callable[[Record], Iterable[Change]]


class Unsupported(Exception):
    """The argument is the name under which the entity is reported."""


def is_sloping(record: Record) -> bool:
    x, y, z = record.number(210), record.number(220), record.number(230, 1.0)
    return not math.hypot(x, y) <= 1e-7 * abs(z)


def mirrored(record: Record) -> bool:
    """Whether the entity's own X axis points west, as it does when it is seen from below."""
    if is_sloping(record):
        raise Unsupported(f"{record.kind} in a tilted plane")
    return record.number(230, 1.0) < 0


def positions(changes: Iterable[Change]) -> list[complex]:
    each = ([c.position] if isinstance(c, Vertex) else c.probes for c in changes)
    return [position for own in each for position in own]


def vertices(record: Record, *codes: int) -> Iterator[Vertex]:
    for x in record.all(*codes):
        y = record.partner(x)
        yield Vertex(record, x, y, complex(record.tags.number(x), record.tags.number(y)))


def used(record: Record, *codes: int) -> list[Vertex]:
    """Points that an entity does not use are written as 0 0."""
    return [vertex for vertex in vertices(record, *codes) if vertex.position]


def follow(record: Record, x: int, y: int, anchor: complex) -> Derived:
    """A pair of tags moves as far as `anchor` does."""
    tags = record.tags

    def update(images: list[complex], _: int | None) -> None:
        shift = images[0] - anchor
        tags.set(x, tags.number(x) + shift.real)
        tags.set(y, tags.number(y) + shift.imag)

    return Derived([anchor], update)


def if_inside(record: Record, code: int) -> Iterator[Derived]:
    """Points that are not geometry: they are not rounded or counted, and may lie anywhere."""
    return (follow(record, x, y, position) for _, x, y, position, *_ in used(record, code))
