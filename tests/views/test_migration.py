"""Views show the same coordinates before a migration, after it, and after its undo."""

from dataclasses import dataclass

import pytest

from tests.migrate.harness import At, blockers, finish, leftovers, migrate, take_back
from tests.views.support import (
    create,
    drop,
    layers,
    load_second_model,
    parcels,
    scans,
    view_indexes,
)
from tests.views.test_indexes import PARTITIONED
from tests.views.test_systems import STATIONS

METHODS = pytest.mark.parametrize("rewrite", [False, True], ids=["online", "rewrite"])


def shown(db, view):
    """Every key, SRID and ordinate, to be compared within a few tenths of a micrometre."""
    rows = db.all(
        f"""SELECT id, ST_SRID(v.geom), ST_X(p.geom), ST_Y(p.geom), coalesce(ST_Z(p.geom), 0)
            FROM {view} v, ST_DumpPoints(v.geom) p WHERE id <= 50 OR id % 100 = 0
            ORDER BY id, path"""
    )
    assert rows
    return Close([number for row in rows for number in row], 1e-12 if rows[0][1] == 4258 else 2e-7)


@dataclass
class Close:
    numbers: list
    tolerance: float

    def __eq__(self, other):
        return self.numbers == pytest.approx(other.numbers, abs=self.tolerance, rel=0)


def check_editing(db, view):
    """A vertex that is read and written back lands where it was."""
    with db.conn.transaction(force_rollback=True):
        before = shown(db, view)
        twice = f"UPDATE {view} SET geom = ST_Translate(geom, {{}}, 0) WHERE id = 1"
        db.execute(twice.format(0.01))
        assert shown(db, view) != before
        db.execute(twice.format(-0.01))
        assert shown(db, view) == before


@pytest.mark.parametrize(
    ("rewrite", "column"),
    [
        (False, "geometry(Polygon, 3912)"),
        (True, "geometry(Polygon, 2170) USING ST_SetSRID(ST_Translate(geom, 0, 5e6), 2170)"),
        (False, "geometry USING ST_SetSRID(geom, 3787)"),
        (True, "geometry(Polygon) USING ST_SetSRID(geom, 0)"),
    ],
)
def test_views_of_every_target_stay_right(db, rewrite, column):
    parcels(db, 1000)
    db.execute(f"ALTER TABLE legacy.parcels ALTER geom TYPE {column}")
    db.execute("CREATE INDEX ON legacy.parcels USING gist (geom)")
    assumed = {"assume_srid": 3912} if column.endswith(", 0)") else {}
    targets = {"d96": "D96/TM", "d48": "D48/GK", "web": "ETRS89"}
    for schema, target in targets.items():
        create(db, into=schema, target=target, editable=True, **assumed)
    before = {schema: (shown(db, f"{schema}.parcels"), layers(db, schema)) for schema in targets}

    for step in (lambda: migrate(db, rewrite=rewrite, **assumed), lambda: take_back(db)):
        step()
        for schema in targets:
            assert (shown(db, f"{schema}.parcels"), layers(db, schema)) == before[schema]
            assert scans(db.conn, f"{schema}.parcels") == {"index"}
            check_editing(db, f"{schema}.parcels")
    for schema in targets:
        drop(db, schema)
    assert view_indexes(db) == leftovers(db) == []


@METHODS
def test_what_is_built_on_a_view_and_granted_on_it_stays(db, new_role, rewrite):
    parcels(db)
    reader = new_role()
    db.execute(
        f"""GRANT USAGE ON SCHEMA legacy TO {reader}; GRANT SELECT ON legacy.parcels TO {reader};
            ALTER TABLE legacy.parcels ADD note text COLLATE "POSIX";
            CREATE INDEX ON legacy.parcels USING gist (geom)"""
    )
    create(db)
    db.execute(
        """CREATE VIEW near AS SELECT * FROM d96.parcels
               WHERE geom && ST_MakeEnvelope(499600, 100400, 499700, 100600, 3794);
           CREATE MATERIALIZED VIEW both_ways AS SELECT id, v.geom, ST_NPoints(t.geom)
               FROM d96.parcels v JOIN legacy.parcels t USING (id)"""
    )
    before = [shown(db, view) for view in ("near", "both_ways")]
    migrate(db, rewrite=rewrite)
    finish(db)
    assert [shown(db, view) for view in ("near", "both_ways")] == before
    assert "si_gk2tm" not in db.one("SELECT pg_get_viewdef('d96.parcels'::regclass)")
    assert "D96/TM as stored" in db.one("SELECT obj_description('d96.parcels'::regclass)")
    assert view_indexes(db) == []
    with db.connect(reader) as conn:
        assert conn.execute("SELECT count(geom) FROM d96.parcels").fetchone() == (20,)
    assert not create(db).views[0].created
    assert shown(db, "near") == before[0]


@METHODS
def test_partitioned_tables(db, rewrite):
    parcels(db, 3000)
    db.execute(PARTITIONED + "ALTER TABLE legacy.parts ADD PRIMARY KEY (id)")
    create(db, into="web", target="ETRS89", tables=["legacy.parts", "legacy.low"])
    before = shown(db, "web.parts"), shown(db, "web.low")
    for step in (lambda: migrate(db, rewrite=rewrite), lambda: take_back(db)):
        step()
        assert (shown(db, "web.parts"), shown(db, "web.low")) == before
        assert scans(db.conn, "web.parts") == {"index"}
        assert db.one("SELECT count(*) FROM pg_index WHERE indexprs IS NOT NULL") == 5


