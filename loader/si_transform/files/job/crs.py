"""Recognising a file's coordinate system by its parameters, and describing the result's."""

import functools
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from si_transform.encoding import decode
from si_transform.errors import Error
from si_transform.geodesy.heights import HeightSystem
from si_transform.geodesy.systems import D48_GK, ETRS89, System
from si_transform.transformation import ORIGIN_NAMES, form_of

if TYPE_CHECKING:
    from pyproj import CRS

BESSEL, GRS80 = 6377397.155, 6378137.0  # semi-major axes
_MAX_PRJ_BYTES = 2**16
# A height system has no parameters, so it is known by its name or that of its datum.
_HEIGHT_NAMES = {
    HeightSystem.SVS2000: re.compile(r"SVS[ _]?2000|Sloven\w+[ _]Vertical[ _]System[ _]2000", re.I),
    HeightSystem.SVS2010: re.compile(r"SVS[ _]?2010|Sloven\w+[ _]Vertical[ _]System[ _]2010", re.I),
}


@dataclass(frozen=True)
class VerticalCrs:
    """The vertical part of a compound system. `esri` is its text in a .prj of ESRI's dialect."""

    name: str
    wkt: str
    code: str | None = None  # such as EPSG::5779
    esri: str | None = None


@dataclass(frozen=True)
class Label:
    """The coordinate system that a file names for itself.

    `form` is GK, TM+h, UTM+h or lfh, or None for any other system. `origin` is what the variants
    of D48/GK add to their coordinates. `height_system` is set if the heights are in one of ours.
    """

    name: str
    form: str | None = None
    origin: tuple[float, float] = (0.0, 0.0)
    vertical: VerticalCrs | None = None
    height_system: HeightSystem | None = None

    def describes(self, system: System) -> bool:
        return self.form == form_of(system)


def mercator_label(
    name: str,
    axis: float,
    meridian: float,
    latitude: float,
    scale: float,
    east: float,
    north: float,
) -> Label:
    """The label of a transverse Mercator projection on an ellipsoid with this semi-major axis."""
    if math.isclose(meridian, 15) and abs(latitude) < 1e-9:
        origin = round(east, 3) - 500_000, round(north, 3) + 5_000_000
        found = round(axis), round(scale, 7)
        if found == (round(BESSEL), 0.9999) and origin in ORIGIN_NAMES:
            return Label(ORIGIN_NAMES[origin], "GK", origin)
        if (*found, *origin) == (GRS80, 0.9999, 0, 0):
            return Label("D96/TM", "TM+h")
        if (*found, *origin) == (GRS80, 0.9996, 0, 5_000_000):
            return Label("UTM zone 33N", "UTM+h")
    return Label(f'"{name}", which has other parameters')


@functools.cache
def identify(definition: str) -> Label:
    """Read WKT, or a code such as EPSG:3912. Programs name a horizontal system in many ways, so
    only its parameters count."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(definition.strip())
    except (CRSError, ValueError, RecursionError):
        return Label(f"something unreadable ({definition.strip()[:40]!r})")
    vertical = None
    while part := (crs.source_crs if crs.is_bound else next(iter(crs.sub_crs_list), None)):
        if len(crs.sub_crs_list) > 1:
            vertical = _vertical_crs(crs.sub_crs_list[1], definition)
        crs = part
    height_system = HeightSystem.ELLIPSOIDAL if len(crs.axis_info) == 3 else None
    if vertical:
        named = (system for system, name in _HEIGHT_NAMES.items() if name.search(vertical.wkt))
        height_system = next(named, None)
    return replace(_by_parameters(crs), vertical=vertical, height_system=height_system)


def of_vertical_key(code: int) -> Label:
    """GeoTIFF's vertical key holds an EPSG code, or 5001 to 5099 for an ellipsoid."""
    known = {system.epsg: system for system in HeightSystem}
    system = HeightSystem.ELLIPSOIDAL if 5000 < code < 5100 else known.get(code)
    return Label("", vertical=VerticalCrs(f"EPSG:{code}", ""), height_system=system)


def vertical_crs_of(system: HeightSystem) -> VerticalCrs | None:
    """None for ellipsoidal heights, which the WKT 1 of these formats cannot name."""
    if not system.epsg:
        return None
    from pyproj import CRS

    crs = CRS.from_epsg(system.epsg)
    return VerticalCrs(
        crs.name, crs.to_wkt("WKT1_GDAL"), f"EPSG::{system.epsg}", crs.to_wkt("WKT1_ESRI")
    )


def _vertical_crs(crs: "CRS", definition: str) -> VerticalCrs:
    from pyproj.exceptions import CRSError

    authority = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_authority()
    esri = re.search(r"\]\s*,\s*(VERTCS\[.*\])\s*$", definition, re.DOTALL)
    try:
        text = crs.to_wkt("WKT1_GDAL")
    except CRSError:
        raise Error(f"its height system, {crs.name}, cannot be written in a new label") from None
    return VerticalCrs(
        crs.name, text, "::".join(authority) if authority else None, esri and esri[1]
    )


def of_srid(srid: int) -> Label:
    """PostGIS numbers ESRI's systems from 100,000."""
    return identify(f"{'ESRI' if srid > 99_999 else 'EPSG'}:{srid}")


