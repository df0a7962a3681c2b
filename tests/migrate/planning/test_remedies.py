"""`plan --write-config`: the DBA does what the plan says, and the application works."""

import tomllib

import pytest

from si_transform.migrate import plan
from si_transform.migrate.planning import config_files
from tests.migrate import harness
from tests.migrate.harness import LEGACY, blockers, planned

APPLICATION = """
CREATE SCHEMA app;
CREATE TABLE app.options (name text PRIMARY KEY, value text);
INSERT INTO app.options VALUES ('system', '3912'), ('post', '3912'), ('map', '{"epsg": 3912}');
CREATE FUNCTION app.option(wanted text) RETURNS int LANGUAGE sql
    AS 'SELECT value::int FROM app.options WHERE name = wanted';
CREATE TABLE legacy.wells (
    id serial PRIMARY KEY, geom geometry(Point, 3912) DEFAULT ST_Point(500000, 100000, 3912),
    e int, n int, wkt varchar(80), feature jsonb, touched int DEFAULT 0,
    CONSTRAINT inside CHECK (geom @ ST_MakeEnvelope(499990, 99990, 500100, 100100, 3912)));
CREATE TABLE app.history (geom geometry(Point, 3912));
CREATE FUNCTION legacy.keep() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN -- ž
    NEW.geom := ST_SetSRID(NEW.geom, TG_ARGV[0]::int);
    NEW.e := ST_X(NEW.geom); NEW.n := ST_Y(NEW.geom); NEW.touched := NEW.touched + 1;
    EXECUTE 'INSERT INTO app.history VALUES (ST_SetSRID($1, 3912)) -- it''s 3912' USING NEW.geom;
    RETURN NEW;
END $$;
CREATE TRIGGER keep BEFORE INSERT OR UPDATE ON legacy.wells
    FOR EACH ROW EXECUTE FUNCTION legacy.keep(3912);
CREATE FUNCTION legacy.add(at geometry) RETURNS void LANGUAGE sql AS
    $$INSERT INTO legacy.wells (geom) VALUES (ST_SetSRID(at, app.option('system')))$$;
CREATE FUNCTION legacy.around(srid int DEFAULT 3912) RETURNS bigint LANGUAGE sql AS
    $$SELECT count(*) FROM legacy.wells
      WHERE ST_DWithin(geom, ST_GeomFromText('POINT(500000 100000)', srid), 200)$$;
CREATE VIEW legacy.near AS SELECT id, geom FROM legacy.wells
    WHERE ST_DWithin(geom, 'SRID=3912;POINT(500000 100000)', 200);
INSERT INTO legacy.wells (geom, wkt, feature)
SELECT g, ST_AsEWKT(g), jsonb_build_object('type', 'Feature', 'geometry', g, 'id', 412345)
FROM generate_series(1, 5) i, ST_Point(500000.12345 + i, 100000 + i, 3912) g;
"""


def findings(db, kind, **given):
    return {f.name: f for f in planned(db, **given).findings if f.kind == kind}


def test_the_drafted_job_leaves_the_application_working_and_is_undone_exactly(db, tmp_path):
    harness.set_up(db, APPLICATION)
    before = harness.definitions(db), harness.contents(db)
    db.run("migrate", "plan", *LEGACY, "--write-config", tmp_path, "--pause=1ms", status=1)
    job = tomllib.loads((tmp_path / "job.toml").read_text())
    assert (job["xy"], job["table"], job["pause"]) == (
        ["legacy.wells.e,n"],
        ["app.history"],
        "0.001s",
    )
    assert "accept" not in job
    db.run("migrate", "run", "--config", tmp_path / "job.toml")
    assert db.all("SELECT value FROM app.options ORDER BY name") == [
        ('{"epsg": 3912}',),
        ("3912",),
        ("3794",),
    ]
    assert db.one(
        """SELECT bool_and(ST_DWithin(wkt::geometry, geom, 0.001) AND touched = 1
               AND ST_DWithin(ST_GeomFromGeoJSON(feature->'geometry'), geom, 0.001)
               AND feature->>'id' = '412345' AND abs(e - ST_X(geom)) < 1) FROM legacy.wells"""
    )
    assert db.all("SELECT count(*), legacy.around() FROM legacy.near") == [(5, 5)]
    with db.connect() as conn, conn.transaction(force_rollback=True):
        conn.execute("INSERT INTO legacy.wells DEFAULT VALUES")
        conn.execute("SELECT legacy.add(geom) FROM legacy.wells WHERE id = 1")
        assert conn.execute("SELECT count(*) FROM legacy.near").fetchone() == (7,)
    db.run("migrate", "undo", "--config", tmp_path / "job.toml")
    assert (harness.definitions(db), harness.contents(db)) == before
    assert (
        "may hold your edits"
        in db.run("migrate", "plan", *LEGACY, "--write-config", tmp_path, status=1).stderr
    )


