"""The model load command: a triangle model or height grids, into the database or the cache."""

import os
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.model import connect_or_advise, parse_date, print_grids, report_version
from si_transform.cli.options import Dsn, Json
from si_transform.cli.output import print_json, say, warn
from si_transform.errors import Error, UsageError

if TYPE_CHECKING:
    from si_transform.geodesy.model import Model
    from si_transform.models.height_grids import GridFile

_HOW_TO_LOAD = (
    "Download it with `si-transform model load --download`, "
    "or name its file: `si-transform model load FILE`."
)


def load(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH",
            help="GURS's archive, a folder, or the VVT and PRM files of one model. Or the files "
            "of the height grids. By default, the model on this machine.",
        ),
    ] = None,
    download: Annotated[
        bool,
        typer.Option(
            "--download", help="Download the official model from GURS, or else from a mirror."
        ),
    ] = False,
    heights: Annotated[
        bool,
        typer.Option("--heights", help="Load the two height grids instead of the triangle model."),
    ] = False,
    no_database: Annotated[
        bool,
        typer.Option(
            "--no-database",
            help="Only save it on this machine, for file, point, serve and Python programs.",
        ),
    ] = False,
    version: Annotated[
        str | None,
        typer.Option(
            metavar="VERSION",
            help="The name to give the model. The official versions 3.0 and 4.0 need none.",
        ),
    ] = None,
    effective: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The day from which the model is in effect."),
    ] = None,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Load a triangle model or the height grids.

    The data is checked, and then loaded into the database. With --no-database, it is saved in your
    cache instead, where the commands that need no database find it. A download is always saved
    there too.
    """
    if paths and download:
        raise UsageError("give either paths or --download")
    if no_database and (version or effective or dsn):
        raise UsageError("--no-database cannot be used with --version, --effective or --dsn")
    if no_database and not (paths or download):
        raise UsageError("--no-database needs a file to save, or --download")
    if _are_grids(paths or []) or heights:
        if version or effective:
            raise UsageError("a height grid takes no --version and no --effective")
        _load_grids(paths or [], download, no_database, dsn, as_json)
        return
    day = None if effective is None else parse_date(effective)
    model, source = _read_model(paths, download)
    # This comes before connecting, so that a download is kept even if there is no database.
    saved = _save_model(model) if download or no_database else None
    if not no_database:
        _store_model(model, source, version, day, dsn, as_json, saved=bool(saved))
    elif as_json:
        print_json({"path": saved, "source": source, "fingerprint": model.fingerprint})


def _are_grids(paths: list[Path]) -> bool:
    from si_transform.models.height_grids import looks_like_grid

    grids = [path for path in paths if looks_like_grid(path)]
    if grids and (other := next((p for p in paths if p.exists() and p not in grids), None)):
        raise UsageError(
            f"{grids[0]} looks like a height grid, but {other} does not",
            "Load the triangle model and the height grids with separate commands.",
        )
    return bool(grids)


def _read_model(paths: list[Path] | None, download: bool) -> "tuple[Model, str]":
    """The model, and where it came from."""
    from si_transform.models import cache
    from si_transform.models.download import download_model
    from si_transform.models.reader import read_model

    if download:
        return download_model(say, warn)
    paths = paths or [cache.require_model(_HOW_TO_LOAD)]
    return read_model(paths, warn), ", ".join(str(path.absolute()) for path in paths)


def _save_model(model: "Model") -> Path:
    from si_transform.models import cache, official
    from si_transform.models.saving import save_model

    path, name = save_model(model), official.name_of(model)
    say(f"Saved model {name} as {path}")
    if name != official.NEWEST:
        kind = "an old version" if name in official.VERSIONS else "not one that GURS has published"
        warn(
            f"this model is {kind}, and the commands that need no database will now use it. "
            f"The current official model is {official.NEWEST}."
        )
    _warn_if_overridden(cache.VARIABLE)
    return path


def _warn_if_overridden(variable: str) -> None:
    if named := os.environ.get(variable):
        warn(f"{variable} is set, so commands use {named} and not the saved copy")


def _store_model(
    model: "Model",
    source: str,
    version: str | None,
    day: date | None,
    dsn: str | None,
    as_json: bool,
    saved: bool,
) -> None:
    from si_transform.database import model_store

    with connect_or_advise(dsn, saved) as conn:
        version, new = model_store.load(conn, model, source, version, day)
        say(f'Loaded "{version}".' if new else f'"{version}" is already loaded; nothing changed.')
        report_version(model_store.versions(conn), version, as_json, changed=new)


def _load_grids(
    paths: list[Path], download: bool, no_database: bool, dsn: str | None, as_json: bool
) -> None:
    from si_transform.models import height_grids

    found = _read_grids(paths, download)
    for file in found:
        if not height_grids.is_official(file.grid):
            warn(f"{file.source} is a stand-in for {file.grid.name}, with invented values")
    saved = []
    if download or no_database:
        for file in found:
            path = height_grids.save(file)
            say(f"Saved the height grid {file.grid.name} as {path}")
            saved.append({"name": file.grid.name, "path": path, "source": file.source})
        _warn_if_overridden(height_grids.VARIABLE)
    if not no_database:
        _store_grids(found, dsn, as_json, saved=bool(saved))
    elif as_json:
        print_json(saved)


def _read_grids(paths: list[Path], download: bool) -> "list[GridFile]":
    from si_transform.geodesy.heights import GRID_NAMES
    from si_transform.models import height_grids
    from si_transform.models.download import download_grid

    if download:
        return [download_grid(name, say) for name in GRID_NAMES]
    if paths:
        return [file for path in paths for file in height_grids.read_path(path)]
    if found := list(height_grids.available().values()):
        return found
    raise Error(
        "no height grid is on this machine",
        "Download them with `si-transform model load --download --heights`, or name their files.",
    )


def _store_grids(found: "list[GridFile]", dsn: str | None, as_json: bool, saved: bool) -> None:
    from si_transform.database import model_store

    with connect_or_advise(dsn, saved) as conn:
        changed: dict[str, bool] = {}
        with conn.transaction():
            for file in found:
                new = model_store.load_grid(conn, file.grid, file.source)
                changed[file.grid.name] = changed.get(file.grid.name) or new
        for name, new in changed.items():
            say(f"Loaded {name}." if new else f"{name} is already loaded; nothing changed.")
        stored = model_store.grids(conn)
    if as_json:
        print_json([vars(g) | {"changed": changed[g.name]} for g in stored if g.name in changed])
    else:
        print_grids(stored)
