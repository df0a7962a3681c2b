"""A stand-in for the official model, for the demo and the tests. It is about 1 m accurate."""

import numpy as np
from pyproj import Transformer

from si_transform.geodesy.model import Model
from si_transform.geodesy.triangulation import triangulate

VERSION = "demo"
SOURCE = "stand-in from EPSG:8689, about 1 m accurate; not for real data"
_SPACING = 7_000.0


def standin_model() -> Model:
    """A regular mesh over Slovenia, moved by the country-wide 7-parameter set EPSG:8689."""
    column, row = np.mgrid[0:41, 0:31].reshape(2, -1)
    # Every other row is shifted, as in the official model, except on the rim, which stays straight.
    stagger = 0.4 * (row % 2) * (column % 40 > 0)
    y, x = 360_000 + (column + stagger) * _SPACING, 10_000 + row * _SPACING
    latitude, longitude = Transformer.from_crs(3912, 3906).transform(y, x)
    latitude, longitude = Transformer.from_pipeline("EPSG:8689").transform(latitude, longitude)
    e, n = Transformer.from_crs(4765, 3794).transform(latitude, longitude)
    gk, tm = np.column_stack([y, x]).round(3), np.column_stack([e, n]).round(3)
    return Model([str(number + 1) for number in range(len(gk))], gk, tm, triangulate(gk, tm))
