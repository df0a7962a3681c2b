"""A constant is judged by where it is used. No database is needed for that."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.geodesy.systems import D48_GK, D96_TM
from si_transform.migrate.planning.definitions import constants
from si_transform.migrate.planning.definitions.routines import Routine, Routines
from si_transform.migrate.planning.parsing.statements import read_definition
from si_transform.migrate.planning.parsing.syntax import edited

LABELS = {(3912, 3794)}
FORWARD = constants.Change(D48_GK, D96_TM, LABELS, LABELS, {"geom": {("s", "t")}})
LIBRARY = {"st_area", "st_buffer", "st_dwithin", "st_centroid", "pg_notify", "length", "setval"}
HELPERS = [
    Routine(1, "s", "place", "SELECT ST_SetSRID($1, $2)", "sql", "g geometry, code integer"),
    Routine(2, "s", "log", "INSERT INTO log VALUES (what)", "sql", "what text"),
    Routine(3, "s", "run", "BEGIN EXECUTE q; END", "plpgsql", "q text"),
    Routine(4, "s", "caller", "SELECT ST_SetSRID(geom, s.tested()) FROM t", "sql"),
]
PIECES = "( ) ( ) , = ' :: geom geometry st_srid st_setsrid 3912 3912 1e999 in ٣"


def adapt(text, tail=" FROM s.t p, s.u"):
    edits = constants.relabel(read_definition(text, "SELECT ", tail), FORWARD)
    analysis = read_definition(adapted := edited(text, edits), "SELECT ", tail)
    return adapted, [p.text for p in constants.problems(analysis, FORWARD, Routines([], LIBRARY))]


@given(st.lists(st.sampled_from(PIECES.split())).map(" ".join))
def test_adapting_changes_nothing_but_the_srid(text):
    assert adapt(text)[0].replace("3794", "3912") == text


@pytest.mark.parametrize(
    ("definition", "adapted", "left"),
    [
        ("st_srid(p.geom) = 3912", True, []),
        ("3912 <> st_srid(geom)", True, []),
        ("st_setsrid(geom, 3912)", True, []),
        ("st_setsrid(st_linesubstring(geom, 0, depth / length), 3912)", True, []),
        ("st_point(st_x(geom) + dx, st_y(geom) - 20000, 3912)", True, []),
        ("st_geomfromtext(st_astext(geom), 3912)", True, []),
        ("(st_centroid(geom))::geometry(Point,3912)", True, []),
        ("(SELECT st_setsrid(q.g, 3912) FROM (SELECT geom AS g FROM s.t) q)", True, []),
        ("(SELECT st_setsrid(d.geom, 3912) FROM st_dump(p.geom) d(path, geom))", True, []),
        ("coalesce(geom, st_geomfromtext('POINT EMPTY', 3912))", True, []),
        ("st_setsrid(f(), 3912)", False, ["SRID 3912"]),
        ("st_area(geom) > 500000 -- 3912\n", False, []),
        ("st_x(geom), id + 1000000, 500000 - id, id = 3912, st_buffer(geom, 3912)", False, []),
        ("st_srid(geom) IN (3912, 3794)", False, []),
        ("geom && st_transform(st_point(462000, 101000, 3794), 4326)", False, []),
        ("st_x(st_transform(geom, 3794)) > 460000", False, []),
        ("st_srid(other) = 3912", False, ["SRID 3912"]),
        ("st_setsrid(u.geom, 3912)", False, ["SRID 3912"]),
        ("st_srid(geom) = 3787", False, ["SRID 3787"]),
        ("st_setsrid(st_makepoint(y, x), 3912)", False, ["SRID 3912"]),
        ("st_setsrid(st_makeline(geom, st_makepoint(y, x)), 3912)", False, ["SRID 3912"]),
        (
            "(SELECT st_setsrid(geom, 3912) FROM (SELECT st_point(y, x) AS geom) q)",
            False,
            ["SRID 3912"],
        ),
        ("(st_makepoint(y, x))::geometry(Point,3912)", False, ["SRID 3912"]),
        ("(st_transform(geom, 3912))::geometry(Point,3912)", False, ["SRID 3912"] * 2),
        ("st_x(geom) > '460000'::double precision", False, ["the coordinate 460000"]),
        ("floor((st_y(geom) - 30000) / 3000)", False, ["the coordinate 30000"]),
        ("st_translate(geom, -460000, 0)", False, ["the coordinate -460000"]),
        ("f('POINT(460000.5 9)')", False, ["the coordinate 460000.5"]),
        ("run('SELECT f(g, 3912)')", False, ["SRID 3912"]),
    ],
)
def test_what_follows_the_data_and_what_is_named(definition, adapted, left):
    want = definition.replace("3912", "3794") if adapted else definition
    assert adapt(definition) == (want, left)


def test_all_the_srids_of_a_list_follow():
    assert adapt("st_srid(geom) IN (3912, 3787)") == ("st_srid(geom) IN (3794, 3794)", [])


def in_body(statements):
    routine = Routine(9, "s", "tested", f"BEGIN {statements}; END", "plpgsql")
    assert not routine.analysis.errors
    routines = Routines([*HELPERS, routine], LIBRARY)
    return constants.listed(constants.problems(routine.analysis, FORWARD, routines, routine))


@pytest.mark.parametrize(
    "statements",
    [
        "RAISE 'use ST_SetSRID(geom, 3912) near POINT(460000 100000)'",
        "RAISE NOTICE 'order %', 3912",
        "note := 'Call 3912 if ST_SetSRID(geom, 3912) fails'; PERFORM log(note)",
        "PERFORM pg_notify('c', 'The data was in EPSG:3912 once')",
        "PERFORM log('3912'), setval('s', 3912), ST_X(NEW.geom)",
        "IF NEW.post = 3912 AND NEW.price > 450000 THEN NEW.e := ST_X(NEW.geom); END IF",
        "b := ST_Y(g); g := ST_Point(a + 20000, b + 20000)",
        "IF abs(ST_Y(g) - ST_Y(h)) < 20000 OR ST_X(g) - ST_X(h) > 400000 THEN NULL; END IF",
        "n := 3912; DELETE FROM t WHERE id = n",
        "EXECUTE 'SELECT 1 FROM ' || name || ' WHERE id = 3912'",
        "q := q || ' AND id = 3912'; EXECUTE q",
        "IF ST_SRID(NEW.geom) NOT IN (3912, 3794) THEN RETURN NULL; END IF",
    ],
)
def test_a_number_that_is_no_srid_and_no_coordinate(statements):
    assert in_body(statements) == ""


@pytest.mark.parametrize(
    "statements",
    [
        "DECLARE a int := 3912; b int; BEGIN b := coalesce(n, a); g := ST_SetSRID(g, b); END",
        "SELECT 1, 3912 INTO a, b; g := ST_Transform(g, b)",
        "n := ST_SRID(g); IF n <> 3912 THEN NULL; END IF",
        "CASE ST_SRID(g) WHEN 3912 THEN NULL; END CASE",
        "g := place(g, 3912)",
        "g := s.place(code => 3912, g => g)",
        "RETURN 3912",
        "v_epsg := 3912",
        "g := ST_Point(a, b, srid => 3912)",
        "PERFORM AddGeometryColumn('t', 'g', 3912, 'POINT', 2)",
        "CREATE TEMP TABLE t (g geometry(Point, 3912))",
        "DECLARE g geometry(Point, 3912); BEGIN END",
        "g := 'SRID=3912;POINT(' || a || ' ' || b || ')'",
        "PERFORM log(json_build_object('crs', 'EPSG:3912'))",
        "EXECUTE format('UPDATE %I SET g = ST_SetSRID(g, %s)', name, 3912)",
        "EXECUTE 'UPDATE t SET g = ST_SetSRID(g, $1)' USING 3912",
        "n := 3912; EXECUTE 'UPDATE ' || name || ' SET g = ST_SetSRID(g, ' || n || ')'",
        "q := q || ') AND g && ST_SetSRID(box, 3912) ORDER'; PERFORM run(q)",
    ],
)
def test_an_srid_is_followed_to_where_it_is_used(statements):
    assert in_body(statements) == "SRID 3912"


@pytest.mark.parametrize(
    ("statements", "found"),
    [
        ("a := 460000; g := ST_Point(a, b)", "the coordinate 460000"),
        ("a := ST_Y(g); IF a BETWEEN 0 AND 120000 THEN NULL; END IF", "the coordinate 120000"),
        ("q := q || ', 3912) AS g'; EXECUTE q", "3912 in SQL that is put together at run time"),
    ],
)
def test_other_things_that_a_body_holds(statements, found):
    assert in_body(statements) == found
