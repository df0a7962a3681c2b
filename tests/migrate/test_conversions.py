"""The options that choose the conversion, and the ledger that keeps it from happening twice."""

from datetime import date

import pytest

from si_transform.database import ledger, model_store
from si_transform.errors import Error
from tests.migrate import harness
from tests.migrate.harness import (
    LEGACY,
    blockers,
    expected,
    fingerprint,
    finish,
    half_way,
    migrate,
    take_back,
)

SIGNAL = {"source": "D96S/TM+h", "target": "D96-17/TM+h"}
IN_D96 = "ALTER TABLE legacy.parcels ALTER geom TYPE geometry(Polygon, 3794) USING si_gk2tm(geom)"
MARKS = """
CREATE TABLE legacy.marks (id int PRIMARY KEY, y float8, x float8);
INSERT INTO legacy.marks SELECT n, ST_X(sample.spot(n)), ST_Y(sample.spot(n))
FROM generate_series(1, 20) n;
"""
STRAY = """
ALTER TABLE legacy.parcels ALTER geom DROP NOT NULL;
UPDATE legacy.parcels SET geom = ST_FlipCoordinates(geom) WHERE id IN (1, 2);
UPDATE legacy.parcels SET geom = NULL WHERE id = 3;
"""


def load_newer(db, demo_model, effective=None):
    moved = type(demo_model)(
        demo_model.ids, demo_model.gk, demo_model.tm + 0.25, demo_model.triangles
    )
    model_store.load(db.conn, moved, "test", "newer", effective)


