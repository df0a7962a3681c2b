"""Changes of datum as exact fractions, so that inverting and chaining them loses nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

SECOND = Fraction(math.pi) / (180 * 3600)


@dataclass(frozen=True)
class Affine:
    """Three rows, each of three factors and a shift in metres."""

    rows: Sequence[Sequence[Fraction]]

    @classmethod
    def similarity(
        cls, shift: Sequence[Fraction], rotation: Sequence[Fraction], scale: Fraction = Fraction(1)
    ) -> Self:
        """X' = T + scale · (X + R × X): small rotations of the position vector, in radians."""
        (x, y, z), one = rotation, Fraction(1)
        matrix = ((one, -z, y), (z, one, -x), (-y, x, one))
        return cls([[*(scale * m for m in row), t] for row, t in zip(matrix, shift, strict=True)])

    def then(self, other: Self) -> Self:
        columns = list(zip(*self.rows, (0, 0, 0, 1), strict=True))
        return type(self)([[_dot(row, column) for column in columns] for row in other.rows])

    def inverse(self) -> Self:
        *columns, shift = zip(*self.rows, strict=True)
        adjugate = [_cross(columns[k - 2], columns[k - 1]) for k in range(3)]
        determinant = _dot(adjugate[0], columns[0])
        return type(self)(
            [[value / determinant for value in (*row, -_dot(row, shift))] for row in adjugate]
        )

    def numbers(self) -> list[float]:
        """The rows minus the identity matrix. Adding a small correction keeps more digits."""
        return [float(m - (i == j)) for i, row in enumerate(self.rows) for j, m in enumerate(row)]


def _dot(p: Sequence[Fraction], q: Sequence[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(p, q, strict=True)), Fraction(0))


def _cross(p: Sequence[Fraction], q: Sequence[Fraction]) -> list[Fraction]:
    return [p[k - 2] * q[k - 1] - p[k - 1] * q[k - 2] for k in range(3)]