def test_what_is_in_doubt_is_written_as_a_comment(legacy, tmp_path):
    legacy.execute(
        """ALTER TABLE legacy.parcels ADD CONSTRAINT "east\nDROP" CHECK (ST_XMin(geom) > 370000);
           CREATE TABLE legacy."a\nb" AS SELECT 500000 AS y, 100000 AS x;
           CREATE TABLE legacy.bare AS SELECT sample.spot(1, 0) AS g"""
    )
    legacy.run("migrate", "plan", *LEGACY, "--write-config", tmp_path, status=1)
    job, switch = ((tmp_path / name).read_text() for name in ("job.toml", "switch.sql"))
    assert tomllib.loads(job)["xy"] == []
    assert ("# assume-srid = 3912" in job, "y,x" in job, "CHECK" in switch) == (True, True, True)
    assert all(line.startswith("--") for line in switch.splitlines() if line)


@pytest.mark.parametrize(
    ("new", "blocks"),
    [
        ("ST_MakeEnvelope(449629, 90486, 469629, 110486, 3794)", False),
        ("ST_MakeEnvelope(449629, 90486, 469629, 110486, 3912)", True),
        ("ST_MakeEnvelope(450000, 90000, 470000, 110000, ST_SRID(geom))", True),
    ],
)
def test_a_replacement_is_judged_in_its_new_form(legacy, tmp_path, new, blocks):
    view = "CREATE OR REPLACE VIEW legacy.v AS SELECT id FROM legacy.parcels WHERE geom && {}"
    legacy.execute(view.format("ST_MakeEnvelope(450000, 90000, 470000, 110000, 3912)"))
    (tmp_path / "switch.sql").write_text(view.format(new))
    assert bool(blockers(legacy, switch_sql=tmp_path / "switch.sql")) == blocks


def test_settings_are_told_from_other_numbers(legacy):
    legacy.execute(
        """CREATE TABLE legacy.srs (srid int PRIMARY KEY, urn text);
           INSERT INTO legacy.srs VALUES (3912, 'urn:ogc:def:crs:EPSG::3912');
           CREATE FUNCTION legacy.f() RETURNS geometry LANGUAGE sql AS
               'SELECT ST_SetSRID(geom, (SELECT srid FROM legacy.srs)) FROM legacy.parcels';
           CREATE TABLE legacy.client (id int PRIMARY KEY, key text, value jsonb);
           INSERT INTO legacy.client VALUES (3912, 'map', '{"crs": "EPSG:3912", "post": 3912}'),
               (1, 'n', '3912');
           CREATE TABLE legacy.imports AS SELECT 500000 AS a, 100000 AS b, 3912 AS srid;
           CREATE TABLE legacy.systems AS SELECT unnest(ARRAY[3912, 3794]) AS epsg;
           CREATE TABLE legacy.posts AS SELECT 3912 AS code, 'Town' AS name, 1.3912 AS rate"""
    )
    legacy.execute(f"ALTER DATABASE {legacy.name} SET app.srid = 3912")
    found = findings(legacy, "settings")
    assert {name: (f.level, bool(f.remedy.doubt)) for name, f in found.items()} == {
        "legacy.srs.srid": ("blocker", False),
        "legacy.srs.urn": ("warning", True),
        "legacy.client('map')": ("warning", True),
        "legacy.systems.epsg": ("warning", True),
        "legacy.imports.srid": ("warning", True),
        "app.srid": ("warning", False),
    }
    assert "read by legacy.f" in found["legacy.srs.srid"].message
    for finding in found.values():
        legacy.execute(finding.remedy.switch)
    assert not findings(legacy, "settings")
    client = legacy.one("SELECT value FROM legacy.client WHERE key = 'map'")
    assert client == {"crs": "EPSG:3794", "post": 3912}


def test_the_default_of_a_setting_follows_its_values(legacy, tmp_path):
    legacy.execute(
        """CREATE TABLE legacy.version (epsg int DEFAULT 3912, post int DEFAULT 3912);
           INSERT INTO legacy.version DEFAULT VALUES;
           CREATE FUNCTION legacy.f() RETURNS geometry LANGUAGE sql AS
               'SELECT ST_SetSRID(geom, epsg) FROM legacy.parcels, legacy.version';
           CREATE TABLE legacy.uploads (crs varchar(20) DEFAULT 'EPSG:3912')"""
    )
    assert {n: bool(f.remedy.doubt) for n, f in findings(legacy, "settings").items()} == {
        "legacy.version.epsg": False,
        "legacy.version.epsg default": False,
        "legacy.uploads.crs default": True,
    }
    before = harness.definitions(legacy)
    legacy.run("migrate", "plan", *LEGACY, "--write-config", tmp_path, status=1)
    legacy.run("migrate", "run", "--config", tmp_path / "job.toml")
    assert legacy.all("INSERT INTO legacy.version DEFAULT VALUES RETURNING *") == [(3794, 3912)]
    legacy.run("migrate", "undo", "--config", tmp_path / "job.toml")
    assert harness.definitions(legacy) == before


