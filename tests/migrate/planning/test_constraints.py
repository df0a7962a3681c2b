"""A check or a key that converted rows would break stops the job before it begins."""

import pytest

from si_transform.errors import Error
from si_transform.migrate import plan
from tests.migrate import harness


@pytest.mark.parametrize(
    ("condition", "blocks"),
    [
        ("abs(y - ST_X(geom)) < 0.0001", True),
        ("abs(y - ST_X(geom)) < 0.006", False),
        ("ST_SRID(geom) = 3912 AND x > 0", False),
    ],
)
def test_checks_are_tried_on_converted_rows(db, rewrite, condition, blocks):
    harness.set_up(
        db,
        f"""CREATE TABLE legacy.t (id int PRIMARY KEY, geom geometry, y numeric(9, 2),
                x numeric(9, 2), CONSTRAINT close CHECK ({condition}));
            INSERT INTO legacy.t SELECT n, p, ST_X(p), ST_Y(p)
            FROM generate_series(1, 20) n, sample.spot(n) p""",
    )
    found = harness.blockers(db, xy=("y,x",), rewrite=rewrite)
    assert list(found) == ["legacy.t.close"] * blocks
    if not blocks:
        assert harness.migrate(db, xy=("y,x",), rewrite=rewrite).job


def test_the_last_of_many_rows_is_tried_too(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (geom geometry(Point, 3912), limit_n float8,
               CONSTRAINT below CHECK (ST_Y(geom) < limit_n));
           INSERT INTO legacy.t SELECT sample.spot(n), 300000 FROM generate_series(1, 3000) n;
           INSERT INTO legacy.t SELECT p, ST_Y(p) + 1 FROM sample.spot(1) p""",
    )
    assert "1 converted row would break it" in harness.blockers(db)["legacy.t.below"]


@pytest.mark.parametrize(
    ("key", "blocks"),
    [
        ("ALTER TABLE legacy.t ADD CONSTRAINT once PRIMARY KEY (geom)", True),
        ("ALTER TABLE legacy.t ADD CONSTRAINT once UNIQUE (geom) DEFERRABLE", True),
        ("CREATE UNIQUE INDEX once ON legacy.t (ST_X(geom) DESC, ST_Y(geom)) INCLUDE (id)", True),
        ("CREATE UNIQUE INDEX once ON legacy.t (geom, kind) NULLS NOT DISTINCT", True),
        ("CREATE UNIQUE INDEX once ON legacy.t (geom, kind)", False),
        ("CREATE UNIQUE INDEX once ON legacy.t (geom, id)", False),
        ("CREATE UNIQUE INDEX once ON legacy.t (geom) WHERE id > 0", False),
        ("CREATE INDEX once ON legacy.t (geom)", False),
    ],
)
def test_unique_keys_are_tried_on_converted_rows(db, key, blocks):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (id int, kind text, geom geometry(Point, 3912));
           INSERT INTO legacy.t SELECT n, NULL, sample.spot(n) FROM generate_series(1, 20) n;
           INSERT INTO legacy.t VALUES (0, NULL, ST_Translate(sample.spot(1), 1e-6, 0));""",
        key,
    )
    assert not harness.blockers(db)
    found = harness.blockers(db, decimals=1)
    assert ["once: 2 converted rows" in text for text in found.values()] == [True] * blocks
    if not blocks:
        assert harness.migrate(db, decimals=1).job


def test_a_check_that_reads_another_table_of_the_job(db):
    harness.set_up(
        db,
        harness.PARCELS,
        """CREATE FUNCTION legacy.on_a_parcel(at geometry) RETURNS boolean LANGUAGE sql
               AS 'SELECT bool_or(ST_Intersects(geom, at)) FROM legacy.parcels';
           CREATE TABLE legacy.wells (geom geometry(Point, 3912) CHECK (ST_IsValid(geom)),
               CONSTRAINT placed CHECK (legacy.on_a_parcel(geom)));
           INSERT INTO legacy.wells VALUES (sample.spot(1))""",
    )
    found = harness.blockers(db)
    assert list(found) == ["legacy.wells.placed"]
    assert "mixed SRID" in found["legacy.wells.placed"]
    assert harness.migrate(db, rewrite=True).job


