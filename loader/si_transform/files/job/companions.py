"""Files that belong together by their names, as a shapefile's parts do."""

import itertools
from pathlib import Path


def suffix_of(path: Path) -> str:
    return path.suffix[1:].lower()


def with_suffix(path: Path, suffix: str) -> Path:
    """In capitals, if the present suffix is."""
    return path.with_suffix("." + (suffix.upper() if path.suffix.isupper() else suffix))


def companion(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with one of these suffixes, in the usual letter cases."""
    stems = dict.fromkeys([path.stem, path.stem.upper(), path.stem.lower()])
    for suffix, stem in itertools.product(suffixes, stems):
        cases = (str.upper, str.lower) if path.suffix.isupper() else (str.lower, str.upper)
        for case in (*cases, str.title):
            if (other := path.with_name(f"{stem}.{case(suffix)}")).is_file():
                return other
    return None


def appended(path: Path, ending: str) -> Path | None:
    """The file whose name is this one's with more at its end."""
    others = (path.with_name(path.name + each) for each in (ending, ending.upper()))
    return next(filter(Path.is_file, others), None)


def is_another_file(name: str, main: Path) -> bool:
    """Whether a sidecar that holds this name was made for a neighbour of `main` with the same
    stem. Only the suffix counts, because users rename a file together with its sidecars."""
    suffix = name.rpartition(".")[2].lower()
    return suffix.isalnum() and suffix != suffix_of(main) and bool(companion(main, suffix[:8]))
