"""Finding the vertices in well-known binary (WKB), so that they can be replaced in place.

It reads ISO WKB and PostGIS's extended WKB, in either byte order. The PL/Python engine embeds
this module, so it imports only numpy.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .mesh import Floats, Ints

_HAS_Z, _HAS_M, HAS_SRID = 0x80000000, 0x40000000, 0x20000000
_POINT, _LINE_STRING, CIRCULAR_STRING = 1, 2, 8
_WITH_RINGS = (3, 17)  # Polygon, Triangle
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_xy, _put_xy = struct.Struct("<dd").unpack_from, struct.Struct("<dd").pack_into


class Header(NamedTuple):
    """What the first `size` bytes of a geometry say. `width` is the doubles in one vertex."""

    order: str
    kind: int
    has_z: bool
    width: int
    size: int


# The vertices of a point, a line or a ring: their first byte, their number, and their header.
Run = tuple[int, int, Header]


def find_runs(wkb: bytes, at: int = 0) -> list[Run]:
    """The runs of the geometry that fills `wkb` from byte `at`. Empty ones are left out.

    Raises ValueError if it is not a geometry. The parts of a collection follow its header
    directly, so nesting needs no recursion.
    """
    runs, parts = [], 1
    try:
        while parts:
            header = _header(wkb[at : at + 5])
            order, kind, _, width, size = header
            at, parts = at + size, parts - 1
            if kind == _POINT:
                # An empty point is written as NaN.
                if not all(map(math.isnan, struct.unpack_from(order + "dd", wkb, at))):
                    runs.append((at, 1, header))
                at += 8 * width
                continue
            count_format, members = order + "I", 1
            if kind not in (_LINE_STRING, CIRCULAR_STRING):
                (members,), at = struct.unpack_from(count_format, wkb, at), at + 4
            if kind in _COLLECTIONS:
                parts += members
                continue
            for _ in range(members):
                (count,) = struct.unpack_from(count_format, wkb, at)
                if count:
                    runs.append((at + 4, count, header))
                at += 4 + 8 * width * count
    except struct.error:
        raise ValueError("the WKB is cut short") from None
    if at != len(wkb):
        raise ValueError("the length of the WKB does not match its content")
    return runs


@functools.lru_cache(256)
def _header(start: bytes) -> Header:
    """Extended WKB marks Z and M with flags, and ISO WKB adds 1000, 2000 or 3000 to the type."""
    order = ">" if start.startswith(b"\0") else "<"
    order_byte, word = struct.unpack(order + "BI", start)
    thousands, kind = divmod(word & ~(_HAS_Z | _HAS_M | HAS_SRID), 1000)
    known = (_POINT, _LINE_STRING, CIRCULAR_STRING, *_WITH_RINGS, *_COLLECTIONS)
    if order_byte > 1 or thousands > 3 or kind not in known:
        raise ValueError(f"the WKB has an unknown byte order or geometry type: {start.hex()}")
    has_z = thousands in (1, 3) or bool(word & _HAS_Z)
    has_m = thousands in (2, 3) or bool(word & _HAS_M)
    return Header(order, kind, has_z, 2 + has_z + has_m, 9 if word & HAS_SRID else 5)


def views(wkb: bytearray, runs: list[Run]) -> list[Floats]:
    """Each run as rows of X, Y and, if it has one, Z. Writing to them changes `wkb`."""
    return [
        np.ndarray((count, 2 + has_z), order + "f8", wkb, start, (8 * width, 8))
        for start, count, (order, _, has_z, width, _) in runs
    ]


def gather(parts: list[Floats], axes: int) -> Floats:
    """A copy of the rows of all these `views`, with NaN for a Z that a part does not have."""
    rows, at = np.full((sum(map(len, parts)), axes), np.nan), 0
    for part in parts:
        rows[at : at + len(part), : part.shape[1]] = part[:, :axes]
        at += len(part)
    return rows


def scatter(rows: Floats, parts: list[Floats]) -> None:
    """The reverse of `gather`."""
    at = 0
    for part in parts:
        part[:, : rows.shape[1]] = rows[at : at + len(part), : part.shape[1]]
        at += len(part)


class Vertices:
    """All vertices of a geometry as PostGIS writes it: little-endian, with the same dimensions
    in every part. Every byte that is not written stays as it is."""

    def __init__(self, ewkb: bytes) -> None:
        self._bytes, self._runs = bytearray(ewkb), find_runs(ewkb)
        _, _, self.has_z, width, _ = _header(ewkb[:5])
        self._step = 8 * width
        if any(part.order != "<" or part.width != width for _, _, part in self._runs):
            raise ValueError("the EWKB is not little-endian, or mixes dimensions")

    def read(self, axis: int) -> Floats:
        """A copy of one ordinate of all vertices: 0 is X, 1 is Y, 2 is Z if there is one."""
        return self._doubles(axis)[self._positions].copy()

    def write(self, axis: int, values: Floats) -> None:
        self._doubles(axis)[self._positions] = values

    def replace_each(self, move: Callable[[float, float], tuple[float, float] | None]) -> bool:
        """Move X and Y one vertex at a time; None leaves one alone. Says whether all moved."""
        data, step, moved_all = self._bytes, self._step, True
        for start, count, _ in self._runs:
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
            start, count, _ = self._runs[0]
            return slice(start, start + count * step, step)
        starts, counts = np.array([run[:2] for run in self._runs], np.intp).reshape(-1, 2).T
        before = np.cumsum(counts) - counts
        positions: Ints = np.repeat(starts - before * step, counts) + np.arange(counts.sum()) * step
        return positions

    def ewkb(self) -> bytes:
        return bytes(self._bytes)
