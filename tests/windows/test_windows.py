"""What is different on Windows, with the installed si-transform.exe and a server on loopback."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import run
from tests.web.samples import MOVED, POINT, image, road
from tests.windows.support import run_linux_program

pytestmark = pytest.mark.skipif(os.name != "nt", reason="needs Windows: run `make test-windows`")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch, wide_path):
    (tmp_path / "Moji načrti").mkdir()
    monkeypatch.chdir(tmp_path / "Moji načrti")
    monkeypatch.setenv("SI_TRANSFORM_MODEL", str(wide_path))


def test_wildcards_are_expanded_and_redirected_names_stay_readable():
    for name in ("točke.xyz", "[2] šola.xyz"):
        Path(name).write_bytes(POINT)
    command = "si-transform file *.xyz > izpis.txt 2>&1"
    assert subprocess.run(command, shell=True, stdin=subprocess.DEVNULL).returncode == 0
    assert Path("točke_TM.xyz").read_bytes() == Path("[2] šola_TM.xyz").read_bytes() == MOVED
    assert "točke_TM.xyz" in Path("izpis.txt").read_text("utf-8")


def test_standard_input_and_output_keep_their_bytes():
    text = POINT.replace(b"\n", b" \xe8\r\n") + POINT
    done = run("file", "-", "--format", "xyz", input=text, text=False)
    assert done.stdout == MOVED.replace(b"\n", b" \xe8\r\n") + MOVED


@pytest.mark.parametrize("held", ["road_TM.shp", "road_TM.dbf"])
def test_an_output_that_is_open_elsewhere_stays_whole(held):
    for name, data in road():
        Path(name).write_bytes(data)
    run("file", "road.shp")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with Path(held).open("rb"):
        failed = run("file", "road.shp", "--force", "--decimals", 0, status=1)
    assert f"{held} cannot be replaced" in failed.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_geopackage_on_a_network_share():
    """scripts/test-windows.sh makes this share, which Wine keeps in a local folder."""
    share = Path(r"\\server\share\načrti #1")
    share.mkdir(exist_ok=True)
    for name, data in road():
        Path(name).write_bytes(data)
    assert run_linux_program(["ogr2ogr", "road.gpkg", "road.shp"]).returncode == 0
    shutil.copy("road.gpkg", share)
    run("file", share / "road.gpkg", "--force")
    shutil.copy(share / "road_TM.gpkg", ".")
    read = run_linux_program(["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", "road_TM.gpkg"]).stdout
    first = json.loads(read)["features"][0]["geometry"]["coordinates"][0]
    assert first == pytest.approx(image(401e3, 46e3), abs=0.005)


def test_a_schema_is_migrated_and_taken_back(new_database, wide_path):
    db = new_database("postgis")
    db.run("install")
    db.run("model", "load", wide_path, "--version", "wide", "--effective", "2000-01-01")
    db.execute(
        """CREATE SCHEMA občina;
           CREATE TABLE občina.točke (id int PRIMARY KEY, geom geometry(Point, 3912));
           INSERT INTO občina.točke
           SELECT i, ST_Point(462000 + i, 101000, 3912) FROM generate_series(0, 999) i;
           CREATE VIEW občina.lega AS SELECT id, geom FROM občina.točke;
           CREATE FUNCTION občina.središče() RETURNS geometry LANGUAGE sql
               AS 'SELECT ST_Point(462000, 101000, 3912)'"""
    )
    rows = "SELECT id, geom::bytea FROM občina.lega ORDER BY id"
    originals = db.all(rows)
    expected = db.all(rows.replace("geom", "si_gk2tm(geom)"))

    Path("selitev.toml").write_text('schema = ["občina"]\nbatch-size = 300\n', "utf-8")
    assert "središče" in db.run("migrate", "plan", "--config", "selitev.toml").stdout
    db.run("migrate", "run", "--config", "selitev.toml")
    assert db.all(rows) == expected
    db.run("migrate", "undo", "--schema", "občina")
    assert db.all(rows) == originals
