"""A coverage from raster2pgsql keeps its pixels, alignment, constraints and overviews."""

import json
import subprocess

import numpy as np
import pytest

from tests.migrate import harness
from tests.migrate.harness import At, blockers, migrate, planned, take_back

TILES = "SELECT rid, md5(ST_AsBinary(rast)) FROM legacy.{} ORDER BY rid"
PIXELS = "SELECT rid, ST_DumpValues(rast, 1) FROM legacy.dem ORDER BY rid"
DRAPE = """
CREATE TABLE legacy.marks (geom geometry(Point, 3912), height int);
CREATE FUNCTION legacy.drape() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    SELECT ST_Value(rast, NEW.geom) INTO NEW.height FROM legacy.dem
    WHERE ST_Intersects(rast, NEW.geom);
    RETURN NEW;
END $$;
CREATE TRIGGER drape BEFORE INSERT ON legacy.marks FOR EACH ROW EXECUTE FUNCTION legacy.drape();
"""


def output(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def load(db, folder, *flags, cell=25):
    """A grid of 40 × 40 cells, whose values count along the rows from its north-west corner."""
    grid, rows = folder / "dem.asc", np.arange(1600).reshape(40, 40)
    header = f"ncols 40\nnrows 40\nxllcorner 461000\nyllcorner 101000\ncellsize {cell}"
    np.savetxt(grid, rows, "%d", header=header, comments="")
    harness.set_up(db, "CREATE EXTENSION postgis_raster")
    db.execute(output("raster2pgsql", "-s", "3912", "-t", "20x20", *flags, grid, "legacy.dem"))


@pytest.mark.parametrize(("rewrite", "fit"), [(False, None), (True, None), (False, "affine")])
def test_there_and_back(db, tmp_path, rewrite, fit):
    load(db, tmp_path, "-C", "-r", "-I", "-l", "2")
    db.execute(DRAPE)
    tables = ("dem", "o_2_dem")
    before = [db.all(TILES.format(name)) for name in tables], harness.definitions(db)
    pixels = db.all(PIXELS)
    outcome = migrate(db, rewrite=rewrite, fit=fit)
    assert db.all(PIXELS) == pixels
    assert 0 < outcome.columns[0].largest_difference < 0.1
    listed = """SELECT r_table_name, srid, round(scale_x::numeric, 2)::int, same_alignment,
                    spatial_index, ST_SRID(extent) FROM raster_columns ORDER BY 1"""
    assert db.all(listed) == [
        (n, 3794, s, True, True, 3794) for n, s in zip(tables, (25, 50), strict=True)
    ]
    assert db.all("SELECT o_table_name, overview_factor FROM raster_overviews") == [("o_2_dem", 2)]
    # The centre of the cell in the third row and the fourth column.
    mark = "INSERT INTO legacy.marks VALUES (si_gk2tm('POINT(461087.5 101937.5)')) RETURNING height"
    assert db.one(mark) == 2 * 40 + 3
    if fit is None:  # GDAL's driver reads no rotated coverage
        source = f"PG:{db.dsn} schema=legacy table=dem mode=2"
        info = json.loads(output("gdalinfo", "-json", source))
        corner = db.all("SELECT ST_X(p), ST_Y(p) FROM si_gk2tm('POINT(461000 102000)') p")[0]
        assert info["cornerCoordinates"]["upperLeft"] == pytest.approx(corner, abs=0.1)
        cells = output("gdal_translate", "-q", "-of", "XYZ", source, "/vsistdout/").split()
        assert cells[2::3] == list(map(str, range(1600)))
    take_back(db, rewrite=rewrite)
    assert ([db.all(TILES.format(name)) for name in tables], harness.definitions(db)) == before
    assert not harness.leftovers(db)


def test_tiles_written_during_and_after_the_job_stay_aligned(db, tmp_path):
    load(db, tmp_path)
    add = """INSERT INTO legacy.dem (rast)
             SELECT ST_SetUpperLeft(rast, ST_UpperLeftX(rast) + 20 * ST_ScaleX(rast),
                 ST_UpperLeftY(rast))
             FROM legacy.dem ORDER BY rid DESC LIMIT 1"""
    harness.half_way(db, batch_size=1)
    migrate(db, progress=At("switching", lambda: db.execute(add)))
    db.execute(f"{add}; UPDATE legacy.dem SET rast = ST_SetValue(rast, 1, 1, 7) WHERE rid = 1")
    assert db.one("SELECT ST_SameAlignment(rast) FROM legacy.dem")
    take_back(db)
    corners = db.all("SELECT ST_UpperLeftX(rast) FROM legacy.dem WHERE rid > 4 ORDER BY rid")
    assert corners == [(462000,), (pytest.approx(462500, abs=1e-8),)]
    assert db.one("SELECT ST_Value(rast, 1, 1) FROM legacy.dem WHERE rid = 1") == 7


def test_a_residual_above_half_a_pixel_blocks_with_a_choice(db):
    harness.set_up(
        db,
        """CREATE EXTENSION postgis_raster;
           CREATE TABLE legacy.photo AS
           SELECT ST_MakeEmptyRaster(60000, 60000, 461000, 102000, 0.02, -0.02, 0, 0, 3912)
               AS rast""",
    )
    name = "residual:legacy.photo.rast"
    assert all(word in blockers(db)[name] for word in ("--fit affine", "gdalwarp", "--accept"))
    assert not blockers(db, fit="affine")
    assert not blockers(db, accept=(name,))
    assert not planned(db, accept=("legacy.photo.rast",)).columns


def test_what_must_go_together_or_cannot_go_is_named(db, tmp_path):
    load(db, tmp_path, "-C", "-l", "2")
    db.execute(
        DRAPE + output("raster2pgsql", "-s", "3912", "-R", tmp_path / "dem.asc", "legacy.files")
    )
    found = blockers(db, exclude=("legacy.o_2_dem",))
    assert "overview of legacy.dem.rast" in found["legacy.o_2_dem.rast"]
    assert "files outside the database" in found["legacy.files.rast"]
    assert "legacy.dem.rast" in blockers(db, exclude=("legacy.dem",))["legacy.drape"]
