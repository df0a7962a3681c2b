"""The point command, which transforms one point given on the command line."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.options import ConvertZeroHeights, Heights, Json
from si_transform.cli.output import print_json, print_text, say, warn
from si_transform.errors import Error, UsageError

if TYPE_CHECKING:
    from si_transform.transformation import Transformation

app = typer.Typer()

# Both are about a millimetre.
_DECIMALS_OF_A_METRE, _DECIMALS_OF_A_DEGREE = 3, 8
_NUMBER = re.compile(r"[-+]?[0-9]{1,15}([.,][0-9]*)?")


# Without this setting, a negative coordinate would be read as an option.
@app.command(context_settings={"ignore_unknown_options": True})
def point(
    coordinates: Annotated[
        list[str],
        typer.Argument(
            metavar="COORDINATE",
            help="The easting, the northing and optionally the height. In degrees, give the "
            "longitude first. A decimal comma is accepted.",
        ),
    ],
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="CRS",
            help="The system that the point is in: D48/GK (the default), D96/TM, ETRS89 for "
            "longitude and latitude, or a realisation of ETRS89 such as D96S/TM+h.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="CRS",
            help="The system of the result. By default, D96/TM, or D48/GK for a point in D96/TM.",
        ),
    ] = None,
    heights: Heights = None,
    convert_zeros: ConvertZeroHeights = False,
    decimals: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="Round the result to 0 to 15 decimals, or give full for every digit. "
            "By default, it is rounded to about a millimetre.",
        ),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="The files of a triangle model. By default, the model on this machine.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Transform one point, with no database.

    For example: si-transform point 462000 101000
    """
    from si_transform.transformation import Transformation

    given = parse_coordinates(coordinates)
    transformation = Transformation.between(source, target, heights, convert_zeros)
    _check_count(transformation, given)
    places = _decimals(transformation, decimals, len(given))
    transformation = transformation.with_model(model, warn)
    result = _transform(transformation, given, places)
    for warning in _warnings(transformation, given):
        warn(warning)
    if as_json:
        print_json(
            {
                "source": transformation.source_name,
                "target": transformation.target.name,
                "model": transformation.model_name,
                "heights": transformation.heights and str(transformation.heights),
                "input": given,
                "output": result,
            }
        )
    else:
        say(transformation.summary)
        print_text(" ".join(map(_format, result, places)))


def parse_coordinates(arguments: list[str]) -> list[float]:
    """A comma or a semicolon may follow a number, as in coordinates pasted from elsewhere."""
    words = [word.rstrip(",;") for word in " ".join(arguments).replace(";", " ").split()]
    numbers = []
    for word in filter(None, words):
        if word.startswith("--"):
            raise UsageError(f"no such option: {word}", "See si-transform point --help.")
        if not _NUMBER.fullmatch(word):
            raise UsageError(
                f"{word!r} is not a number",
                "Separate the coordinates with spaces, and use no thousands separator: "
                "462000.25 101000.75. Give degrees as decimals: 14.5 46.05.",
            )
        numbers.append(float(word.replace(",", ".")))
    if len(numbers) not in (2, 3):
        raise UsageError(
            f"a point has two or three coordinates, not {len(numbers)}",
            "Separate them with spaces: 462000 101000. For many points, use si-transform file.",
        )
    return numbers


def _check_count(transformation: "Transformation", given: list[float]) -> None:
    if transformation.heights and len(given) < 3:
        raise UsageError("--heights needs a height after the two coordinates")


def _decimals(transformation: "Transformation", option: str | None, count: int) -> list[int | None]:
    """The decimals of each coordinate. None keeps every digit, as for one that does not change."""
    if option is None:
        in_degrees = transformation.target.in_degrees
        plan: int | None = _DECIMALS_OF_A_DEGREE if in_degrees else _DECIMALS_OF_A_METRE
        height: int | None = _DECIMALS_OF_A_METRE
    elif option == "full":
        plan = height = None
    elif re.fullmatch("[0-9]{1,2}", option):
        plan = height = int(option)
        transformation.check_decimals(plan)
    else:
        raise UsageError(f"--decimals cannot be {option!r}", "Use 0 to 15, or full.")
    if transformation.heights_only:
        plan = None
    return [plan, plan, height if transformation.axes == 3 else None][:count]


def _transform(
    transformation: "Transformation", given: list[float], places: list[int | None]
) -> list[float]:
    import numpy as np

    from si_transform.geodesy.mesh import round_to

    used = given[: transformation.axes]
    image = transformation.apply([np.array([value]) for value in used], places[0])
    if np.isnan(image[0][0]):
        raise Error(
            f"the point ({' '.join(map(_format, used))}) is outside {transformation.domain}",
            transformation.likely_fault(used, "Give the easting or the longitude first.").hint,
        )
    if len(image) == 3 and places[2] is not None:
        image[2] = round_to(image[2], places[2])
    return [float(axis[0]) for axis in image] + given[len(used) :]


def _warnings(transformation: "Transformation", given: list[float]) -> list[str]:
    found = transformation.unofficial_data()
    if not transformation.is_near(given):
        found.append("the point lies far from Slovenia; check its coordinates and their order")
    if transformation.heights and not transformation.heights.convert_zeros and given[2] == 0:
        found.append(
            'the height stays 0, which usually means "not measured"; '
            "give --convert-zero-heights to convert it"
        )
    if len(given) > transformation.axes:
        found.append("the height is copied unchanged; --heights SVS2000:SVS2010 would convert it")
    return found


def _format(value: float, decimals: int | None = None) -> str:
    return repr(value).removesuffix(".0") if decimals is None else f"{value:.{decimals}f}"
