"""GeoPackages, made and read back by GDAL."""

import contextlib
import csv
import io
import os
import re
import sqlite3
import urllib.parse
from pathlib import Path, PureWindowsPath

import pytest

from si_transform.files.formats.vector import geopackage, geopackage_layer

A, B, C = (500000.125, 100000.5), (509000.0, 100000.0), (504000.0, 101000.0)
SHAPES = [
    "POINT ({0})",
    "POINT ZM ({0} 300 7)",
    "POINT EMPTY",
    "",
    "LINESTRING M ({0} 1,{1} 2)",
    "MULTIPOLYGON Z ((({0} 1,{1} 2,{2} 3,{0} 1)))",
    "GEOMETRYCOLLECTION (POINT ({2}),LINESTRING ({0},{1}))",
    "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING ({0},{2},{1}),({1},{0})))",
]


def shapes(move=lambda x, y: (x, y)):
    return [
        shape.format(*("{:.15g} {:.15g}".format(*move(*p)) for p in (A, B, C))) for shape in SHAPES
    ]


def make(gdal, srs="EPSG:3912", name="a.gpkg", layer='parcele "č"'):
    with Path("rows.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("WKT", "ime"), *((shape, "Č") for shape in shapes())])
    options = ["-a_srs", srs] if srs else []
    gdal(
        "ogr2ogr",
        "-append",
        *options,
        "-nln",
        layer,
        "-oo",
        "KEEP_GEOM_COLUMNS=NO",
        name,
        "rows.csv",
    )


def read(gdal, name, *options):
    table = gdal("ogr2ogr", "-f", "CSV", "-lco", "GEOMETRY=AS_WKT", "/vsistdout/", name, *options)
    return [row[0] for row in csv.reader(io.StringIO(table))][1:]


def query(name, statement, *values):
    with contextlib.closing(sqlite3.connect(name, isolation_level=None)) as db:
        return db.execute(statement, values).fetchall()


@pytest.mark.parametrize("srs", ["EPSG:3912", "ESRI:102060", None])
def test_geometries_index_and_extent(command, gdal, to_tm, monkeypatch, srs):
    monkeypatch.setattr(geopackage_layer, "_BATCH_ROWS", 3)
    make(gdal, srs)
    command("a.gpkg")
    assert read(gdal, "a_TM.gpkg") == shapes(to_tm)
    x, y = to_tm(*A)
    assert len(read(gdal, "a_TM.gpkg", "-spat", x - 1, y - 1, x + 1, y + 1)) == 6
    # The top of the arc is beyond its middle vertex.
    ((top,),) = query("a_TM.gpkg", """SELECT maxy FROM 'rtree_parcele "č"_geom' WHERE id = 8""")
    assert 0 < top - to_tm(504500, 101011.89)[1] < 0.5
    assert 'ID["EPSG",3794]]' in gdal("ogrinfo", "-so", "-al", "a_TM.gpkg")
    ((west, east),) = query("a_TM.gpkg", "SELECT min_x, max_x FROM gpkg_contents")
    assert (west, east) == pytest.approx((to_tm(*A)[0], to_tm(*B)[0]), abs=0.1)


def test_all_else_stays(command, gdal):
    make(gdal, layer="p")
    make(gdal, layer="q")
    for statement in (
        "CREATE TABLE log (what)",
        "CREATE TRIGGER edited AFTER UPDATE ON p BEGIN INSERT INTO log VALUES (1); END",
        "PRAGMA journal_mode = WAL",
    ):
        query("a.gpkg", statement)
    before = Path("a.gpkg").read_bytes()
    assert command.json("a.gpkg")[0]["transformed"] == 32
    assert {path.name for path in Path().iterdir()} == {"rows.csv", "a.gpkg", "a_TM.gpkg"}
    assert Path("a.gpkg").read_bytes() == before
    for statement in (
        "SELECT sql FROM sqlite_master ORDER BY name",
        "SELECT fid, ime FROM q",
        "SELECT * FROM log",
        "PRAGMA application_id",
        "PRAGMA user_version",
    ):
        assert query("a_TM.gpkg", statement) == query("a.gpkg", statement)


def test_heights_change_between_realisations(command, gdal):
    make(gdal, "EPSG:3794")
    options = "--from", "D96E/TM+h", "--to", "D17/TM+h", "--decimals", 4
    command("a.gpkg", *options)
    expected = command.text("a.xyz", "{} {} 300".format(*A), *options).split()
    found = re.findall(r"[\d.]+", read(gdal, "a_D17_TM+h.gpkg")[1])
    assert list(map(float, found)) == [*map(float, expected), 7]


@pytest.mark.parametrize("options", [[], ["--from", "D48/GK"]])
def test_layers_in_other_systems_stay(command, gdal, to_tm, options):
    for layer, srs in {"new": "EPSG:3794", "old": "EPSG:3912", "web": "EPSG:3857"}.items():
        make(gdal, srs, layer=layer)
    (outcome,) = command.json("a.gpkg", *options, status=4)
    assert outcome["not_transformed"]["layer in D96/TM (new)"] == 1
    assert read(gdal, "a_TM.gpkg", "old") == shapes(to_tm)
    assert read(gdal, "a_TM.gpkg", "new") == read(gdal, "a_TM.gpkg", "web") == shapes()
    assert 'ID["EPSG",3857]]' in gdal("ogrinfo", "-so", "a_TM.gpkg", "web")


def test_a_package_with_only_other_labels_needs_from(command, gdal, to_tm):
    make(gdal, "EPSG:3794", layer="new")
    assert "layer new says D96/TM" in command.fails("a.gpkg")
    command("a.gpkg", "--from", "D48/GK")
    assert read(gdal, "a_TM.gpkg") == shapes(to_tm)


def test_a_view_is_relabelled_only_if_its_geometries_moved(command, gdal):
    make(gdal, layer="p")
    query("a.gpkg", "CREATE TABLE unlisted AS SELECT * FROM p")
    for view, table in {"a": "p", "b": "unlisted"}.items():
        for statement in (
            f"CREATE VIEW {view} AS SELECT fid, geom FROM {table}",
            f"INSERT INTO gpkg_contents (table_name, data_type) VALUES ('{view}', 'features')",
            f"INSERT INTO gpkg_geometry_columns VALUES ('{view}', 'geom', 'GEOMETRY', 3912, 2, 2)",
        ):
            query("a.gpkg", statement)
    assert "in no transformed layer (b)" in command("a.gpkg", status=4).messages
    labels = query("a_TM.gpkg", "SELECT table_name, srs_id FROM gpkg_geometry_columns")
    assert dict(labels) == {"p": 3794, "a": 3794, "b": 3912}


@pytest.mark.posix("makes a symbolic link")
@pytest.mark.parametrize("name", ["a.gpkg", "link.GPKG"])
def test_edits_that_are_still_in_the_log_are_taken(command, gdal, name):
    make(gdal, layer="p")
    Path("link.GPKG").symlink_to("a.gpkg")
    stale = Path(name.replace(".", "_TM.") + "-wal")
    stale.write_bytes(b"of an earlier output")
    with contextlib.closing(sqlite3.connect("a.gpkg", isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("CREATE TABLE notes AS SELECT 'new'")
        (outcome,) = command.json(name, "--force")
    assert not stale.exists()
    assert query(outcome["outputs"][0], "SELECT * FROM notes") == [("new",)]


def test_tiles_are_reported(command, gdal):
    make(gdal)
    query("a.gpkg", "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('dof', 'tiles')")
    assert command.json("a.gpkg", status=4)[0]["not_transformed"] == {"layer of tiles": 1}


def test_damage(command, gdal):
    make(gdal, layer="p")
    data = Path("a.gpkg").read_bytes()
    assert "not an SQLite database" in command.refuses("b.gpkg", b"text")
    assert "cannot be read" in command.refuses("b.gpkg", data[: len(data) // 2])
    for (name,) in query("a.gpkg", "SELECT name FROM sqlite_master WHERE type = 'trigger'"):
        query("a.gpkg", f"DROP TRIGGER {name}")
    query("a.gpkg", "UPDATE p SET geom = substr(geom, 1, 60) WHERE fid = 5")
    assert "layer p, feature 5: " in command.fails("a.gpkg")


def test_a_layer_of_which_nothing_moved_keeps_its_label(command, gdal):
    make(gdal, layer="p")
    Path("local.csv").write_text("WKT,n\nPOINT (-1000000 20),1\n")
    gdal("ogr2ogr", "-append", "a.gpkg", "local.csv")
    assert "layer with no point inside the model (local)" in command("a.gpkg", status=4).messages
    for statement in (
        "SELECT geom FROM local",
        "SELECT * FROM rtree_local_geom",
        "SELECT * FROM gpkg_geometry_columns WHERE table_name = 'local'",
    ):
        assert query("a_TM.gpkg", statement) == query("a.gpkg", statement)


def test_the_address_of_a_network_share_names_no_server():
    """SQLite refuses any server in a URI but localhost."""
    path = r"\\streznik\kataster\točke #1.gpkg"
    address = urllib.parse.urlsplit(geopackage.sqlite_uri(PureWindowsPath(path), "mode=ro"))
    assert (address.netloc, urllib.parse.unquote(address.path)) == ("", path)
    assert address.query == "mode=ro"


def test_sqlite_opens_the_address(tmp_path):
    path = tmp_path / "točke #1 100%25.gpkg"
    query(path, "CREATE TABLE a AS SELECT 1")
    # Like a network share, a POSIX path may begin with two slashes.
    for each in (path, *([Path(f"/{path}")] if os.name == "posix" else [])):
        address = geopackage.sqlite_uri(each, "immutable=1")
        with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
            assert db.execute("SELECT * FROM a").fetchall() == [(1,)]
