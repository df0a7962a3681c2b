"""--heights in each format. PROJ gives the expected heights, and GDAL reads the results."""

import json
import re
from pathlib import Path

import laspy
import numpy as np
import openpyxl
import pyproj
import pytest
import shapely
from PIL import Image

from tests.files.formats.las.test_las import cloud
from tests.heights import proj_heights

A, B, C = (515200.61, 151910.31), (479770.33, 94715.29), (500000.5, 100000.25)
NEW = "SVS2000:SVS2010"
BOTH = "--heights", NEW
ALONE = "--from", "D96/TM", "--to", "D96/TM", *BOTH


@pytest.fixture
def height(standin_heights):
    return lambda x, y, z, heights=NEW: round(proj_heights(standin_heights, heights, x, y, z), 2)


def codes(outcome):
    return {each["code"]: each["values"] for each in outcome["cautions"]}


def test_a_list_in_one_pass(command, to_tm, height):
    def line(name, point, z):
        return ";".join([name, *(f"{value:.2f}".replace(".", ",") for value in point), z]) + ";k\n"

    new = f"{height(*to_tm(*A), 312.45):.2f}".replace(".", ",")
    header = "st;y;x;kota pokrova;H_DNO\n"
    content = header + line("1", A, "312,45") + line("2", B, "0") + line("3", C, "")
    expected = line("1", to_tm(*A), new) + line("2", to_tm(*B), "0") + line("3", to_tm(*C), "")
    assert command.text("a.csv", content, *BOTH) == header + expected
    (outcome,) = command.json("a.csv", "--force", *BOTH)
    assert outcome["figures"] == {"heights_converted": 1, "zero_heights": 1}
    assert codes(outcome) == {
        "height_attributes": {"columns": ["H_DNO"]},
        "zero_heights": {"count": 1},
        "heights_missing": {"count": 1},
    }
    zero = f"{height(*to_tm(*B), 0):.2f}".replace(".", ",")
    assert line("2", to_tm(*B), zero) in command.text(
        "a.csv", content, *BOTH, "--convert-zero-heights"
    )


@pytest.mark.parametrize(
    "template",
    [
        "1 515200.6100 151910.31 {}\n",
        "1 151910.31 515200.6100 {}\n",
        "    1   515200.6100    151910.31    {}\n",
        '1;"515.200,6100";"151.910,31";{}\n',
        "WKT,n\nPOINT Z (515200.6100 151910.31 {}),1\nPOINT (515200.6100 151910.31),2\n",
    ],
    ids=["plain", "northing first", "aligned", "grouped", "wkt"],
)
def test_heights_alone_leave_the_text_of_x_and_y(command, height, template):
    mark = "," if ";" in template else "."
    old, new = (f"{z:.2f}".replace(".", mark) for z in (312.45, height(*A, 312.45)))
    assert command.text("a.txt", template.format(old), *ALONE) == template.format(new)


def test_a_list_without_heights_is_refused(command, height):
    assert "no heights were found" in command.refuses("a.txt", "1 515200 151910\n", *BOTH)
    content = "st;y;x;premer;kota\n1;515200;151910;300;312.45\n"
    assert "no heights were found" in command.refuses("a.csv", content, *BOTH, "--columns", "y,x")
    assert "as in --columns y,x,kota" in command.fails("a.csv", *BOTH)
    result = command.text("a.csv", content, *ALONE, "--columns", "y,x,kota")
    assert result.endswith(f";300;{height(515200, 151910, 312.45):.2f}\n")
    assert "--columns 3,2,4" in command.refuses("b.csv", "st;x;y;z\n1;151910;515200;9\n", *BOTH)
    assert "all its heights are 0" in command.refuses("b.txt", "1 515200 151910 0\n", *ALONE)


def test_a_height_that_is_no_number_leaves_its_line(command, height):
    result = command.text("a.txt", "1 515200 151910 300\n2 515200 151910 3OO\n", *BOTH, status=4)
    assert result.endswith("\n2 515200 151910 3OO\n")
    assert "the height is not a number" in Path("a_TM.err").read_text()


