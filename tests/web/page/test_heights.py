"""Converting heights on the page. PROJ gives the expected heights."""

import pytest
from playwright.sync_api import expect

from tests.heights import proj_heights
from tests.web.samples import image, line, moved


@pytest.fixture
def height(standin_grid_folder):
    def expected(heights, position, z, decimals=3):
        return f"{proj_heights(standin_grid_folder, heights, *position, z):.{decimals}f}"

    return expected


def test_a_point_with_its_height_there_and_back(page, height):
    page.tab.select_option("#heights", "SVS2000:ellipsoidal")
    expect(page.panel.locator("label:visible").last).to_have_text("H height in SVS2000")
    page.type_point("462000", "101000", "298,5")
    page.shows_point(*moved(decimals=3), height("SVS2000:ellipsoidal", image(), 298.5))
    expect(page.result.locator(".first dt").last).to_have_text("h · ellipsoidal height")
    expect(page.tab.locator("#model")).to_contain_text("CC BY 4.0")
    assert page.violations() == []

    page.tab.click("#reverse")
    expect(page.tab.locator("#heights")).to_have_value("ellipsoidal:SVS2000")
    page.shows_point("462000.000", "101000.000", "298.500")


def test_heights_alone_and_a_height_of_zero(page, height):
    page.tab.select_option("#heights", "SVS2000:SVS2010")
    page.systems("D96/TM", "D96/TM")
    page.type_point("500000", "100000", "0")
    page.shows_point("500000.000", "100000.000", "0.000")
    expect(page.notice("zero_height")).to_be_visible()
    page.tab.get_by_label("Also convert heights that are 0").check()
    page.shows_point("500000.000", "100000.000", height("SVS2000:SVS2010", (5e5, 1e5), 0))

    # Without heights, a system cannot be its own target. A realisation has no choice of heights.
    page.tab.select_option("#heights", "")
    expect(page.tab.locator("#to")).to_have_value("D48/GK")
    page.tab.select_option("#heights", "SVS2000:SVS2010")
    page.systems("D96S/XYZ", "D96S/TM+h")
    expect(page.tab.locator("#heights")).to_be_hidden()
    page.type_point("4293438.8652", "1129475.5289", "4565201.9016")
    page.shows_point("479770.326", "94715.293", "800.314")


def test_a_list_and_a_file_follow_the_choice_of_heights(page, height):
    text = "462000.00 101000.00 298.50\n"
    page.enter_list(text)
    page.shows_list(line(*moved(), "298.50"))
    page.tab.select_option("#heights", "SVS2000:SVS2010")
    converted = line(*moved(), height("SVS2000:SVS2010", image(), 298.5, 2))
    page.shows_list(converted)
    page.drop(("pipes.xyz", text.encode()))
    assert page.download("Result alone")[1].decode() == converted
