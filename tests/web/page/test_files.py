"""Pasting a list and dropping files, in Chromium."""

import io
import math

import pytest
from PIL import Image
from playwright.sync_api import expect
from pyproj import Transformer

from tests.web.samples import MOVED, POINT, image, line, moved, road, unzipped, zipped


def test_a_list_keeps_its_layout_and_names_what_was_left(page):
    page.enter_list("T1;462000,00;101000,00;meja\nT2;0;0;ni\nT3;462100,00;101050,00;rob\n")

    def result(decimals):
        numbers = moved(462000, 101000, decimals, ",") + moved(462100, 101050, decimals, ",")
        return "T1;{};{};meja\nT2;0;0;ni\nT3;{};{};rob\n".format(*numbers)

    page.shows_list(result(2))
    expect(page.notice("some_outside")).to_contain_text("line 2")
    expect(page.result.locator(".counts dd")).to_have_text(["2", "1"])
    assert (len(page.marks("moved")), len(page.marks("outside"))) == (2, 1)
    shift = math.dist(image(), (462000, 101000))
    expect(page.tab.locator(".shift")).to_contain_text(f"{shift:.2f}")
    assert page.download("Download") == ("list_TM.txt", result(2).encode())
    expect(page.panel.locator(".options")).to_be_hidden()

    page.result.get_by_label("Decimals").select_option("3")
    page.shows_list(result(3))


def test_a_list_follows_the_systems_also_from_behind_another_tab(page):
    page.enter_list("500000 100000")
    expect(page.result.locator("#list-result")).to_be_visible()
    page.tab.click("#point-tab")
    page.systems("D96/TM", "ETRS89")
    page.tab.click("#list-tab")
    latitude, longitude = Transformer.from_crs(3794, 4765).transform(500000, 100000)
    numbers = page.result.get_by_label("ETRS89").input_value().split()
    assert list(map(float, numbers)) == pytest.approx([longitude, latitude], abs=1e-10)


def test_a_list_with_the_latitude_first_gets_its_button(page):
    page.systems("ETRS89", "D96/TM")
    page.enter_list("T1 46.05 14.5")
    page.press("Swap the axes")
    name, *numbers = page.result.get_by_label("D96/TM").input_value().split()
    e, n = Transformer.from_crs(4765, 3794).transform(46.05, 14.5)
    assert (name, list(map(float, numbers))) == ("T1", pytest.approx([n, e], abs=1e-6))


def test_a_shapefiles_parts_are_dropped_and_come_back_with_the_report(page):
    page.drop(*road())
    expect(page.result.locator(".status")).to_have_text("Transformed")
    expect(page.result.locator(".counts dd")).to_have_text("12,000")
    assert len(page.marks("moved")) > 1000
    name, data = page.download("Download with the report")
    assert name == "road_TM.zip"
    assert {f"road_TM.{s}" for s in ("shp", "shx", "dbf", "prj", "err")} <= set(unzipped(data))
    page.result.get_by_text("Report", exact=True).click()
    expect(page.result.locator("pre")).to_contain_text("Points transformed: 12000")

    # The result is not moved a second time: its label stops that, and offers the way back.
    page.drop(*((name, part) for name, part in unzipped(data).items() if "err" not in name))
    expect(page.notice("label_contradicts")).to_be_visible()
    expect(page.result.get_by_role("link")).to_have_count(0)
    page.press("Transform from D96/TM to D48/GK")
    expect(page.result.locator(".status")).to_have_text("Transformed")
    expect(page.tab.locator("#from")).to_have_value("D96/TM")


def test_a_forgotten_part_joins_the_others(page):
    page.drop(*(part for part in road() if part[0] != "road.dbf"))
    expect(page.notice("missing_part")).to_contain_text(".dbf")
    page.drop(*(part for part in road() if part[0] == "road.dbf"))
    expect(page.result.locator(".status")).to_have_text("Transformed")
    assert "road_TM.dbf" in unzipped(page.download("with the report")[1])


