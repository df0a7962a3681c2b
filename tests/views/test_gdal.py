"""GDAL's own programs on the views."""

import json
import re
import shutil
import subprocess

import pytest

from tests.support import lacking
from tests.views.support import create, parcels, wait_until


def gdal(program, *arguments):
    if shutil.which(program) is None:
        lacking(f"needs {program} (Debian: gdal-bin)")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture
def source(db, new_role):
    """GDAL's name of the views' schema, for a clerk who owns nothing."""
    parcels(db, 2000)
    clerk = new_role()
    db.execute(
        f"""CREATE TABLE legacy.marks (id int PRIMARY KEY GENERATED ALWAYS AS IDENTITY, name text);
            SELECT AddGeometryColumn('legacy', 'marks', 'geom', 3787, 'POINT', 3, false);
            GRANT USAGE ON SCHEMA legacy TO {clerk};
            GRANT ALL ON ALL TABLES IN SCHEMA legacy TO {clerk};
            GRANT USAGE ON legacy.parcels_id_seq TO {clerk}"""
    )
    create(db, editable=True, geoserver=True)
    return f"PG:{db.cluster.dsn(db.name, clerk)} schemas=d96"


def test_the_layers_have_their_types_and_system(source):
    listed = re.findall(r"(?m)^\d+: (?:d96\.)?(.*)$", gdal("ogrinfo", "-ro", source))
    assert sorted(listed) == ["marks (3D Point)", "parcels (Polygon)"]
    summary = gdal("ogrinfo", "-ro", "-so", source, "d96.parcels")
    assert "Feature Count: 2000" in summary
    assert re.search(r'(?m)^    ID\["EPSG",3794\]\]', summary)


def test_a_spatial_filter_uses_the_index(db, source):
    db.execute("SELECT pg_stat_force_next_flush()")  # what `view create` itself has read
    db.execute("SELECT pg_stat_reset()")
    window = (499700, 100400, 499800, 100600)
    text = gdal(
        "ogrinfo", "-ro", "--config", "PGSQL_OGR_FID", "id", source, "d96.parcels", "-spat", *window
    )
    expected = db.all(
        """SELECT id FROM legacy.parcels
           WHERE ST_Intersects(si_gk2tm(geom), ST_MakeEnvelope(%s, %s, %s, %s, 3794))
           ORDER BY id""",
        window,
    )
    assert len(expected) == 11
    assert sorted((int(n),) for n in re.findall(r"OGRFeature\(.*\):(\d+)", text)) == expected
    used = """SELECT idx_scan FROM pg_stat_user_indexes
              WHERE indexrelname ~ '^si_view' AND relname = 'parcels' """
    wait_until(lambda: db.one(used) > 0)


def test_an_export_has_every_row_despite_a_bad_one(db, source):
    db.execute("UPDATE legacy.parcels SET geom = ST_MakeEnvelope(0, 0, 1, 1) WHERE id = 2")
    exported = json.loads(gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", source, "d96.parcels"))
    assert exported["crs"]["properties"]["name"].endswith("EPSG::3794")
    features = {f["properties"]["id"]: f["geometry"] for f in exported["features"]}
    assert (len(features), features[2]) == (2000, None)
    expected = db.one(
        "SELECT ST_AsGeoJSON(si_gk2tm(geom), 15)::json FROM legacy.parcels WHERE id = 1"
    )
    for vertex, right in zip(
        features[1]["coordinates"][0], expected["coordinates"][0], strict=True
    ):
        assert vertex == pytest.approx(right, abs=1e-7)


@pytest.mark.parametrize("copy", ["NO", "YES"])
def test_an_append_reaches_the_table(db, source, tmp_path, copy):
    file = tmp_path / "marks.csv"
    x, y = db.all("SELECT ST_X(g), ST_Y(g) FROM si_gk2tm('POINT(513890 72720)') g")[0]
    file.write_text(f'WKT,name\n"POINT Z ({x} {y} 300)",Črnomelj\n,nowhere\n', encoding="utf-8")
    options = ("--config", "PG_USE_COPY", copy, "-a_srs", "EPSG:3794", "-nln", "d96.marks")
    gdal("ogr2ogr", "-append", *options, source, file)
    assert db.all("SELECT id, name, ST_AsEWKT(geom) FROM legacy.marks ORDER BY id") == [
        (1, "Črnomelj", "SRID=3787;POINT(513890 72720 300)"),
        (2, "nowhere", None),
    ]
