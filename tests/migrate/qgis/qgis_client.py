"""Run by a Python that has QGIS. It saves projects as a user would, or opens and uses them.

qgis_client.py save FOLDER CONNECTION STORED_URI
qgis_client.py use X Y PROJECT...        prints what it saw as JSON
"""

import json
import os
import sys

from qgis import core as q
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

WINDOW = q.QgsRectangle(461900, 100900, 462300, 101200)
SPOT = q.QgsPointXY(462010, 101010)
SOURCES = {
    "parcels": """key='id' srid=3912 type=Polygon table="legacy"."parcels" (geom)""",
    "bare": """key='id' table="legacy"."parcels" (geom) sql=id < 3""",
    "centres": """key='id' srid=3912 type=Point table="legacy"."centres" (geom)""",
    "query": """key='id' srid=3912 type=Polygon table="(SELECT * FROM legacy.parcels\n)" (geom)""",
    "old_code": """key='id' srid=3787 type=Point table="legacy"."Stare točke" (geom) sql=id=1""",
    "unlabelled": """key='id' srid=0 type=Point table="legacy"."unlabelled" (geom)""",
    "other": """key='id' srid=3912 type=Point table="other"."wells" (geom)""",
}


def save(folder, connection, stored):
    project, crs = q.QgsProject.instance(), q.QgsCoordinateReferenceSystem("EPSG:3912")
    project.setCrs(crs)
    canvas = main_canvas()
    canvas.setDestinationCrs(crs)
    canvas.setExtent(WINDOW)
    project.setEllipsoid("EPSG:7004")
    group = project.layerTreeRoot().addGroup("cadastre")
    layers = {n: q.QgsVectorLayer(f"{connection} {s}", n, "postgres") for n, s in SOURCES.items()}
    layers["gdal"] = q.QgsVectorLayer(f"PG:{connection}|layername=legacy.parcels", "gdal", "ogr")
    layers["unlabelled"].setCrs(crs)
    for name, layer in layers.items():
        assert layer.isValid(), name
        layer.extent()
        project.addMapLayer(layer, name != "parcels")
    group.addLayer(layers["parcels"])
    layers["parcels"].renderer().symbol().setColor(QColor("orange"))
    move_a_label(project, layers["parcels"])
    add_maps(project, q.QgsReferencedRectangle(WINDOW, crs), layers["parcels"])
    assert project.write(f"{folder}/plain.qgs")

    host = q.QgsProject()
    host.setCrs(crs)
    host.setFileName(f"{folder}/host.qgs")
    host.viewSettings().setDefaultViewExtent(q.QgsReferencedRectangle(WINDOW, crs))
    embedded = host.createEmbeddedGroup("cadastre", f"{folder}/plain.qgs", [])
    host.layerTreeRoot().addChildNode(embedded)
    assert host.write()

    project.setTrustLayerMetadata(True)
    assert project.write(f"{folder}/trusted.qgz")
    assert project.write(stored), project.error()


def main_canvas():
    """QGIS's own window has this one. It saves itself in the project, and reads itself from it."""
    canvas = QgsMapCanvas()
    canvas.setObjectName("theMapCanvas")
    canvas.freeze(True)
    return canvas


def move_a_label(project, layer):
    layer.setLabeling(q.QgsVectorLayerSimpleLabeling(q.QgsPalLayerSettings()))
    storage = project.auxiliaryStorage().createAuxiliaryLayer(layer.fields().field("id"), layer)
    layer.setAuxiliaryLayer(storage)
    x = q.QgsAuxiliaryLayer.createProperty(q.QgsPalLayerSettings.PositionX, layer)
    y = q.QgsAuxiliaryLayer.createProperty(q.QgsPalLayerSettings.PositionY, layer)
    with q.edit(layer):
        layer.changeAttributeValue(1, x, SPOT.x())
        layer.changeAttributeValue(1, y, SPOT.y())
    assert storage.save()


