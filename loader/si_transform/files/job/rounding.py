"""Noticing where the default number of decimals loses something that the input had."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from si_transform.files.job.notices import Notice, Remedy
from si_transform.geodesy.mesh import Bools, Floats, Ints, round_to

# A spreadsheet's 0.1 + 0.2 has no 17th decimal. Below this many metres, digits are such noise.
_NOISE = 1e-7
_MOST_DECIMALS = 6  # that can be told from noise
_LEAST_AREA = 1e-6  # m². A smaller ring had collapsed before we rounded it.
_LEAST_AREA_KEPT = 0.5  # A ring has collapsed if it keeps less of its area, or turns inside out.
_SPIKE_WIDTH = 0.02  # m. Two decimals move each side of a spike by less than half of this.
_SPIKE_EDGES = 4  # on each side of a spike's tip, which are compared with each other
_LARGEST_SLICE = 2**18  # vertices. A larger shape is checked in pieces, to limit the memory.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)  # any large odd numbers


class Shapes(NamedTuple):
    """How a list of vertices divides into shapes, and the shapes into parts (lines or rings).
    Both arrays hold the index of each one's first vertex, in order and beginning with 0."""

    starts: Ints
    part_starts: Ints

    @classmethod
    def of(cls, part_lengths: Iterable[Sequence[int]]) -> Self:
        """From the number of vertices in each part of each shape."""
        starts, part_starts, at = [], [], 0
        for lengths in filter(None, part_lengths):
            starts.append(at)
            for length in lengths:
                part_starts.append(at)
                at += length
        return cls(np.array(starts, np.intp), np.array(part_starts, np.intp))

    def slices(self, total: int, size: int) -> Iterator[tuple[int, int]]:
        """Cut `total` vertices into slices of about `size`, between shapes where possible."""
        start, ends = 0, np.append(self.starts, total)
        while start < total:
            end_of_shape = int(ends[ends.searchsorted(min(start + size, total))])
            stop = min(end_of_shape, start + _LARGEST_SLICE)
            yield start, stop
            start = stop

    def between(self, start: int, stop: int) -> Self:
        """The same for a slice of the vertices."""
        inner = (
            each[each.searchsorted(start, "right") : each.searchsorted(stop)] - start
            for each in self
        )
        return type(self)(*(np.append(0, each) for each in inner))


class RoundingCheck:
    """Is shown the points of one file as they move, and keeps an example of each kind of loss."""

    def __init__(self) -> None:
        self._decimals_seen, self._first_digit_lost = 0, ""
        self._shapes_damaged, self._first_shape_damaged = 0, ""

    def check_digits(self, values: Floats, decimals: int, describe: Callable[[int], str]) -> None:
        """`values` are one axis of a list, before the transformation."""
        for tried in range(max(decimals, self._decimals_seen), _MOST_DECIMALS + 1):
            longer = np.abs(values - round_to(values, tried)) > _NOISE
            if not longer.any():
                return
            self._decimals_seen = tried + 1
            self._first_digit_lost = self._first_digit_lost or describe(int(longer.argmax()))

    def count_shapes(self, vertices: Ints, describe: Callable[[int], str]) -> None:
        """`vertices` are what `damaged_shapes` returned."""
        if len(vertices):
            self._shapes_damaged += len(vertices)
            self._first_shape_damaged = self._first_shape_damaged or describe(int(vertices[0]))

    def warnings(self, decimals: int, can_change: bool) -> Iterator[Notice]:
        """`can_change` is false for a format that has room for no other number of decimals."""

        def notice(code: str, text: str, needed: str, **values: object) -> Notice:
            remedy = Remedy("more_decimals", {"decimals": needed})
            hint = f"Give {remedy} to avoid that, with --force to replace this output."
            values["decimals"] = decimals
            if not can_change:
                return Notice(code, text, None, (), values)
            return Notice(code, text, hint, [remedy], values)

        if place := self._first_digit_lost:
            yield notice(
                "digits_dropped",
                f"the results have {decimals} decimals, but the input has more, as in {place}",
                str(self._decimals_seen) if self._decimals_seen <= _MOST_DECIMALS else "full",
                place=place,
            )
        if place := self._first_shape_damaged:
            yield notice(
                "shapes_rounded",
                f"rounding to {decimals} decimals merged vertices or collapsed an area in "
                f"{self._shapes_damaged} of its shapes, which may now be invalid; "
                f"the first is {place}",
                "full",
                count=self._shapes_damaged,
                place=place,
            )


def damaged_shapes(shapes: Shapes, exact: list[Floats], rounded: list[Floats]) -> Ints:
    """One vertex of each shape in which rounding merged two vertices, collapsed a ring, or made
    the two sides of a spike meet."""
    (x, y, *_), firsts = exact, shapes.part_starts
    if len(shapes.starts) == len(x):  # they are all points
        return firsts[:0]
    lasts = np.append(firsts[1:], len(x)) - 1
    closed = (x[firsts] == x[lasts]) & (y[firsts] == y[lasts]) & (firsts < lasts)
    before, after = (_signed_areas(each[0], each[1], firsts, lasts) for each in (exact, rounded))
    shrunk = after * np.sign(before) < _LEAST_AREA_KEPT * np.abs(before)
    collapsed = firsts[closed & shrunk & (np.abs(before) > _LEAST_AREA)]
    merged = _merged_vertices(shapes, exact, rounded, lasts[closed])
    crossed = _crossed_spikes(exact, rounded, firsts[closed], lasts[closed])
    found = np.unique(np.concatenate([collapsed, merged, crossed]))
    _, first_of_shape = np.unique(shapes.starts.searchsorted(found, "right"), return_index=True)
    return found[first_of_shape]


