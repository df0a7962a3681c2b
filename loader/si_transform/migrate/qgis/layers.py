"""Decides which layers read a converted column, and updates their source, CRS and extents."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from si_transform.database.connection import Connection
from si_transform.database.ledger import Job
from si_transform.errors import UsageError
from si_transform.geodesy.systems import D48_GK
from si_transform.migrate.qgis import crs, source
from si_transform.migrate.qgis.columns import Columns, route
from si_transform.migrate.qgis.coordinates import read_box, write_numbers
from si_transform.migrate.qgis.document import Document
from si_transform.migrate.qgis.moves import Move
from si_transform.migrate.qgis.report import Report
from si_transform.migrate.qgis.source import CONNECTION_KEYS, Source

_METADATA_SIDES = ("minx", "miny", "maxx", "maxy")


@dataclass
class Layer:
    """`source` is None unless it reads PostgreSQL. `jobs` and `move` are set if it has changed."""

    element: Element
    name: str
    provider: str
    source: Source | None
    srid: int | None  # of the layer's CRS
    jobs: Sequence[Job] = ()
    move: Move | None = None
    why_unchanged: str | None = None
    doubtful: bool = False


class Database:
    """The migrated database, and how to tell that a data source means it."""

    def __init__(self, conn: Connection, connections: Sequence[str] = ()) -> None:
        self.conn = conn
        self.columns = Columns(conn)
        self._connections = [_connection_settings(text) for text in connections]

    def is_meant_by(self, source: Source) -> bool:
        """A server has many names, so by default only the database's name is compared."""
        if self._connections:
            return any(wanted.items() <= source.settings.items() for wanted in self._connections)
        return source.settings.get("dbname", "") in ("", self.conn.info.dbname)


def _connection_settings(text: str) -> dict[str, str]:
    parsed = source.parse(f"{text} table=any")
    settings = {k: v for k, v in (parsed.settings if parsed else {}).items() if k != "table"}
    if not settings or not settings.keys() <= set(CONNECTION_KEYS):
        raise UsageError(
            "--connection takes only service, host, port and dbname",
            "Write it as the layers' data sources do, such as 'host=db1 dbname=gis'.",
        )
    return settings


def spatial_layers(document: Document) -> Iterator[Layer]:
    for element in document.root.iterfind("projectlayers/maplayer"):
        provider = element.findtext("provider", "").strip()
        text = element.findtext("datasource", "").lstrip()
        if not provider or element.get("geometry") == "No geometry":
            continue
        in_postgres = provider.startswith("postgres") or text[:3].upper() == "PG:"
        found = source.parse(text) if in_postgres else None
        if provider == "postgres" and found and not found.column:
            continue
        name = element.findtext("layername") or element.findtext("id", "")
        yield Layer(element, name, provider, found, crs.srid_of(element.find("srs/spatialrefsys")))


def decide(layer: Layer, database: Database, report: Report) -> None:
    """Compare the SRID that the project has for a layer with the one that its column has now."""
    if layer.source is None:
        return
    if not database.is_meant_by(layer.source):
        layer.why_unchanged = (
            f"It reads another database ({layer.source.connection}). If that is this database "
            "under another name, give --connection."
        )
        return
    state = database.columns.of_source(layer.source)
    if state is None:
        layer.why_unchanged = "This database has no such table or column."
        return
    layer.why_unchanged = "No migration has converted what it reads."
    labels = [srid for srid in (layer.source.srid, layer.srid) if srid and srid != crs.UNKNOWN]
    jobs = state.jobs or database.columns.jobs
    if state.srid is None:
        if state.doubt and any(s in job.conversion.source.srids for job in jobs for s in labels):
            message = f"Set its SRID and CRS by hand, because {state.doubt}."
            report.leave(layer.name, "unknown_srid", message)
            layer.doubtful = True
        return
    for srid in labels or [state.former_srid or state.srid]:
        if srid != state.srid and (found := route(jobs, srid, state.srid)):
            layer.jobs = found
            layer.move = Move(database.conn, srid, tuple(job.conversion for job in found))
            return
    _check_unchanged(layer, state.srid, bool(state.jobs), report)


def _check_unchanged(layer: Layer, srid: int, migrated: bool, report: Report) -> None:
    assert layer.source
    if layer.source.srid not in (None, srid):
        message = (
            f"Its source says SRID {layer.source.srid}, but its column has {srid}, and no "
            "migration in effect leads from one to the other."
        )
        report.leave(layer.name, "other_srid", message)
        layer.doubtful = True
    elif migrated and srid in D48_GK.srids:
        layer.why_unchanged = "It reads a view that still gives D48/GK coordinates."


def update(document: Document, layer: Layer, move: Move) -> None:
    element = layer.element
    datasource = element.find("datasource")
    assert layer.source
    assert datasource is not None
    if layer.source.srid_span:
        document.set_text(datasource, layer.source.with_srid(move.target))
    crs.relabel(document, element.find("srs/spatialrefsys"), move.target)
    _update_extents(document, element, move)
    described = element.find("resourceMetadata/crs/spatialrefsys")
    if crs.srid_of(described) in move.conversions[0].source.srids:
        crs.relabel(document, described, move.target)
    for extent in element.iterfind("resourceMetadata/extent/spatial"):
        if extent.get("crs", "").partition(":")[2] == str(layer.srid):
            box = read_box(extent, _METADATA_SIDES)
            if box and (image := move.envelope(box)):
                write_numbers(document, extent, image, _METADATA_SIDES)
            if not box or image:
                document.set(extent, "crs", f"EPSG:{move.target}")


def _update_extents(document: Document, element: Element, move: Move) -> None:
    """An extent that cannot be converted is removed, and QGIS then asks the database for it."""
    box = read_box(element.find("extent")) or read_box(element.find("extent3D"))
    for tag in ("extent", "extent3D", "wgs84extent"):
        if box and (extent := element.find(tag)) is not None:
            if image := move.envelope(box, wgs84=tag == "wgs84extent"):
                write_numbers(document, extent, image)
            else:
                document.replace(extent, "")


def update_references(document: Document, layers: Sequence[Layer]) -> None:
    """The legend, relations, forms and layouts each keep a copy of a layer's source."""
    targets = {
        layer.source.identity: layer.move.target for layer in layers if layer.source and layer.move
    }
    for element in document.root.iter():
        for name, value in element.items():
            copy = source.parse(value) if "srid=" in value else None
            if copy and copy.identity in targets:
                document.set(element, name, copy.with_srid(targets[copy.identity]))
