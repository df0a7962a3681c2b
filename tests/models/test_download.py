"""model load --download, against a server of the test's own."""

import functools
import http.server
import threading
import zipfile

import pytest

from tests.support import data_file


@pytest.fixture
def site(tmp_path):
    """The folder that is served, and the environment that points the command at it."""
    (tmp_path / "site").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield (
            tmp_path / "site",
            {
                "SI_TRANSFORM_MODEL_URL": f"http://127.0.0.1:{server.server_port}/model.zip",
                "SI_TRANSFORM_MODEL": None,
                "XDG_CACHE_HOME": tmp_path / "cache",
                "no_proxy": "127.0.0.1",
            },
        )
        server.shutdown()


def publish(folder, path):
    with zipfile.ZipFile(folder / "model.zip", "w") as archive:
        archive.write(path, "GK2TM_VVT4.csv")


def test_the_download_is_loaded_and_kept_for_later(new_database, site):
    folder, env = site
    publish(folder, data_file("model/GK2TM_VVT4.csv"))
    loaded = new_database("installed").json("model", "load", "--download", env=env)
    assert (loaded["version"], loaded["source"]) == ("4.0", env["SI_TRANSFORM_MODEL_URL"])

    (folder / "model.zip").write_text("<html>Moved</html>")
    second = new_database("installed")
    assert (
        "not a readable ZIP" in second.run("model", "load", "--download", env=env, status=1).stderr
    )
    assert second.json("model", "load", env=env)["version"] == "4.0"


def test_a_failed_or_unknown_download_leaves_nothing(db, site, vvt, tmp_path):
    folder, env = site
    assert "404" in db.run("model", "load", "--download", env=env, status=1).stderr
    publish(folder, vvt)
    assert "does not know" in db.run("model", "load", "--download", env=env, status=1).stderr
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file()] == []


def test_no_hidden_network_use(db, site, capfd):
    _, env = site
    assert "--download" in db.run("model", "load", env=env, status=1).stderr
    assert "GET" not in capfd.readouterr().err  # the server's log
    db.run("model", "load", "--download", env=env, status=1)
    assert "GET" in capfd.readouterr().err
