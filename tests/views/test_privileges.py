"""A view gives no one more than its table does."""

import pytest
from psycopg.errors import InsufficientPrivilege

from si_transform.errors import Error
from tests.views.support import create, drop, parcels, scans

SHAPE = "ST_MakeEnvelope(500000, 100000, 500010, 100010, 3794)"


@pytest.fixture
def clerk(db, new_role):
    """A connection of a role that may enter the legacy schema, and nothing else yet."""
    parcels(db)
    name = new_role("clerk")
    db.execute(f"GRANT USAGE ON SCHEMA legacy TO {name}")
    with db.connect(name) as conn:
        yield conn


def denied(conn, statement):
    with pytest.raises(InsufficientPrivilege):
        conn.execute(statement)


def grant(db, conn, privileges):
    db.execute(f"GRANT {privileges} ON legacy.parcels TO {conn.info.user}")


def test_grants_are_mirrored_and_no_others_stay(db, clerk, new_role):
    editor, stranger = new_role(), new_role()
    db.execute(
        f"""GRANT SELECT, TRUNCATE, TRIGGER ON legacy.parcels TO {clerk.info.user};
            GRANT SELECT, DELETE, UPDATE (name) ON legacy.parcels TO {editor} WITH GRANT OPTION;
            ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO {stranger}"""
    )
    acl = """SELECT relacl::text, (SELECT attacl::text FROM pg_attribute
                                   WHERE attrelid = oid AND attname = 'name')
             FROM pg_class WHERE oid = 'd96.parcels'::regclass"""

    def privileges():
        return [
            {
                item.split("/")[0]
                for item in (text or "{}")[1:-1].split(",")
                if "postgres=" not in item
            }
            for text in db.all(acl)[0]
        ]

    create(db, editable=True)
    assert privileges() == [{f"{clerk.info.user}=r", f"{editor}=r*d*"}, {f"{editor}=w*"}]
    assert clerk.execute("SELECT count(geom) FROM d96.parcels").fetchone() == (20,)
    db.execute(f"GRANT SELECT (name) ON d96.parcels TO {stranger}")
    create(db)
    assert privileges() == [{f"{clerk.info.user}=r", f"{editor}=r*"}, {""}]


def test_a_revocation_holds_at_once(db, clerk):
    grant(db, clerk, "ALL")
    create(db, editable=True)
    db.execute(f"REVOKE DELETE ON legacy.parcels FROM {clerk.info.user}")
    denied(clerk, "DELETE FROM d96.parcels")
    db.execute(f"REVOKE USAGE ON SCHEMA legacy FROM {clerk.info.user}")
    denied(clerk, "TABLE d96.parcels")
    denied(clerk, "INSERT INTO d96.parcels (id) VALUES (99)")
    db.execute(f"GRANT USAGE ON SCHEMA legacy TO {clerk.info.user}")
    clerk.execute("TABLE d96.parcels")
    db.execute(f"REVOKE SELECT ON legacy.parcels FROM {clerk.info.user}")
    denied(clerk, "TABLE d96.parcels")


def test_a_view_is_read_only_unless_asked_for(db, clerk):
    grant(db, clerk, "ALL")
    create(db)
    for statement in (
        "DELETE FROM d96.parcels",
        "UPDATE d96.parcels SET name = 'x'",
        "INSERT INTO d96.parcels (id) VALUES (99)",
    ):
        denied(clerk, statement)
        assert "--editable" in db.fails(statement).message_hint


def test_row_level_security_holds_for_reading_and_writing(db, clerk):
    grant(db, clerk, "ALL")
    create(db, editable=True)
    db.execute(
        """ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY;
           CREATE POLICY seeing ON legacy.parcels FOR SELECT USING (id <= 10);
           CREATE POLICY editing ON legacy.parcels FOR UPDATE USING (id <= 5)
               WITH CHECK (name <> 'no');
           CREATE POLICY removing ON legacy.parcels FOR DELETE USING (id IN (1, 15));
           CREATE POLICY adding ON legacy.parcels FOR INSERT WITH CHECK (id < 100)"""
    )
    window = f"SELECT count(*) FROM d96.parcels WHERE geom && ST_Expand({SHAPE}, 5000)"
    assert clerk.execute(window).fetchone() == (10,)
    assert clerk.execute("UPDATE d96.parcels SET geom = ST_Translate(geom, 1, 0)").rowcount == 5
    denied(clerk, "UPDATE d96.parcels SET name = 'no'")
    assert clerk.execute("DELETE FROM d96.parcels").rowcount == 1
    assert clerk.execute(f"INSERT INTO d96.parcels VALUES (0, 'seen', {SHAPE})").rowcount == 1
    assert clerk.execute(f"INSERT INTO d96.parcels VALUES (50, 'unseen', {SHAPE})").rowcount == 1
    denied(clerk, f"INSERT INTO d96.parcels VALUES (100, 'refused', {SHAPE})")
    assert db.one("SELECT count(*) FROM legacy.parcels") == 21


