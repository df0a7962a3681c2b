"""Writing the auxiliary database with which PROJ chooses the triangles by itself.

Two things shape it.

PROJ chains any two operations that share a system. With rows from D48/GK straight to each target,
it would go from ETRS89 to Web Mercator through the triangles and back, and from MGI 1901 to D48/GK
by a Helmert set and the triangles. It never chains more than two, so each pair of systems is linked
through a system of its own, which leads nowhere else.

The layout of proj.db changes between versions. PROJ accepts an auxiliary database that names no
version, and reads from it the columns that it knows, so the tables have those of every version.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer

from si_transform.geodesy.model import Model
from si_transform.geodesy.systems import D48_GK, D48_ORIGINS, D96_TM, Origin
from si_transform.models.export.tinshift import tinshift_file

DATABASE = "si_transform.db"

# Between two EPSG systems, PROJ looks at no operations but EPSG's, NKG's and its own.
_AUTHORITY = "PROJ"
# In metres. It must also beat the Helmert sets, of which the best claims 0.137.
_ACCURACY = 0.1
_SLOVENIA = (13.38, 45.42, 16.61, 46.88)  # as EPSG bounds it: west, south, east, north
# On D96, ETRS89 and WGS 84, which EPSG connects with no shift. A map projection needs rows of its
# own: without them PROJ finds the triangles from it, but not on the way there.
TARGETS = (
    *(f"EPSG:{code}" for code in (3794, 8687, 4765, 4883)),
    *(f"EPSG:{code}" for code in (4258, 4937, 25833, 3045, 3034, 3035)),
    *(f"EPSG:{code}" for code in (4326, 4979, 32633, 3857, 900913, 3395)),
    "OGC:CRS84",
)

_PARAMETERS = [
    f"param{number}_{part}"
    for number in range(1, 10)
    for part in ("auth_name", "code", "name", "value", "uom_auth_name", "uom_code")
]
_COLUMNS = {
    "other_transformation": """auth_name code name description method_auth_name method_code
        method_name source_crs_auth_name source_crs_code target_crs_auth_name target_crs_code
        accuracy grid_param_auth_name grid_param_code grid_param_name grid_name
        interpolation_crs_auth_name interpolation_crs_code operation_version deprecated """
    + " ".join(_PARAMETERS),
    "projected_crs": """auth_name code name description coordinate_system_auth_name
        coordinate_system_code geodetic_crs_auth_name geodetic_crs_code conversion_auth_name
        conversion_code text_definition deprecated""",
    "usage": """auth_name code object_table_name object_auth_name object_code extent_auth_name
        extent_code scope_auth_name scope_code""",
    "extent": "auth_name code name description south_lat north_lat west_lon east_lon deprecated",
}
# Older versions read an auxiliary database's own views, where newer ones build them anew.
_VIEWS = {
    "coordinate_operation_view": """SELECT CAST('other_transformation' AS TEXT) AS table_name, *
        FROM other_transformation""",
    "coordinate_operation_with_conversion_view": """SELECT table_name AS type, *
        FROM coordinate_operation_view""",
    "crs_view": """SELECT CAST('projected_crs' AS TEXT) AS table_name,
        CAST('projected' AS TEXT) AS type, * FROM projected_crs""",
}

Row = tuple[str, dict[str, object]]


def proj_files(model: Model, version: str, folder: Path) -> dict[Path, bytes]:
    """The database, and the tinshift file under a name that no other model has. `folder` is a
    full path."""
    triangles = folder / f"si_transform_{model.fingerprint[:8]}.json"
    # PROJ takes the first that it finds, and with neither it silently uses a Helmert set.
    # The full path serves programs that ignore PROJ_DATA, as pyproj does; the name, a moved folder.
    places = [triangles.name, str(triangles)]
    return {
        folder / DATABASE: _database(_rows(model, version, places)),
        triangles: tinshift_file(model, version),
    }


def _rows(model: Model, version: str, places: list[str]) -> Iterator[Row]:
    everywhere = _bounds(model)
    in_slovenia = (
        *map(max, everywhere[:2], _SLOVENIA[:2]),
        *map(min, everywhere[2:], _SLOVENIA[2:]),
    )
    for area, bounds in (("MODEL", everywhere), ("SLOVENIA", in_slovenia)):
        sides = dict(zip(("west_lon", "south_lat", "east_lon", "north_lat"), bounds, strict=True))
        yield "extent", _named(area, "Slovenia") | {"description": "Slovenia."} | sides

    name = f"{D48_GK} to {D96_TM} (triangle model {version})"
    onwards = {target: _steps_from_d96(target) for target in TARGETS}
    for srid, origin in D48_ORIGINS.items():
        source = f"{'ESRI' if srid > 99_999 else 'EPSG'}:{srid}"
        crs = CRS(source)
        # Zone 5 also holds the data of Croatia, and the model reaches far into that country.
        area = "SLOVENIA" if origin[0] else "MODEL"
        ways = [_steps_to_d96(crs, origin, place) for place in places]
        for target, steps in onwards.items():
            link = f"{srid}_{target.partition(':')[2]}"
            # EPSG has operations for this pair, and where it finds any, PROJ tries no chain.
            direct = (source, target) == (f"EPSG:{D48_GK.srid}", f"EPSG:{D96_TM.srid}")
            middle = target if direct else f"{_AUTHORITY}:{_code(link)}"
            for triangles, how in zip(ways, ("", ", by its full path"), strict=True):
                code = f"{link}_{'PATH' if how else 'NAME'}"
                yield from _operation(code, name + how, source, middle, triangles, _ACCURACY, area)
            if not direct:
                yield _link(link)
                onward = f"{D96_TM} to {target}"
                yield from _operation(f"{link}_ON", onward, middle, target, steps, 0.0, area)


def _bounds(model: Model) -> tuple[float, ...]:
    degrees = np.array(
        Transformer.from_crs(D96_TM.srid, 4765, always_xy=True).transform(*model.tm.T)
    )
    return (*degrees.min(axis=1).round(2).tolist(), *degrees.max(axis=1).round(2).tolist())


def _steps_to_d96(source: CRS, origin: Origin, place: str) -> list[str]:
    east, north = (0 - added for added in origin)
    quoted = '"' + place.replace('"', '""') + '"' if re.search(r'[\s"]', place) else place
    return [
        *["+proj=axisswap +order=2,1"] * (source.axis_info[0].direction == "north"),
        *[f"+proj=affine +xoff={east:.0f} +yoff={north:.0f}"] * bool(east or north),
        f"+proj=tinshift +file={quoted}",
    ]


def _steps_from_d96(target: str) -> list[str]:
    """Out of one projection and into the other, with no change of datum for PROJ to choose."""
    grid, crs = CRS(D96_TM.srid), CRS(target)
    if crs == grid:
        return ["+proj=noop"]
    conversions: list[tuple[CRS | None, CRS | None]] = [(grid, grid.geodetic_crs)]
    if crs.is_projected:
        conversions.append((crs.geodetic_crs, crs))
    pipelines = (Transformer.from_crs(*ends).to_proj4() for ends in conversions)
    steps = [step for pipeline in pipelines for step in pipeline.split(" +step ")[1:]]
    longitude_first = crs.is_geographic and crs.axis_info[0].direction == "east"
    return steps + ["+proj=axisswap +order=2,1"] * longitude_first


def _code(code: str) -> str:
    return f"SI_TRANSFORM_{code}"


def _named(code: str, name: str) -> dict[str, object]:
    return {"auth_name": _AUTHORITY, "code": _code(code), "name": name, "deprecated": 0}


def _reference(role: str, identifier: str) -> dict[str, object]:
    authority, code = identifier.split(":")
    return {f"{role}_auth_name": authority, f"{role}_code": code}


def _link(code: str) -> Row:
    """D96/TM under another code. Being deprecated keeps it out of programs' lists."""
    return "projected_crs", {
        **_named(code, f"Internal to si-transform ({code})"),
        **_reference("coordinate_system", "EPSG:4400"),
        **_reference("geodetic_crs", "EPSG:4765"),
        **_reference("conversion", "EPSG:19845"),
        "deprecated": 1,
    }


