"""model load FILE --no-database, and what then finds the saved copy."""

import json
import shutil

import pytest

from si_transform.models import cache
from si_transform.models.reader import read_model
from tests.support import call, data_file

pytestmark = pytest.mark.usefixtures("web")


def save(*paths):
    return call("model", "load", *paths, "--no-database")


def test_a_saved_model_outlives_its_file(vvt, small_model):
    assert "not one that GURS has published" in save(vvt).stderr
    vvt.unlink()
    assert read_model([cache.require_model()]).same_content(small_model)
    assert call("point", 505000, 104000).stdout == "504630.070 104485.040\n"
    (listed,) = json.loads(call("model", "list", "--no-database", "--json").stdout)
    assert listed["fingerprint"] == small_model.fingerprint


def test_triangles_that_are_not_delaunays_are_saved_too(vvt, write_prm):
    paths = [vvt, write_prm("1 2 C5", "2 3 C5", "3 4 1", "1 C5 3")]
    save(*paths)
    saved = read_model([cache.require_model()])
    assert saved.same_content(read_model(paths))
    assert not saved.same_content(read_model([vvt]))


def test_an_old_official_version_is_saved_with_a_warning():
    assert "an old version" in save(data_file("model/virtualne_vezne_tocke_v3.0.txt")).stderr
    assert "warning" not in save(data_file("model/GK2TM_VVT4.csv")).stderr
    assert "model 4.0" in call("model", "list", "--no-database").stdout


def test_a_faulty_file_leaves_the_saved_model(vvt, small_model):
    save(vvt)
    vvt.write_text("1 2 3\n")
    call("model", "load", vvt, "--no-database", status=1)
    assert read_model([cache.require_model()]).same_content(small_model)


def test_the_download_of_an_earlier_release_is_found(site, vvt, small_model):
    publish, _ = site
    cache.folder().mkdir(parents=True)
    shutil.copy(publish(vvt), cache.folder() / "Trikotniska_transformacija_4.zip")
    assert read_model([cache.require_model()]).same_content(small_model)


def test_a_variable_that_hides_the_saved_copy_is_named(vvt, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(vvt))
    assert "SI_TRANSFORM_MODEL is set" in save(vvt).stderr


def test_grids_are_recognised_by_content_and_saved(standin_grid_folder, tmp_path):
    assert "--download --heights" in call("model", "list", "--no-database", "--heights").stderr
    renamed = shutil.copy(standin_grid_folder / "si_gurs_SLO-VTP2024.xyz", tmp_path / "geoid.csv")
    assert "Saved the height grid SLO-VTP2024" in save(renamed).stderr
    point = ["point", 14.5, 46, 100, "--from", "ETRS89", "--to", "ETRS89", "--heights"]
    assert call(*point, "SVS2000:SVS2010").stdout == "14.5 46 99.838\n"
    assert "SLO-VRP2016/Koper is not on" in call(*point, "SVS2000:ellipsoidal", status=1).stderr
    save(standin_grid_folder)
    listed = json.loads(call("model", "list", "--no-database", "--heights", "--json").stdout)
    assert [grid["name"] for grid in listed] == ["SLO-VTP2024", "SLO-VRP2016/Koper"]


def test_grids_in_the_database_are_listed_apart_from_the_models(db, standin_grid_folder):
    def model(*arguments, **options):
        return call("model", *arguments, "--dsn", db.dsn, **options)

    assert "No height grid" in model("list", "--heights").stdout
    assert "--download --heights" in model("load", "--heights", status=1).stderr
    assert "Loaded SLO-VRP2016/Koper." in model("load", standin_grid_folder).stderr
    assert not cache.folder().exists()
    assert [row["version"] for row in json.loads(model("list", "--json").stdout)] == ["demo"]
    grids = json.loads(model("list", "--heights", "--json").stdout)
    assert {grid["name"] for grid in grids} == {"SLO-VTP2024", "SLO-VRP2016/Koper"}
    assert {"demo", "SLO-VTP2024"} <= set(model("list").stdout.split())


def test_options_that_contradict_each_other(vvt, standin_grid_folder):
    grid = standin_grid_folder / "si_gurs_SLO-VTP2024.xyz"
    for arguments, message in [
        (["--no-database"], "needs a file to save"),
        ([vvt, "--no-database", "--version", "x"], "cannot be used with"),
        ([vvt, grid, "--no-database"], "separate commands"),
        ([grid, "--effective", "2020-01-01"], "takes no --version"),
    ]:
        assert message in call("model", "load", *arguments, status=2).stderr


def test_a_model_that_was_restored_without_its_rows_is_named(db, new_database):
    copy = new_database("empty")
    copy.tool("psql", "--quiet", input=db.tool("pg_dump", "--schema-only").stdout)
    listed = call("model", "list", "--dsn", copy.dsn)
    assert '"demo" was restored without its rows' in listed.stderr
    assert "No model" not in listed.stdout