def test_the_published_figure_for_every_source_srid(new_database, rewrite):
    db = new_database("official")
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.t AS SELECT ST_Point(513890, 72720, 3787)::geometry(Point,
               3787) AS a,
               ST_Point(513890, 5072720, 2170)::geometry(Point, 2170) AS b,
               5513890::float8 AS y, 5072720::float8 AS x"""
    )
    outcome = migrate(db, rewrite=rewrite, xy=("y,x",), assume_srid=3907, decimals=3)
    point = "POINT(513518.807 73205.022)"
    query = "SELECT ST_AsText(a), ST_AsText(b), ST_AsText(ST_Point(y, x)) FROM legacy.t"
    assert db.all(query) == [(point,) * 3]
    for column in outcome.columns:
        shift = (column.shift_east.mean, column.shift_north.mean)
        assert shift == pytest.approx((-371.193, 485.022), abs=0.001)
    db.execute("DELETE FROM si_transform_job_1.si_transform_2_kept")
    db.execute("DELETE FROM si_transform_job_1.si_transform_3_kept")
    take_back(db, rewrite=rewrite)
    assert db.all("SELECT ST_AsEWKT(b), y, x FROM legacy.t") == [
        ("SRID=2170;POINT(513890 5072720)", 5513890, 5072720)
    ]


CONVERSIONS = {
    "decimals": ("", {"decimals": 2}, "si_gk2tm(geom, 'demo', decimals => 2)"),
    "densify": (
        "UPDATE legacy.parcels SET geom = ST_Buffer(sample.spot(id), 9000, 1) WHERE id < 9",
        {"densify": True},
        "si_gk2tm(geom, 'demo', densify => true)",
    ),
    "null": (STRAY, {"outside": "null"}, "si_gk2tm(geom, 'demo', 'null')"),
    "keep": (STRAY, {"outside": "keep"}, "si_gk2tm(geom, 'demo', 'keep')"),
    "assumed": (
        "ALTER TABLE legacy.parcels ALTER geom TYPE geometry(Polygon)"
        " USING ST_SetSRID(ST_Translate(geom, 0, 5e6), 0)",
        {"assume_srid": 2170},
        "si_gk2tm(ST_SetSRID(geom, 2170))",
    ),
    "assumed and checked": (
        "ALTER TABLE legacy.parcels ALTER geom TYPE geometry USING ST_SetSRID(geom, 0),"
        " ADD CHECK (ST_SRID(geom) = 0)",
        {"assume_srid": 3912},
        "si_gk2tm(geom)",
    ),
    "reverse": (IN_D96, {"target": "D48/GK"}, "si_tm2gk(geom)"),
    "degrees": ("", {"target": "ETRS89"}, "si_d48_to_etrs89(geom)"),
    "from degrees": (
        "ALTER TABLE legacy.parcels ALTER geom TYPE geometry(Polygon, 4258)"
        " USING si_d48_to_etrs89(geom)",
        {"source": "ETRS89", "target": "D48/GK"},
        "si_etrs89_to_d48(geom)",
    ),
    "realisation": (IN_D96, SIGNAL, "si_etrs89(geom, 'D96S/TM+h', 'D96-17/TM+h')"),
    "utm": (
        IN_D96,
        {"source": "D96S/TM+h", "target": "D17/UTM+h"},
        "si_etrs89(geom, 'D96S/TM+h', 'D17/UTM+h')",
    ),
    "older model": (
        IN_D96,
        {"from_model": "demo", "model": "newer"},
        "si_gk2tm(si_tm2gk(geom, 'demo'), 'newer')",
    ),
    "helmert with heights": (
        "ALTER TABLE legacy.parcels ALTER geom TYPE geometry(PolygonZ, 3794)"
        " USING ST_Force3D(si_gk2tm(geom), 2000)",
        {"from_model": "EPSG:8689"},
        "si_gk2tm(si_helmert(geom, 'EPSG:8689'))",
    ),
    "geocentric": (
        "ALTER TABLE legacy.parcels ALTER geom TYPE geometry(PolygonZ, 3794)"
        " USING ST_Force3D(si_gk2tm(geom), 300)",
        {"source": "D96S/TM+h", "target": "D17/XYZ"},
        "si_etrs89(geom, 'D96S/TM+h', 'D17/XYZ')",
    ),
    "helmert": (IN_D96, {"from_model": "EPSG:8689"}, "si_gk2tm(si_helmert(geom, 'EPSG:8689'))"),
}


REWRITTEN = ("densify", "null", "assumed", "realisation", "older model")


@pytest.mark.parametrize(
    ("case", "rewrite"), [(case, False) for case in CONVERSIONS] + [(c, True) for c in REWRITTEN]
)
def test_converted_once_and_undone_exactly(legacy, demo_model, case, rewrite):
    script, given, result = CONVERSIONS[case]
    legacy.execute(script)
    if given.get("model"):
        load_newer(legacy, demo_model)
    before = harness.contents(legacy), harness.definitions(legacy)
    want = fingerprint(legacy, geom=result)
    (column,) = migrate(legacy, rewrite=rewrite, **given).columns
    assert column.sampled_vertices > 400
    assert column.outside == (2 if "outside" in given else 0)
    assert migrate(legacy, **given).job is None
    assert fingerprint(legacy) == want
    take_back(legacy, rewrite=rewrite)
    assert (harness.contents(legacy), harness.definitions(legacy)) == before


@pytest.mark.parametrize("outside", ["null", "keep"])
def test_numbers_outside_and_half_pairs(db, demo_model, outside):
    harness.set_up(
        db, MARKS, "INSERT INTO legacy.marks VALUES (-1, 0, 0), (-2, 5e5, NULL), (-3, 'NaN', 'NaN')"
    )
    assert "missing" in blockers(db, xy=("y,x",))["legacy.marks.y,x"]
    before = harness.contents(db)
    db.run("migrate", "run", *LEGACY, "--xy", "Y,X", "--outside", outside, status=4)
    strays = db.all("SELECT y::text, x::text FROM legacy.marks WHERE id < 0 ORDER BY id")
    kept = [("NaN", "NaN"), ("500000", None), ("0", "0")]
    assert strays == (kept if outside == "keep" else [(None, None)] * 3)
    take_back(db)
    assert harness.contents(db) == before


def test_null_is_refused_for_a_column_that_is_not_null(legacy):
    legacy.execute("UPDATE legacy.parcels SET geom = ST_FlipCoordinates(geom) WHERE id = 1")
    assert "NOT NULL" in blockers(legacy, outside="null")["legacy.parcels.geom"]


def test_undo_tells_apart_rows_that_became_equal(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t AS SELECT n AS id, ST_Point(5e5 + n / 1e6, 1e5, 3912) AS geom
           FROM generate_series(1, 5) n""",
    )
    before = harness.contents(db)
    migrate(db, decimals=1)
    take_back(db)
    assert harness.contents(db) == before
    db.execute("ALTER TABLE legacy.t DROP id")
    assert "without a key" in blockers(db, decimals=1)["legacy.t.geom"]


