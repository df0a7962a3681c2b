"""The extent, and the rules for names and texts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.detection import names
from si_transform.detection.extent import slovenia
from si_transform.detection.proximity import approximate_conversion
from si_transform.detection.text import first_point
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89, REALISATIONS
from si_transform.transformation import Transformation

GRID = slovenia(D48_GK)
# The country's outermost points, as EPSG bounds it in degrees.
CORNERS = [np.array([13.38, 16.61, 13.38, 16.61]), np.array([45.42, 45.42, 46.88, 46.88])]


@pytest.mark.parametrize("system", [s for s in REALISATIONS if s.datum == "D17"], ids=str)
def test_the_extent_holds_the_country_in_every_form(system):
    degrees = next(s for s in REALISATIONS if s.name == "D96E/lfh")
    x, y, _ = Transformation(degrees, system).apply([*CORNERS, np.zeros(4)], None)
    assert all(map(slovenia(system).fits_point, x, y))


def test_the_approximate_conversion_is_within_its_stated_error(official_model):
    gk, tm = official_model.gk, official_model.tm
    inland = ((gk > (375_000, 30_000)) & (gk < (624_000, 194_000))).all(axis=1)
    assert abs(approximate_conversion(D48_GK, D96_TM)(gk) - tm)[inland].max() < 1.5
    assert abs(approximate_conversion(D96_TM, D48_GK)(tm) - gk)[inland].max() < 1.5


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("lby", "lbx", True),
        ("y [m]", "X", True),
        ("gps_lat", "gps_lng", True),
        ("koordinata1", "koordinata2", True),
        ("JUG", "ZAHOD", True),
        ("x", "x2", False),
        ("cat", "con", False),
        ("area", "price", False),
    ],
)
def test_names_of_axes(one, other, expected):
    assert names.are_axes(one, other) == names.are_axes(other, one) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ch.ehi.ili2db.defaultSrsCode", True),
        ("defaultsrscode", True),
        ("layerCRS", True),
        ("p_srid", True),
        ("koordinatni_sistem", True),
        ("users", False),
        ("crsf_token", False),
    ],
)
def test_names_of_srids(name, expected):
    assert names.names_an_srid(name) == expected


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("462000,101000", (462000, 101000)),
        ("101000,25 462000,5", (462000.5, 101000.25)),
        ("Y462000 X101000", (462000, 101000)),
        ("<east>462000</east><north>101000</north>", (462000, 101000)),
        ("5462000 5101000", (5462000, 5101000)),
        ("010100000000000000C0321C410000000080A8F840", (462000, 101000)),
        ("462000 m2 were sold for 101000 EUR", None),
        ("0.462000 101000", None),
        ("962000 101000", None),
    ],
)
def test_a_point_in_a_text(text, point):
    assert first_point(text, GRID) == point


def test_degrees_in_a_text_need_decimals():
    assert first_point("46.0569, 14.5058", slovenia(ETRS89)) == (14.5058, 46.0569)
    assert first_point("at 14.30 for 46.50", slovenia(ETRS89)) is None


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.integers(375_000_00, 624_000_00),
    st.integers(30_000_00, 194_000_00),
    st.text("abc ([", max_size=9),
    st.sampled_from([" ", ", ", ";", " m, X=", '","northing":"']),
)
def test_any_point_is_found_in_either_order(e, n, before, gap):
    point = e / 100, n / 100
    for one, other in (point, point[::-1]):
        assert first_point(f"{before}{one}{gap}{other})", GRID) == point
