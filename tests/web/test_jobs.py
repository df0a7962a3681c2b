"""Files through the API."""

import http.client
import json
import os
import signal
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.errors import Error
from si_transform.web.uploads import safe_name
from tests.support import run
from tests.web.samples import MOVED, POINT, ROAD_VERTICES, SWAPPED, road, unzipped, zipped
from tests.web.servers import serving, until

LIMITS = {
    "upload_bytes": 2**20,
    "small_upload_bytes": 2000,
    "large_jobs_running": 1,
    "large_jobs_open": 2,
    "results": 2,
    "files": 3,
    "unpacked_bytes": 2**20,
}


@pytest.fixture(scope="module")
def tight(wide_path, tmp_path_factory):
    """A server with low limits, and with no jobs but those of the test in hand."""
    with serving(tmp_path_factory.mktemp("tight"), "--model", wide_path, **LIMITS) as started:
        yield started


def part(name, data):
    head = b'--B\r\nContent-Disposition: form-data; name="files"; filename="%s"\r\n\r\n' % name
    return head + data + b"\r\n"


FORM = {"Content-Type": "multipart/form-data; boundary=B"}


def begin_upload(server, size):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    connection.request("POST", "/api/v1/jobs", headers=FORM | {"Content-Length": str(size)})
    return connection


def endless_job(server):
    """A large job whose file is swapped for a pipe while it is sent, so that it never ends."""
    body = part(b"slow.xyz", POINT * 200_000)
    connection = begin_upload(server, len(body) + 7)
    connection.send(body)
    (path,) = until(lambda: [p for p in server.stored() if p.name == "slow.xyz" and p.is_file()])
    path.unlink()
    os.mkfifo(path)
    connection.send(b"--B--\r\n")
    with connection.getresponse() as response:
        return json.load(response)["id"]


def test_a_shapefile_comes_back_as_the_command_writes_it(server, wide_path, tmp_path):
    job = server.convert(road())
    for name, data in road():
        (tmp_path / name).write_bytes(data)
    run("file", tmp_path / "road.shp", "-o", f"{tmp_path}/out/", "--model", wide_path)
    files = unzipped(server.download(job, "all").content)
    report = files.pop("road_TM.err").decode()
    assert files == {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    (outcome,) = job["result"]["files"]
    assert (outcome["status"], outcome["transformed"]) == ("done", ROAD_VERTICES)
    assert report == server.download(job, "report").text
    assert outcome["report"].splitlines() == report.splitlines()
    assert "(not official)" in report
    assert len(job["result"]["drawing"]["moved"]) > 1000


def test_a_zip_comes_back_as_one(server):
    job = server.convert([("kraj.zip", zipped({"a/one.xyz": POINT}))])
    assert list(unzipped(server.download(job, "result").content).values()) == [MOVED]


def test_a_remedy_is_the_options_to_send_next(server):
    swapped = [("p.xyz", b"101000 462000\n")]
    job = server.convert(swapped)
    assert job["result"]["downloads"] == []
    (remedy,) = job["result"]["files"][0]["problems"][0]["remedies"]
    again = server.convert(swapped, **remedy["options"])
    assert server.download(again, "result").content == SWAPPED


def test_geocentric_points_have_their_place_on_the_map(server):
    station = [("s.xyz", b"4293438.8652 1129475.5289 4565201.9016\n")]
    job = server.convert(station, from_="D96S/XYZ", to="D17/XYZ")
    assert job["result"]["drawing"]["moved"] == [pytest.approx([479770.3, 94715.3], abs=0.2)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"decimals": "many"}, "decimals"),
        ({"decimals": ["1", "2"]}, "more than once"),
        ({"fit": "tight"}, "fit cannot be"),
        ({"to": "D48/GK", "from": "D48/GK"}, "both D48/GK"),
        ({"output": "/tmp/elsewhere"}, "neither a file nor an option"),
        ({"model": "/etc/hostname"}, "neither a file nor an option"),
    ],
)
def test_a_wrong_option_is_refused_and_nothing_is_kept(tight, options, words):
    response = tight.submit([("p.xyz", POINT)], **options)
    assert (response.status_code, words in response.json()["error"]["text"]) == (422, True)
    until(lambda: not tight.stored())


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (POINT, {}, 415),
        (b"no form", FORM, 422),
        (part(b"cut.xyz", POINT), FORM, 422),
        (b"--B--\r\n", FORM, 422),
        (part(b"..", POINT) + b"--B--\r\n", FORM, 422),
        (part(b"a.xyz", POINT) + part(b"b/a.xyz", POINT) + b"--B--\r\n", FORM, 422),
        (b"".join(part(b"%d.xyz" % k, POINT) for k in range(4)) + b"--B--\r\n", FORM, 413),
    ],
)
def test_a_malformed_form_is_refused(tight, body, headers, status):
    assert tight.client.post("jobs", content=body, headers=headers).status_code == status
    until(lambda: not tight.stored())


def test_an_upload_over_the_limit_is_refused_before_it_is_sent(tight):
    assert begin_upload(tight, 2**20 + 1).getresponse().status == 413
    endless = iter([part(b"big.xyz", POINT * 80_000)])
    assert tight.client.post("jobs", content=endless, headers=FORM).status_code == 413
    job = tight.convert([("bomb.zip", zipped({"a.xyz": POINT * 80_000}))])
    assert job["result"]["files"][0]["problems"][0]["code"] == "too_large"
    until(lambda: not tight.stored())
    tight.client.delete(f"jobs/{job['id']}")


