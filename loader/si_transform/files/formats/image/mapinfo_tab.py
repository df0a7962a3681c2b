"""The .tab with which MapInfo places an image. GDAL prefers it to a world file."""

import re
from pathlib import Path

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.image.placement import CORNER_TO_CENTRE
from si_transform.files.job import crs, text
from si_transform.files.job.companions import is_another_file
from si_transform.geodesy.fit import Fit
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.placement import mapped, place
from si_transform.geodesy.systems import D48_GK, System

_MAX_BYTES = 2**20
_CODEC = "cp1250"  # MapInfo's "WindowsLatin2"; it only has to give back the same bytes
_NUMBER = r"[-+]?[0-9]{1,20}(?:\.[0-9]{0,30})?(?:e[-+]?[0-9]{1,2})?"
_PAIR = rf"\( *({_NUMBER}) *, *({_NUMBER}) *\)"
_POINT = re.compile(rf"{_PAIR}([ \t]*{_PAIR})", re.IGNORECASE)
_FILE = re.compile(r'\b(File[ \t]+)"([^"\r\n]{1,1000})"', re.IGNORECASE)
_RASTER = re.compile(r'Type[ \t]+"?RASTER', re.IGNORECASE)
_SYSTEM = re.compile(r"CoordSys +Earth +Projection +([0-9][^\r\nB]*+)[^\r\n]*", re.IGNORECASE)
# MapInfo's numbers for datums, and for the ellipsoids that follow a custom datum, 999 or 9999.
_DATUM_AXES = {33: crs.GRS80, 104: crs.GRS80, 115: crs.GRS80, 1021: crs.BESSEL}
_ELLIPSOID_AXES = {0: crs.GRS80, 28: crs.GRS80, 10: crs.BESSEL}
_MAX_MISFIT = 0.25  # pixels; beyond that, GDAL warps the image to the control points


class RasterTab:
    """`placement` takes (column, row, 1) to the centre of that pixel."""

    def __init__(self, path: Path, content: str) -> None:
        self.path, self._content = path, content
        points = np.array([match.group(1, 2, 4, 5) for match in _POINT.finditer(content)], float)
        ground, self._pixels = np.hsplit(points.reshape(-1, 4), 2)
        advice = "Save the image as a GeoTIFF, or move the .tab away to go by the other files."
        if len(ground) < 3 or np.linalg.matrix_rank(self._pixels - self._pixels[0]) < 2:
            raise Error(f"{path.name} has too few control points to place the image", advice)
        fit = place(Fit.AFFINE, self._pixels, ground)
        if fit.largest_residual > _MAX_MISFIT * np.hypot(*fit.matrix[:2, :2]).max():
            raise Error(f"{path.name} warps the image, and that is not transformed", advice)
        self.placement: Floats = fit.matrix @ CORNER_TO_CENTRE
        self.label = _label(content)

    def rewritten(self, corner: Floats, image: str, target: System) -> bytes:
        """With the control points where `corner` puts them, and the new image's name."""
        ground = mapped(corner, self._pixels)
        tokens = iter(text.to_tokens(ground.ravel(), 6))
        content = _POINT.sub(lambda old: f"({next(tokens)},{next(tokens)}){old[3]}", self._content)
        content = _FILE.sub(lambda old: f'{old[1]}"{image}"', content, count=1)
        datum = 1021 if target == D48_GK else 115
        system = f'CoordSys Earth Projection 8, {datum}, "m", 15, 0, 0.9999, 500000, -5000000'
        try:
            return _SYSTEM.sub(system, content).encode(_CODEC, "surrogateescape")
        except UnicodeEncodeError:
            raise Error(
                f"{self.path.name} cannot hold the name {image}", "Choose another --output."
            ) from None


def is_raster(content: str) -> bool:
    return bool(_RASTER.search(content))


def read(path: Path, image: Path) -> RasterTab | None:
    """None for a vector table, and for a .tab that places another image of the same stem."""
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES).decode(_CODEC, "surrogateescape")
    if not is_raster(content):
        return None
    if (named := _FILE.search(content)) and is_another_file(named[2], image):
        return None
    return RasterTab(path, content)


def _label(content: str) -> crs.Label | None:
    if not (system := _SYSTEM.search(content)):
        return None
    numbers = [float(number) for number in re.findall(_NUMBER, system[1])]
    if numbers[0] != 8 or len(numbers) < 7:  # 8 is transverse Mercator
        return crs.Label("another projection")
    datum, ellipsoid = map(int, numbers[1:3])
    axis = _ELLIPSOID_AXES.get(ellipsoid) if datum in (999, 9999) else _DATUM_AXES.get(datum)
    return crs.mercator_label("transverse Mercator", axis, *numbers[-5:]) if axis else None
