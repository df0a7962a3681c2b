"""What a transformation did, for a map: where points lie, their shift, and their triangle.

A place is an easting and a northing on the national grid. At the scale of a map, the datum does not
matter.
"""

from dataclasses import dataclass

import numpy as np

from si_transform.geodesy import etrs89
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.model import Direction
from si_transform.geodesy.systems import D48_GK, D96_TM, System, parse_system
from si_transform.transformation import Transformation


@dataclass(frozen=True)
class TiePoint:
    id: str
    gk: tuple[float, float]
    tm: tuple[float, float]


@dataclass(frozen=True)
class Triangle:
    """A triangle, with the parameters A to F of its affine transformation in `direction`."""

    direction: Direction
    tie_points: list[TiePoint]
    parameters: list[float]


def places_after(transformation: Transformation, images: list[Floats]) -> Floats:
    """Rows of easting and northing in D96/TM, for points that were transformed."""
    if transformation.model and transformation.target == D48_GK:
        return np.column_stack(transformation.model.mesh(Direction.GK2TM).transform(*images[:2]))
    return _on_grid(transformation.target, images)


def places_before(transformation: Transformation, points: list[Floats]) -> Floats:
    """The places of points as they were given, even outside. NaN for those that have none."""
    return _on_grid(transformation.source, points) - transformation.origin


def shifts(transformation: Transformation, places: Floats) -> Floats | None:
    """Rows of metres east and north on the grid. None if only the coordinates' form changes."""
    if transformation.model:
        old = np.column_stack(transformation.model.mesh(Direction.TM2GK).transform(*places.T))
        forward: Floats = places - old
        return forward if transformation.source == D48_GK else -forward
    if transformation.source.datum == transformation.target.datum:
        return None
    back = etrs89.transform(
        places[:, 0], places[:, 1], None, _grid(transformation.target), _grid(transformation.source)
    )
    moves: Floats = places - np.column_stack(back[:2])
    return moves


def triangle_of(transformation: Transformation, point: list[float]) -> Triangle | None:
    """The triangle that moves this point, or None."""
    if transformation.model is None:
        return None
    model = transformation.model
    direction = Direction.GK2TM if transformation.source == D48_GK else Direction.TM2GK
    mesh = model.mesh(direction)
    number = mesh.locate(*places_before(transformation, [np.array([v]) for v in point]).T)[0]
    if number < 0:
        return None
    corners = [
        TiePoint(model.ids[k], tuple(model.gk[k].tolist()), tuple(model.tm[k].tolist()))
        for k in model.triangles[number]
    ]
    return Triangle(direction, corners, mesh.parameters[number].tolist())


def _grid(system: System) -> System:
    return parse_system(f"{system.datum}/TM+h") if system.datum else D96_TM


def _on_grid(system: System, points: list[Floats]) -> Floats:
    if system in (D48_GK, _grid(system)):
        return np.column_stack(points[:2])
    x, y = points[:2]
    z = points[2] if len(points) == 3 else np.full(len(x), np.nan)
    return np.column_stack(etrs89.transform(x, y, z, system, _grid(system))[:2])
