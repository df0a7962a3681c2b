"""Roles that are no superusers: what they can migrate, and what they can see."""

import psycopg
import pytest

from si_transform.errors import Error
from tests.migrate import harness
from tests.migrate.harness import blockers, expected, fingerprint, half_way, migrate, take_back


@pytest.fixture
def owner(legacy, new_role):
    role = new_role("owner")
    legacy.execute(
        f"""ALTER SCHEMA legacy OWNER TO {role}; ALTER TABLE legacy.parcels OWNER TO {role};
            GRANT USAGE ON SCHEMA legacy, sample TO PUBLIC;
            CREATE VIEW legacy.v AS SELECT id, geom FROM legacy.parcels;
            ALTER VIEW legacy.v OWNER TO {role}"""
    )
    return role


@pytest.mark.parametrize("own_schema", [False, True])
def test_an_owner_migrates_and_no_one_else_sees_what_is_kept(
    legacy, owner, new_role, rewrite, own_schema
):
    other = new_role("other")
    legacy.execute(
        f"""ALTER DEFAULT PRIVILEGES FOR ROLE {owner} GRANT ALL ON TABLES TO {other};
            ALTER DEFAULT PRIVILEGES FOR ROLE {owner} GRANT ALL ON SCHEMAS TO {other}"""
    )
    if own_schema:
        legacy.execute(f"GRANT CREATE ON DATABASE {legacy.name} TO {owner}")
    before, want = fingerprint(legacy), expected(legacy)
    layers = "SELECT f_table_name FROM geometry_columns ORDER BY 1"
    listed = legacy.all(layers)
    migrate(legacy, owner, rewrite=rewrite)
    assert (fingerprint(legacy), legacy.all(layers)) == (want, listed)
    kept = legacy.one("SELECT kept::text FROM si_transform.migration_column")
    assert kept.startswith("si_transform_job_1." if own_schema else "legacy.")
    with legacy.connect(other) as conn:
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            conn.execute(f"TABLE {kept}")
        if not own_schema:
            legacy.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA legacy TO {other}")
            assert conn.execute(f"TABLE {kept}").fetchall() == []
    take_back(legacy, owner, rewrite=rewrite)
    assert (fingerprint(legacy), harness.leftovers(legacy)) == (before, [])


def test_an_owner_closes_what_a_superuser_began_and_a_clerk_writes_meanwhile(
    legacy, owner, new_role
):
    clerk = new_role("clerk")
    legacy.execute(f"GRANT INSERT (id, geom) ON legacy.parcels TO {clerk}")
    half_way(legacy)
    with legacy.connect(clerk) as conn:
        conn.execute("SET search_path = ''")
        conn.execute("INSERT INTO legacy.parcels (id, geom) VALUES (0, sample.plot(0))")
    want = expected(legacy)
    migrate(legacy, owner)
    harness.finish(legacy, owner)
    assert (fingerprint(legacy), harness.leftovers(legacy)) == (want, [])


def test_missing_privileges_are_named(legacy, owner, new_role):
    other = new_role("other")
    assert f'GRANT "{owner}" TO "{other}"' in blockers(legacy, other)["legacy.parcels"]
    legacy.execute(f"ALTER VIEW legacy.v OWNER TO {other}")
    assert f'belongs to role "{other}"' in blockers(legacy, owner)["legacy.v"]
    legacy.execute(f"GRANT {other} TO {owner}")
    assert f'"{other}" lacks CREATE on schema legacy' in blockers(legacy, owner)["legacy.v"]
    legacy.execute(f"GRANT CREATE ON SCHEMA legacy TO {other}")
    legacy.execute("ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
    assert "BYPASSRLS" in blockers(legacy, owner)["legacy.parcels"]
    legacy.execute(f"ALTER ROLE {owner} BYPASSRLS")
    want = expected(legacy)
    migrate(legacy, owner)
    assert fingerprint(legacy) == want


def test_a_role_without_access_to_the_schema_is_told_so(legacy, new_role):
    assert "legacy.parcels" in blockers(legacy, new_role())


def test_row_security_holds_for_what_is_kept(legacy, owner, new_role):
    auditor = new_role("auditor")
    legacy.execute(
        f"""GRANT pg_read_all_data TO {auditor};
            ALTER TABLE legacy.parcels ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"""
    )
    migrate(legacy)
    query = "TABLE si_transform_job_1.si_transform_1_kept"
    with legacy.connect(auditor) as conn:
        assert conn.execute(query).fetchall() == []
    with legacy.connect(owner) as conn, pytest.raises(psycopg.errors.InsufficientPrivilege):
        conn.execute(query)


def test_only_an_owner_writes_the_ledger(legacy, owner, new_role):
    migrate(legacy, owner)
    other = new_role("other")
    assert legacy.json("migrate", "status", user=other)[0]["started_by"] == owner
    with pytest.raises(Error, match="does not own the tables of job 1"):
        harness.finish(legacy, other)
    with legacy.connect(other) as conn:
        assert not conn.execute("UPDATE si_transform.own_migration SET state = 'undone'").rowcount
        assert not conn.execute("UPDATE si_transform.own_migration_column SET srid = 0").rowcount
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            conn.execute("DELETE FROM si_transform.migration_column")


def test_postgis_in_a_schema_of_its_own_and_an_empty_search_path(new_database, demo_model):
    from si_transform.database import model_store
    from si_transform.install.installer import install

    db = new_database("empty")
    db.execute('CREATE SCHEMA "Gis 1"; CREATE EXTENSION postgis SCHEMA "Gis 1"')
    install(db.conn)
    model_store.load(db.conn, demo_model, "test", "demo")
    db.execute('SET search_path = "Gis 1"')
    view = "CREATE VIEW legacy.v AS SELECT geom IS DISTINCT FROM geom FROM legacy.parcels"
    harness.set_up(db, harness.PARCELS, view)
    db.execute(f"ALTER DATABASE {db.name} SET search_path = ''")
    db.execute(f"ALTER DATABASE {db.name} SET default_transaction_isolation = serializable")
    half_way(db, model="demo")
    db.execute("UPDATE legacy.parcels SET geom = sample.plot(0) WHERE id = 1")
    before, want = fingerprint(db), expected(db)
    migrate(db)
    assert fingerprint(db) == want
    take_back(db)
    assert fingerprint(db) == before
