"""The switch: its rehearsal, the comparison of definitions, and the user's script."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.errors import Error
from si_transform.migrate.phases.switch import comparison, rehearsal, transaction
from si_transform.migrate.phases.switch.script import Script
from tests.migrate import harness

STACK = """
CREATE VIEW legacy.low AS SELECT id, ST_SetSRID(ST_Point(id, id), 3912)::geometry(Point, 3912) AS
    mark, geom FROM legacy.parcels;
CREATE VIEW legacy.high AS SELECT id, mark FROM legacy.low;
CREATE MATERIALIZED VIEW legacy.stored AS TABLE legacy.high;
CREATE INDEX stored_id ON legacy.stored (id);
CREATE FUNCTION legacy.nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TRIGGER edit INSTEAD OF INSERT ON legacy.low FOR EACH ROW EXECUTE FUNCTION legacy.nothing();
ALTER VIEW legacy.low ALTER id SET DEFAULT 7;
COMMENT ON VIEW legacy.low IS 'low'; COMMENT ON COLUMN legacy.low.mark IS 'a mark';
GRANT SELECT ON legacy.low, legacy.high, legacy.stored TO PUBLIC;
GRANT UPDATE (id) ON legacy.low TO PUBLIC;
"""
LOW = """VIEW low AS SELECT id, ST_SetSRID(ST_Point(id, id), 3794)::geometry(Point, 3794) AS
    mark, geom FROM parcels;"""
TRIGGER = "CREATE TRIGGER edit INSTEAD OF INSERT ON low FOR EACH ROW EXECUTE FUNCTION nothing();"


@pytest.fixture
def script(tmp_path):
    def write(text):
        (tmp_path / "switch.sql").write_text(text)
        return {"switch_sql": tmp_path / "switch.sql"}

    return write


def untouched(db):
    """A function that asserts that nothing has happened since."""
    before = harness.definitions(db), harness.contents(db)

    def check():
        assert (harness.definitions(db), harness.contents(db)) == before
        assert not harness.leftovers(db)
        assert not db.all("TABLE si_transform.migration")

    return check


def spoil(db, statement, tag="CREATE VIEW"):
    """Stands for a server that does something unforeseen when a view is made."""
    db.execute(
        f"""CREATE FUNCTION sample.spoil() RETURNS event_trigger LANGUAGE plpgsql
                AS $$BEGIN {statement}; END$$;
            CREATE EVENT TRIGGER spoil ON ddl_command_end WHEN TAG IN ('{tag}')
                EXECUTE FUNCTION sample.spoil()"""
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("UPDATE legacy.absent SET a = 1", "legacy.absent"),
        ("SELECT 1; SELEC 2", "syntax error"),
        ("DELETE FROM legacy.parcels; COMMIT; SELECT 1", "transaction commands"),
        ("INSERT INTO legacy.parcels SELECT 1, 'POLYGON EMPTY'", "duplicate key"),
        ("UPDATE legacy.parcels SET name = name::int", "invalid input syntax"),
        ("TABLE legacy.parcels; INSERT INTO legacy.parcels (id) VALUES (NULL)", "not-null"),
        ("DROP FUNCTION legacy.one", "REFRESH MATERIALIZED VIEW"),
    ],
)
def test_a_switch_that_would_fail_stops_the_job_before_it_begins(
    legacy, script, rewrite, text, words
):
    legacy.execute(
        """CREATE FUNCTION legacy.one() RETURNS int LANGUAGE sql AS 'SELECT 1';
           CREATE FUNCTION legacy.two() RETURNS int LANGUAGE sql AS 'SELECT legacy.one()';
           CREATE MATERIALIZED VIEW legacy.m AS SELECT geom, legacy.two() FROM legacy.parcels"""
    )
    check = untouched(legacy)
    converting = harness.At("verifying", lambda: None)
    with pytest.raises(Error, match=f"the switch would fail: .*{words}"):
        harness.migrate(legacy, progress=converting, rewrite=rewrite, **script(text))
    assert not converting.reached
    check()


def test_the_rehearsal_names_the_statement_that_fails(legacy):
    legacy.execute("CREATE VIEW legacy.map AS TABLE legacy.parcels")
    spoil(legacy, "RAISE 'no new views'")
    check = untouched(legacy)
    with pytest.raises(Error, match=r"CREATE VIEW legacy\.map .* failed: no new views"):
        harness.migrate(legacy)
    check()


@pytest.mark.parametrize(
    "text",
    [
        "INSERT INTO sample.copy SELECT geom FROM legacy.parcels",
        """DO $$ BEGIN
               ASSERT (SELECT ST_SRID(geom) FROM legacy.parcels WHERE id = 7) = 3794;
               INSERT INTO sample.copy SELECT geom FROM legacy.parcels;
           END $$""",
    ],
    ids=["insert", "assert"],
)
def test_a_script_that_needs_the_converted_rows_is_not_refused(legacy, script, rewrite, text):
    legacy.execute("CREATE TABLE sample.copy (geom geometry(Polygon, 3794) NOT NULL)")
    harness.migrate(
        legacy, rewrite=rewrite, **script(f"DROP INDEX legacy.parcels_geom_idx; {text}")
    )
    assert legacy.one("SELECT count(*) FROM sample.copy") == 200


def test_a_slow_script_is_cut_off_in_the_rehearsal_alone(legacy, script, monkeypatch):
    monkeypatch.setattr(rehearsal, "_STATEMENT_SECONDS", 0.2)
    harness.migrate(legacy, **script("CREATE TABLE sample.done AS SELECT 1 FROM pg_sleep(0.5)"))
    assert legacy.one("TABLE sample.done") == 1


def test_an_undo_is_rehearsed_too(legacy, script):
    harness.migrate(legacy)
    with pytest.raises(Error, match="the switch would fail"):
        harness.take_back(legacy, **script("TABLE absent"))
    assert legacy.one("SELECT state FROM si_transform.migration") == "converted"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("COMMENT ON COLUMN legacy.parcels.name IS 'new'", 'column would have comment "new"'),
        ("ALTER TABLE legacy.parcels ALTER name SET DEFAULT 'b'", "would be defined as"),
        ("ALTER TABLE legacy.parcels DROP CONSTRAINT IF EXISTS positive", "check would be lost"),
        ("GRANT SELECT ON legacy.parcels TO PUBLIC", "table would have relacl"),
        ("ALTER VIEW legacy.map SET (security_barrier)", "view would have reloptions"),
    ],
)
def test_a_definition_that_changes_rolls_the_switch_back(legacy, rewrite, change, words):
    legacy.execute(
        """CREATE VIEW legacy.map AS TABLE legacy.parcels;
           ALTER TABLE legacy.parcels ADD CONSTRAINT positive CHECK (id > 0),
               ALTER name SET DEFAULT 'a'"""
    )
    spoil(legacy, change)
    check, before = untouched(legacy), harness.fingerprint(legacy)
    with pytest.raises(Error, match=words):
        harness.migrate(legacy, rewrite=rewrite)
    check()
    with pytest.raises(Error, match=f"(?s)was rolled back.*{words}") as refusal:
        harness.migrate(legacy, rewrite=rewrite, accept=("rehearsal",))
    assert harness.fingerprint(legacy) == before
    name = str(refusal.value).partition("--accept ")[2].partition(",")[0]
    assert harness.migrate(legacy, rewrite=rewrite, accept=(name,)).job


def test_what_postgresql_only_prints_differently_is_no_change(legacy):
    legacy.execute(
        """ALTER TABLE legacy.parcels ADD code varchar(9),
               ADD CHECK (code IN ('a', 'b') AND id BETWEEN 0 AND 999 AND NOT ST_IsEmpty(geom));
           CREATE VIEW legacy.map AS
               SELECT geom, NULL::text AS a, 'x' AS b FROM legacy.parcels WHERE code IN ('a', 'b')
               UNION SELECT geom, NULL, 'y' FROM legacy.parcels WHERE id BETWEEN 1 AND 2 AND true"""
    )
    printed = "SELECT pg_get_viewdef('legacy.map')"
    before = legacy.one(printed)
    harness.migrate(legacy)
    assert legacy.one(printed) != before


@pytest.mark.parametrize(
    "other", ["SELECT a OR b AND f(1)", "SELECT a AND b AND g(1)", "SELECT a AND b AND f(2)"]
)
def test_another_operator_function_or_constant_is_a_change(other):
    assert comparison._same("SELECT (a AND b) AND f(1)", "SELECT a AND (b::bool AND f('1')) AS c")
    assert not comparison._same("SELECT (a AND b) AND f(1)", other)


@pytest.mark.parametrize("times", [1, 5])
def test_ddl_between_the_thinking_and_the_locks_is_not_lost(legacy, monkeypatch, times):
    legacy.execute("CREATE VIEW legacy.map AS TABLE legacy.parcels")
    lock, comments = transaction.lock, []

    def meddle(*arguments):
        if len(comments) < times:
            comments.append(f"comment {len(comments)}")
            legacy.execute(f"COMMENT ON VIEW legacy.map IS '{comments[-1]}'")
        lock(*arguments)

    monkeypatch.setattr(transaction, "lock", meddle)
    harness.migrate(legacy, accept=("rehearsal",))
    assert legacy.one("SELECT obj_description('legacy.map'::regclass)") == comments[-1]


def test_no_function_is_read_under_the_locks(legacy, monkeypatch):
    inspect_again, held = transaction.inspect_again, []

    def watched(db, work):
        held.append(db.one("SELECT count(*) FROM pg_locks WHERE mode = 'AccessExclusiveLock'"))
        return inspect_again(db, work)

    monkeypatch.setattr(transaction, "inspect_again", watched)
    harness.migrate(legacy)
    assert held == [0]


@pytest.mark.parametrize(
    "text",
    [
        f"CREATE OR REPLACE {LOW}",
        f"DROP VIEW low CASCADE; CREATE {LOW}",
        f"DROP VIEW IF EXISTS legacy.low; /* čž */ CREATE {LOW} {TRIGGER} TABLE high",
        f"DROP VIEW high, low CASCADE; CREATE {LOW} CREATE VIEW high AS SELECT id, mark FROM low",
    ],
    ids=["replace", "cascade", "own trigger", "both"],
)
@pytest.mark.parametrize("refresh_after", [False, True])
def test_a_replaced_view_keeps_its_grants_and_dependents(legacy, script, text, refresh_after):
    legacy.execute(STACK)
    before = harness.definitions(legacy)
    given = script(f"SET LOCAL search_path = legacy, public; {text}")
    harness.migrate(legacy, accept=("legacy.low",), refresh_after=refresh_after, **given)
    after = harness.definitions(legacy)
    assert sorted(statement.replace("3794", "3912") for statement in after) == before
    assert legacy.all("SELECT DISTINCT ST_SRID(mark) FROM legacy.stored") == [(3794,)]


@pytest.mark.parametrize("start", ["CREATE OR REPLACE", "DROP VIEW legacy.v; CREATE"])
def test_a_replaced_view_shows_no_more_than_it_did(legacy, script, start):
    legacy.execute(
        "CREATE VIEW legacy.v WITH (security_barrier, security_invoker) AS TABLE legacy.parcels"
    )
    text = """VIEW legacy.v WITH (security_barrier = false) AS
              SELECT id, geom, name FROM legacy.parcels"""
    harness.migrate(legacy, **script(f"{start} {text}"))
    options = legacy.one("SELECT reloptions FROM pg_class WHERE oid = 'legacy.v'::regclass")
    assert options == ["security_barrier=false", "security_invoker=true"]


def test_a_dependent_that_no_longer_fits_is_named(legacy, script):
    legacy.execute(STACK)
    text = "DROP VIEW legacy.low; CREATE VIEW legacy.low AS SELECT id FROM legacy.parcels;"
    with pytest.raises(Error, match=r"CREATE VIEW legacy\.high .* failed"):
        harness.migrate(legacy, accept=("legacy.low",), **script(text))
    harness.migrate(legacy, accept=("legacy.low",), **script(f"{text} DROP VIEW legacy.high"))
    assert legacy.one("SELECT to_regclass('legacy.stored')") is None


@given(st.lists(st.sampled_from(["SELECT 'č;'", "DO $$ BEGIN; END $$", "DROP VIEW a", "TABLE ž"])))
def test_a_script_is_split_into_its_statements(texts):
    assert [statement.text for statement in Script(" ;\n".join(texts)).statements] == texts
