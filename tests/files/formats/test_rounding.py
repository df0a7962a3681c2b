"""The default two decimals must not lose anything in silence."""

import csv
import json
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from si_transform.files.job import rounding
from si_transform.files.job.rounding import Shapes, damaged_shapes

SQUARE = [(0, 0), (0, 10), (10, 10), (10, 0), (0, 0)]
RINGS = {
    "merged": [(0, 0), (0, 10), (10, 10), (10, 0.0001), (10, 0), (0, 0)],
    "collapsed": [(0, 0), (1, 0.0002), (2, 0), (0, 0)],
    "spike": [(0, 0), (0, 9), (9, 9), (20, 9.0001), (8, 8.9999), (9, 0), (0, 0)],
    "neck": [(0, 0), (0, 9), (4, 4.0001), (8, 9), (8, 0), (4, 4), (0, 0)],
}


def polygon(ring):
    return shapely.Polygon(np.add(ring, (500000, 100000)))


def warnings(command, *arguments):
    (outcome,) = command.json(*arguments, "--force")
    return {each["code"]: each for each in outcome["cautions"]}


@pytest.mark.parametrize(
    ("form", "place"),
    [
        ("shp", "record 2, vertex"),
        ("gpkg", "feature 2"),
        ("geojson", "line 3"),
        ("csv", "line 3"),
        ("hex.csv", "line 3"),
        ("gen", "line 12"),
    ],
)
def test_damaged_shapes_are_counted_and_the_first_is_named(command, gdal, form, place):
    shapes = [polygon(ring) for ring in (SQUARE, *RINGS.values())]
    assert shapely.is_valid(shapes).all()
    name = f"a.{form}"
    with Path(name if "csv" in form else "a.csv").open("w", newline="") as file:
        cells = (shape.wkb_hex if "hex" in form else shape.wkt for shape in shapes)
        csv.writer(file).writerows([("WKT", "n"), *((cell, "a") for cell in cells)])
    if form == "geojson":
        geometries = ",\n".join(map(shapely.to_geojson, shapes))
        Path(name).write_text(f'{{"type": "GeometryCollection", "geometries": [\n{geometries}]}}')
    elif form == "gen":
        rings = ("".join(f"{x} {y}\n" for x, y in each.exterior.coords) for each in shapes)
        Path(name).write_text("".join(f"1\n{ring}END\n" for ring in rings) + "END\n")
    elif "csv" not in form:
        gdal("ogr2ogr", "-oo", "KEEP_GEOM_COLUMNS=NO", name, "a.csv")
    found = warnings(command, name)["shapes_rounded"]
    assert found["values"]["count"] == 4
    assert place in found["text"]
    assert "--decimals full" in found["hint"]
    for decimals in ("full", "2"):
        assert not warnings(command, name, "--decimals", decimals)


def test_a_hole_that_collapses_in_a_shapefile(command, gdal):
    hole = polygon(np.add(RINGS["collapsed"], 3)).exterior
    shape = shapely.Polygon(polygon(SQUARE).exterior, [hole])
    Path("a.geojson").write_text(shapely.to_geojson(shape))
    gdal("ogr2ogr", "a.shp", "a.geojson", "-a_srs", "EPSG:3912")
    assert "record 1, vertex 6" in warnings(command, "a.shp")["shapes_rounded"]["text"]
    assert "shapes_rounded" in warnings(command, "a.geojson")


def test_repeated_vertices_and_close_points_are_no_loss(command):
    line = [[500000, 100000], [500000, 100000], [500001, 100000], [500000, 100000]]
    points = [{"type": "Point", "coordinates": [500000 + dx, 100000]} for dx in (0, 0.0001)]
    geometries = [{"type": "LineString", "coordinates": line}, *points]
    Path("a.geojson").write_text(
        json.dumps({"type": "GeometryCollection", "geometries": geometries})
    )
    assert not warnings(command, "a.geojson")