@pytest.mark.parametrize(
    "value",
    ["ST_SetSRID(ST_Point(y, x), 3912)", "ST_SetSRID(bare, 3912)", "ST_Transform(geom, 3907)"],
)
def test_no_remedy_gives_the_new_srid_to_what_is_not_converted(legacy, value):
    query = f"SELECT ST_Distance(geom, {value}) FROM legacy.parcels, sample.old"
    legacy.execute(
        f"""CREATE TABLE sample.old (y float8, x float8, bare geometry);
            CREATE VIEW legacy.v AS {query};
            CREATE FUNCTION legacy.f() RETURNS float8 LANGUAGE sql AS '{query}'"""
    )
    found = findings(legacy, "definitions")
    assert [bool(found[name].remedy.doubt) for name in ("legacy.v", "legacy.f")] == [True, True]


def test_a_function_that_goes_through_all_layers_is_named_and_corrected(legacy):
    function = """CREATE FUNCTION legacy.{}() RETURNS bigint LANGUAGE plpgsql AS
        $$BEGIN RETURN (SELECT count(*) FROM public.geometry_columns {}); END$$;"""
    legacy.execute(
        function.format("every", "WHERE geometry_columns.srid > 0")
        + function.format("own", "g WHERE g.f_table_schema = 'legacy'")
        + function.format("one", "WHERE f_table_name = 'parcels'")
    )
    found = findings(legacy, "geometry_columns")
    assert set(found) == {"legacy.every"}
    assert legacy.one("SELECT legacy.every()") > 1
    legacy.execute(found["legacy.every"].remedy.switch)
    assert legacy.one("SELECT legacy.every()") == 1


def test_a_large_plan_starts_with_a_summary_and_groups_its_findings(db):
    table = """CREATE TABLE legacy.t{0} (g geometry, n int);
               INSERT INTO legacy.t{0} VALUES (sample.spot(1));
               CREATE INDEX ON legacy.t{0} (g);"""
    harness.set_up(db, *map(table.format, range(45)), "CREATE TABLE legacy.z (b box2d)")
    lines = db.run("migrate", "plan", *LEGACY, status=1).stdout.splitlines()
    assert lines[1].startswith("Summary: 45 columns to convert in 45 tables")
    assert lines[2] == "45 dependent objects, 1 blocker and 45 warnings."
    assert sum("nothing stops a write" in line for line in lines) == 1
    assert "Estimated time: under a second." in lines


def test_a_remedy_that_is_drafted_as_a_comment_is_not_advised_again(legacy, tmp_path):
    legacy.execute(
        """ALTER TABLE legacy.parcels ADD CONSTRAINT east CHECK (ST_XMin(geom) > 370000);
           CREATE TABLE legacy.bare AS SELECT sample.spot(1, 0) AS g"""
    )
    first = plan.plan(legacy.dsn, harness.options(), write_config=tmp_path)
    assert config_files.is_worth_writing(first.findings, harness.options())
    given = {"switch_sql": tmp_path / "switch.sql"}
    second = planned(legacy, **given).findings
    assert not config_files.is_worth_writing(second, harness.options(**given))
    (text,) = (str(finding) for finding in second if finding.level == "blocker")
    assert "For you to decide: A coordinate that stands alone" in text
    assert f"A draft is a comment in {given['switch_sql']}" in text
    assert "--write-config" not in text


def test_the_settings_of_ili2pg_are_found(legacy):
    legacy.execute(
        """CREATE TABLE legacy.t_ili2db_settings (tag varchar(60) PRIMARY KEY, setting text);
           INSERT INTO legacy.t_ili2db_settings VALUES ('ch.ehi.ili2db.defaultSrsCode', '3912'),
               ('ch.ehi.ili2db.defaultSrsAuthority', 'EPSG'), ('ch.ehi.ili2db.other', '3912');
           CREATE TABLE legacy.t_ili2db_column_prop AS
           SELECT 't' || n AS tablename, 'ch.ehi.ili2db.' || tag AS tag, '3912' AS setting
           FROM generate_series(1, 9) n, unnest('{srid,c1Max}'::text[]) tag"""
    )
    found = findings(legacy, "settings")
    assert {name: finding.remedy.doubt for name, finding in found.items()} == {
        "legacy.t_ili2db_settings('ch.ehi.ili2db.defaultSrsCode')": None,
        "legacy.t_ili2db_column_prop('ch.ehi.ili2db.srid')": None,
    }
    legacy.execute(";".join(finding.remedy.switch for finding in found.values()))
    assert legacy.all(
        "SELECT DISTINCT tag, setting FROM legacy.t_ili2db_column_prop ORDER BY 1"
    ) == [("ch.ehi.ili2db.c1Max", "3912"), ("ch.ehi.ili2db.srid", "3794")]
    assert legacy.all("SELECT setting FROM legacy.t_ili2db_settings ORDER BY tag") == [
        ("EPSG",),
        ("3794",),
        ("3912",),
    ]
