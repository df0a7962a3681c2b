"""Every spatial column of a database with its declared SRID, read from the catalogs alone."""

from dataclasses import dataclass, replace

from si_transform.database.connection import Connection, configure, postgis_schema, scalar
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label

_QUERIES = queries_beside(__file__)
POINT_CLOUDS = ("pcpatch", "pcpoint")
# The relations that PostGIS makes in the schema of a topology.
_PRIMITIVES = ("node", "edge_data", "edge", "face")


@dataclass(frozen=True)
class SpatialColumn:
    relation: int
    schema: str
    table: str
    relation_kind: str  # pg_class.relkind
    name: str
    type: str  # geometry, box2d, box3d, raster, topogeometry, pcpatch or pcpoint
    srid: int | None  # None if neither the type, a constraint nor an extension declares one
    generated: bool
    parents: list[int]  # of the relation
    topology: str | None = None  # the one that the column is a layer or a primitive of

    @property
    def key(self) -> tuple[int, str]:
        return self.relation, self.name

    @property
    def label(self) -> str:
        return label(self.schema, self.table, self.name)

    @property
    def is_topology_primitive(self) -> bool:
        return self.topology is not None and self.type != "topogeometry"


def read_spatial_columns(conn: Connection) -> list[SpatialColumn]:
    """Domains and arrays count as the type under them. si-transform's own tables are left out."""
    query = _QUERIES["columns"].replace("@postgis@", ident(postgis_schema(conn)))
    with conn.transaction():
        configure(conn, {"jit": "off"}, local=True)  # compiling would take longer than running
        columns = [SpatialColumn(*row) for row in conn.execute(query)]
    formats, topologies = _point_cloud_formats(conn), _topologies(conn)

    def completed(column: SpatialColumn) -> SpatialColumn:
        if column.type in POINT_CLOUDS:
            return replace(column, srid=formats.get(column.srid) or None)
        place = (column.schema, column.table, column.name)
        is_primitive = column.table in _PRIMITIVES and column.type == "geometry"
        if found := topologies.get((column.schema, None, None) if is_primitive else place):
            name, srid = found
            return replace(column, topology=name, srid=srid if srid > 0 else None)
        return column

    return list(map(completed, columns))


def _schema_if_readable(conn: Connection, extension: str, table: str) -> str | None:
    schema: str | None = scalar(
        conn, _QUERIES["readable"], {"extension": extension, "table": table}
    )
    return schema


def _point_cloud_formats(conn: Connection) -> dict[int | None, int]:
    """The SRID of each format."""
    if schema := _schema_if_readable(conn, "pointcloud", "pointcloud_formats"):
        query = f"SELECT pcid, srid FROM {ident(schema)}.pointcloud_formats"
        return dict(conn.execute(query).fetchall())
    return {}


def _topologies(conn: Connection) -> dict[tuple[str | None, ...], tuple[str, int]]:
    tables = ("topology", "layer")
    if all(_schema_if_readable(conn, "postgis_topology", table) for table in tables):
        return {row[:3]: (row[3], row[4]) for row in conn.execute(_QUERIES["topologies"])}
    return {}
