"""An earlier release fills a database, and this one takes it over."""

from types import SimpleNamespace

import pytest
from psycopg.errors import CardinalityViolation

from tests.install.support import catalog, differences, stop_halfway
from tests.support import write_tie_points

JOBS = ("finished", "converted", "halfway", "stuck")
PARCELS = """
CREATE SCHEMA {0};
CREATE TABLE {0}.parcels (id int PRIMARY KEY, geom geometry(Polygon, 3912) NOT NULL);
INSERT INTO {0}.parcels
SELECT i, ST_Buffer(ST_Point(4e5 + 900.125 * i, 5e4 + 500.5 * i, 3912), 700, 4)
FROM generate_series(1, 200) i;
CREATE INDEX ON {0}.parcels USING gist (geom);
"""
USES = """
CREATE EXTENSION amcheck;
CREATE TABLE pinned (
    id int PRIMARY KEY, geom geometry,
    d96 geometry GENERATED ALWAYS AS (si_gk2tm(geom, 'newer')) STORED);
INSERT INTO pinned TABLE live.parcels;
CREATE INDEX by_bits ON pinned (md5(si_gk2tm(geom, 'older', 'null', 2, true)::bytea));
CREATE INDEX by_etrs89 ON pinned (md5(si_d48_to_etrs89(geom, 'newer')::bytea));
CREATE VIEW stuck.map AS TABLE stuck.parcels;
"""
KEY_NOT_FIRST = """
CREATE SCHEMA k;
CREATE TABLE k.marks (town int, id int PRIMARY KEY, geom geometry(Point, 3912));
INSERT INTO k.marks SELECT 1700, i, ST_Point(462000 + i, 101000) FROM generate_series(1, 3) i;
"""
RESULTS = """
SELECT si_gk2tm(geom)::bytea, si_gk2tm(geom, 'older', decimals => 3)::bytea,
    si_tm2gk(si_gk2tm(geom), 'newer', densify => true)::bytea, si_d48_to_etrs89(geom)::bytea,
    si_covers(geom), (SELECT v.geom::bytea FROM d96.parcels v WHERE v.id = t.id)
FROM live.parcels t WHERE id <= 100 ORDER BY id
"""


@pytest.fixture(scope="module")
def load_models(wide_path, demo_model, tmp_path_factory):
    older = write_tie_points(demo_model, tmp_path_factory.mktemp("model") / "older.csv")

    def load(run):
        run("model", "load", wide_path, "--version", "newer", "--effective", "2017-01-01")
        run("model", "load", older, "--version", "older", "--effective", "2007-01-01")

    return load


def bits(db, table, column="geom"):
    return db.all(f"SELECT id, {column}::bytea FROM {table} ORDER BY id")


@pytest.fixture(scope="module")
def upgraded(module_database, release, load_models, tmp_path_factory):
    db, folder = module_database("empty"), tmp_path_factory.mktemp("jobs")

    def old(*arguments, **options):
        return release.run(*arguments, "--dsn", db.dsn, **options)

    old("install")
    load_models(old)
    db.execute("".join(PARCELS.format(name) for name in ("live", *JOBS)) + USES)
    old("view", "create", "--schema", "live", "--into", "d96", "--editable")
    db.execute(KEY_NOT_FIRST)
    old("view", "create", "--schema", "k", "--into", "k96", "--editable")
    old("migrate", "run", "--schema", "finished")
    old("migrate", "finish", "--schema", "finished")
    old("migrate", "run", "--schema", "converted")

    # On the newest servers the view alone stops this switch; the statement does on the others.
    # It fails only on converted rows, and so passes the rehearsal that 0.2.0 makes without rows.
    (folder / "fail.sql").write_text("SELECT 1 / (ST_SRID(geom) - 3794) FROM stuck.parcels")
    old("migrate", "run", "--schema", "stuck", "--switch-sql", folder / "fail.sql", status=1)

    job_file = folder / "job.toml"
    job_file.write_text(
        'schema = ["halfway"]\nmodel = "newer"\nbatch-size = 50\nlock-timeout = "2s"'
    )
    stop_halfway(db, "--config", job_file, environment=release.environment)
    states = db.all("SELECT state FROM si_transform.migration ORDER BY id")
    assert states == [("finished",), ("converted",), ("converting",), ("converting",)]

    # This connection stays open, with the old functions in its plans and index expressions.
    db.execute("INSERT INTO pinned SELECT -id, geom FROM live.parcels WHERE id = 1")
    before = SimpleNamespace(
        db=db,
        job_file=job_file,
        results=db.all(RESULTS),
        originals=bits(db, "live.parcels"),
        converted=bits(db, "finished.parcels"),
    )
    assert "si-transform install" in db.run("migrate", "status", status=1).stderr
    before.messages = db.run("install").stderr
    return before


def test_a_view_whose_first_column_is_not_unique_is_named_and_guarded(upgraded):
    db = upgraded.db
    assert upgraded.messages.count("unsafe in QGIS") == 1
    assert "--table k.marks --into k96" in upgraded.messages
    with db.connect() as conn:
        conn.execute("SET application_name = 'QGIS'")
        with pytest.raises(CardinalityViolation):
            conn.execute('DELETE FROM "k96"."marks" WHERE "town" IN (1700)')
        assert conn.execute('DELETE FROM "k96"."marks" WHERE "id" IN (1)').rowcount == 1


def test_the_functions_and_views_give_the_same_bits(upgraded):
    db = upgraded.db
    assert db.all(RESULTS) == upgraded.results
    with db.connect() as conn:
        assert conn.execute(RESULTS).fetchall() == upgraded.results


def test_indexes_and_generated_columns_stay_valid(upgraded):
    db = upgraded.db
    db.execute("INSERT INTO pinned SELECT -id, geom FROM live.parcels WHERE id BETWEEN 2 AND 9")
    db.execute("SELECT bt_index_check('by_bits', true), bt_index_check('by_etrs89', true)")
    assert bits(db, "pinned", "d96") == bits(db, "pinned", "si_gk2tm(geom, 'newer')")


def test_it_is_what_a_new_installation_is(upgraded, new_database, load_models):
    new = new_database("postgis")
    new.run("install")
    load_models(new.run)
    assert differences(catalog(upgraded.db), catalog(new)) == []


def test_editable_views_go_on_and_can_be_refreshed(upgraded):
    db = upgraded.db
    for id in (1001, 1002):
        db.execute("INSERT INTO d96.parcels SELECT %s, geom FROM d96.parcels WHERE id = 7", [id])
        distance = """SELECT ST_HausdorffDistance(a.geom, b.geom)
                      FROM live.parcels a, live.parcels b WHERE (a.id, b.id) = (7, %s)"""
        assert db.one(distance, [id]) < 1e-8
        assert db.execute("DELETE FROM d96.parcels WHERE id = %s", [id]).rowcount == 1
        db.run("view", "create", "--schema", "live", "--into", "d96", "--editable")
    assert db.all(RESULTS) == upgraded.results


def test_a_finished_job_is_not_run_twice(upgraded):
    db = upgraded.db
    db.run("migrate", "run", "--schema", "finished")
    assert bits(db, "finished.parcels") == upgraded.converted


@pytest.mark.parametrize("job", JOBS[1:])
def test_a_job_is_resumed_and_undone(upgraded, job):
    db = upgraded.db
    choice = ["--config", upgraded.job_file] if job == "halfway" else ["--schema", job]
    db.run("migrate", "run", *choice)
    table = "stuck.map" if job == "stuck" else f"{job}.parcels"
    assert bits(db, table) == upgraded.converted
    db.run("migrate", "undo", *choice)
    assert bits(db, table) == upgraded.originals
    assert db.one("SELECT count(*) FROM si_transform.migration") == len(JOBS)
