"""What differs between PostgreSQL's releases. A test skips on a server that lacks its feature."""

import pytest

from si_transform.errors import Error
from si_transform.migrate.planning import rewriting
from tests.migrate import harness
from tests.views import support as views

POINT = "geom geometry(Point, 3912)"
CONSTRAINTS = """
SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid), coninhcount,
    obj_description(oid, 'pg_constraint')
FROM pg_constraint WHERE connamespace = 'legacy'::regnamespace ORDER BY 1, 2
"""


def since(db, major):
    if db.cluster.major < major:
        pytest.skip(f"needs PostgreSQL {major}")


def there_and_back(db, user=None, **given):
    """The plan's promise is kept, and only the coordinates change."""
    schema, rows = harness.definitions(db), harness.contents(db)
    converted = harness.contents(db, harness.in_d96)
    assert harness.blockers(db, user, **given) == {}
    harness.migrate(db, user, **given)
    assert harness.contents(db) == converted
    after = [text.replace("3794", "3912") for text in harness.definitions(db)]
    assert sorted(after) == schema
    harness.take_back(db, user, **given)
    assert (harness.definitions(db), harness.contents(db)) == (schema, rows)


def test_only_a_users_column_options_are_replayed(legacy, rewrite):
    legacy.execute(
        """ALTER TABLE legacy.parcels ALTER geom SET (n_distinct = -1, n_distinct_inherited = 9);
           CREATE VIEW legacy.map AS SELECT id, geom FROM legacy.parcels"""
    )
    assert not any("pg_attver" in s for s in harness.planned(legacy, rewrite=rewrite).statements)
    there_and_back(legacy, rewrite=rewrite)


@pytest.mark.parametrize(
    "holder",
    [
        "FUNCTION legacy.f(p legacy.parcels DEFAULT NULL) RETURNS int LANGUAGE sql AS 'SELECT 1'",
        "FUNCTION legacy.f(p legacy.parcels[] DEFAULT '{}') RETURNS int LANGUAGE sql AS 'SELECT 1'",
        "FUNCTION legacy.f(p legacy.parcels) RETURNS int RETURN (p).id",
        "VIEW legacy.v AS SELECT (NULL::legacy.parcels).id",
        "TABLE legacy.other (n int DEFAULT (NULL::legacy.parcels).id)",
    ],
)
def test_what_holds_a_value_of_the_row_type_follows(legacy, holder, rewrite):
    legacy.execute(f"CREATE {holder}")
    there_and_back(legacy, rewrite=rewrite)


OWN_EXPRESSIONS = f"""
CREATE TABLE legacy.t (k int, {POINT}, derived float8 GENERATED ALWAYS AS ({{parent}}) STORED,
    note text) PARTITION BY RANGE (k);
CREATE TABLE legacy.own (k int, {POINT}, derived float8 GENERATED ALWAYS AS ({{child}}) STORED,
    note text) PARTITION BY RANGE (k);
ALTER TABLE legacy.t ATTACH PARTITION legacy.own FOR VALUES FROM (0) TO (10);
CREATE TABLE legacy.below PARTITION OF legacy.own DEFAULT;
CREATE TABLE legacy.usual PARTITION OF legacy.t DEFAULT;
CREATE INDEX ON legacy.below (derived);
COMMENT ON COLUMN legacy.below.derived IS 'its own';
INSERT INTO legacy.t (k, geom, note) SELECT n, sample.spot(n), n FROM generate_series(1, 20) n;
"""


@pytest.mark.parametrize(
    ("parent", "child"), [("ST_X(geom)", "ST_Y(geom)"), ("k", "ST_Y(geom)"), ("ST_X(geom)", "k")]
)
def test_a_partition_keeps_its_own_expression(db, parent, child):
    since(db, 16)
    harness.set_up(db, OWN_EXPRESSIONS.format(parent=parent, child=child))
    schema = harness.definitions(db)
    expression = f"CASE WHEN k < 10 THEN {child} ELSE {parent} END"
    right = f"SELECT bool_and(derived = {expression}) FROM legacy.t"
    harness.migrate(db)
    assert db.one(right)
    harness.take_back(db)
    assert db.one(right)
    assert harness.definitions(db) == schema


