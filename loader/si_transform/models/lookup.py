"""Finding the model that a user names: a version in the database, or files."""

from pathlib import Path

from si_transform.errors import Error
from si_transform.geodesy.model import Model
from si_transform.models import official
from si_transform.models.reader import read_model
from si_transform.models.sources import Warn


def name_of(model: Model) -> str:
    """The official version, or else the start of the fingerprint."""
    release = official.BY_FINGERPRINT.get(model.fingerprint)
    return release.version if release else model.fingerprint[:8]


def open_model(choice: str | None, dsn: str | None, warn: Warn) -> tuple[str, Model]:
    """A name and its model. A path that exists needs no database; None is the version in effect."""
    if choice and Path(choice).exists():
        model = read_model([Path(choice)], warn)
        # A folder called 4.0 must not pass for that version.
        if choice in official.VERSIONS and name_of(model) != choice:
            raise Error(
                f"{choice} is a path here, and holds {name_of(model)}, not version {choice}",
                f"Write ./{choice} for the path, or run this from another folder.",
            )
        return name_of(model), model
    if choice and Path(choice).suffix.lower() in (".csv", ".txt", ".zip"):
        raise Error(f"{choice}: no such file or folder")

    from si_transform.database.connection import connect_installed
    from si_transform.models import store

    with connect_installed(dsn) as conn:
        version = store.resolve(conn, choice)
        return version, store.fetch(conn, version)
