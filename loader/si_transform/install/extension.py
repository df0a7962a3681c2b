"""The files of CREATE EXTENSION: `python -m si_transform.install.extension FOLDER` writes them."""

import sys
from pathlib import Path

from si_transform.install.script import extension_script
from si_transform.version import __version__

# Every release gets an update script. Add each new one.
RELEASES = ("0.1.0", "0.2.0", "0.3.0")

_CONTROL = f"""\
comment = 'Slovenia''s official transformation between D48/GK and D96/TM'
default_version = '{__version__}'
requires = 'postgis'
relocatable = false
encoding = 'UTF8'
"""


def extension_files() -> dict[str, str]:
    """The script finds out what is due as it runs, so the same one serves for every update."""
    script = (
        '\\echo Use "CREATE EXTENSION si_transform CASCADE" to load this file. \\quit\n\n'
        + extension_script()
    )
    starts = ["", *(f"{release}--" for release in RELEASES if release != __version__)]
    return {"si_transform.control": _CONTROL} | {
        f"si_transform--{start}{__version__}.sql": script for start in starts
    }


def write_extension(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in extension_files().items():
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write_extension(Path(sys.argv[1]))
