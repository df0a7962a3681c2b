"""Rounded views."""

import pytest

from si_transform.errors import UsageError
from tests.views.support import create, parcels, scans
from tests.views.test_vertices import vertices


@pytest.mark.parametrize(("srid", "north"), [(3912, 0), (2170, 5_000_000)])
def test_a_view_of_converted_data_shows_the_surveyed_numbers(db, srid, north):
    db.execute(
        f"""CREATE SCHEMA legacy;
            CREATE TABLE surveyed AS
            SELECT i AS id, 463000 + 1.001 * i AS y, 141000 + 1.003 * i AS x
            FROM generate_series(0, 999) i;
            CREATE TABLE legacy.t AS
            SELECT id, si_gk2tm(ST_Point(y, x, 3912))::geometry(Point, 3794) AS geom FROM surveyed;
            ALTER TABLE surveyed ADD geom geometry;
            UPDATE surveyed SET geom = ST_Point(y, x + {north}, {srid})"""
    )
    equal = "SELECT count(*) FROM d48.t JOIN surveyed USING (id, geom)"
    create(db, "d48", target="D48/GK", srid=srid, decimals=3)
    assert db.one(equal) == 1000
    assert scans(db.conn, "d48.t") == {"index"}
    warnings = []
    create(db, "d48", target="D48/GK", srid=srid, warnings=warnings)
    assert db.one(equal) < 1000
    assert "--decimals was not given" in warnings[-1]


def test_an_edit_keeps_the_stored_vertices_of_the_row_and_its_neighbours(db):
    parcels(db)
    create(db, editable=True, decimals=2)
    before = vertices(db, 2)
    db.execute(
        """UPDATE d96.parcels SET geom = ST_Reverse(geom) WHERE id = 2;
           INSERT INTO d96.parcels (id, geom) SELECT 99, geom FROM d96.parcels WHERE id = 5"""
    )
    assert vertices(db, 2) == before[::-1]
    assert vertices(db, 99) == vertices(db, 5)


def test_a_rounding_that_cannot_be_meant_is_refused(db):
    parcels(db)
    for options in ({"decimals": -1}, {"decimals": 2, "target": "ETRS89"}):
        with pytest.raises(UsageError, match="decimals"):
            create(db, **options)
