"""Run by the system's Python, which has QGIS: opens, filters, edits and renders a layer.

Arguments: the layer's source, and the PNG to write. What it saw goes to standard output as JSON.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
    edit,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor


def use(source, picture):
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


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(use(*sys.argv[1:])))
    application.exitQgis()
