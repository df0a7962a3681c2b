"""Least-squares fits that stand in for the triangles, where data can only be moved as a whole.

An image keeps its pixels, so one affine map has to place all of them. So has a block of a drawing.
A map is the 3 × 3 matrix that takes (x, y, 1) to its image, and points are the rows of an array.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from si_transform.geodesy.fit import Fit
from si_transform.geodesy.mesh import Floats


@dataclass(frozen=True)
class Placement:
    """A fitted map, and its residuals: how far east and north it misses each control point."""

    matrix: Floats
    residuals: Floats

    @property
    def largest_residual(self) -> float:
        return float(np.hypot(*self.residuals.T).max())


def place(kind: Fit, source: Floats, target: Floats) -> Placement:
    """Fit one map to control points. `matrix @ old` is the new georeferencing of a raster that
    had the matrix `old`. Tiles that share one fit stay aligned with each other."""
    matrix = best_fit(kind, source, target)
    return Placement(matrix, mapped(matrix, source) - target)


def mapped(matrix: Floats, points: Floats) -> Floats:
    images: Floats = points @ matrix[:2, :2].T + matrix[:2, 2]
    return images


def inverse(matrix: Floats) -> Floats:
    return np.linalg.inv(matrix).astype(float)


def best_fit(kind: Fit, source: Floats, target: Floats) -> Floats:
    u, v = source - source.mean(axis=0), target - target.mean(axis=0)
    if kind == Fit.AFFINE:
        linear = np.linalg.lstsq(u, v, rcond=None)[0].T
    else:
        linear = np.eye(2) * ((u * v).sum() / (u * u).sum() if kind == Fit.SCALE else 1)
    return _through_centres(linear, source, target)


def best_similarity(source: Floats, target: Floats) -> Floats:
    """The best shift, rotation and uniform scale, which keep shapes."""
    u, v = ((points - points.mean(axis=0)) @ [1, 1j] for points in (source, target))
    turn = np.vdot(u, v) / np.vdot(u, u)
    linear = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    return _through_centres(linear, source, target)


def _through_centres(linear: Floats, source: Floats, target: Floats) -> Floats:
    matrix = np.eye(3)
    matrix[:2, :2] = linear
    matrix[:2, 2] = target.mean(axis=0) - linear @ source.mean(axis=0)
    return matrix


def lattice(low: Floats, high: Floats, count: int) -> Floats:
    """`count` × `count` control points, spread evenly over a box from edge to edge."""
    steps = np.mgrid[0:count, 0:count].reshape(2, -1).T / (count - 1)
    points: Floats = low + steps * (high - low)
    return points


def nine_points(low: Floats, high: Floats) -> Floats:
    """A box's corners, the middles of its sides, and its centre."""
    return lattice(low, high, 3)


def from_geotransform(numbers: Sequence[float]) -> Floats:
    """The map of GDAL's six numbers, which take (column, row) to that pixel's upper left corner.
    PostGIS calls them upperleftx, scalex, skewx, upperlefty, skewy and scaley."""
    x, a, b, y, d, e = numbers
    return np.array([[a, b, x], [d, e, y], [0, 0, 1]], float)


def to_geotransform(matrix: Floats) -> list[float]:
    return [float(number) for number in matrix[:2, [2, 0, 1]].ravel()]
