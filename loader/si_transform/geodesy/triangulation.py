"""Making a triangulation, and checking that one maps the two systems one to one."""

import numpy as np

from si_transform.geodesy.mesh import Bools, Floats, Ints
from si_transform.geodesy.model import doubled_areas

# Below this ratio of height to length, or this height in metres, parameters are mostly noise.
_THINNEST = 1e-4
_LOWEST = 0.1
_STRAIGHT = 0.01  # metres by which an outline may turn inwards and still count as convex


class Fault(Exception):
    """What is wrong, with the triangles and the tie points that show it."""

    def __init__(self, problem: str, triangles: list[int], points: list[int]) -> None:
        super().__init__(problem)
        self.triangles, self.points = triangles, points


def triangulate(gk: Floats, tm: Floats) -> Ints:
    """The checked Delaunay triangles of the tie points."""
    triangles = _delaunay(gk)
    # A rim that is straight in TM is slightly bent in GK, and gets slivers there.
    if _flat(gk[triangles]).any():
        triangles = _delaunay(tm)
    check(gk, tm, triangles)
    return triangles


def _flat(corners: Floats) -> Bools:
    longest: Floats = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return np.abs(doubled_areas(corners)) <= np.maximum(_THINNEST * longest, _LOWEST) * longest


def _delaunay(points: Floats) -> Ints:
    from scipy.spatial import Delaunay, QhullError

    # Four points on a circle leave a choice, which must not depend on the order of the rows.
    order = np.lexsort(points.T)
    try:
        return order[Delaunay(points[order] - points.min(axis=0)).simplices]
    except QhullError:
        raise Fault("degenerate model: all tie points lie on one line", [], [0, 1, 2]) from None


def check(gk: Floats, tm: Floats, triangles: Ints) -> None:
    """Raise a Fault unless the triangles cover the hull exactly once in both systems."""

    def refuse(problem: str, bad: Ints) -> None:
        if len(bad):
            raise Fault(problem, [int(bad[0])], triangles[bad[0]].tolist())

    refuse(
        "degenerate triangle: its corners lie on one line, or nearly",
        np.flatnonzero(_flat(gk[triangles]) | _flat(tm[triangles])),
    )
    areas = [doubled_areas(points[triangles]) for points in (gk, tm)]
    refuse(
        "flipped triangle: its corners turn one way in D48/GK and the other way in D96/TM",
        np.flatnonzero(areas[0] * areas[1] < 0),
    )
    outline = _outline(np.where(areas[0][:, None] > 0, triangles, triangles[:, ::-1]))
    unused = np.setdiff1d(np.arange(len(gk)), triangles)
    if len(unused):
        raise Fault("hole in the model: no triangle uses this tie point", [], [int(unused[0])])
    _check_outline(gk, tm, outline)


def _outline(anticlockwise: Ints) -> dict[tuple[int, int], int]:
    """The edges without a neighbour, each with its triangle."""
    edges: dict[tuple[int, int], int] = {}
    for triangle, (a, b, c) in enumerate(anticlockwise.tolist()):
        for edge in ((a, b), (b, c), (c, a)):
            if edge in edges:
                raise Fault(
                    "overlapping triangles: two lie on the same side of an edge",
                    [triangle, edges[edge]],
                    list(edge),
                )
            edges[edge] = triangle
    return {(a, b): triangle for (a, b), triangle in edges.items() if (b, a) not in edges}


def _check_outline(gk: Floats, tm: Floats, outline: dict[tuple[int, int], int]) -> None:
    """With all inner edges paired, one convex loop around them proves an exact cover."""
    edges = np.array(list(outline))

    def inner_edges(points: Floats) -> list[tuple[int, int]]:
        """The edges of the outline that have another of its tie points on their outer side."""
        rim = points[edges[:, 0]]
        inner = []
        for a, b in outline:
            along, towards = points[b] - points[a], rim - points[a]
            side = along[0] * towards[:, 1] - along[1] * towards[:, 0]
            if side.min() < -_STRAIGHT * np.hypot(*along):
                inner.append((a, b))
        return inner

    # A straight rim in one system is slightly bent in the other.
    inner = min(inner_edges(gk), inner_edges(tm), key=len)
    starts, counts = np.unique(edges[:, 0], return_counts=True)
    loop = gk[edges] - gk[0]
    enclosed = (loop[:, 0, 0] * loop[:, 1, 1] - loop[:, 0, 1] * loop[:, 1, 0]).sum() / 2
    if enclosed > _hull_area(gk) * (1 + 1e-9) or (not inner and counts.max() > 1):
        edge = inner[0] if inner else next(e for e in outline if e[0] == starts[counts.argmax()])
        raise Fault("overlapping triangles near this edge", [outline[edge]], list(edge))
    if inner:
        raise Fault(
            "hole in the model: no triangle lies across this edge",
            [outline[inner[0]]],
            list(inner[0]),
        )


def _hull_area(points: Floats) -> float:
    from scipy.spatial import ConvexHull

    return float(ConvexHull(points - points[0]).volume)
