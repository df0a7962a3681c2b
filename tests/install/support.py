"""What the tests of installing share: earlier releases, and a description of an installation."""

import io
import os
import subprocess
import sys
import tarfile
import time

from si_transform.database.cluster import server_programs
from tests.support import COMMAND, ROOT, lacking, run

COMMITS = {"0.1.0": "35c5ce5", "0.2.0": "c7de7f1"}

_OBJECTS = r"""
WITH routine AS (
    SELECT * FROM pg_proc WHERE pronamespace = 'si_transform'::regnamespace
        OR pronamespace = 'public'::regnamespace AND proname LIKE 'si\_%'
), relation AS (
    SELECT * FROM pg_class WHERE relnamespace = 'si_transform'::regnamespace
)
SELECT 'function ' || oid::regprocedure,
    concat(pg_get_functiondef(oid), obj_description(oid, 'pg_proc'),
           coalesce(proacl, acldefault('f', proowner)))
FROM routine
UNION ALL
SELECT 'relation ' || relname,
    concat(relkind, relpersistence, relreplident, reloptions, relacl,
           obj_description(oid, 'pg_class'), pg_get_viewdef(oid), pg_get_indexdef(oid))
FROM relation
UNION ALL
SELECT format('column %s.%s', relname, attname),
    concat(attnum, format_type(atttypid, atttypmod), attnotnull, attacl,
           pg_get_expr(adbin, adrelid), col_description(attrelid, attnum))
FROM relation r JOIN pg_attribute ON attrelid = r.oid AND attnum > 0
LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
UNION ALL
SELECT format('constraint %s.%s', relname, conname), pg_get_constraintdef(c.oid)
FROM relation r JOIN pg_constraint c ON conrelid = r.oid
UNION ALL
SELECT format('trigger %s.%s', relname, tgname), concat(pg_get_triggerdef(t.oid), tgenabled)
FROM relation r JOIN pg_trigger t ON tgrelid = r.oid AND NOT tgisinternal
UNION ALL
SELECT 'schema', concat(nspacl, obj_description(oid, 'pg_namespace'))
FROM pg_namespace WHERE nspname = 'si_transform'
UNION ALL
SELECT 'event trigger ' || evtname, concat(evtevent, evtfoid::regproc, evtenabled, evttags)
FROM pg_event_trigger
"""


def catalog(db):
    """Every object of an installation, with its definition, privileges and comment."""
    return dict(db.all(_OBJECTS))


def differences(one, other):
    return sorted(name for name in one.keys() | other.keys() if one.get(name) != other.get(name))


def move_postgis(db, schema):
    """By the steps that PostGIS publishes for this."""
    version = db.one("SELECT extversion FROM pg_extension WHERE extname = 'postgis'")
    db.execute(
        f"""CREATE SCHEMA {schema}; GRANT USAGE ON SCHEMA {schema} TO PUBLIC;
            ALTER DATABASE {db.name} SET search_path = public, {schema};
            SET search_path = public, {schema};
            UPDATE pg_extension SET extrelocatable = true WHERE extname = 'postgis';
            ALTER EXTENSION postgis SET SCHEMA {schema};
            UPDATE pg_extension SET extversion = 'ANY' WHERE extname = 'postgis';
            ALTER EXTENSION postgis UPDATE TO '{version}'"""
    )


def restore(source, target, *options):
    dump = source.tool("pg_dump", *options).stdout
    target.tool("psql", "--no-psqlrc", "--set", "ON_ERROR_STOP=1", input=dump)
    target.conn.close()
    target.conn = target.connect()
    return target


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Release:
    """An earlier release, unpacked from this repository's history."""

    def __init__(self, version, folder):
        self.version, self.folder = version, folder
        git = ["git", "-C", ROOT, "archive", COMMITS[version]]
        archive = subprocess.run(git, capture_output=True)
        if archive.returncode:
            lacking(f"needs a git checkout that has commit {COMMITS[version]}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        self.environment = os.environ | {"PYTHONPATH": str(folder / "loader")}
        assert self.run("--version").stdout == f"si-transform {version}\n"

    def run(self, *arguments, **options):
        return run(*arguments, env=self.environment, **options)

    def write_extension(self, folder):
        """The control file and the scripts, which releases have from 0.2.0 on."""
        command = [sys.executable, "-m", "si_transform.install.extension", folder]
        subprocess.run(command, env=self.environment, check=True)

    def build_library(self):
        programs = [f"PG_CONFIG={server_programs() / 'pg_config'}", f"PYTHON={sys.executable}"]
        command = ["make", "--silent", "-C", self.folder / "native", *programs]
        subprocess.run(command, env=os.environ | {"MAKEFLAGS": ""}, check=True)
        return self.folder / "native" / "si_transform.so"


def stop_halfway(db, *arguments, environment=None):
    """Start a migration, and kill it after its first batch."""
    command = [*COMMAND, "migrate", "run", *arguments, "--pause", "1h", "--dsn", db.dsn]
    last = db.one("SELECT coalesce(max(id), 0) FROM si_transform.migration")

    def kept_rows():
        assert process.poll() is None, process.stderr.read()
        kept = "SELECT kept::text FROM si_transform.migration_column WHERE migration > %s"
        table = db.one(kept, [last])
        # Releases up to 0.2.0 fill that table, and later ones a copy beside it.
        copies = """SELECT oid::regclass::text FROM pg_class WHERE relname ~ '_copy$'
                    AND relnamespace = (
                        SELECT relnamespace FROM pg_class WHERE oid = %s::regclass)"""
        filled = [table, *(name for (name,) in db.all(copies, [table]))] if table else []
        return any(db.one(f"SELECT count(*) FROM {name}") for name in filled)

    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE) as process:
        try:
            wait_until(kept_rows)
        finally:
            process.kill()
    others = """SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                AND backend_type = 'client backend' AND pid <> pg_backend_pid()"""
    wait_until(lambda: not db.one(others))