def test_undo_does_not_bring_back_what_was_corrected_and_then_cleared(legacy):
    legacy.execute(STRAY)
    half_way(legacy, outside="null", batch_size=200)
    legacy.execute("UPDATE legacy.parcels SET geom = sample.plot(1) WHERE id <= 2")
    legacy.execute("UPDATE legacy.parcels SET geom = ST_FlipCoordinates(geom) WHERE id = 2")
    migrate(legacy)
    legacy.execute("UPDATE legacy.parcels SET geom = NULL WHERE id = 1")
    take_back(legacy)
    query = "SELECT id FROM legacy.parcels WHERE geom IS NULL ORDER BY 1"
    assert legacy.all(query) == [(1,), (3,)]


def test_undo_names_a_new_row_that_cannot_go_back(legacy):
    migrate(legacy)
    legacy.execute(
        "INSERT INTO legacy.parcels (id, geom) VALUES (0, ST_FlipCoordinates(sample.plot(1, 3794)))"
    )
    assert "id=0" in legacy.run("migrate", "undo", *LEGACY, status=1).stderr
    assert legacy.json("migrate", "status")[0]["state"] == "converted"
    legacy.run("migrate", "undo", *LEGACY, "--outside", "keep", status=4)


def test_geometries_that_turn_invalid_are_reported(legacy, rewrite):
    legacy.execute(
        """UPDATE legacy.parcels SET geom = ST_Expand(sample.spot(id), 0.0001) WHERE id = 5;
           UPDATE legacy.parcels SET geom = 'SRID=3912;POLYGON((5e5 1e5, 500010 100010,
               500010 1e5, 5e5 100010, 5e5 1e5))' WHERE id = 6;
           UPDATE legacy.parcels SET geom = (left(ST_AsHEXEWKB(geom),
               -32) || repeat('0000000080841E41', 1)
               || '00000000006AF840')::geometry WHERE id = 7"""
    )
    (column,) = migrate(legacy, rewrite=rewrite, decimals=1).columns
    assert (column.invalid, column.invalid_keys) == (1, ["id=5"])


def test_verification_does_not_share_the_engines_faults(legacy, rewrite):
    legacy.execute(
        """CREATE OR REPLACE FUNCTION si_transform.pinned(
               geom geometry, direction text, model text, outside text, decimals int,
                   densify boolean
           ) RETURNS geometry LANGUAGE sql IMMUTABLE AS $$ SELECT public.ST_Translate(
               si_transform.transform(geom, direction, model, outside, decimals, densify),
                   1e-5, 0) $$"""
    )
    before = fingerprint(legacy)
    with pytest.raises(Error, match="the independent calculation gives"):
        migrate(legacy, rewrite=rewrite)
    assert fingerprint(legacy) == before


def test_the_model_and_the_options_are_fixed_when_a_job_starts(legacy, demo_model):
    want = expected(legacy)
    half_way(legacy)
    load_newer(legacy, demo_model, date(2010, 1, 1))
    for other in ({"model": "newer"}, {"decimals": 3}, {"target": "ETRS89"}):
        with pytest.raises(Error, match="began with other options"):
            migrate(legacy, **other)
    migrate(legacy, rewrite=True)
    assert fingerprint(legacy) == want
    assert legacy.json("migrate", "status")[0]["conversion"]["model"] == "demo"


