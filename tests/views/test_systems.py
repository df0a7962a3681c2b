"""The other directions and systems."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from si_transform.errors import Error
from tests import shapes
from tests.views.support import create, layers, parcels, scans

STATIONS = """
CREATE SCHEMA legacy;
CREATE TABLE legacy.stations (id int PRIMARY KEY, geom geometry(PointZ, 3794));
INSERT INTO legacy.stations
SELECT i, ST_PointZ(479000 + pi() * i, 94000 + pi() * i, 800 + sqrt(i), 3794)
FROM generate_series(1, 1000) i;
"""


@pytest.mark.parametrize(
    ("srid", "text"),
    [
        (None, "SRID=3912;POINT(513890 72720)"),
        (3787, "SRID=3787;POINT(513890 72720)"),
        (2170, "SRID=2170;POINT(513890 5072720)"),
        (3907, "SRID=3907;POINT(5513890 5072720)"),
    ],
)
def test_old_applications_get_d48_under_their_own_srid(db, srid, text):
    db.execute(
        """CREATE SCHEMA legacy; CREATE TABLE legacy.t (id int, geom geometry(Point, 3794));
           INSERT INTO legacy.t VALUES (1, si_gk2tm('POINT(513890 72720)'))"""
    )
    create(db, into="d48", target="D48/GK", srid=srid, editable=True)
    assert db.one("SELECT ST_AsEWKT(geom, 6) FROM d48.t") == text
    db.execute("INSERT INTO d48.t VALUES (2, %s)", [text])
    assert db.one("SELECT count(DISTINCT ST_AsEWKB(geom)) FROM legacy.t") == 1


def test_web_maps_get_longitude_and_latitude_from_either_grid(db):
    parcels(db, 1000)
    db.execute(
        """CREATE TABLE legacy.new AS
           SELECT id, si_gk2tm(geom)::geometry(Polygon, 3794) AS geom FROM legacy.parcels"""
    )
    db.run("view", "create", "--schema", "legacy", "--into", "web", "--to", "etrs89")
    corner = "SELECT ST_X(p), ST_Y(p) FROM {}, ST_StartPoint(ST_Boundary(geom)) p WHERE id = 1"
    to_degrees = Transformer.from_crs(3794, 4765, always_xy=True)
    expected = to_degrees.transform(*db.all(corner.format("legacy.new"))[0])
    for view in ("parcels", "new"):
        assert layers(db, "web")[f"{view}.geom"] == ("POLYGON", 2, 4258)
        assert db.all(corner.format(f"web.{view}"))[0] == pytest.approx(expected, abs=1e-11)
        assert scans(db.conn, f"web.{view}") == {"index"}


@pytest.mark.parametrize(
    ("target", "srid"),
    [("D96-17/TM+h", 3794), ("D96-17/lfh", 4883), ("D17/XYZ", 4882), ("D96E/UTM+h", 8687)],
)
def test_realisations_are_shown_and_edited(db, target, srid):
    db.execute(STATIONS + "INSERT INTO legacy.stations VALUES (0, 'POINT(1e9 1e9 0)')")
    options = ("--from", "D96 SIGNAL/TM+h", "--to", target, "--editable")
    report = db.json("view", "create", "--schema", "legacy", "--into", "v", *options, status=4)
    assert report["views"][0]["columns"][0]["hidden"] == 1
    assert layers(db, "v") == {"stations.geom": ("POINT", 3, srid)}
    assert scans(db.conn, "v.stations") == {"index"}
    assert db.all("SELECT geom FROM v.stations ORDER BY id") == db.all(
        "SELECT si_etrs89(geom, 'D96S/TM+h', %s, 'null') FROM legacy.stations ORDER BY id", [target]
    )
    db.execute("INSERT INTO v.stations SELECT -id, geom FROM v.stations WHERE id BETWEEN 1 AND 20")
    assert db.all("SELECT geom FROM legacy.stations WHERE id < 0 ORDER BY -id") == db.all(
        "SELECT geom FROM legacy.stations WHERE id BETWEEN 1 AND 20 ORDER BY id"
    )


def test_xyz_needs_heights(db):
    parcels(db)
    db.execute("ALTER TABLE legacy.parcels ALTER geom TYPE geometry USING si_gk2tm(geom)")
    with pytest.raises(Error, match="no heights"):
        create(db, source="D96S/TM+h", target="D96S/XYZ")


@pytest.fixture(scope="module")
def everything(module_database, engine):
    """Unconstrained columns of each dimension and three systems, under views of every kind."""
    db = module_database("demo", engine)
    columns = {"xy": "", "z": " Z", "m": " M", "zm": " ZM"}
    listed = ", ".join(f"{name} geometry" for name in columns)
    db.execute(f"CREATE SCHEMA legacy; CREATE TABLE legacy.t ({listed})")
    for srid, place in ((3912, "500000 100000"), (3794, "500000 100000"), (4765, "15 46")):
        points = [f"SRID={srid};POINT{d}({place}{' 1' * len(d.strip())})" for d in columns.values()]
        db.execute("INSERT INTO legacy.t VALUES (%s, %s, %s, %s)", points)
    for number, options in enumerate(
        [
            {"assume_srid": 2170},
            {"target": "D48/GK", "srid": 3907},
            {"target": "ETRS89"},
            {"source": "D96S/TM+h", "target": "D96-17/XYZ"},
            {"source": "D96S/lfh", "target": "D96-17/UTM+h", "assume_srid": 4765},
        ]
    ):
        create(db, into=f"v{number}", **options)
    return db


odd = st.sampled_from([0.0, 1e-310, 15.0, 46.0, 90.0, 5e6, -1e308, float("nan"), float("inf")])
positions = st.one_of(
    st.tuples(st.floats(350_000, 650_000), st.floats(0, 230_000)),
    st.tuples(st.floats(13, 17), st.floats(45, 47)),
    st.tuples(odd, odd),
)


@settings(max_examples=120)
@given(shapes.shapes(positions), st.sampled_from([None, 3912, 2170, 3794, 4258, 4765, 3857]))
def test_no_geometry_makes_a_write_to_the_table_fail(everything, shape, srid):
    value = shapes.ewkb(*shape, srid).hex()
    with everything.conn.transaction(force_rollback=True):
        written = everything.execute("INSERT INTO legacy.t VALUES (%s, %s, %s, %s)", [value] * 4)
        assert written.rowcount == 1
