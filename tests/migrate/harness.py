"""What the migration tests share: sample geometry, and a picture of a database to compare."""

import re
import subprocess
import time

import pytest
from psycopg import sql

from si_transform.migrate import plan, run, undo
from si_transform.migrate.job.options import Options
from si_transform.migrate.job.progress import Progress, Stopped
from tests.support import COMMAND

# Their bodies hold no SRID and no coordinate that `plan` would find, since no table uses them.
SAMPLES = """
CREATE SCHEMA legacy;
CREATE SCHEMA sample;
CREATE FUNCTION sample.spot(n int, srid int DEFAULT 3912) RETURNS geometry IMMUTABLE
    RETURN ST_Point(400000.01 + n * 7919 % 200000, 40000.02 + n * 104729::bigint % 140000, srid);
CREATE FUNCTION sample.plot(n int, srid int DEFAULT 3912) RETURNS geometry IMMUTABLE
    RETURN ST_Buffer(sample.spot(n, srid), 20 + n % 50, 2);
"""
PARCELS = """
CREATE TABLE legacy.parcels (id int PRIMARY KEY, geom geometry(Polygon, 3912) NOT NULL, name text);
INSERT INTO legacy.parcels SELECT n, sample.plot(n), 'p' || n FROM generate_series(1, 200) n;
CREATE INDEX ON legacy.parcels USING gist (geom);
"""
HAS_COPIED_ROWS = """SELECT true FROM pg_class
    WHERE relname ~ '^si_transform_[0-9_]+_copy$' AND pg_relation_size(oid) > 0"""
LEGACY = ("--schema", "legacy")


def set_up(db, *scripts):
    db.execute("\n".join([SAMPLES, *scripts]))
    return db


def options(**given):
    return Options(**{"schemas": () if "tables" in given else ("legacy",)} | given)


def dsn(db, user):
    return db.cluster.dsn(db.name, user) if user else db.dsn


def planned(db, user=None, **given):
    return plan.plan(dsn(db, user), options(**given), sql=True)


def blockers(db, user=None, **given):
    findings = planned(db, user, **given).findings
    return {f.name: str(f) for f in findings if f.level == "blocker"}


def migrate(db, user=None, progress=None, **given):
    return run.run(dsn(db, user), options(**given), progress)


def take_back(db, user=None, progress=None, **given):
    return undo.undo(dsn(db, user), options(**given), progress=progress)


def finish(db, user=None, **given):
    return undo.finish(dsn(db, user), options(**given))


class At(Progress):
    """Calls `action` once, when the run announces a step that begins with `step`."""

    def __init__(self, step, action, then=None):
        self.wanted, self.action, self.then, self.reached = step, action, then, False

    def step(self, text):
        if text.startswith(self.wanted) and not self.reached:
            self.reached = True
            self.action()
        elif self.reached and self.then:
            self.then.step(text)


def start(db, *arguments):
    command = [*COMMAND, "migrate", *map(str, arguments), "--dsn", db.dsn]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(command, text=True, **pipes)


def wait_for(db, condition):
    end = time.monotonic() + 120
    while not db.one(condition):
        assert time.monotonic() < end, condition
        time.sleep(0.02)


def definitions(db):
    """What pg_dump says of the users' objects, as a sorted list of statements."""
    dump = db.tool("pg_dump", "--schema-only", "--exclude-schema=si_transform*").stdout
    dump = re.sub(r"(?m)^(--|\\).*\n", "", dump)
    found = []
    for statement in (s.strip() for s in re.split(r";\n\n", dump)):
        if "si_transform." in statement or re.search(r" FUNCTION public\.si_", statement):
            continue
        found.append(statement)
    return sorted(found)


def contents(db, convert=None):
    """The rows of every table and view, with geometry as bytes. `convert(schema, column)` may
    give SQL in which {} stands for the column. Columns named derived* are left out."""
    found = {}
    for schema, table, columns in db.all(
        """SELECT nspname, relname,
               array_agg(ARRAY[attname, atttypid::regtype::name] ORDER BY attname)
           FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
               JOIN pg_attribute ON attrelid = c.oid
           WHERE relkind IN ('r', 'v', 'm') AND relispopulated AND attnum > 0 AND NOT attisdropped
               AND nspname !~ '^(pg_|information_schema|public|si_transform)'
               AND relname !~ '^si_transform_' AND attname !~ '^(derived|si_transform_)'
           GROUP BY 1, 2"""
    ):
        fields = []
        for name, type in columns:
            template = (convert and convert(name, type)) or "{0}"
            if type == "geometry":
                template = f"ST_AsHEXEWKB({template})"
            fields.append(sql.SQL(f"({template})::text").format(sql.Identifier(name)))
        query = sql.SQL("SELECT {} FROM ONLY {}")
        rows = db.all(query.format(sql.SQL(", ").join(fields), sql.Identifier(schema, table)))
        found[f"{schema}.{table}"] = sorted(rows, key=repr)
    return found


def in_d96(name, type):
    if type == "geometry":
        return "CASE ST_SRID({0}) WHEN 3794 THEN {0} ELSE si_gk2tm({0}, 'demo') END"
    pair = "si_gk2tm(ST_Point(y, x), 'demo')"
    return {"y": f"ST_X({pair})::numeric(12, 3)", "x": f"ST_Y({pair})"}.get(name)


def leftovers(db):
    """All that jobs have made outside the schema si_transform."""
    return db.all(
        """SELECT name FROM (
               SELECT relname FROM pg_class UNION SELECT attname FROM pg_attribute
               UNION SELECT proname FROM pg_proc UNION SELECT conname FROM pg_constraint
               UNION SELECT tgname FROM pg_trigger UNION SELECT nspname FROM pg_namespace
           ) everything (name)
           WHERE name ~ 'si_transform_(job_)?[0-9]'"""
    )


def fingerprint(db, table="legacy.parcels", geom="geom"):
    """Of the geometry's bytes, in the order of the key."""
    return db.one(f"SELECT md5(string_agg(ST_AsHEXEWKB({geom}), '' ORDER BY id)) FROM {table}")


def expected(db, table="legacy.parcels"):
    return fingerprint(db, table, "si_gk2tm(geom, 'demo')")


def half_way(db, user=None, **given):
    """Leave a job in progress, with one batch converted."""
    with pytest.raises(Stopped):
        migrate(db, user, **{"max_duration": 0, "batch_size": 50} | given)
