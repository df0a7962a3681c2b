"""The formats, their suffixes, and the options that go with them."""

import importlib
import itertools
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from si_transform.errors import Error

if TYPE_CHECKING:
    from si_transform.files.job import Job

Span = tuple[int, int]


class Fit(StrEnum):
    SHIFT = "shift"
    SCALE = "scale"
    AFFINE = "affine"


@dataclass(frozen=True)
class Options:
    """`positions` holds spans of characters by format; the key "" serves any."""

    decimals: int | None = None
    source_given: bool = False
    force: bool = False
    columns: tuple[str, ...] = ()
    separator: str | None = None
    positions: dict[str, list[Span]] = field(default_factory=dict)
    fit: Fit = Fit.SCALE
    size: tuple[float, float] | None = None


class NothingToTransform(Error):
    """A file with no coordinates that we can find. One that the user did not name is skipped."""


WORLD_SUFFIXES = {
    "jpg": ("jgw", "jpgw", "jpegw"),
    "jpeg": ("jgw", "jpgw", "jpegw"),
    "tif": ("tfw", "tifw", "tiffw"),
    "tiff": ("tfw", "tifw", "tiffw"),
    "sid": ("sdw", "sidw"),
}
WORLD_FILES = sorted({suffix for suffixes in WORLD_SUFFIXES.values() for suffix in suffixes})
CENTROIDS = {"plb": "pkb", "plv": "pkv"}
FIXED_WIDTH = ("zkb", "zkv", "pkb", "pkv")

# The module of each suffix. Those in TEXT also read standard input.
TEXT = {
    **dict.fromkeys(["csv", "txt", "prn", "xyz", "asc"], "delimited"),
    **dict.fromkeys(["gen", *CENTROIDS], "gen"),
    **dict.fromkeys(FIXED_WIDTH, "fixed"),
    "dat": "dat",
    "crd": "crd",
    "geojson": "geojson",
    "dxf": "dxf",
}
MODULES = {
    **TEXT,
    **dict.fromkeys([*WORLD_SUFFIXES, *WORLD_FILES], "raster"),
    "shp": "shapefile",
    "gpkg": "geopackage",
}


def suffix_of(path: Path) -> str:
    return path.suffix[1:].lower()


def with_suffix(path: Path, suffix: str) -> Path:
    """In capitals, if the present suffix is."""
    return path.with_suffix("." + (suffix.upper() if path.suffix.isupper() else suffix))


def companion(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with one of these suffixes, in the usual letter cases."""
    stems = dict.fromkeys([path.stem, path.stem.upper(), path.stem.lower()])
    for suffix, stem in itertools.product(suffixes, stems):
        cases = (str.upper, str.lower) if path.suffix.isupper() else (str.lower, str.upper)
        for case in (*cases, str.title):
            if (other := path.with_name(f"{stem}.{case(suffix)}")).is_file():
                return other
    return None


def appended(path: Path, ending: str) -> Path | None:
    """The file whose name is this one's with more at its end."""
    others = (path.with_name(path.name + each) for each in (ending, ending.upper()))
    return next(filter(Path.is_file, others), None)


def image_of(world: Path) -> Path | None:
    kinds = (kind for kind, suffixes in WORLD_SUFFIXES.items() if suffix_of(world) in suffixes)
    return companion(world, *kinds)


def convert(job: "Job") -> None:
    importlib.import_module(f"si_transform.files.{MODULES[job.format]}").convert(job)
