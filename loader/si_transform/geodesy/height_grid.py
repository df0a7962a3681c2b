"""A grid of height offsets over Slovenia, and the bilinear interpolation in it.

The SQL and C engines do the same operations in the same order, so that all three give the same
bits. This module imports only numpy, so that the PL/Python engine can embed it.
"""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from .elementary import Number, between
from .mesh import Bools, Floats

# The outermost nodes of every grid, in degrees of D96 longitude and latitude.
WEST, EAST, SOUTH, NORTH = 13.0, 17.0, 45.0, 47.0


def covers(longitude: Floats, latitude: Floats) -> Bools:
    inside: Bools = between(longitude, WEST, EAST) & between(latitude, SOUTH, NORTH)
    return inside


def bilinear(sw: Number, se: Number, nw: Number, ne: Number, east: Number, north: Number) -> Number:
    """Interpolate between the corners of a cell. `east` and `north` are fractions of the cell."""
    lower = sw + (se - sw) * east
    upper = nw + (ne - nw) * east
    return lower + (upper - lower) * north


class HeightGrid:
    """Offsets in metres at evenly spaced nodes: `values[row, column]`, from the south-west.

    The values are single-precision numbers, as in PROJ's files. The arithmetic is double.
    """

    def __init__(self, name: str, values: ArrayLike) -> None:
        self.name = name
        self.values = np.ascontiguousarray(values, "<f4")

    @property
    def fingerprint(self) -> str:
        """Identifies the content, whatever file it came in."""
        return hashlib.sha256(self.values.tobytes()).hexdigest()

    def interpolate(self, longitude: Floats, latitude: Floats) -> Floats:
        """The offset at each position, or NaN outside the grid."""
        rows, columns = self.values.shape
        inside = covers(longitude, latitude)
        across = (np.where(inside, longitude, WEST) - WEST) * ((columns - 1) / (EAST - WEST))
        up = (np.where(inside, latitude, SOUTH) - SOUTH) * ((rows - 1) / (NORTH - SOUTH))
        # The eastern and northern edges belong to the last cell.
        column = np.minimum(across.astype(np.intp), columns - 2)
        row = np.minimum(up.astype(np.intp), rows - 2)
        south_west = row * columns + column
        sw, se, nw, ne = (
            self.values.take(south_west + step).astype(np.float64)
            for step in (0, 1, columns, columns + 1)
        )
        return np.where(inside, bilinear(sw, se, nw, ne, across - column, up - row), np.nan)
