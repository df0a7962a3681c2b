"""Telling a file's format from its suffix and, where that says too little, from its content."""

import re
from pathlib import Path

from si_transform.encoding import sniff
from si_transform.files.batch import unsupported
from si_transform.files.formats import suffixes
from si_transform.files.formats.image import mapinfo_tab
from si_transform.files.job import sidecars, text
from si_transform.files.job.companions import companion, suffix_of
from si_transform.files.job.notices import NothingToTransform
from si_transform.transformation import Transformation

_HEAD = 2**15  # bytes that are looked at
_LINES, _CELLS = 300, 8  # of those, the lines and the cells of each that are tried for points
_TITLE_LINES = 20  # that a list may have above its points
_LEADING_CELLS = 5  # that may stand before a point
_DOCUMENTS = (
    "pdf",
    "doc",
    "docx",
    "odt",
    "rtf",
    "htm",
    "html",
    "xml",
    "svg",
)
_GRID = re.compile(r"(?:\s*[a-z_]+[ \t]+\S+){0,8}?\s*n(?:cols|rows)[ \t]+\d+\s", re.IGNORECASE)
_SIGNS = {
    "geojson": re.compile(r'\s*\{.*"(?:features|geometry|coordinates)"\s*:', re.DOTALL),
    "dxf": re.compile(r"(?:\s*999\s[^\r\n]*)*\s*0\s+SECTION\s"),
    "crd": re.compile(r".*^\s*LOCAL GEODETIC DATUM:", re.DOTALL | re.MULTILINE),
}


def format_of(path: Path, form: str | None, transformation: Transformation) -> str | None:
    """`form` is the value of --format. Returns None if the format is unknown or unsupported."""
    suffix = suffix_of(path)
    if suffix in suffixes.MODULES and suffix not in suffixes.TEXT:
        return suffix
    if not form and (unsupported_format(path) or is_sidecar(path) or suffix in _DOCUMENTS):
        return None
    head = _head(path)
    if _is_grid(path, head):
        return "grid"
    if form:
        return form
    # Surveyors give these suffixes to lists of named points too.
    if suffix in ("xyz", "asc", "dat", "crd") and _has_names(
        head, transformation, "\t ", suffix in ("xyz", "asc")
    ):
        return "txt"
    if suffix in suffixes.TEXT:
        return suffix
    if found := next((name for name, sign in _SIGNS.items() if sign.match(head)), None):
        return found
    if suffix == "json" or head.lstrip().startswith(("<", "{", "%PDF")):
        return "geojson" if suffix == "json" else None
    if _has_names(head, transformation, "\t ;,|", False):
        return "txt"
    if _points_from(0, head, transformation, "\t ;,|"):
        return "xyz"
    lines = [line for line in text.LINE.findall(head) if line.strip()]
    numeric = sum(text.may_hold_coordinates(line, False) for line in lines)
    return "txt" if numeric and 2 * numeric >= len(lines) - _TITLE_LINES else None


def holds_points(path: Path, form: str, transformation: Transformation) -> bool:
    """Whether a file that nobody named is clearly data, and not prose with some numbers."""
    head = _head(path)
    if form in ("txt", "xyz"):
        return any(
            _points_from(at, head, transformation, "\t ;,|") for at in range(_LEADING_CELLS + 1)
        )
    return form != "geojson" or bool(_SIGNS[form].match(head))


def _head(path: Path) -> str:
    """Empty for what is not text. A pipe is not looked into, since that would empty it."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            data = file.read(_HEAD)
    except OSError:
        return ""  # its job will say why
    codec, mark = sniff(data)
    head = data[len(mark) :].decode(codec or "cp1250", "replace")
    return "" if "\0" in head else head


def _rows(head: str, separator: str) -> list[list[str]]:
    """The first cells of the lines with large numbers."""
    lines = (
        line for line in text.LINE.findall(head)[:_LINES] if text.may_hold_coordinates(line, False)
    )
    cut = (line.split(None if separator == " " else separator)[:_CELLS] for line in lines)
    return [[cell.strip(text.BLANKS + text.QUOTES + "\r\n") for cell in cells] for cells in cut]


def _is_point(cells: list[str], transformation: Transformation, any_order: bool = True) -> bool:
    point = list(map(text.to_number, cells))
    return transformation.is_near(point) or (any_order and transformation.is_near(point[::-1]))


def _points_from(column: int, head: str, transformation: Transformation, separators: str) -> bool:
    """Whether most lines with large numbers have a point, in either order, from this column."""
    return any(
        2 * sum(_is_point(row[column : column + 2], transformation) for row in rows) > len(rows)
        for rows in (_rows(head, separator) for separator in separators)
    )


def _has_names(head: str, transformation: Transformation, separators: str, is_xyz: bool) -> bool:
    """Whether most lines are a name and a point. A name can be a number like an easting, and so
    can the value in an XYZ file: then decimals tell the coordinates, or else the suffix does."""

    def is_named(row: list[str]) -> bool:
        decimals = ["." in cell or "," in cell for cell in row[:3]]
        rival = _is_point(row[:2], transformation, any_order=False)
        clear = not rival or (not decimals[0] and (all(decimals[1:]) or not is_xyz))
        return clear and _is_point(row[1:3], transformation)

    # The geocentric X of a Bernese file may stand there too.
    return transformation.source.form != "XYZ" and any(
        2 * sum(map(is_named, rows)) > len(rows)
        for rows in (_rows(head, separator) for separator in separators)
    )


def unsupported_format(path: Path) -> NothingToTransform | None:
    """The refusal for a spatial format that we know, and do not transform."""
    if _has_main_file(path):
        return None
    head = _head(path)
    return None if _is_grid(path, head) else unsupported.refusal(path, head)


def is_sidecar(path: Path) -> bool:
    """World files do not count, because users may name them in place of their images."""
    if suffix_of(path) in suffixes.WORLD_FILES:
        return False
    return suffixes.is_sidecar(path) or _has_main_file(path)


def _has_main_file(path: Path) -> bool:
    owners = list(sidecars.owners(path))
    if suffix_of(path) == "tab":  # or else a vector table, or text with tabs
        return bool(owners) and is_raster_tab(path)
    if suffix_of(path) == "dat" and not _head(path):  # binary, so not the cadastre's
        return bool(companion(path, "tab"))
    return bool(owners)


def is_raster_tab(path: Path) -> bool:
    return mapinfo_tab.is_raster(_head(path))


def _is_grid(path: Path, head: str) -> bool:
    """The .hdr of a binary grid begins as an ASCII grid does."""
    return suffix_of(path) != "hdr" and bool(_GRID.match(head))


def refusal(path: Path) -> NothingToTransform:
    """Why a file for which `format_of` found nothing is not transformed."""
    if is_sidecar(path):
        advice = "Name the file that it goes with, such as the .shp file."
    else:
        advice = "If it is text, give --format."
    return unsupported_format(path) or NothingToTransform(
        "its suffix is not that of a known format, and it does not look like a list of points",
        f"{advice} Known are {', '.join(sorted(suffixes.MODULES))}.",
        code="unknown_format",
    )
