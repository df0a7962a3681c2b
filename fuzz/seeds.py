"""Small sound inputs for each parser, from which the fuzzer starts. Other libraries write them."""

import io
import json
import struct
import zipfile

A, B = (515200.61, 151910.31), (479770.33, 94715.29)
APART = b"\n--apart--\n"  # between the files of one input


def _texts(*templates: str) -> list[bytes]:
    return [template.format(*A, *B).encode() for template in templates]


def lists() -> list[bytes]:
    return _texts(
        'id;y;x;y2;x2;opis\r\n1;{0};{1};{2};{3};"a\nb"\r\n2;515.200,61;151.910,31;;;\r\n',
        " 1  {0}  {1}  301.2\n22  {2}   {3}   12.0\n",
        "T1 {0} {1}\nT2\t{3}\t{2}\n",
        'WKT,name\n"SRID=3912;LINESTRING({0} {1},{2} {3})",a\n',
    )


def generate() -> list[bytes]:
    return _texts("1 {0} {1}\n{0} {1}\n{2} {3}\nEND\nEND\n")


def points() -> list[bytes]:
    return _texts("SIFKO;YGK;XGK;Y;X;YTM;XTM;\n9;{0};{1};{2};{3};0;0;\n")


def fixed() -> list[bytes]:
    return _texts("1456{0}{1} 12\n1456{2} {3} 13\n", "1{0}{1}7{2} {3}\n")


def wkt() -> list[bytes]:
    return _texts("SRID=3912;GEOMETRYCOLLECTION M(POINT({0} {1} 5),POLYGON(({2} {3} 1)),TIN EMPTY)")


def wkb() -> list[bytes]:
    point = struct.pack("<BI2d", 1, 1, *A)
    polygon = struct.pack(">BIII3d", 0, 1003, 1, 1, *B, 5)
    return [struct.pack("<BIII", 1, 0x20000007, 3912, 2) + point + polygon]


def geojson() -> list[bytes]:
    geometry = {"type": "LineString", "coordinates": [A, [*B, 5]]}
    feature = {"type": "Feature", "properties": {"y": A[0], "x": str(A[1])}, "geometry": geometry}
    label = {"type": "name", "properties": {"name": "EPSG:3912"}}
    whole = {"type": "FeatureCollection", "bbox": [*A, *B], "features": [feature], "crs": label}
    return [json.dumps(whole).encode()]


def grid() -> list[bytes]:
    return _texts("ncols 2\nnrows 1\nxllcorner {0}\nyllcenter {1}\ncellsize 5\n1 2\n")


def model() -> list[bytes]:
    corners = [(4e5, 4e4), (6e5, 4e4), (6e5, 19e4), (4e5, 19e4), (5e5, 1e5)]
    rows = (f"{n} {y - 370} {x + 485} {y} {x}\n" for n, (y, x) in enumerate(corners, 1))
    return ["".join(rows).encode()]


def dxf() -> list[bytes]:
    from ezdxf.filemanagement import new
    from ezdxf.lldxf.tagwriter import TagWriter

    document = new()
    space, slope = document.modelspace(), {"extrusion": (1e-4, 0, 1)}
    space.add_lwpolyline([A, B], dxfattribs=slope)
    space.add_polyline2d([A, B])
    space.add_arc(A, 9, 10, 80, dxfattribs=slope)
    space.add_ellipse(A, (5, 0), 0.5, dxfattribs=slope)
    space.add_hatch().paths.add_edge_path().add_arc(A, 5, 0, 90)
    space.add_mpolygon().paths.add_polyline_path([A, B])
    for at in (A, B):
        space.add_blockref("B", at)
    found = []
    for entities in [*([each] for each in space), list(space.query("INSERT"))]:
        body = io.StringIO()
        for entity in entities:
            entity.export_dxf(TagWriter(body))
        block = "0\nBLOCK\n2\nB\n0\nLINE\n10\n0\n20\n0\n11\n90\n21\n0\n0\nENDBLK\n"
        ucs = "0\nUCS\n10\n{}\n20\n{}\n11\n0\n21\n1\n0\nVPORT\n12\n5e5\n22\n1e5\n".format(*A)
        sections = {"TABLES": ucs, "BLOCKS": block, "ENTITIES": body.getvalue()}
        text = "".join(
            f"0\nSECTION\n2\n{name}\n{tags}0\nENDSEC\n" for name, tags in sections.items()
        )
        found.append(f"{text}0\nEOF\n".encode())
    point = struct.pack("<hdhd", 10, A[0], 20, A[1])
    start = b"AutoCAD Binary DXF\r\n\x1a\0\0\0SECTION\0\2\0ENTITIES\0\0\0POINT\0"
    return [*found, start + point + b"\0\0ENDSEC\0\0\0EOF\0"]


