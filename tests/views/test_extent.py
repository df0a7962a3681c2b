"""A view's estimated extent, with which clients open it without converting its rows."""

import pytest

from si_transform.install.problems import find_problems
from tests.views.support import create, drop, parcels

BOX = "SELECT ST_XMin(b), ST_YMin(b), ST_XMax(b), ST_YMax(b) FROM (SELECT {}) box (b)"
ESTIMATE = BOX.format("ST_EstimatedExtent('d96', 'parcels', 'geom')")
EXACT = BOX.format("ST_Extent(si_gk2tm(geom)) FROM legacy.parcels")
STATISTICS = "SELECT count(*) FROM pg_stats WHERE schemaname = 'd96'"


def test_the_estimate_is_the_extent_at_the_last_view_create(db):
    parcels(db)
    create(db)
    assert db.all(ESTIMATE)[0] == pytest.approx(db.all(EXACT)[0], abs=2)
    db.execute("UPDATE legacy.parcels SET geom = ST_Translate(geom, 300, 0) WHERE id = 20")
    create(db)
    assert db.all(ESTIMATE)[0] == pytest.approx(db.all(EXACT)[0], abs=5)
    assert db.one("SELECT reltuples FROM pg_class WHERE oid = 'd96.parcels'::regclass") == 20
    drop(db)
    db.execute("DROP TABLE legacy.parcels")
    orphans = "SELECT count(*) FROM pg_statistic WHERE starelid NOT IN (SELECT oid FROM pg_class)"
    assert db.one(orphans) == 0


def test_an_empty_table_has_none(db):
    parcels(db, 0)
    create(db)
    assert db.all(ESTIMATE) == [(None,) * 4]


def test_row_level_security_takes_it_away(db):
    parcels(db)
    create(db)
    assert db.one(STATISTICS) == 1
    db.execute("ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY")
    create(db)
    assert db.one(STATISTICS) == 0


@pytest.mark.parametrize(
    "obstacle",
    [
        None,
        "CREATE VIEW legacy.map AS TABLE d96.parcels",
        "CREATE RULE own AS ON DELETE TO d96.parcels DO INSTEAD NOTHING",
    ],
)
def test_the_owner_removes_it_or_is_told_who_can(db, new_role, obstacle):
    parcels(db)
    owner = new_role()
    db.execute(f"ALTER SCHEMA legacy OWNER TO {owner}; ALTER TABLE legacy.parcels OWNER TO {owner}")
    create(db)
    db.execute(f"ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY; {obstacle or ''}")
    assert [problem.code for problem in find_problems(db.conn)] == ["view_extent_readable"]
    with db.connect(owner) as conn:
        problems = create(db, conn=conn, tables=["legacy.parcels"]).views[0].problems
    if obstacle:
        assert "as a superuser" in problems[0].remedy
        problems = create(db).views[0].problems
    assert (problems, db.all(ESTIMATE)) == ([], [(None,) * 4])
    assert db.one("SELECT reltuples FROM pg_class WHERE oid = 'd96.parcels'::regclass") == -1
    assert db.one("SELECT count(geom) FROM d96.parcels") == 20
