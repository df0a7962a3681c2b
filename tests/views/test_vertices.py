"""Vertices that an edit did not move keep every bit, so that neighbours stay neighbours."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import shapes
from tests.views.support import create, parcels

POINTS = """SELECT ST_AsEWKB((ST_DumpPoints(geom)).geom) FROM legacy.parcels WHERE id = %s"""


def vertices(db, number):
    return [point for (point,) in db.all(POINTS, [number])]


@pytest.fixture(scope="module")
def lines(module_database):
    """One table, seen and edited in every kind of system."""
    db = module_database()
    db.execute(
        "CREATE SCHEMA legacy; CREATE TABLE legacy.parcels (id int PRIMARY KEY, geom geometry)"
    )
    db.execute("INSERT INTO legacy.parcels VALUES (1, 'SRID=3912;POINT(500000 100000 0 0)')")
    create(db, into="d96", editable=True)
    create(db, into="web", target="ETRS89", editable=True)
    create(db, into="zone", target="D48/GK", srid=3907, editable=True)
    return db


vertex = st.tuples(
    st.floats(370_000, 630_000), st.floats(20_000, 210_000), st.floats(0, 2864), st.floats(0, 99)
)


@settings(max_examples=40)
@given(
    line=st.lists(vertex, min_size=3, max_size=10, unique_by=lambda v: (round(v[0]), round(v[1]))),
    schema=st.sampled_from(["d96", "web", "zone"]),
    srid=st.sampled_from([3912, 3787, 2170]),
    data=st.data(),
)
def test_moving_adding_or_removing_a_vertex_leaves_the_others(lines, line, schema, srid, data):
    text = ", ".join(f"{y!r} {x + 5e6 * (srid == 2170)!r} {z!r} {m!r}" for y, x, z, m in line)
    lines.execute("UPDATE legacy.parcels SET geom = %s", [f"SRID={srid};LINESTRING({text})"])
    before = vertices(lines, 1)
    k = data.draw(st.integers(0, len(line) - 1))
    moved = f"ST_Translate(ST_PointN(geom, {k + 1}), {1e-8 if schema == 'web' else 1e-3}, 0)"

    def edit(expression):
        lines.execute(f"UPDATE {schema}.parcels SET geom = {expression}")
        return vertices(lines, 1)

    after = edit(f"ST_SetPoint(geom, {k}, {moved})")
    assert [n for n in range(len(line)) if after[n] != before[n]] == [k]
    longer = edit(f"ST_AddPoint(geom, {moved}, 0)")
    assert longer[1:] == after
    assert edit(f"ST_Reverse(ST_RemovePoint(geom, {k}))") == (longer[:k] + longer[k + 1 :])[::-1]


@pytest.mark.parametrize(
    "text",
    [
        "MULTIPOLYGON(((A 1, B 2, C 3, A 1)), ((D 1, B 2, C 3, D 1)))",
        "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(A 1, B 2, C 3), (C 3, D 4, A 1)))",
        "GEOMETRYCOLLECTION Z(POINT Z(D NaN), LINESTRING Z(A 1, A 2, B -0))",
    ],
)
@pytest.mark.parametrize("through", ["ST_AsEWKB(geom)", "ST_AsEWKT(geom, 8)"])
def test_any_shape_sent_back_with_other_heights_keeps_its_place(db, text, through):
    for k, name in enumerate("ABCD"):
        place = f"{500000.1234567891 + 7001 * k!r} {100000.9876543219 + 3 * k * k!r}"
        text = text.replace(f"({name} ", f"({place} ").replace(f" {name} ", f" {place} ")
    db.execute("CREATE SCHEMA legacy; CREATE TABLE legacy.t (id int PRIMARY KEY, geom geometry)")
    db.execute("INSERT INTO legacy.t VALUES (1, %s)", [f"SRID=3912;{text}"])
    create(db, editable=True)
    flat = "SELECT ST_AsEWKB(ST_Force2D(geom)) FROM legacy.t"
    before = db.one(flat)
    db.execute(f"UPDATE d96.t SET geom = ST_Force3D(ST_Force2D({through}::geometry), 7)")
    assert db.one(flat) == before
    assert db.all("SELECT ST_ZMin(geom), ST_ZMax(geom) FROM legacy.t") == [(7, 7)]


@pytest.fixture(scope="module")
def any_dimension(module_database):
    db = module_database()
    db.execute("CREATE SCHEMA legacy")
    for dims in shapes.FLAGS:
        db.execute(f"CREATE TABLE legacy.t{dims} (id int, geom geometry(Geometry{dims}, 3912))")
    create(db, editable=True)
    return db


# On a lattice, so that no two differ by less than the tolerance, and with every bit in use.
lattice = st.tuples(st.integers(118_000, 200_000), st.integers(7_000, 66_000))


@settings(max_examples=100)
@given(shapes.shapes(lattice.map(lambda ij: (ij[0] * math.pi, ij[1] * math.pi))))
def test_a_copy_made_in_the_view_is_stored_like_its_original(any_dimension, drawn):
    db, (shape, dims) = any_dimension, drawn
    with db.conn.transaction(force_rollback=True):
        value = shapes.ewkb(shape, dims, 3912).hex()
        db.execute(f"INSERT INTO legacy.t{dims} VALUES (1, %s)", [value])
        db.execute(f"INSERT INTO d96.t{dims} SELECT 2, geom FROM d96.t{dims}")
        original, copy = db.all(f"SELECT ST_AsEWKB(geom) FROM legacy.t{dims} ORDER BY id")
        assert copy == original


def test_a_vertex_snapped_to_a_neighbour_gets_its_very_coordinates(db):
    parcels(db)
    create(db, editable=True)
    before = {number: vertices(db, number) for number in range(1, 21)}
    plain = db.one(
        """SELECT count(*) FROM legacy.parcels
           WHERE ST_AsEWKB(si_tm2gk(si_gk2tm(geom))) <> ST_AsEWKB(geom)"""
    )
    assert plain > 0  # so the reverse transformation alone would not do
    db.execute("INSERT INTO d96.parcels SELECT id + 100, name, geom FROM d96.parcels")
    db.execute("UPDATE d96.parcels p SET geom = n.geom FROM d96.parcels n WHERE n.id = p.id + 101")
    for number in range(1, 20):
        assert vertices(db, number + 100) == before[number]
        assert vertices(db, number) == before[number + 1]


def test_surveyed_coordinates_come_back_in_another_table(db):
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.marks AS SELECT id, ST_Point(
               400000.01 + 1234.567 * id, 50000.07 + 765.43 * id, 3912)::geometry(Point, 3912) geom
           FROM generate_series(1, 100) id;
           CREATE TABLE legacy.snapped (LIKE legacy.marks)"""
    )
    create(db, editable=True)
    db.execute("INSERT INTO d96.snapped TABLE d96.marks")
    assert db.all("TABLE legacy.snapped ORDER BY id") == db.all("TABLE legacy.marks ORDER BY id")


