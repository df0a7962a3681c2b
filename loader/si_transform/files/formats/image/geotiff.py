"""A GeoTIFF's own georeferencing: where its pixels lie, and in which system."""

from collections.abc import Sequence

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.image.tiff import DOUBLE, SHORT, Directory
from si_transform.files.job import geokeys
from si_transform.geodesy.mesh import Floats

_SCALE, _TIE_POINTS, _MATRIX = 33550, 33922, 34264


class GeoTags:
    """`placement` takes (column, row, 1) to the centre of that pixel, as a world file does."""

    def __init__(self, directory: Directory) -> None:
        self.keys = geokeys.GeoKeys(
            directory.values(geokeys.KEYS), directory.values(geokeys.DOUBLES)
        )
        self._centre = np.eye(3)
        if self.keys.get(geokeys.RASTER_TYPE) != 2:  # the tags count from a pixel's corner
            self._centre[:2, 2] = 0.5
        scale, ties, matrix = (directory.values(tag) for tag in (_SCALE, _TIE_POINTS, _MATRIX))
        if len(ties) % 6 or len(matrix) not in (0, 16) or len(scale) == 1:
            raise Error("the GeoTIFF tags are damaged")
        self._scale = [*scale, 0.0][:3]
        self._matrix = np.array(matrix, float).reshape(-1, 4)
        self.tie_points: Floats = np.array(ties, float).reshape(-1, 6)
        self.placement: Floats | None = None
        # As GDAL does, take a scale of zero as none, and a negative height as a writer's mistake.
        has_scale = bool(scale and ties and all(scale[:2]))
        self.negative_scale = has_scale and scale[1] < 0
        if has_scale:
            (column, row, _, x, y, _), width, height = ties[:6], scale[0], abs(scale[1])
            corner = [[width, 0, x - column * width], [0, -height, y + row * height]]
            self.placement = np.array([*corner, [0, 0, 1]]) @ self._centre
        elif matrix:
            self.placement = np.array([*self._matrix[:2, [0, 1, 3]], [0, 0, 1]]) @ self._centre

    @property
    def present(self) -> bool:
        return bool(self.keys or len(self.tie_points) or len(self._matrix))

    def write(self, copy: Directory, code: int, placement: Floats | None) -> None:
        """Put the new system in a copy of the image, and the placement or else the tie points."""
        table, needless = self.keys.relabelled(code)
        changes: dict[int, tuple[int, Sequence[float]] | None] = dict.fromkeys(needless)
        changes[geokeys.KEYS] = SHORT, table
        if placement is None:
            changes[_TIE_POINTS] = DOUBLE, self.tie_points.ravel().tolist()
        else:
            changes |= dict.fromkeys([_SCALE, _TIE_POINTS, _MATRIX]) | self._placed(placement)
        copy.replace(changes)

    def _placed(self, placement: Floats) -> dict[int, tuple[int, Sequence[float]]]:
        (a, b, x), (d, e, y), _ = (placement @ np.linalg.inv(self._centre)).tolist()
        # Heights are scaled and offset by the same tags.
        z_scale, z = 0.0, 0.0
        if len(self._scale) == 3 and len(self.tie_points):
            z_scale = self._scale[2]
            z = self.tie_points[0, 5] - self.tie_points[0, 2] * z_scale
        elif len(self._matrix):
            z_scale, z = self._matrix[2, 2:]
        if b == d == 0 and a > 0 > e:
            return {_SCALE: (DOUBLE, [a, -e, z_scale]), _TIE_POINTS: (DOUBLE, [0, 0, 0, x, y, z])}
        return {_MATRIX: (DOUBLE, [a, b, 0, x, d, e, 0, y, 0, 0, z_scale, z, 0, 0, 0, 1])}
