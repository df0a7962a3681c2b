"""model export --format proj, as GDAL, PROJ, pyproj, QGIS and PostGIS then behave.

A transformation takes PROJ up to a second to set up, so the machine's own PROJ gets every source
and every target once, not every pair.
"""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import shapefile
from PIL import Image
from pyproj import Transformer

import si_transform
from si_transform.database.cluster import Cluster
from si_transform.database.connection import connect, scalar
from si_transform.geodesy.systems import D48_GK
from si_transform.models.export.proj_db import TARGETS
from tests.support import data_file, lacking, run

pytestmark = pytest.mark.posix("runs the programs of Linux's PROJ")

CLIENTS = Path(__file__).with_name("proj_clients.py")
# The 3tra manual's example, 3.8.
GK, TM = (480121.26, 93513.80), (479750.25, 93999.75)
OFFSETS = {2170: (0, 5e6), 3911: (0, 5e6), 8686: (0, 5e6), 3907: (5e6, 5e6), 31275: (5e6, 5e6)}
PLAIN = {name: value for name, value in os.environ.items() if not name.startswith("PROJ_")}


def code(srid):
    return f"{'ESRI' if srid == 102060 else 'EPSG'}:{srid}"


def tool(*command, env, text="", **options):
    if not shutil.which(command[0]):
        lacking(f"needs {command[0]} (Debian: gdal-bin and proj-bin)")
    done = subprocess.run(
        list(map(str, command)), env=env, input=text, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def gdaltransform(source, target, point, env):
    # GDAL would otherwise put its successor in the place of a deprecated code.
    keep = ("--config", "OSR_USE_NON_DEPRECATED", "NO")
    command = ("gdaltransform", *keep, "-output_xy", "-s_srs", source, "-t_srs", target)
    return tuple(map(float, tool(*command, env=env, text="{} {}\n".format(*point)).split()))


def pyproj(jobs, env):
    return json.loads(tool(sys.executable, CLIENTS, "pyproj", json.dumps(jobs), env=env))


def as_printed(output):
    """The environment that the lines for Linux make."""
    lines = output.split("Linux")[1].split("macOS")[0].splitlines()[1:]
    script = "\n".join([*lines, 'printf "%s\\n" "$PROJ_AUX_DB" "$PROJ_DATA"'])
    values = tool("sh", "-c", script, env=PLAIN).splitlines()
    return PLAIN | dict(zip(("PROJ_AUX_DB", "PROJ_DATA"), values, strict=True))


@pytest.fixture(scope="module")
def settings(best_path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("proj") / "Žiga's model"
    return as_printed(
        run("model", "export", folder, "--format", "proj", "--model", best_path).stdout
    )


@pytest.fixture(scope="module")
def exact(best_path):
    """A D48/GK point in any target: by our triangles, and on from D96/TM by PROJ as it comes."""
    triangles = si_transform.Transformer(model=best_path)

    def image(target, point=GK):
        onward = Transformer.from_crs(3794, target, always_xy=True)
        return onward.transform(*map(float, triangles.transform(*point)))

    return image


def close_to(point):
    """A millimetre: the ellipsoids of WGS 84 and ETRS89 differ by a tenth of that."""
    return pytest.approx(point, abs=1e-8 if abs(point[0]) < 180 else 1e-3, rel=0)


PAIRS = [
    *zip(itertools.cycle(D48_GK.srids), TARGETS, strict=False),
    *((srid, "EPSG:3794") for srid in (3787, 2170)),
]


@pytest.mark.parametrize(("srid", "target"), PAIRS)
def test_gdal_takes_the_triangles_there_and_back(settings, exact, srid, target):
    given = np.add(GK, OFFSETS.get(srid, 0)).tolist()
    assert gdaltransform(code(srid), target, given, settings) == close_to(exact(target))
    if target in ("EPSG:3794", "EPSG:4258", "EPSG:4326", "EPSG:3857"):
        assert gdaltransform(target, code(srid), exact(target), settings) == close_to(given)


def test_pyproj_does_too_though_it_ignores_proj_data(settings, exact):
    usual = ("EPSG:3794", "EPSG:4258", "EPSG:4326", "EPSG:3857")
    pairs = list(zip((3912, 102060, 31275, 8686), usual, strict=True))
    ends = [(code(s), t, np.add(GK, OFFSETS.get(s, 0)).tolist(), exact(t)) for s, t in pairs]
    ends += [(target, source, image, given) for source, target, given, image in ends[::3]]
    results = pyproj([[source, target, *given] for source, target, given, _ in ends], settings)
    assert results == [close_to(image) for *_, image in ends]


@pytest.mark.usefixtures("official_model")
def test_pyproj_gives_the_published_point(settings):
    assert pyproj([["EPSG:3912", "EPSG:3794", *GK]], settings) == [pytest.approx(TM, abs=0.005)]


# Among systems that the rows name, to the datum of D48/GK, and of neighbours on that datum.
OTHERS = [
    ("EPSG:3794", "EPSG:4326", *TM),
    ("EPSG:3794", "EPSG:3857", *TM),
    ("EPSG:4258", "EPSG:3857", 14.7, 46.0),
    ("EPSG:25833", "EPSG:3794", 480_000, 5_090_000),
    ("EPSG:3912", "EPSG:31275", *GK),
    ("EPSG:3906", "EPSG:3787", 14.7, 46.0),
    ("EPSG:3906", "EPSG:4326", 14.7, 46.0),
    ("EPSG:31255", "EPSG:4326", 75_000, 165_000),  # Klagenfurt
]


def test_no_other_transformation_changes(settings):
    for source, target, *_ in OTHERS:
        command = ("projinfo", "-s", source, "-t", target, "--spatial-test", "intersects")
        assert tool(*command, "-o", "PROJ", env=settings) == tool(*command, "-o", "PROJ", env=PLAIN)
    assert pyproj(OTHERS[::2], settings) == pyproj(OTHERS[::2], PLAIN)
    assert tool("projinfo", "--list-crs", env=settings) == tool("projinfo", "--list-crs", env=PLAIN)


def test_croatian_data_in_zone_5_keeps_its_helmert_set(settings, best_model):
    rijeka = (5_456_000, 5_020_000)
    assert best_model.mesh("gk2tm").vertex(456_000, 20_000)
    job = ("EPSG:3907", "EPSG:4326", rijeka)
    assert gdaltransform(*job, settings) == gdaltransform(*job, PLAIN)


def test_the_triangles_serve_to_the_models_edge_and_then_a_helmert_set_does(settings, exact):
    graz, rome = (533_000, 214_000), (291_000, -358_000)
    assert gdaltransform("EPSG:3912", "EPSG:3794", graz, settings) == close_to(exact(3794, graz))
    beyond = ("EPSG:3912", "EPSG:3794", rome)
    assert gdaltransform(*beyond, settings) == gdaltransform(*beyond, PLAIN)


def test_ogr2ogr_moves_gurs_regions_as_the_triangles_do(settings, best_path, tmp_path):
    def vertices(path):
        with shapefile.Reader(path) as reader:
            return np.array([point for shape in reader.shapes() for point in shape.points])

    regions = data_file("real/regions_d48.shp")
    ours = np.column_stack(
        si_transform.Transformer(model=best_path).transform(*vertices(regions).T)
    )
    errors = {}
    for name, env in (("with", settings), ("without", PLAIN)):
        tool("ogr2ogr", "-t_srs", "EPSG:3794", tmp_path / f"{name}.shp", regions, env=env)
        errors[name] = np.hypot(*(vertices(tmp_path / f"{name}.shp") - ours).T).max()
    assert errors["with"] < 1e-6
    assert errors["without"] > 0.3


@pytest.mark.parametrize("target", ["EPSG:3794", "EPSG:3857"])
def test_gdalwarp_puts_a_pixel_where_the_triangles_do(settings, exact, target, tmp_path):
    """One white pixel of 2 cm, sought in a window of 10 cm around its place."""
    picture = Image.new("L", (101, 101))
    picture.putpixel((50, 50), 255)
    picture.save(tmp_path / "sheet.tif")
    (tmp_path / "sheet.tfw").write_text(f"0.02\n0\n0\n-0.02\n{GK[0] - 1}\n{GK[1] + 1}\n")
    x, y = exact(target)
    window = ("-te", x - 0.05, y - 0.05, x + 0.05, y + 0.05, "-ts", 11, 11)
    centres = []
    for env in (settings, PLAIN):
        command = ("gdalwarp", "-overwrite", "-s_srs", "EPSG:3912", "-t_srs", target, *window)
        tool(*command, "sheet.tif", "warped.tif", env=env, cwd=tmp_path)
        with Image.open(tmp_path / "warped.tif") as warped:
            centres.append(warped.getpixel((5, 5)))
    assert centres == [255, 0]


def test_qgis_lays_a_layer_right_on_a_web_map(settings, exact, tmp_path):
    """QGIS is large, so it is optional: apt-get install python3-qgis."""
    python = "/usr/bin/python3"
    has_qgis = "import importlib.util as u, sys; sys.exit(u.find_spec('qgis') is None)"
    if not Path(python).exists() or subprocess.run([python, "-c", has_qgis]).returncode:
        pytest.skip("needs QGIS (Debian: python3-qgis)")
    (tmp_path / "marks.csv").write_text('id,WKT\n1,"POINT ({} {})"\n'.format(*GK))
    tool("ogr2ogr", "-a_srs", "EPSG:3912", "marks.shp", "marks.csv", env=PLAIN, cwd=tmp_path)
    bare = {"PATH": os.defpath, "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    bare["LC_ALL"] = "C.UTF-8"
    command = (python, CLIENTS, "qgis", tmp_path / "marks.shp", json.dumps(exact(3857)))
    ours = {name: settings[name] for name in ("PROJ_AUX_DB", "PROJ_DATA")}
    seen = json.loads(tool(*command, env=bare | ours))
    assert (seen["crs"], seen["painted"]) == ("EPSG:3912", True)
    for target in ("EPSG:3794", "EPSG:4326", "EPSG:3857"):
        assert (seen[target][:2], seen[target][2:]) == (close_to(exact(target)), close_to(GK))
    assert not json.loads(tool(*command, env=bare))["painted"]


@pytest.mark.database
def test_st_transform_follows_from_a_copy_of_the_folder(best_path, exact, tmp_path):
    """The folder is moved, so only PROJ_DATA leads to the triangles."""
    run("model", "export", tmp_path / "proj", "--format", "proj", "--model", best_path)
    with tempfile.TemporaryDirectory(dir="/tmp") as parent:
        Path(parent).chmod(0o755)  # the server may run under another account
        folder = shutil.move(tmp_path / "proj", parent)
        own = os.environ.get("PROJ_DATA", "/usr/share/proj")
        env = {"PROJ_AUX_DB": f"{folder}/si_transform.db", "PROJ_DATA": f"{folder}:{own}"}
        with Cluster(environment=env) as cluster, connect(cluster.dsn()) as conn:
            conn.execute("CREATE EXTENSION postgis")
            query = """SELECT ARRAY[ST_X(moved), ST_Y(moved)]
                FROM ST_Transform(ST_SetSRID(ST_MakePoint(%s, %s), %s), %s::int) moved"""
            for source, target in ((3912, 3794), (3787, 4326), (102060, 3857)):
                assert scalar(conn, query, [*GK, source, target]) == close_to(exact(target))
            assert scalar(conn, query, [*exact(3794), 3794, 3912]) == close_to(GK)


def test_no_database_is_needed_and_a_setting_made_too_early_does_no_harm(best_path, tmp_path):
    env = {"PGHOST": None, "PGPORT": None, "PROJ_AUX_DB": tmp_path / "si_transform.db"}
    # With this, libpq gives up before it tries any server that the machine may have.
    env |= {"PGSSLMODE": "none-such", "SI_TRANSFORM_MODEL": best_path}
    done = run("model", "export", tmp_path, "--format", "proj", "--json", env=env)
    assert json.loads(done.stdout)["settings"] == {
        "PROJ_AUX_DB": str(tmp_path / "si_transform.db"),
        "PROJ_DATA": str(tmp_path),
    }
    assert str(best_path) in done.stderr
    # A database that was named is never passed over for another model.
    named = run("model", "export", tmp_path / "other", "--format", "proj", status=1)
    assert "cannot connect" in named.stderr


def test_what_would_mislead_proj_is_named(vvt, tmp_path):
    export = ("model", "export", "--format", "proj", "--model", vvt)
    assert "not one that GURS has published" in run(*export, tmp_path / "own").stderr
    assert "--force" in run(*export, tmp_path / "own", status=1).stderr
    assert "another folder" in run(*export, tmp_path / "a:b", status=2).stderr
