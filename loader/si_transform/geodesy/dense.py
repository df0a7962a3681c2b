"""A short cut for many points close together, such as a stretch of a point cloud.

They mostly lie within a triangle or two, and then need no search. The arithmetic is the mesh's, in
its order, and whatever is close to an edge is left to the mesh, so the bits are the same.
"""

import numpy as np

from si_transform.geodesy.mesh import Floats, Mesh

# These two only decide when the short cut is worth trying, and never change a result.
_MANY = 4096  # points; with fewer, finding their triangles costs more than it saves
_WIDEST_REACH = 10_000  # metres; a wider batch spans too many triangles
_CLEAR = 1e-3  # metres; a point closer to an edge is left to the mesh


def transform(mesh: Mesh, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The same result as `Mesh.transform`."""
    some = x[:: len(x) // 16].tolist() if len(x) >= _MANY else []
    if some and max(some) - min(some) < _WIDEST_REACH:
        box = np.array([[x.min(), x.max()] * 2, [y.min()] * 2 + [y.max()] * 2])
        triangles = sorted(set(mesh.locate(*box).tolist()))
        if triangles[0] >= 0 and np.ptp(box, axis=1).max() < _WIDEST_REACH:
            return _within(mesh, triangles, box, x, y)
    return mesh.transform(x, y)


def _within(
    mesh: Mesh, triangles: list[int], box: Floats, x: Floats, y: Floats
) -> tuple[Floats, Floats]:
    """Move all points with the first triangle, then redo those that are not clearly inside it."""
    if not triangles:
        return mesh.transform(x, y)
    a, b, c, d, e, f = mesh.parameters[triangles[0]]
    new_x, new_y = b * x + c * y + a, e * x + f * y + d
    elsewhere = np.zeros(len(x), bool)
    for by_x, by_y, offset in mesh.edges(triangles[0]):
        if (by_x * box[0] + by_y * box[1] + offset).min() < _CLEAR:
            elsewhere |= by_x * x + by_y * y < _CLEAR - offset
    if len(rest := np.flatnonzero(elsewhere)):
        new_x[rest], new_y[rest] = _within(mesh, triangles[1:], box, x[rest], y[rest])
    return new_x, new_y
