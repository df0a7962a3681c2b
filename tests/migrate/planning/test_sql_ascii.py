"""A SQL_ASCII database, which holds whatever bytes its clients sent."""

from datetime import date

import psycopg
import pytest

from si_transform.database import model_store
from si_transform.database.connection import connect
from si_transform.errors import Error
from si_transform.install.installer import install
from si_transform.migrate import plan
from si_transform.models import standin
from tests.migrate import harness
from tests.support import Database

SCHEMA = """
DROP SCHEMA IF EXISTS legacy CASCADE; CREATE SCHEMA legacy;
CREATE TABLE legacy.marks (id int PRIMARY KEY, "Točka" geometry(Point, 3912), opis text);
INSERT INTO legacy.marks VALUES (1, 'POINT(462000 101000)');
CREATE FUNCTION legacy.label() RETURNS trigger LANGUAGE plpgsql AS
    $$BEGIN NEW."Točka" := ST_SetSRID(NEW."Točka", 3912); RETURN NEW; END -- Šiška$$;
CREATE TRIGGER label BEFORE INSERT ON legacy.marks FOR EACH ROW EXECUTE FUNCTION legacy.label();
"""
ROWS = """UPDATE legacy.marks SET opis = 'križišče 462000 101000';
CREATE TABLE legacy.options AS SELECT 'srid' AS name, '3912' AS value, 'državni' AS note;"""
BODY = "SELECT convert_to(prosrc, 'SQL_ASCII') FROM pg_proc WHERE oid = 'legacy.label'::regproc"


@pytest.fixture(scope="module")
def old(cluster, demo_model):
    with connect(cluster.dsn()) as admin:
        admin.execute("CREATE DATABASE plan_ascii TEMPLATE template0 ENCODING SQL_ASCII LOCALE 'C'")
        db = Database(cluster, "plan_ascii")
        db.execute("CREATE EXTENSION postgis")
        install(db.conn, engine="sql")
        model_store.load(db.conn, demo_model, standin.SOURCE, standin.VERSION, date(2000, 1, 1))
        yield db
        db.conn.close()
        admin.execute("DROP DATABASE plan_ascii WITH (FORCE)")


def fill(db, script, encoding):
    with psycopg.connect(db.dsn, client_encoding=encoding) as conn:
        conn.execute(script)


@pytest.mark.parametrize(("encoding", "codec"), [("UTF8", "utf-8"), ("WIN1250", "cp1250")])
def test_a_job_is_planned_run_and_undone_with_every_byte_kept(old, encoding, codec, tmp_path):
    fill(old, SCHEMA, encoding)
    fill(old, ROWS, "WIN1250")
    body = old.one(BODY)
    found = plan.plan(old.dsn, harness.options(), write_config=tmp_path)
    assert [column.column for column in found.columns] == ['legacy.marks."Točka"']
    assert {f.name for f in found.findings if f.kind in ("definitions", "settings")} == {
        "legacy.label",
        "legacy.options('srid')",
    }
    harness.migrate(old, switch_sql=tmp_path / "switch.sql", accept=("legacy.marks.opis",))
    assert old.one(BODY) == body.replace(b"3912", b"3794")
    assert "Šiška".encode(codec) in body
    harness.take_back(old, switch_sql=tmp_path / "undo.sql")
    assert old.one(BODY) == body


def test_an_encoding_that_the_catalogs_do_not_show_can_be_named(old, monkeypatch):
    view = "CREATE VIEW legacy.v AS SELECT 'čas' AS name, geom FROM legacy.marks"
    fill(old, SCHEMA.replace('"Točka"', "geom").replace("Šiška", "") + view, "WIN1250")
    with pytest.raises(Error) as caught:
        harness.planned(old)
    assert "PGCLIENTENCODING" in caught.value.hint
    monkeypatch.setenv("PGCLIENTENCODING", "WIN1250")
    assert "legacy.v" in [dependent.name for dependent in harness.planned(old).dependents]
