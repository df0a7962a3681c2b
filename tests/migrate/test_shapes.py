"""One harness for every shape of table: it checks after run, after undo and after finish.

A shape is a file in `shapes`. Its comment lines may give `options:` as JSON, and a `check:` that
must be true after the run. Everything else is compared with what pg_dump and SELECT gave before.
"""

import json
import re
from pathlib import Path

import pytest

from tests.migrate import harness

SHAPES = sorted(Path(__file__).with_name("shapes").glob("*.sql"))


def with_new_srid(statements):
    old = r"\b(3912|3787|2170|3907)\b"
    return sorted(re.sub(old, "3794", statement) for statement in statements)


@pytest.mark.parametrize("shape", SHAPES, ids=lambda path: path.stem)
def test_everything_else_stays_as_it_was(db, new_role, shape, rewrite):
    text = re.sub(
        r"@(\w+)@", lambda m, made={}: made.setdefault(m[1], new_role(m[1])), shape.read_text()
    )
    given = json.loads("".join(re.findall(r"(?m)^-- options: (.*)", text)) or "{}")
    given = {k: tuple(v) if isinstance(v, list) else v for k, v in given.items()}
    given |= {"rewrite": rewrite, "batch_size": 7}
    harness.set_up(db, text)
    schema, rows = harness.definitions(db), harness.contents(db)
    converted = harness.contents(db, harness.in_d96)

    def check_converted():
        assert harness.contents(db) == converted
        assert with_new_srid(harness.definitions(db)) == with_new_srid(schema)
        assert not db.all(
            "SELECT * FROM geometry_columns WHERE srid NOT IN (0, 3794)"
            " AND f_table_schema <> 'si_transform'"
        )
        for check in re.findall(r"(?m)^-- check: (.*)", text):
            assert db.one(f"SELECT {check}"), check

    assert not harness.planned(db, **given).blocked
    assert harness.migrate(db, **given).job
    check_converted()

    harness.take_back(db, **given)
    assert harness.contents(db) == rows
    assert harness.definitions(db) == schema
    assert not harness.leftovers(db)

    harness.migrate(db, **given)
    harness.finish(db, **given)
    assert harness.migrate(db, **given).job is None
    check_converted()
    assert not harness.leftovers(db)


def test_indexes_and_materialized_views_stay_in_their_tablespace(legacy, rewrite):
    space = f"space_{legacy.name}"
    legacy.execute("SET allow_in_place_tablespaces = on")
    legacy.execute(f"CREATE TABLESPACE {space} LOCATION ''")
    legacy.execute(
        f"""SET default_tablespace = {space};
            CREATE INDEX ON legacy.parcels (ST_Area(geom));
            ALTER TABLE legacy.parcels ADD UNIQUE (geom);
            CREATE MATERIALIZED VIEW legacy.stored AS SELECT geom FROM legacy.parcels"""
    )
    query = (
        "SELECT relname FROM pg_class WHERE reltablespace > 9999 AND relname !~ '^pg_' ORDER BY 1"
    )
    harness.migrate(legacy, rewrite=rewrite)
    assert legacy.all(query) == [("parcels_geom_key",), ("parcels_st_area_idx",), ("stored",)]