@pytest.mark.parametrize(
    ("name", "content", "needed"),
    [
        ("a.csv", "1;500000,10;100000,20\n2;500000,10;100000,203\n", "3"),
        ("a.xyz", "500000.1 100000 300.12345\n500000.1234 100000 300\n", "4"),
        ("a.txt", '"A" 500000 100000\n"B" 500000.123456789 100000\n', "full"),
        ("a.gen", "1 500000.00 100000.00\n2 500000.005 100000.00\nEND\n", "3"),
    ],
)
def test_a_dropped_digit_is_reported_with_the_decimals_that_keep_it(command, name, content, needed):
    Path(name).write_text(content)
    found = warnings(command, name)["digits_dropped"]
    assert "line 2" in found["text"]
    assert f"--decimals {needed} " in found["hint"]
    assert not warnings(command, name, "--decimals", needed)


def test_zeros_and_the_noise_of_a_spreadsheet_are_no_digits(command):
    Path("a.csv").write_text("1,500000.120,100000.500,300.123\n")
    assert not warnings(command, "a.csv")
    for east, expected in ((500000.1 + 0.2, []), (500000.123, ["digits_dropped"])):
        book = openpyxl.Workbook()
        book.active.append(["A", east, 100000.5])
        book.save("a.xlsx")
        assert list(warnings(command, "a.xlsx")) == expected


def test_a_format_with_fixed_decimals_gets_no_hint(command):
    Path("a.plb").write_text("1 500000.005 100000.00\nEND\n")
    assert warnings(command, "a.plb", "--decimals", "3")["digits_dropped"]["hint"] is None


_VERTEX = st.tuples(st.integers(0, 40), st.integers(0, 40))
_PART = st.lists(_VERTEX, min_size=1, max_size=5).flatmap(
    lambda part: st.sampled_from([part, part + part[:1]])
)


@given(st.lists(st.lists(_PART, min_size=1, max_size=3), min_size=1, max_size=4))
def test_merging_and_collapsing_against_exact_arithmetic(shapes):
    def rounded(part):
        return [(10 * round(Fraction(x, 10)), 10 * round(Fraction(y, 10))) for x, y in part]

    def area(ring):
        return sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise(ring))

    def is_damaged(parts):
        vertices = [vertex for part in parts for vertex in part]
        rings = [part for part in parts if part[0] == part[-1] and area(part)]
        return len(set(rounded(vertices))) < len(set(vertices)) or any(
            Fraction(area(rounded(ring)), area(ring)) < 0.5 for ring in rings
        )

    vertices = [vertex for parts in shapes for part in parts for vertex in part]
    exact, new = (list(np.array(each, float).T.copy()) for each in (vertices, rounded(vertices)))
    layout = Shapes.of([list(map(len, parts)) for parts in shapes])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounding, "_SPIKE_EDGES", 0)
        found = layout.starts.searchsorted(damaged_shapes(layout, exact, new), "right") - 1
    assert found.tolist() == [at for at, parts in enumerate(shapes) if is_damaged(parts)]


def test_slivers_that_geos_finds_invalid_are_found():
    random = np.random.default_rng(1)
    angles = np.sort(random.uniform(0, 2 * np.pi, (2000, 6)))
    corners = (10 * np.cos(angles) + 0.03j * np.sin(angles)) * random.uniform(0.5, 1, angles.shape)
    corners = corners * np.exp(1j * random.uniform(0, 7, (2000, 1))) + complex(462000, 101000)
    rings = np.stack([corners.real, corners.imag], axis=2)[:, [*range(6), 0]]
    rings = rings[shapely.is_valid(shapely.polygons(rings))]
    invalid = np.flatnonzero(~shapely.is_valid(shapely.polygons(np.rint(100 * rings))))
    exact = list(rings.reshape(-1, 2).T.copy())
    rounded = [np.rint(100 * axis) / 100 for axis in exact]
    found = damaged_shapes(Shapes.of([[7]] * len(rings)), exact, rounded) // 7
    assert len(invalid) > 100
    assert np.isin(invalid, found).mean() > 0.95
    assert len(found) < 1.5 * len(invalid)
