import numpy as np
import pytest

from si_transform.geodesy.model import Direction
from tests.oracle import Oracle
from tests.sql.geometries import warm


def warm_up(db, engine):
    """A connection leaves its first few thousand vertices to the SQL engine: use them up."""
    db.execute("SELECT si_gk2tm(ST_Segmentize('LINESTRING(4e5 1e5,5e5 1e5)'::geometry, 7))")
    if engine == "plpython":
        call = "SELECT si_transform.plpython_engine('', 'unknown', NULL, 0, 0, false, NULL)"
        assert db.one(call) == b"\x01"
    return db


@pytest.fixture(scope="module")
def db(module_database, engine):
    """The stand-in, once on each engine. Shared by a module's tests, which leave it unchanged."""
    return warm_up(module_database("demo", engine), engine)


@pytest.fixture(scope="module")
def official(module_database, engine):
    return warm_up(module_database("official", engine), engine)


@pytest.fixture(scope="module")
def best(module_database, engine):
    return warm_up(module_database("best", engine), engine)


@pytest.fixture(scope="module")
def oracles(demo_model):
    return {direction: Oracle(demo_model, direction) for direction in Direction}


@pytest.fixture(scope="session")
def images():
    """Transforms an array of positions in the database: each as a point, or all as one line."""

    def transform(db, call, points, as_line=False):
        rows = "unnest(%s::float8[], %s::float8[]) WITH ORDINALITY AS p (x, y, i)"
        if as_line:
            rows = f"(SELECT ST_MakeLine(ST_Point(x, y) ORDER BY i) AS g FROM {rows}) line"
            query = f"SELECT ST_X(geom), ST_Y(geom) FROM {rows}, ST_DumpPoints({call})"
        else:
            rows = f"(SELECT ST_Point(x, y) AS g FROM {rows} OFFSET 0) points"
            query = f"SELECT ST_X(r), ST_Y(r) FROM (SELECT {call} AS r FROM {rows} OFFSET 0) result"
        return np.array(db.all(query, points.T.tolist()), dtype=float)

    return transform


@pytest.fixture(scope="module")
def either(module_database, engine):
    """A database with the stand-in model, on each engine in turn."""
    return warm(module_database("demo", engine))
