"""Projects that QGIS saved before a migration, opened in QGIS after it.

The tests use the system's QGIS. SI_TRANSFORM_QGIS_PYTHON names the Python of another.
"""

import json
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.migrate import harness
from tests.support import lacking

PYTHON = Path(os.environ.get("SI_TRANSFORM_QGIS_PYTHON", "/usr/bin/python3"))
HAS_QGIS = "import importlib.util as u, sys; sys.exit(u.find_spec('qgis') is None)"
TABLES = """
CREATE TABLE legacy.parcels (id int PRIMARY KEY, geom geometry(Polygon, 3912));
INSERT INTO legacy.parcels
SELECT n, ST_MakeEnvelope(461940 + 60 * n, 101000, 461980 + 60 * n, 101040, 3912)
FROM generate_series(1, 4) n;
CREATE VIEW legacy.centres AS SELECT id, ST_Centroid(geom) AS geom FROM legacy.parcels;
CREATE TABLE legacy."Stare točke" (id serial PRIMARY KEY, geom geometry(Point, 3787));
INSERT INTO legacy."Stare točke" (geom) VALUES ('POINT(462000 101000)');
CREATE TABLE legacy.unlabelled AS SELECT 1 AS id, 'POINT(462000 101000)'::geometry AS geom;
CREATE SCHEMA other;
CREATE TABLE other.wells AS SELECT 1 AS id, sample.spot(1)::geometry(Point, 3912) AS geom;
"""
PAINTED = [True, False, False, True, False, False]
TM = "EPSG:3794"


def client(db, folder, *arguments):
    if not PYTHON.exists() or subprocess.run([PYTHON, "-c", HAS_QGIS]).returncode:
        lacking("needs QGIS (Debian: python3-qgis)")
    environment = {k: v for k, v in db.environment().items() if not k.startswith("PYTHON")}
    done = subprocess.run(
        [PYTHON, Path(__file__).with_name("qgis_client.py"), *map(str, arguments)],
        env=environment | {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def morning(module_database, tmp_path_factory):
    """What QGIS shows on the morning after the switch."""
    db, folder = harness.set_up(module_database(), TABLES), tmp_path_factory.mktemp("projects")
    stored = f"postgresql:?dbname={db.name}&schema=other&project=town"
    client(db, folder, "save", folder, f"dbname='{db.name}'", stored)
    harness.migrate(db, assume_srid=3912, rewrite=True)
    files = [folder / name for name in ("host.qgs", "plain.qgs", "trusted.qgz")]
    reports = db.json("migrate", "qgis", *files, "--schema", "other", status=4)

    def image(y, x):
        query = "SELECT ST_X(p), ST_Y(p) FROM si_gk2tm(ST_Point(%s, %s, 3912)) p"
        return [pytest.approx(value, abs=1e-6) for value in db.all(query, [y, x])[0]]

    projects = {name: folder / f"{name}_TM.qgz" for name in ("plain", "trusted", "host")}
    projects |= {"stored": stored, "unconverted": folder / "plain.qgs"}
    seen = json.loads(client(db, folder, "use", 461700.25, 101500.5, *projects.values()))
    seen = dict(zip(projects, seen, strict=True))
    return SimpleNamespace(db=db, reports=reports, image=image, seen=seen)


@pytest.fixture(params=["plain", "trusted", "stored"])
def seen(request, morning):
    return morning.seen[request.param]


def test_an_unconverted_project_shows_nothing_where_the_parcels_were(morning):
    seen = morning.seen["unconverted"]
    assert (seen["crs"], any(seen["painted"])) == ("EPSG:3912", False)


def test_layers_have_their_features(seen):
    assert seen["layers"] == {
        "parcels": [TM, 4],
        "bare": [TM, 2],
        "gdal": [TM, 4],
        "centres": [TM, 4],
        "query": [TM, 4],
        "old_code": [TM, 1],
        "unlabelled": [TM, 1],
        "other": ["EPSG:3912", 1],
    }


def test_the_map_opens_on_the_same_parcels(morning, seen):
    assert seen["crs"] == TM
    assert (
        seen["canvas"] == seen["view"] == seen["bookmark"] == [TM, *morning.image(462100, 101050)]
    )
    assert seen["painted"] == PAINTED
    query = "SELECT ST_XMin(e), ST_YMin(e), ST_XMax(e), ST_YMax(e) FROM (SELECT ST_Extent(geom) e"
    assert seen["extent"] == pytest.approx(
        morning.db.all(f"{query} FROM legacy.parcels) s")[0], abs=0.05
    )


def test_a_layout_prints_the_same_parcels_at_the_same_scale(morning, seen):
    assert seen["maps"] == [[TM, *morning.image(462100, 101050), pytest.approx(2000, abs=1e-3)]] * 2
    assert seen["printed"] == PAINTED
    assert seen["atlas"] == 4


def test_annotations_and_moved_labels_follow(morning, seen):
    spot = morning.image(462010, 101010)
    assert (seen["note"], seen["marker"], seen["label"]) == ([TM, *spot], [TM, *spot], spot)


def test_lengths_are_measured_on_the_new_ellipsoid(seen):
    assert seen["kilometre"] == pytest.approx(1000 / 0.9999, abs=1e-4)


def test_an_edit_is_stored_where_it_was_drawn(morning):
    added = morning.db.all('SELECT ST_AsEWKT(geom) FROM legacy."Stare točke" WHERE id > 1')
    assert added == [("SRID=3794;POINT(461700.25 101500.5)",)] * 3


def test_an_embedded_group_comes_from_the_converted_project(morning):
    seen = morning.seen["host"]
    assert (seen["crs"], seen["layers"], seen["painted"]) == (TM, {"parcels": [TM, 4]}, PAINTED)


def test_the_report_names_only_the_layer_that_stays(morning):
    host, *others = morning.reports
    assert host["still_in_d48"] == host["not_converted"] == []
    for report in others:
        assert len(report["converted"]) == 7
        assert [layer["name"] for layer in report["still_in_d48"]] == ["other"]
        assert report["not_converted"] == []