def test_under_a_policy_the_view_is_planned_like_the_table(db, new_role):
    parcels(db, 2000)
    name = new_role()
    db.execute(
        f"""GRANT USAGE ON SCHEMA legacy TO {name}; GRANT SELECT ON legacy.parcels TO {name};
            CREATE INDEX ON legacy.parcels USING gist (geom);
            ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY;
            CREATE POLICY named ON legacy.parcels USING (name <> 'p7')"""
    )
    warnings = []
    create(db, warnings=warnings)
    assert "no spatial index" in warnings[0]
    with db.connect(name) as conn:
        assert scans(conn, "d96.parcels") == scans(conn, "legacy.parcels")
        db.execute("ALTER POLICY named ON legacy.parcels USING (true)")
        assert scans(conn, "d96.parcels") == {"index"}


def test_a_reader_of_some_columns_gets_those(db, clerk):
    grant(db, clerk, "SELECT (id, geom), UPDATE (geom)")
    create(db, editable=True)
    read = "SELECT id, geom FROM d96.parcels"
    assert len(clerk.execute(read).fetchall()) == 20
    assert clerk.execute(f"UPDATE d96.parcels SET geom = {SHAPE} WHERE id = 1").rowcount == 1
    denied(clerk, "SELECT name FROM d96.parcels")
    denied(clerk, f"UPDATE d96.parcels SET geom = {SHAPE} RETURNING name")

    db.execute("ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY")
    denied(clerk, read)
    db.execute("ALTER TABLE legacy.parcels DISABLE ROW LEVEL SECURITY")
    db.execute(f"REVOKE SELECT (geom) ON legacy.parcels FROM {clerk.info.user}")
    denied(clerk, read)
    create(db)
    assert len(clerk.execute("SELECT id FROM d96.parcels").fetchall()) == 20


def test_narrow_write_privileges_are_enough(db, clerk):
    db.execute(
        """ALTER TABLE legacy.parcels ALTER id DROP DEFAULT,
               ADD secret text DEFAULT 'set by the office';
           DROP SEQUENCE legacy.parcels_id_seq;
           ALTER TABLE legacy.parcels ALTER id ADD GENERATED ALWAYS AS IDENTITY (START 21)"""
    )
    grant(db, clerk, "INSERT (name, geom)")
    create(db, editable=True)
    assert clerk.execute(f"INSERT INTO d96.parcels (geom) VALUES ({SHAPE})").rowcount == 1
    denied(clerk, "INSERT INTO d96.parcels (secret) VALUES ('mine')")
    grant(db, clerk, "SELECT, UPDATE (name)")
    create(db, editable=True)
    for _ in range(2):
        assert clerk.execute("UPDATE d96.parcels SET name = 'x' WHERE id = 21").rowcount == 1
    assert db.all("SELECT name, secret FROM legacy.parcels WHERE id = 21") == [
        ("x", "set by the office")
    ]


def test_a_shared_schema_is_not_opened(db, clerk):
    grant(db, clerk, "SELECT")
    db.execute("CREATE SCHEMA d96; CREATE TABLE d96.other (); GRANT SELECT ON d96.other TO PUBLIC")
    warnings = []
    create(db, warnings=warnings)
    assert clerk.info.user in warnings[0]
    denied(clerk, "TABLE d96.other")


def test_the_tables_owner_needs_no_other_privilege(db, clerk):
    name = clerk.info.user
    with pytest.raises(Error, match='belongs to role "postgres"'):
        create(db, conn=clerk)
    db.execute(f"ALTER TABLE legacy.parcels OWNER TO {name}")
    with pytest.raises(Error, match='CREATE on schema "legacy"'):
        create(db, conn=clerk)
    db.execute(f"GRANT CREATE ON SCHEMA legacy TO {name}")
    with pytest.raises(Error, match="may not create the schema"):
        create(db, conn=clerk)
    db.execute(f"CREATE SCHEMA d96 AUTHORIZATION {name}")
    arguments = ("--schema", "legacy", "--into", "d96")
    db.run("view", "create", *arguments, user=name)
    db.run("view", "create", *arguments, "--editable", "--geoserver", user=name)
    assert clerk.execute(f"UPDATE d96.parcels SET geom = {SHAPE} WHERE id = 1").rowcount == 1
    assert "Dropped index" in db.run("view", "drop", *arguments, user=name).stdout


def test_views_made_by_a_superuser_belong_to_the_tables_owner(db, clerk):
    db.execute(f"ALTER TABLE legacy.parcels OWNER TO {clerk.info.user}")
    db.execute(f"ALTER SCHEMA legacy OWNER TO {clerk.info.user}")
    create(db, geoserver=True)
    assert db.one("SELECT viewowner FROM pg_views WHERE schemaname = 'd96'") == clerk.info.user
    assert not create(db, conn=clerk, editable=True).views[0].created
    assert drop(db).views == ["d96.parcels"]
