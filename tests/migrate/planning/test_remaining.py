"""The list of what stays in the source system, and definitions that would mix it with a job."""

import pytest

from si_transform.cli.migrate_remaining import print_clients, print_remaining
from si_transform.database import catalog
from si_transform.geodesy.systems import D48_GK
from si_transform.migrate.planning.clients import clients
from si_transform.migrate.planning.definitions.mixed_systems import KIND
from si_transform.migrate.planning.remaining import remaining, remaining_now
from tests.migrate import harness

DATABASE = """
CREATE EXTENSION postgis_raster; CREATE EXTENSION postgis_topology; CREATE EXTENSION pointcloud;
CREATE SCHEMA other;
CREATE DOMAIN other.spot AS geometry(Point, 3787);
CREATE TABLE other.typed (a geometry(Point, 3912), b other.spot[], c geometry(Point, 3794),
    d geometry CHECK (ST_SRID(d) = 3912), e geometry);
CREATE TABLE other.parted (id int, geom geometry(Point, 3912)) PARTITION BY LIST (id);
CREATE TABLE other.part PARTITION OF other.parted DEFAULT;
CREATE TABLE other.child (CHECK (ST_SRID(e) = 2170)) INHERITS (other.typed);
CREATE MATERIALIZED VIEW other.stored AS SELECT a, ST_Buffer(a, 1) FROM other.typed;
CREATE VIEW other.follows AS SELECT geom FROM legacy.parcels;
CREATE VIEW other.follows_too AS SELECT geom FROM other.follows;
ALTER TABLE legacy.parcels
    ADD centre geometry(Point, 3912) GENERATED ALWAYS AS (ST_Centroid(geom)) STORED;

CREATE TABLE other.dem AS
    SELECT ST_AddBand(ST_MakeEmptyRaster(2, 2, 461000, 102000, 25, -25, 0, 0, 3912), '8BUI') rast;
CREATE TABLE other.bare_dem AS TABLE other.dem;
CREATE TABLE other.new_dem AS SELECT ST_SetSRID(rast, 3794) AS rast FROM other.dem;
SELECT AddRasterConstraints('other'::name, 'dem'::name, 'rast'::name, 'srid');
SELECT topology.CreateTopology('topo', 3912);
CREATE TABLE other.lots (id int);
SELECT topology.AddTopoGeometryColumn('topo', 'other', 'lots', 'shape', 'POLYGON');
INSERT INTO pointcloud_formats
SELECT 7, 3912, format(
    '<pc:PointCloudSchema xmlns:pc="http://pointcloud.org/schemas/PC/1.1">%s</pc:PointCloudSchema>',
    string_agg(format('<pc:dimension><pc:position>%s</pc:position><pc:size>4</pc:size>'
        '<pc:name>%s</pc:name><pc:interpretation>int32_t</pc:interpretation></pc:dimension>',
        n, axis), ''))
FROM unnest('{X,Y}'::text[]) WITH ORDINALITY axes (axis, n);
CREATE TABLE other.scans (patch pcpatch(7));
"""
STAYING = {
    "other.child.e": ("geometry", 2170),
    "other.dem.rast": ("raster", 3912),
    "other.lots.shape": ("TopoGeometry of topo", 3912),
    "other.parted.geom": ("geometry", 3912),
    "other.scans.patch": ("point cloud", 3912),
    "other.stored.a": ("geometry in a materialized view", 3912),
    "other.typed.a": ("geometry", 3912),
    "other.typed.b": ("geometry", 3787),
    "other.typed.d": ("geometry", 3912),
    "topo": ("topology", 3912),
}
TRIGGER = """CREATE FUNCTION legacy.{0}() RETURNS trigger LANGUAGE plpgsql AS
    $$BEGIN PERFORM {1}; RETURN NEW; END$$;
CREATE TRIGGER {0} BEFORE INSERT ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.{0}();"""
# What a trigger does, the level of its finding, and what the finding names.
MIXED = {
    "raster": ("ST_Value(rast, NEW.geom) FROM other.dem", "blocker", "other.dem.rast (raster)"),
    "bare": ("ST_Value(rast, NEW.geom) FROM other.bare_dem", "blocker", "other.bare_dem.rast"),
    "layer": ("1 FROM other.lots WHERE shape && NEW.geom", "blocker", "TopoGeometry of topo"),
    "by_name": ("topology.GetFaceByPoint('topo', NEW.geom, 0)", "blocker", "the topology topo"),
    "cloud": ("PC_Intersects(patch, NEW.geom) FROM other.scans", "blocker", "(point cloud)"),
    "stored": ("1 FROM other.stored WHERE a && NEW.geom", "blocker", "other.stored.a"),
    "unknown": ("1 FROM other.typed WHERE e && NEW.geom", "warning", "other.typed.e"),
}
HARMLESS = {
    "converted": "ST_Value(rast, NEW.geom) FROM other.new_dem",
    "no_position": "id FROM other.lots",
    "follower": "1 FROM other.follows_too WHERE geom && NEW.geom",
}


