"""Moves a project's CRS, canvas, bookmarks, layout maps and annotations to the new system."""

from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from si_transform.geodesy.systems import D48_GK, D96_TM
from si_transform.migrate.qgis import coordinates, crs
from si_transform.migrate.qgis.coordinates import read_box, write_numbers
from si_transform.migrate.qgis.document import Document
from si_transform.migrate.qgis.moves import Move, Point
from si_transform.migrate.qgis.report import Report

_ELLIPSOID_NAMES = {D48_GK.srid: ("EPSG:7004", "bessel"), D96_TM.srid: ("EPSG:7019", "GRS80")}
_OUTSIDE = "It lies outside the model, so it keeps its old coordinates."


def map_move(moves: Sequence[Move]) -> Move | None:
    """How the maps follow their layers: always between D48/GK and D96/TM.

    A map stays in metres even if its layers went to ETRS89, and it needs no change if they went
    from D96/TM to ETRS89, since QGIS converts between those two exactly.
    """
    for move in moves:
        first, last = move.conversions[0], move.conversions[-1]
        if first.source == D48_GK:
            return replace(move, conversions=(replace(first, target=D96_TM),))
        if last.target == D48_GK:
            return Move(move.conn, D96_TM.srid, (replace(last, source=D96_TM),))
    return None


class Maps:
    """Whatever is in the source system of `move` is converted, and the rest stays."""

    def __init__(self, document: Document, move: Move, report: Report) -> None:
        self._document, self._root, self._report = document, document.root, report
        self._move = move
        # QGIS 2 kept the project's CRS in the canvas. Without one, QGIS draws layers as they are.
        self._crs = self._root.find("projectCrs/spatialrefsys")
        if self._crs is None:
            self._crs = self._root.find("mapcanvas/destinationsrs/spatialrefsys")
        self._srid = crs.srid_of(self._crs) or move.srid

    def convert(self) -> bool:
        """Returns whether the project's own coordinates have changed."""
        for canvas in self._root.iterfind("mapcanvas"):
            self._view(canvas.find("extent"), canvas.find("destinationsrs/spatialrefsys"))
        for view in self._root.iterfind("ProjectViewSettings/*[@xmin]"):
            self._view(view, view.find("spatialrefsys"))
        for bookmark in self._root.iterfind("Bookmarks/Bookmark"):
            self._bookmark(bookmark)
        for item in [*self._root.iter("LayoutItem"), *self._root.iter("ComposerMap")]:
            self._layout_item(item)
        for annotation in self._root.iter("AnnotationItem"):
            self._fixed_annotation(annotation)
        for layer in self._root.iterfind(".//*[@type='annotation']"):
            self._annotation_layer(layer)
        if move := self._move_from(None):
            self._project(move)
        return move is not None

    def _move_from(self, label: Element | None) -> Move | None:
        """What has no CRS of its own is in the project's."""
        srid = crs.srid_of(label) or self._srid
        source = self._move.conversions[0].source
        return replace(self._move, srid=srid) if srid in source.srids else None

    def _relabel(self, label: Element | None) -> None:
        if crs.srid_of(label):
            crs.relabel(self._document, label, self._move.target)

    def _view(self, extent: Element | None, label: Element | None) -> None:
        if move := self._move_from(label):
            if extent is not None and (box := read_box(extent)):
                write_numbers(self._document, extent, move.shifted(box))
            self._relabel(label)

    def _bookmark(self, bookmark: Element) -> None:
        label = bookmark.find("spatialrefsys")
        if not (move := self._move_from(label)):
            return

        def shift(corners: list[Point]) -> list[Point]:
            xs, ys = zip(*corners, strict=True)
            west, south, _, _ = move.shifted((min(xs), min(ys), max(xs), max(ys)))
            return [(x - min(xs) + west, y - min(ys) + south) for x, y in corners]

        wkt = bookmark.get("extent", "")
        if coordinates.numbers([n for vertex in coordinates.vertices(wkt) for n in vertex]):
            self._document.set(bookmark, "extent", coordinates.moved_wkt(wkt, shift) or wkt)
        self._relabel(label)

    def _layout_item(self, item: Element) -> None:
        """A map with its coordinate grids, or an elevation profile with its line."""
        label = item.find("crs/spatialrefsys")
        if not (move := self._move_from(label)):
            return
        if (extent := item.find("Extent")) is not None:
            self._view(extent, label)
            for grid in item.iterfind("ComposerMapGrid/spatialrefsys"):
                self._view(None, grid)
        for curve in item.iterfind("curve"):
            if wkt := coordinates.moved_wkt(curve.text or "", move.points):
                self._document.set_text(curve, wkt)
                self._relabel(label)

    def _fixed_annotation(self, annotation: Element) -> None:
        label = annotation.find("spatialrefsys")
        if move := self._move_from(label):
            if coordinates.move_point(self._document, annotation, ("mapPosX", "mapPosY"), move):
                self._relabel(label)
            else:
                self._report.leave("An annotation", "outside", _OUTSIDE)

    def _annotation_layer(self, layer: Element) -> None:
        label = layer.find("srs/spatialrefsys")
        if not (move := self._move_from(label)):
            return
        for item in layer.iterfind("items/item"):
            if not self._annotation_item(item, move):
                name = f"An item of {layer.findtext('layername', 'an annotation layer')}"
                self._report.leave(name, "outside", _OUTSIDE)
        self._view(layer.find("extent"), label)

    def _annotation_item(self, item: Element, move: Move) -> bool:
        inside = coordinates.move_point(self._document, item, ("x", "y"), move)
        sides = ("xMin", "yMin", "xMax", "yMax")
        if box := read_box(item, sides):
            write_numbers(self._document, item, move.shifted(box), sides)
        for name in ("wkt", "calloutAnchor"):
            if text := item.get(name):
                wkt = coordinates.moved_wkt(text, move.points)
                self._document.set(item, name, wkt or text)
                inside = inside and wkt is not None
        return inside

    def _project(self, move: Move) -> None:
        self._relabel(self._crs)
        self._report.project_srid = move.target
        advertised = self._root.findall("properties/WMSExtent/value")
        if box := coordinates.as_box([side.text for side in advertised]):
            for side, value in zip(advertised, move.shifted(box), strict=True):
                self._document.set_text(side, repr(value))
        new = crs.describe(move.target)
        settings = {
            "SpatialRefSys/ProjectCRSProj4String": new["proj4"],
            "SpatialRefSys/ProjectCrs": new["authid"],
            "SpatialRefSys/ProjectCRSID": new["srsid"],
        }
        # Measured on Bessel's ellipsoid, a hectare in D96/TM would be 2 m² too small.
        old_ellipsoid = _ELLIPSOID_NAMES[move.conversions[0].source.srid]
        if self._root.findtext("properties/Measure/Ellipsoid", "").strip() in old_ellipsoid:
            settings["Measure/Ellipsoid"] = new["ellipsoidacronym"]
        for path, text in settings.items():
            if (setting := self._root.find(f"properties/{path}")) is not None:
                self._document.set_text(setting, text)
