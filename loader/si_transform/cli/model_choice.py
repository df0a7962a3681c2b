"""Finding the model that a user names: a version in the database, or files."""

import os
from pathlib import Path

from si_transform.errors import Error
from si_transform.geodesy.model import Model
from si_transform.models import cache, official
from si_transform.models.reader import read_model
from si_transform.models.sources import Warn

_NAMING_A_DATABASE = ("PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE", "PGSERVICE")


def names_a_database(dsn: str | None) -> bool:
    return bool(dsn) or any(name in os.environ for name in _NAMING_A_DATABASE)


def open_model(choice: str | None, dsn: str | None, warn: Warn) -> tuple[str, Model]:
    """The name and the model that `choice` stands for: a path, or a version in the database.

    None means the version in effect. If there is no database, it means the model on this machine.
    """
    if choice and Path(choice).exists():
        model = read_model([Path(choice)], warn)
        name = official.name_of(model)
        # A folder called 4.0 must not pass for that version.
        if choice in official.VERSIONS and name != choice:
            raise Error(
                f"{choice} is a path here, and holds {name}, not version {choice}",
                f"Write ./{choice} for the path, or run this from another folder.",
            )
        return name, model
    if choice and Path(choice).suffix.lower() in (".csv", ".txt", ".zip"):
        raise Error(f"{choice}: no such file or folder")

    from si_transform.database import model_store
    from si_transform.database.connection import connect_installed

    try:
        conn = connect_installed(dsn)
    except Error as error:
        if choice or names_a_database(dsn):
            raise
        path = cache.find_model()
        if path is None:
            raise Error(
                "there is no model on this machine, and no database was named",
                f"{cache.HOW_TO_GET} Or give --model PATH, or --dsn.",
            ) from error
        warn(f"no database with a model was found, so this is the model in {path}")
        return open_model(str(path), None, warn)
    with conn:
        version = model_store.resolve(conn, choice)
        return version, model_store.fetch(conn, version)
