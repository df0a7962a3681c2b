"""Runs the sh, sql and python blocks of each page in order, in a scratch folder and a database.

An `output` block is what the block before it must print, where `...` stands for any text.
PAGE.sql and PAGE.sh beside this file set up what a page's examples speak of.
"""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|sql|python|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PSQL = ["psql", "--no-psqlrc", "--no-align", "--tuples-only", "--set=ON_ERROR_STOP=1"]
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
def test_the_examples_run(page, new_database, official_path, site, tmp_path):
    publish, environment = site
    archive = publish(DATA / "model" / "GK2TM_VVT4.csv")
    for grid in DATA.glob("heights/*.tif"):
        shutil.copy(grid, archive.parent)
    db = new_database("empty" if page.stem == "README" else "official")
    environment = db.environment() | environment | {"SI_TRANSFORM_TEST_DATA": str(DATA)}
    if page.stem != "models":  # which shows how to get the model
        environment["SI_TRANSFORM_MODEL"] = str(official_path)
    setup = [Path(__file__).with_name(f"{page.stem}.{kind}") for kind in ("sql", "sh")]
    steps = [(path.suffix[1:], path.read_text()) for path in setup if path.exists()]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    printed = ""
    for kind, code in steps + BLOCK.findall(page.read_text()):
        if kind == "output":
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(code, printed, flags), printed
            continue
        client = PSQL if "-- => " in code else [PSQL[0], PSQL[1], PSQL[-1]]
        done = subprocess.run(
            client if kind == "sql" else [*RUNNERS[kind], code],
            input=code if kind == "sql" else "",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            cwd=tmp_path,
            env=environment,
        )
        printed = done.stdout
        assert done.returncode == 0, f"{code}\n{printed}"
        for promised in re.findall(r"^-- => (.*)", code, re.MULTILINE):
            assert promised in done.stdout.splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
