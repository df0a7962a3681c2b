"""GURS's regions, municipality centroids and boundaries, loaded as a user would load them."""

import csv
import subprocess

import numpy as np
import pytest

from si_transform.database import model_store
from si_transform.models.reader import read_model
from tests.support import data_file


@pytest.fixture(scope="module")
def db(official):
    options = ["-nln", "parcels", "-nlt", "PROMOTE_TO_MULTI", "-a_srs", "EPSG:3912"]
    options += ["-lco", "GEOMETRY_NAME=geom", "-lco", "PRECISION=NO"]
    shapefile = data_file("real/regions_d48.shp")
    subprocess.run(["ogr2ogr", f"PG:{official.dsn}", shapefile, *options], check=True)
    official.execute(
        """CREATE TABLE vertices AS
           SELECT ogc_fid, before.geom::bytea AS before, after.geom::bytea AS after,
                  ST_Distance(before.geom, back.geom) AS error
           FROM parcels, LATERAL (SELECT si_gk2tm(parcels.geom) AS d96) result,
               ST_DumpPoints(parcels.geom) before JOIN ST_DumpPoints(d96) after USING (path)
               JOIN ST_DumpPoints(si_tm2gk(d96)) back USING (path)"""
    )
    return official


def test_all_212_centroids_equal_the_published_ones(db):
    with data_file("real/municipality_centroids.csv").open(encoding="utf-8") as file:
        rows = [list(map(int, row[2:])) for row in list(csv.reader(file))[1:]]
    db.execute("CREATE TABLE centroids (geom geometry(Point, 3912), e int, n int)")
    db.conn.cursor().executemany(
        "INSERT INTO centroids VALUES (ST_Point(%s, %s, 3912), %s, %s)", rows
    )
    assert db.all(
        """SELECT count(*) FILTER (WHERE round(ST_X(d96)) = e AND round(ST_Y(d96)) = n),
                  max(ST_Distance(si_tm2gk(d96), geom)) < 1e-8
           FROM centroids, si_gk2tm(geom) d96"""
    ) == [(212, True)]


def test_gurs_made_its_published_boundaries_with_model_4(new_database):
    """GURS started from whole centimetres in D48/GK. By chance, about 50 vertices would return."""
    db = new_database("official")
    model_store.load(db.conn, read_model([data_file("model/virtualne_vezne_tocke_v3.0.txt")]), "")
    published = np.loadtxt(data_file("real/boundary_vertices_d96.csv"), delimiter=",", skiprows=1)
    assert db.all(
        """SELECT model, count(*), count(*) FILTER (WHERE ST_X(back) = e AND ST_Y(back) = n)
           FROM unnest(%s::float8[], %s::float8[]) AS vertex (e, n),
               unnest('{3.0,4.0}'::text[]) model,
               si_tm2gk(ST_Point(e, n, 3794), model, decimals => 2) d48,
               si_gk2tm(d48, model, decimals => 3) back
           GROUP BY model ORDER BY model""",
        published.T.tolist(),
    ) == [("3.0", 5000, 100), ("4.0", 5000, 4968)]


def test_adjoining_regions_still_share_their_vertices_exactly(db):
    images = """SELECT count(DISTINCT after) FROM vertices
                GROUP BY before HAVING count(DISTINCT ogc_fid) > 1"""
    shared = db.all(images)
    assert len(shared) == 83  # counted in the shapefile, with pyshp
    assert set(shared) == {(1,)}


def test_si_tm2gk_brings_every_vertex_back(db):
    assert db.all("SELECT count(DISTINCT ogc_fid), count(*), max(error) < 1e-8 FROM vertices") == [
        (24, 33_295, True)
    ]
