"""The guides' own examples, taken from their pages, and the programs that they are given to."""

import re
import shutil
import subprocess

from tests.support import ROOT, lacking


def example(page, text):
    """The one code block of a guide that holds this text."""
    blocks = re.findall(r"(?ms)^```\w+\n(.*?)^```", (ROOT / "docs/guides" / page).read_text())
    [block] = [block for block in blocks if text in block]
    return block


def program(db, *command, cwd=None, succeeds=True, **environment):
    """Returns all that it printed."""
    if not shutil.which(command[0]):
        lacking(f"needs {command[0]}")
    done = subprocess.run(
        list(map(str, command)),
        env=db.environment() | environment,
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout
