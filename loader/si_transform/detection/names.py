"""What the name of a column or of a setting says about its values, in English or Slovenian."""

import re
from collections.abc import Sequence
from enum import IntEnum

from si_transform.geodesy.systems import D48_GK, D96_TM, System

_MAX_LENGTH = 100  # a longer cell of a header is a sentence, and only its beginning is read

# A word for the system, perhaps with the letter of an axis stuck to it.
_SYSTEMS = {
    D96_TM: re.compile(r"[enxy]?v?(d?96(tm)?|tm(96)?|3794|etrs(89)?(tm)?)[enxy]?"),
    D48_GK: re.compile(r"[enxy]?v?(d?48(gk)?|gk(48)?|3912|3787|gauss)[enxy]?"),
}
_AXIS = re.compile(
    r"(?:gk|tm|d48|d96|koor[a-z]*?|coord|cen|lab[el]*)?([enxy])(?:gk|tm|d48|d96)?"
    r"|(east|north|vzhod|sever|lon|lat)[a-z]*"
)
_COORDINATE = re.compile(r"[ck]oord", re.IGNORECASE)
# The word for a first coordinate, with the word for the second coordinate of the same point.
_COUNTERPARTS = (
    ("x", "y"),
    ("e", "n"),
    ("east", "north"),
    ("west", "south"),
    ("vzhod", "sever"),
    ("zahod", "jug"),
    ("left", "bottom"),
    ("right", "top"),
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
)
_AMOUNT = re.compile(r"area|povr[sš]?(ina)?|m2|m²|price|cost|cena|znesek|eur")
_SRID = re.compile(
    r"srid|epsg|\b[cs]rs\d*\b|[cs]rs(code|id|name)|[ck]oord\w* ?s[iy]s|proje(ction|kcij)"
)


class Pairing(IntEnum):
    """How clearly two names belong to the coordinates of one point."""

    NONE = 0
    AXES = 1  # each names an axis, as y_gk and x_gk48 do
    COUNTERPARTS = 2  # they differ in nothing but the axis, as lby and lbx do


def _words(name: str) -> list[str]:
    """In lower case. A capital after a small letter begins a word, as in defaultSrsCode."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_MAX_LENGTH])
    return re.findall(r"[^\W_]+", apart.lower())


def axis_of(name: str) -> str | None:
    """The letter or word by which a name says that it is a coordinate."""
    found = (_AXIS.fullmatch(word.rstrip("0123456789")) for word in _words(name))
    return next((match[1] or match[2] for match in found if match), None)


def pairing(one: str, other: str) -> Pairing:
    """The order of the names does not matter, since D48/GK calls its easting y."""
    a, b = one[:_MAX_LENGTH].lower(), other[:_MAX_LENGTH].lower()
    if _is_counterpart(a, b) or _is_counterpart(b, a):
        return Pairing.COUNTERPARTS
    two_axes = len({axis_of(one), axis_of(other)} - {None}) == 2
    if two_axes or (_COORDINATE.search(a) and _COORDINATE.search(b)):
        return Pairing.AXES
    return Pairing.NONE


def _is_counterpart(name: str, other: str) -> bool:
    return any(
        name[: found.start()] + second + name[found.end() :] == other
        for first, second in _COUNTERPARTS
        if second in other
        for found in re.finditer(first, name)
    )


def are_axes(one: str, other: str) -> bool:
    """Whether two names are those of a point's coordinates, such as "y [m]" and "X"."""
    return pairing(one, other) is not Pairing.NONE


def name_an_amount(names: Sequence[str]) -> bool:
    """Whether one of them is an area or a sum of money, which can be as large as a coordinate."""
    words = (word for name in names if not axis_of(name) for word in _words(name))
    return any(map(_AMOUNT.fullmatch, words))


def name_the_system(names: Sequence[str], system: System) -> bool:
    """Whether each has a word for this system, and none for the other."""
    return all(
        [known for known, word in _SYSTEMS.items() if any(map(word.fullmatch, _words(name)))]
        == [system]
        for name in names
    )


def sound_like(names: Sequence[str], system: System) -> bool:
    """The letters e and n came with D96/TM, so they suggest it. Any system may use x and y."""
    other = any(name_the_system([name], D48_GK) for name in names)
    letters = system == D96_TM and not other and set(map(axis_of, names)) == {"e", "n"}
    return letters or name_the_system(names, system)


def names_an_srid(name: str) -> bool:
    """Whether a column, a variable or a setting with this name would hold an SRID."""
    return bool(_SRID.search(" ".join(_words(name))))
