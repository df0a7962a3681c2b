"""Slovenia's four realisations of ETRS89, each in four forms, as GURS's ETRS89-SI connects them."""

import functools
from fractions import Fraction

import numpy as np

from si_transform.errors import Error, UsageError
from si_transform.geodesy import operations
from si_transform.geodesy.affine import SECOND, Affine
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89, System, check_pair

# The manual of ETRS89-SI, 1.3.1: TX, TY and TZ in millimetres, then RX, RY and RZ in
# milliarcseconds. The rotations are of the position vector, as the IERS has them.
STEPS = {
    ("D96E", "D17"): ("-298.88", "265.67", "208.88", "-24.308", "2.025", "-39.832"),
    ("D96S", "D17"): ("-174.39", "-68.60", "193.65", "-11.272", "5.321", "-8.907"),
    ("D17", "D96-17"): ("236.635", "-98.535", "-201.265", "17.790", "-3.673", "24.3695"),
}
# The forms of section 1.2.2, as an operation has them: a code, the scale and the false northing.
ENDS = {
    "XYZ": (operations.XYZ, 0, 0),
    "lfh": (operations.DEGREES, 0, 0),
    "TM+h": (operations.GRID, *operations.NATIONAL_GRID),
    "UTM+h": (operations.GRID, 0.9996, 0),
}
_PLAIN_FORMS = {D96_TM: "TM+h", ETRS89: "lfh"}


def transform(
    x: Floats, y: Floats, z: Floats | None, source: System, target: System
) -> tuple[Floats, Floats, Floats | None]:
    """Flat arrays from one realisation to another, or between D96/TM and ETRS89.

    `x` is the easting, the longitude in degrees, or X. Points outside the domain become NaN.
    Where `z` is None or NaN, a height of 0 is assumed and `z` stays so; XYZ cannot do without.
    Between D96/TM and ETRS89, `z` may be any kind of height, and is returned as it is.
    """
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    if z is None and "XYZ" in (source.form, target.form):
        raise Error(f"{source} to {target} needs a third coordinate")
    heights = None if z is None or source.datum is None else np.asarray(z, np.float64)
    new_x, new_y, new_z = operations.apply(operation(source, target), x, y, heights)
    return new_x, new_y, z if heights is None else new_z


def operation(source: System, target: System) -> list[float]:
    if source != target:
        check_pair(source, target)
    if D48_GK in (source, target):
        raise UsageError(f"{source} to {target} needs the triangle model")
    start, end = (ENDS[system.form or _PLAIN_FORMS[system]] for system in (source, target))
    return [*start, *end, *datum_shift(source.datum, target.datum)]


@functools.cache
def datum_shift(source: str | None, target: str | None) -> tuple[float, ...]:
    """The change from one datum to D17 and on to the other, combined into one step.

    The manual reverses a step by changing its signs, which returns within 20 nm in Slovenia.
    The exact inverse differs from that by as little, and returns everywhere.
    """
    if source == target:
        return ()
    return tuple(_to_d17(source).then(_to_d17(target).inverse()).numbers())


def _to_d17(datum: str | None) -> Affine:
    for (source, target), figures in STEPS.items():
        if datum != "D17" and datum in (source, target):
            values = [Fraction(figure) / 1000 for figure in figures]
            step = Affine.similarity(values[:3], [value * SECOND for value in values[3:]])
            return step if datum == source else step.inverse()
    return Affine.similarity([Fraction(0)] * 3, [Fraction(0)] * 3)
