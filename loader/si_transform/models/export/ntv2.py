"""A model as an NTv2 grid of shifts in longitude and latitude, and how far that is from it."""

import math
import struct
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from si_transform.errors import Error
from si_transform.geodesy.ellipsoid import BESSEL, GRS80, from_degrees, to_degrees
from si_transform.geodesy.mesh import Bools, Floats
from si_transform.geodesy.model import Direction, Model
from si_transform.geodesy.operations import NATIONAL_GRID

# Seconds on D48, as in Šavrič et al., Geodetski vestnik 69(3), 2025.
WEST, EAST, SOUTH, NORTH = 47_100, 60_500, 163_000, 169_100
_SAMPLES_PER_EDGE = 200
_CHUNK = 16_384


@dataclass(frozen=True)
class Deviation:
    """Distances from the result of the triangles, in metres."""

    places: str
    count: int
    mean: float
    largest: float


class Grid:
    """Nodes from west to east and from south to north; all angles are in seconds.

    It has the published extent, less any rim that the model does not cover.
    """

    def __init__(self, model: Model, step: tuple[float, float]) -> None:
        self._model, self.step = model, step
        longitudes = WEST + step[0] * np.arange(math.ceil((EAST - WEST) / step[0]) + 1.0)
        latitudes = SOUTH + step[1] * np.arange(math.ceil((NORTH - SOUTH) / step[1]) + 1.0)
        shifts = np.empty((2, len(latitudes), len(longitudes)), np.float32)
        for row, latitude in enumerate(latitudes):
            nodes = np.array([longitudes, np.full(len(longitudes), latitude)])
            image = self._exact(nodes)
            shifts[:, row] = (
                3600 * np.array(to_degrees(*GRS80.from_grid(*image, *NATIONAL_GRID))) - nodes
            )
        rows, columns = _covered(np.isnan(shifts[0]))
        self.longitudes: Floats = longitudes[columns]
        self.latitudes: Floats = latitudes[rows]
        self.shifts: NDArray[np.float32] = shifts[:, rows, columns]
        self.trimmed = self.shifts.shape != shifts.shape

    @property
    def extent(self) -> dict[str, float]:
        ends = (*self.longitudes[[0, -1]].tolist(), *self.latitudes[[0, -1]].tolist())
        return dict(zip(("west", "east", "south", "north"), ends, strict=True))

    def file(self, version: str) -> bytes:
        """NTv2 counts longitude positive west, and a row's nodes run from east to west."""
        extent, today = self.extent, date.today().strftime("%Y%m%d")
        header: dict[str, str | int | float] = {
            "NUM_OREC": 11,
            "NUM_SREC": 11,
            "NUM_FILE": 1,
            "GS_TYPE": "SECONDS",
            "VERSION": version,
            "SYSTEM_F": "D48",
            "SYSTEM_T": "D96",
            "MAJOR_F": BESSEL.a,
            "MINOR_F": BESSEL.b,
            "MAJOR_T": GRS80.a,
            "MINOR_T": GRS80.b,
            "SUB_NAME": "SLOVENIA",
            "PARENT": "NONE",
            "CREATED": today,
            "UPDATED": today,
            "S_LAT": extent["south"],
            "N_LAT": extent["north"],
            "E_LONG": -extent["east"],
            "W_LONG": -extent["west"],
            "LAT_INC": float(self.step[1]),
            "LONG_INC": float(self.step[0]),
            "GS_COUNT": self.shifts[0].size,
        }
        # The last two numbers of a node are its accuracies, which are not known.
        nodes = np.full((*self.shifts[0].shape, 4), -1, "<f4")
        nodes[:, ::-1, 0], nodes[:, ::-1, 1] = self.shifts[1], -self.shifts[0]
        records = [_record(name, value) for name, value in header.items()]
        return b"".join([*records, nodes.data, _record("END", 0)])

    def deviations(self) -> list[Deviation]:
        """Measure the error. It is largest along the edges, and tiny inside a triangle."""
        middles = self.longitudes[:-1] + self.step[0] / 2
        centres = (
            np.array([middles, np.full(len(middles), latitude + self.step[1] / 2)])
            for latitude in self.latitudes[:-1]
        )
        pairs = np.sort(self._model.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        edges = self._model.gk[np.unique(pairs, axis=0)]
        along = np.linspace(0, 1, _SAMPLES_PER_EDGE)[:, None]
        on_edges = (
            _seconds((part[:, :1] + along * (part[:, 1:] - part[:, :1])).reshape(-1, 2))
            for part in np.array_split(edges, len(edges) * _SAMPLES_PER_EDGE // _CHUNK + 1)
        )
        samples = {
            "cell centres": centres,
            "tie points": iter([_seconds(self._model.gk)]),
            "triangle edges": on_edges,
        }
        found = []
        for places, parts in samples.items():
            errors = np.concatenate([self._errors(part) for part in parts])
            errors = errors[~np.isnan(errors)]
            if len(errors):
                found.append(Deviation(places, len(errors), errors.mean(), errors.max()))
        return found

    def _exact(self, seconds: Floats) -> tuple[Floats, Floats]:
        gk = BESSEL.to_grid(*from_degrees(*seconds / 3600), *NATIONAL_GRID)
        return self._model.mesh(Direction.GK2TM).transform(*gk)

    def _errors(self, seconds: Floats) -> Floats:
        """The error of bilinear interpolation, at those places that are inside the grid."""
        start = np.array([self.longitudes[:1], self.latitudes[:1]])
        cells = np.array([[len(self.longitudes) - 1], [len(self.latitudes) - 1]])
        position = (seconds - start) / np.array(self.step)[:, None]
        inside = ((position >= 0) & (position < cells)).all(axis=0)
        seconds, position = seconds[:, inside], position[:, inside]
        (column, row), (right, up) = position.astype(int), position % 1
        below, above = (
            self.shifts[:, at, column] * (1 - right) + self.shifts[:, at, column + 1] * right
            for at in (row, row + 1)
        )
        moved = (seconds + below * (1 - up) + above * up) / 3600
        image = np.array(GRS80.to_grid(*from_degrees(*moved), *NATIONAL_GRID))
        distances: Floats = np.hypot(*(image - self._exact(seconds)))
        return distances


def _seconds(gk: Floats) -> Floats:
    return np.multiply(to_degrees(*BESSEL.from_grid(gk[:, 0], gk[:, 1], *NATIONAL_GRID)), 3600.0)


def _covered(missing: Bools) -> tuple[slice, slice]:
    """Rows and columns with no missing node, found by trimming the worst side again and again."""
    south, north, west, east = 0, missing.shape[0], 0, missing.shape[1]
    left = int(missing.sum())
    while north - south > 1 and east - west > 1:
        if not left:
            return slice(south, north), slice(west, east)
        part = missing[south:north, west:east]
        sides = (part[0], part[-1], part[:, 0], part[:, -1])
        worst = int(np.argmax([side.mean() for side in sides]))
        left -= int(sides[worst].sum())
        south, north = south + (worst == 0), north - (worst == 1)
        west, east = west + (worst == 2), east - (worst == 3)
    raise Error(
        "the model covers no whole cell of a grid over Slovenia",
        "Try a smaller --step, or --format tinshift.",
    )


def _record(name: str, value: str | int | float) -> bytes:
    if isinstance(value, str):
        packed = value.encode("ascii", "replace")[:8].ljust(8)
    else:
        packed = struct.pack("<i4x" if isinstance(value, int) else "<d", value)
    return name.encode().ljust(8) + packed
