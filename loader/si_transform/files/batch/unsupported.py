"""Spatial formats that are not transformed, and the way from each to one that is.

Such a file is named, and never passed over in silence: it would stay 600 m from the others.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from si_transform.files.formats import suffixes
from si_transform.files.job.companions import appended, companion, suffix_of
from si_transform.files.job.notices import NothingToTransform

# The keys are the notice's value `convert_to`, by which the page gives the same advice.
_ADVICE = {
    "dxf": "Save it as DXF in your CAD program, or with ODA File Converter.",
    "xlsx": "Save it as .xlsx or CSV.",
    "csv": "Export its points as CSV, or its drawing as DXF, in the program that made it.",
    "gpkg": "Convert it to a GeoPackage in QGIS, or with: ogr2ogr result.gpkg {name}",
    "gpkg_etrs89": "It holds longitudes and latitudes. Convert it to a GeoPackage in QGIS, or "
    "with: ogr2ogr result.gpkg {name}. Then give --from ETRS89 and the --to that you need.",
    "geotiff": "Save it as a GeoTIFF in QGIS, or with: gdal_translate {name} result.tif",
    "las": "Save it as LAS or LAZ.",
    "zip": "Unpack it and name the folder, or pack it as a ZIP.",
    "rebuild": "Build it again from the transformed files, for example with gdalbuildvrt.",
    "project": "Open it with the transformed files, and set the new coordinate system for the "
    "project and for each of its layers.",
}


class _Kind(NamedTuple):
    description: str
    convert_to: str


_IMAGE = _Kind("a georeferenced raster of another format", "geotiff")
_BY_SUFFIX = {
    suffix: _Kind(description, convert_to)
    for names, description, convert_to in [
        ("dwg", "a DWG drawing", "dxf"),
        ("dgn", "a MicroStation drawing", "dxf"),
        ("dwf dwfx ifc", "a drawing or building model for exchange", "dxf"),
        ("xls", "an Excel 97-2003 workbook", "xlsx"),
        ("xlsb", "a binary Excel workbook", "xlsx"),
        ("ods", "an OpenDocument spreadsheet", "xlsx"),
        ("dbf", "a dBASE table with no shapefile", "xlsx"),
        ("gsi", "a Leica GSI file", "csv"),
        ("jxl rw5 sdr", "a field book of a surveying instrument", "csv"),
        ("landxml", "a LandXML file", "csv"),
        ("kml kmz", "a KML file", "gpkg_etrs89"),
        ("gpx", "a GPX file", "gpkg_etrs89"),
        ("osm pbf", "an OpenStreetMap file", "gpkg_etrs89"),
        ("gdb gdbtable", "an ESRI file geodatabase", "gpkg"),
        ("mdb accdb", "an Access database or personal geodatabase", "gpkg"),
        ("gml", "a GML file", "gpkg"),
        ("tab mif", "a MapInfo table", "gpkg"),
        ("sqlite spatialite", "an SQLite or SpatiaLite database", "gpkg"),
        ("fgb", "a FlatGeobuf file", "gpkg"),
        ("e00", "an ArcInfo interchange file", "gpkg"),
        ("shz", "a compressed shapefile", "gpkg"),
        ("geojsonl geojsons topojson cityjson", "a spatial JSON file other than GeoJSON", "gpkg"),
        ("geoparquet parquet gmt jml xtf itf sdf", "a table of another format", "gpkg"),
        (
            "ecw jp2 j2k img ers pix ntf rdc rsw kea mrf mbtiles",
            "a raster of another format",
            "geotiff",
        ),
        ("bil bip bsq flt", "an ESRI binary grid", "geotiff"),
        ("hdr", "the header of an ESRI or ENVI binary grid", "geotiff"),
        ("sdat sgrd sg-grd-z", "a SAGA grid", "geotiff"),
        ("adf", "an ArcInfo grid or coverage", "geotiff"),
        ("grd dem bt gxf nc bag", "a grid of another format", "geotiff"),
        ("e57", "an E57 point cloud", "las"),
        ("zlas", "an ESRI zLAS point cloud", "las"),
        ("ptx pcd rcs rcp", "a point cloud of another format", "las"),
        ("7z rar tar gz tgz bz2 xz", "an archive that is not a ZIP", "zip"),
        ("vrt", "a GDAL virtual dataset", "rebuild"),
        ("vpc lasd", "an index of point clouds", "rebuild"),
        ("qgs qgz qlr", "a QGIS project or layer file", "project"),
        ("mxd aprx wor", "a project of ArcGIS or MapInfo", "project"),
    ]
    for suffix in names.split()
}
# XML of any suffix, by what stands near their start.
_BY_CONTENT = {
    "landxml": re.compile(r"<(?:\w+:)?LandXML\b"),
    "kml": re.compile(r"<kml\b"),
    "gpx": re.compile(r"<gpx\b"),
    "osm": re.compile(r"<osm\b"),
    "jxl": re.compile(r"<JOBFile\b"),
    "vrt": re.compile(r"<(?:VRTDataset|OGRVRTDataSource)\b"),
    "gml": re.compile(r"<\w*:?(?:FeatureCollection|featureMember|CityModel|posList|pos)\b"),
}
# Surfer's grid, R's, and the 1,024 characters without a line end that open a USGS DEM.
_TEXT_GRID = re.compile(r"DSAA|\[general\]|[^\r\n]{1024}")
_ARCINFO_FILES = ("hdr.adf", "arc.adf", "lab.adf", "arc.dir")  # each marks its whole folder


def refusal(path: Path, head: str) -> NothingToTransform | None:
    """`head` is the start of the file if it is text, and else empty."""
    suffix = _format(path, head)
    kind = _BY_SUFFIX.get(suffix) or (_IMAGE if _is_placed_raster(path, head) else None)
    if kind is None:
        return None
    name = shlex.quote(_name_for_gdal(path, suffix))
    return NothingToTransform(
        f"it is {kind.description}, which is not transformed",
        _ADVICE[kind.convert_to].format(name=name),
        code="unsupported_format",
        format=suffix or suffix_of(path),
        convert_to=kind.convert_to,
    )


def _format(path: Path, head: str) -> str:
    """The key in `_BY_SUFFIX`, or an empty string."""
    suffix = suffix_of(path)
    if path.is_dir():
        is_arcinfo = any((path / name).is_file() for name in _ARCINFO_FILES)
        return "adf" if is_arcinfo else suffix * (suffix == "gdb")
    if suffix == "tab" and not head.lstrip().lower().startswith("!table"):
        return ""  # text with tabs
    if suffix in ("grd", "dem") and head and not _TEXT_GRID.match(head):
        return ""  # perhaps a list of points
    if suffix in _BY_SUFFIX:
        return suffix
    if suffix not in suffixes.MODULES and head.lstrip().startswith("<"):
        return next((name for name, sign in _BY_CONTENT.items() if sign.search(head)), "")
    return ""


def _is_placed_raster(path: Path, head: str) -> bool:
    """Whether a binary file of any other suffix, such as a BMP, has a sidecar that places it."""
    suffix = suffix_of(path)
    if suffix in ("dat", "raw", "bin"):
        return bool(companion(path, "hdr") or appended(path, ".hdr"))
    ours = suffix in suffixes.MODULES or suffixes.is_sidecar(path)
    if head or not suffix or ours or not path.is_file():
        return False
    worlds = {f"{suffix[0]}{suffix[-1]}w", f"{suffix}w"} - {suffix}
    return bool(companion(path, *sorted(worlds)) or appended(path, ".aux.xml"))


def _name_for_gdal(path: Path, suffix: str) -> str:
    """GDAL opens some formats by their folder, or by their data and not their header."""
    if suffix == "gdbtable":
        return path.parent.name
    if suffix in ("hdr", "sgrd"):
        return (companion(path, "bil", "bip", "bsq", "flt", "sdat", "dat") or path).name
    return path.name
