"""Where the edges of two models cross, which is where their difference can peak."""

import numpy as np

from si_transform.geodesy.model import Model
from si_transform.geodesy.triangulation import triangulate
from si_transform.models.diff import _edge_crossings


def random_model(seed):
    gk = np.random.default_rng(seed).uniform((4e5, 5e4), (6e5, 2e5), (120, 2))
    tm = gk + np.array([-370, 485])
    return Model(list(map(str, range(len(gk)))), gk, tm, triangulate(gk, tm))


def edges(model):
    pairs = np.sort(model.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    lines = model.gk[np.unique(pairs, axis=0)].reshape(-1, 4).tolist()
    return ["LINESTRING({} {},{} {})".format(*line) for line in lines]


def test_the_crossings_are_those_that_postgis_finds(db):
    old, new = random_model(1), random_model(2)
    expected = db.all(
        """SELECT ST_X(p), ST_Y(p)
           FROM unnest(%s::text[]::geometry[]) a
               JOIN unnest(%s::text[]::geometry[]) b ON ST_Crosses(a, b),
               ST_Intersection(a, b) p ORDER BY 1""",
        [edges(old), edges(new)],
    )
    assert len(expected) > 500
    found = sorted(_edge_crossings(old, new).tolist())
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)
