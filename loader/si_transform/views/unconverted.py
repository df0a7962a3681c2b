"""Naming the columns that hold positions, but that a view cannot convert."""

from collections.abc import Iterator

from si_transform.database.catalog import Column, Relation
from si_transform.database.connection import Connection
from si_transform.database.conversion import Conversion
from si_transform.database.coordinate_columns import coordinate_pairs
from si_transform.database.ledger import recorded_system

_REASONS = {
    "raster": "it is a raster, and views convert only geometry",
    "topogeometry": "it is a TopoGeometry, and views convert only geometry",
    "pcpatch": "it is a point cloud, and views convert only geometry",
    "pcpoint": "it is a point cloud, and views convert only geometry",
    "box2d": "it is a box, and views convert only geometry",
    "box3d": "it is a box, and views convert only geometry",
    "geometry": "it is an array of geometries, and views convert only single ones",
}


def spatial_columns(columns: dict[str, Column]) -> Iterator[tuple[str, str]]:
    """The name of each spatial column that is not a geometry, and why it is left as it is."""
    for column in columns.values():
        if not column.is_geometry and column.base_type in _REASONS:
            yield column.name, _REASONS[column.base_type]


def numeric_columns(
    conn: Connection, table: Relation, columns: dict[str, Column], conversion: Conversion
) -> Iterator[tuple[str, str]]:
    """The names of each pair of numeric columns that seems to hold coordinates in another system
    than the view's, and why it is left as it is. Views are not read, since that can take long."""
    if table.kind not in ("r", "p") or not table.readable:
        return
    source, target = conversion.source, conversion.target
    for pair in coordinate_pairs(conn, table, columns.values(), source, target):
        migrated_to, _ = recorded_system(conn, table.oid, pair[0]) or (None, None)
        if migrated_to != target:
            reason = "these numbers look like coordinates, and views convert only geometry"
            yield ", ".join(pair), reason