def _signed_areas(x: Floats, y: Floats, firsts: Ints, lasts: Ints) -> Floats:
    """Of each part, by the trapezoid formula. Only that of a closed part means anything."""
    trapezoids = np.empty(len(x))
    np.multiply(x[1:] + x[:-1], y[1:] - y[:-1], out=trapezoids[:-1])
    trapezoids[lasts] = 0
    areas: Floats = np.add.reduceat(trapezoids, firsts) / 2
    return areas


def _merged_vertices(
    shapes: Shapes, exact: list[Floats], rounded: list[Floats], closing: Ints
) -> Ints:
    """The vertices that rounding put on another vertex of their shape.

    Sorting one hash of the shape and the rounded position is quick, and leaves few candidates to
    compare. The `closing` vertex of a ring repeats its first one, so it is no candidate.
    """
    x, y = rounded[:2]
    mixed = x.view(np.uint64) * _MIXERS[0]
    mixed += y.view(np.uint64) * _MIXERS[1]
    lengths = np.diff(shapes.starts, append=len(x))
    shape = np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths)
    hashes = (mixed >> np.uint64(32)).astype(np.uint32) + shape
    hashes[closing] = closing
    ordered = np.sort(hashes)
    candidates = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    candidates = candidates[np.lexsort([each[candidates] for each in (x, y, shape)])]
    one, other = candidates[:-1], candidates[1:]
    same_now = (shape[one] == shape[other]) & (x[one] == x[other]) & (y[one] == y[other])
    apart_before = np.hypot(*(axis[one] - axis[other] for axis in exact[:2])) > _NOISE
    merged: Ints = other[same_now & apart_before]
    return merged


def _crossed_spikes(exact: list[Floats], rounded: list[Floats], firsts: Ints, lasts: Ints) -> Ints:
    """The tips of the spikes whose sides meet only after rounding. `firsts` and `lasts` are the
    ends of the rings. Comparing all edges would take longer than converting the file."""
    if not len(firsts):
        return firsts
    tips = _spike_tips(exact[0], exact[1], firsts, lasts)
    ring = np.minimum(lasts.searchsorted(tips), len(lasts) - 1)
    in_ring = (firsts[ring] < tips) & (tips <= lasts[ring])
    tips, first, edges = tips[in_ring], firsts[ring[in_ring]], (lasts - firsts)[ring[in_ring]]
    crossed = np.zeros(len(tips), bool)
    for back, ahead in itertools.product(range(_SPIKE_EDGES), repeat=2) if len(tips) else ():
        one, other = (first + (tips - first + step) % edges for step in (-back - 1, ahead))
        crossed |= _edges_meet(rounded, one, other) & ~_edges_meet(exact, one, other)
    return tips[crossed]


def _spike_tips(x: Floats, y: Floats, firsts: Ints, lasts: Ints) -> Ints:
    """The vertices at which the boundary turns back along itself, or has a tiny edge."""
    dx, dy = np.zeros((2, len(x)), np.float32)  # precise enough for edges, and twice as fast
    dx[:-1], dy[:-1] = x[1:] - x[:-1], y[1:] - y[:-1]
    dx[lasts], dy[lasts] = dx[firsts], dy[firsts]  # after its last edge, a ring begins again
    # Divided by the longer edge, these say how far the shorter one goes sideways and onwards.
    sideways = np.abs(dx[:-1] * dy[1:] - dy[:-1] * dx[1:])
    onwards = dx[:-1] * dx[1:] + dy[:-1] * dy[1:]
    lengths = np.sqrt(dx * dx + dy * dy)
    longer = np.maximum(lengths[:-1], lengths[1:])
    return np.flatnonzero(np.maximum(sideways, onwards) < _SPIKE_WIDTH * longer) + 1


def _edges_meet(points: list[Floats], one: Ints, other: Ints) -> Bools:
    """Whether the edges that begin at these vertices cross or touch."""
    a, b, c, d = (points[0][at] + 1j * points[1][at] for at in (one, one + 1, other, other + 1))

    def straddles(start: Floats, end: Floats, p: Floats, q: Floats) -> Bools:
        """Whether p and q are neither both on one side of the edge, nor both beyond one end."""
        along = np.conj(end - start)
        turned = np.array([(p - start) * along, (q - start) * along])
        beyond = (turned.imag, -turned.imag, -turned.real, turned.real - np.abs(along) ** 2)
        found: Bools = np.all([~(each > _NOISE).all(axis=0) for each in beyond], axis=0)
        return found

    finite: Bools = np.isfinite(a + b + c + d)  # a vertex outside the model has no image
    return straddles(a, b, c, d) & straddles(c, d, a, b) & finite
