"""The C engine on PostGIS's stored form: every byte as PostGIS writes it, and no byte trusted."""

import re
import struct
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.geodesy.model import Direction
from tests.oracle import Oracle
from tests.shapes import COLLECTION, LINE, POINT, ewkb, shapes

INSIDE = st.tuples(st.floats(380_000, 620_000), st.floats(30_000, 200_000))
ANYWHERE = INSIDE | st.tuples(st.floats(), st.floats(-1e300, 1e300))
CALLS = [
    "si_gk2tm(g, 'demo', 'keep')",
    "si_tm2gk(g, 'demo', 'keep', 2)",
    "si_etrs89(g, 'D96S/TM+h', 'D17/lfh', 'keep')",
    "si_gk2tm(g, 'demo', 'keep', densify => true)",
    "si_tm2gk(g, 'demo', 'keep', 3, true)",
    "si_helmert(ST_SetSRID(g, 3912), 'slovenia', 'keep')",
]
DECLINED = "declined"
SOURCES = """
SELECT {0}(ST_Point(500010, 100010, 3912)) AS p,
    {0}('SRID=3912;LINESTRING(499000 99000,500050 100060,503000 100500)'::geometry) AS l,
    {0}('SRID=3912;POLYGON((500000 100000,500100 100000,500100 100100,500000 100100,500000 100000),
        (500020 100020,500020 100040,500040 100040,500020 100020))'::geometry) AS a,
    {0}('SRID=3912;CIRCULARSTRING(500000 100000,500050 100050,500100 100000)'::geometry) AS c
OFFSET 0"""
# Expressions in a point p, a line l, a polygon a and an arc c.
PRODUCTS = Path(__file__).with_name("postgis_products.txt").read_text().splitlines()


@pytest.fixture(scope="module")
def db(module_database):
    """With a way to see and to forge stored bytes, and with nothing to fall back on."""
    db = module_database("demo", "c")
    db.execute(
        """CREATE FUNCTION stored(geometry) RETURNS bytea LANGUAGE internal STRICT AS 'byteasend';
           CREATE FUNCTION forged(bytea) RETURNS geometry LANGUAGE internal STRICT AS 'byteasend'"""
    )
    for name in ("transform", "interpret_operation", "interpret_two_steps"):
        query = "SELECT pg_get_function_arguments(%s::regproc)"
        db.execute(
            f"CREATE OR REPLACE FUNCTION si_transform.{name}"
            f"({db.one(query, [f'si_transform.{name}'])}) RETURNS geometry"
            f" LANGUAGE plpgsql AS $$ BEGIN RAISE '{DECLINED}'; END $$"
        )
    return db


@pytest.fixture(scope="module")
def in_sql(module_database):
    db = module_database("demo", "sql")
    db.execute("CREATE FUNCTION stored(geometry) RETURNS bytea LANGUAGE internal AS 'byteasend'")
    return db


@pytest.fixture(scope="module")
def oracle(demo_model):
    return Oracle(demo_model, Direction.GK2TM)


def stored(db, text):
    return db.one("SELECT stored(%s::text::geometry)", [text])


def declines(db, datum):
    error = db.fails("SELECT si_gk2tm(forged(%s), 'demo')", [datum])
    return error.message_primary == DECLINED


@settings(max_examples=400)
@given(shapes(INSIDE) | shapes(ANYWHERE), st.sampled_from(CALLS))
def test_it_stores_what_postgis_would_and_declines_no_ordinary_shape(db, in_sql, drawn, call):
    source = [ewkb(*drawn).hex()]
    ours = db.one(f"SELECT stored({call}) FROM geometry(%s::text) g", source)
    # Through text, so that PostGIS builds the header and the box from nothing.
    assert ours == in_sql.one(
        f"SELECT stored({call}::text::geometry) FROM geometry(%s::text) g", source
    )


@settings(max_examples=60)
@given(
    shapes(INSIDE),
    st.sampled_from(
        [
            "si_d48_to_etrs89(g)",
            "si_d48_to_etrs89(g, 'demo', 'keep', 7, true)",
            "si_etrs89_to_d48(si_d48_to_etrs89(g), 'demo', decimals => 2)",
            "si_transform.remodel(g, 'demo', 'demo', 'error', 3, false)",
        ]
    ),
)
def test_two_steps_are_taken_in_c(db, in_sql, drawn, call):
    source = [ewkb(*drawn).hex()]
    assert db.one(f"SELECT stored({call}) FROM geometry(%s::text) g", source) == in_sql.one(
        f"SELECT stored({call}::text::geometry) FROM geometry(%s::text) g", source
    )


@settings(max_examples=150)
@given(st.data())
def test_densify_adds_the_same_vertices_at_tie_points_and_along_edges(db, in_sql, oracle, data):
    near = oracle.neighbourhoods()
    positions = data.draw(near) | data.draw(near)
    source = [ewkb((LINE, data.draw(st.lists(positions, min_size=2, max_size=5))), "").hex()]
    query = "SELECT si_gk2tm(g, 'demo', 'keep', densify => true)::text FROM geometry(%s::text) g"
    assert db.one(query, source) == in_sql.one(query, source)