def test_rows_keep_their_srid_and_new_ones_get_the_columns(db):
    db.execute(
        """CREATE SCHEMA legacy; CREATE TABLE legacy.t (id int PRIMARY KEY, geom geometry);
           INSERT INTO legacy.t VALUES (1, 'POINT(500000 5100000)'), (2, 'POINT(500000 5100000)'),
               (3, 'SRID=3912;POINT(500000 100000)'), (4, 'SRID=3794;POINT(500000 100000)'),
               (5, 'SRID=3857;POINT(1 1)')"""
    )
    create(db, editable=True, assume_srid=2170)
    place = "si_gk2tm('POINT(510000 110000)')"
    db.execute(
        f"UPDATE d96.t SET geom = {place} WHERE id > 1; INSERT INTO d96.t VALUES (6, {place})"
    )
    assert db.all("SELECT ST_AsEWKT(geom) FROM legacy.t WHERE id > 1 ORDER BY id") == [
        ("POINT(510000 5110000)",),
        ("SRID=3912;POINT(510000 110000)",),
        (db.one(f"SELECT ST_AsEWKT({place})"),),
        ("POINT(510000 5110000)",),
        ("POINT(510000 5110000)",),
    ]


def test_a_height_that_the_view_does_not_show_is_not_lost(db):
    db.execute("CREATE SCHEMA legacy; CREATE TABLE legacy.t (id int PRIMARY KEY, geom geometry)")
    create(db, editable=True)
    db.execute("INSERT INTO legacy.t VALUES (1, 'SRID=3912;POINT(500000 100000 300)')")
    db.execute("UPDATE d96.t SET id = 2")
    assert (
        "would lose" in db.fails("UPDATE d96.t SET geom = ST_Translate(geom, 1, 1)").message_primary
    )
