"""Runs the sh, sql and python blocks of each page in order, in a scratch folder and a database.

An `output` block is what the block before it must print, where `...` stands for any text.
PAGE.sql and PAGE.sh beside this file set up what a guide's examples speak of. The tutorials and the
README get no such help: they have only `examples/`, as their readers do.

The output that the manual shows comes from the official model. Without that model, the tutorials
run on a stand-in and all but their coordinates is compared. The other pages are then skipped.
"""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from si_transform.models.official import name_of
from tests.support import DATA, ROOT

DOCS = ROOT / "docs"
BLOCK = re.compile(r"^```(sh|sql|python|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
TUTORIALS = [DOCS / "tutorials" / f"{name}.md" for name in ("files", "migration", "views")]
TRANSLATION = DOCS / "tutorials" / "files.sl.md"
OTHER_PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
    if BLOCK.search(page.read_text()) and page not in [*TUTORIALS, TRANSLATION]
]
PAGES_THAT_GET_THE_MODEL = ("README", "models", "setup")
PSQL = ["psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1"]
# A coordinate, a shift or the version of the model. Counts and SRIDs are shorter whole numbers.
DEPENDS_ON_THE_MODEL = re.compile(r"\d+[.,]\d+|\d{5,}")


class Terminal:
    """Runs blocks as a reader would: `cd` and `export` in one block hold for the next ones."""

    def __init__(self, scratch, environment):
        self.saved = scratch / "environment"
        folder = scratch / "clone"
        shutil.copytree(ROOT / "examples", folder / "examples")
        self.environment = environment | {"PWD": str(folder)}

    def run(self, kind, code):
        bare = ["--no-align", "--tuples-only"] if "-- => " in code else []
        commands = {
            "sh": ["bash", "-euo", "pipefail", "-c", f"{code}\nenv -0 > '{self.saved}'"],
            "python": [sys.executable, "-c", code],
            "sql": PSQL + bare,
        }
        done = subprocess.run(
            commands[kind],
            input=code if kind == "sql" else "",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            cwd=self.environment["PWD"],
            env=self.environment,
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}"
        if kind == "sh":
            variables = self.saved.read_text().split("\0")[:-1]
            self.environment = dict(variable.split("=", 1) for variable in variables)
        return done.stdout

    def follow(self, blocks, ignore=""):
        printed = ""
        for kind, code in blocks:
            if kind == "output":
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                matches = doctest.OutputChecker().check_output(code, printed, flags)
                assert matches, f"The page shows:\n{code}\nThe example printed:\n{printed}"
                continue
            printed = self.run(kind, code).replace(ignore, "")
            for promised in re.findall(r"^-- => (.*)", code, re.MULTILINE):
                assert promised in printed.splitlines()


def blocks_of(page):
    return BLOCK.findall(page.read_text())


def for_the_stand_in(kind, code):
    """A model that is not official needs a name and a date, and gives other coordinates."""
    if kind == "output":
        # The rules of psql's tables are as wide as the coordinates.
        return kind, re.sub(r"-{3,}", "...", DEPENDS_ON_THE_MODEL.sub("...", code))
    return kind, code.replace("model load\n", "model load --version demo --effective 2000-01-01\n")


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_can_be_followed(page, new_database, best_path, best_model, tmp_path):
    blocks, ignore = blocks_of(page), ""
    if name_of(best_model) != "4.0":
        blocks = [for_the_stand_in(*block) for block in blocks]
        ignore = "warning: the model is not one that GURS has published\n"
    environment = new_database("empty").environment() | {"SI_TRANSFORM_MODEL": str(best_path)}
    Terminal(tmp_path, environment).follow(blocks, ignore)


def test_the_slovenian_tutorial_has_the_examples_of_the_english_one():
    assert blocks_of(TRANSLATION) == blocks_of(TUTORIALS[0])


@pytest.mark.parametrize("page", OTHER_PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, new_database, official_path, site, tmp_path):
    publish, environment = site
    archive = publish(DATA / "model" / "GK2TM_VVT4.csv")
    for grid in DATA.glob("heights/*.tif"):
        shutil.copy(grid, archive.parent)
    db = new_database("empty" if page.stem == "README" else "official")
    environment = db.environment() | environment | {"SI_TRANSFORM_TEST_DATA": str(DATA)}
    if page.stem not in PAGES_THAT_GET_THE_MODEL:
        environment["SI_TRANSFORM_MODEL"] = str(official_path)
    setup = [Path(__file__).with_name(f"{page.stem}.{kind}") for kind in ("sql", "sh")]
    steps = [(path.suffix[1:], path.read_text()) for path in setup if path.exists()]
    Terminal(tmp_path, environment).follow(steps + blocks_of(page))