def test_a_workbook(command, to_tm, height):
    book = openpyxl.Workbook()
    for row in (
        ["opis", "X", "Y", "Z"],
        ["a", *A[::-1], 312.45],
        ["b", *B[::-1], 0],
        ["c", *C[::-1]],
    ):
        book.active.append(row)
    book.save("a.xlsx")
    command("a.xlsx", *BOTH)
    assert list(openpyxl.load_workbook("a_TM.xlsx").active.values)[1:] == [
        ("a", *to_tm(*A)[::-1], height(*to_tm(*A), 312.45)),
        ("b", *to_tm(*B)[::-1], 0),
        ("c", *to_tm(*C)[::-1], None),
    ]


@pytest.fixture
def features(gdal):
    def write(name, system, vertices, *options):
        shape = shapely.to_wkt(shapely.LineString(vertices), rounding_precision=-1)
        Path("in.csv").write_text(f'WKT,KOTA_DNA\n"{shape}",310.5\n')
        label = ["-a_srs", system] if system else []
        gdal("ogr2ogr", *label, "-oo", "KEEP_GEOM_COLUMNS=NO", *options, name, "in.csv")
        return name

    return write


def read(gdal, *name):
    """The vertices of the first feature, and the EPSG codes of the layer's label."""
    found = gdal("ogrinfo", "-al", *name)
    vertices = shapely.from_wkt(re.search(r"LINESTRING.*", found)[0]).coords
    system = pyproj.CRS(re.search(r"Layer SRS WKT:\n(.*?)\nData axis", found, re.DOTALL)[1])
    return list(vertices), [each.to_epsg() for each in system.sub_crs_list or [system]]


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_features_there_and_back(command, gdal, features, to_tm, height, suffix):
    old = [(*A, 312.45), (*B, 0), (*C, -1.5)]
    (outcome,) = command.json(features(f"a.{suffix}", "EPSG:3912+5779", old), *BOTH)
    expected = [(*to_tm(x, y), z and height(*to_tm(x, y), z)) for x, y, z in old]
    assert read(gdal, f"a_TM.{suffix}") == (expected, [3794, 8690])
    assert codes(outcome) == {
        "height_attributes": {"columns": ["KOTA_DNA"]},
        "zero_heights": {"count": 1},
    }
    assert "its heights are SVS2010, not SVS2000" in command.fails(f"a_TM.{suffix}", *ALONE)
    command(f"a_TM.{suffix}", "--to", "D48/GK", "--heights", "SVS2010:SVS2000")
    vertices, label = read(gdal, f"a_TM_GK.{suffix}")
    np.testing.assert_allclose(vertices, old, atol=0.011, rtol=0)
    assert label[1] == 5779


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_heights_alone_in_features(command, gdal, features, height, suffix):
    old = [(515200.123456, 151910.654321, 312.45), (*B, 300)]
    name = features(f"a.{suffix}", "EPSG:3794", old)
    for heights, label in ((NEW, [3794, 8690]), ("SVS2000:ellipsoidal", [3794])):
        (outcome,) = command.json(name, *ALONE[:-1], heights)
        expected = [(x, y, height(x, y, z, heights)) for x, y, z in old]
        assert read(gdal, outcome["outputs"][0]) == (expected, label)
    # The positions would not move, so they must not get another label.
    assert "says D48/GK" in command.fails(features(f"b.{suffix}", "EPSG:3912", old), *ALONE)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_features_without_z_keep_their_height_system(
    command, gdal, features, to_tm, height, suffix
):
    (outcome,) = command.json(features(f"a.{suffix}", "EPSG:3912+5779", [A, B]), *BOTH)
    assert read(gdal, f"a_TM.{suffix}") == ([to_tm(*A), to_tm(*B)], [3794, 5779])
    assert codes(outcome)["heights_missing"] == {"count": 2}
    assert "no Z" in command.fails(f"a_TM.{suffix}", *ALONE)


def test_each_layer_of_a_geopackage_by_itself(command, gdal, features, height):
    line = [(*A, 300), (*B, 300)]
    layers = {"old": ("+5779", line), "new": ("+8690", line), "flat": ("", [A, B])}
    for layer, (vertical, vertices) in layers.items():
        features("a.gpkg", f"EPSG:3794{vertical}", vertices, "-append", "-nln", layer)
    (outcome,) = command.json("a.gpkg", *ALONE, status=4)
    assert outcome["not_transformed"] == {"layer in D96/TM with SVS2010 heights (new)": 1}
    assert [read(gdal, outcome["outputs"][0], layer) for layer in layers] == [
        ([(*point[:2], height(*point)) for point in line], [3794, 8690]),
        (line, [3794, 8690]),
        ([A, B], [3794]),
    ]


def test_an_attribute_is_converted_with_its_position(command, to_tm, height):
    properties = {"y": A[0], "x": A[1], "kota": 310.5}
    geometry = {"type": "Point", "coordinates": [*A, 312.45]}
    content = json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})
    result = json.loads(command.text("a.geojson", content, *BOTH, "--columns", "y,x,kota"))
    assert list(result["properties"].values()) == [*to_tm(*A), height(*to_tm(*A), 310.5)]


@pytest.mark.parametrize(
    ("system", "message"),
    [("EPSG:4883", "its heights are ellipsoidal"), ("EPSG:4765+5773", 'in "EGM96 height"')],
)
def test_other_height_systems_in_a_label(command, features, height, system, message):
    name = features("a.gpkg", system, [(14.5, 46, 300), (14.6, 46, 300)])
    options = "--from", "ETRS89", "--to", "ETRS89", *BOTH
    assert message in command(name, *options, status=int("ellipsoidal" in message)).messages


@pytest.mark.parametrize(("suffix", "version", "layout"), [("las", "1.2", 1), ("laz", "1.4", 6)])
def test_point_clouds(command, standin_heights, suffix, version, layout):
    old = cloud(name := f"a.{suffix}", version, layout, offsets=(5e5, 1e5, 9.3), scale=0.001)
    old.z[0] = 0
    old.write(name)
    command(name)
    for source, options, output in ((name, BOTH, "one"), (f"a_TM.{suffix}", ALONE, "two")):
        (outcome,) = command.json(source, *options, "--output", f"{output}.{suffix}")
        assert codes(outcome) == {"zero_heights": {"count": 1}}
        new, moved = laspy.read(f"{output}.{suffix}"), laspy.read(f"a_TM.{suffix}")
        np.testing.assert_array_equal(new.xyz[:, :2], moved.xyz[:, :2])
        expected = proj_heights(standin_heights, NEW, *moved.xyz.T)
        np.testing.assert_allclose(new.z, [0, *expected[1:]], atol=0.00051, rtol=0)
        bounds = [new.xyz.min(0), new.xyz.max(0)]
        np.testing.assert_array_equal([new.header.mins, new.header.maxs], bounds)
        assert "heights are SVS2010" in command.fails(f"{output}.{suffix}", *ALONE)
    if version == "1.2":
        keys = new.vlrs.get("GeoKeyDirectoryVlr")[0].geo_keys
        assert {key.id: key.value_offset for key in keys}[4096] == 8690
    else:
        assert [each.to_epsg() for each in new.header.parse_crs().sub_crs_list] == [3794, 8690]


@pytest.mark.parametrize("suffix", ["dxf", "tif", "gen", "plv", "dat", "zkv", "crd"])
def test_other_formats_are_refused_by_name(command, standin_heights, suffix):
    Path("a.tfw").write_text("1\n0\n0\n-1\n500000\n100000\n")
    Image.new("L", (2, 2)).save(f"a.{suffix}", "TIFF")
    messages = command.fails(f"a.{suffix}", *BOTH)
    assert f"heights cannot be converted in {suffix.upper()} files" in messages
