"""Converts one project in memory: its layers, then its maps, and then it names what is left."""

from collections.abc import Callable
from dataclasses import dataclass, field

from si_transform.database.connection import Connection
from si_transform.errors import Error
from si_transform.migrate.qgis import labels, layers, maps, remaining
from si_transform.migrate.qgis.archive import Archive
from si_transform.migrate.qgis.document import Document
from si_transform.migrate.qgis.layers import Database, Layer
from si_transform.migrate.qgis.moves import Move
from si_transform.migrate.qgis.report import Converted, Report

# The elements that name another project, each with the attribute that holds its path.
_EMBEDDING = (
    (".//*[@embedded='1'][@project]", "project"),
    (".//Option[@name='embedded_project'][@value]", "value"),
    (".//property[@key='embedded_project'][@value]", "value"),  # in older versions of QGIS
)


@dataclass(frozen=True)
class Embedded:
    """Another project, from which layers are embedded. `path` is that of its converted copy."""

    path: str | None = None
    moves: list[Move] = field(default_factory=list)
    problem: str | None = None


def open_database(conn: Connection, connections: list[str]) -> Database:
    database = Database(conn, connections)
    if not database.columns.jobs_in_effect:
        raise Error(
            f'no migration is in effect in database "{conn.info.dbname}"',
            "Convert projects after the switch. `si-transform migrate status` shows the jobs.",
        )
    return database


def convert(
    archive: Archive, database: Database, report: Report, embedded: Callable[[str], Embedded]
) -> list[Move]:
    """Changes the archive, and returns how its layers have moved. None have if it is unchanged."""
    document = Document(archive.members[archive.project_name])
    found = list(layers.spatial_layers(document))
    for layer in found:
        layers.decide(layer, database, report)
    remaining.name_height_systems(document, database.columns, report)
    moves = _update_layers(document, found, report) + _update_embedded(document, embedded, report)
    map_move = maps.map_move(moves)
    project_moved = map_move is not None and maps.Maps(document, map_move, report).convert()
    remaining.name_layers(found, project_moved, report)
    if moves:
        old = (map_move or moves[0]).conversions[0].source
        remaining.name_settings(document, found, old, database.columns, report)
        archive.members[archive.project_name] = document.to_bytes()
        for name in archive.named(".qgd"):
            archive.members[name] = labels.convert(archive.members[name], found, report)
    return moves


def _update_layers(document: Document, found: list[Layer], report: Report) -> list[Move]:
    for layer in found:
        if layer.move and layer.source:
            layers.update(document, layer, layer.move)
            report.converted.append(
                Converted(layer.name, layer.move.srid, layer.move.target, layer.source.connection)
            )
    layers.update_references(document, found)
    report.jobs = sorted({job.id for layer in found for job in layer.jobs})
    return [layer.move for layer in found if layer.move]


def _update_embedded(
    document: Document, embedded: Callable[[str], Embedded], report: Report
) -> list[Move]:
    """Point embedded layers and groups at the converted copies of their projects."""
    references = [(e, name) for path, name in _EMBEDDING for e in document.root.iterfind(path)]
    moves = []
    for element, name in references:
        path = element.get(name, "")
        other = embedded(path)
        if other.problem:
            report.leave(f"The layers embedded from {path}", "embedded", other.problem)
        elif other.path:
            document.set(element, name, other.path)
            moves += other.moves
    return moves