def _by_parameters(crs: "CRS") -> Label:
    other = Label(f'"{crs.name}"')
    if not crs.ellipsoid or not crs.prime_meridian or crs.prime_meridian.longitude:
        return other
    axis, projection = crs.ellipsoid.semi_major_metre, crs.coordinate_operation
    if crs.is_geographic and axis == GRS80:
        return Label(f'longitude and latitude ("{crs.name}")', "lfh")
    metres = all(each.unit_conversion_factor == 1 for each in crs.axis_info)
    if not (projection and projection.method_code == "9807" and metres):
        return other
    values = {
        each.code: float(each.value) * each.unit_conversion_factor for each in projection.params
    }
    latitude, meridian, scale, east, north = (
        values.get(code, 0.0) for code in ("8801", "8802", "8805", "8806", "8807")
    )
    return mercator_label(crs.name, axis, math.degrees(meridian), latitude, scale, east, north)


def read_prj(path: Path) -> Label | None:
    """None for an empty file."""
    with path.open("rb") as file:
        data = file.read(_MAX_PRJ_BYTES + 1)
    if len(data) > _MAX_PRJ_BYTES:
        raise Error(f"{path.name} is larger than {_MAX_PRJ_BYTES >> 10} kB, the limit for a .prj")
    try:
        text = decode(data).strip("\0\x1a \t\r\n")
    except UnicodeDecodeError:
        return Label("something unreadable")
    if re.match(r"Projection\s", text, re.IGNORECASE):
        return _of_arcinfo(text)
    return identify(text) if text else None


def _of_arcinfo(text: str) -> Label:
    """The keywords that ArcGIS still writes beside a grid. Five parameters follow them."""
    head, _, tail = text.upper().partition("PARAMETERS")
    rows = [line.partition("/*")[0].split() for line in tail.splitlines()]
    try:
        values = [sum(float(n) / 60**at for at, n in enumerate(row[:3])) for row in rows if row]
    except ValueError:
        values = []
    if "TRANSVERSE" not in head or len(values) != 5:
        return Label("something unreadable, or another projection")
    scale, meridian, latitude, east, north = values
    axis = BESSEL if re.search("BESSEL|MGI|D48", head) else GRS80 if "GRS" in head else 0
    return mercator_label("transverse Mercator", axis, meridian, latitude, scale, east, north)


# These are written out, with the names that ESRI's programs and GDAL have long known, because
# PROJ's text follows EPSG's renamings.
_GEOGRAPHIC = (
    'GEOGCS["GCS_{name}",DATUM["D_{datum}",{ellipsoid}],PRIMEM["Greenwich",0.0],'
    'UNIT["Degree",0.0174532925199433]{code}]'
)
_PROJECTED = (
    'PROJCS["{name}",{base},PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],'
    'PARAMETER["False_Northing",{north}],PARAMETER["Central_Meridian",15.0],'
    'PARAMETER["Scale_Factor",{scale}],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]{code}]'
)
_GRS80 = 'SPHEROID["GRS_1980",6378137.0,298.257222101]'
# EPSG:8688, as 3tra writes it. TOWGS84 turns the position vector, so the rotations change sign.
_BESSEL = (
    'SPHEROID["Bessel_1841",6377397.155,299.1528128],'
    "TOWGS84[476.08,125.947,417.81,4.610862,2.388137,-11.942335,9.896638]"
)


def epsg_code(system: System) -> int:
    """The code of the horizontal system. EPSG does not tell the four realisations apart."""
    return 4765 if system.form == "lfh" else system.srid


def urn(system: System, vertical: VerticalCrs | None) -> str:
    """The name of a system in GeoJSON's "crs" member."""
    code = f"EPSG::{epsg_code(system)}"
    if vertical and not vertical.code:
        return wkt(system, vertical)
    return (
        f"urn:ogc:def:crs,crs:{code},crs:{vertical.code}" if vertical else f"urn:ogc:def:crs:{code}"
    )


def ogc_wkt(system: System, vertical: VerticalCrs | None) -> str:
    """WKT with EPSG's names, which programs for point clouds expect."""
    from pyproj import CRS

    return _compound(system, CRS.from_epsg(epsg_code(system)).to_wkt("WKT1_GDAL"), vertical)


def _compound(system: System, horizontal: str, vertical: VerticalCrs | None) -> str:
    if vertical is None:
        return horizontal
    name = f"{system.name} + {vertical.name}".replace('"', "")
    return f'COMPD_CS["{name}",{horizontal},{vertical.wkt}]'


def prj(system: System, vertical: VerticalCrs | None) -> str:
    """The text of a .prj file. Its vertical part stays in the dialect in which it came."""
    return f"{wkt(system)},{vertical.esri}" if vertical and vertical.esri else wkt(system, vertical)


def wkt(system: System, vertical: VerticalCrs | None = None) -> str:
    if vertical:
        return _compound(system, wkt(system), vertical)
    code = f',AUTHORITY["EPSG","{epsg_code(system)}"]'
    form = form_of(system)
    if system == D48_GK:
        name, datum, ellipsoid = "MGI_1901", "MGI_1901", _BESSEL
    elif system != ETRS89:
        name, datum, ellipsoid = "Slovenia_1996", "Slovenia_Geodetic_Datum_1996", _GRS80
    else:
        name, datum, ellipsoid = "ETRS_1989", "ETRS_1989", _GRS80
    base = _GEOGRAPHIC.format(
        name=name, datum=datum, ellipsoid=ellipsoid, code=code if form == "lfh" else ""
    )
    if form == "lfh":
        return base
    grid, north, scale = (
        ("UTM_Zone_33N", 0.0, 0.9996)
        if form == "UTM+h"
        else ("Slovene_National_Grid", -5e6, 0.9999)
    )
    return _PROJECTED.format(name=f"{name}_{grid}", base=base, north=north, scale=scale, code=code)
