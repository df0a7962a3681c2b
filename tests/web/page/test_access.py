"""Both languages, the keyboard, a phone, and axe-core."""

import re

import pytest
from playwright.sync_api import expect

from si_transform.files.batch import unsupported
from tests.support import ROOT
from tests.web.samples import moved

PHONE = {"viewport": {"width": 320, "height": 640}, "is_mobile": True, "has_touch": True}


def test_slovenian_by_the_browser_and_english_by_the_switch(open_page):
    page = open_page(locale="sl-SI")
    expect(page.tab.locator("html")).to_have_attribute("lang", "sl")
    page.type_point("101000,0", "462000,0")
    expect(page.notice("outside")).to_contain_text("sta osi zamenjani")
    page.press("Zamenjaj osi")
    page.shows_point(*moved(decimals=3, mark=","))
    expect(page.tab.locator("#model")).to_contain_text("ne nadomešča lokalne transformacije")

    page.tab.get_by_role("button", name="English").click()
    page.shows_point(*moved(decimals=3))
    page.tab.reload()
    expect(page.tab.get_by_role("heading", level=1)).to_have_text("Coordinate transformation")
    expect(open_page(locale="de-AT").tab.locator("html")).to_have_attribute("lang", "en")


def test_the_usual_messages_about_files_are_in_slovenian(open_page):
    page = open_page(locale="sl")
    cases = {
        "some_outside": ("a.xyz", "462000 101000\n0 0\n"),
        "none_inside": ("b.xyz", "14.5 46.1\n"),
        "far_from_slovenia": ("c.xyz", "462000 101000\n300000 100000\n"),
        "columns_left": ("d.csv", "id;y1;x1;y2;x2\n1;462000;101000;462100;101050\n"),
        "header_says_target": ("e.csv", "id;E;N\n1;462000;101000\n"),
        "name_says_target": ("f_TM.xyz", "462000 101000\n"),
        "empty": ("g.txt", ""),
        "no_coordinates": ("h.txt", "samo besedilo\n"),
    }
    for code, (name, text) in cases.items():
        page.drop((name, text.encode()))
        expect(page.notice(code).locator("p")).to_have_attribute("lang", "sl")
        expect(page.notice(code)).not_to_contain_text(re.compile(r"undefined|\bline\b|object"))


def test_the_advice_for_a_refused_format_is_in_slovenian(open_page):
    page = open_page(locale="sl")
    page.drop(("načrt.dwg", b"AC1032\0"))
    expect(page.notice("unsupported_format")).to_contain_text("shranite kot DXF")
    expect(page.notice("unsupported_format")).not_to_contain_text("Save")
    advice = """async codes => {
      const { notices } = (await import("./static/words/sl.js")).slovenian;
      return codes.filter(convert_to => !notices.unsupported_format({ convert_to })[1]);
    }"""
    assert page.tab.evaluate(advice, list(unsupported._ADVICE)) == []


def test_a_list_with_no_decimal_mark_gets_that_of_the_language(open_page):
    page = open_page(locale="sl")
    comma, point = moved(mark=","), moved()
    for given, expected in {
        "T1 462000 101000": "T1 {} {}".format(*comma),
        "Sv. Ana;462000;101000;mejnik, star": "Sv. Ana;{};{};mejnik, star".format(*comma),
        "T2 462000.0 101000": "T2 {} {}".format(*point),
        "T3,462000,101000": "T3,{},{}".format(*point),
        "T4 462000 101000": "T4 {} {}".format(*comma),
    }.items():
        page.enter_list(given)
        page.shows_list(expected)
    assert page.download("Prenesi")[1].decode() == expected
    page.tab.get_by_role("button", name="English").click()
    page.shows_list("T4 {} {}".format(*point))


def test_on_a_phone_no_button_covers_the_map(open_page):
    page = open_page(**PHONE)
    drawing, buttons = (page.tab.locator(each).bounding_box() for each in ("#map", ".tools"))
    assert buttons["y"] >= drawing["y"] + drawing["height"] - 0.5


def test_every_translated_code_is_one_that_can_occur(page):
    codes = page.tab.evaluate(
        """async () => {
          const { notices, remedies, causes } = (await import("./static/words/sl.js")).slovenian;
          const { english } = await import("./static/words/en.js");
          const missing = Object.keys(english.notices).filter(code => !(code in notices));
          return [missing, Object.keys({ ...notices, ...remedies, ...causes })];
        }"""
    )
    package = ROOT / "loader" / "si_transform"
    paths = [*package.rglob("*.py"), *(package / "web" / "static").glob("*.js")]
    source = "".join(path.read_text() for path in paths if path.name != "options.js")
    assert (codes[0], [code for code in codes[1] if f'"{code}"' not in source]) == ([], [])


def test_it_works_by_keyboard_alone(page):
    keys = page.tab.keyboard
    for _ in range(8):  # two languages, four for the systems, the tabs, the first field
        keys.press("Tab")
    keys.type("101000")
    keys.press("Tab")
    keys.type("462000")
    expect(page.notice("outside")).to_be_visible()
    keys.press("Tab")
    keys.press("Enter")
    page.shows_point(*moved(decimals=3))
    expect(page.result).to_be_focused()

    ((before, _),) = page.marks("moved")
    for _ in range(3):  # two buttons that copy, then the map
        keys.press("Tab")
    keys.press("ArrowLeft")
    assert page.marks("moved")[0][0] == pytest.approx(before + 60, abs=0.2)

    page.tab.focus("#point-tab")
    keys.press("ArrowRight")
    keys.press("Tab")
    keys.type("462000 101000")
    page.shows_list(" ".join(moved()))


@pytest.mark.parametrize(
    "settings",
    [{"locale": "en-GB"}, {"locale": "sl", "color_scheme": "dark", **PHONE}],
    ids=["desk", "phone"],
)
def test_axe_finds_nothing_and_nothing_is_wider_than_the_screen(open_page, settings):
    page = open_page(**settings)

    def check():
        assert page.violations() == []
        widths = "[...document.querySelectorAll('html, .card')].map(n => n.scrollWidth)"
        assert max(page.tab.evaluate(widths)) <= page.tab.viewport_size["width"]

    check()
    page.type_point("462000", "101000")
    expect(page.tab.locator("table")).to_have_count(2)
    check()
    page.enter_list("462000 101000\n0 0\n")
    expect(page.notice("some_outside")).to_be_visible()
    check()
    page.drop(("a" * 150 + ".xyz", b"101000 462000 300\n"), ("b.xyz", b"462000 101000\n"))
    page.result.locator("summary").click()
    check()
