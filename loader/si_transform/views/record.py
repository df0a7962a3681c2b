"""The record of a converted view: the settings that it was made with.

The record is JSON in the first argument of the view's trigger. So it is dumped, restored, renamed
and dropped with the view, and writing it needs no privilege beyond owning the view.
"""

import json
from dataclasses import asdict, dataclass
from typing import Self

from si_transform.database import catalog
from si_transform.database.catalog import Relation
from si_transform.database.connection import Connection
from si_transform.database.queries import queries_beside
from si_transform.errors import Error
from si_transform.geodesy.systems import System, parse_system

_QUERIES = queries_beside(__file__)
FORMAT = 1


@dataclass(frozen=True)
class Layer:
    """A geometry column that the view shows in its target system."""

    systems: tuple[System, ...]  # those its rows may be in, told apart by SRID
    srid: int  # of a new row
    assumed_srid: int | None  # what SRID 0 stands for
    kind: str  # as in a typmod: Geometry, Point, MultiPolygon, ...
    dimensions: str  # beyond X and Y: nothing, Z, M or ZM


@dataclass(frozen=True)
class Record:
    target: System
    srid: int
    model: str | None  # kept while no column needs it, for when a migration is undone
    editable: bool
    key: list[str]
    layers: dict[str, Layer]
    signatures: list[str]  # of the indexes that the view needs
    decimals: int | None = None
    key_column: str | None = None  # the name of the computed key, if the view has one: see keys.py
    key_names_table: bool = False  # whether that key tells inheriting tables apart

    def to_json(self) -> str:
        layers = {
            name: asdict(layer) | {"systems": [system.name for system in layer.systems]}
            for name, layer in self.layers.items()
        }
        stored = {"format": FORMAT, **asdict(self), "target": self.target.name, "layers": layers}
        return json.dumps(stored, ensure_ascii=False)  # not every encoding has \u escapes

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        if stored.pop("format") != FORMAT:
            raise ValueError("unknown format")
        stored["layers"] = {
            name: Layer(**layer | {"systems": tuple(map(parse_system, layer["systems"]))})
            for name, layer in stored["layers"].items()
        }
        return cls(**stored | {"target": parse_system(stored["target"])})


@dataclass(frozen=True)
class View:
    relation: Relation
    table: Relation
    record: Record


def find_views(conn: Connection) -> list[View]:
    """All converted views of the database. One that was rewritten to read no table, or several,
    is the user's own from then on."""
    views = []
    for oid, table, text in conn.execute(_QUERIES["views"]).fetchall():
        if table is None:
            continue
        view = catalog.relation(conn, oid)
        try:
            record = Record.from_json(text)
        except (ValueError, LookupError, TypeError, AttributeError, Error):
            raise Error(
                f"the record in the trigger of view {view.identity} cannot be read",
                "Drop that view with DROP VIEW, and create it again.",
            ) from None
        views.append(View(view, catalog.relation(conn, table), record))
    return views
