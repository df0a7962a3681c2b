"""The ledger: what it accepts, and that nothing is converted twice after a dump or damage."""

import json

import psycopg
import pytest

from si_transform.errors import Error
from tests.migrate import harness
from tests.migrate.harness import blockers, migrate

TABLES = """
CREATE TABLE legacy.wells (id int PRIMARY KEY, y float8, x float8);
INSERT INTO legacy.wells VALUES (1, 462000, 101000);
CREATE SCHEMA scratch;
CREATE TABLE scratch.marks AS SELECT sample.spot(1)::geometry(Point, 3912) AS geom;
"""
WELLS = {"tables": ("legacy.wells",), "xy": ("y,x",)}
CONVERSION = json.dumps({"source": "D48/GK", "target": "D96/TM", "model": "demo"})
JOB = """INSERT INTO si_transform.own_migration (id, state, method, conversion)
         VALUES (nextval('si_transform.migration_id'), 'converting', 'online', '{}');"""
COLUMN = """INSERT INTO si_transform.own_migration_column VALUES (
                nextval('si_transform.migration_column_id'), {}, '{}', '{{}}', 0, '', '', '{{{}}}',
                '{{1}}', 0, 0, NULL, '{{}}');"""
LAST = "currval('si_transform.migration_id')"


@pytest.fixture
def converted(db):
    harness.set_up(db, TABLES)
    migrate(db, schemas=("scratch",))
    migrate(db, **WELLS)
    return db


@pytest.fixture
def restore(new_database, tmp_path):
    def restored(db, *arguments):
        copy = new_database("empty")
        db.tool("pg_dump", "--format=custom", "--file", tmp_path / "dump", *arguments)
        copy.tool("pg_restore", "--exit-on-error", tmp_path / "dump")
        return copy

    return restored


@pytest.mark.parametrize(
    "left_out", ["-Tscratch.marks", "-Nscratch", "-Nsi_transform_job_*"], ids=str
)
def test_the_ledger_restores_whatever_the_dump_leaves_out(converted, restore, left_out):
    copy = restore(converted, left_out)
    assert migrate(copy, **WELLS).job is None
    assert copy.all("TABLE legacy.wells") == converted.all("TABLE legacy.wells")
    assert [job["state"] for job in copy.json("migrate", "status")] == ["converted"] * 2


def test_renames_are_followed_before_and_after_a_restore(converted, restore):
    converted.execute(
        """ALTER TABLE legacy.wells RENAME y TO e;
           ALTER TABLE legacy.wells RENAME TO "Vrtine 1." """
    )
    assert migrate(converted, xy=("e,x",)).job is None
    copy = restore(converted)
    assert migrate(copy, xy=("e,x",)).job is None
    copy.execute('ALTER TABLE legacy."Vrtine 1." RENAME TO wells')
    harness.take_back(copy)
    assert copy.all("TABLE legacy.wells") == [(1, 462000, 101000)]


def test_a_rename_that_the_ledger_never_saw_blocks_after_a_restore(converted, restore):
    converted.execute("ALTER TABLE legacy.wells RENAME TO bores")
    copy = restore(converted)
    assert "may be that table" in blockers(copy, xy=("y,x",))["legacy.bores.y,x"]
    assert "missing since" in copy.run("migrate", "undo", "--job=2", status=1).stderr


def test_a_new_table_of_a_dropped_ones_name_is_not_taken_for_it(converted, restore):
    converted.execute(f"DROP TABLE legacy.wells; {TABLES.partition('CREATE SCHEMA')[0]}")
    with pytest.raises(Error, match="dropped and made again"):
        migrate(converted, **WELLS)
    assert "dropped and made again" in blockers(restore(converted), **WELLS)["legacy.wells.y,x"]


def test_a_job_without_its_column_records_blocks(converted):
    before = converted.all("TABLE legacy.wells")
    converted.execute("DELETE FROM si_transform.migration_column")
    with pytest.raises(Error, match="job 2 is converted, but the ledger has no record"):
        migrate(converted, **WELLS)
    assert converted.all("TABLE legacy.wells") == before
    assert "job 2 is converted, but" in converted.run("migrate", "status").stderr
    assert "no record" in converted.run("migrate", "undo", "--job=2", status=1).stderr


@pytest.mark.parametrize("conversion", ["{}", "[]", CONVERSION.replace('"demo"', "[4]")])
def test_an_unreadable_record_is_reported_and_blocks_only_its_own_table(converted, conversion):
    converted.execute(harness.PARCELS + JOB.format(conversion))
    converted.execute(f"UPDATE si_transform.migration SET conversion = '{conversion}' WHERE id = 2")
    assert "cannot be read" in blockers(converted, **WELLS)["job 2"]
    assert migrate(converted, tables=("legacy.parcels",)).job == 4
    assert "job 3 cannot be read" in converted.run("migrate", "status").stderr


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        (JOB.format("{}") + COLUMN.format(LAST, "mine.t", "geom"), "two coordinate systems"),
        (JOB.format(CONVERSION), "no record of a column"),
        (JOB.format(CONVERSION) + COLUMN.format(LAST, "legacy.wells", "y,x"), "does not own"),
        (JOB.format(CONVERSION) + COLUMN.format(LAST, "mine.absent", "geom"), "does not own"),
        (JOB.format(CONVERSION) + COLUMN.format(LAST, "mine.t", "absent"), "has no columns"),
        (COLUMN.format(2, "mine.t", "geom"), "does not own the tables of job 2"),
        (
            JOB.format(CONVERSION)
            + COLUMN.format(LAST, "mine.t", "geom")
            + "UPDATE si_transform.own_migration_column SET relation = 'legacy.wells'",
            "does not own",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_role_records_only_valid_jobs_on_its_own_tables(converted, new_role, statements, words):
    role = new_role()
    converted.execute(f"CREATE SCHEMA mine AUTHORIZATION {role} CREATE TABLE t (geom geometry)")
    with converted.connect(role) as conn, pytest.raises(psycopg.Error, match=words):
        conn.execute(statements)
    assert converted.one("SELECT count(*) FROM si_transform.migration") == 2


def test_a_table_that_the_switch_file_renames_is_followed(db, tmp_path):
    harness.set_up(db, TABLES)
    (tmp_path / "switch.sql").write_text("ALTER TABLE legacy.wells RENAME TO bores")
    migrate(db, switch_sql=tmp_path / "switch.sql", **WELLS)
    assert migrate(db, xy=("y,x",)).job is None
