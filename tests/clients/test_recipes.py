"""What the recipes' printed output cannot show. tests/docs runs the page itself."""

import functools
import json
import math

import pytest
from pyproj import Transformer

from tests.clients import support
from tests.clients.support import program

example = functools.partial(support.example, "recipes.md")
HALF_THE_WORLD = math.pi * 6378137


@pytest.fixture(scope="module")
def tiles(module_database):
    db = module_database()
    db.execute(example("CREATE SCHEMA legacy"))
    # A parcel that is large enough to show on the tile of the whole world.
    db.execute("INSERT INTO legacy.parcels VALUES (0, ST_MakeEnvelope(5e5, 5e4, 6e5, 15e4, 3912))")
    db.run(*example("view create").split()[1:])
    db.execute(example("CREATE FUNCTION"))
    return db


@pytest.mark.parametrize(("zoom", "parcel"), [(0, 0), (3, 0), (16, 1), (18, 5050)])
def test_gdal_finds_a_parcel_at_its_place_in_a_tile(tiles, tmp_path, zoom, parcel):
    query = "SELECT ST_AsGeoJSON(si_gk2tm(geom))::json FROM legacy.parcels WHERE id = %s"
    corner = tiles.one(query, [parcel])["coordinates"][0][0]
    east, north = Transformer.from_crs(3794, 3857).transform(*corner)
    side = 2 * HALF_THE_WORLD / 2**zoom
    x, y = int((HALF_THE_WORLD + east) // side), int((HALF_THE_WORLD - north) // side)
    path = tmp_path / f"{zoom}-{x}-{y}.pbf"
    path.write_bytes(tiles.one("SELECT parcel_tile(%s, %s, %s)", [zoom, x, y]))
    command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", path, "-nlt", "MULTIPOLYGON"]
    [feature] = json.loads(program(tiles, *command, "-where", f"mvt_id = {parcel}"))["features"]
    [[ring]] = feature["geometry"]["coordinates"]
    assert min(math.dist(vertex, (east, north)) for vertex in ring) < side / 4096


def test_a_tile_reads_the_views_index(tiles):
    body = example("CREATE FUNCTION").split("$$")[1].replace("z, x, y", "16, 35410, 23299")
    assert "si_view_" in str(tiles.all(f"EXPLAIN {body}"))


def test_a_tile_far_away_is_empty(tiles):
    assert tiles.one("SELECT parcel_tile(4, 0, 15)") == b""