def test_a_zip_is_chosen_in_the_dialog(page):
    page.tab.click("#files-tab")
    with page.tab.expect_file_chooser() as dialog:
        page.tab.locator("#chooser").press("Enter")
    data = zipped({"one.xyz": POINT})
    dialog.value.set_files({"name": "kraj.zip", "mimeType": "application/zip", "buffer": data})
    name, result = page.download("Result alone")
    assert (name, list(unzipped(result).values())) == ("kraj_TM.zip", [MOVED])


@pytest.mark.parametrize(
    ("name", "text", "button", "result"),
    [
        ("a.xyz", "101000 462000 300\n", "Swap the axes", line(*moved()[::-1], "300")),
        ("a.xyz", "462000 5101000\n", "Read as EPSG:2170", line(*moved())),
        (
            "a.csv",
            "id;y1;x1;y2;x2\n1;462000.00;101000.00;462100.00;101050.00\n",
            "Transform these too",
            ";".join(["1", *moved(), *moved(462100, 101050)]) + "\n",
        ),
    ],
    ids=["swapped", "offset", "second pair"],
)
def test_a_hint_becomes_a_button(page, name, text, button, result):
    page.drop((name, text.encode()))
    page.press(button)
    expect(page.result.locator(".status")).to_have_text("Transformed")
    assert page.download("Result alone")[1].decode().endswith(result)


def test_options_do_not_outlive_their_file(page):
    page.drop(("a.xyz", b"101000 462000 300\n"))
    page.press("Swap the axes")
    expect(page.panel.get_by_label("Columns")).to_have_value("2,1")
    page.drop(("b.xyz", POINT))
    expect(page.result.locator("h2")).to_have_text("b.xyz")
    assert page.download("Result alone")[1] == MOVED
    expect(page.panel.locator(".options")).to_be_hidden()


def test_a_world_file_asks_for_its_size_and_then_offers_the_fits(page):
    corner = 480121.26, 93513.80
    page.systems("D96/TM", "D48/GK")
    page.drop(("sheet.tfw", b"0.5\n0\n0\n-0.5\n%f\n%f\n" % image(*corner)))
    size = page.panel.get_by_label("Size of the image")
    size.fill("2250x3000")
    size.press("Enter")
    page.panel.get_by_label("Placement").select_option("affine")
    expect(page.result).to_contain_text("placement: 0.00")
    numbers = list(map(float, page.download("Result alone")[1].split()))
    assert numbers[4:] == pytest.approx(corner, abs=0.005)


def test_a_file_that_is_not_understood_is_named_beside_those_that_are(page):
    Image.new("L", (2, 2)).save(picture := io.BytesIO(), "GIF")
    page.drop(("one.xyz", POINT), ("logo.gif", picture.getvalue()))
    expect(page.result.locator(".notice:not([data-code=unofficial_model])")).to_have_count(1)
    expect(page.result).to_contain_text("logo.gif")
    assert page.download("Result alone")[1] == MOVED


def test_names_and_contents_stay_text(page):
    markup = "<img src=x onerror=alert(1)>"
    page.drop((f"{markup}.csv", f"id;y;x\n1;462000;101000\n{markup};0;0\n".encode()))
    expect(page.result.locator("h2")).to_have_text(f"{markup}.csv")
    expect(page.notice("some_outside")).to_contain_text(markup)
    expect(page.result.locator("img")).to_have_count(0)


def test_long_work_shows_its_progress_and_can_be_cancelled(page, server):
    def unfinished(route):
        if route.request.method == "DELETE":
            route.fallback()
            return
        job = route.fetch().json()
        route.fulfill(json=job | {"state": "running", "progress": 0.42, "result": None})

    page.tab.route("**/jobs/*", unfinished)
    page.drop(("one.xyz", POINT))
    expect(page.panel.get_by_role("progressbar", name="Transforming 42 %")).to_be_visible()
    assert page.violations() == []
    with page.tab.expect_response(lambda answer: answer.request.method == "DELETE") as deleted:
        page.panel.get_by_role("button", name="Cancel").click()
    assert deleted.value.status == 204
    page.tab.unroute_all(behavior="ignoreErrors")
    page.press("Try again")
    assert page.download("Result alone")[1] == MOVED
