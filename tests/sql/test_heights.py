"""si_height on every engine, against PROJ and against the Python API."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.database import model_store
from si_transform.geodesy import etrs89
from si_transform.geodesy.heights import HeightConversion, HeightSystem
from si_transform.geodesy.systems import D96_TM, ETRS89
from si_transform.models import height_grids
from tests.heights import FILE_NAMES, proj_heights
from tests.shapes import all_vertices, ewkb, shapes
from tests.sql.geometries import apply, coordinates, line, warm
from tests.support import data_file

GRIDS = height_grids.standin_grids()
PAIRS = list(itertools.permutations(HeightSystem, 2))
TM = st.tuples(st.floats(380_000, 620_000), st.floats(30_000, 200_000))
DEGREES = st.tuples(st.floats(13, 17), st.floats(45, 47))
NOWHERE = st.tuples(st.floats(-1e7, 1e7), st.sampled_from([0.0, -1e300, math.inf, math.nan]))
POINT = "'SRID=3794;POINT(461629.0407 101486.4712 300)'::geometry"
UP = "'SVS2000', 'SVS2010'"


@pytest.fixture(scope="module")
def db(module_database, engine):
    db = module_database("demo", engine)
    for grid in GRIDS:
        model_store.load_grid(db.conn, grid, "test")
    return warm(db)


def scattered(count):
    low, high = [375_000, 30_000, -50], [625_000, 195_000, 2900]
    return np.random.default_rng(22).uniform(low, high, (count, 3)).T


def converted(db, arguments, points, srid=3794):
    return coordinates(apply(db, f"si_height(g, {arguments})", line(points), srid)[1], 3)


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_it_agrees_with_vgridshift_and_returns(db, standin_grid_folder, source, target):
    points = scattered(200)
    there = converted(db, f"'{source}', '{target}'", points)
    expected = proj_heights(standin_grid_folder, f"{source}:{target}", *points)
    np.testing.assert_array_equal(there[:2], points[:2])
    np.testing.assert_allclose(there[2], expected, rtol=0, atol=1e-5)
    back = converted(db, f"'{target}', '{source}'", there)
    np.testing.assert_allclose(back, points, rtol=0, atol=1e-9)


def test_the_official_grids_give_the_control_values_and_those_of_proj(new_database, engine):
    db = new_database("installed", engine)
    paths = [data_file(f"heights/{name}") for name in FILE_NAMES.values()]
    for path in paths:
        model_store.load_grid(db.conn, height_grids.read_grid(path), path.name)
    assert [grid.official for grid in model_store.grids(db.conn)] == [True, True]
    assert db.all(
        f"""SELECT ST_Z(si_height(p, {UP}, decimals => 4)),
                   si_height(p, 300, 'SVS2010', 'ellipsoidal', decimals => 4),
                   si_height(node, 0, {UP}, decimals => 4, convert_zeros => true),
                   si_height(node, 0, 'SVS2010', 'ellipsoidal', 'error', 4, true)
            FROM geometry({POINT}) p, ST_Point(14.5, 46, 4258) node"""
    ) == [(299.8662, 346.4791, -0.1328, 46.4480)]
    points = scattered(2000)
    for heights in ("SVS2000:SVS2010", "ellipsoidal:SVS2000"):
        ours = converted(db, "'{}', '{}'".format(*heights.split(":")), points)[2]
        expected = proj_heights(paths[0].parent, heights, *points)
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-5)


@settings(max_examples=60)
@given(st.data(), st.booleans(), st.sampled_from(PAIRS), st.booleans(), st.sampled_from([None, 3]))
def test_only_z_changes_and_by_the_bits_of_python(db, data, in_tm, pair, zeros, decimals):
    inside = TM if in_tm else DEGREES
    positions = data.draw(st.sampled_from([inside, inside | NOWHERE]))
    shape, dims = data.draw(shapes(positions, ["Z", "ZM"]))
    conversion, srid = HeightConversion(*pair, zeros), 3794 if in_tm else 4937

    def expected(vertex):
        x, y, z = np.array(vertex[:3])[:, None]
        if in_tm:
            x, y, _ = etrs89.transform(x, y, None, D96_TM, ETRS89)
        offset = conversion.offsets(GRIDS, x, y)
        new = z if np.isnan(offset) else conversion.apply(z, offset, decimals)
        return (*vertex[:2], new[0], *vertex[3:])

    assert db.all(
        """SELECT ST_AsEWKB(si_height(g, %s::text, %s::text, 'keep', %s::int, %s), 'NDR'),
                  si_transform.zero_heights(g)
           FROM geometry(%s::text) g""",
        [*pair, decimals, zeros, ewkb(shape, dims, srid).hex()],
    ) == [(ewkb(shape, dims, srid, expected), sum(v[2] == 0 for v in all_vertices(shape)))]


def test_zero_nan_and_the_mark_for_no_data_stay(db):
    points = scattered(4)
    points[2] = [0.0, math.nan, -np.finfo(float).max, 300]
    kept = converted(db, f"{UP}, decimals => 3", points)[2]
    np.testing.assert_array_equal(kept[:3], points[2, :3])
    assert 299.7 < kept[3] < 299.95
    assert -0.3 < converted(db, f"{UP}, convert_zeros => true", points)[2, 0] < -0.05


def test_null_and_empty(db):
    assert db.all(
        f"""SELECT si_height(NULL, {UP}), ST_AsEWKT(si_height('SRID=3794;POINT EMPTY', {UP})),
                   ST_AsText(si_height('POLYGON Z EMPTY', {UP}, 'null')),
                   si_height({POINT}, NULL::numeric, {UP})"""
    ) == [(None, "SRID=3794;POINT EMPTY", "POLYGON Z EMPTY", None)]


@pytest.mark.parametrize(
    "point", ["p", "ST_Force2D(p)", "ST_Multi(p)", "ST_Force3DM(p)", "ST_SetSRID(p, 0)"]
)
def test_a_number_beside_a_point_gets_what_z_would(db, point):
    ((number, z),) = db.all(
        f"""SELECT si_height({point}, 287.35, 'svs 2000', 'Ellipsoidal'),
                   ST_Z(si_height(ST_Force3DZ(ST_Force2D(p), 287.35), 'EPSG:5779', 'ellipsoidal'))
            FROM geometry({POINT}) p"""
    )
    assert number == z > 330


@pytest.mark.parametrize("point", ["NULL", "'POINT EMPTY'", "'POINT(100000 100000)'"])
def test_a_number_without_a_usable_position_is_not_lost_in_silence(db, point):
    call = f"SELECT si_height({point}::geometry, 300.5, {UP}, %s::text)"
    assert db.fails(call, ["error"]).sqlstate == "22003"
    assert (db.one(call, ["keep"]), db.one(call, ["null"])) == (300.5, None)


@pytest.mark.parametrize(
    ("arguments", "sqlstate", "message", "hint"),
    [
        (f"'SRID=3912;POINT(5e5 1e5 1)', {UP}", "22023", "in D48/GK", "Apply si_gk2tm first"),
        (f"ST_Point(5e5, 51e5, 2170), 1, {UP}", "22023", "SRID 2170", "Apply si_gk2tm first"),
        (f"'SRID=4326;POINT(15 46 1)', {UP}", "22023", "accepted are 3794, 4258", "WGS 84"),
        (f"'POINT M(5e5 1e5 1)', {UP}", "22023", "this POINTM has no Z", "si_height(point"),
        (f"ST_Buffer({POINT}, 1), 1, {UP}", "22023", "this is a POLYGON", "ST_PointOnSurface"),
        (f"{POINT}, 'Trst', 'SVS2010'", "22023", "unknown height system 'Trst'", "SVS2000"),
        (f"{POINT}, 'SVS2000', NULL", "22023", "unknown height system NULL", "SVS2000"),
        (f"{POINT}, 'SVS2010', 'epsg:8690'", "22023", "two different", "SVS2000"),
        (f"{POINT}, {UP}, 'skip'", "22023", "outside cannot be 'skip'", "keep"),
        (f"{POINT}, {UP}, decimals => 400", "22023", "decimals cannot be 400", "0 to 15"),
        (f"{POINT}, {UP}, convert_zeros => NULL", "22023", "cannot be NULL", "true or false"),
        (f"'POINT(7e5 1e5 0)', {UP}", "22003", "(700000 100000) with SRID 0", "13 E to 17 E"),
        (f"'POINT(1e5 5e5 1)', {UP}", "22003", "outside the height grids", "swapped"),
        (f"'SRID=4258;POINT(46 15 1)', {UP}", "22003", "(46 15)", "swapped"),
        (f"'POINT(15 46 1)', {UP}", "22003", "(15 46)", "like degrees"),
        (f"'SRID=4258;POINT(5e5 1e5 1)', {UP}", "22003", "SRID 4258", "like metres"),
        (f"'POINT(0 0 0)', {UP}", "22003", "(0 0)", "not measured"),
        (f"ST_PointZ('NaN', 1e5, 1), {UP}", "22003", "(NaN 100000)", "not a finite"),
    ],
)
def test_errors_name_the_cause(db, arguments, sqlstate, message, hint):
    error = db.fails(f"SELECT si_height({arguments})")
    assert error.sqlstate == sqlstate
    assert message in error.message_primary
    assert hint in error.message_hint


def test_it_runs_in_a_parallel_worker_for_any_role_on_an_empty_search_path(db, new_role):
    setting = "force_parallel_mode" if db.cluster.major < 16 else "debug_parallel_query"
    query = """SELECT sum(public.si_height(public.ST_Point(e, n), 300, 'SVS2000', 'ellipsoidal'))
               FROM si_transform.vvt WHERE e BETWEEN 4e5 AND 6e5 AND n BETWEEN 5e4 AND 15e4"""
    with db.connect(new_role()) as conn:
        conn.execute(f"SET search_path = ''; SET {setting} = on; SET parallel_setup_cost = 0")
        assert "Gather" in str(conn.execute(f"EXPLAIN {query}").fetchall())
        assert conn.execute(query).fetchone() == (pytest.approx(db.one(query)),)
