"""A transformation between two systems, with its model and height grids, applied to arrays.

The Python interface, the point and file commands, and the web page all use it.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from si_transform.detection import extent
from si_transform.errors import UsageError
from si_transform.geodesy import dense, etrs89, hints
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.heights import HeightConversion, parse_heights
from si_transform.geodesy.mesh import Bools, Floats, round_to
from si_transform.geodesy.model import Direction, Model
from si_transform.geodesy.systems import (
    D48_GK,
    D48_ORIGINS,
    D96_TM,
    DATUMS,
    ETRS89,
    NO_ORIGIN,
    Origin,
    System,
    resolve_systems,
    spelling,
)
from si_transform.models import cache, height_grids, official
from si_transform.models.reader import read_model
from si_transform.models.sources import Warn

ORIGIN_NAMES: dict[Origin, str] = {
    (0.0, 0.0): "D48/GK",
    (0.0, 5e6): "D48/GK with 5,000,000 in the northing (EPSG:2170)",
    (5e6, 5e6): "D48/GK in zone 5, with 5,000,000 in both (EPSG:3907)",
    (5e6, 0.0): "D48/GK with zone 5 in the easting alone, which adds 5,000,000",
}
# The codes of D48/GK and its variants, as users may type them. ESRI's codes have six digits.
_VARIANTS = {
    f"{prefix}{code}": origin
    for code, origin in D48_ORIGINS.items()
    for prefix in (("", "epsg:", "esri:") if code > 99_999 else ("", "epsg:"))
}


def form_of(system: System) -> str:
    """The kind of coordinates that a system has, by the names that ETRS89-SI uses."""
    return system.form or {D48_GK: "GK", D96_TM: "TM+h"}.get(system, "lfh")


@dataclass(frozen=True)
class Fault:
    """What is likely wrong with a point. `source` is the system that its numbers would fit."""

    code: str
    hint: str
    swapped: bool = False
    source: str | None = None


@dataclass(frozen=True)
class Transformation:
    """Points are passed as lists of flat arrays: x, y and, if `axes` is 3, optionally z.

    `origin` is the false origin that a variant of D48/GK adds to the source's coordinates.
    """

    source: System
    target: System
    origin: Origin = NO_ORIGIN
    model: Model | None = None
    heights: HeightConversion | None = None
    grids: tuple[HeightGrid, ...] = ()

    @classmethod
    def between(
        cls,
        source: str | None,
        target: str | None,
        heights: str | None = None,
        convert_zeros: bool = False,
    ) -> Self:
        """Parse the user's options, and read the height grids. `with_model` adds the triangles.

        The source may also be the EPSG code of a variant of D48/GK. `heights` is SOURCE:TARGET.
        """
        conversion = parse_heights(heights, convert_zeros)
        origin = _VARIANTS.get(spelling(source or ""))
        start, end = resolve_systems(D48_GK.name if origin else source, target, bool(conversion))
        grids = height_grids.require_grids(conversion.grid_names) if conversion else ()
        return cls(start, end, origin or NO_ORIGIN, None, conversion, grids)

    def with_model(self, path: Path | None, warn: Warn) -> Self:
        if self.needs_model:
            return replace(self, model=read_model([path or cache.require_model()], warn))
        if path:
            raise UsageError(
                f"{self.source} to {self.target} does not use the triangles, so it takes no model"
            )
        return self

    @property
    def needs_model(self) -> bool:
        return D48_GK in (self.source, self.target)

    @property
    def planar(self) -> bool:
        """Whether the positions are moved by the triangles and nothing else."""
        return {self.source, self.target} == {D48_GK, D96_TM}

    @property
    def heights_only(self) -> bool:
        """Whether x and y stay exactly as they are."""
        return self.source == self.target

    @property
    def axes(self) -> int:
        """How many coordinates it can change."""
        return 3 if self.source.datum or self.heights else 2

    @property
    def source_name(self) -> str:
        return ORIGIN_NAMES[self.origin] if any(self.origin) else self.source.name

    @property
    def is_official(self) -> bool:
        return self.model is not None and self.model.fingerprint in official.BY_FINGERPRINT

    @property
    def model_name(self) -> str | None:
        if self.model is None:
            return None
        release = official.BY_FINGERPRINT.get(self.model.fingerprint)
        return release.version if release else f"{self.model.fingerprint[:8]} (not official)"

    @property
    def domain(self) -> str:
        """The area that it covers, as a message names it: "the point is outside ..."."""
        if self.heights:
            return "the model and the height grids" if self.model else "the height grids"
        return "the model" if self.model else "Europe"

    @property
    def grid_names(self) -> list[str]:
        """The height grids in use, as a report should name them."""
        return [
            grid.name if height_grids.is_official(grid) else f"a stand-in for {grid.name}"
            for grid in self.grids
        ]

    @property
    def summary(self) -> str:
        """One line that names the systems and the data in use."""
        parts = [f"{self.source_name} to {self.target}"]
        if self.heights_only:
            parts = [f"positions stay in {self.source}"]
        if self.model:
            parts.append(f"model {self.model_name}")
        if self.heights:
            parts.append(f"heights {self.heights.source} to {self.heights.target}")
        return ", ".join(parts)

    def unofficial_data(self) -> list[str]:
        """A warning for the model, and for each height grid, that GURS has not published."""
        found = [
            f"the height grid {grid.name} is a stand-in with invented values"
            for grid in self.grids
            if not height_grids.is_official(grid)
        ]
        if self.model and not self.is_official:
            found.append("the model is not one that GURS has published")
        return found

    def check_decimals(self, decimals: int | None) -> None:
        """Refuse a rounding that cannot be meant. With heights alone, it applies only to metres."""
        (D96_TM if self.heights_only else self.target).check_decimals(decimals)

    def apply(self, points: list[Floats], decimals: int | None) -> list[Floats]:
        """New arrays, with NaN for the points outside. Without z, only the positions change."""
        if self.heights is None:
            return self._apply_horizontal(points, decimals)
        if self.heights_only:
            x, y = points[:2]
        else:
            x, y = self._apply_horizontal(points[:2], decimals)
            if len(points) == 2:
                return [x, y]
        # The grids are read at the new, rounded position, so one pass gives what two passes do.
        system, position = (self.source, points) if self.target == D48_GK else (self.target, [x, y])
        longitude, latitude = position[:2]
        if system != ETRS89:
            longitude, latitude, _ = etrs89.transform(longitude, latitude, None, system, ETRS89)
        offsets = self.heights.offsets(self.grids, longitude, latitude)
        images = [x, y, *(self.heights.apply(z, offsets, decimals) for z in points[2:])]
        outside = np.isnan(offsets) | np.isnan(x)
        return [np.where(outside, np.nan, axis) for axis in images]

    def _apply_horizontal(self, points: list[Floats], decimals: int | None) -> list[Floats]:
        x, y = points[:2]
        z = points[2] if len(points) == 3 else None
        if self.model is None:
            x, y, z = etrs89.transform(x, y, z, self.source, self.target)
        elif self.source == D48_GK:
            if any(self.origin):
                x, y = x - self.origin[0], y - self.origin[1]
            x, y = dense.transform(self.model.mesh(Direction.GK2TM), x, y)
            if self.target != D96_TM:
                x, y, _ = etrs89.transform(x, y, None, D96_TM, self.target)
        else:
            if self.source != D96_TM:
                x, y, _ = etrs89.transform(x, y, None, self.source, D96_TM)
            x, y = dense.transform(self.model.mesh(Direction.TM2GK), x, y)
        images = [x, y] if z is None else [x, y, z]
        return images if decimals is None else [round_to(axis, decimals) for axis in images]

    def covers(self, points: list[Floats]) -> Bools:
        inside: Bools = ~np.isnan(self.apply(points, None)[0])
        return inside

    def covers_point(self, point: Sequence[float]) -> bool:
        return bool(self.covers([np.array([value]) for value in point])[0])

    def near(self, points: list[Floats]) -> Bools:
        """Which points are in or close to Slovenia. The model and ETRS89 reach much further."""
        west, east, south, north = self.slovenia
        x, y = points[:2]
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def is_near(self, point: Sequence[float]) -> bool:
        west, east, south, north = self.slovenia
        return len(point) > 1 and west <= point[0] <= east and south <= point[1] <= north

    @functools.cached_property
    def slovenia(self) -> extent.Extent:
        """Slovenia with a margin, in the source system."""
        return extent.slovenia(self.source, self.origin)

    def steps(self) -> list[str]:
        """The steps of the transformation, in the form in which GURS's programs report them."""
        steps = [] if self.heights_only else self._horizontal_steps()
        if self.heights:
            grids = " and ".join(self.grid_names)
            steps.append(f"heights with {grids}: {self.heights.source} --> {self.heights.target}")
        return steps

    def _horizontal_steps(self) -> list[str]:
        if self.model:
            ends = (D48_GK, D96_TM) if self.source == D48_GK else (D96_TM, D48_GK)
            triangles = f"triangle model {self.model_name}: {ends[0]} --> {ends[1]}"
            before = [f"conversion: {self.source} --> {ends[0]}"] * (self.source != ends[0])
            after = [f"conversion: {ends[1]} --> {self.target}"] * (self.target != ends[1])
            return [*before, triangles, *after]
        start, end = form_of(self.source), form_of(self.target)
        if self.source.datum == self.target.datum:
            direct = "lfh" in (start, end) or "XYZ" not in (start, end)
            return _chain("conversion", [start, end] if direct else [start, "lfh", end])
        datums = [DATUMS[str(datum)] for datum in (self.source.datum, "D17", self.target.datum)]
        return [
            *_chain("conversion", [start, "lfh", "XYZ"] if start != "XYZ" else []),
            *_chain("transformation", datums),
            *_chain("conversion", ["XYZ", "lfh", end] if end != "XYZ" else []),
        ]

    def likely_fault(self, point: list[float], swap_advice: str = "") -> Fault:
        """Guess why a point is outside. `swap_advice` says how the caller can swap the axes."""
        x, y = point[:2]
        if not all(map(math.isfinite, (x, y))):
            return Fault("not_finite", hints.NOT_FINITE)
        if x == y == 0:
            return Fault("zero", f"{hints.NOT_MEASURED}.")
        like_degrees = max(abs(x), abs(y)) <= 180
        if like_degrees and not self.source.in_degrees:
            return Fault("degrees", hints.LIKE_DEGREES)
        if self.source.in_degrees and not like_degrees:
            return Fault("metres", hints.LIKE_METRES)
        return self._misreading(point, swap_advice) or Fault("beyond", f"{self._limit(point)}.")

    def _misreading(self, point: list[float], swap_advice: str) -> Fault | None:
        """Try the point with its axes swapped, and as each variant of D48/GK."""
        plain = replace(self, origin=NO_ORIGIN)
        has_variants = self.model is not None and not self.source.in_degrees
        origins = [self.origin, *hints.OFFSETS] if has_variants else [self.origin]
        for swapped, origin in itertools.product((False, True), origins):
            x, y = point[1::-1] if swapped else point[:2]
            if not plain.covers_point([x - origin[0], y - origin[1], *point[2:]]):
                continue
            sentences = [f"{hints.SWAPPED}. {swap_advice}".strip()] if swapped else []
            source = None
            if origin != self.origin:
                sentences.append(_looks_like(origin))
                source = _code_of(origin)
            return Fault("swapped" if swapped else "offset", " ".join(sentences), swapped, source)
        return None

    def _limit(self, point: list[float]) -> str:
        """The sentence that describes the narrowest area that the point had to be in."""
        if self.heights and (len(point) == 3 or self.heights_only):
            return hints.BEYOND_GRIDS
        return hints.BEYOND_MODEL if self.model else hints.BEYOND_EUROPE


def _code_of(origin: Origin) -> str | None:
    return next((f"EPSG:{code}" for code, known in D48_ORIGINS.items() if known == origin), None)


def _looks_like(origin: Origin) -> str:
    remedy = f" If so, the source (--from) is {code}." if (code := _code_of(origin)) else ""
    # A file has no SRID, so a variant is called by the name that it has in labels and reports.
    sentence = f"The numbers look like {ORIGIN_NAMES[origin]}."
    return (sentence if any(origin) else hints.looks_like(origin)) + remedy


def _chain(kind: str, stops: list[str]) -> list[str]:
    return [
        f"{kind}: {one} --> {other}" for one, other in itertools.pairwise(stops) if one != other
    ]
