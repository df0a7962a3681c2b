"""A triangle model: tie points in both systems, and the triangles between them."""

import functools
import hashlib
from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from si_transform.geodesy.mesh import Floats, Ints, Mesh, solve


class Direction(StrEnum):
    GK2TM = "gk2tm"
    TM2GK = "tm2gk"


def fingerprint(gk: Floats, tm: Floats) -> str:
    """Identifies a set of tie points to the millimetre, whatever file it came in."""
    rows = sorted(np.hstack([tm, gk]).tolist())
    text = "".join(f"{e:.3f} {n:.3f} {y:.3f} {x:.3f}\n" for e, n, y, x in rows)
    return hashlib.sha256(text.encode()).hexdigest()


def point_order(tm: Floats) -> Ints:
    """The order in which a Model has its tie points."""
    return np.lexsort((tm[:, 1], tm[:, 0]))


def doubled_areas(corners: Floats) -> Floats:
    """Positive for an anticlockwise triangle."""
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]


class Model:
    """`gk` and `tm` hold easting and northing per tie point; `triangles` three positions in them.

    Points, corners and triangles are put in an order that depends on the coordinates alone, so
    that the same model gives the same bits however its files were sorted.
    """

    def __init__(self, ids: Sequence[str], gk: Floats, tm: Floats, triangles: Ints) -> None:
        order = point_order(tm)
        self.ids = tuple(ids[index] for index in order)
        self.gk: Floats = gk[order] + 0.0  # which turns -0 into 0
        self.tm: Floats = tm[order] + 0.0
        corners = np.sort(np.argsort(order)[triangles], axis=1)
        corners = corners[np.lexsort(corners.T[::-1])]
        clockwise = doubled_areas(self.gk[corners]) < 0
        corners[clockwise] = corners[clockwise][:, [0, 2, 1]]
        self.triangles: Ints = corners
        self._meshes: dict[Direction, Mesh] = {}

    def __getstate__(self) -> dict[str, object]:
        """The meshes are large and cannot be pickled, so a copy builds its own."""
        return {**vars(self), "_meshes": {}}

    @functools.cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.gk, self.tm)

    def same_content(self, other: "Model") -> bool:
        """Whether both give the same results. The names of the tie points do not count."""
        return all(
            np.array_equal(getattr(self, part), getattr(other, part))
            for part in ("gk", "tm", "triangles")
        )

    def points(self, direction: Direction) -> tuple[Floats, Floats]:
        """The tie points in the source and in the target system."""
        return (self.gk, self.tm) if direction == Direction.GK2TM else (self.tm, self.gk)

    def parameters(self, direction: Direction) -> Floats:
        """A to F of each triangle."""
        source, target = self.points(direction)
        return solve(source[self.triangles], target[self.triangles])

    def mesh(self, direction: Direction) -> Mesh:
        if direction not in self._meshes:
            source, target = self.points(direction)
            self._meshes[direction] = Mesh(
                source[self.triangles], target[self.triangles], self.parameters(direction)
            )
        return self._meshes[direction]