def _operation(
    code: str, name: str, source: str, target: str, steps: list[str], accuracy: float, area: str
) -> Iterator[Row]:
    operation = {
        **_named(code, name),
        **_reference("method", "PROJ:PROJString"),
        "method_name": " +step ".join(["+proj=pipeline", *steps]),
        **_reference("source_crs", source),
        **_reference("target_crs", target),
        "accuracy": accuracy,
    }
    usage = {
        "auth_name": _AUTHORITY,
        "code": _code(code),
        "object_table_name": "other_transformation",
        **_reference("object", f"{_AUTHORITY}:{_code(code)}"),
        **_reference("extent", f"{_AUTHORITY}:{_code(area)}"),
        **_reference("scope", "EPSG:1024"),
    }
    yield from (("other_transformation", operation), ("usage", usage))


def _database(rows: Iterator[Row]) -> bytes:
    with closing(sqlite3.connect(":memory:")) as db:
        for table, columns in _COLUMNS.items():
            declared = ", ".join(f"{column} {_type(column)}" for column in columns.split())
            db.execute(f"CREATE TABLE {table} ({declared}, PRIMARY KEY (auth_name, code))")
        db.execute(
            "CREATE INDEX by_object ON usage (object_table_name, object_auth_name, object_code)"
        )
        for view, query in _VIEWS.items():
            db.execute(f"CREATE VIEW {view} AS {query}")
        for table, row in rows:
            marks = ", ".join("?" * len(row))
            db.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", [*row.values()])
        db.commit()
        return db.serialize()


def _type(column: str) -> str:
    """As in proj.db. Where the two differ, SQLite reads the whole of both for every look-up."""
    if column.endswith("code"):
        return "INTEGER_OR_TEXT"
    if column.endswith(("_value", "_lat", "_lon", "accuracy")):
        return "FLOAT"
    return "BOOLEAN" if column == "deprecated" else "TEXT"
