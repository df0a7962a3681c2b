"""The public Python interface, for numpy arrays and Shapely geometries."""

import os
import warnings
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from si_transform.errors import Error, UsageError
from si_transform.geodesy.mesh import Bools, Floats
from si_transform.transformation import Transformation

Outside = Literal["error", "nan", "keep"]


class OutsideError(Error):
    """A point lies beyond the model, the height grids or the domain of ETRS89."""


class Transformer:
    """Transforms coordinates from one system to another, with the results of the SQL functions.

    The systems are named as on the command line. The default is D48/GK to D96/TM. `model` is the
    path of a triangle model; by default, it is the model on this machine. Reading the model takes
    a moment, so keep the object. It can be pickled, and takes its model and height grids along.

    `heights`, such as "SVS2000:SVS2010", converts Z too. A height of exactly 0 usually means "not
    measured", so it stays 0, with a warning, unless `convert_zero_heights` is set.
    """

    def __init__(
        self,
        source: str | None = None,
        target: str | None = None,
        *,
        model: str | os.PathLike[str] | None = None,
        heights: str | None = None,
        convert_zero_heights: bool = False,
    ) -> None:
        path = None if model is None else Path(model)
        transformation = Transformation.between(source, target, heights, convert_zero_heights)
        for warning in transformation.unofficial_data():
            warnings.warn(warning, stacklevel=2)
        self._transformation = transformation.with_model(path, warnings.warn)

    def __repr__(self) -> str:
        transformation = self._transformation
        prefix = "Transformer:" if transformation.heights_only else "Transformer from"
        return f"<{prefix} {transformation.summary}>"

    @overload
    def transform(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: None = None,
        *,
        outside: Outside = "error",
        decimals: int | None = None,
    ) -> tuple[Floats, Floats]: ...

    @overload
    def transform(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        *,
        outside: Outside = "error",
        decimals: int | None = None,
    ) -> tuple[Floats, Floats, Floats]: ...

    def transform(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike | None = None,
        *,
        outside: Outside = "error",
        decimals: int | None = None,
    ) -> tuple[Floats, ...]:
        """Return new arrays of the arguments' shape. `x` is the easting, the longitude or X.

        `z` changes only with `heights`, or between realisations of ETRS89. `outside` chooses what
        happens to a point that cannot be transformed: it raises an OutsideError, becomes NaN, or
        keeps its coordinates.
        """
        if outside not in ("error", "nan", "keep"):
            raise UsageError(f"outside cannot be {outside!r}", "Use 'error', 'nan' or 'keep'.")
        given, shape = _flat(x, y, z)
        images, missing = self._apply(given, decimals, keep=outside == "keep")
        if outside == "error" and missing.any():
            raise self._outside_error(given, missing, f"at flat index {missing.argmax()}")
        self._warn_of_zeros(given, missing)
        return tuple(image.reshape(shape) for image in images)

    def transform_geometry(
        self,
        geometry: Any,
        *,
        outside: Literal["error", "null", "keep"] = "error",
        decimals: int | None = None,
    ) -> Any:
        """Transform a Shapely geometry, or a list, an array or a GeoSeries of them.

        The result is one geometry, or a numpy array of them. `outside` chooses what happens if a
        vertex cannot be transformed: it raises an OutsideError, its geometry becomes None, or the
        vertex keeps its coordinates.
        """
        from si_transform.geometries import Geometries

        if outside not in ("error", "null", "keep"):
            raise UsageError(f"outside cannot be {outside!r}", "Use 'error', 'null' or 'keep'.")
        self._transformation.check_decimals(decimals)
        geometries = Geometries(geometry, self._transformation)
        for batch in geometries.batches():
            images, missing = self._apply(batch.vertices, decimals, keep=True)
            if outside == "error" and missing.any():
                place = f"in the geometry at index {batch.owners[missing.argmax()]}"
                raise self._outside_error(batch.vertices, missing, place)
            self._warn_of_zeros(batch.vertices, missing)
            geometries.replace(batch, images, drop=missing & (outside == "null"))
        return geometries.result()

    def covers(self, x: ArrayLike, y: ArrayLike, z: ArrayLike | None = None) -> Bools:
        """Which of the points can be transformed."""
        points, shape = _flat(x, y, z)
        return self._transformation.covers(points[: self._transformation.axes]).reshape(shape)

    def _apply(
        self, given: list[Floats], decimals: int | None, keep: bool
    ) -> tuple[list[Floats], Bools]:
        """The new coordinates, and which points are outside. Those are NaN unless `keep`."""
        transformation = self._transformation
        transformation.check_decimals(decimals)
        if transformation.heights and len(given) < 3:
            raise UsageError(f"heights={str(transformation.heights)!r} needs a Z for every point")
        points = given[: transformation.axes]
        images = transformation.apply(points, None if decimals is None else int(decimals))
        missing = np.isnan(images[0])
        if keep and missing.any():
            for image, original in zip(images, points, strict=True):
                image[missing] = original[missing]
        return images + [axis.copy() for axis in given[len(points) :]], missing

    def _warn_of_zeros(self, given: list[Floats], missing: Bools) -> None:
        heights = self._transformation.heights
        if heights and (count := (heights.kept_zeros(given[2]) & ~missing).sum()):
            warnings.warn(
                f"{count} of {len(missing)} heights are 0 and were left at 0, which usually means "
                '"not measured"; pass convert_zero_heights=True to convert them',
                stacklevel=3,
            )

    def _outside_error(self, given: list[Floats], missing: Bools, place: str) -> OutsideError:
        index = int(missing.argmax())
        point = [float(axis[index]) for axis in given[: self._transformation.axes]]
        error = OutsideError(
            f"{missing.sum()} of {len(missing)} points are outside {self._transformation.domain}; "
            f"the first is ({' '.join(map(str, point))}), {place}",
            self._transformation.likely_fault(point).hint,
        )
        error.add_note(str(error.hint))
        return error


def _floats(axis: ArrayLike | None) -> Floats:
    """A masked value becomes NaN, so that what hides under the mask is never taken for a point."""
    try:
        array = np.asarray(axis)
        if array.dtype.kind in "cmM":  # numpy would cast these without complaint
            raise TypeError(f"they are {array.dtype}")
        floats = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise UsageError(f"the coordinates are not an array of real numbers: {error}") from None
    return np.where(axis.mask, np.nan, floats) if isinstance(axis, np.ma.MaskedArray) else floats


def _flat(*axes: ArrayLike | None) -> tuple[list[Floats], tuple[int, ...]]:
    arrays = [_floats(axis) for at, axis in enumerate(axes) if axis is not None or at < 2]
    shapes = {array.shape for array in arrays if array.ndim}
    if len(shapes) > 1:
        raise UsageError(f"the arrays differ in shape: {', '.join(str(a.shape) for a in arrays)}")
    shape = next(iter(shapes), ())
    return [np.broadcast_to(array, shape).ravel() for array in arrays], shape
