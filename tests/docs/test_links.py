"""Every link within the manual leads to a file and a heading, and the index lists every page."""

import re

import pytest

from si_transform.models import official
from tests.support import ROOT

INDEX = ROOT / "docs" / "README.md"
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "examples" / "README.md", *MANUAL]
FENCED_CODE = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def prose(page):
    return FENCED_CODE.sub("", page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each link and image that is not on the web."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page).lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    assert set(MANUAL) - {path for path, _ in links(INDEX)} == {INDEX}


def test_the_readme_links_every_guide():
    guides = set((ROOT / "docs" / "guides").glob("*.md"))
    assert guides - {path for path, _ in links(ROOT / "README.md")} == set()


def test_every_image_is_shown():
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set((ROOT / "docs" / "images").iterdir()) - shown == set()


def test_the_manual_links_the_addresses_that_the_download_uses():
    text = prose(ROOT / "docs" / "guides" / "models.md")
    for address in (official.ARCHIVE_URL, *official.MIRROR_URLS):
        assert f"]({address})" in text
