"""The ways to place a raster. They stand apart from `placement`, so that --help needs no numpy."""

from enum import StrEnum


class Fit(StrEnum):
    """SHIFT and SCALE keep an image north-up. AFFINE fits best, but rotates it a little."""

    SHIFT = "shift"
    SCALE = "scale"
    AFFINE = "affine"