def test_no_name_reaches_a_path_of_the_server(server, tmp_path):
    (tmp_path / "own.xyz").write_bytes(b"500000 100000\n")
    for name in (f"{tmp_path}/own.xyz", "../../../own.xyz", "C:\\data\\own.xyz"):
        body = part(name.encode(), POINT) + b"--B--\r\n"
        job = server.finish(server.client.post("jobs", content=body, headers=FORM))
        assert server.download(job, "result").content == MOVED
        assert job["result"]["files"][0]["name"] == "own.xyz"
    job = server.convert([("out.zip", zipped({f"{tmp_path}/new.xyz": POINT}))])
    assert job["result"]["files"][0]["status"] == "failed"
    assert [path.name for path in tmp_path.iterdir()] == ["own.xyz"]
    broken = server.convert([("a.shp", b"x"), ("b.gpkg", b"x"), ("c.tfw", b"x"), ("d.zip", b"x")])
    assert str(server.folder) not in json.dumps(broken)


@given(st.text(st.sampled_from("./\\\0\n-ač ") | st.characters(codec="utf-8")))
def test_any_name_is_refused_or_stays_in_its_folder(tmp_path, name):
    try:
        path = tmp_path / safe_name(name)
    except Error:
        return
    assert path.resolve().parent == tmp_path.resolve()


def test_a_name_stays_text_in_the_headers(server):
    name = 'Čad "1"; <b>\'%41.xyz'
    response = server.download(server.convert([(name, POINT)]), "result")
    saved = quote(safe_name(name).replace(".xyz", "_TM.xyz"))
    assert safe_name(name) == (name if os.name == "posix" else "Čad _1_; _b_'%41.xyz")
    assert response.headers["content-disposition"] == f"attachment; filename*=utf-8''{saved}"
    assert response.headers["content-type"] == "application/octet-stream"


def test_a_browsers_job_is_its_own_even_if_the_address_gets_out(server):
    with server.new_client() as owner, server.new_client() as other:
        for client in (owner, other):
            client.get(server.url)
        job = server.finish(server.submit([("p.xyz", POINT)], owner), owner)
        address = f"jobs/{job['id']}"
        for stranger in (other, server.client):
            tries = stranger.get(address), stranger.get(f"{address}/downloads/0")
            assert [each.status_code for each in (*tries, stranger.delete(address))] == [404] * 3
        assert owner.get(f"{address}/downloads/1").content == MOVED
    assert server.client.get("jobs").status_code == 405
    assert job["id"] not in server.log


def test_uploads_go_when_the_job_ends_and_results_when_it_is_deleted(tight):
    job = tight.convert([("p.xyz", POINT)])
    until(lambda: {path.parent.name for path in tight.stored()} == {"results"})
    assert tight.client.delete(f"jobs/{job['id']}").status_code == 204
    assert tight.client.get(f"jobs/{job['id']}/downloads/0").status_code == 404
    until(lambda: not tight.stored())


def test_the_oldest_result_makes_room_for_a_new_one(tight):
    jobs = [f"jobs/{tight.convert([('p.xyz', POINT)])['id']}" for _ in range(3)]
    assert [tight.client.delete(job).status_code for job in jobs] == [404, 204, 204]
    until(lambda: not tight.stored())


@pytest.mark.posix("holds a job up with a named pipe")
def test_large_jobs_wait_for_each_other_and_hold_up_nothing_small(wide_path, tmp_path):
    limits = LIMITS | {"upload_bytes": 2**24}
    with serving(tmp_path, "--model", wide_path, **limits) as server:
        first = endless_job(server)
        second = server.submit([("next.xyz", POINT * 1000)])
        assert server.submit([("more.xyz", POINT * 1000)]).status_code == 429
        # One that is deleted as it waits gives up its place and its files at once.
        server.client.delete(f"jobs/{second.json()['id']}")
        until(lambda: all(path.name != "next.xyz" for path in server.stored()))
        second = server.submit([("next.xyz", POINT * 1000)])
        assert server.download(server.convert([("p.xyz", POINT)]), "result").content == MOVED
        assert server.points([[462000, 101000]])["points"][0]
        states = [
            server.client.get(f"jobs/{j}").json()["state"] for j in (first, second.json()["id"])
        ]
        assert states == ["running", "waiting"]
        assert server.client.get(f"jobs/{first}/downloads/0").status_code == 409

        server.client.delete(f"jobs/{first}")
        assert server.finish(second)["result"]["files"][0]["transformed"] == 1000
        until(lambda: all(path.name != "slow.xyz" for path in server.stored()))

        # Closing the terminal stops even this one, and `serving` then finds no file left.
        endless_job(server)
        server.process.send_signal(signal.SIGHUP)
        server.process.wait(120)


def test_time_runs_out_for_an_upload_a_job_and_a_result(wide_path, tmp_path):
    with serving(tmp_path / "a", "--model", wide_path, stalled_upload_seconds=0.1) as server:
        assert begin_upload(server, 1000).getresponse().status == 408
    with serving(tmp_path / "b", "--model", wide_path, job_seconds=0) as server:
        assert server.convert([("p.xyz", POINT)])["error"]["code"] == "too_long"
    (left := tmp_path / "c" / "tmp" / "si-transform-serve-killed").mkdir(parents=True)
    (left / "old.xyz").touch()
    os.utime(left, (0, 0))
    with serving(tmp_path / "c", "--model", wide_path, result_seconds=0) as server:
        address = f"jobs/{server.submit([('p.xyz', POINT)]).json()['id']}"
        until(lambda: server.client.get(address).status_code == 404)
        until(lambda: not server.stored())


def test_an_upload_that_breaks_off_leaves_nothing(server):
    connection = begin_upload(server, 10_000_000)
    connection.send(part(b"broken-off.xyz", POINT * 200_000))
    until(lambda: any(path.name == "broken-off.xyz" for path in server.stored()))
    connection.close()
    until(lambda: all(path.name != "broken-off.xyz" for path in server.stored()))