def tiff() -> list[bytes]:
    from PIL import Image

    keys = (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 3912)
    tags = {33550: (1.0, 1.0, 0.0), 33922: (0.0, 0.0, 0.0, *A, 0.0), 34735: keys}
    found = []
    for big in (False, True):
        Image.new("L", (2, 2)).save(data := io.BytesIO(), "TIFF", tiffinfo=tags, big_tiff=big)
        found.append(data.getvalue())
    return found


def image_with_tab() -> list[bytes]:
    (tab,) = _texts(
        '!table\nDefinition Table\n  File "a.tif"\n  Type "RASTER"\n  ({0},{1}) (0,0) Label "1",\n'
        '  ({2},{1}) (2,0) Label "2",\n  ({0},{3}) (0,2) Label "3"\n'
    )
    return [_plain_tiff() + APART + tab]


def image_with_aux_xml() -> list[bytes]:
    (xml,) = _texts(
        "<PAMDataset><SRS>EPSG:3912</SRS><GeoTransform>{0}, 1, 0, {1}, 0, -1</GeoTransform>"
        '<PAMRasterBand band="1"><NoDataValue>0</NoDataValue></PAMRasterBand></PAMDataset>'
    )
    return [_plain_tiff() + APART + xml]


def _plain_tiff() -> bytes:
    from PIL import Image

    Image.new("L", (2, 2)).save(data := io.BytesIO(), "TIFF")
    return data.getvalue()


def shapefile() -> list[bytes]:
    from shapefile import Writer

    shp, shx, dbf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with Writer(shp=shp, shx=shx, dbf=dbf) as writer:
        writer.field("y", "N", 10, 2)
        writer.field("x", "C", 10)
        writer.linez([[(*A, 1), (*B, 2)]])
        writer.record(*A)
    return [APART.join(each.getvalue() for each in (shp, shx, dbf)), shp.getvalue()]


def sheet() -> list[bytes]:
    return _texts(
        '<worksheet><sheetData><row r="1"><c r="B1" t="s"><v>0</v></c><c><v>{1}</v></c></row>'
        '<row><c/><c t="inlineStr"><is><t>{2}</t></is></c><c><f t="array" ref="C2:C3">A1</f>'
        "<v>{3}</v></c></row></sheetData></worksheet>"
    )


def workbook(sheet_xml: bytes) -> bytes:
    def relations(**targets: str) -> str:
        each = (f'<r Id="{kind}" Type="/{kind}" Target="{to}"/>' for kind, to in targets.items())
        return f"<all>{''.join(each)}</all>"

    return _packed(
        {
            "_rels/.rels": relations(officeDocument="book.xml"),
            "_rels/book.xml.rels": relations(worksheet="sheet.xml", sharedStrings="text.xml"),
            "book.xml": '<workbook><sheets><sheet id="worksheet"/></sheets></workbook>',
            "text.xml": f"<sst><si><t>{A[0]}</t></si></sst>",
            "sheet.xml": sheet_xml,
        }
    )


def archive() -> list[bytes]:
    return [_packed({"č/a.txt": lists()[2], "b.zip": _packed({"c.koo": lists()[2]})})]


def _packed(members: dict[str, str | bytes]) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


def las() -> list[bytes]:
    import laspy

    found = []
    for version, layout in (("1.2", 1), ("1.4", 6)):
        cloud = laspy.create(point_format=layout, file_version=version)
        cloud.x, cloud.y, cloud.z = [A[0]], [A[1]], [5]
        cloud.write(data := io.BytesIO())
        found.append(data.getvalue())
    return found
