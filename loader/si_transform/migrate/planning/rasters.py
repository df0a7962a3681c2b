"""Placing a raster coverage and its overviews by one fit, and adapting their constraints."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from si_transform.database.catalog import Column, Member
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label, literal
from si_transform.geodesy import placement
from si_transform.geodesy.fit import Fit
from si_transform.geodesy.mesh import Floats
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.raster import GEOREFERENCE, RasterColumn
from si_transform.migrate.planning.blockers import Finding, Remedy, blocker, warning
from si_transform.migrate.planning.definitions.review import digest
from si_transform.migrate.planning.dependents import Dependent

_QUERIES = queries_beside(__file__)
GUIDE = 'The guide "Topology and rasters" has a recipe.'
# The fit uses about so many control points, and at least the corners of each tile. Of a larger
# coverage than this many tiles, it uses an even sample.
_CONTROL_POINTS, _MOST_TILES = 1000, 20_000
# The constants in the constraints of AddRasterConstraints and raster2pgsql.
_CONSTANT = re.compile(
    r"'(?P<hex>[0-9A-F]+)'::(?P<type>geometry|raster)"
    r"|(?<=st_srid\().*\) = (?P<srid>\d+)"
    r"|(?<=st_scale)(?P<axis>[xy])\(.*\) = round\((?P<scale>.*), 10\)"
)


def describe(db: JobConnection, table: Member, column: Column) -> tuple[list[int], bool]:
    """The SRIDs of the tiles, and whether any band is stored outside the database."""
    query = _QUERIES["tiles"].format(table=table.sql, column=ident(column.name))
    ((srids, is_out_db),) = db.retry(f"read {table.label}", [table.oid], partial(db.rows, query))
    return srids or [], bool(is_out_db)


def place(
    db: JobConnection, new: Sequence[JobColumn], old: Sequence[JobColumn]
) -> tuple[list[JobColumn], list[Finding]]:
    """Give each new raster column its fit. An overview gets that of its coverage."""
    rasters = {jc.label: jc for jc in (*old, *new) if isinstance(jc, RasterColumn)}
    if not rasters:
        return list(new), []
    coverage_of = {
        label(*row[:3]): (label(*row[3:]), label(*row[:2])) for row in db.ask(_QUERIES["overviews"])
    }
    findings = []
    for name, (coverage, table) in coverage_of.items():
        if coverage in rasters and name not in rasters:
            message = f"is an overview of {coverage}, and is not in the job"
            found = blocker(name, message, "Add its table to the job.", "it stays as it is")
            findings.append(found.with_remedy(Remedy((("table", table),))))
        elif name in rasters and coverage not in rasters:
            findings.append(blocker(name, f"is an overview, and needs {coverage} in the same job"))
    for name in sorted(rasters, key=lambda name: name in coverage_of):
        raster, coverage = rasters[name], coverage_of.get(name, (name,))[0]
        if coverage != name and coverage in rasters:
            rasters[name] = replace(
                raster, placement=raster.placement or rasters[coverage].placement
            )
        else:
            rasters[name], finding = _fit(db, raster)
            findings.append(finding)
    findings += _losing_alignment(db, [r for r in rasters.values() if r.label not in coverage_of])
    return [rasters.get(job_column.label, job_column) for job_column in new], findings


def _losing_alignment(db: JobConnection, rasters: Sequence[RasterColumn]) -> Iterator[Finding]:
    """Coverages that share a grid, such as a terrain model and its slopes, but not their fit."""
    tiles = {}
    for raster in rasters if len(rasters) > 1 else []:
        root, (column,) = raster.table.root, raster.values()
        query = f"""SELECT ST_MakeEmptyRaster({column})::text FROM {root.sql}
                    WHERE num_nonnulls({column}) = 1 LIMIT 1"""
        if tile := db.retry(f"read {root.label}", [root.oid], partial(db.one, query)):
            tiles[raster] = f"{literal(tile)}::raster"
    for first, second in itertools.combinations(tiles, 2):
        moved = first.forward([tiles[first]]) + second.forward([tiles[second]])
        if db.one(
            f"SELECT ST_SameAlignment({tiles[first]}, {tiles[second]})"
            f" AND NOT ST_SameAlignment({', '.join(moved)})"
        ):
            message = f"is aligned with {first.label}, but each is placed by a fit of its own"
            hint = f"Resample both onto one grid with gdalwarp, and exclude their tables. {GUIDE}"
            outcome = "ST_MapAlgebra and ST_Union can no longer combine the two"
            yield blocker(f"alignment:{second.label}", message, hint, outcome)


def _fit(db: JobConnection, raster: RasterColumn) -> tuple[RasterColumn, Finding]:
    """A job that goes on keeps its fit, and only measures it on the present tiles."""
    source, target, pixel = _control_points(db, raster)
    if len(source) < 4:
        unplaced = replace(raster, placement=raster.placement or (0, 1, 0, 0, 0, 1, 0))
        return unplaced, blocker(raster.label, "has no tile inside the model", "Exclude its table.")
    if raster.placement:
        matrix = placement.from_geotransform(raster.placement[:6])
    else:
        matrix = placement.best_fit(Fit(db.options.fit or Fit.SCALE), source, target)
    residual = float(np.hypot(*(placement.mapped(matrix, source) - target).T).max())
    raster = replace(raster, placement=(*placement.to_geotransform(matrix), residual))
    pixels = residual / (pixel * math.sqrt(abs(np.linalg.det(matrix))))
    size = "" if raster.step.target.in_degrees else f"{residual:.3f} m, or "
    message = f"one fit places all its tiles, with a largest residual of {size}{pixels:.2f} pixels"
    name = f"residual:{raster.label}"
    if pixels <= 0.5:
        return raster, warning(name, message)
    hint = f"Resample it with gdalwarp, and exclude its table. {GUIDE}"
    if not matrix[0, 1] and not raster.has_begun:
        affine = placement.place(Fit.AFFINE, source, target).largest_residual * pixels / residual
        hint = f"--fit affine rotates it a little, and leaves {affine:.2f} pixels. Or: {hint}"
    return raster, blocker(name, message, hint, "its pixels are off by up to that much")


def _control_points(db: JobConnection, raster: RasterColumn) -> tuple[Floats, Floats, float]:
    """Points on the tiles that are inside the model, their images, and the finest pixel's size."""
    root, (column,) = raster.table.root, raster.values()
    numbers = ", ".join(f"{f}({column})" for f in (*GEOREFERENCE, "ST_Width", "ST_Height"))
    query = _QUERIES["sample"].format(
        table=root.sql, column=column, numbers=numbers, most=_MOST_TILES
    )
    tiles = [row for (row,) in db.retry(f"read {root.label}", [root.oid], partial(db.rows, query))]
    if not tiles:
        return np.empty((0, 2)), np.empty((0, 2)), 0
    side = 1 + math.ceil(math.sqrt(_CONTROL_POINTS / len(tiles)))
    maps = [placement.from_geotransform(tile[:6]) for tile in tiles]
    source = np.concatenate(
        [
            placement.mapped(matrix, placement.lattice(np.zeros(2), np.array(tile[6:]), side))
            for matrix, tile in zip(maps, tiles, strict=True)
        ]
    )
    point = f"ST_Point(x, y, {raster.meanings[0]})"
    image = raster.apply(raster.step, point, outside="null", decimals=None, densify=False)
    query = _QUERIES["images"].replace("{image}", image.replace("%", "%%"))
    target = np.array(db.rows(query, source.T.tolist()), float)
    inside = ~np.isnan(target[:, 0])
    pixel = min(float(np.hypot(*matrix[:2, :2]).min()) for matrix in maps)
    return source[inside], target[inside], pixel


