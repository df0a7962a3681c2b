"""The steps of the demo."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from si_transform.database.connection import Connection
from si_transform.models import cache, official, standin, store
from si_transform.models.lookup import name_of
from si_transform.models.reader import read_model
from si_transform.models.sources import Warn

QUERY = "SELECT si_gk2tm(geom) FROM parcels"


@dataclass(frozen=True)
class Parcel:
    """The first corner of a parcel. Distances are in metres."""

    place: str
    d48: list[float]
    d96: list[float]
    published: list[float]
    round_trip_error: float
    st_transform_error: float
    st_transform_error_from_3787: float


def load_model(conn: Connection, warn: Warn) -> store.Version:
    """Put the model that this machine has into effect, or else the stand-in."""
    if path := cache.find_model():
        model = read_model([path], warn)
        version, source = name_of(model), str(path)
    else:
        model, version, source = standin.standin_model(), standin.VERSION, standin.SOURCE
    release = official.BY_FINGERPRINT.get(model.fingerprint)
    store.load(conn, model, source, version, (release and release.effective) or date(2010, 1, 1))
    return store.versions(conn)[0]


def transform_parcels(conn: Connection) -> list[Parcel]:
    conn.execute(_script("parcels"))
    return [Parcel(*row) for row in conn.execute(_script("compare"))]


def _script(name: str) -> bytes:
    return Path(__file__).with_name(f"{name}.sql").read_bytes()
