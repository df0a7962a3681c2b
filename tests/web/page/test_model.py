"""The page when a model or a height grid is missing, or is not the official one."""

import signal

import pytest
from playwright.sync_api import expect

from tests.support import data_file, run
from tests.web.samples import moved
from tests.web.servers import serving


@pytest.fixture
def bare_server(tmp_path):
    with serving(tmp_path) as server:
        yield server


def choose_file(page, path):
    with page.tab.expect_file_chooser() as dialog:
        page.tab.get_by_role("button", name="Choose the file").first.click()
    dialog.value.set_files(path)


def test_without_a_model_it_gives_the_command_and_then_finds_the_model(
    open_page, bare_server, wide_path
):
    page = open_page(bare_server)
    banner = page.tab.locator("#banner")
    expect(banner.locator("code")).to_have_text("si-transform model load --download --no-database")
    assert page.violations() == []
    page.systems("D96/TM", "ETRS89")
    page.type_point("500000", "100000")
    expect(page.result.locator(".first")).to_contain_text("15.000000000°")
    expect(page.tab.locator(".view")).not_to_contain_text("triangle")
    assert "triangle" not in page.tab.locator("#map").get_attribute("aria-label")

    page.systems("D48/GK", "D96/TM")
    page.type_point("462000", "101000")
    expect(page.notice("no_model")).to_be_visible()
    choose_file(page, wide_path)
    expect(banner).to_contain_text("not a model or a height grid that GURS has published")
    run("model", "load", wide_path, "--no-database", env=bare_server.environment)
    page.tab.get_by_role("button", name="Try again").click()
    page.shows_point(*moved(decimals=3))
    assert page.tab.locator("#map .mesh").get_attribute("d")

    bare_server.process.send_signal(signal.SIGINT)
    bare_server.process.wait(120)
    page.type_point("463000", "101000")
    expect(page.notice("unreachable")).to_be_visible()


def test_gurs_files_are_chosen_on_the_page_and_serve_the_commands_too(open_page, bare_server):
    model, grid = data_file("model/GK2TM_VVT4.csv"), data_file("heights/si_gurs_SLO-VTP2024.tif")
    page = open_page(bare_server)
    choose_file(page, model)
    expect(page.tab.locator("#model")).to_contain_text("model 4.0")
    page.tab.select_option("#heights", "SVS2000:SVS2010")
    expect(page.tab.locator("#banner")).to_contain_text("--download --heights")
    page.type_point("513890", "72720", "200")
    choose_file(page, grid)
    expect(page.tab.locator("#banner")).to_be_hidden()
    expect(page.result.locator(".first")).to_contain_text("513518.807")
    arguments = "513890", "72720", "200", "--heights", "SVS2000:SVS2010"
    printed = run("point", *arguments, env=bare_server.environment).stdout
    assert page.result.locator(".first dd").last.inner_text() in printed


def test_stand_ins_are_marked_as_not_official(page):
    expect(page.tab.locator("#banner")).to_contain_text("not a model that GURS has published")
    expect(page.tab.locator("#model")).to_contain_text("(not official)")
    expect(page.tab.locator("#model")).not_to_contain_text("cm")
    page.tab.select_option("#heights", "SVS2010:ellipsoidal")
    expect(page.tab.locator("#banner")).to_contain_text("not a height grid that GURS has published")
