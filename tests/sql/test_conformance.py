"""The rules of the triangle transformation. Each test runs on every engine, against one oracle."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from si_transform.geodesy.model import Direction
from tests.oracle import Oracle
from tests.shapes import LINE, POINT, POLYGON, all_vertices, ewkb, shapes

TARGET = {Direction.GK2TM: 3794, Direction.TM2GK: 3912}
SOURCES = {
    Direction.GK2TM: [(3912, 0, 0), (0, 0, 0), (2170, 0, 5e6), (3907, 5e6, 5e6)],
    Direction.TM2GK: [(3794, 0, 0), (0, 0, 0)],
}
both_ways = pytest.mark.parametrize("direction", Direction)


def transformed(db, call, geometry):
    return db.one(
        f"SELECT ST_AsEWKB({call}, 'NDR') FROM CAST(%s::text AS geometry) g", [geometry.hex()]
    )


@settings(max_examples=400)
@given(st.data())
def test_only_x_and_y_change_in_every_geometry_type(db, oracles, data):
    direction = data.draw(st.sampled_from(Direction))
    srid, east, north = data.draw(st.sampled_from(SOURCES[direction]))
    outside = data.draw(st.sampled_from(["keep", "null"]))
    decimals = data.draw(st.sampled_from([None, None, None, 0, 2]))
    positions = data.draw(oracles[direction].neighbourhoods())
    if data.draw(st.integers(0, 4)) == 4:
        positions |= st.sampled_from([(0.0, 0.0), (math.nan, 1e5), (5e5, math.inf), (1e308, 1e308)])
    shape, dims = data.draw(shapes(positions.map(lambda p: (p[0] + east, p[1] + north))))

    def image(vertex):
        return oracles[direction].image(vertex[0] - east, vertex[1] - north)

    def move(vertex):
        xy = image(vertex)
        if xy and decimals is not None:
            xy = [round(value * 10**decimals) / 10**decimals for value in xy]
        return (*xy, *vertex[2:]) if xy else vertex

    lost = outside == "null" and not all(map(image, all_vertices(shape)))
    call = f"si_{direction}(g, 'demo', '{outside}', {'NULL' if decimals is None else decimals})"
    assert transformed(db, call, ewkb(shape, dims, srid)) == (
        None if lost else ewkb(shape, dims, TARGET[direction], move)
    )


A, B, FAR = (500_100.0, 101_500.0), (500_110.0, 101_520.0), (560_000.0, 150_000.0)


@pytest.mark.parametrize(
    ("shape", "dims"),
    [
        pytest.param((POINT, [(*A, math.nan)]), "Z", id="NaN Z in a point"),
        pytest.param((LINE, [(*A, math.nan), (*B, 1), (*A, 2)]), "Z", id="NaN Z before others"),
        pytest.param((LINE, [(*A, math.inf), (*B, 1)]), "Z", id="infinite Z"),
        pytest.param((POLYGON, [[(*A, 1), (*B, math.nan), (*A, 1)]]), "Z", id="NaN Z in a ring"),
        pytest.param((LINE, [(*A, -0.0, math.nan), (*B, -0.0, 3)]), "ZM", id="negative zero"),
        pytest.param((LINE, [FAR, (math.nan, math.nan), A, B]), "", id="NaN hides a far vertex"),
        pytest.param((POLYGON, [[A, B, A], [FAR, FAR, FAR]]), "", id="hole outside its shell"),
        pytest.param((8, [A, (500_100.0, 201_500.0), (500_100.0, 101_501.0)]), "", id="flat arc"),
    ],
)
def test_the_traps_of_st_affine_and_of_bounding_boxes(db, oracles, shape, dims):
    def move(vertex):
        return (*(oracles[Direction.GK2TM].image(*vertex[:2]) or vertex[:2]), *vertex[2:])

    result = transformed(db, "si_gk2tm(g, 'demo', 'keep')", ewkb(shape, dims, 3912))
    assert result == ewkb(shape, dims, 3794, move)


@pytest.mark.parametrize("call", ["si_gk2tm(g)", "si_tm2gk(g, 'demo')", "si_covers(g)"])
def test_null_gives_null(db, call):
    assert db.one(f"SELECT {call} IS NULL FROM (VALUES (NULL::geometry) OFFSET 0) v (g)")


@both_ways
def test_a_vertex_depends_on_the_vertex_and_the_model_alone(best, best_model, images, direction):
    oracle = Oracle(best_model, direction)
    points = np.vstack([oracle.random_points(3000), oracle.edge_points(1), oracle.points])
    expected = np.array([oracle.image(*point) for point in points.tolist()])
    call = f"si_{direction}(g)"
    in_a_small_line = f"ST_StartPoint(si_{direction}(ST_MakeLine(g, ST_Translate(g, 0, 0))))"
    for result in (
        images(best, call, points),
        images(best, in_a_small_line, points),
        images(best, call, points, as_line=True),
        images(best, call, points[::-1], as_line=True)[::-1],
        np.column_stack(best_model.mesh(direction).transform(*points.T)),
    ):
        np.testing.assert_array_equal(result, expected)


@both_ways
def test_no_gaps_and_back_within_10_nm(best, best_model, images, direction):
    oracle = Oracle(best_model, direction)
    points = np.vstack([oracle.edge_points(3), oracle.random_points(5000), oracle.points])
    back = next(other for other in Direction if other != direction)
    result = images(best, f"si_{back}(si_{direction}(g))", points, as_line=True)
    assert np.linalg.norm(result - points, axis=1).max() < 1e-8


@both_ways
def test_a_tie_point_gives_its_published_partner(best, best_model, images, direction):
    source, target = best_model.points(direction)
    np.testing.assert_array_equal(images(best, f"si_{direction}(g)", source), target)


@pytest.mark.parametrize("x", [0.0, 5e-324, -1e-310, 1e-150])
def test_a_tiny_northing_does_not_underflow(best, best_model, images, x):
    name = best.one("SELECT version FROM si_transform.model")
    points = np.array([[500_000, x], [500_001, x]])
    expected = [Oracle(best_model, Direction.GK2TM).image(*p) for p in points.tolist()]
    for call, as_line in (
        ("si_gk2tm(g)", False),
        (f"si_gk2tm(g, '{name}', 'error', NULL, true)", True),
    ):
        np.testing.assert_array_equal(images(best, call, points, as_line), expected)
    line = "ST_MakeLine(g, 'POINT(520000 9000)')"
    call = f"ST_StartPoint(si_gk2tm({line}, '{name}', densify => true))"
    np.testing.assert_array_equal(images(best, call, points), expected)


@both_ways
def test_agrees_with_projs_tinshift_within_10_nm(best, best_model, images, direction, tmp_path):
    tin = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": np.hstack([best_model.gk, best_model.tm]).tolist(),
        "triangles": best_model.triangles.tolist(),
    }
    (tmp_path / "tin.json").write_text(json.dumps(tin))
    proj = Transformer.from_pipeline(f"+proj=tinshift +file={tmp_path / 'tin.json'}")
    points = Oracle(best_model, direction).random_points(20_000)
    way = "FORWARD" if direction == Direction.GK2TM else "INVERSE"
    expected = np.column_stack(proj.transform(*points.T, direction=way))
    result = images(best, f"si_{direction}(g)", points)
    assert np.linalg.norm(result - expected, axis=1).max() < 1e-8


def test_the_world_file_corner_of_the_3tra_manual(official):
    query = "SELECT ST_AsEWKT(si_d96_to_d48('POINT(479750.25 93999.75)', '4.0', decimals => 2))"
    assert official.one(query) == "SRID=3912;POINT(480121.26 93513.8)"


@pytest.mark.parametrize("kind", ["g", "ST_Points(g)"])
def test_a_geometry_of_a_million_vertices(db, oracles, kind):
    """Anything worse than linear time would not end."""
    count, last = db.all(
        f"""SELECT ST_NPoints(r), ST_AsEWKB(coalesce(ST_GeometryN(r, 1000001), ST_EndPoint(r)))
            FROM ST_Segmentize('LINESTRING(4e5 1e5,6e5 1e5)'::geometry, 0.2) g,
                si_gk2tm({kind}) r"""
    )[0]
    assert count == 1_000_001
    assert last == ewkb((POINT, [oracles[Direction.GK2TM].image(6e5, 1e5)]), "", 3794)


def test_results_do_not_need_st_affine(db, images, oracles):
    """Where the processor fuses multiply and add, the probe turns the short way off."""
    points = np.array([A, B])
    short_way = "SELECT si_transform.mesh_fast('gk2tm', 'demo', %s::geometry) IS NOT NULL"
    line = [ewkb((LINE, [A, B]), "", 3912).hex()]
    assert db.one(short_way, line) == db.one("SELECT si_transform.affine_is_exact()")
    with db.conn.transaction(force_rollback=True):
        db.execute(
            "CREATE OR REPLACE FUNCTION si_transform.affine_is_exact() RETURNS boolean"
            " LANGUAGE sql IMMUTABLE RETURN false"
        )
        assert not db.one(short_way, line)
        result = images(db, "si_gk2tm(g)", points, as_line=True)
    np.testing.assert_array_equal(result, [oracles[Direction.GK2TM].image(*p) for p in (A, B)])
