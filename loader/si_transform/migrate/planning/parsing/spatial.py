"""What PostGIS's functions take and give, as far as positions and SRIDs go."""

import re
from typing import NamedTuple

from si_transform.migrate.planning.parsing.analysis import Use


class Signature(NamedTuple):
    """The positions of the arguments that are eastings, each before its northing; the text of a
    geometry; and SRIDs."""

    eastings: tuple[int, ...] = ()
    text: int | None = None
    srids: tuple[int, ...] = ()


_SIGNATURES = {
    "point": Signature((0,), srids=(2,)),
    "pointz": Signature((0,), srids=(3,)),
    "pointm": Signature((0,), srids=(3,)),
    "pointzm": Signature((0,), srids=(4,)),
    "makepoint": Signature((0,)),
    "makepointm": Signature((0,)),
    "makeenvelope": Signature((0, 2), srids=(4,)),
    "setsrid": Signature(srids=(1,)),
    "polygon": Signature(srids=(1,)),
    "transform": Signature(srids=(1, 2)),
    "transformpipeline": Signature(srids=(2,)),
    "inversetransformpipeline": Signature(srids=(2,)),
    "makeemptyraster": Signature((2,), srids=(8,)),
    "updategeometrysrid": Signature(srids=(2, 3, 4)),
    "updaterastersrid": Signature(srids=(2, 3)),
    "addgeometrycolumn": Signature(srids=(2, 3, 4)),
    "createtopology": Signature(srids=(1,)),
}
_FROM_TEXT = re.compile(r"(geom|m?point|m?line|m?poly|bdm?poly)\w*from\w+|wk[bt]tosql")
_PIVOTS = {"st_translate": (1,), "st_transscale": (1,), "st_rotate": (2,), "st_affine": (5, 10)}
_GIVES = {
    **dict.fromkeys(("x", "xmin", "xmax"), Use.X),
    **dict.fromkeys(("y", "ymin", "ymax"), Use.Y),
    **dict.fromkeys(("srid", "find_srid"), Use.SRID),
    **dict.fromkeys(("astext", "asewkt", "asgeojson", "asgml", "ashexewkb"), Use.GEOMETRY),
}
_OWN_CONVERSION = re.compile(r"si_(gk2tm|tm2gk|d48_to_\w+|d96_to_d48|etrs89\w*|helmert)")


def signature(function: str) -> Signature | None:
    """Also under the names without `st_` that old applications use."""
    name = function.removeprefix("st_")
    if _FROM_TEXT.fullmatch(name):
        return Signature(text=0, srids=(1,))
    return _SIGNATURES.get(name)


def pivots(function: str) -> tuple[int, ...]:
    """The arguments that are an easting if they are large enough, and else a distance."""
    return _PIVOTS.get(function, ())


def gives(function: str) -> Use | None:
    return _GIVES.get(function.removeprefix("st_"))


def is_own_conversion(function: str) -> bool:
    return bool(_OWN_CONVERSION.fullmatch(function))


def changes_system(function: str) -> bool:
    return function.removeprefix("st_").startswith("transform") or is_own_conversion(function)
