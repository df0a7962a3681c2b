import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.errors import Error, UsageError
from si_transform.geodesy.heights import HeightConversion, HeightSystem
from si_transform.models.height_grids import standin_grids
from si_transform.transformation import Transformation
from tests.heights import proj_heights

PAIRS = [f"{a}:{b}" for a, b in itertools.permutations(HeightSystem, 2)]


def arrays(*point):
    return [np.array([value], float) for value in point]


def scattered(count=2000):
    low, high = [375_000, 30_000, 1], [625_000, 195_000, 2864]
    return list(np.random.default_rng(1).uniform(low, high, (count, 3)).T)


def heights_alone(pair, system="D96/TM", **options):
    return Transformation.between(system, system, pair, **options)


@pytest.mark.parametrize(
    ("system", "point", "pair", "expected"),
    [
        ("ETRS89", (14.5, 46, 100), "SVS2000:SVS2010", 100 - 0.1328),
        ("ETRS89", (14.5, 46, 100), "SVS2010:ellipsoidal", 146.4480),
        ("D96/TM", (461629.0407, 101486.4712, 300), "SVS2000:SVS2010", 299.8662),
        ("D96/TM", (461629.0407, 101486.4712, 300), "SVS2010:ellipsoidal", 346.4791),
    ],
)
def test_control_values(official_heights, system, point, pair, expected):
    assert heights_alone(pair, system).apply(arrays(*point), 4)[2] == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("grids", ["standin_heights", "official_heights"])
@pytest.mark.parametrize("pair", PAIRS)
def test_heights_agree_with_proj_and_return(request, grids, pair):
    folder, points = request.getfixturevalue(grids), scattered()
    there = heights_alone(pair).apply(points, None)
    assert np.array_equal(there[:2], points[:2])
    assert np.abs(there[2] - proj_heights(folder, pair, *points)).max() < 1e-5
    back = heights_alone(str(HeightConversion.parse(pair).reversed())).apply(there, None)
    assert np.abs(back[2] - points[2]).max() < 1e-9


def test_every_node_gives_its_value_and_the_rim_is_inside():
    grid = standin_grids()[1]
    longitude, latitude = np.meshgrid(np.linspace(13, 17, 9), np.linspace(45, 47, 7))
    found = grid.interpolate(longitude.ravel(), latitude.ravel())
    assert np.abs(found - grid.values.ravel()).max() < 1e-12


@given(st.floats() | st.floats(12.9, 17.1), st.floats() | st.floats(44.9, 47.1))
def test_an_offset_is_within_the_grids_values_or_nan_outside(longitude, latitude):
    grid = standin_grids()[0]
    (offset,) = grid.interpolate(*arrays(longitude, latitude))
    if 13 <= longitude <= 17 and 45 <= latitude <= 47:
        assert grid.values.min() - 1e-12 <= offset <= grid.values.max() + 1e-12
    else:
        assert np.isnan(offset)


@pytest.mark.parametrize("decimals", [None, 6])
@pytest.mark.parametrize("target", ["D96/TM", "ETRS89"])
def test_one_pass_gives_the_bits_of_two(standin_heights, demo_model, target, decimals):
    def apply(points, *options):
        return replace(Transformation.between(*options), model=demo_model).apply(points, decimals)

    points, up, down = scattered(), "SVS2000:ellipsoidal", "ellipsoidal:SVS2000"
    both = apply(points, "D48/GK", target, up)
    moved = [*apply(points[:2], "D48/GK", target), points[2]]
    assert np.array_equal(both, heights_alone(up, target).apply(moved, decimals))
    lowered = heights_alone(down, target).apply(both, decimals)
    expected = [*apply(both[:2], target, "D48/GK"), lowered[2]]
    assert np.array_equal(apply(both, target, "D48/GK", down), expected)


def test_zero_and_nan_stay_unless_zeros_are_converted(standin_heights):
    points = [np.full(3, 14.5), np.full(3, 46.0), np.array([0, np.nan, 1e-9])]
    way = heights_alone("SVS2000:SVS2010", "ETRS89")
    offset = float(standin_grids()[0].values[3, 3])
    np.testing.assert_equal(way.apply(points, None), [*points[:2], [0, np.nan, 1e-9 + offset]])
    assert way.heights.kept_zeros(points[2]).tolist() == [True, False, False]
    way = heights_alone("SVS2000:SVS2010", "ETRS89", convert_zeros=True)
    assert way.apply(points, None)[2][0] == offset
    assert not way.heights.kept_zeros(points[2]).any()


@pytest.mark.parametrize("z", [-np.finfo(float).max, np.inf])
def test_a_mark_for_no_data_survives_rounding(standin_heights, z):
    assert heights_alone("SVS2000:SVS2010").apply(arrays(462000, 101000, z), 3)[2] == z


def test_heights_alone_round_only_z(standin_heights):
    x, y, z = heights_alone("SVS2000:SVS2010").apply(arrays(462000.123, 101000.456, 300.789), 1)
    assert (x, y) == (462000.123, 101000.456)
    assert z == z.round(1)


@pytest.mark.parametrize("z", [300, 0, np.nan])
def test_a_point_beyond_the_grids_is_outside_whatever_its_height(standin_heights, z):
    way = heights_alone("SVS2000:SVS2010")
    assert np.isnan(way.apply(arrays(462000, 300000, z), None)).all()
    assert "height grids cover" in way.likely_fault([462000, 300000, z]).hint
    assert way.likely_fault([101000, 462000, z]).swapped


def test_a_transformation_takes_its_grids_to_another_process(standin_heights):
    way, points = heights_alone("SVS2000:ellipsoidal"), scattered(5)
    copy = pickle.loads(pickle.dumps(way))
    assert np.array_equal(copy.apply(points, None), way.apply(points, None))


@pytest.mark.parametrize(
    "text", ["SVS2000:SVS2010", "svs 2000 : svs_2010", "EPSG:5779:EPSG:8690", "epsg:5779:SVS2010"]
)
def test_spellings_of_the_heights(text):
    assert str(HeightConversion.parse(text)) == "SVS2000:SVS2010"


@given(st.lists(st.sampled_from([*HeightSystem, "EPSG", "8690", "", "x"]), max_size=5))
def test_any_text_is_a_conversion_or_a_usage_error(parts):
    text = ":".join(parts)
    if text.replace("EPSG:8690", "SVS2010") in PAIRS:
        assert str(HeightConversion.parse(text)) == text.replace("EPSG:8690", "SVS2010")
    else:
        with pytest.raises(UsageError):
            HeightConversion.parse(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("D96/TM", None, "SVS2000:SVS2010"), "needs --to"),
        (("D48/GK", "D48/GK", "SVS2000:SVS2010"), "grids are in D96"),
        (("D96S/TM+h", "D17/TM+h", "SVS2000:SVS2010"), "always ellipsoidal"),
        (("D96/TM", "D96/TM"), "both D96/TM"),
        ((None, None, None, True), "needs --heights"),
    ],
)
def test_options_that_cannot_be_meant(options, message):
    with pytest.raises(UsageError, match=message):
        Transformation.between(*options)


def test_a_missing_grid_names_the_command_that_loads_it(tmp_path, monkeypatch):
    monkeypatch.delenv("SI_TRANSFORM_HEIGHTS", raising=False)
    monkeypatch.setattr("si_transform.models.cache.folder", lambda: tmp_path)
    with pytest.raises(Error, match="SLO-VRP2016/Koper is not on this machine") as caught:
        heights_alone("SVS2010:ellipsoidal")
    assert "model load --download --heights" in caught.value.hint
