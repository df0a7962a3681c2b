"""Reading and writing the <spatialrefsys> elements of a project."""

import functools
import re
import warnings
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from pyproj import CRS
from pyproj.crs import CompoundCRS
from pyproj.exceptions import CRSError

from si_transform.geodesy.systems import D48_GK, D48_ORIGINS, D96_TM
from si_transform.migrate.qgis.document import Document

UNKNOWN = -1  # a CRS that has no code, and is neither D48/GK nor D96/TM
# The numbers of QGIS's own CRS database. Without one, QGIS recognises a CRS by its WKT.
QGIS_IDS = {D96_TM.srid: 1751, D48_GK.srid: 27362}
_BESSEL, _GRS80 = 6377397, 6378137  # semi-major axes, in whole metres


def srid_of(element: Element | None) -> int | None:
    """The SRID that describes the same coordinates, or None if no CRS is set."""
    if element is None:
        return None
    code = re.fullmatch(r"(?:EPSG|ESRI):([0-9]{1,9})", element.findtext("authid", "").strip())
    if code:
        return int(code[1])
    definition = element.findtext("wkt", "").strip() or element.findtext("proj4", "").strip()
    return _by_parameters(definition) if definition else None


@functools.cache
def _by_parameters(definition: str) -> int:
    """Many offices use a custom CRS: D48/GK with their own seven parameters."""
    try:
        crs = CRS.from_user_input(definition)
        parameters = dict(re.findall(r"\+(\w+)=(\S+)", _proj_string(crs)))
    except CRSError:
        return UNKNOWN
    projection = [parameters.get(name) for name in ("proj", "lat_0", "lon_0", "k", "units")]
    if projection != ["tmerc", "0", "15", "0.9999", "m"] or not crs.ellipsoid:
        return UNKNOWN
    origin = float(parameters["x_0"]) - 500_000, float(parameters["y_0"]) + 5_000_000
    axis = int(crs.ellipsoid.semi_major_metre)
    if axis == _BESSEL:
        return next((srid for srid, known in D48_ORIGINS.items() if known == origin), UNKNOWN)
    return D96_TM.srid if (axis, origin) == (_GRS80, (0, 0)) else UNKNOWN


def relabel(document: Document, element: Element | None, srid: int) -> None:
    """A compound CRS keeps its height system."""
    if element is None:
        return
    fields = describe(srid)
    if heights := _heights(element.findtext("wkt", "")):
        name = f"{fields['description']} + {heights.name}"
        wkt = CompoundCRS(name, [CRS.from_epsg(srid), heights]).to_wkt()
        fields = fields | {"wkt": wkt, "srsid": "0", "srid": "0", "authid": "", "description": name}
    content = "".join(f"<{name}>{escape(value)}</{name}>" for name, value in fields.items())
    document.replace(element, f"<spatialrefsys>{content}</spatialrefsys>")


@functools.cache
def describe(srid: int) -> dict[str, str]:
    """The children of a <spatialrefsys>."""
    crs = CRS.from_epsg(srid)
    proj = _proj_string(crs)
    assert crs.ellipsoid
    bessel = int(crs.ellipsoid.semi_major_metre) == _BESSEL
    return {
        "wkt": crs.to_wkt(),
        "proj4": proj,
        "srsid": str(QGIS_IDS.get(srid, 0)),
        "srid": str(srid),
        "authid": f"EPSG:{srid}",
        "description": crs.name,
        "projectionacronym": proj.split()[0].removeprefix("+proj="),
        "ellipsoidacronym": "EPSG:7004" if bessel else "EPSG:7019",
        "geographicflag": str(crs.is_geographic).lower(),
    }


def _heights(wkt: str) -> CRS | None:
    if not wkt.startswith("COMP"):
        return None
    try:
        return CRS.from_wkt(wkt).sub_crs_list[-1]
    except CRSError:
        return None


def _proj_string(crs: CRS) -> str:
    with warnings.catch_warnings(action="ignore"):  # that such a string loses information
        return crs.to_proj4().removesuffix(" +type=crs")
