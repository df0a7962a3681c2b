"""Typing one point, in Chromium."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import Route, expect
from pyproj import Transformer

from tests.web.samples import image, line, moved

# The 3tra manual's example, 3.8, which it gives to the centimetre.
GK, TM = ("480121.26", "93513.80"), (479750.25, 93999.75)


def shown(page, box=".first"):
    cells = page.result.locator(f"{box} dd:first-of-type")
    expect(cells.first).to_be_visible()
    return [float(text.rstrip("°").replace(",", ".")) for text in cells.all_inner_texts()]


def test_the_published_point_with_the_official_model(open_page, official_server):
    page = open_page(official_server)
    page.type_point(*GK)
    assert shown(page) == pytest.approx(TM, abs=0.005)
    expect(page.tab.locator("#banner")).to_be_hidden()
    expect(page.tab.locator("#model")).to_contain_text(
        re.compile(r"model 4\.0.*10\scm.*not replace a local transformation in cadastral")
    )


def test_a_point_its_triangle_and_the_way_back(page):
    east, north = image(*map(float, GK))
    expect(page.panel.locator("label:visible")).to_have_text(["y easting", "x northing"])
    page.type_point(*GK)
    assert shown(page) == pytest.approx([east, north], abs=0.0005)
    degrees = Transformer.from_crs(3794, 4765).transform(east, north)
    assert shown(page, ".answer:not(.first)") == pytest.approx(degrees, abs=1e-7)

    expect(page.tab.locator(".shift dd").nth(1)).to_have_text(f"−{float(GK[0]) - east:.3f}\xa0m")
    ties, parameters = (t.locator("td").all_inner_texts() for t in page.tab.locator("table").all())
    a, d, b, e, c, f = map(float, parameters)
    y, x = map(float, GK)
    assert [a + b * y + c * x, d + e * y + f * x] == pytest.approx(shown(page), abs=0.0006)
    assert len(ties) == 12
    ((dot_x, dot_y),) = page.marks("moved")
    holds = "(node, [x, y]) => node.isPointInFill(new DOMPoint(x, y))"
    assert page.tab.locator("#map .triangle").evaluate(holds, [dot_x, dot_y])

    page.result.get_by_role("button", name="Copy").first.click()
    expect(page.result.get_by_role("button", name="Copied")).to_be_attached()
    copied = page.tab.evaluate("navigator.clipboard.readText()")
    assert list(map(float, copied.split("\t"))) == shown(page)

    page.tab.click("#reverse")
    expect(page.panel.locator("label:visible")).to_have_text(["e easting", "n northing"])
    page.shows_point("480121.260", "93513.800")


def test_etrs89_in_degrees_or_with_minutes_and_seconds(page):
    page.systems("ETRS89", "D96/TM")
    expect(page.panel.locator("label:visible")).to_have_text(["φ latitude", "λ longitude"])
    e, n = Transformer.from_crs(4765, 3794).transform(46 + 3 / 60 + 7.5 / 3600, 14.5)
    page.type_point("46° 03' 07,5\" N", "14.5")
    page.shows_point(f"{e:.3f}", f"{n:.3f}")
    page.tab.click("#reverse")
    expect(page.result.locator(".first dd.quiet").first).to_contain_text(
        re.compile("46° 03′ 07.(5000|4999)")
    )


def test_a_realisation_takes_a_height_and_offers_only_its_own_kind_as_targets(page):
    page.systems("D96S/XYZ", "D96S/TM+h")
    assert "D48/GK" not in page.tab.locator("#to option").all_inner_texts()
    page.type_point("4293438.8652", "1129475.5289", "4565201.9016")
    page.shows_point("479770.326", "94715.293", "800.314")  # ETRS89-SI's manual, 3.2


def test_hints_become_buttons(page):
    page.type_point("101000", "462000")
    expect(page.notice("outside")).to_contain_text("The axes look swapped")
    assert len(page.marks("outside")) == 1
    page.press("Swap the axes")
    page.shows_point(*moved(decimals=3))
    page.type_point("5462000", "5101000")
    page.press("Read as EPSG:3907")
    page.shows_point(*moved(decimals=3))
    expect(page.tab.locator("#from")).to_have_value("EPSG:3907")


def test_a_doubtful_number_never_passes_in_silence(page):
    page.type_point("462000", "101.000")
    expect(page.notice("far_point")).to_contain_text("thousands")
    page.type_point("462000", "101O00")
    expect(page.notice("not_a_number")).to_be_visible()
    expect(page.result.locator(".answer")).to_have_count(0)
    expect(page.panel.locator("input").nth(1)).to_have_attribute("aria-invalid", "true")


def test_a_pasted_point_fills_the_fields_and_pasted_lines_become_a_list(page):
    for text in ("462000,00\t101000,00", "462000.0, 101000.0", "462000,101000"):
        page.type_point("", "")
        page.paste(".axes input", text)
        page.shows_point(*moved(decimals=3))
    page.type_point("", "101000")
    page.paste(".axes input", "462 000,00")
    page.shows_point(*moved(decimals=3))
    page.paste(".axes input", "462000 101000\n462100 101050")
    page.shows_list(line(*moved()) + " ".join(moved(462100, 101050)))


def test_a_late_answer_does_not_replace_a_newer_one(page):
    held = []

    def late(route):
        (held.append if "500000" in route.request.post_data else Route.fallback)(route)

    page.tab.route("**/point", late)
    page.type_point("500000", "101000")
    page.type_point("462000")
    page.shows_point(*moved(decimals=3))
    assert held
    for route in held:
        with page.tab.expect_request_finished():
            route.continue_()
    page.tab.evaluate("fetch('api/v1/about')")
    page.shows_point(*moved(decimals=3))


def call(page, function, *arguments):
    code = "async ([name, all]) => (await import('./static/numbers.js'))[name](...all)"
    return page.tab.evaluate(code, [function, list(arguments)])


def test_numbers_are_read_as_they_are_written_in_either_language(page):
    @given(st.integers(-(10**10), 10**10), st.sampled_from([",.", ".,", " ,", " .", "_,", "_."]))
    def numbers(millimetres, marks):
        text = f"{millimetres / 1000:,.3f}".translate(str.maketrans(",.", marks)).replace("_", "")
        assert call(page, "readNumber", text) == millimetres / 1000

    @given(st.floats(-80, 80))
    def angles(degrees):
        text = call(page, "degreesMinutesSeconds", degrees)
        assert "60" not in re.findall(r" (\d\d)", text)
        assert call(page, "readAngle", text, "N") == pytest.approx(degrees, abs=1.4e-9)

    numbers()
    angles()
    for text in ("", "-", "1e5", "0x10", "1,2,3", "12 34", "1.2345,6", "46,5 m", "9" * 400):
        assert str(call(page, "readNumber", text)) == "nan", text
    for text in ("46 60", "46.5 30", "46° 3' 60\"", "46 S", "46 3 7 1"):
        assert str(call(page, "readAngle", text, "N")) == "nan", text
