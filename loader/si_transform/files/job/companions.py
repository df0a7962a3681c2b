"""Files that belong together by their names, as a shapefile's parts do."""

import os
from pathlib import Path


def suffix_of(path: Path) -> str:
    return path.suffix[1:].lower()


def with_suffix(path: Path, suffix: str) -> Path:
    """In capitals, if the present suffix is."""
    return path.with_suffix("." + (suffix.upper() if path.suffix.isupper() else suffix))


def companion(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with one of these suffixes, in the usual letter cases."""
    stem = path.stem
    stems = dict.fromkeys([stem, stem.upper(), stem.lower()])
    cases = (str.upper, str.lower) if path.suffix.isupper() else (str.lower, str.upper)
    for suffix in suffixes:
        names = [f"{each}.{case(suffix)}" for each in stems for case in (*cases, str.title)]
        if found := _first_file(path, names):
            return found
    return None


def appended(path: Path, ending: str) -> Path | None:
    """The file whose name is this one's with more at its end."""
    return _first_file(path, [path.name + ending, path.name + ending.upper()])


def _first_file(neighbour: Path, spellings: list[str]) -> Path | None:
    """An image has dozens of possible sidecars, and each look costs a trip to a file server.
    So Windows, where letter case does not count, is asked for only one spelling."""
    folder = os.fspath(neighbour).removesuffix(neighbour.name)
    for name in spellings[:1] if os.name == "nt" else spellings:
        if os.path.isfile(folder + name):  # noqa: PTH113
            return neighbour.with_name(name)
    return None


def is_another_file(name: str, main: Path) -> bool:
    """Whether a sidecar that holds this name was made for a neighbour of `main` with the same
    stem. Only the suffix counts, because users rename a file together with its sidecars."""
    suffix = name.rpartition(".")[2].lower()
    return suffix.isalnum() and suffix != suffix_of(main) and bool(companion(main, suffix[:8]))
