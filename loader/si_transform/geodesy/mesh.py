"""One direction of the triangle transformation, on arrays.

This module is embedded in the PL/Python engine, so it imports only numpy. `sql/models/compile.sql`
does the same arithmetic in the same order: that is what makes the engines agree bit for bit.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

# A vertex belongs to the first triangle that it misses by no more than this many metres. That is
# far above rounding errors, so edges leave no gaps, and far below anything measured.
TOLERANCE = 1e-8
# The look-up grid errs by this many metres on the safe side, so it never decides a result.
_MARGIN = 1e-3
_FEW = np.arange(6)[:, None]  # candidates at a time: about as many triangles meet at a tie point
# The look-up grid is so fine that most cells lie inside one triangle. Its size is limited to 8 MB.
_CELLS_PER_TRIANGLE, _MAX_CELLS = 1200, 2_000_000
_CHUNK = 16_384  # vertices at a time, so that the temporaries stay in the processor's cache


def solve(source: Floats, target: Floats) -> Floats:
    """A to F of each triangle, from its corners `[triangle, corner, axis]` in both systems."""
    (ux, uy), (vx, vy) = (source[:, 1] - source[:, 0]).T, (source[:, 2] - source[:, 0]).T
    area = ux * vy - uy * vx
    columns = []
    for axis in (0, 1):
        # Solving for the small shift, not for the coordinate, loses no digits.
        shift = target[:, :, axis] - source[:, :, axis]
        du, dv = shift[:, 1] - shift[:, 0], shift[:, 2] - shift[:, 0]
        by_x, by_y = (du * vy - dv * uy) / area, (dv * ux - du * vx) / area
        offset = shift[:, 0] - (by_x * source[:, 0, 0] + by_y * source[:, 0, 1])
        columns += [offset, by_x + (axis == 0), by_y + (axis == 1)]
    return np.stack(columns, axis=1)


def round_to(values: Floats, decimals: int) -> Floats:
    """Round as the SQL functions do: to the nearest, halves to even."""
    scale = float(10**decimals)
    return np.rint(values * scale) / scale


class Mesh:
    """Anticlockwise triangles `[triangle, corner, axis]` in both systems, with their A to F."""

    def __init__(self, source: Floats, target: Floats, parameters: Floats) -> None:
        self.source, self.target, self.parameters = source, target, parameters
        self._lines = _edge_lines(source)
        self._grid = _Grid(source, self._lines)
        # A last row of NaN serves the vertices without a triangle, whose number is -1.
        self._rows = np.append(parameters, np.full((1, 6), np.nan), axis=0)
        self._parameter_rows: list[list[float]] = parameters.tolist()
        self._line_rows: list[list[float]] = self._lines.reshape(9, -1).T.tolist()
        self._candidates = self._grid.candidates.data

    def locate(self, x: Floats, y: Floats) -> Ints:
        """The triangle of each vertex, or -1."""
        return self._locate(*self._grid.clip(x, y))[0]

    def edges(self, triangle: int) -> Floats:
        """Three rows of a, b and c, where a·x + b·y + c is the distance inside that edge."""
        return self._lines[:, :, triangle].T

    def vertex(self, x: float, y: float) -> tuple[float, float] | None:
        """The image of one vertex, or None outside. For a few, this is quicker than arrays."""
        triangle = self._grid.cell(x, y)
        if triangle < -1:
            cursor = -2 - triangle
            while True:
                triangle = self._candidates[cursor]
                a1, a2, a3, b1, b2, b3, c1, c2, c3 = self._line_rows[triangle]
                depth = min(a1 * x + b1 * y + c1, a2 * x + b2 * y + c2, a3 * x + b3 * y + c3)
                if depth >= -TOLERANCE:
                    break
                cursor += 1
            if depth <= TOLERANCE and [x, y] in (corners := self.source[triangle].tolist()):
                new_x, new_y = self.target[triangle, corners.index([x, y])].tolist()
                return new_x, new_y
        if triangle < 0:
            return None
        a, b, c, d, e, f = self._parameter_rows[triangle]
        return b * x + c * y + a, e * x + f * y + d

    def transform(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The images of the vertices in two flat arrays; NaN for those outside the model."""
        if len(x) <= _CHUNK:
            return self._transform(x, y)
        new_x, new_y = np.empty(len(x)), np.empty(len(x))
        for start in range(0, len(x), _CHUNK):
            part = slice(start, start + _CHUNK)
            new_x[part], new_y[part] = self._transform(x[part], y[part])
        return new_x, new_y

    def _transform(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = self._grid.clip(x, y)
        triangle, on_edge = self._locate(x, y)
        a, b, c, d, e, f = self._rows.take(triangle, axis=0).T
        new_x, new_y = b * x + c * y + a, e * x + f * y + d
        if len(on_edge):
            # A tie point takes its published partner, free of rounding.
            corners = self.source[triangle[on_edge]]
            same = (corners[:, :, 0] == x[on_edge, None]) & (corners[:, :, 1] == y[on_edge, None])
            which, corner = np.nonzero(same)
            tied = on_edge[which]
            new_x[tied], new_y[tied] = self.target[triangle[tied], corner].T
        return new_x, new_y

    def _locate(self, x: Floats, y: Floats) -> tuple[Ints, Ints]:
        """Each vertex's triangle, and the positions of the vertices that are close to an edge.

        The cell decides most vertices. In a cell that one edge divides, the side of that edge
        decides. The remaining vertices are tested against their cell's candidates, a few at a time.
        """
        grid = self._grid
        found = grid.cells(x, y)
        (unsure,) = (found < -1).nonzero()
        on_edge = unsure[:0]
        cursor = -2 - found[unsure]
        if len(unsure):
            a, b, c = grid.dividers.take(cursor, axis=1, mode="clip")
            side = a * x[unsure] + b * y[unsure] + c
            found[unsure] = grid.candidates.take(cursor + (side < 0))
            (close,) = (abs(side) <= _MARGIN).nonzero()
            unsure, cursor = unsure[close], cursor[close]
        while len(unsure):
            few = grid.candidates.take(cursor + _FEW, mode="clip")
            a, b, c = self._lines.take(few, axis=2)
            depths = np.minimum.reduce(a * x[unsure] + b * y[unsure] + c)
            first = (depths >= -TOLERANCE).argmax(axis=0), np.arange(len(unsure))
            found[unsure], depth = few[first], depths[first]
            (close,) = (depth <= TOLERANCE).nonzero()
            if not len(close):
                break
            missed = depth[close] < -TOLERANCE
            on_edge = np.concatenate([on_edge, unsure[close[~missed]]])
            unsure, cursor = unsure[close[missed]], cursor[close[missed]] + len(_FEW)
        return found, on_edge


def _edge_lines(corners: Floats) -> Floats:
    """`[coefficient, edge, triangle]`, where a·x + b·y + c is the distance inside the edge.

    An extra last triangle contains every point, so a search that reaches it ends with number -1.
    """
    x1, y1 = corners.transpose(2, 1, 0)
    x2, y2 = np.roll(x1, -1, axis=0), np.roll(y1, -1, axis=0)
    length = np.sqrt((x2 - x1) * (x2 - x1) + (y2 - y1) * (y2 - y1))
    a, b = (y1 - y2) / length, (x2 - x1) / length
    c = -(a * (x1 + x2) + b * (y1 + y2)) / 2
    everything = np.zeros((3, 3, 1))
    everything[2] = 1
    return np.append(np.stack([a, b, c]), everything, axis=2)


def _ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """All the integers of many ranges, each with the number of its range."""
    owner = np.repeat(np.arange(len(count)), count)
    return np.arange(len(owner)) + (first - (np.cumsum(count) - count))[owner], owner


class _Grid:
    """A look-up grid of square cells, each of which holds one number.

    - 0 or more: the cell lies wholly inside the triangle of that number.
    - -1: the cell is outside the model.
    - Less: several triangles touch the cell. They are listed in `candidates`, from the position
      `-2 - number` up to the next -1.

    The first lists are pairs, for the cells that one edge splits in two. At the same position,
    `dividers` has the line of that edge, which is positive in the first triangle of the pair.
    The last column of `dividers` is zero, and stands for all the other lists.
    """

    def __init__(self, corners: Floats, lines: Floats) -> None:
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        cells = min(_MAX_CELLS, _CELLS_PER_TRIANGLE * len(corners))
        self._size = float(np.sqrt(np.prod(high - low) / cells))
        # Two empty cells on each side receive whatever lies beyond.
        self._x0, self._y0 = map(float, low - 2.5 * self._size)
        self._width, self._height = map(int, (high - low) / self._size + 6)
        self._x1, self._y1 = map(float, high + 1.5 * self._size)

        triangle, start, (first, last), (inner_first, inner_last) = self._spans(corners, lines)
        inner = np.maximum(inner_last - inner_first + 1, 0)
        steps = np.zeros(self._width * self._height, np.int32)
        whole = inner > 0
        steps[(start + inner_first)[whole]] += triangle[whole] + 1
        steps[(start + inner_last + 1)[whole]] -= triangle[whole] + 1
        self._cells: NDArray[np.int32] = np.cumsum(steps, dtype=np.int32) - 1

        # What is left of each span, to the left and to the right, is shared or partly outside.
        left = np.maximum(np.where(whole, inner_first, last + 1) - first, 0)
        right = np.where(whole, last - inner_last, 0)
        cell, span = _ranges(
            np.concatenate([start + first, start + inner_last + 1]), np.concatenate([left, right])
        )
        pairs = np.sort(cell * len(corners) + np.tile(triangle, 2)[span])
        cell, triangle = np.divmod(pairs, len(corners))
        opens = np.diff(cell, prepend=-1) > 0
        shared = 3 * lines[0].size
        position = shared + np.arange(len(cell)) + np.cumsum(opens) - 1
        self.candidates: Ints = np.full(position[-1] + 2, -1)
        self.candidates[position] = triangle
        self._cells[cell[opens]] = -2 - position[opens]
        self.dividers: Floats = np.zeros((3, shared + 1))
        self._divide(cell[opens], position[opens], lines)
        self._cell_view: memoryview = self._cells.data

    def _divide(self, cell: Ints, start: Ints, lines: Floats) -> None:
        """Give the cells that one edge splits the list of that edge."""
        is_pair = self.candidates.take(start + 2, mode="clip") < 0
        cell, start = cell[is_pair], start[is_pair]
        pair = self.candidates[[start, start + 1]]
        row, column = np.divmod(cell, self._width)
        x, y = self._x0 + (column + 0.5) * self._size, self._y0 + (row + 0.5) * self._size
        reach = (abs(lines[0]) + abs(lines[1])) * (self._size / 2) + 2 * _MARGIN
        cutting, edge = np.zeros((2, *pair.shape), np.intp)
        for k, (a, b, c) in enumerate(lines.transpose(1, 0, 2)):
            cuts = a.take(pair) * x + b.take(pair) * y + (c - reach[k]).take(pair) < 0
            cutting += cuts
            edge += k * cuts
        (one_each,) = (cutting == 1).all(axis=0).nonzero()
        cell, pair = cell[one_each], pair.take(one_each, axis=1)
        edge = edge.take(one_each, axis=1) * lines.shape[2] + pair
        line, other = lines.reshape(3, -1).take(edge, axis=1).transpose(1, 0, 2)
        same = (line == -other).all(axis=0)
        start = 3 * edge[0, same]
        self.candidates[start], self.candidates[start + 1] = pair[:, same]
        self.dividers[:, start] = line[:, same]
        self._cells[cell[same]] = -2 - start

    def clip(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Moves what lies beyond the grid, NaN too, into its empty rim."""
        return np.fmin(np.fmax(x, self._x0), self._x1), np.fmin(np.fmax(y, self._y0), self._y1)

    def cells(self, x: Floats, y: Floats) -> Ints:
        """The number that each vertex's cell holds. The vertices must have been clipped."""
        at = self._index(y, self._y0) * self._width + self._index(x, self._x0)
        return self._cells.take(at).astype(np.intp)

    def cell(self, x: float, y: float) -> int:
        if not (self._x0 < x < self._x1 and self._y0 < y < self._y1):
            return -1
        row, column = int((y - self._y0) / self._size), int((x - self._x0) / self._size)
        return self._cell_view[row * self._width + column]

    def _index(self, values: Floats, origin: float) -> Ints:
        return ((values - origin) * (1 / self._size)).astype(np.intp)

    def _spans(
        self, corners: Floats, lines: Floats
    ) -> tuple[Ints, Ints, tuple[Ints, Ints], tuple[Ints, Ints]]:
        """For each triangle and row of cells: the triangle, the row's first cell, the columns
        that the triangle may touch, and the columns that it surely covers."""
        low, high = corners.min(axis=1) - _MARGIN, corners.max(axis=1) + _MARGIN
        first_row = self._index(low[:, 1], self._y0)
        row, triangle = _ranges(first_row, self._index(high[:, 1], self._y0) - first_row + 1)
        a, b, c = lines.take(triangle, axis=2)
        bottom = self._y0 + row * self._size
        at_bottom, at_top = b * bottom + c, b * (bottom + self._size) + c
        west, east = low[triangle, 0], high[triangle, 0]

        def columns(reach: Floats) -> tuple[Ints, Ints]:
            """Those between which a·x + reach >= 0 holds for all three edges."""
            with np.errstate(divide="ignore", invalid="ignore"):
                bound = -reach / a
            start = np.where(a > 0, bound, -np.inf).max(axis=0)
            stop = np.where(a < 0, bound, np.inf).min(axis=0)
            stop[((a == 0) & (reach < 0)).any(axis=0)] = -np.inf
            return (
                self._index(np.clip(start, west, east), self._x0),
                self._index(np.clip(stop, west, east), self._x0),
            )

        touched = columns(np.maximum(at_bottom, at_top) + _MARGIN)
        start, stop = columns(np.minimum(at_bottom, at_top) - _MARGIN)
        return triangle, row * self._width, touched, (start + 1, stop - 1)