def add_maps(project, window, layer):
    project.viewSettings().setDefaultViewExtent(window)
    bookmark = q.QgsBookmark()
    bookmark.setExtent(window)
    project.bookmarkManager().addBookmark(bookmark)

    note = q.QgsTextAnnotation()
    note.setMapPosition(SPOT)
    note.setMapPositionCrs(window.crs())
    project.annotationManager().addAnnotation(note)
    project.mainAnnotationLayer().setCrs(window.crs())
    project.mainAnnotationLayer().addItem(q.QgsAnnotationMarkerItem(q.QgsPoint(SPOT)))

    layout = q.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName("sheet")
    for crs in (q.QgsCoordinateReferenceSystem(), window.crs()):
        item = q.QgsLayoutItemMap(layout)
        item.attemptResize(q.QgsLayoutSize(200, 150))
        item.setCrs(crs)
        item.setExtent(window)
        item.setLayers([layer])
        item.setKeepLayerSet(True)
        layout.addLayoutItem(item)
    layout.atlas().setCoverageLayer(layer)
    project.layoutManager().addLayout(layout)


def use(path, x, y):
    project, canvas = q.QgsProject.instance(), main_canvas()
    assert project.read(path), project.error()
    layers = {layer.name(): layer for layer in project.mapLayers().values()}
    view = project.viewSettings().defaultViewExtent()
    seen = {
        "crs": project.crs().authid(),
        "layers": {
            n: [each.crs().authid(), len(list(each.getFeatures()))] for n, each in layers.items()
        },
        "view": [view.crs().authid(), *xy(view.center())],
        "canvas": [project.crs().authid(), *xy(canvas.center())],
        "painted": painted(render(project, layers["parcels"], view)),
        "extent": sides(layers["parcels"].extent()),
    }
    if project.layoutManager().layouts() and not path.endswith("plain.qgs"):
        seen |= describe_maps(project, layers["parcels"])
        with q.edit(layers["old_code"]):
            point = q.QgsGeometry.fromPointXY(q.QgsPointXY(x, y))
            on_the_map = q.QgsCoordinateTransform(project.crs(), layers["old_code"].crs(), project)
            point.transform(on_the_map)
            feature = q.QgsVectorLayerUtils.createFeature(layers["old_code"], point)
            assert layers["old_code"].addFeature(feature)
    project.clear()
    return seen


def describe_maps(project, layer):
    [bookmark] = project.bookmarkManager().bookmarks()
    items = {item.type(): item for item in project.mainAnnotationLayer().items().values()}
    marker = items["marker"]
    if "recttext" in items:  # QGIS 3.40 turns the older kind of annotation into this.
        note = [project.mainAnnotationLayer().crs(), items["recttext"].calloutAnchor().asPoint()]
    else:
        [old] = project.annotationManager().annotations()
        note = [old.mapPositionCrs(), old.mapPosition()]
    layout = project.layoutManager().layoutByName("sheet")
    maps = [item for item in layout.items() if isinstance(item, q.QgsLayoutItemMap)]
    page = q.QgsLayoutExporter(layout).renderRegionToImage(maps[0].rect(), QSize(400, 300))
    ruler = q.QgsDistanceArea()
    ruler.setSourceCrs(project.crs(), project.transformContext())
    ruler.setEllipsoid(project.ellipsoid())
    return {
        "bookmark": [bookmark.extent().crs().authid(), *xy(bookmark.extent().center())],
        "note": [note[0].authid(), *xy(note[1])],
        "marker": [project.mainAnnotationLayer().crs().authid(), *xy(marker.geometry())],
        "label": layer.getFeature(1).attributes()[-2:],
        "maps": [[m.crs().authid(), *xy(m.extent().center()), m.scale()] for m in maps],
        "printed": painted(page),
        "atlas": layout.atlas().updateFeatures(),
        "kilometre": ruler.measureLine(q.QgsPointXY(500000, 100000), q.QgsPointXY(500000, 101000)),
    }


def render(project, layer, view):
    settings = q.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(project.crs())
    settings.setExtent(view)
    settings.setOutputSize(QSize(400, 300))
    job = q.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def painted(image):
    """A pixel is a metre. These are 3 m inside and outside the corners of the first parcel."""
    pixels = [(103, 197), (97, 197), (103, 203), (137, 163), (143, 163), (137, 157)]
    return [image.pixelColor(*pixel) == QColor("orange") for pixel in pixels]


def xy(point):
    return point.x(), point.y()


def sides(box):
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


if __name__ == "__main__":
    application = q.QgsApplication([], True)
    application.initQgis()
    action, *arguments = sys.argv[1:]
    if action == "save":
        save(*arguments)
    else:
        x, y, *paths = arguments
        print(json.dumps([use(path, float(x), float(y)) for path in paths]), flush=True)
    os._exit(0)  # QGIS can crash while Python frees its objects.
