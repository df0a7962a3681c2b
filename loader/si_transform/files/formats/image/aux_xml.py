"""A raster's .aux.xml. GDAL and ArcGIS prefer what it says to the tags and the world file.

Its system and position are replaced. The rest, such as NoData values and colours, is copied.
"""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat
from xml.sax.saxutils import escape

from si_transform.encoding import decode
from si_transform.errors import Error
from si_transform.files.formats.image.placement import CORNER_TO_CENTRE
from si_transform.files.job import crs
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.placement import from_geotransform, to_geotransform

_MAX_BYTES = 2**24
_EMPTY = "<PAMDataset>\n</PAMDataset>\n"
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>\s*")
# GDAL's control points, ArcGIS's, and the polynomial that ArcGIS fits to them.
_WARPING = (".//GCPList/*", ".//SourceGCPs/*", ".//GeodataXform//CoeffX")


class AuxXml:
    """`placement` takes (column, row, 1) to the centre of that pixel."""

    def __init__(self, text: str) -> None:
        self._data = _DECLARATION.sub("", text).encode()
        if b"<!DOCTYPE" in self._data:
            raise ValueError("GDAL writes no document type")
        self._root = root = ElementTree.fromstring(self._data)
        self.warped = any(root.find(path) is not None for path in _WARPING)
        self.placement: Floats | None = None
        if numbers := root.findtext("GeoTransform"):
            corner = from_geotransform([float(number) for number in numbers.split(",")])
            self.placement = corner @ CORNER_TO_CENTRE
        system = root.findtext("SRS") or root.findtext(".//SpatialReference/WKT") or ""
        self.label = crs.identify(system) if system.strip() else None

    def rewritten(self, system: str | None, corner: Floats | None) -> bytes:
        """With this WKT and this map of the pixels' corners in place of the old ones."""
        new = f"<SRS>{escape(system)}</SRS>\n  " if system else ""
        if corner is not None:
            numbers = ", ".join(map(repr, to_geotransform(corner)))
            new += f"<GeoTransform>{numbers}</GeoTransform>\n  "
        bounds = self._child_bounds()
        kept = (
            self._data[start:stop]
            for child, (start, stop) in zip(self._root, itertools.pairwise(bounds), strict=True)
            if child.tag not in ("SRS", "GeoTransform")
            and next(child.iter("GeodataXform"), None) is None
        )
        return b"".join([self._data[: bounds[0]], new.encode(), *kept, self._data[bounds[-1] :]])

    def _child_bounds(self) -> list[int]:
        """Where each child of the root begins, and where the root's end tag does. ElementTree
        cannot write them back, because it drops namespaces that ArcGIS needs."""
        parser, bounds, depth = expat.ParserCreate(), [], 0

        def enter(*_: object) -> None:
            nonlocal depth
            depth += 1
            if depth == 2:
                bounds.append(parser.CurrentByteIndex)

        def leave(_: str) -> None:
            nonlocal depth
            depth -= 1
            if depth == 0:
                bounds.append(parser.CurrentByteIndex)

        parser.StartElementHandler, parser.EndElementHandler = enter, leave
        parser.Parse(self._data, True)
        return bounds


def read(path: Path) -> AuxXml:
    advice = f"Move {path.name} away to go by the world file or the tags."
    if path.stat().st_size > _MAX_BYTES:
        raise Error(f"{path.name} is larger than {_MAX_BYTES >> 20} MB, the limit", advice)
    try:
        return AuxXml(decode(path.read_bytes()).strip("\0\x1a") or _EMPTY)
    except (ElementTree.ParseError, ValueError):
        raise Error(f"{path.name} is damaged", advice) from None


def with_no_data(values: Mapping[int, float]) -> AuxXml:
    """One that gives each band, counted from 1, its NoData value."""
    bands = "".join(
        f'  <PAMRasterBand band="{band}"><NoDataValue>{value!r}</NoDataValue></PAMRasterBand>\n'
        for band, value in values.items()
    )
    return AuxXml(f"<PAMDataset>\n{bands}</PAMDataset>\n")