def test_a_row_outside_the_model_is_not_blamed_on_a_check(db):
    harness.set_up(
        db,
        """CREATE TABLE legacy.t (geom geometry(Point, 3912) CHECK (ST_IsValid(geom)));
           INSERT INTO legacy.t VALUES (ST_Point(1, 2, 3912))""",
    )
    assert list(harness.blockers(db)) == ["legacy.t.geom"]


# Two long lines from west to east, whose boxes are 5 cm apart until the conversion turns them.
RAILS = """
CREATE EXTENSION btree_gist;
CREATE TABLE legacy.t (id int PRIMARY KEY, kind text, geom geometry(LineString, 3912)) {};
"""
RAIL_ROWS = """
INSERT INTO legacy.t SELECT n, 'k' || n, ST_MakeLine(p, ST_Translate(p, 100000, 0))
FROM generate_series(1, 2) n, ST_Point(450000, 100000 + n * 0.05, 3912) p;
"""


def rehearsed(db, user=None, **given):
    found = plan.plan(harness.dsn(db, user), harness.options(**given), rehearse=True).findings
    return [(f.level, f.message) for f in found if f.name.endswith(".apart")]


@pytest.mark.parametrize(
    ("constraint", "blocks"),
    [
        ("(geom WITH &&)", True),
        ("(geom WITH &&) DEFERRABLE INITIALLY DEFERRED", True),
        ("(ST_Envelope(geom) WITH &&) WITH (fillfactor = 50) WHERE (kind LIKE 'k%')", True),
        ("(geom WITH &&) WHERE (id > 1)", False),
        ("(kind WITH =, geom WITH &&)", False),
    ],
)
def test_exclusion_constraints_are_tried_on_converted_rows(db, rewrite, constraint, blocks):
    add = f"ALTER TABLE legacy.t ADD CONSTRAINT apart EXCLUDE USING gist {constraint}"
    harness.set_up(db, RAILS.format(""), RAIL_ROWS, add)
    conflict = "1 converted row would conflict with another: id=2"
    assert rehearsed(db, rewrite=rewrite) == [("blocker", conflict)] * blocks
    if blocks:
        with pytest.raises(Error, match=conflict):
            harness.migrate(db, rewrite=rewrite)
        assert harness.leftovers(db) == []
        with pytest.raises(Error, match="conflicts with key"):  # so the server agrees
            harness.migrate(db, rewrite=rewrite, accept=("rehearsal",))
    else:
        assert harness.migrate(db, rewrite=rewrite).job


def test_an_exclusion_constraint_of_a_partition_is_tried(db):
    harness.set_up(
        db,
        RAILS.format("PARTITION BY RANGE (id)"),
        """CREATE TABLE legacy.part PARTITION OF legacy.t
               (CONSTRAINT apart EXCLUDE USING gist (geom WITH &&)) DEFAULT;""",
        RAIL_ROWS,
    )
    assert [level for level, _ in rehearsed(db)] == ["blocker"]


def test_a_role_without_temporary_tables_is_told_what_was_not_tried(db, new_role):
    owner = new_role()
    harness.set_up(
        db,
        RAILS.format(""),
        RAIL_ROWS,
        f"""ALTER TABLE legacy.t ADD CONSTRAINT apart EXCLUDE USING gist (geom WITH &&);
            ALTER TABLE legacy.t OWNER TO {owner}; ALTER SCHEMA legacy OWNER TO {owner};
            REVOKE TEMPORARY ON DATABASE {db.name} FROM PUBLIC""",
    )
    [(level, message)] = rehearsed(db, owner)
    assert level == "warning"
    assert message.startswith("cannot be tried on converted rows: permission denied")