@pytest.mark.parametrize("note", ['text COLLATE "POSIX" NOT NULL', "legacy.filled"])
def test_a_generated_column_in_partitions_of_partitions(db, note):
    harness.set_up(
        db,
        f"""CREATE DOMAIN legacy.filled AS text NOT NULL;
            CREATE TABLE legacy.t (k int, {POINT},
                derived float8 NOT NULL GENERATED ALWAYS AS (ST_X(geom)) STORED,
                note {note}, size int DEFAULT 7) PARTITION BY RANGE (k);
            CREATE TABLE legacy.middle PARTITION OF legacy.t DEFAULT PARTITION BY RANGE (k);
            CREATE TABLE legacy.below PARTITION OF legacy.middle DEFAULT;
            CREATE VIEW legacy.v AS SELECT derived, note FROM legacy.t;
            INSERT INTO legacy.t (k, geom, note) VALUES (1, sample.spot(1), 'kept')""",
    )
    there_and_back(db, rewrite=note != "legacy.filled")
    assert db.one("SELECT derived = ST_X(geom) FROM legacy.t")


def test_a_virtual_column_of_a_converted_pair(db, rewrite):
    since(db, 18)
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (y numeric(12, 3), x float8,
               derived float8 GENERATED ALWAYS AS (y + x) VIRTUAL, note text);
           CREATE VIEW legacy.v AS SELECT derived FROM legacy.t;
           INSERT INTO legacy.t (y, x, note) VALUES (513890, 72720, 'kept')""",
    )
    there_and_back(db, xy=("y,x",), rewrite=rewrite)


def test_a_child_keeps_its_own_expression(db):
    since(db, 17)
    generated = "derived float8 GENERATED ALWAYS AS (ST_{}(geom)) STORED"
    harness.set_up(
        db,
        f"""CREATE TABLE legacy.t ({POINT}, {generated.format("X")});
            CREATE TABLE legacy.heir () INHERITS (legacy.t);
            ALTER TABLE legacy.heir ALTER derived SET EXPRESSION AS (ST_Y(geom));
            INSERT INTO legacy.heir VALUES (sample.spot(1))""",
    )
    harness.migrate(db)
    assert db.one("SELECT derived = ST_Y(geom) AND ST_SRID(geom) = 3794 FROM legacy.heir")


def test_an_exclusion_constraint_on_a_partitioned_table(db, rewrite):
    since(db, 17)
    harness.set_up(
        db,
        f"""CREATE EXTENSION btree_gist;
            CREATE TABLE legacy.t (k int, {POINT}, EXCLUDE USING gist (k WITH =, geom WITH &&))
                PARTITION BY LIST (k);
            CREATE TABLE legacy.one PARTITION OF legacy.t DEFAULT;
            INSERT INTO legacy.t VALUES (1, sample.spot(1));
            CREATE VIEW legacy.v AS TABLE legacy.t;
            GRANT MAINTAIN ON legacy.v TO PUBLIC""",
    )
    if not rewriting.attaches_exclusions(db.conn.info.server_version):
        assert (
            "Update the server" in harness.blockers(db, rewrite=rewrite)["legacy.t.t_k_geom_excl"]
        )
        db.execute("ALTER TABLE legacy.t DROP CONSTRAINT t_k_geom_excl")
    there_and_back(db, rewrite=rewrite)


NEW_IN_18 = {
    "partitioned": f"""
        CREATE TABLE legacy.t (k int, {POINT} NOT NULL) PARTITION BY LIST (k);
        CREATE TABLE legacy.one PARTITION OF legacy.t FOR VALUES IN (1);
        CREATE TABLE legacy.two (k int, {POINT} CONSTRAINT its_own NOT NULL);
        ALTER TABLE legacy.t ATTACH PARTITION legacy.two DEFAULT;
        COMMENT ON CONSTRAINT t_geom_not_null ON legacy.one IS 'inherited'""",
    "named": f"""
        CREATE TABLE legacy.t (k int, {POINT} CONSTRAINT "is placed" NOT NULL);
        CREATE TABLE legacy.heir () INHERITS (legacy.t);
        COMMENT ON CONSTRAINT "is placed" ON legacy.t IS 'always'""",
    "not inherited": f"""
        CREATE TABLE legacy.t (k int, {POINT} NOT NULL NO INHERIT);
        CREATE TABLE legacy.heir () INHERITS (legacy.t);
        INSERT INTO legacy.heir VALUES (0, NULL)""",
    "not enforced": f"""
        CREATE TABLE legacy.t (k int, {POINT}, CHECK (ST_IsEmpty(geom)) NOT ENFORCED,
            CHECK (k < 0) NOT ENFORCED)""",
    "another not valid": f"""
        CREATE TABLE legacy.t (k int, {POINT}, note text);
        INSERT INTO legacy.t VALUES (0, sample.spot(0), NULL);
        ALTER TABLE legacy.t ALTER note SET DEFAULT '', ADD NOT NULL note NOT VALID""",
    "itself not valid": f"""
        CREATE TABLE legacy.t (k int, {POINT});
        INSERT INTO legacy.t VALUES (0, NULL);
        ALTER TABLE legacy.t ADD NOT NULL geom NOT VALID""",
    "virtual": f"CREATE TABLE legacy.t (k int, {POINT}, twice int GENERATED ALWAYS AS (2 * k))",
    "behind a generated one": f"""
        CREATE TABLE legacy.t (k int, {POINT},
            derived float8 GENERATED ALWAYS AS (ST_X(geom)) STORED CONSTRAINT has_x NOT NULL,
            note text DEFAULT '' CONSTRAINT noted NOT NULL)""",
}


@pytest.mark.parametrize("shape", NEW_IN_18)
def test_constraints_of_18_keep_their_names_comments_and_flags(db, shape, rewrite):
    since(db, 18)
    rows = "INSERT INTO legacy.t (k, geom) SELECT n, sample.spot(n) FROM generate_series(1, 5) n"
    harness.set_up(db, f"{NEW_IN_18[shape]}; {rows}")
    before = db.all(CONSTRAINTS)
    there_and_back(db, rewrite=rewrite)
    harness.migrate(db, rewrite=rewrite)
    assert db.all(CONSTRAINTS) == before


def test_a_temporal_key_on_a_pair_of_numbers(db, rewrite):
    since(db, 18)
    harness.set_up(
        db,
        """CREATE EXTENSION btree_gist;
           CREATE TABLE legacy.t (y numeric(12, 3), x float8, during daterange,
               derived float8 GENERATED ALWAYS AS (2 * 3),
               PRIMARY KEY (y, x, during WITHOUT OVERLAPS));
           INSERT INTO legacy.t VALUES (513890, 72720, '[2000-01-01,)')""",
    )
    there_and_back(db, xy=("y,x",), rewrite=rewrite)


def test_a_temporal_key_is_tried_on_converted_rows(db):
    since(db, 18)
    harness.set_up(
        db,
        """CREATE EXTENSION btree_gist;
           CREATE TABLE legacy.t (y float8, x float8, during daterange, id serial UNIQUE,
               PRIMARY KEY (y, x, during WITHOUT OVERLAPS));
           INSERT INTO legacy.t VALUES (513890, 72720, '[2000-01-01,)'),
               (513890.000001, 72720, '[2010-01-01,)')""",
    )
    with pytest.raises(Error, match="t_pkey: 1 converted row would conflict"):
        harness.migrate(db, xy=("y,x",), decimals=2)
    assert harness.leftovers(db) == []


@pytest.fixture
def managed(legacy, new_role):
    """An administrator as managed servers have one, and the owner of the tables."""
    admin, owner = new_role("admin"), new_role("owner")
    options = " WITH INHERIT TRUE, SET FALSE" if legacy.cluster.major >= 16 else ""
    legacy.execute(
        f"""ALTER ROLE {admin} CREATEROLE; GRANT CREATE ON DATABASE {legacy.name} TO {admin};
            GRANT {owner} TO {admin}{options};
            ALTER SCHEMA legacy OWNER TO {owner}; ALTER TABLE legacy.parcels OWNER TO {owner}"""
    )
    return admin, owner


def test_an_administrator_who_is_no_superuser_migrates_and_serves(legacy, managed, rewrite):
    admin, _ = managed
    there_and_back(legacy, admin, rewrite=rewrite)
    with legacy.connect(admin) as conn:
        views.create(legacy, conn=conn, editable=True)
        shown = harness.fingerprint(legacy, "d96.parcels")
        harness.migrate(legacy, admin, rewrite=rewrite)
        assert conn.execute("UPDATE d96.parcels SET name = 'new' WHERE id = 1").rowcount == 1
    assert harness.fingerprint(legacy) == harness.fingerprint(legacy, "d96.parcels") == shown


def test_plan_names_an_owner_that_the_role_cannot_become(legacy, managed):
    since(legacy, 16)
    admin, owner = managed
    legacy.execute(
        f"CREATE VIEW legacy.map AS TABLE legacy.parcels; ALTER VIEW legacy.map OWNER TO {owner}"
    )
    remedy = harness.blockers(legacy, admin)["legacy.map"].partition(", or: ")[2]
    legacy.execute(remedy)
    there_and_back(legacy, admin)


def test_time_limits_of_the_database_end_no_view_command(legacy):
    limits = ["statement_timeout"] + ["transaction_timeout"] * (legacy.cluster.major >= 17)
    legacy.execute(
        """CREATE FUNCTION sample.slowly() RETURNS event_trigger LANGUAGE plpgsql
               AS 'BEGIN PERFORM pg_sleep(1.2); END';
           CREATE EVENT TRIGGER slowly ON ddl_command_end WHEN TAG IN ('CREATE VIEW', 'DROP VIEW')
               EXECUTE FUNCTION sample.slowly()"""
    )
    for limit in limits:
        legacy.execute(f"ALTER DATABASE {legacy.name} SET {limit} = '1s'")
    legacy.run("view", "create", "--schema=legacy", "--into=d96")
    assert harness.fingerprint(legacy, "d96.parcels") == harness.expected(legacy)
    legacy.run("view", "drop", "--into=d96")


@pytest.mark.parametrize("action", ["DO NOTHING", "(id) DO UPDATE SET name = 'lost'"])
def test_a_conflict_in_a_converted_view_is_an_error(legacy, action):
    views.create(legacy, editable=True)
    before = harness.contents(legacy)
    error = legacy.fails(f"INSERT INTO d96.parcels TABLE d96.parcels ON CONFLICT {action}")
    assert error.sqlstate in ("23505", "42P10")
    assert harness.contents(legacy) == before


def test_merge_writes_through_a_converted_view(legacy):
    since(legacy, 17)
    views.create(legacy, editable=True)
    legacy.execute(
        """MERGE INTO d96.parcels p USING (
               SELECT unnest('{1,0}'::int[]) AS id, geom FROM d96.parcels WHERE id = 2
           ) s ON p.id = s.id
           WHEN MATCHED THEN UPDATE SET geom = s.geom
           WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.geom)"""
    )
    shapes = "SELECT count(*), count(DISTINCT ST_AsEWKB(geom)) FROM legacy.parcels WHERE id < 3"
    assert legacy.all(shapes) == [(3, 1)]
