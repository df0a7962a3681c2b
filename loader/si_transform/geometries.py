"""Shapely geometries as arrays of vertices, and back. Only `Transformer` uses this."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from si_transform.errors import Error, UsageError
from si_transform.geodesy.ewkb import Vertices
from si_transform.geodesy.mesh import Bools, Floats, Ints
from si_transform.geodesy.systems import D48_ORIGINS
from si_transform.transformation import Transformation

try:
    import shapely
except ModuleNotFoundError:
    raise Error("transforming geometries needs Shapely 2", "Run: pip install shapely") from None

Objects = NDArray[np.object_]


@dataclass(frozen=True)
class Batch:
    """The geometries that have the same dimensions. `owners` has the geometry of each vertex."""

    indexes: Ints
    vertices: list[Floats]
    owners: Ints
    has_m: bool


class Geometries:
    """A copy of the caller's geometries, in which the vertices are replaced batch by batch."""

    def __init__(self, given: Any, transformation: Transformation) -> None:
        array = np.array(given, dtype=object)
        self._shape, self._all = array.shape, array.ravel()
        if not (valid := shapely.is_valid_input(self._all)).all():
            found = type(self._all[np.argmin(valid)]).__name__
            raise UsageError(
                f"a Shapely geometry was expected, not {found}",
                "For a GeoDataFrame, pass its geometry column.",
            )
        self._srids = shapely.get_srid(self._all)
        self._target_srid = transformation.target.srid
        crs = getattr(given, "crs", None)
        for code in {*np.unique(self._srids).tolist(), crs.to_epsg() if crs else None}:
            if code is not None and code > 0:
                _check_label(code, transformation)

    def batches(self) -> Iterator[Batch]:
        filled = ~(shapely.is_missing(self._all) | shapely.is_empty(self._all))
        has_z, has_m = shapely.has_z(self._all), _has_m(self._all)
        for z, m in ((False, False), (True, False), (False, True), (True, True)):
            if len(indexes := np.flatnonzero(filled & (has_z == z) & (has_m == m))):
                rows, owners = shapely.get_coordinates(
                    self._all[indexes], include_z=z, return_index=True
                )
                yield Batch(indexes, list(rows.T.copy()), indexes[owners], m)

    def replace(self, batch: Batch, vertices: list[Floats], drop: Bools) -> None:
        """Give the batch its new vertices. A geometry with a vertex in `drop` becomes None."""
        rows, old = np.column_stack(vertices), self._all[batch.indexes]
        if batch.has_m:
            parts = np.split(rows, np.flatnonzero(np.diff(batch.owners)) + 1)
            self._all[batch.indexes] = [*map(_with_vertices, old, parts)]
        else:
            self._all[batch.indexes] = shapely.set_coordinates(old, rows)
        self._all[batch.owners[drop]] = None

    def result(self) -> Any:
        """In the shape that was given. A geometry that had an SRID gets the target's."""
        labelled = self._srids > 0
        self._all[labelled] = shapely.set_srid(self._all[labelled], self._target_srid)
        return self._all.reshape(self._shape)[()]


def _check_label(code: int, transformation: Transformation) -> None:
    """Transforming data that is already in D96/TM would succeed, and move it by 600 m."""
    origin = D48_ORIGINS.get(code, transformation.origin)
    if code not in transformation.source.srids or origin != transformation.origin:
        raise Error(
            f"the geometries are labelled EPSG:{code}, "
            f"but the source is {transformation.source_name}",
            "Give the Transformer the right source. If only the label is wrong, correct it first.",
        )


def _has_m(geometries: Objects) -> Bools:
    if not hasattr(shapely, "has_m") or shapely.geos_version < (3, 12):
        return np.zeros(len(geometries), bool)  # These releases cannot hold M.
    return shapely.has_m(geometries)


def _with_vertices(geometry: Any, rows: Floats) -> Any:
    """Shapely's own function for this drops M, so the geometry goes through WKB."""
    is_ring = geometry.geom_type == "LinearRing"  # WKB has no type for a ring by itself.
    wkb = shapely.to_wkb(shapely.polygons(geometry) if is_ring else geometry, byte_order=1)
    try:
        vertices = Vertices(wkb)
    except ValueError:
        raise Error(
            "a geometry has M values, and parts that differ in their dimensions",
            "Transform its parts one by one; shapely.get_parts gives them.",
        ) from None
    for axis, values in enumerate(rows.T):
        vertices.write(axis, values)
    result = shapely.from_wkb(vertices.ewkb())
    return shapely.get_exterior_ring(result) if is_ring else result
