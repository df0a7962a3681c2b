"""Which columns of a table hold heights, for --heights. The numbers cannot tell a height from a
depth or a diameter, so this goes by the columns' names."""

import re
from collections.abc import Sequence

from si_transform.files.formats.columns.names import Columns, titles
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform

# As Slovenian and English tables name a height: Z, H_DNO, KOTA_POKROVA, nadm_visina, elevation.
_HEIGHT_NAME = re.compile(
    r"(?:^|[\W_])(?:[zh](?:gk|tm|d?48|d?96|svs)?\d*|nmv|nv|alt)(?:$|[\W_])"
    r"|kota|vi[sš]in|nadm|height|elev|altit",
    re.IGNORECASE,
)


def _named_as_heights(header: Sequence[str]) -> list[int]:
    return [column for column, name in enumerate(header) if _HEIGHT_NAME.search(name[:100])]


def check_choice(job: FileJob, columns: Columns, header: Sequence[str]) -> None:
    """The column after a point is taken for its height, unless the header calls it otherwise."""
    conversion, likely = job.transformation.heights, _named_as_heights(header)
    for pair in columns.pairs if conversion else ():
        name = "".join(header[column] for column in pair[2:] if column < len(header))
        if name and pair[2] not in likely and not job.options.columns:
            choices = [Columns(((*pair[:2], each),)) for each in [*likely[:3], pair[2]]]
            remedies = [choice.remedy("other_columns", header) for choice in choices]
            raise NothingToTransform(
                f'the column after the coordinates, "{name:.40}", is not named as a height',
                f"Name the column of the heights, as in {remedies[0]}, or leave out --heights.",
                *remedies,
                code="height_column_unclear",
                column=name[:40],
            )
        if conversion and conversion.target.lower() in name.lower():
            text = f"its column {name:.40} sounds like {conversion.target} already"
            job.warn(text, "header_says_target", columns=[name[:40]])


def not_converted(columns: Columns, header: Sequence[str]) -> list[str]:
    """The names of the other columns that sound like a height."""
    return titles([each for each in _named_as_heights(header) if each not in columns.all], header)


def warn_of_columns(job: FileJob, names: Sequence[str]) -> None:
    examples = f", such as {', '.join(dict.fromkeys(names))}," if names else ""
    job.warn(
        f"heights in attribute columns{examples} are not converted",
        "height_attributes",
        "To convert one, name it after the columns that hold its position: --columns E,N,HEIGHT. "
        "For a table without such columns, see the guide to heights in the manual.",
        columns=list(dict.fromkeys(names)),
    )
