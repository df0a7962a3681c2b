"""Heights through the API. PROJ gives the expected heights."""

import pytest

from tests.heights import proj_heights
from tests.web.samples import image

HEIGHTS = "SVS2000:ellipsoidal"


def test_points_get_positions_and_heights_in_one_pass(server, standin_grid_folder):
    given = [[462000, 101000, 298.5], [462000, 101000, 0], [462000, -100000, 0]]
    answer = server.points(given, heights=HEIGHTS)
    expected = proj_heights(standin_grid_folder, HEIGHTS, *image(), 298.5)
    first, zero, beyond_the_grids = answer["points"]
    assert first == [*image(), pytest.approx(expected, abs=1e-5)]
    assert (zero, beyond_the_grids, answer["zero_heights"]) == ([*image(), 0], None, [1])
    assert "height grids" in answer["reasons"][2]["text"]
    assert answer["heights"] == HEIGHTS
    assert [name.startswith("a stand-in") for name in answer["height_grids"]] == [True, True]

    answer = server.points([given[1]], heights=HEIGHTS, convert_zero_heights=True)
    assert answer["points"][0][2] == pytest.approx(expected - 298.5, abs=1e-5)
    assert answer["zero_heights"] == []


def test_a_job_converts_heights_alone(server, standin_grid_folder):
    files = [("p.xyz", b"500000.123 100000.456 0.00\n")]
    options = {"from_": "D96/TM", "to": "D96/TM", "heights": HEIGHTS}
    job = server.convert(files, convert_zero_heights="true", **options)
    expected = proj_heights(standin_grid_folder, HEIGHTS, 500000.123, 100000.456, 0)
    assert server.download(job, "result").text == f"500000.123 100000.456 {expected:.2f}\n"
    assert job["result"]["heights"] == HEIGHTS
    assert job["result"]["drawing"]["moved"] == [[500000.12, 100000.46]]
    assert server.submit(files, convert_zero_heights="yes", **options).status_code == 422


@pytest.mark.parametrize(
    ("point", "options", "words"),
    [
        ([462000, 101000], {"heights": HEIGHTS}, "third coordinate"),
        ([462000, 101000, 1], {"heights": "SVS2000"}, "SOURCE:TARGET"),
        ([462000, 101000, 1], {"heights": "SVS2000:Amsterdam"}, "unknown height system"),
        ([462000, 101000, 1], {"convert_zero_heights": True}, "needs --heights"),
        ([15, 46, 1], {"heights": HEIGHTS, "from": "D17/lfh", "to": "D17/XYZ"}, "ellipsoidal"),
    ],
)
def test_heights_that_cannot_be_converted_are_refused(server, point, options, words):
    assert words in server.points([point], status=422, **options)["error"]["text"]
