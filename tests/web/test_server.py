"""si-transform serve: where it listens, and which model it serves."""

import subprocess
import sys

from si_transform.atomic import write_files
from si_transform.models.export.gurs import gurs_files
from tests.support import run
from tests.web.servers import serving


def test_it_listens_on_loopback_and_names_a_port_that_is_taken(server):
    assert server.url == f"http://127.0.0.1:{server.port}/"
    assert "--port" in run("serve", "--port", server.port, status=1).stderr
    assert "no such file" in run("serve", "--model", "none.csv", status=1).stderr


def test_without_the_extra_it_says_what_to_install():
    code = "import sys; sys.modules['fastapi'] = None; from si_transform.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "serve"], capture_output=True, text=True)
    assert (done.returncode, "si-transform[web]" in done.stderr) == (1, True)


def test_a_stand_in_is_never_passed_off_as_the_official_model(demo_model, tmp_path):
    files = gurs_files(demo_model, "4.0")
    write_files({tmp_path / "4.0" / name: data for name, data in files.items()}, force=False)
    with serving(tmp_path, "--model", tmp_path / "4.0") as server:
        assert "not one that GURS has published" in server.log
        assert server.points([[462000, 101000]])["model"].endswith("(not official)")
        job = server.convert([("p.xyz", b"462000 101000\n")])
        assert "not official" in server.download(job, "report").text


def test_what_is_missing_is_refused_and_only_gurs_files_are_taken(tmp_path, standin_grid_folder):
    def load(name, data):
        response = server.client.post("model", files=[("files", (name, data))])
        assert (response.status_code, str(tmp_path) in response.text) == (422, False)
        return response.json()["error"]["code"]

    with serving(tmp_path) as server:
        assert "--download" in server.log
        assert server.points([[462000, 101000]], status=409)["error"]["code"] == "no_model"
        assert server.submit([("p.xyz", b"462000 101000\n")]).status_code == 409
        options = {"from_": "D96/TM", "to": "D96/TM", "heights": "SVS2000:SVS2010"}
        error = server.points([[5e5, 1e5, 1]], status=409, **options)["error"]
        assert (error["code"], "--heights" in error["hint"]) == ("no_height_grid", True)

        assert load("model.zip", b"<html>") == load("a.tif", b"II*\0") == "not_a_model"
        assert load("g.xyz", min(standin_grid_folder.glob("*.xyz")).read_bytes()) == "not_published"
        assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_behind_a_proxy_it_answers_to_its_name_and_takes_no_model(tmp_path):
    with serving(tmp_path, "--allow-host", "gis.example") as server:
        about = server.client.get("about", headers={"Host": "gis.example"})
        assert (about.status_code, about.json()["can_load"]) == (200, False)
        assert server.client.post("model", files=[("files", ("a.csv", b""))]).status_code == 403
