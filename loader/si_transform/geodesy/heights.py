"""Slovenia's three height systems, and the conversion between them with GURS's two grids."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import numpy as np

from si_transform.errors import UsageError
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.mesh import Bools, Floats, round_to
from si_transform.geodesy.systems import spelling


class HeightSystem(StrEnum):
    """In the order in which the grids connect them."""

    SVS2000 = "SVS2000"
    SVS2010 = "SVS2010"
    ELLIPSOIDAL = "ellipsoidal"

    @property
    def epsg(self) -> int | None:
        """The code of the vertical CRS. Ellipsoidal heights have none."""
        return {"SVS2000": 5779, "SVS2010": 8690}.get(self)


SHIFT_GRID = "SLO-VTP2024"  # SVS2010 height = SVS2000 height + offset
GEOID_GRID = "SLO-VRP2016/Koper"  # ellipsoidal height = SVS2010 height + offset
GRID_NAMES = (SHIFT_GRID, GEOID_GRID)

# Some programs mark a missing Z with -1.797e308. Rounding such a number would overflow.
LARGEST_HEIGHT = 1e290

BY_SPELLING = {
    **{spelling(system): system for system in HeightSystem},
    **{f"epsg:{system.epsg}": system for system in HeightSystem if system.epsg},
}
HEIGHT_NAMES = "SVS2000 (Trieste), SVS2010 (Koper) or ellipsoidal"


def parse_height_system(text: str) -> HeightSystem:
    if spelling(text) not in BY_SPELLING:
        raise UsageError(f"unknown height system {text!r}", f"Use {HEIGHT_NAMES}.")
    return BY_SPELLING[spelling(text)]


@dataclass(frozen=True)
class HeightConversion:
    """Much 3D data has Z = 0 for "not measured", so 0 stays 0 unless `convert_zeros` is set."""

    source: HeightSystem
    target: HeightSystem
    convert_zeros: bool = False

    def __post_init__(self) -> None:
        if self.source == self.target:
            raise UsageError(f"the source and the target of the heights are both {self.source}")

    @classmethod
    def parse(cls, text: str, convert_zeros: bool = False) -> Self:
        """Read SOURCE:TARGET, such as SVS2000:SVS2010 or EPSG:5779:EPSG:8690."""
        names: list[str] = []
        for part in text.split(":"):
            if names and spelling(names[-1]) == "epsg":
                names[-1] += f":{part}"
            else:
                names.append(part)
        if len(names) != 2:
            raise UsageError(
                f"the heights must be given as SOURCE:TARGET, not as {text!r}",
                f"For example, SVS2000:SVS2010. Each of the two is {HEIGHT_NAMES}.",
            )
        return cls(parse_height_system(names[0]), parse_height_system(names[1]), convert_zeros)

    def __str__(self) -> str:
        return f"{self.source}:{self.target}"

    @property
    def grid_names(self) -> tuple[str, ...]:
        """The grids that it needs."""
        first, last = sorted(map(list(HeightSystem).index, (self.source, self.target)))
        return GRID_NAMES[first:last]

    @property
    def sign(self) -> int:
        """1 if the offsets are added, and -1 if they are subtracted."""
        order = list(HeightSystem)
        return 1 if order.index(self.source) < order.index(self.target) else -1

    def reversed(self) -> Self:
        return type(self)(self.target, self.source, self.convert_zeros)

    def kept_zeros(self, z: Floats) -> Bools:
        """Which of the heights stay 0, because 0 is taken to mean "not measured"."""
        kept: Bools = (z == 0) & (not self.convert_zeros)
        return kept

    def offsets(self, grids: Sequence[HeightGrid], longitude: Floats, latitude: Floats) -> Floats:
        """What to add to the height at each position, or NaN outside the grids."""
        by_name = {grid.name: grid for grid in grids}
        first, *second = (by_name[n].interpolate(longitude, latitude) for n in self.grid_names)
        return self.sign * (first + second[0] if second else first)

    def apply(self, z: Floats, offsets: Floats, decimals: int | None = None) -> Floats:
        """The converted heights. NaN stays NaN, and so does a huge number that marks no data."""
        convert = (np.abs(z) < LARGEST_HEIGHT) & ~self.kept_zeros(z)
        new = np.where(convert, z, 0.0) + offsets
        return np.where(convert, new if decimals is None else round_to(new, decimals), z)


def parse_heights(text: str | None, convert_zeros: bool = False) -> HeightConversion | None:
    """What --heights and --convert-zero-heights mean. None if heights are not converted."""
    if text is not None:
        return HeightConversion.parse(text, convert_zeros)
    if convert_zeros:
        raise UsageError("--convert-zero-heights needs --heights")
    return None
