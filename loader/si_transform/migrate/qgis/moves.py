"""Converts the coordinates that a project holds, with the SQL that converted the job's rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from psycopg import sql

from si_transform.database.connection import Connection, postgis_schema
from si_transform.database.conversion import Conversion
from si_transform.geodesy.systems import D48_ORIGINS, NO_ORIGIN

Point = tuple[float, float]
Box = tuple[float, float, float, float]  # west, south, east and north
_WGS84 = 4326
# The conversion bends a straight line a little, so a box is sampled along its sides.
_POINTS_ON_A_SIDE = 17
_MIDDLE_OF_SLOVENIA = (500_000, 110_000)
_STEPS_TO_THE_MIDDLE = 101


@dataclass(frozen=True)
class Move:
    """From the SRID `srid` through one or more conversions."""

    conn: Connection
    srid: int
    conversions: tuple[Conversion, ...]

    @property
    def target(self) -> int:
        return self.conversions[-1].target.srid

    def points(self, points: Sequence[Point], wgs84: bool = False) -> list[Point | None]:
        """None stands for a point outside the model."""
        postgis = postgis_schema(self.conn)
        schema = sql.Identifier(postgis)
        geom: sql.Composable = sql.SQL("{}.st_point(x, y, {})").format(schema, self.srid)
        for each in self.conversions:
            # A job's other options, such as its rounding, are meant for its rows.
            plain = Conversion(each.source, each.target, model=each.model, outside="null")
            geom = plain.expression(postgis, geom)
        if wgs84:
            geom = sql.SQL("{}.st_transform({}, {})").format(schema, geom, _WGS84)
        query = sql.SQL(
            """SELECT {schema}.st_x(image), {schema}.st_y(image)
               FROM unnest({x}::float8[], {y}::float8[]) WITH ORDINALITY point (x, y, place),
                   LATERAL (SELECT {geom} OFFSET 0) converted (image)
               ORDER BY place"""
        ).format(schema=schema, geom=geom, x=[p[0] for p in points], y=[p[1] for p in points])
        return [None if x is None else (x, y) for x, y in self.conn.execute(query, binary=True)]

    def envelope(self, box: Box, wgs84: bool = False) -> Box | None:
        """The box around the converted box, or None if a part of it is outside the model."""
        west, south, east, north = box
        outline = [
            *((x, y) for x in _spread(west, east, _POINTS_ON_A_SIDE) for y in (south, north)),
            *((x, y) for y in _spread(south, north, _POINTS_ON_A_SIDE) for x in (west, east)),
        ]
        images = [image for image in self.points(outline, wgs84) if image]
        if len(images) < len(outline):
            return None
        xs, ys = zip(*images, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def shifted(self, box: Box) -> Box:
        """A map's view between D48/GK and D96/TM. It keeps its size, and so the map its scale.

        A view that is centred outside the model gets the shift of the first point inside, on the
        way to the middle of Slovenia.
        """
        west, south, east, north = box
        middle = np.add(_MIDDLE_OF_SLOVENIA, D48_ORIGINS.get(self.srid, NO_ORIGIN))
        way = list(
            zip(
                _spread(west / 2 + east / 2, middle[0], _STEPS_TO_THE_MIDDLE),
                _spread(south / 2 + north / 2, middle[1], _STEPS_TO_THE_MIDDLE),
                strict=True,
            )
        )
        for (x, y), image in zip(way, self.points(way), strict=True):
            if image:
                dx, dy = image[0] - x, image[1] - y
                return west + dx, south + dy, east + dx, north + dy
        return box


def _spread(start: float, end: float, count: int) -> list[float]:
    return [float(value) for value in np.linspace(start, end, count)]
