"""The ways in which a project writes boxes and points, read and written back converted."""

import re
from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element

from si_transform.migrate.qgis.document import Document
from si_transform.migrate.qgis.moves import Box, Move, Point

SIDES = ("xmin", "ymin", "xmax", "ymax")
# QGIS writes a box that is not set as zeros, as NaN or with the largest double.
_LARGEST_COORDINATE = 1e9
_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_VERTEX = re.compile(rf"(?<=[(,])\s*({_NUMBER})\s+({_NUMBER})")


def numbers(texts: Sequence[object]) -> list[float] | None:
    """None unless all of them are coordinates that are set."""
    try:
        values = [float(str(text)) for text in texts]
    except ValueError:
        return None
    return values if any(values) and all(abs(v) < _LARGEST_COORDINATE for v in values) else None


def as_box(texts: Sequence[object]) -> Box | None:
    values = numbers(texts)
    return (values[0], values[1], values[2], values[3]) if values and len(values) == 4 else None


def read_box(element: Element | None, names: Sequence[str] = SIDES) -> Box | None:
    """The sides are attributes in some elements, and children in others."""
    if element is None:
        return None
    return as_box([element.get(name, element.findtext(name)) for name in names])


def write_numbers(
    document: Document, element: Element, values: Sequence[float], names: Sequence[str] = SIDES
) -> None:
    for name, value in zip(names, values, strict=True):
        if name in element.attrib:
            document.set(element, name, repr(value))
        elif (child := element.find(name)) is not None:
            document.set_text(child, repr(value))


def move_point(document: Document, element: Element, names: Sequence[str], move: Move) -> bool:
    """False if the point is outside the model, and so stays as it is."""
    values = numbers([element.get(name) for name in names])
    if not values:
        return True
    [image] = move.points([(values[0], values[1])])
    if image:
        write_numbers(document, element, image, names)
    return image is not None


def vertices(wkt: str) -> list[Point]:
    return [(float(x), float(y)) for x, y in _VERTEX.findall(wkt)]


def moved_wkt(wkt: str, convert: Callable[[list[Point]], Sequence[Point | None]]) -> str | None:
    """None if a vertex is outside the model. Z and M stay as they are written."""
    images = convert(vertices(wkt))
    if None in images:
        return None
    written = (f"{image[0]!r} {image[1]!r}" for image in images if image)
    return _VERTEX.sub(lambda _: next(written), wkt)
