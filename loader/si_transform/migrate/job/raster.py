"""A raster column. Its pixels stay, and one affine map gives every tile a new georeference."""

from collections.abc import Sequence
from dataclasses import dataclass

from si_transform.geodesy.placement import from_geotransform, inverse, to_geotransform
from si_transform.migrate.job.column import JobColumn, Values

# In the order of GDAL's geotransform.
GEOREFERENCE = ("ST_UpperLeftX", "ST_ScaleX", "ST_SkewX", "ST_UpperLeftY", "ST_SkewY", "ST_ScaleY")


@dataclass(frozen=True, eq=False)
class RasterColumn(JobColumn):
    """`placement` has the map's six numbers as a geotransform, and then its largest residual."""

    @property
    def residual(self) -> float:
        return self.placement[6]

    @property
    def resolution(self) -> float:
        """The residual was measured at sampled points, so the verification allows some more."""
        return 2 * self.residual + 0.01

    def geometry(self, values: Values, srid: int | None = None) -> str:
        """The tile's outline."""
        outline = self.call("ST_ConvexHull", values[0])
        return outline if self.srid or srid else self.call("ST_SetSRID", outline, self.assumed_srid)

    def forward(self, values: Values) -> list[str]:
        return [self._moved(values[0], self.placement[:6], self.srid, self.target_srid)]

    def backward(self, values: Values) -> list[str]:
        numbers = to_geotransform(inverse(from_geotransform(self.placement[:6])))
        return [self._moved(values[0], numbers, self.target_srid, self.srid)]

    def to_kept(self, values: Values) -> list[str]:
        """Only the georeference, as a raster without bands."""
        empty = self.call("ST_MakeEmptyRaster", values[0])
        return [f"CASE WHEN {self.present(values)} THEN {self.call('ST_AsBinary', empty)} END"]

    @property
    def from_kept(self) -> list[str]:
        return [self.call("ST_RastFromWKB", "old_1")]

    def restored(self, original: str, present: str) -> str:
        numbers = [self.call(function, original) for function in GEOREFERENCE]
        return self._placed(present, numbers, str(self.srid))

    def _moved(self, raster: str, numbers: Sequence[float], old_srid: int, new_srid: int) -> str:
        east, a, b, north, d, e = (f"'{number!r}'::float8" for number in numbers)
        x, scale_x, skew_x, y, skew_y, scale_y = (self.call(f, raster) for f in GEOREFERENCE)
        moved = [
            f"{a} * {x} + {b} * {y} + {east}",
            f"{a} * {scale_x} + {b} * {skew_y}",
            f"{a} * {skew_x} + {b} * {scale_y}",
            f"{d} * {x} + {e} * {y} + {north}",
            f"{d} * {scale_x} + {e} * {skew_y}",
            f"{d} * {skew_x} + {e} * {scale_y}",
        ]
        srid = f"si_transform.replace_srid({self.call('ST_SRID', raster)}, {old_srid}, {new_srid})"
        return self._placed(raster, moved, srid)

    def _placed(self, raster: str, numbers: Sequence[str], srid: str) -> str:
        x, scale_x, skew_x, y, skew_y, scale_y = numbers
        raster = self.call("ST_SetSkew", raster, skew_x, skew_y)
        raster = self.call("ST_SetScale", raster, scale_x, scale_y)
        return self.call("ST_SetSRID", self.call("ST_SetUpperLeft", raster, x, y), srid)
