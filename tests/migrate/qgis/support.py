"""Small projects, written by hand in the form in which QGIS writes them."""

from types import SimpleNamespace
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from si_transform.migrate.qgis import archive, project
from si_transform.migrate.qgis.report import Report

BOX = (462000, 101000, 463000, 102000)


def srs(srid=3912, proj4="", wkt=""):
    code = f"EPSG:{srid}" if srid else ""
    fields = f"<wkt>{wkt}</wkt><proj4>{proj4}</proj4><authid>{code}</authid>"
    return f"<spatialrefsys>{fields}</spatialrefsys>"


def extent(box=BOX):
    sides = zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True)
    return f"<extent>{''.join(f'<{name}>{value}</{name}>' for name, value in sides)}</extent>"


def layer(source, name="layer", provider="postgres", crs=None, box=BOX, more=""):
    return f"""<maplayer>{extent(box)}<id>{name}_1</id><datasource>{escape(source)}</datasource>
        <layername>{name}</layername><srs>{crs or srs()}</srs><provider>{provider}</provider>
        {more}</maplayer>"""


def table(name, srid=3912, schema="legacy", **more):
    return layer(f'srid={srid} table="{schema}"."{name}" (geom)', name, crs=srs(srid), **more)


def xml(*layers, crs=None, box=BOX, more=""):
    crs = crs or srs()
    return f"""<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.16-Białowieża">
  <projectCrs>{crs}</projectCrs>
  <mapcanvas name="theMapCanvas">{extent(box)}<destinationsrs>{crs}</destinationsrs></mapcanvas>
  <projectlayers>{"".join(layers)}</projectlayers>{more}
</qgis>
""".encode()


def convert(db, data, connections=()):
    content, report = archive.unpack(data), Report("test")
    project.convert(content, project.open_database(db.conn, connections), report, None)
    data = content.members[content.project_name]
    return SimpleNamespace(
        report=report,
        data=data,
        root=ElementTree.fromstring(data),
        converted=[each.name for each in report.converted],
        staying={each.name: each.message for each in report.still_in_d48},
        left=[(each.name, each.code) for each in report.not_converted],
    )


def box_at(root, path):
    return [float(side.text) for side in root.find(path)]
