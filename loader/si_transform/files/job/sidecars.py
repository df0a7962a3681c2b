"""The sidecars of each format: the files that GDAL, ArcGIS or QGIS read along with a main file.

A sidecar is converted by the format's module, copied, or left out with a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from si_transform.files.job.companions import appended, companion, suffix_of

# In the order in which GDAL looks for them. It tries .wld last.
WORLD_SUFFIXES = {
    "jpg": ("jgw", "jpgw", "jpegw", "jpw"),
    "jpeg": ("jgw", "jpegw", "jpgw", "jpw"),
    "tif": ("tfw", "tifw", "tiffw"),
    "tiff": ("tfw", "tiffw", "tifw"),
    "png": ("pgw", "pngw"),
    "sid": ("sdw", "sidw"),
}
# These usually have no .prj, so one that a shapefile or a raster may own is not theirs.
SELDOM_LABELLED = ("csv", "txt", "prn", "xyz", "dxf")


class Treatment(Enum):
    CONVERT = auto()  # the format's module reads it, and writes what the output needs
    COPY = auto()  # it says nothing about position
    OMIT = auto()  # it describes the old position, and a GIS can do without it


@dataclass(frozen=True)
class Sidecar:
    """`ending` follows the main file's whole name if `after_name`, and else its stem."""

    ending: str
    after_name: bool
    treatment: Treatment

    def find(self, main: Path) -> Path | None:
        if self.after_name:
            return appended(main, self.ending)
        if self.ending.startswith("."):
            return companion(main, self.ending[1:])
        return appended(main.with_name(main.stem), self.ending)

    def beside(self, output: Path, original: Path) -> Path:
        """Its name beside `output`, with the ending in the letter case of `original`."""
        start = output.name if self.after_name else output.stem
        return output.with_name(start + original.name[-len(self.ending) :])


def _listed(treatment: Treatment, after_stem: str = "", after_name: str = "") -> list[Sidecar]:
    return [
        *(Sidecar(ending, False, treatment) for ending in after_stem.split()),
        *(Sidecar(ending, True, treatment) for ending in after_name.split()),
    ]


PRJ = _listed(Treatment.CONVERT, ".prj")
# Styles, and the metadata of QGIS and ArcGIS, which holds the system and the extent.
_LAYER = _listed(Treatment.COPY, ".qml .sld") + _listed(Treatment.OMIT, ".qmd", ".xml")
_RASTER = [
    *PRJ,
    *_LAYER,
    *_listed(Treatment.CONVERT, ".aux", ".aux.xml .aux"),
    # Colours and statistics; then masks, overviews and attribute tables.
    *_listed(Treatment.COPY, ".clr .stx"),
    *_listed(Treatment.COPY, "", ".msk .msk.ovr .msk.aux.xml .ovr .ovr.aux.xml .vat.dbf .vat.cpg"),
    *_listed(Treatment.OMIT, ".rrd"),  # overviews that only an .aux leads to
]
# A satellite's camera model is in longitude and latitude, whatever the image's system.
_CAMERA = _listed(Treatment.COPY, ".rpb .rpc _rpc.txt .imd")


def _of_image(suffix: str) -> list[Sidecar]:
    worlds = " ".join(f".{each}" for each in WORLD_SUFFIXES[suffix])
    return [
        *_RASTER,
        *_listed(Treatment.CONVERT, f"{worlds} .wld .tab"),
        *_listed(Treatment.OMIT, f".{WORLD_SUFFIXES[suffix][0]}x"),  # ArcGIS's rough world file
        *(_CAMERA if suffix in ("tif", "tiff") else []),
    ]


BY_FORMAT: dict[str, list[Sidecar]] = {
    **{suffix: _of_image(suffix) for suffix in WORLD_SUFFIXES},
    "grid": _RASTER,
    "shp": [
        *PRJ,
        *_LAYER,
        *_listed(Treatment.CONVERT, ".shx .dbf .cpg .dbt .fpt"),
        *_listed(Treatment.OMIT, ".qix .sbn .sbx .fbn .fbx .ain .aih .ixs .mxs .idm .ind .qpj"),
    ],
    **{
        suffix: PRJ + _LAYER + _listed(Treatment.CONVERT, ".wdp") + _listed(Treatment.OMIT, ".lax")
        for suffix in ("las", "laz")
    },
    **dict.fromkeys(SELDOM_LABELLED, PRJ + _LAYER),
    "csv": PRJ + _LAYER + _listed(Treatment.COPY, ".csvt"),
    "asc": PRJ + _LAYER,
    **dict.fromkeys(["gpkg", "geojson"], _LAYER),
}
# The same by the main file's suffix, with what we know of formats that we do not convert.
_BY_SUFFIX = {
    **{suffix: found for suffix, found in BY_FORMAT.items() if suffix != "grid"},
    **dict.fromkeys(["asc", "grd", "bil", "bip", "bsq", "flt", "sdat", "dem"], _RASTER),
    **dict.fromkeys(["img", "ecw", "jp2", "bmp", "gif"], _RASTER + _listed(Treatment.COPY, ".wld")),
    **dict.fromkeys(["dwg", "dgn", "zlas"], PRJ),
    "tab": _listed(Treatment.CONVERT, ".map .id .ind"),
    "mif": _listed(Treatment.CONVERT, ".mid"),
}
_OWNERS: dict[tuple[str, bool], list[str]] = {}
for _suffix, _sidecars in _BY_SUFFIX.items():
    for _each in _sidecars:
        _OWNERS.setdefault((_each.ending, _each.after_name), []).append(_suffix)


def owners(path: Path) -> Iterator[Path]:
    """The main files beside `path` that would read it as their sidecar."""
    name = path.name.lower()
    for (ending, after_name), suffixes in _OWNERS.items():
        if not name.endswith(ending) or not (start := path.name[: -len(ending)]).strip("."):
            continue
        if after_name:
            main = path.with_name(start)
            if suffix_of(main) in suffixes and main.is_file():
                yield main
        else:
            like = path.with_name(start + path.suffix)
            yield from filter(None, (companion(like, suffix) for suffix in suffixes))


def other_owners(path: Path, main: Path) -> list[Path]:
    return [owner for owner in owners(path) if owner.name.lower() != main.name.lower()]