@pytest.mark.parametrize("force", ["ST_Force2D", "ST_Force3DZ", "ST_Force4D"])
def test_it_declines_nothing_that_the_common_functions_of_postgis_produce(db, in_sql, force):
    """Each result is taken as the function left it, with whatever flags and box it has."""
    for product in PRODUCTS:
        rows = f"(SELECT {product} AS made FROM ({SOURCES.format(force)}) sources) products"
        query = f"SELECT si_gk2tm(made)::text FROM {rows}"
        ours = db.all(query)
        assert ours == in_sql.all(query), product
        assert ours, product
        assert (None,) not in ours, product


@pytest.mark.parametrize(
    "call",
    [
        "si_gk2tm(ST_Force2D(g))",
        "si_d96_to_d48(ST_Force2D(g))",
        "si_d48_to_etrs89(ST_Force2D(g))",
        "si_etrs89_to_d48(ST_Force2D(g))",
    ],
)
def test_a_call_with_a_costly_argument_is_inlined(db, call):
    plan = str(
        db.all(
            f"EXPLAIN VERBOSE SELECT {call} FROM (SELECT geom AS g FROM si_transform.prm_gk2tm) t"
        )
    )
    assert re.search(r"Output: si_transform\.(pinned|two_steps)\(st_force2d", plan), plan


def test_a_long_compressed_line_and_a_packed_point_from_a_table(db, in_sql):
    results = []
    for each in (db, in_sql):
        each.execute(
            """CREATE TEMP TABLE t AS SELECT 1 AS id, ST_Force4D(ST_Segmentize(
                   'LINESTRING(400000 50000,600000 50000)'::geometry, 50)) AS g
               UNION ALL SELECT 2, ST_Point(500000, 100000)"""
        )
        results.append(each.all("SELECT stored(si_gk2tm(g)) FROM t ORDER BY id"))
        assert each.one("SELECT count(pg_column_compression(g)) FROM t") == 1
    assert results[0] == results[1]


def test_the_format_of_postgis_2_is_read(db):
    datum = stored(db, "LINESTRING(4e5 1e5 1,5e5 1e5 2,5e5 2e5 3)")
    old = datum[:3] + bytes([datum[3] & ~0x40]) + datum[4:]
    query = "SELECT stored(si_gk2tm(forged(%s)))"
    assert old != datum
    assert db.one(query, [old]) == db.one(query, [datum])


@pytest.mark.parametrize("east", [500110, 520000])
def test_a_solid_stays_one(db, east):
    """Without its flag, a solid has no volume."""

    def flagged(datum, flags=1):
        return datum[:3] + bytes([datum[3] | 0x10]) + struct.pack("=Q", flags) + datum[4:]

    ring = f"(500100 101500 0,{east} 101500 0,500100 101510 5,500100 101500 0)"
    datum = stored(db, f"POLYHEDRALSURFACE(({ring}))")
    query = "SELECT stored(si_gk2tm(forged(%s)))"
    assert db.one(query, [flagged(datum)]) == flagged(db.one(query, [datum]))
    assert db.one("SELECT stored(ST_Translate(forged(%s), 0, 0))", [flagged(datum)]) == flagged(
        datum
    )
    assert declines(db, flagged(datum, 3))


@pytest.mark.parametrize("flag", [0x08, 0x10, 0x20, 0x80])
def test_an_unknown_flag_or_version_is_declined(db, flag):
    datum = stored(db, "POINT(5e5 1e5)")
    assert declines(db, datum[:3] + bytes([datum[3] | flag]) + datum[4:])


def test_no_length_or_type_is_trusted(db):
    ring = "(4e5 1e5,5e5 1e5,5e5 2e5,4e5 1e5)"
    datum = stored(db, f"GEOMETRYCOLLECTION(POLYGON({ring},{ring}),POINT(5e5 1e5))")
    for size in range(len(datum)):
        assert declines(db, datum[:size])
    assert declines(db, datum + bytes(8))
    for at in (20, 24, 28, 32, 36, 40, len(datum) - 24, len(datum) - 20):
        for word in (16, 2**28, 2**31, 2**32 - 1):
            assert declines(db, datum[:at] + struct.pack("=I", word) + datum[at + 4 :])
    assert declines(db, datum[:20] + struct.pack("=II", 7, 1) * 1_000_000)


def nested(depth):
    shape = (LINE, [(400_000.5, 100_000.5), (500_000.5, 100_000.5)])
    for _ in range(depth):
        shape = (COLLECTION, [(POINT, []), shape])
    return ewkb(shape, "").hex()


@pytest.mark.parametrize(
    "geometry",
    [
        f"'{nested(60)}'::geometry",
        "ST_Collect(ST_Point('NaN', 'NaN'), ST_Point(5e5, 1e5))",
    ],
    ids=["deep", "NaN point"],
)
def test_what_is_declined_gets_the_sql_engines_result(db, in_sql, new_database, geometry):
    query = f"SELECT si_gk2tm({geometry}, 'demo')::text"
    assert db.fails(query).message_primary == DECLINED
    assert new_database("demo", "c").one(query) == in_sql.one(query)