def test_a_generated_geometry_changes_with_its_source(db):
    parcels(db, 1000)
    db.execute(
        """ALTER TABLE legacy.parcels RENAME geom TO outline;
           ALTER TABLE legacy.parcels ADD geom geometry(Point, 3912)
               GENERATED ALWAYS AS (ST_StartPoint(ST_Boundary(outline))) STORED"""
    )
    create(db)
    create(db, into="web", target="ETRS89")
    before = shown(db, "d96.parcels"), shown(db, "web.parcels")
    for step in (migrate, take_back):
        step(db)
        assert (shown(db, "d96.parcels"), shown(db, "web.parcels")) == before
        assert scans(db.conn, "web.parcels") == {"index"}


def test_a_column_that_a_view_shows_unconverted_blocks_its_migration(db):
    parcels(db)
    db.execute("ALTER TABLE legacy.parcels ADD mark geometry(Point) DEFAULT 'POINT(5e5 1e5)'")
    db.execute("ALTER TABLE legacy.parcels ALTER mark DROP DEFAULT")
    create(db)
    assert '"mark" unconverted' in str(blockers(db, assume_srid=3912))
    create(db, assume_srid=3912)
    assert not blockers(db, assume_srid=3912)


def test_the_online_switch_finds_the_index_built(db):
    parcels(db)
    create(db, into="web", target="ETRS89")
    indexes = "SELECT indexrelid FROM pg_index WHERE indexprs IS NOT NULL"
    ready = []
    migrate(db, progress=At("switching", lambda: ready.extend(db.all(indexes))))
    (afterwards,) = db.all(indexes)
    assert afterwards in ready


def test_a_view_made_and_edited_during_a_migration(db):
    parcels(db)

    def meanwhile():
        create(db, editable=True)
        db.execute(
            "INSERT INTO d96.parcels (geom) VALUES (ST_MakeEnvelope(5e5, 1e5, 500001, 100001))"
        )
        db.execute("UPDATE d96.parcels SET geom = ST_Translate(geom, 1, 1) WHERE id = 1")
        meanwhile.seen = shown(db, "d96.parcels")

    migrate(db, progress=At("switching", meanwhile))
    assert [c.name for c in db.execute("TABLE d96.parcels").description] == ["id", "name", "geom"]
    assert shown(db, "legacy.parcels") == shown(db, "d96.parcels") == meanwhile.seen


def test_a_view_for_old_applications_follows_the_migrations_model(db, demo_model):
    parcels(db)
    original = shown(db, "legacy.parcels")
    migrate(db)
    finish(db)
    load_second_model(db, demo_model)
    warnings = []
    create(db, into="d48", target="D48/GK", warnings=warnings)
    assert "was migrated with demo" in warnings[0]
    create(db, into="d48", target="D48/GK", model="demo")
    for step in (lambda: None, lambda: migrate(db, from_model="demo"), lambda: take_back(db)):
        step()
        assert shown(db, "d48.parcels") == original


@METHODS
def test_a_realisation_is_never_converted_twice(db, rewrite):
    db.execute(STATIONS)
    job = {"source": "D96S/TM+h", "target": "D96-17/TM+h"}
    create(db, into="v", editable=True, **job)
    create(db, into="xyz", source="D96S/TM+h", target="D17/XYZ")
    before = [shown(db, f"{schema}.stations") for schema in ("v", "xyz")]
    assert before[0] != shown(db, "legacy.stations")
    warnings = []
    for step in (
        lambda: migrate(db, rewrite=rewrite, **job),
        lambda: create(db, into="v", editable=True, warnings=warnings, **job),
        lambda: take_back(db),
    ):
        step()
        assert [shown(db, f"{schema}.stations") for schema in ("v", "xyz")] == before
        check_editing(db, "v.stations")
    assert "to which it was migrated" in warnings[0]


def test_nor_is_a_column_generated_from_one(db):
    db.execute(
        STATIONS
        + """ALTER TABLE legacy.stations RENAME geom TO place;
             ALTER TABLE legacy.stations ADD geom geometry(PointZ, 3794)
                 GENERATED ALWAYS AS (ST_GeometryN(place, 1)) STORED"""
    )
    job = {"source": "D96S/TM+h", "target": "D96-17/TM+h"}
    migrate(db, **job)
    create(db, into="v", **job)
    assert shown(db, "v.stations") == shown(db, "legacy.stations")


def test_numeric_coordinates_are_migrated_under_a_view(db):
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.t (id int PRIMARY KEY, y float8, x float8, geom geometry);
           INSERT INTO legacy.t VALUES (1, 500000, 100000, si_gk2tm('POINT(500000 100000)'))"""
    )
    create(db, into="d48", target="D48/GK", editable=True)
    before = shown(db, "d48.t")
    migrate(db, xy=("y,x",))
    assert shown(db, "d48.t") == before
    assert db.all("SELECT y, x FROM d48.t") == db.all("SELECT ST_X(geom), ST_Y(geom) FROM legacy.t")


def test_an_undo_tells_a_newer_view_what_srid_0_stands_for(db):
    parcels(db)
    db.execute(
        """ALTER TABLE legacy.parcels ALTER geom TYPE geometry(Polygon)
           USING ST_SetSRID(ST_Translate(geom, 0, 5e6), 0)"""
    )
    migrate(db, assume_srid=2170)
    create(db)
    before = shown(db, "d96.parcels")
    take_back(db)
    assert shown(db, "d96.parcels") == before


def test_what_would_leave_a_view_wrong_blocks_the_plan(db):
    db.execute(STATIONS)
    create(db, into="v", source="D96S/TM+h", target="D96-17/TM+h")
    assert "nothing leads" in str(blockers(db, target="D48/GK"))
    drop(db, "v")
    create(db, into="web", target="ETRS89")
    db.execute("ALTER TABLE legacy.stations RENAME geom TO place")
    assert "run si-transform view create again" in str(blockers(db, target="D48/GK"))
