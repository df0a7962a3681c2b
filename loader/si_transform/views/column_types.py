"""Finding the geometry type, dimensions and SRIDs of a column, from its definition and its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from si_transform.database.catalog import Column, Relation
from si_transform.database.census import census
from si_transform.database.connection import Connection
from si_transform.geodesy.systems import System
from si_transform.views.expressions import DIMENSIONS
from si_transform.views.record import Layer

_KINDS = {
    kind.upper(): kind
    for kind in (
        *("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon"),
        *("CircularString", "CompoundCurve", "CurvePolygon", "MultiCurve", "MultiSurface"),
        *("GeometryCollection", "PolyhedralSurface", "Triangle", "Tin"),
    )
}


@dataclass(frozen=True)
class Contents:
    """The number of rows for each SRID and each set of dimensions, with the commonest first.
    What the column's type or its constraints demand is listed even if no row has it."""

    kind: str
    srids: dict[int, int]
    dimensions: dict[str, int]


def contents(conn: Connection, table: Relation, column: Column) -> Contents:
    """The rows are read only if the column's type does not fix the SRID and the geometry type."""
    kind, dimensions, srid = _declared(column)
    srids = Counter({} if srid is None else {srid: 0})
    shapes = Counter({} if dimensions is None else {dimensions: 0})
    if (
        not column.type_srid
        or column.shape is None
        or (kind != "Geometry" and kind not in column.shape)
    ):
        for count in census(conn, table, column.name):
            srids[count.srid] += count.rows
            shapes[list(DIMENSIONS)[count.zm_flag]] += count.rows
            if count.kind.removesuffix("M") != kind.upper():
                kind = "Geometry"
    return Contents(kind, dict(srids.most_common()), dict(shapes.most_common()) or {"": 0})


def _declared(column: Column) -> tuple[str, str | None, int | None]:
    """The geometry type, dimensions and SRID that the column's type modifier demands. Without a
    modifier they are read from check constraints such as those that AddGeometryColumn writes."""
    checks = column.checks.upper()
    named = {
        (name.removesuffix("M"), name.endswith("M"))
        for name in re.findall(r"'(?:ST_)?([A-Z]+)'", checks)
        if name.removesuffix("M") in _KINDS
    }
    kind, measured = "Geometry", False
    if len(named) == 1 and re.search(r"GEOMETRYTYPE\([^']*\) = '", checks):
        ((name, measured),) = named
        kind = _KINDS[name]
    count = re.search(r"NDIMS\([^=]*\) = ([234])", checks)
    dimensions = count and {"2": "", "3": "M" if measured else "Z", "4": "ZM"}[count[1]]
    if column.shape is not None:
        enforced = column.shape.rstrip("ZM")
        kind = kind if enforced == "Geometry" else enforced
        dimensions = column.shape.removeprefix(enforced)
    srid = re.search(r"SRID\([^=]*\) = (\d+)", checks)
    return kind, dimensions, column.type_srid or (int(srid[1]) if srid else None)


def layer_for(found: Contents, systems: Sequence[System], assumed: int | None) -> Layer | None:
    """How a view shows the column, or None if the column is in none of `systems`.

    An SRID stands for the first of the systems that uses it. An empty column without an SRID is
    taken to be in the very first system.
    """

    def system_of(srid: int) -> System | None:
        return next((s for s in systems if (srid or assumed) in s.srids), None)

    known = {
        srid: system for srid in found.srids or [systems[0].srid] if (system := system_of(srid))
    }
    if not known:
        return None
    used = tuple(dict.fromkeys(known.values()))
    return Layer(used, next(iter(known)), assumed, found.kind, next(iter(found.dimensions)))
