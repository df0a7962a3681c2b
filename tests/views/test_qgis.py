"""The views in real QGIS, without a screen."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.support import lacking
from tests.views.support import create, parcels
from tests.views.test_vertices import vertices

PYTHON = Path(os.environ.get("SI_TRANSFORM_QGIS_PYTHON", "/usr/bin/python3"))
HAS_QGIS = "import importlib.util as u, sys; sys.exit(u.find_spec('qgis') is None)"


@pytest.fixture
def qgis(tmp_path):
    """Calls a function of qgis_client.py, with a new user profile."""
    if not PYTHON.exists() or subprocess.run([PYTHON, "-c", HAS_QGIS]).returncode:
        lacking("needs QGIS (Debian: python3-qgis)")

    def call(function, *arguments):
        done = subprocess.run(
            [PYTHON, Path(__file__).with_name("qgis_client.py"), function, json.dumps(arguments)],
            env={"PATH": os.defpath, "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return call


def test_qgis_opens_filters_edits_and_renders_a_view(db, qgis, tmp_path):
    parcels(db, 200)
    db.execute("UPDATE legacy.parcels SET geom = ST_MakeEnvelope(0, 0, 1, 1) WHERE id = 200")
    create(db, editable=True)
    before = {number: vertices(db, number) for number in (1, 2, 5)}

    # Neither the type nor the SRID is given: QGIS has to find them.
    source = f"""{db.dsn} key='id' table="d96"."parcels" (geom)"""
    assert qgis("filter_edit_and_render", source, str(tmp_path / "map.png")) == {
        "crs": "EPSG:3794",
        "type": "Polygon",
        "count": 200,
        "window": list(range(7, 18)),
        "painted": [False, True, True, True, False, True, True],
    }

    assert db.all("SELECT id, name FROM legacy.parcels WHERE id IN (1, 4, 201) ORDER BY id") == [
        (1, "renamed"),
        (201, "unnamed"),
    ]
    assert vertices(db, 1) == before[1]
    assert [k for k, vertex in enumerate(vertices(db, 2)) if vertex != before[2][k]] == [2]
    assert vertices(db, 201)[:2] == before[5][1:3]


# Each table's columns and key, and the values of its rows `i`, from 1 to 4.
TABLES = {
    "key_second": ("town int, id serial PRIMARY KEY", "1700, i + 100"),
    "first_is_null": ("remark text, id serial PRIMARY KEY", "NULL, i + 100"),
    "uuid_key": (
        "town int, id uuid PRIMARY KEY DEFAULT gen_random_uuid()",
        "1700, gen_random_uuid()",
    ),
    "numeric_key": ("town int, number numeric(10) PRIMARY KEY", "1700, 1000000 * i"),
    "two_columns": ("town int, number text, PRIMARY KEY (town, number)", "1700, i || ',''\\/\"'"),
    "with_a_day": (
        "day date, number int, PRIMARY KEY (number, day)",
        "date '2020-01-01' + i % 2, i / 2",
    ),
    "microseconds": (
        "at timestamptz PRIMARY KEY",
        "timestamptz '2020-01-01' + (i - 1) * interval '1 us'",
    ),
}
UNCHANGED = [("a", 0), ("b", 0), ("c", 0), ("d", 0)]
EDITED = [("b", 50), ("d", 0), ("new", 0), ("renamed", 0)]


def fill(db, name, columns, values):
    db.execute(
        f"""CREATE SCHEMA IF NOT EXISTS legacy;
            CREATE TABLE legacy.{name} ({columns}, note text, geom geometry(Point, 3912));
            INSERT INTO legacy.{name} SELECT {values}, chr(96 + i), ST_Point(462000 + i, 101000)
            FROM generate_series(1, 4) i"""
    )


def rows(db, name):
    return db.all(f"SELECT note, round(ST_Y(geom)) - 101000 FROM legacy.{name} ORDER BY 1")


def connection(db, estimated):
    parts = conninfo_to_dict(db.dsn)
    return {
        "host": parts["host"],
        "port": parts["port"],
        "database": parts["dbname"],
        "username": parts["user"],
        "saveUsername": "true",
        "estimatedMetadata": estimated,
    }


@pytest.mark.parametrize("estimated", [True, False])
def test_a_layer_from_the_browser_panel_changes_only_the_selected_rows(db, qgis, estimated):
    for name, definition in TABLES.items():
        fill(db, name, *definition)
    fill(db, "parent", "number int PRIMARY KEY", "i")
    db.execute(
        """CREATE TABLE child () INHERITS (legacy.parent);
           WITH moved AS (DELETE FROM legacy.parent WHERE number > 2 RETURNING *)
           INSERT INTO child SELECT number - 2, note, geom FROM moved"""
    )
    create(db, editable=True)
    errors = qgis("edit_from_browser", connection(db, estimated), "d96", {})
    # The copy of a feature repeats the time, which is the key, and the table refuses that.
    assert "duplicate key" in errors["microseconds"].pop("add")
    assert errors == {name: {} for name in [*TABLES, "parent"]}
    for name in errors:
        assert rows(db, name) == [r for r in EDITED if (name, r[0]) != ("microseconds", "new")], (
            name
        )


def test_an_older_view_refuses_an_edit_that_would_reach_other_rows(db, qgis):
    for name in ("key_second", "first_is_null", "two_columns"):
        fill(db, name, *TABLES[name])
    fill(db, "chosen_id", *TABLES["key_second"])
    fill(db, "chosen_pair", *TABLES["two_columns"])
    create(db)  # a view that is made editable later keeps its columns, as those of 0.2.0 do
    create(db, editable=True)
    chosen = {"chosen_id": '"id"', "chosen_pair": '"town","number"'}
    errors = qgis("edit_from_browser", connection(db, True), "d96", chosen)
    for name in chosen:
        assert (errors.pop(name), rows(db, name)) == ({}, EDITED)
    assert len(errors) == 3
    for name, refused in errors.items():
        # To move or delete, QGIS compares the key with =, and so finds no row by a NULL.
        for change in ["rename"] if name == "first_is_null" else ["rename", "move", "delete"]:
            assert "--recreate" in refused[change], name
        assert rows(db, name)[:4] == UNCHANGED
