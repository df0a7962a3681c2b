"""Recognising GURS's two height grids, and finding them on this machine."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from si_transform.atomic import write_files
from si_transform.errors import Error
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.heights import GEOID_GRID, GRID_NAMES, SHIFT_GRID
from si_transform.models import cache, grid_files, official
from si_transform.models.sources import MAX_FILE_BYTES

log = logging.getLogger(__name__)

VARIABLE = "SI_TRANSFORM_HEIGHTS"
HOW_TO_GET = (
    "Get it with `si-transform model load --download --heights --no-database`. "
    "If you have its file, run `si-transform model load FILE --no-database`."
)
_WHICH_FILES = f"The grids are {' and '.join(grid.url for grid in official.GRIDS.values())}."
_SUFFIXES = (".tif", ".tiff", ".xyz")


@dataclass(frozen=True)
class GridFile:
    """A recognised grid, the bytes that held it, and the path or address that they came from."""

    grid: HeightGrid
    data: bytes
    source: str


def is_official(grid: HeightGrid) -> bool:
    return official.GRIDS[grid.name].fingerprint == grid.fingerprint


def standin_grids() -> list[HeightGrid]:
    """Invented grids of 9 × 7 nodes, for tests and the demo. They are not for real data."""
    row, column = np.mgrid[0:7, 0:9]
    ripple = (row * 5 + column * column * 3) % 11
    return [
        HeightGrid(SHIFT_GRID, -(60 + 9 * ripple + 7 * row) / 1000),
        HeightGrid(GEOID_GRID, (4400 + 17 * ripple + 60 * row - 20 * column) / 100),
    ]


def looks_like_grid(path: Path) -> bool:
    """Whether the file begins as a grid does, and not as tie points or an archive.

    A folder counts if it has such a file, and none that could be a triangle model.
    """
    if path.is_dir():
        suffixes = (*_SUFFIXES, ".csv", ".txt", ".zip")
        files = [p for p in path.iterdir() if p.suffix.lower() in suffixes and p.is_file()]
        return bool(files) and all(map(looks_like_grid, files))
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(1000)
    return grid_files.is_tiff(start) or grid_files.is_node_list(start)


def read_grid(path: Path) -> HeightGrid:
    return _read_file(path).grid


def read_path(path: Path) -> list[GridFile]:
    """The grid in a file, or the grids in a folder."""
    if not path.is_dir():
        return [_read_file(path)]
    if found := _read_folder(path):
        return list(found.values())
    raise Error(f"{path} holds no height grid", _WHICH_FILES)


def _read_file(path: Path) -> GridFile:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise Error(f"{path} is too large to be a height grid", _WHICH_FILES)
    data = path.read_bytes()
    return GridFile(recognise(data, str(path)), data, str(path.absolute()))


def _read_folder(folder: Path) -> dict[str, GridFile]:
    """Other files are passed over: the folder may be PROJ's, with the grids of many countries."""
    found = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and path.is_file():
            try:
                file = _read_file(path)
            except Error as error:
                log.debug("passed over: %s", error)
                continue
            log.debug("found the height grid %s in %s", file.grid.name, path)
            if file.grid.name not in found or is_official(file.grid):
                found[file.grid.name] = file
    return {name: found[name] for name in GRID_NAMES if name in found}


def recognise(data: bytes, origin: str) -> HeightGrid:
    """The grid that a file holds. Only its values count, and not its name or format.

    Any other grid is refused, since nothing would say which height systems it connects.
    """
    try:
        values = grid_files.read_values(data)
    except ValueError as error:
        raise Error(f"{origin} cannot be read as a height grid: {error}", _WHICH_FILES) from None
    for standin in standin_grids():
        grid = HeightGrid(standin.name, values)
        if is_official(grid) or grid.fingerprint == standin.fingerprint:
            return grid
    raise Error(f"the values in {origin} are not those of {' or '.join(GRID_NAMES)}", _WHICH_FILES)


def save(file: GridFile) -> Path:
    """Put a copy of the file into the user's cache."""
    name = file.grid.name.replace("/", "-") + (".tif" if grid_files.is_tiff(file.data) else ".xyz")
    path = cache.folder() / "heights" / name
    write_files({path: file.data}, force=True)
    for suffix in set(_SUFFIXES) - {path.suffix}:
        path.with_suffix(suffix).unlink(missing_ok=True)
    return path


def available() -> dict[str, GridFile]:
    """The grids in the folder that SI_TRANSFORM_HEIGHTS names, or else in the cache, by name."""
    named = os.environ.get(VARIABLE)
    folder = cache.expand_user(named) if named else cache.folder() / "heights"
    if folder.is_dir():
        return _read_folder(folder)
    if named:
        raise Error(f"{VARIABLE} names {named}, which is not a folder")
    return {}


def require_grids(names: Sequence[str]) -> tuple[HeightGrid, ...]:
    found = available()
    for name in names:
        if name in found:
            continue
        if named := os.environ.get(VARIABLE):
            raise Error(
                f"the height grid {name} is not in {named}, the folder that {VARIABLE} names",
                f"Put {official.GRIDS[name].url} there, or unset {VARIABLE}.",
            )
        raise Error(f"the height grid {name} is not on this machine", HOW_TO_GET)
    return tuple(found[name].grid for name in names)
