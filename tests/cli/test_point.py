import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform import Transformer
from si_transform.cli.point import parse_coordinates
from si_transform.errors import UsageError
from si_transform.geodesy.systems import D48_GK, D96_TM, parse_system
from tests.heights import proj_heights
from tests.support import call, write_tie_points


@pytest.fixture(scope="module")
def path(demo_model, tmp_path_factory):
    return write_tie_points(demo_model, tmp_path_factory.mktemp("model") / "demo.csv")


@pytest.fixture(autouse=True)
def _standin(path, monkeypatch):
    monkeypatch.setenv("SI_TRANSFORM_MODEL", str(path))


def point(arguments, status=0):
    return call("point", *arguments.split(), status=status)


def test_the_published_point(official_path):
    done = call(
        "point", "479750,25", "93999,75", "--from", "TM", "--decimals", 2, "--model", official_path
    )
    assert (done.stdout, done.stderr) == ("480121.26 93513.80\n", "D96/TM to D48/GK, model 4.0\n")


def test_the_published_station():
    done = point("4293438.8652 1129475.5289 4565201.9016 --from D96E/XYZ --to D96E/TM+h")
    assert done.stdout == "479770.326 94715.293 800.314\n"


def test_json_has_the_bits_of_the_python_interface():
    done = point("462000 101000 300.25 --decimals full --json")
    result = json.loads(done.stdout)
    assert result["output"] == [*Transformer().transform(462000, 101000), 300.25]
    assert (result["source"], result["target"], result["heights"]) == ("D48/GK", "D96/TM", None)
    assert "not one that GURS has published" in done.stderr
    assert "height is copied unchanged" in done.stderr


def test_degrees_get_more_decimals_than_heights(standin_heights):
    numbers = point("462000 101000 300 --to ETRS89 --heights SVS2000:ellipsoidal").stdout.split()
    assert [len(number.split(".")[1]) for number in numbers] == [8, 8, 3]
    longitude, latitude, height = map(float, numbers)
    expected = proj_heights(standin_heights, "SVS2000:ellipsoidal", longitude, latitude, 300)
    assert height == round(expected, 3)


def test_heights_alone_keep_the_position_and_a_zero(standin_heights):
    alone = "--from D96 --to D96 --heights SVS2000:SVS2010"
    done = point(f"462000.12345 101000 0 {alone}")
    assert done.stdout == "462000.12345 101000 0.000\n"
    assert "--convert-zero-heights" in done.stderr
    assert "stand-in" in done.stderr
    for height in (0, -1.5):
        done = point(f"462000 101000 {height} {alone} --convert-zero-heights")
        expected = proj_heights(standin_heights, "SVS2000:SVS2010", 462000, 101000, height)
        assert done.stdout == f"462000 101000 {expected:.3f}\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("101000 462000", 1, "Give the easting or the longitude first"),
        ("462000 5101000", 1, "EPSG:2170"),
        ("14.5 46", 1, "look like degrees"),
        ("46 14.5 --from ETRS89 --to TM", 1, "swapped"),
        ("462.000,25 101.000,5", 2, "no thousands separator"),
        ("462000,101000", 2, "two or three coordinates, not 1"),
        ("nan 101000", 2, "not a number"),
        ("462000 101000 --form TM", 2, "no such option: --form"),
        ("462000 101000 --to WGS84", 2, "Type ETRS89"),
        ("14.5 46 --from EPSG:4326 --to TM", 2, "about a metre from WGS 84"),
        ("462000 101000 --to ETRS89 --decimals 2", 2, "would round to about"),
        ("462000 101000 --decimals -1", 2, "0 to 15"),
        ("462000 101000 --heights SVS2000:SVS2010", 2, "needs a height"),
        ("462000 101000 --from D96E/XYZ --to D17/XYZ", 1, "needs a third coordinate"),
    ],
)
def test_mistakes_are_explained(standin_heights, arguments, status, message):
    done = point(arguments, status)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize(
    ("names", "system"),
    [("D48 gk d48gk D48_GK EPSG:3912 3912", D48_GK), ("D96 tm D96-TM epsg:3794 3794", D96_TM)],
)
def test_the_names_that_people_type(names, system):
    assert set(map(parse_system, names.split())) == {system}


@given(
    st.lists(st.decimals(-(10**7), 10**7, places=3), min_size=2, max_size=3),
    st.sampled_from(".,"),
    st.sampled_from([" ", ", ", "; ", ";", " , "]),
)
def test_numbers_survive_every_way_to_paste_them(numbers, mark, separator):
    text = separator.join(str(number).replace(".", mark) for number in numbers)
    assert parse_coordinates(text.split()) == parse_coordinates([text]) == [*map(float, numbers)]


@given(st.lists(st.text("0123456789.,;-e ٣", max_size=6), max_size=4))
def test_any_text_is_a_point_or_a_usage_error(words):
    try:
        numbers = parse_coordinates(words)
    except UsageError:
        return
    assert len(numbers) in (2, 3)
    assert not set("".join(words)) & set("e٣")
