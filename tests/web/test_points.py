"""POST /api/v1/points and /api/v1/point."""

import csv
import json
from datetime import date

import numpy as np
import pytest

from si_transform.database import model_store
from tests.support import data_file, run
from tests.web.samples import image

# The manuals of 3tra (3.8) and of ETRS89-SI (3.1 and 3.2).
GK, TM = [480121.26, 93513.80], [479750.25, 93999.75]
XYZ, TM_H = [4293438.8652, 1129475.5289, 4565201.9016], [479770.326, 94715.293, 800.314]


def test_the_published_points(official_server):
    answer = official_server.points([GK], from_="D48/GK", to="D96/TM")
    assert answer == {
        "from": "D48/GK",
        "to": "D96/TM",
        "model": "4.0",
        "heights": None,
        "height_grids": [],
        "zero_heights": [],
        "points": [pytest.approx(TM, abs=0.005)],
        "reasons": [None],
        "far_from_slovenia": [],
    }
    assert official_server.points([TM], to="D48/GK")["points"] == [pytest.approx(GK, abs=0.005)]
    within = official_server.points([XYZ], from_="D96S/XYZ", to="D96S/TM+h")
    assert (within["model"], within["points"]) == (None, [pytest.approx(TM_H, abs=0.0005)])


@pytest.mark.parametrize(
    ("source", "target", "function"),
    [
        ("D48/GK", "D96/TM", "si_gk2tm(ST_SetSRID(p, 3912))"),
        ("D96/TM", "D48/GK", "si_tm2gk(ST_SetSRID(p, 3794))"),
    ],
)
def test_the_bits_are_those_of_sql_and_of_the_command(
    server, new_database, wide_model, wide_path, source, target, function
):
    points = np.random.default_rng(15).uniform((38e4, 3e4), (62e4, 19e4), (2000, 2))
    ours = server.points(points.tolist(), from_=source, to=target)["points"]
    db = new_database("installed", "sql")
    model_store.load(db.conn, wide_model, "test", "wide", date(2000, 1, 1))
    rows = db.all(
        f"""SELECT ST_X(q), ST_Y(q) FROM unnest(%s::float8[], %s::float8[])
            WITH ORDINALITY t(x, y, n), ST_MakePoint(x, y) p, {function} q ORDER BY n""",
        points.T.tolist(),
    )
    assert ours == [list(row) for row in rows]
    text = "".join(f"{x!r} {y!r}\n" for x, y in points.tolist())
    options = ("--from", source, "--decimals", "full", "--format", "xyz", "--model", wide_path)
    lines = run("file", "-", *options, input=text).stdout.splitlines()
    assert ours == [list(map(float, line.split())) for line in lines]


def test_a_point_outside_is_null_with_its_reason_and_the_rest_keep_their_places(server):
    given = [
        GK[::-1],
        [*GK, 312.5],
        [0, 0],
        [14.5, 46],
        [GK[0], GK[1] + 5e6],
        [1e300, 1],
        [48e4, 9],
    ]
    answer = server.points(given)
    assert [point is None for point in answer["points"]] == [1, 0, 1, 1, 1, 1, 0]
    assert answer["points"][1] == [*image(*GK), 312.5]
    causes = [reason and reason["values"]["cause"] for reason in answer["reasons"]]
    assert causes == ["swapped", None, "zero", "degrees", "offset", "beyond", None]
    assert answer["far_from_slovenia"] == [6]
    (remedy,) = answer["reasons"][4]["remedies"]
    again = server.points([given[4]], from_=remedy["options"]["from"])
    assert (again["from"], again["points"]) == ("EPSG:2170", [pytest.approx(image(*GK), abs=1e-6)])


def test_the_most_points_that_a_request_may_have_all_get_a_reason(server):
    answer = server.points([[1, 2]] * 100_000)
    assert {reason["code"] for reason in answer["reasons"]} == {"outside"}
    assert server.points([[1, 2]] * 100_001, status=413)["error"]["values"]["limit"] == 100_000
    assert server.points([])["points"] == []


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 422, "JSON"),
        (b'{"points": [[NaN, 1]]}', 422, "points.0.0"),
        (b'{"points": [[1e999, 1]]}', 422, "finite"),
        (b'{"points": [[1, 2], ["513890", 1]]}', 422, "points.1.0"),
        (b'{"points": [[true, 1]]}', 422, "points.0.0"),
        (b'{"points": [[1]]}', 422, "at least 2"),
        (b'{"points": [[1, 2, 3, 4]]}', 422, "at most 3"),
        (b'{"form": "D96/TM", "points": []}', 422, "form"),
        (b'{"source": "D96/TM", "points": []}', 422, "source"),
        (b'{"from": "D12", "points": []}', 422, "unknown coordinate system"),
        (b'{"from": "D48/GK", "to": "D17/XYZ", "points": []}', 422, "no official transformation"),
        (b'{"from": "D17/lfh", "to": "D17/XYZ", "points": [[15, 46]]}', 422, "third coordinate"),
        (b'{"from": "\xff", "points": []}', 422, "JSON"),
        pytest.param(b"[" * 1_000_000, 422, "nested over 3 levels", id="deep"),
        pytest.param(b" " * (8 * 2**20 + 1), 413, "over 8 MB", id="large"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(server, body, status, words):
    response = server.client.post("points", content=body)
    assert (response.status_code, words in response.json()["error"]["text"]) == (status, True)


def test_a_body_of_undeclared_size_is_limited_too(server):
    pieces = (b" " * 2**20 for _ in range(9))
    assert server.client.post("points", content=pieces).status_code == 413


def test_one_point_comes_with_tie_points_of_the_published_file(official_server):
    answer = official_server.client.post("point", content=json.dumps({"point": GK})).json()
    with data_file("model/GK2TM_VVT4.csv").open() as file:
        rows = csv.reader(file, delimiter=" ", skipinitialspace=True)
        published = {row[0]: list(map(float, row[1:5])) for row in rows if row}
    corners = answer["triangle"]["tie_points"]
    assert [each["tm"] + each["gk"] for each in corners] == [published[c["id"]] for c in corners]
    assert answer["point"] == official_server.points([GK])["points"][0]
    assert answer["drawing"]["shift"]["east"] == pytest.approx([TM[0] - GK[0]] * 2, abs=0.005)
