"""A topology is as valid after a job as before, and its layers and their views follow it."""

import pytest

from si_transform.errors import Error
from tests.migrate import harness
from tests.migrate.harness import At, blockers, migrate, take_back

BOTH = {"schemas": ("legacy", "topo")}
CADASTRE = """
CREATE EXTENSION postgis_topology;
-- Since PostgreSQL 17, a materialized view is filled without PostGIS on the search_path.
ALTER FUNCTION topology.geometry(topology.topogeometry) SET search_path = public;
SELECT topology.CreateTopology('topo', 3912);
CREATE TABLE legacy.parcels (id serial PRIMARY KEY);
SELECT topology.AddTopoGeometryColumn('topo', 'legacy', 'parcels', 'shape', 'POLYGON');
INSERT INTO legacy.parcels (shape)
SELECT topology.toTopoGeom(ST_Buffer(ST_Point(462000 + n * 30, 101000, 3912), 20, 2), 'topo', 1)
FROM generate_series(1, 3) n;
CREATE VIEW sample.map AS
    SELECT id, shape::geometry(MultiPolygon, 3912) AS derived FROM legacy.parcels;
CREATE MATERIALIZED VIEW sample.stored AS SELECT id, shape::geometry AS derived FROM legacy.parcels;
GRANT SELECT, INSERT ON topo.edge TO PUBLIC;
"""
ADD = """INSERT INTO legacy.parcels (shape)
         SELECT topology.toTopoGeom(ST_Expand(ST_Centroid(shape::geometry), {}), 'topo', 1)
         FROM legacy.parcels WHERE id = 1"""
SHAPES = "SELECT ST_AsText(ST_Normalize({}), 6) FROM sample.{} ORDER BY id"
ERRORS = "SELECT * FROM topology.ValidateTopology('topo')"


def state(db):
    return {name: rows for name, rows in harness.contents(db).items() if "topo" in name}


def test_it_stays_valid_can_be_edited_and_comes_back(db, rewrite):
    harness.set_up(db, CADASTRE)
    schema, seen = harness.definitions(db), []

    def edit():
        db.execute(ADD.format(25))
        seen.append(state(db))
        seen.append(db.all(SHAPES.format("si_gk2tm(derived)", "map")))

    migrate(db, rewrite=rewrite, progress=At(("switching", "rewriting"), edit), **BOTH)
    assert (db.all(ERRORS), db.one("SELECT srid FROM topology.topology")) == ([], 3794)
    for view in ("map", "stored"):
        assert db.all(SHAPES.format("derived", view)) == seen[1]
    with db.conn.transaction(force_rollback=True):
        db.execute(ADD.format(40))
        assert db.all(ERRORS) == []
    (closed,) = take_back(db, rewrite=rewrite, **BOTH)
    assert (state(db), harness.definitions(db), harness.leftovers(db)) == (seen[0], schema, [])
    assert all(column.restored == column.rows for column in closed.columns)


def test_edits_after_the_switch_go_back_to_a_valid_topology(db):
    harness.set_up(db, CADASTRE)
    migrate(db, **BOTH)
    db.execute(ADD.format(25))
    take_back(db, **BOTH)
    assert (db.all(ERRORS), db.one("SELECT srid FROM topology.topology")) == ([], 3912)


def test_a_part_of_a_topology_blocks(db):
    harness.set_up(db, CADASTRE)
    assert "--schema topo" in blockers(db)["legacy.parcels.shape"]
    assert "face would stay" in blockers(db, exclude=("topo.face",), **BOTH)["topo"]
    leave = ("legacy.parcels.shape", "topo.node.geom", "topo.edge_data.geom", "topo.face.mbr")
    assert migrate(db, accept=leave, **BOTH).job is None


def test_a_conversion_that_would_make_edges_meet_is_refused(db):
    harness.set_up(
        db,
        """CREATE EXTENSION postgis_topology; SELECT topology.CreateTopology('topo', 3912);
           SELECT topology.TopoGeo_AddLineString('topo', ST_MakeLine(p, ST_Translate(p, 50, 0)))
           FROM unnest('{0, 0.002}'::float8[]) gap, ST_Point(462000, 101000 + gap, 3912) p""",
    )
    with pytest.raises(Error, match=r"topo: would have .* new errors.*coincident nodes"):
        migrate(db, decimals=0, **BOTH)
    assert migrate(db, **BOTH).job
