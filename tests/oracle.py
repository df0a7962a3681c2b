"""The triangle transformation, worked out slowly and without a grid, for comparison."""

import math
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st


class Oracle:
    def __init__(self, model, direction):
        self.points, partners = model.points(direction)
        self.corners, self.images = self.points[model.triangles], partners[model.triangles]
        self.parameters = model.parameters(direction).tolist()
        self.partner = dict(zip(map(tuple, self.points.tolist()), partners.tolist(), strict=True))
        self.edges = np.roll(self.corners, -1, axis=1) - self.corners
        self.lengths = np.linalg.norm(self.edges, axis=2)

    def triangle(self, x, y):
        """The first triangle that the point misses by no more than 10 nm."""
        if not (abs(x) < 1e8 and abs(y) < 1e8):
            return None
        towards = (x, y) - self.corners
        depth = self.edges[..., 0] * towards[..., 1] - self.edges[..., 1] * towards[..., 0]
        (inside,) = np.nonzero((depth / self.lengths >= -1e-8).all(axis=1))
        return int(inside[0]) if len(inside) else None

    def image(self, x, y):
        """By the specification's formula, in floating point; None outside."""
        if (x, y) in self.partner:
            return tuple(self.partner[x, y])
        triangle = self.triangle(x, y)
        if triangle is None:
            return None
        a, b, c, d, e, f = self.parameters[triangle]
        return b * x + c * y + a, e * x + f * y + d

    def exact_image(self, x, y):
        """By barycentric interpolation in rational numbers, which needs no parameters."""
        triangle = self.triangle(x, y)
        (px, py), (qx, qy), (rx, ry) = (
            (Fraction(cx) - Fraction(x), Fraction(cy) - Fraction(y))
            for cx, cy in self.corners[triangle].tolist()
        )
        weights = [qx * ry - qy * rx, rx * py - ry * px, px * qy - py * qx]
        return tuple(
            float(sum(w * Fraction(v) for w, v in zip(weights, axis, strict=True)) / sum(weights))
            for axis in self.images[triangle].T.tolist()
        )

    def random_points(self, count, seed=1):
        """In every triangle alike."""
        random = np.random.default_rng(seed)
        corners = self.corners[random.integers(len(self.corners), size=count)]
        return np.einsum("ij,ijk->ik", random.dirichlet([1, 1, 1], count), corners)

    def edge_points(self, per_edge, seed=2):
        """On every edge, those of the hull too, as nearly as floating point can."""
        share = np.random.default_rng(seed).random((per_edge, len(self.corners), 3, 1))
        return (self.corners + share * self.edges).reshape(-1, 2)

    def neighbourhoods(self):
        """A strategy of strategies: positions around one place, often on an edge or a corner."""

        def around(triangle, edge, share, inwards, spread):
            start = self.corners[triangle, edge] + share * self.edges[triangle, edge]
            x, y = (start + inwards * (self.corners[triangle].mean(axis=0) - start)).tolist()
            step = st.integers(-4, 4).map(lambda k: k * spread)
            return st.builds(lambda dx, dy: (x + dx, y + dy), step, step)

        return st.builds(
            around,
            st.integers(0, len(self.corners) - 1),
            st.integers(0, 2),
            st.sampled_from([0, 0.3, 0.5]),
            st.sampled_from([0, 0, 0.5, 1]),
            st.sampled_from([math.pi * 1e-10, 0.0007, 11.3, 11.3, 2500.1]),
        )
