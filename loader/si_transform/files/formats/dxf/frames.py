"""Carrying out changes that are given in the coordinates of a block."""

import cmath
import itertools
import math

import numpy as np

from si_transform.files.formats.dxf.changes import Change, Derived, Vertex
from si_transform.files.job.job import FileJob
from si_transform.files.job.rounding import Shapes
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.placement import mapped

_MIRROR = np.diag([-1.0, 1, 1])
# Where two points that become one change the geometry. A text's two points may well coincide.
_OUTLINES = frozenset(
    ["LINE", "LWPOLYLINE", "VERTEX", "SPLINE", "MLINE", "3DFACE", "SOLID", "MESH", "HATCH"]
)


def rows(points: list[complex]) -> Floats:
    return np.array(points, complex).view(float).reshape(-1, 2)


def turning(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees)) if math.isfinite(degrees) else complex("nan")


def _shapes(vertices: list[Vertex]) -> Shapes:
    """Which vertices belong to one outline, so that rounding can be checked for merging them."""
    starts, last = [], None
    for index, vertex in enumerate(vertices):
        record = vertex.record
        if vertex.closing:
            joined = True
        elif last is None or record.kind not in _OUTLINES or record.kind != last.kind:
            joined = False
        elif record.kind == "VERTEX":  # each vertex of an old polyline is a record of its own
            joined = record.start == last.start + len(last.codes)
        else:
            joined = record is last
        if not joined:
            starts.append(index)
        last = record
    firsts = np.array(starts, np.intp)
    return Shapes(firsts, firsts)


class Frame:
    """`before` and `after` take local coordinates to the world, in the old and the new drawing."""

    def __init__(self, job: FileJob, before: Floats, after: Floats) -> None:
        self._job, self.before, self.after = job, before, after
        self._back: Floats = np.linalg.inv(after).astype(float)
        self.scale = float(np.hypot(*before[:2, :2]).max())
        # Only a frame that neither shifts, turns nor scales keeps the world's round numbers.
        self.decimals = job.decimals if (np.abs(after) == np.eye(3)).all() else None

    def nested(self, before: Floats, after: Floats) -> "Frame":
        return Frame(self._job, self.before @ before, self.after @ after)

    def mirrored(self) -> "Frame":
        return self.nested(_MIRROR, _MIRROR)

    def probe(self, points: Floats, decimals: int | None = None) -> Floats:
        """Images in local coordinates, or NaN. They do not count as the drawing's points."""
        world = list(mapped(self.before, points).T)
        return mapped(self._back, np.column_stack(self._job.transformation.apply(world, decimals)))

    def carry_out(self, changes: list[Change]) -> Floats:
        """Returns the box in the world around where the vertices that moved were, or no rows."""
        derived = [change for change in changes if isinstance(change, Derived)]
        probes = rows([probe for change in derived for probe in change.probes])
        images = (complex(x, y) for x, y in self.probe(probes).tolist())
        for change in derived:
            own = [next(images) for _ in change.probes]
            if all(map(cmath.isfinite, own)):
                change.update(own, self.decimals)
            elif change.left:
                self._job.left[change.left] += 1

        vertices = [change for change in changes if isinstance(change, Vertex)]
        world = mapped(self.before, rows([vertex.position for vertex in vertices]))
        # A closing vertex is no point of the drawing, so it is neither listed nor counted.
        closing = np.array([vertex.closing for vertex in vertices], bool)
        wanted = ~closing
        wanted[closing] = self._job.transformation.covers(list(world[closing].T))
        vertices, world = list(itertools.compress(vertices, wanted.tolist())), world[wanted]

        def describe(index: int) -> str:
            record, x = vertices[index].record, vertices[index].x
            return f"{record.kind}, {record.tags.place(x)}: {world[index, 0]} {world[index, 1]}"

        moved, inside = self._job.move(list(world.T), describe, _shapes(vertices))
        self._job.transformed -= int((closing & wanted).sum())
        local = mapped(self._back, np.column_stack(moved)).tolist()
        for vertex, (x, y), changed in zip(vertices, local, inside.tolist(), strict=True):
            if changed:
                vertex.store(complex(x, y), self.decimals)
        return (
            np.array([world[inside].min(axis=0), world[inside].max(axis=0)])
            if inside.any()
            else world[:0]
        )
