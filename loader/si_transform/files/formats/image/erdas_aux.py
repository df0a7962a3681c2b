"""The binary .aux that ERDAS and ArcGIS 9 keep beside an image. GDAL prefers it to the tags.

It is a tree of named nodes. We read the position, the system and the NoData values, which the
output then has in an .aux.xml.
"""

import math
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from si_transform.errors import Error
from si_transform.files.job import crs
from si_transform.geodesy.mesh import Floats

_MARK = b"EHFA_HEADER_TAG\0"
_MAX_NODES = 100_000  # a band has about twenty
_MAX_NODE_BYTES = 2**16
_TRANSVERSE_MERCATOR = 9
_VALUE_CODES = "BBBBbHhIifd"  # struct's code for each of its types of number


@dataclass
class ErdasAux:
    """`image` is the name of the file that it was made for, and `no_data` is by band from 1.
    `has_table` says that it holds more columns than a histogram, such as colours or classes."""

    image: str = ""
    label: crs.Label | None = None
    placement: Floats | None = None
    warped: bool = False
    no_data: dict[int, float] = field(default_factory=dict)
    has_table: bool = False


class _Fields:
    """Reads a node's data in order. A list or a pointer begins with a count and an address."""

    def __init__(self, data: bytes) -> None:
        self.data, self._at = data, 0

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from("<" + layout, self.data, self._at)
        self._at += struct.calcsize("<" + layout)
        return values

    def count(self) -> int:
        return int(self.take("I4x")[0])

    def text(self) -> str:
        return str(self.take(f"{self.count()}s")[0].rstrip(b"\0").decode(errors="replace"))


def read(path: Path) -> ErdasAux | None:
    """None if the file is something else, such as LaTeX's."""
    found, band = ErdasAux(), 0
    with path.open("rb") as file:
        if file.read(len(_MARK)) != _MARK:
            return None
        try:
            for name, kind, fields in _nodes(file):
                band += kind == "Eimg_Layer"
                _note(found, band, name, kind, fields)
        except (struct.error, IndexError, OverflowError):
            raise Error(
                f"{path.name} is damaged", "Move it away to go by the world file or the tags."
            ) from None
    return found


def _nodes(file: IO[bytes]) -> Iterator[tuple[str, str, _Fields]]:
    """Each node's name, type and data, with a node's children before its next sibling."""

    def at(offset: int, size: int) -> _Fields:
        file.seek(offset, os.SEEK_SET)
        return _Fields(file.read(min(size, _MAX_NODE_BYTES)))

    (header,) = at(len(_MARK), 4).take("I")
    waiting = list(at(header, 12).take("8xI"))
    for _ in range(_MAX_NODES):
        if not waiting:
            return
        sibling, child, data, size, *texts = at(waiting.pop(), 120).take("I8xIII64s32s")
        waiting += filter(None, (sibling, child))
        name, kind = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
        yield name, kind, at(data, size)
    raise IndexError("the nodes form a circle")


def _note(found: ErdasAux, band: int, name: str, kind: str, fields: _Fields) -> None:
    if kind == "Eimg_DependentFile":
        found.image = fields.text()
    elif kind == "Eprj_MapInfo" and found.placement is None:
        fields.text()
        left, top, _, bottom, width, height = fields.take("8x2d" * 3)
        height = -height if top >= bottom else height
        found.placement = np.array([[width or 1, 0, left], [0, height or -1, top], [0, 0, 1]])
    elif kind == "Efga_Polynomial":
        found.warped = True
    elif kind == "Eprj_MapProjection842" and (wkt := re.search(rb"PROJCS\[[^\0]*", fields.data)):
        found.label = crs.identify(wkt[0].decode(errors="replace"))
    elif kind == "Eprj_ProParameters" and found.label is None:
        found.label = _label(fields)
    elif kind == "Eimg_NonInitializedValue" and fields.count():
        (number_type,) = fields.take("8xH2x")
        found.no_data[band] = fields.take(_VALUE_CODES[number_type])[0]
    elif kind == "Edsc_Column" and name in ("Red", "Class_Names", "Value"):
        found.has_table = True


def _label(fields: _Fields) -> crs.Label | None:
    (method,) = fields.take("2xi")
    _, name, _ = fields.text(), fields.text(), fields.take("i")
    values = fields.take(f"{fields.count()}d")
    if method != _TRANSVERSE_MERCATOR or not fields.count():
        return None
    _, (axis,) = fields.text(), fields.take("d")
    _, _, scale, _, meridian, latitude, east, north = (values[at] for at in range(8))
    if not all(abs(value) < 1e15 for value in (axis, *values)):
        return None
    angles = math.degrees(meridian), math.degrees(latitude)
    return crs.mercator_label(name, axis, *angles, scale, east, north)
