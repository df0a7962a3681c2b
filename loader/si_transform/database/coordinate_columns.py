"""A quick look at a table or view for pairs of numeric columns that hold coordinates."""

import math
from collections.abc import Hashable, Iterable, Sequence

from si_transform.database.catalog import Column, Relation
from si_transform.database.connection import Connection, postgis_schema
from si_transform.database.quoting import ident
from si_transform.detection.extent import Extent, slovenia
from si_transform.detection.pairs import Detector, NumberColumn
from si_transform.detection.proximity import Box, Geometry, approximate_conversion
from si_transform.detection.thresholds import SAMPLE_ROWS
from si_transform.geodesy.systems import System

NUMBER_TYPES = ("int4", "int8", "float4", "float8", "numeric")


def box_of(postgis: str, geometry: str) -> str:
    """An SQL expression for the array of a geometry's least and greatest coordinates."""
    ends = (f"{ident(postgis)}.ST_{end}({geometry})" for end in ("XMin", "YMin", "XMax", "YMax"))
    return f"ARRAY[{', '.join(ends)}]"


def read_box(values: Sequence[float | None], extent: Extent) -> Box | None:
    """The result of `box_of`, unless the geometry is missing, empty or not finite."""
    box = [extent.without_false_origin(v) for v in values if v is not None and math.isfinite(v)]
    return (box[0], box[1], box[2], box[3]) if len(box) == 4 else None


def coordinate_pairs(
    conn: Connection, relation: Relation, columns: Iterable[Column], source: System, target: System
) -> list[tuple[str, str]]:
    """The names of each easting and northing that seem to be in the source system, judged by the
    first rows. The role must be allowed to read the relation."""
    columns, extent, postgis = list(columns), slovenia(source), postgis_schema(conn)
    numbers = [
        NumberColumn(column.number, column.name)
        for column in columns
        if column.base_type in NUMBER_TYPES and not column.type.endswith("[]")
    ]
    if len(numbers) < 2:
        return []
    selected = [ident(number.name) for number in numbers]
    selected += [box_of(postgis, ident(column.name)) for column in columns if column.is_geometry]
    query = f"SELECT {', '.join(selected)} FROM {relation.sql} LIMIT {SAMPLE_ROWS}"
    geometries: dict[Hashable, list[Geometry]] = {}
    for row, values in enumerate(conn.execute(query)):
        for number, value in zip(numbers, values, strict=False):
            if value is not None:
                number.add(row, extent.without_false_origin(float(value)), extent)
        boxes = (read_box(box, extent) for box in values[len(numbers) :])
        geometries[row] = [Geometry(box) for box in boxes if box]
    detector = Detector(extent, geometries, target, approximate_conversion(source, target))
    pairs = detector.choose(detector.candidates(numbers))
    return [(pair.x.name, pair.y.name) for pair in pairs if not pair.in_target]
