"""Height grids in the database: they never change, and they survive a dump."""

import numpy as np
import psycopg
import pytest

from si_transform.database import model_store
from si_transform.errors import Error
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.heights import HeightConversion
from si_transform.install.installer import install, uninstall
from si_transform.models.height_grids import standin_grids

SHIFT, GEOID = standin_grids()
BOTH = HeightConversion.parse("SVS2000:ellipsoidal")
CALL = "SELECT si_height(ST_Point(5e5, 1e5), 300, 'SVS2000', 'SVS2010')"
USES = """
CREATE SCHEMA a;
CREATE TABLE a.manholes (
    geom geometry(Point, 3794), cover float8,
    svs2010 float8 GENERATED ALWAYS AS (si_height(geom, cover, 'SVS2000', 'SVS2010')) STORED);
INSERT INTO a.manholes SELECT ST_Point(4e5 + 999 * i, 1e5, 3794), 300 FROM generate_series(1, 99) i;
CREATE INDEX ON a.manholes (si_height(geom, cover, 'SVS2000', 'ellipsoidal'))
"""


def flat(value):
    return HeightGrid(SHIFT.name, np.full((2, 2), value))


def test_a_missing_grid_is_named_with_the_command_that_loads_it(new_database, engine):
    db = new_database("installed", engine)
    for call in (CALL, "SELECT si_height('POINT Z EMPTY', 'SVS2010', 'SVS2000')"):
        error = db.fails(call)
        assert (error.sqlstate, error.message_primary) == (
            "42704",
            "the height grid SLO-VTP2024 is not loaded",
        )
        assert "si-transform model load --download --heights" in error.message_hint

    with db.connect() as other:
        assert model_store.load_grid(other, SHIFT, "test")
    assert 299.7 < db.one(CALL) < 299.95
    with pytest.raises(Error, match="SLO-VRP2016/Koper is not loaded"):
        model_store.require_grids(db.conn, BOTH)


def test_a_rolled_back_load_leaves_nothing_in_any_cache(new_database, engine):
    db = new_database("installed", engine)
    with db.conn.transaction():
        for value in (1, 2):
            with db.conn.transaction(force_rollback=True):
                model_store.load_grid(db.conn, flat(value), "test")
                assert db.one(CALL) == 300 + value
    assert db.fails(CALL).sqlstate == "42704"


def test_a_loaded_grid_never_changes(db):
    assert [model_store.load_grid(db.conn, SHIFT, "test") for _ in range(2)] == [True, False]
    with pytest.raises(psycopg.Error, match="already loaded, with other content"):
        model_store.load_grid(db.conn, flat(1), "test")
    for change in ("UPDATE {} SET source = ''", "DELETE FROM {}", "TRUNCATE {}"):
        assert db.fails(change.format("si_transform.height_grid")).sqlstate == "23001"


@pytest.mark.parametrize(
    "nodes",
    ["{}", "{1,2}", "{{1,2}}", "{{1,2},{3,NULL}}", "{{1,2},{3,NaN}}", "[0:1][1:2]={{1,2},{3,4}}"],
)
def test_nodes_that_are_no_grid_are_refused(db, nodes):
    query = "SELECT si_transform.load_height_grid(%s, %s, '', %s::float4[])"
    assert db.fails(query, [SHIFT.name, SHIFT.fingerprint, nodes]).sqlstate == "23514"


def test_only_the_roles_that_may_load_models_load_grids(db, new_role):
    role = new_role()
    with db.connect(role) as conn:
        with pytest.raises(Error, match="may not change models"):
            model_store.load_grid(conn, SHIFT, "test")
        db.execute("SELECT si_transform.allow_loading(%s)", [role])
        model_store.load_grid(conn, SHIFT, "test")
        (stored,) = model_store.grids(conn)
    assert (stored.name, stored.loaded_by, stored.official) == (SHIFT.name, role, False)
    assert uninstall(db.conn)


@pytest.fixture(scope="module")
def dumped(module_database, tmp_path_factory):
    db, dump = module_database("installed"), tmp_path_factory.mktemp("grids") / "dump"
    for grid in (SHIFT, GEOID):
        model_store.load_grid(db.conn, grid, "test")
    db.execute(USES)
    db.tool("pg_dump", "--format", "custom", "--file", dump)
    return db, dump


def test_a_dump_restores_in_parallel(dumped, new_database):
    (db, dump), copy = dumped, new_database("empty")
    copy.tool("pg_restore", "--exit-on-error", "--jobs=2", dump)
    assert copy.all("TABLE a.manholes") == db.all("TABLE a.manholes")
    assert model_store.grids(copy.conn) == model_store.grids(db.conn)
    fetched = model_store.fetch_grids(copy.conn, BOTH)
    assert [grid.fingerprint for grid in fetched] == [SHIFT.fingerprint, GEOID.fingerprint]


def test_a_restore_without_data_keeps_the_grids(dumped, new_database):
    (db, dump), copy = dumped, new_database("empty")
    copy.tool("pg_restore", "--exit-on-error", "--schema-only", dump)
    assert copy.one(CALL) == db.one(CALL)
    assert [grid.loaded_at for grid in model_store.grids(copy.conn)] == [None, None]
    with pytest.raises(psycopg.Error, match="already loaded, with other content"):
        model_store.load_grid(copy.conn, flat(1), "test")
    assert model_store.load_grid(copy.conn, SHIFT, "again")
    assert model_store.grids(copy.conn)[0].source == "again"


def test_install_compiles_grids_that_came_as_rows_alone(dumped, new_database):
    (db, dump), copy = dumped, new_database("installed")
    copy.tool("pg_restore", "--exit-on-error", "--data-only", "--table=height_grid", dump)
    install(copy.conn)
    assert copy.one(CALL) == db.one(CALL)
