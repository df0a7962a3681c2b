"""model load --download, against a server of the test's own."""

import json
import os
import shutil

import pytest

from si_transform.geodesy.heights import SHIFT_GRID
from si_transform.models import cache, download, official
from tests.heights import FILE_NAMES
from tests.support import call, data_file

DOWNLOAD = ("model", "load", "--download", "--no-database")


def addresses(monkeypatch, *names):
    urls = [os.environ[download.HEIGHTS_VARIABLE] + name for name in names]
    monkeypatch.setenv(download.MODEL_VARIABLE, " ".join(urls))
    return urls


def cached_files():
    return [path for path in cache.folder().rglob("*") if path.is_file()]


def test_the_download_is_loaded_and_kept_for_later(new_database, site):
    publish, env = site
    publish(data_file("model/GK2TM_VVT4.csv"))
    loaded = new_database("installed").json("model", "load", "--download", env=env)
    assert (loaded["version"], loaded["source"]) == ("4.0", env["SI_TRANSFORM_MODEL_URL"])

    publish(data_file("model/GK2TM_VVT4.csv")).write_text("<html>Moved</html>")
    second = new_database("installed")
    assert "is a web page" in second.run("model", "load", "--download", env=env, status=1).stderr
    assert second.json("model", "load", env=env)["version"] == "4.0"


def test_a_failed_or_unknown_download_leaves_nothing(web, site, vvt):
    publish, _ = site
    failed = call(*DOWNLOAD, status=1).stderr
    assert "404" in failed
    assert "model load FILE`. Add --no-database" in failed
    publish(vvt)
    assert "does not know" in call(*DOWNLOAD, status=1).stderr
    assert cached_files() == []


def test_no_hidden_network_use(web):
    failed = call("model", "load", status=1).stderr
    assert "--download" in failed
    assert "GET" not in failed  # the server's log
    assert "GET" in call(*DOWNLOAD, status=1).stderr


def test_a_malformed_address_or_path_is_named(web, monkeypatch):
    for url in ("http://[127.0.0.1/model.zip", os.environ[download.MODEL_VARIABLE] + "č"):
        monkeypatch.setenv(download.MODEL_VARIABLE, url)
        assert f"cannot download {url}" in call(*DOWNLOAD, status=1).stderr
    monkeypatch.setenv(cache.VARIABLE, "~no-such-user/x")
    assert "does not exist" in call("model", "load", status=1).stderr


def test_without_a_database_the_download_is_kept_and_the_hint_says_so(web, site, monkeypatch):
    publish, _ = site
    publish(data_file("model/GK2TM_VVT4.csv"))
    # PGHOST stays set, to a folder with no server, so that no real one is tried.
    monkeypatch.setattr("si_transform.cli.model_choice.names_a_database", lambda _: False)
    assert "nothing more to do" in call("model", "load", "--download", status=1).stderr
    assert call("point", 513890, 72720, "--decimals", 2).stdout == "513518.81 73205.02\n"
    assert "add --no-database" in call("model", "load", status=1).stderr


@pytest.mark.parametrize("name", ["GK2TM_VVT4.csv", "virtualne_vezne_tocke_v4.0.txt"])
def test_the_first_address_with_the_official_tie_points_is_used(web, vvt, monkeypatch, name):
    shutil.copy(data_file(f"model/{name}"), web)
    shutil.copy(vvt, web / "other.csv")
    (web / "moved.zip").write_text("\n<!DOCTYPE html>")
    urls = addresses(monkeypatch, "gone.zip", "moved.zip", "other.csv", name, "unused.csv")
    done = call(*DOWNLOAD, "--json")
    assert json.loads(done.stdout)["source"] == urls[3]
    for expected in ("404", "is a web page", "does not know", "Saved model 4.0"):
        assert expected in done.stderr
    assert "unused" not in done.stderr
    point = call("point", 513890, 72720, "--decimals", 2)
    assert (point.stdout, "warning" in point.stderr) == ("513518.81 73205.02\n", False)


def test_when_every_address_fails(web, monkeypatch):
    addresses(monkeypatch, "one.zip", "two.csv")
    assert "none of the 2 addresses" in call(*DOWNLOAD, status=1).stderr


def test_the_mirrors_come_after_gurs_and_never_after_an_address_of_the_users(web, monkeypatch):
    assert download.model_addresses() == [os.environ[download.MODEL_VARIABLE]]
    monkeypatch.delenv(download.MODEL_VARIABLE)
    assert download.model_addresses() == [official.ARCHIVE_URL, *official.MIRROR_URLS]


def test_the_height_grids_are_downloaded(web):
    for name in FILE_NAMES.values():
        shutil.copy(data_file(f"heights/{name}"), web)
    saved = json.loads(call(*DOWNLOAD, "--heights", "--json").stdout)
    assert [grid["name"] for grid in saved] == list(FILE_NAMES)
    systems = ["--from", "ETRS89", "--to", "ETRS89", "--heights", "SVS2000:ellipsoidal"]
    assert call("point", 14.5, 46, 100, *systems).stdout == "14.5 46 146.315\n"


def test_downloaded_grids_go_into_the_database_and_the_cache(web, db):
    for name in FILE_NAMES.values():
        shutil.copy(data_file(f"heights/{name}"), web)
    call("model", "load", "--download", "--heights", "--dsn", db.dsn)
    query = "SELECT si_height(ST_Point(14.5, 46, 4258), 100, 'SVS2000', 'ellipsoidal', 'error', 4)"
    assert db.one(query) == 146.3152
    again = json.loads(call("model", "load", "--heights", "--dsn", db.dsn, "--json").stdout)
    assert [(grid["official"], grid["changed"]) for grid in again] == [(True, False)] * 2
    assert again[0]["source"] == download.grid_address(SHIFT_GRID)


def test_a_download_that_is_not_the_official_grid_leaves_nothing(web, standin_grid_folder):
    assert "404" in call(*DOWNLOAD, "--heights", status=1).stderr
    name = FILE_NAMES[SHIFT_GRID]
    shutil.copy((standin_grid_folder / name).with_suffix(".xyz"), web / name)
    assert "does not hold the official grid" in call(*DOWNLOAD, "--heights", status=1).stderr
    assert cached_files() == []
