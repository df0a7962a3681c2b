"""The Python interface with Shapely geometries, and with heights."""

import pickle

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from si_transform import Error, OutsideError, Transformer
from tests.heights import proj_heights

A, B, C = "500000 100000", "500100 100000", "500000 100100"
SHAPES = [
    "POINT {d} ({a})",
    "LINESTRING {d} ({a}, {b})",
    "LINEARRING {d} ({a}, {b}, {c}, {a})",
    "POLYGON {d} (({a}, {b}, {c}, {a}), ({c}, {b}, {a}, {c}))",
    "MULTIPOINT {d} (({a}), EMPTY, ({b}))",
    "MULTIPOLYGON {d} ((({a}, {b}, {c}, {a})), EMPTY)",
    "GEOMETRYCOLLECTION {d} (POINT {d} ({a}), GEOMETRYCOLLECTION {d} (LINESTRING {d} ({b}, {c})))",
    "POLYGON {d} EMPTY",
    "POINT {d} EMPTY",
]
DIMENSIONS = {"": "", "Z": " 300", "M": " 7", "ZM": " 300 7"}


@pytest.fixture(scope="module")
def forward(demo_path):
    return Transformer(model=demo_path)


def shape(template, dimensions, corners=(A, B, C)):
    a, b, c = (corner + DIMENSIONS[dimensions] for corner in corners)
    return shapely.from_wkt(template.format(d=dimensions, a=a, b=b, c=c))


@given(st.lists(st.tuples(st.sampled_from(SHAPES), st.sampled_from(list(DIMENSIONS))), max_size=6))
def test_only_x_and_y_change_in_any_mix_of_geometries(forward, chosen):
    moved = ["{} {}".format(*forward.transform(*map(float, p.split()))) for p in (A, B, C)]
    given = np.array([*(shape(*one) for one in chosen), None])
    before = shapely.to_wkt(given, -1).tolist()
    expected = [*(shape(*one, moved) for one in chosen), None]
    result = forward.transform_geometry(given)
    assert shapely.to_wkt(result, -1).tolist() == shapely.to_wkt(expected, -1).tolist()
    assert shapely.to_wkt(given, -1).tolist() == before


@pytest.mark.parametrize("pair", [("", "Z"), ("Z", "")])
def test_the_parts_of_a_collection_may_differ_in_dimensions(forward, pair):
    parts = [shape(SHAPES[1], dimensions) for dimensions in pair]
    result = forward.transform_geometry(shapely.GeometryCollection(parts))
    assert [part.wkt for part in result.geoms] == [forward.transform_geometry(p).wkt for p in parts]


def test_such_a_collection_is_refused_if_it_would_lose_its_m(forward):
    parts = [shape(SHAPES[1], dimensions) for dimensions in ("M", "Z")]
    with pytest.raises(Error, match="differ in their dimensions"):
        forward.transform_geometry(shapely.GeometryCollection(parts))


def test_one_geometry_gives_one_geometry(forward, to_tm):
    point = forward.transform_geometry(shapely.Point(500000, 100000, np.nan), decimals=2)
    assert (point.x, point.y, point.has_z) == (*to_tm(500000, 100000), True)
    assert forward.transform_geometry(None) is None
    assert forward.transform_geometry(shape(SHAPES[4], "")).geom_type == "MultiPoint"


def test_a_vertex_outside(forward, to_tm):
    lines = shapely.from_wkt([f"LINESTRING({A}, {B})", None, f"LINESTRING({A}, 0 0)"])
    with pytest.raises(OutsideError, match=r"\(0.0 0.0\), in the geometry at index 2"):
        forward.transform_geometry(lines)
    dropped = forward.transform_geometry(lines, outside="null")
    assert shapely.is_missing(dropped).tolist() == [False, True, True]
    kept = forward.transform_geometry(lines, outside="keep", decimals=2)[2]
    assert list(kept.coords) == [to_tm(500000, 100000), (0, 0)]


def test_labels_are_checked_and_replaced(forward):
    points = shapely.set_srid([shapely.Point(500000, 100000)] * 2, [3787, 0])
    result = forward.transform_geometry(points)
    assert shapely.get_srid(result).tolist() == [3794, 0]
    with pytest.raises(Error, match="labelled EPSG:3794, but the source is D48/GK"):
        forward.transform_geometry(result)
    for code in (3794, 2170):
        with pytest.raises(Error, match=f"labelled EPSG:{code}"):
            forward.transform_geometry(geopandas.GeoSeries(points[1:], crs=code))


@pytest.mark.parametrize(
    "given", ["POINT(1 2)", [1, 2], geopandas.GeoDataFrame({"a": [1]}, geometry=[None])]
)
def test_what_is_not_a_geometry_is_refused(forward, given):
    with pytest.raises(Error, match="a Shapely geometry was expected"):
        forward.transform_geometry(given)


@pytest.fixture
def with_heights(demo_path, standin_heights):
    def make(**options):
        with pytest.warns(UserWarning, match="stand-in"):
            return Transformer(model=demo_path, heights="SVS2000:SVS2010", **options)

    return make


def test_heights_of_arrays_and_geometries(with_heights, forward, standin_heights, monkeypatch):
    used = with_heights()
    used.transform(500000, 100000, 300)
    pickled = pickle.dumps(used)
    monkeypatch.delenv("SI_TRANSFORM_HEIGHTS")
    transformer = pickle.loads(pickled)
    e, n, h = transformer.transform(500000, 100000, 300)
    assert (e, n) == forward.transform(500000, 100000)
    assert h == pytest.approx(proj_heights(standin_heights, "SVS2000:SVS2010", e, n, 300), abs=1e-5)
    point = transformer.transform_geometry(shape(SHAPES[0], "ZM"))
    assert (point.x, point.y, point.z, point.m) == (e, n, h, 7)
    with pytest.raises(Error, match="needs a Z"):
        transformer.transform(500000, 100000)
    with pytest.raises(Error, match="needs a Z"):
        transformer.transform_geometry(shape(SHAPES[0], "M"))


def test_zero_heights_are_counted_and_kept_unless_told_otherwise(with_heights):
    with pytest.warns(UserWarning, match="2 of 3 heights are 0"):
        assert with_heights().transform(500000, 100000, [0, 0, 1])[2][:2].tolist() == [0, 0]
    zero, one = with_heights(convert_zero_heights=True).transform(500000, 100000, [0, 1])[2]
    assert zero == pytest.approx(one - 1)
    assert zero < -0.05
