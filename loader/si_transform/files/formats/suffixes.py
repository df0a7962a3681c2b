"""The format of each suffix, and the module that reads it."""

from pathlib import Path

from si_transform.files.job.companions import companion, suffix_of
from si_transform.files.job.sidecars import WORLD_SUFFIXES

WORLD_FILES = sorted({suffix for suffixes in WORLD_SUFFIXES.values() for suffix in suffixes})
CENTROIDS = {"plb": "pkb", "plv": "pkv"}
FIXED_WIDTH = ("zkb", "zkv", "pkb", "pkv")

# Those in TEXT also read standard input.
TEXT = {
    **dict.fromkeys(["csv", "txt", "prn", "xyz", "asc"], "text.delimited"),
    **dict.fromkeys(["gen", *CENTROIDS], "text.gen"),
    **dict.fromkeys(FIXED_WIDTH, "text.fixed_width"),
    "dat": "text.dat",
    "crd": "text.crd",
    "geojson": "vector.geojson",
    "dxf": "dxf",
}
MODULES = {
    **TEXT,
    **dict.fromkeys([*WORLD_SUFFIXES, *WORLD_FILES], "image.raster"),
    "shp": "vector.shapefile",
    "gpkg": "vector.geopackage",
    **dict.fromkeys(["xlsx", "xlsm"], "excel"),
    **dict.fromkeys(["las", "laz"], "las"),
    "zip": "",  # holds other formats, so `batch` unpacks it
}
BY_CONTENT = {"grid": "image.grid"}
# Files that are no dataset by themselves, even where their main file is missing.
SIDECARS = (
    *("shx", "dbf", "dbt", "fpt", "prj", "cpg", "qix", "sbn", "sbx", "qpj", "qmd"),
    *("wld", "ovr", "lax", "wdp", "err", "rep", "atx", "csvt", "qml", "sld"),
)


def is_sidecar(path: Path) -> bool:
    return suffix_of(path) in SIDECARS or path.name.lower().endswith((".aux.xml", ".shp.xml"))


def image_of(world: Path) -> Path | None:
    kinds = (kind for kind, suffixes in WORLD_SUFFIXES.items() if suffix_of(world) in suffixes)
    return companion(world, *kinds)
