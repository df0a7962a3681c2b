"""migrate --heights: with the positions or alone, once only, and back exactly."""

import numpy as np
import pytest

from si_transform.database import model_store
from si_transform.errors import Error
from si_transform.models import height_grids
from tests.heights import proj_heights
from tests.migrate import harness
from tests.migrate.harness import blockers, finish, migrate, planned, take_back

HEIGHTS = {"heights": "SVS2000:SVS2010"}
ALONE = HEIGHTS | {"source": "D96/TM", "target": "D96/TM"}
TABLES = """
CREATE TABLE legacy.pipes (id int PRIMARY KEY, geom geometry(LineStringZ, {srid}), flat geometry);
INSERT INTO legacy.pipes
SELECT n, ST_MakeLine(ST_Force3D(p, 300 + n / 7.0), ST_Force3D(ST_Translate(p, 9, 9), n % 2)), p
FROM generate_series(1, 20) n, sample.spot(n, {srid}) p;
CREATE VIEW legacy.shown AS SELECT id, geom, ST_XMin(geom) > {east} AS east FROM legacy.pipes;
"""
VERTICES = """SELECT ST_X(d.geom), ST_Y(d.geom), ST_Z(d.geom)
              FROM legacy.shown s, ST_DumpPoints(s.geom) d ORDER BY id, path"""


def pipes(db, srid):
    for grid in height_grids.standin_grids():
        model_store.load_grid(db.conn, grid, "test")
    return harness.set_up(db, TABLES.format(srid=srid, east=450000 if srid == 3794 else 0))


@pytest.mark.parametrize(("srid", "given"), [(3912, HEIGHTS), (3794, ALONE)], ids=["both", "alone"])
def test_heights_agree_with_proj_and_come_back(db, standin_grid_folder, srid, given, rewrite):
    before, old = harness.contents(pipes(db, srid)), np.array(db.all(VERTICES))
    messages = " ".join(finding.message for finding in planned(db, **given).findings)
    assert ("10 vertices have Z = 0" in messages, "attribute columns" in messages) == (True, True)
    migrate(db, rewrite=rewrite, **given)
    x, y, z = np.array(db.all(VERTICES)).T
    wanted = proj_heights(standin_grid_folder, HEIGHTS["heights"], x, y, old[:, 2])
    assert z == pytest.approx(np.where(old[:, 2] == 0, 0, wanted), abs=1e-5)
    assert (x == old[:, 0]).all() == (given is ALONE)
    assert migrate(db, **ALONE).job is None
    take_back(db, rewrite=rewrite)
    assert harness.contents(db) == before


def test_heights_follow_positions_in_a_job_of_their_own_and_only_once(db):
    pipes(db, 3912)
    migrate(db)
    assert "its heights stay" in str(planned(db, **HEIGHTS).findings)
    assert "can still be undone" in str(blockers(db, **ALONE))
    finish(db)
    migrate(db, convert_zero_heights=True, **ALONE)
    finish(db)
    assert db.one("SELECT min(ST_ZMin(geom)) <> 0 FROM legacy.pipes WHERE id % 2 = 0")
    assert migrate(db, **ALONE).job is None
    for again in (ALONE | {"heights": "SVS2000:ellipsoidal"}, HEIGHTS | {"target": "D48/GK"}):
        assert "converted to SVS2010 already" in str(blockers(db, **again))
    assert migrate(db, target="D48/GK", heights="SVS2010:SVS2000").job


def test_a_missing_grid_and_a_wrong_height_stop_the_job(db):
    harness.set_up(db, TABLES.format(srid=3912, east=0))
    with pytest.raises(Error, match="not loaded") as missing:
        planned(db, **HEIGHTS)
    assert "--heights" in missing.value.hint
    for grid in height_grids.standin_grids():
        model_store.load_grid(db.conn, grid, "test")

    def spoil():
        copy = db.one("SELECT oid::regclass::text FROM pg_class WHERE relname ~ '[0-9]_copy$'")
        db.execute(f"UPDATE {copy} SET geom = ST_Translate(geom, 0, 0, 0.001) WHERE id = 3")

    with pytest.raises(Error, match="id=3 has the height"):
        migrate(db, progress=harness.At("building", spoil), **HEIGHTS)
