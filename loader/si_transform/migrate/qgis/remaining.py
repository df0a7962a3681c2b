"""Names the layers that stay in D48/GK, and the settings that still speak of the old system."""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from si_transform.geodesy.heights import HeightConversion
from si_transform.geodesy.systems import D48_GK, System
from si_transform.migrate.qgis import crs, source
from si_transform.migrate.qgis.columns import Columns
from si_transform.migrate.qgis.document import Document
from si_transform.migrate.qgis.layers import Layer
from si_transform.migrate.qgis.report import Finding, Report

# PROJ takes these two deprecated codes for Austria's datum, which is hundreds of metres away.
_BETTER_CODES = {3787: 3912, 2170: 8686, 31275: 3907}
# An easting and a northing in Slovenia, perhaps with the 5,000,000 that some SRIDs add.
_POSITION = (
    r"(?<![\w.])5?(?:3[6-9]|[45]\d|6[0-3])\d{4}(?:\.\d+)?[\s,]+"
    r"(?:5[01]\d|1\d|[2-9])\d{4}(?:\.\d+)?(?![\w.])"
)
# These parts are converted or checked elsewhere, or they name a CRS on purpose.
_NOT_SEARCHED = {
    "projectlayers",
    "layer-tree-group",
    "legend",
    "transformContext",
    "layer_coordinate_transform_info",
    "CoordinateCustomCrs",
    "main-annotation-layer",
    "Annotations",
    "Bookmarks",
    "curve",
    "resourceMetadata",
    "srs",
}
_PARTS = {
    "mapViewDocks3D": "A 3D view",
    "WMSCrsList": "QGIS Server's list of CRSs",
    "WMTSGrids": "QGIS Server's tile grids",
}
_EXCERPT = 60  # characters


def name_layers(layers: Sequence[Layer], project_moved: bool, report: Report) -> None:
    for layer in layers:
        if layer.move or layer.doubtful:
            continue
        if layer.provider == "virtual" and layer.srid in D48_GK.srids and report.converted:
            message = "It is a virtual layer. If it reads converted layers, set its CRS by hand."
            report.leave(layer.name, "virtual_layer", message)
        elif layer.srid in D48_GK.srids:
            report.still_in_d48.append(_staying(layer))
        elif layer.srid is None and project_moved:
            message = (
                "It has no CRS, so QGIS takes its coordinates for those of the project. "
                "If they are in the old system, it is drawn 600 m off until you set its CRS."
            )
            report.leave(layer.name, "no_crs", message)


def _staying(layer: Layer) -> Finding:
    message = layer.why_unchanged or f"It does not come from PostgreSQL ({layer.provider})."
    if better := _BETTER_CODES.get(layer.srid or 0):
        message += (
            f" QGIS reprojects EPSG:{layer.srid} hundreds of metres off, so set the layer's CRS "
            f"to EPSG:{better}, which has the same coordinates."
        )
    return Finding(layer.name, "deprecated_crs" if better else "d48", message)


def name_height_systems(document: Document, columns: Columns, report: Report) -> None:
    """A project's height system also describes its other layers, so its user must decide."""
    definitions = "".join(wkt.text or "" for wkt in document.root.iterfind(".//spatialrefsys/wkt"))
    for job in columns.jobs_in_effect:
        if job.conversion.heights:
            heights = HeightConversion.parse(job.conversion.heights)
            if f'ID["EPSG",{heights.source.epsg}]' in definitions:
                message = (
                    f"It names the height system {heights.source}, and migration {job.id} "
                    f"converted heights to {heights.target}. Correct it where that applies."
                )
                report.leave("The project", "old_heights", message)


def name_settings(
    document: Document, layers: Sequence[Layer], old: System, columns: Columns, report: Report
) -> None:
    """Filters and expressions are users' code, which is named and not rewritten."""
    codes = "|".join(map(str, old.srids))
    mention = re.compile(
        rf"(?:EPSG|ESRI):(?:{codes})\b|,\s*(?:{codes})\s*\)|SRID=(?:{codes});|{_POSITION}"
    )
    for layer in layers:
        if layer.move:
            _search(layer.element, layer.name, mention, old, report)
            _name_label_fields(layer, columns, report)
    if report.project_srid:
        _search(document.root, "The project", mention, old, report)


def _search(top: Element, name: str, mention: re.Pattern[str], old: System, report: Report) -> None:
    for element, owner in _elements(top, name):
        if element.tag == "spatialrefsys":
            if crs.srid_of(element) in old.srids:
                report.leave(owner, "old_crs", f"It still has {old} as a CRS.")
            continue
        if re.search(r"D[- ]?48|Gauss", element.get("labelText", "")) and old == D48_GK:
            report.leave(owner, "old_text", "The text of a label names D48/GK.")
        for text in (element.text or "", *element.attrib.values()):
            # Only what was found is quoted, since a data source may hold a password.
            if found := mention.search(text):
                kind = "Its filter or query" if source.parse(text) else "An expression or setting"
                message = f"{kind} holds coordinates or a CRS of {old}: {found[0][:_EXCERPT]!r}."
                report.leave(owner, "old_expression", message)


def _elements(element: Element, owner: str) -> Iterator[tuple[Element, str]]:
    """Each element that is worth searching, with the name of the part that it belongs to."""
    if element.tag == "Layout":
        owner = f"Layout {element.get('name', '')}"
    owner = _PARTS.get(element.tag, owner)
    yield element, owner
    for child in element if element.tag != "spatialrefsys" else ():
        if child.tag not in _NOT_SEARCHED:
            yield from _elements(child, owner)


def _name_label_fields(layer: Layer, columns: Columns, report: Report) -> None:
    """Labels can take their positions from numeric columns, which `migrate --xy` converts."""
    assert layer.source
    fields = [
        field.get("value", "")
        for axis in "XY"
        for field in layer.element.iterfind(f".//Option[@name='Position{axis}']/*[@name='field']")
        if not field.get("value", "").startswith("auxiliary_storage_")
    ]
    if fields and not columns.covers(layer.source, fields):
        message = (
            f"Its labels are placed by the fields {' and '.join(dict.fromkeys(fields))}. "
            "Unless a migration has converted those, convert them with migrate run --xy."
        )
        report.leave(layer.name, "label_fields", message)