def adapt_constraints(
    db: JobConnection, found: Sequence[Dependent], trusted: Collection[str]
) -> Iterator[tuple[Dependent, str]]:
    """Give the checks on a raster's SRID, scale, alignment and extent their new constants. Each
    comes with a line for the ledger, from which an undo gets the original text."""
    originals = dict(line.split(" ", 1) for line in trusted if " " in line)
    for check in found:
        raster = check.sources[0] if check.kind == "check constraint" and check.sources else None
        if isinstance(raster, RasterColumn) and _CONSTANT.search(check.definition):
            old = check.definition
            new = originals.get(_digest(check.name, old))
            check.definition = new or _CONSTANT.sub(partial(_constant, db, raster, check), old)
            check.adapted = True
            yield check, f"{_digest(check.name, check.definition)} {old}"


def _digest(name: str, definition: str) -> str:
    """Of the constants alone, since PostgreSQL prints numbers with casts of its own."""
    return digest(name, " ".join(re.findall(r"\b[0-9][0-9A-F.]*\b", definition)))


def _constant(
    db: JobConnection, raster: RasterColumn, check: Dependent, match: re.Match[str]
) -> str:
    move = raster.backward if raster.back else raster.forward
    if match["srid"]:
        return match[0].removesuffix(match["srid"]) + str(raster.labels[1])
    if match["type"] == "raster":
        (moved,) = move([match[0]])
        return f"{literal(db.one(f'SELECT ({moved})::text'))}::raster"
    if match["axis"]:
        (column,), table = raster.values(), ident(*check.names[:2])
        tile = f"(SELECT {column} FROM {table} WHERE {column} IS NOT NULL LIMIT 1)"
        empty = f"ST_SetSRID(ST_MakeEmptyRaster(1, 1, 0, 0, {match['scale']}), {raster.labels[0]})"
        (moved,) = move(["tile"])
        scale = db.one(
            f"SELECT ST_Scale{match['axis']}({moved}) FROM coalesce({tile}, {empty}) tile"
        )
        return match[0].replace(f"round({match['scale']}, 10)", f"round('{scale!r}'::numeric, 10)")
    matrix = placement.from_geotransform(raster.placement[:6])
    x, a, b, y, d, e = placement.to_geotransform(
        placement.inverse(matrix) if raster.back else matrix
    )
    extent = f"ST_Envelope(ST_Affine({match[0]}, {a!r}, {b!r}, {d!r}, {e!r}, {x!r}, {y!r}))"
    if " @ " not in check.definition:  # older releases compare exactly, and not the boxes
        extent = f"ST_Expand({extent}, 1e-6)"
    return f"{literal(db.one(f'SELECT ST_SetSRID({extent}, {raster.labels[1]})::text'))}::geometry"