@pytest.fixture(scope="module")
def mixed(module_database):
    db = module_database()
    if not db.one("SELECT true FROM pg_available_extensions WHERE name = 'pointcloud'"):
        pytest.skip("this server lacks the extension pointcloud")
    return harness.set_up(db, harness.PARCELS, DATABASE)


def key(db, schema, table, column):
    return catalog.find_relation(db.conn, schema, table).oid, column


def declared(found):
    return {item.name: (item.kind, item.srid) for item in found.declared}


def test_all_that_stays_is_listed_but_not_what_follows_the_job(mixed):
    found = remaining(mixed.conn, D48_GK, {key(mixed, "legacy", "parcels", "geom")})
    assert declared(found) == STAYING
    unknown = ["other.bare_dem.rast", "other.new_dem.rast", "other.typed.e"]
    assert [item.name for item in found.undeclared] == unknown
    job = {"legacy.parcels.geom", "legacy.parcels.centre"}
    job |= {"other.follows.geom", "other.follows_too.geom"}
    assert declared(remaining_now(mixed.conn)).keys() == STAYING.keys() | job


def test_a_raster_or_a_topology_in_the_job_is_not_listed(mixed):
    job = {key(mixed, "other", "dem", "rast"), key(mixed, "topo", "edge_data", "geom")}
    left = declared(remaining(mixed.conn, D48_GK, job))
    assert STAYING.keys() - left.keys() == {"other.dem.rast", "other.lots.shape", "topo"}


def test_the_list_needs_no_privilege_and_waits_for_no_lock(mixed, new_role):
    with mixed.connect() as holder, holder.transaction(), mixed.connect(new_role()) as conn:
        holder.execute("LOCK TABLE other.dem")
        conn.execute("SET lock_timeout = '5s'")
        found = remaining_now(conn)
    unknown = {"other.dem.rast", "other.scans.patch"}  # it may not read pointcloud_formats
    assert STAYING.keys() - declared(found).keys() == unknown
    assert unknown < {item.name for item in found.undeclared}


def test_definitions_that_mix_the_systems_are_named(mixed):
    bodies = {name: body for name, (body, _, _) in MIXED.items()} | HARMLESS
    mixed.execute("".join(TRIGGER.format(name, body) for name, body in bodies.items()))
    mixed.execute(
        """CREATE VIEW legacy.heights AS
               SELECT ST_Value(rast, geom) FROM legacy.parcels, other.dem;
           CREATE VIEW legacy.lots AS
               SELECT shape::geometry && geom FROM legacy.parcels, other.lots"""
    )
    found = [f for f in harness.planned(mixed).findings if f.kind == KIND]
    expected = {name: each[1:] for name, each in MIXED.items()}
    expected |= {"heights": ("blocker", "other.dem.rast"), "lots": ("blocker", "other.lots.shape")}
    assert sorted(f.name for f in found) == sorted(f"legacy.{name}" for name in expected)
    for finding in found:
        level, named = expected[finding.name.removeprefix("legacy.")]
        assert (finding.level, named in finding.message) == (level, True), finding


def test_an_excluded_table_is_not_offered_as_a_remedy(legacy):
    legacy.execute(
        """CREATE TABLE legacy.zones (geom geometry(Polygon, 3912));
           CREATE VIEW legacy.v AS SELECT p.geom && z.geom FROM legacy.parcels p, legacy.zones z"""
    )
    (found,) = (
        f for f in harness.planned(legacy, exclude=("legacy.zones",)).findings if f.kind == KIND
    )
    assert (found.hint, found.remedy) == ("Do not exclude legacy.zones from the job.", None)


def test_the_ledger_tells_of_columns_without_an_srid(db, capsys):
    harness.set_up(db, "CREATE TABLE legacy.t AS SELECT sample.spot(1) AS geom")
    print_remaining(remaining_now(db.conn))
    assert "legacy.t.geom" in capsys.readouterr().out
    harness.migrate(db)
    print_remaining(remaining_now(db.conn))
    assert capsys.readouterr().out == "\nNo column in this database is declared to be in D48/GK.\n"
    harness.take_back(db)
    assert [item.name for item in remaining_now(db.conn).undeclared] == ["legacy.t.geom"]


def test_clients_are_known_by_their_tables(db, capsys):
    db.execute(
        """CREATE SCHEMA "Maps 100%"; CREATE SCHEMA unused;
           CREATE TABLE "Maps 100%".qgis_projects (name text PRIMARY KEY, content bytea);
           INSERT INTO "Maps 100%".qgis_projects VALUES ('water'), ('old (before migration 1)');
           CREATE TABLE unused.qgis_projects (name text);
           CREATE TABLE django_migrations (); CREATE TABLE alembic_version ()"""
    )
    found = clients(db.conn)
    assert [(each.client, each.table, each.projects) for each in found] == [
        ("QGIS", '"Maps 100%".qgis_projects', ["water"]),
        ("Django", "public.django_migrations", None),
        ("Alembic", "public.alembic_version", None),
    ]
    print_clients(found)
    assert """migrate qgis --schema '"Maps 100%"'""" in capsys.readouterr().out
