"""Recognising GURS's two height grids, and finding them on this machine."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from si_transform.atomic import write_files
from si_transform.errors import Error
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.heights import GEOID_GRID, GRID_NAMES, SHIFT_GRID
from si_transform.models import cache, grid_files, official
from si_transform.models.sources import MAX_FILE_BYTES

VARIABLE = "SI_TRANSFORM_HEIGHTS"
HOW_TO_GET = (
    "Get it with `si-transform model load --download --heights --no-database`. "
    "If you have its file, run `si-transform model load FILE --no-database`."
)
_SUFFIXES = (".tif", ".tiff", ".xyz")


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
    """Whether the file begins as a grid does, and not as tie points or an archive."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(1000)
    return grid_files.is_tiff(start) or grid_files.is_node_list(start)


def read_grid(path: Path) -> HeightGrid:
    with path.open("rb") as file:
        return recognise(file.read(MAX_FILE_BYTES + 1), str(path))


def recognise(data: bytes, origin: str) -> HeightGrid:
    """The grid that a file holds. Only its values count, and not its name or format.

    Any other grid is refused, since nothing would say which height systems it connects.
    """
    hint = "The grids are the files " + " and ".join(g.url for g in official.GRIDS.values()) + "."
    if len(data) > MAX_FILE_BYTES:
        raise Error(f"{origin} is too large to be a height grid", hint)
    try:
        values = grid_files.read_values(data)
    except ValueError as error:
        raise Error(f"{origin} cannot be read as a height grid: {error}", hint) from None
    for standin in standin_grids():
        grid = HeightGrid(standin.name, values)
        if is_official(grid) or grid.fingerprint == standin.fingerprint:
            return grid
    raise Error(f"the values in {origin} are not those of {' or '.join(GRID_NAMES)}", hint)


def save(grid: HeightGrid, data: bytes) -> Path:
    """Put the file that holds the grid into the user's cache."""
    stem = grid.name.replace("/", "-")
    path = cache.folder() / "heights" / f"{stem}{'.tif' if grid_files.is_tiff(data) else '.xyz'}"
    write_files({path: data}, force=True)
    for suffix in set(_SUFFIXES) - {path.suffix}:
        path.with_suffix(suffix).unlink(missing_ok=True)
    return path


def available() -> dict[str, tuple[Path, HeightGrid]]:
    """The grids in the folder that SI_TRANSFORM_HEIGHTS names, or else in the cache, by name."""
    named = os.environ.get(VARIABLE)
    folder = cache.expand_user(named) if named else cache.folder() / "heights"
    if not folder.is_dir():
        if named:
            raise Error(f"{VARIABLE} names {named}, which is not a folder")
        return {}
    found = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and path.is_file():
            try:
                grid = read_grid(path)
            except Error:
                continue  # The folder may be PROJ's, with the grids of other countries.
            if grid.name not in found or is_official(grid):
                found[grid.name] = path, grid
    return found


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
    return tuple(found[name][1] for name in names)
