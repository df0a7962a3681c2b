"""The coordinates of a geometry in PostGIS's extended WKB, read and replaced in place.

Embedded in the PL/Python engine, so it imports only numpy.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable

import numpy as np

from .mesh import Floats, Ints

_HAS_Z, _HAS_M, _HAS_SRID = 0x80000000, 0x40000000, 0x20000000
_POINT = 1
_LINES = (2, 8)  # LineString, CircularString
_RINGS = (3, 17)  # Polygon, Triangle
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_count = struct.Struct("<I").unpack_from
_xy, _put_xy = struct.Struct("<dd").unpack_from, struct.Struct("<dd").pack_into


class Vertices:
    """The vertices of little-endian EWKB. Every byte that is not written stays as it is."""

    def __init__(self, ewkb: bytes) -> None:
        self._bytes = bytearray(ewkb)
        try:
            self._runs, self._step = _runs(ewkb)
        except (struct.error, IndexError):
            raise ValueError("the EWKB is cut short") from None

    def read(self, axis: int) -> Floats:
        """A copy of one ordinate of all vertices: 0 is X, 1 is Y, 2 is Z if there is one."""
        return self._doubles(axis)[self._positions].copy()

    def write(self, axis: int, values: Floats) -> None:
        self._doubles(axis)[self._positions] = values

    def replace_each(self, move: Callable[[float, float], tuple[float, float] | None]) -> bool:
        """Move X and Y one vertex at a time; None leaves one alone. Says whether all moved."""
        data, step, moved_all = self._bytes, self._step, True
        for start, count in self._runs:
            for at in range(start, start + count * step, step):
                if image := move(*_xy(data, at)):
                    _put_xy(data, at, *image)
                else:
                    moved_all = False
        return moved_all

    def _doubles(self, axis: int) -> Floats:
        """A double at every byte, since coordinates are not aligned."""
        size = max(len(self._bytes) - 7 - 8 * axis, 0)
        return np.ndarray(size, "<f8", self._bytes, 8 * axis if size else 0, (1,))

    @functools.cached_property
    def _positions(self) -> slice | Ints:
        step = self._step
        if len(self._runs) == 1:
            start, count = self._runs[0]
            return slice(start, start + count * step, step)
        starts, counts = np.array(self._runs, np.intp).reshape(-1, 2).T
        before = np.cumsum(counts) - counts
        positions: Ints = np.repeat(starts - before * step, counts) + np.arange(counts.sum()) * step
        return positions

    def ewkb(self) -> bytes:
        return bytes(self._bytes)


def _runs(ewkb: bytes) -> tuple[list[tuple[int, int]], int]:
    """The position and length of each run of vertices, and the size of a vertex.

    Parts follow their collection's header directly, so nesting needs no recursion.
    """
    runs = []
    at, step, parts = 0, 16, 1
    while parts:
        if ewkb[at] != 1:
            raise ValueError("the EWKB is not little-endian")
        (word,) = _count(ewkb, at + 1)
        kind = word & 0xFFFF
        step = 16 + 8 * bool(word & _HAS_Z) + 8 * bool(word & _HAS_M)
        at += 9 if word & _HAS_SRID else 5
        parts -= 1
        if kind == _POINT:
            if not all(map(math.isnan, _xy(ewkb, at))):  # else it is an empty point
                runs.append((at, 1))
            at += step
        elif kind in _COLLECTIONS:
            parts += _count(ewkb, at)[0]
            at += 4
        elif kind in _LINES or kind in _RINGS:
            rings = 1
            if kind in _RINGS:
                (rings,) = _count(ewkb, at)
                at += 4
            for _ in range(rings):
                (count,) = _count(ewkb, at)
                runs.append((at + 4, count))
                at += 4 + count * step
        else:
            raise ValueError(f"unknown geometry type {kind}")
    if at != len(ewkb):
        raise ValueError("the EWKB's length does not match its content")
    return runs, step
