"""Data to send to the server, and what the wide stand-in model must make of it."""

import io
import zipfile

import numpy as np
import pyproj
import shapefile

from tests.oracle import Oracle
from tests.stand_in import wide_model

_ORACLE = Oracle(wide_model(), "gk2tm")


def image(y=462000, x=101000):
    return _ORACLE.image(y, x)


def moved(y=462000, x=101000, decimals=2, mark="."):
    """The easting and the northing, as text."""
    return [f"{value:.{decimals}f}".replace(".", mark) for value in image(y, x)]


def line(*numbers):
    return " ".join(numbers) + "\n"


POINT, MOVED = b"462000 101000\n", line(*moved()).encode()
SWAPPED = line(*moved()[::-1]).encode()
ROAD_VERTICES = 12_000


def road():
    """The parts of a shapefile with one long line in D48/GK, as pairs of a name and its bytes."""
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("name", "C")
        writer.line([np.linspace((401e3, 46e3), (589e3, 169e3), ROAD_VERTICES).tolist()])
        writer.record("A1")
    label = pyproj.CRS(3912).to_wkt("WKT1_ESRI").encode()
    return [*((f"road.{s}", part.getvalue()) for s, part in parts.items()), ("road.prj", label)]


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()
