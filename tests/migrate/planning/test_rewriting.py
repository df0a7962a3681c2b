"""A table that cannot be copied is rewritten in the switch, and the plan says why."""

import pytest

from tests.migrate import harness
from tests.migrate.harness import blockers, migrate, planned, take_back
from tests.support import lacking

ROW_FUNCTION = """CREATE FUNCTION legacy.f(legacy.parcels) RETURNS int
    IMMUTABLE LANGUAGE sql AS 'SELECT $1.id';"""
OBSTACLES = {
    "holds its OID": "CREATE TABLE sample.layers AS SELECT 'legacy.parcels'::regclass AS layer",
    "cannot be made again": ROW_FUNCTION
    + "CREATE OPERATOR legacy.@ (FUNCTION = legacy.f, RIGHTARG = legacy.parcels)",
    "belongs to the extension": "ALTER EXTENSION postgis ADD TABLE legacy.parcels",
    "no longer agree with its constraint": """
        CREATE FUNCTION sample.ok(int) RETURNS bool LANGUAGE sql AS 'SELECT true';
        ALTER TABLE legacy.parcels ADD CHECK (sample.ok(id));
        CREATE OR REPLACE FUNCTION sample.ok(int) RETURNS bool LANGUAGE sql AS 'SELECT $1 > 1'""",
    "no longer agree with its generated column": """
        CREATE FUNCTION sample.tax(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 20';
        ALTER TABLE legacy.parcels ADD tax int GENERATED ALWAYS AS (sample.tax(id)) STORED;
        CREATE OR REPLACE FUNCTION sample.tax(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 22'
        """,
    "refers to the table itself": """
        ALTER TABLE legacy.parcels ADD CHECK (tableoid = 'legacy.parcels'::regclass)""",
    "are disabled": """CREATE TABLE sample.deeds (parcel int REFERENCES legacy.parcels);
        ALTER TABLE sample.deeds DISABLE TRIGGER ALL""",
}
OID = "SELECT 'legacy.parcels'::regclass::oid"


@pytest.mark.parametrize("reason", OBSTACLES)
def test_what_cannot_follow_a_copy_keeps_its_table(legacy, reason):
    legacy.execute(OBSTACLES[reason])
    plan = planned(legacy)
    (finding,) = (f for f in plan.findings if f.kind == "long locks")
    assert (plan.columns[0].method, finding.level) == ("rewrite", "warning")
    assert reason in finding.message
    assert "for under a second" in finding.message
    oid, converted = legacy.one(OID), harness.contents(legacy, harness.in_d96)
    migrate(legacy)
    assert (legacy.one(OID), harness.contents(legacy)) == (oid, converted)


def test_another_roles_view_without_geometry_does_not_block_the_owner(legacy, new_role):
    owner = new_role()
    legacy.execute(
        f"""ALTER SCHEMA legacy OWNER TO {owner}; ALTER TABLE legacy.parcels OWNER TO {owner};
            CREATE VIEW sample.names AS SELECT name FROM legacy.parcels"""
    )
    assert any("sample.names" in f.message for f in planned(legacy, owner).findings)
    before = harness.fingerprint(legacy)
    migrate(legacy, owner)
    take_back(legacy, owner)
    assert harness.fingerprint(legacy) == before


def test_stored_oids_are_named_and_can_be_accepted(legacy):
    legacy.execute(
        OBSTACLES["holds its OID"]
        + "; CREATE TABLE sample.audit AS SELECT 'legacy.parcels'::regclass::oid AS relid"
    )
    plan = planned(legacy, accept=("sample.layers.layer",))
    assert plan.columns[0].method == "online"
    named = {f.name for f in plan.findings if f.kind == "stored OIDs"}
    assert named == {"sample.layers.layer", "sample.audit.relid"}


def test_a_job_that_began_on_a_copy_takes_no_long_lock_by_itself(legacy, monkeypatch):
    monkeypatch.setattr("si_transform.migrate.planning.checks.long_locks.SMALL_BYTES", 0)
    harness.half_way(legacy)
    legacy.execute(OBSTACLES["holds its OID"])
    assert "began on a copy" in blockers(legacy)["legacy.parcels"]
    want = harness.expected(legacy)
    migrate(legacy, accept=("legacy.parcels",))
    harness.finish(legacy)
    assert (harness.fingerprint(legacy), harness.leftovers(legacy)) == (want, [])


def test_a_generated_column_that_cannot_keep_its_place_is_named(legacy):
    legacy.execute(
        OBSTACLES["holds its OID"]
        + """; ALTER TABLE legacy.parcels
                   ADD area float8 GENERATED ALWAYS AS (ST_Area(geom)) STORED, ADD number int"""
    )
    assert any("moves to the end" in f.message for f in planned(legacy).findings)
    migrate(legacy)
    assert legacy.one("SELECT bool_and(area = ST_Area(geom)) FROM legacy.parcels")


def test_system_versioning_blocks_with_a_remedy_that_works(legacy):
    if not legacy.all("SELECT name FROM pg_available_extensions WHERE name = 'periods'"):
        lacking("needs the extension periods")
    versioning = "SELECT periods.{}_system_versioning('legacy.parcels')"
    legacy.execute(
        f"""CREATE EXTENSION periods CASCADE;
            SELECT periods.add_system_time_period('legacy.parcels'); {versioning.format("add")}"""
    )
    update = "UPDATE legacy.parcels SET name = name || '+' WHERE id = 1"
    legacy.execute(update)
    assert "drop_system_versioning" in str(blockers(legacy))
    legacy.execute(versioning.format("drop"))
    migrate(legacy, progress=harness.At("switching", lambda: legacy.execute(update)))
    legacy.execute(versioning.format("add"))
    legacy.execute(update)
    assert legacy.all("SELECT ST_SRID(geom) FROM legacy.parcels_history") == [(3794,)] * 2
