"""What the page needs to draw a result."""

import numpy as np

from si_transform import explanation
from si_transform.geodesy.mesh import Floats
from si_transform.transformation import Transformation
from si_transform.web.schemas import Drawing, Shift

_FARTHEST = 1e8  # metres. A browser cannot draw coordinates beyond this properly.


def drawing_of(
    transformation: Transformation, images: list[Floats], outside: list[Floats]
) -> Drawing:
    with np.errstate(all="ignore"):
        moved = _drawable(explanation.places_after(transformation, images))
        left = _drawable(explanation.places_before(transformation, outside))
        shifts = explanation.shifts(transformation, moved)
    shift = None
    if shifts is not None and len(shifts := _drawable(shifts)):
        east, north, length = ((v.min(), v.max()) for v in (*shifts.T, np.hypot(*shifts.T)))
        shift = Shift(east=east, north=north, length=length)
    return Drawing(moved=moved.round(2).tolist(), outside=left.round(2).tolist(), shift=shift)


def _drawable(rows: Floats) -> Floats:
    drawable: Floats = rows[(abs(rows) < _FARTHEST).all(axis=1)]
    return drawable
