"""From the paths a user names to the bytes of the model files: archives, folders, files."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from si_transform.errors import Error

MAX_FILE_BYTES = 16 * 2**20  # the official files have under 0.3 MB
MAX_ARCHIVE_BYTES = 64 * 2**20
MAX_FILES = 16

_OFFICIAL_NAME = re.compile(r"(GK2TM|TM2GK)_(VVT|PRM).*\.(csv|txt)", re.IGNORECASE)
_TEXT_NAME = re.compile(r"(?!\.|.*_parametri\.).*\.(csv|txt)", re.IGNORECASE)

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes


def collect(paths: Sequence[Path], warn: Warn) -> list[Source]:
    sources = []
    for path in paths:
        if path.is_dir():
            sources += _folder(path, warn)
        elif not path.exists():
            raise Error(f"{path}: no such file or folder")
        elif path.suffix.lower() == ".zip" or (path.is_file() and zipfile.is_zipfile(path)):
            sources += _archive(path, warn)
        else:
            with path.open("rb") as file:
                sources.append(_read(str(path), file))
        _check_count(str(path), len(sources))
    return sources


def _folder(folder: Path, warn: Warn) -> list[Source]:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    # An archive often unpacks into a folder of its own.
    if not any(_OFFICIAL_NAME.fullmatch(path.name) for path in files):
        nested = sorted(path for path in folder.glob("*/*") if _OFFICIAL_NAME.fullmatch(path.name))
        files = nested or files
    names = [path.relative_to(folder).as_posix() for path in files]
    archives = [name for name in names if name.lower().endswith(".zip")]
    if len(archives) == 1 and not any(_TEXT_NAME.fullmatch(name) for name in names):
        return _archive(folder / archives[0], warn)
    return collect([folder / name for name in _choose(str(folder), names, warn)], warn)


def _archive(path: Path, warn: Warn) -> list[Source]:
    if path.stat().st_size > MAX_ARCHIVE_BYTES:
        raise Error(f"{path}: larger than {MAX_ARCHIVE_BYTES >> 20} MB, the limit for an archive")
    sources = []
    try:
        with zipfile.ZipFile(path) as archive:
            for name in _choose(str(path), archive.namelist(), warn):
                with archive.open(name) as file:
                    sources.append(_read(f"{path}/{name}", file))
    # RuntimeError is what zipfile raises for a password or an unknown compression.
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise Error(f"{path}: not a readable ZIP archive ({error})") from None
    return sources


def _choose(place: str, names: Iterable[str], warn: Warn) -> list[str]:
    """The files with GURS's names if there are any, else all the text files."""
    texts = [name for name in names if _TEXT_NAME.fullmatch(PurePosixPath(name).name)]
    chosen = [name for name in texts if _OFFICIAL_NAME.fullmatch(PurePosixPath(name).name)] or texts
    if not chosen:
        raise Error(f"{place}: holds no model file", "A model is GK2TM_VVT4.csv or a file like it.")
    _check_count(place, len(chosen))
    if others := [name for name in texts if name not in chosen]:
        warn(f"{place}: read {', '.join(chosen)}, and not {', '.join(others[:MAX_FILES])}")
    return chosen


def _check_count(place: str, count: int) -> None:
    if count > MAX_FILES:
        raise Error(f"{place}: more than {MAX_FILES} model files", "Name the files of one version.")


def _read(name: str, file: IO[bytes]) -> Source:
    data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise Error(f"{name}: larger than {MAX_FILE_BYTES >> 20} MB, the limit for a model file")
    return Source(name, data)