def test_the_ledger_follows_renames_and_later_jobs(legacy, demo_model):
    legacy.execute(IN_D96)
    load_newer(legacy, demo_model)
    rebase = {"from_model": "demo", "model": "newer"}
    migrate(legacy, **SIGNAL)
    assert "can still be undone" in blockers(legacy, **rebase)["legacy.parcels.geom"]
    finish(legacy)
    migrate(legacy, **rebase)
    finish(legacy)
    legacy.execute(
        """ALTER TABLE legacy.parcels RENAME geom TO shape;
            ALTER TABLE legacy.parcels RENAME TO plots;
           ALTER TABLE legacy.plots SET SCHEMA sample"""
    )
    moved = {"schemas": ("sample",)}
    assert migrate(legacy, **moved, **SIGNAL).job is migrate(legacy, **moved, **rebase).job is None
    system, model = ledger.recorded_system(
        legacy.conn, legacy.one("SELECT 'sample.plots'::regclass::oid"), "shape"
    )
    assert (system.name, model) == ("D96-17/TM+h", "newer")
    onward = {"source": "D96S/TM+h", "target": "D17/TM+h"}
    assert (
        "not what this job starts from" in blockers(legacy, **moved, **onward)["sample.plots.shape"]
    )
    assert migrate(legacy, **moved, source="D96-17/TM+h", target="D17/TM+h").job


def test_the_ledger_survives_a_dump_and_doubts_what_it_cannot_follow(new_database, tmp_path):
    db, copy = harness.set_up(new_database(), MARKS), new_database("empty")
    migrate(db, xy=("y,x",))
    finish(db)
    db.tool("pg_dump", "--format=custom", "--file", tmp_path / "dump")
    copy.execute("CREATE TABLE shifts_the_oids ()")
    copy.tool("pg_restore", "--exit-on-error", tmp_path / "dump")
    copy.execute("ALTER TABLE legacy.marks RENAME y TO e; ALTER TABLE legacy.marks RENAME x TO n")
    assert "renamed" in blockers(copy, xy=("e,n",))["legacy.marks.e,n"]
    db.execute("DROP TABLE legacy.marks;" + MARKS)
    assert "dropped and made again" in blockers(db, xy=("y,x",))["legacy.marks.y,x"]
    again = {"xy": ("y,x",), "accept": ("legacy.marks.y,x",)}
    assert (migrate(db, **again).job, migrate(db, **again).job) == (2, None)


def test_a_partition_keeps_its_record_when_it_is_detached(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.marks (id int, y float8, x float8) PARTITION BY LIST (id);
           CREATE TABLE legacy.part PARTITION OF legacy.marks DEFAULT;
           INSERT INTO legacy.marks VALUES (1, 5e5, 1e5)""",
    )
    migrate(db, xy=("y,x",))
    finish(db)
    db.execute("ALTER TABLE legacy.marks DETACH PARTITION legacy.part")
    assert migrate(db, xy=("y,x",)).job is None


def test_a_relabelled_column_is_not_converted_again(legacy):
    migrate(legacy)
    finish(legacy)
    legacy.execute("SELECT UpdateGeometrySRID('legacy', 'parcels', 'geom', 3912)")
    assert "already converted by job 1" in blockers(legacy)["legacy.parcels.geom"]
    legacy.execute("SELECT UpdateGeometrySRID('legacy', 'parcels', 'geom', 0)")
    assert migrate(legacy, assume_srid=3912).job is None


def test_uninstall_waits_for_jobs_and_spares_the_only_guard(db):
    harness.set_up(db, MARKS)
    half_way(db, xy=("y,x",))
    assert "job 1 (converting)" in db.run("uninstall", status=1).stderr
    migrate(db, xy=("y,x",))
    assert "job 1 (converted)" in db.run("uninstall", status=1).stderr
    finish(db)
    refusal = db.run("uninstall", status=1).stderr
    assert "legacy.marks.y,x" in refusal
    db.execute(refusal[refusal.index("DELETE") :])
    assert db.json("uninstall") == {"removed": True}


def test_converted_views_show_the_same_before_and_after(legacy, rewrite):
    legacy.run("view", "create", *LEGACY, "--into", "d96", "--editable")
    legacy.execute("CREATE VIEW sample.on_top AS TABLE d96.parcels")
    want = expected(legacy)
    assert ("converted view", "d96.parcels") in [
        (d.kind, d.name) for d in harness.planned(legacy).dependents
    ]
    for step in (migrate, take_back):
        step(legacy, rewrite=rewrite)
        assert fingerprint(legacy, "sample.on_top") == want
        assert legacy.execute("UPDATE d96.parcels SET name = 'x' WHERE id = 1").rowcount == 1
    assert not harness.leftovers(legacy)
