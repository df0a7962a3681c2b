"""Run by the system's Python, which has QGIS. It does what a user does, without a screen.

The arguments are the name of a function below and its arguments as a JSON list. The result goes to
standard output as JSON.
"""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsDataSourceUri,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
    edit,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor


def filter_edit_and_render(source, picture):
    layer = QgsVectorLayer(source, "parcels", "postgres")
    assert layer.isValid()
    window = QgsFeatureRequest(QgsRectangle(499700, 100400, 499800, 100600))
    seen = {
        "crs": layer.crs().authid(),
        "type": QgsWkbTypes.displayString(layer.wkbType()),
        "count": layer.featureCount(),
        "window": sorted(feature["id"] for feature in layer.getFeatures(window)),
    }

    with edit(layer):
        layer.changeAttributeValue(1, layer.fields().indexOf("name"), "renamed")
        corner = layer.getFeature(2).geometry().vertexAt(2)
        assert layer.moveVertex(corner.x() - 2, corner.y() + 6, 2, 2)
        layer.deleteFeature(4)
        fifth = layer.getFeature(5).geometry()
        base = [QgsPointXY(fifth.vertexAt(k)) for k in (1, 2)]
        roof = QgsGeometry.fromPolygonXY([[*base, QgsPointXY(base[0].x() + 5, base[0].y() + 8)]])
        assert layer.addFeature(QgsVectorLayerUtils.createFeature(layer, roof))

    layer.renderer().symbol().setColor(QColor("orange"))
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(QgsRectangle(499625, 100480, 499705, 100510))
    settings.setOutputSize(QSize(800, 300))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(picture)
    seen["painted"] = [
        image.pixelColor(130 + 100 * k, 170) == QColor("orange") for k in range(-1, 6)
    ]
    return seen


def browser_sources(connection, schema):
    """The data source of each layer item that the browser panel shows in a schema."""
    settings = QgsSettings()
    for name, value in connection.items():
        settings.setValue(f"PostgreSQL/connections/test/{name}", value)
    providers = QgsApplication.dataItemProviderRegistry().providers()
    root = next(p for p in providers if p.name() == "PostGIS").createDataItem("", None)
    (server,) = root.createChildren()
    (item,) = [child for child in server.createChildren() if child.name() == schema]
    return {layer.name(): layer.uri() for layer in item.createChildren()}


def save(layer, change):
    """Make one change to the layer and save it. Returns QGIS's error, or None."""
    layer.startEditing()
    change()
    if layer.commitChanges():
        return None
    error = " ".join(layer.commitErrors())
    layer.rollBack()
    return error


def edit_features(layer):
    """Rename the feature `a`, move `b`, delete `c`, and add a copy of `d` as `new`."""

    def feature(note):
        return next(each for each in layer.getFeatures() if each["note"] == note)

    def add():
        copied = dict(enumerate(feature("d").attributes())) | {note: "new"}
        if (number := layer.fields().indexOf("number")) >= 0:
            copied[number] = 99
        new = QgsVectorLayerUtils.createFeature(layer, feature("d").geometry(), copied)
        for field in range(len(layer.fields())):  # what enables the form's OK button
            assert QgsVectorLayerUtils.validateAttribute(layer, new, field)[0], field
        layer.addFeature(new)

    note = layer.fields().indexOf("note")
    changes = {
        "rename": lambda: layer.changeAttributeValue(feature("a").id(), note, "renamed"),
        "move": lambda: layer.translateFeature(feature("b").id(), 0, 50),
        "delete": lambda: layer.deleteFeature(feature("c").id()),
        "add": add,
    }
    return {name: error for name, change in changes.items() if (error := save(layer, change))}


def edit_from_browser(connection, schema, chosen_keys):
    """Open each layer as a double click does, edit it, and return the errors by layer. For the
    layers in `chosen_keys`, the user has chosen the key in the dialog instead."""
    errors = {}
    for name, source in browser_sources(connection, schema).items():
        uri = QgsDataSourceUri(source)
        if name in chosen_keys:
            uri.setKeyColumn(chosen_keys[name])
        layer = QgsVectorLayer(uri.uri(False), name, "postgres")
        errors[name] = edit_features(layer) if layer.isValid() else "invalid"
    return errors


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))), flush=True)
    os._exit(0)  # QGIS can crash while it frees the browser's items
