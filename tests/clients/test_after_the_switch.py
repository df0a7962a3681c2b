"""Each client of the guide, left as it was and then changed as the guide says."""

import functools
import json
import re
import sys
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from geoalchemy2 import Geometry

from si_transform.database.connection import connect
from tests.clients import support
from tests.clients.support import program
from tests.migrate import harness
from tests.support import write_tie_points

example = functools.partial(support.example, "after-the-switch.md")
SQUARE = "POLYGON((462000 101000,462000 101040,462040 101040,462040 101000,462000 101000))"
FROM_FIRST = """SELECT ST_HausdorffDistance(a.geom, b.geom) FROM legacy.parcels a, legacy.parcels b
                WHERE a.id = 1 AND b.id = (SELECT max(id) FROM legacy.parcels)"""
# After the switch, this parcel has the coordinates that the first one had before.
NEIGHBOUR = """INSERT INTO legacy.parcels (name, geom)
               VALUES ('9/9', ST_MakeEnvelope(462371, 100514, 462411, 100554, 3912))"""


@pytest.fixture
def town(db):
    db.execute(example("CREATE SCHEMA legacy"))
    return db


def parcel_at(db, folder, mapfile, srid, x, y):
    """The id that MapServer's GetFeatureInfo gives, or else its whole answer."""
    (folder / "town.map").write_text(mapfile.replace("dbname=gis", f"dbname={db.name}"))
    (folder / "config").write_text('CONFIG MAPS town "town.map" END END')
    query = (
        "map=town&SERVICE=WMS&VERSION=1.1.1&REQUEST=GetFeatureInfo&LAYERS=parcels&STYLES="
        f"&QUERY_LAYERS=parcels&SRS=EPSG:{srid}&BBOX={x - 5},{y - 5},{x + 5},{y + 5}"
        "&WIDTH=10&HEIGHT=10&X=5&Y=5"
    )
    settings = {"MAPSERVER_CONFIG_FILE": "config"}
    answer = program(db, "mapserv", "-nh", f"QUERY_STRING={query}", cwd=folder, **settings)
    return int(found[1]) if (found := re.search(r"Feature (\d+)", answer)) else answer


def test_mapserver(town, tmp_path):
    new = example("CONNECTIONTYPE")
    old = new.replace("3794", "3912")
    town.execute(NEIGHBOUR)
    assert parcel_at(town, tmp_path, old, 3912, 462020, 101020) == 1
    harness.migrate(town, rewrite=True)
    assert "Query error" in parcel_at(town, tmp_path, old, 3912, 462020, 101020)
    without_srid = old.replace(" USING SRID=3912", "")
    assert parcel_at(town, tmp_path, without_srid, 3912, 462020, 101020) == 2
    assert parcel_at(town, tmp_path, new, 3794, 461649, 101506) == 1


def test_geodjango(db, tmp_path):
    def python(*arguments, **options):
        settings = {"DJANGO_SETTINGS_MODULE": "settings", "PYTHONPATH": str(tmp_path)}
        return program(db, sys.executable, "-B", *arguments, **settings, **options)

    def use(srid):
        return json.loads(python(Path(__file__).with_name("django_client.py"), srid))

    database = {
        "ENGINE": "django.contrib.gis.db.backends.postgis",
        "NAME": db.name,
        "OPTIONS": {"options": "-c search_path=legacy,public"},
    }
    (tmp_path / "settings.py").write_text(
        f"DATABASES = {{'default': {database}}}\nINSTALLED_APPS = ['cadastre']\n"
        "DEFAULT_AUTO_FIELD = 'django.db.models.AutoField'"
    )
    (tmp_path / "cadastre").mkdir()
    (tmp_path / "cadastre/__init__.py").touch()
    models = tmp_path / "cadastre/models.py"
    models.write_text(example("class Parcel").replace("3794", "3912"))
    db.execute("CREATE SCHEMA legacy")
    python("-m", "django", "makemigrations", "cadastre")
    python("-m", "django", "migrate")
    db.execute("INSERT INTO legacy.parcels (name, geom) VALUES ('1/1', %s)", [SQUARE])
    db.execute("CREATE VIEW legacy.shapes AS SELECT geom FROM legacy.parcels")
    harness.migrate(db, rewrite=True)
    assert use(3912) == {"read": 3794, "found": "error", "saved": "error"}

    models.write_text(example("class Parcel") + example("def to_d96"))
    make, record = (line.split()[2:] for line in example("manage.py").splitlines())
    python("-m", "django", *make)
    assert "used by a view" in python("-m", "django", "migrate", succeeds=False)
    assert "FAKED" in python("-m", "django", *record)
    assert use(3912) == {"read": 3794, "found": ["1/1"], "saved": "plain", "exact": "exact"}
    assert db.one(FROM_FIRST) == 0
    db.execute("DELETE FROM legacy.parcels WHERE name = 'exact'")
    assert db.one(FROM_FIRST) > 0.01


def test_geoalchemy2_and_alembic(town):
    def model(srid):
        return sa.Table(
            "parcels",
            sa.MetaData(schema="legacy"),
            sa.Column("id", sa.Integer, primary_key=True),
            sa.Column("name", sa.Text),
            sa.Column("geom", Geometry("POLYGON", srid=srid, spatial_index=False)),
        )

    def proposed(table, **options):
        context = MigrationContext.configure(conn, opts={"include_schemas": True, **options})
        return compare_metadata(context, table.metadata)

    town.run("view", "create", "--schema", "legacy", "--into", "web", "--to", "ETRS89")
    harness.migrate(town)
    old, new = model(3912), model(3794)
    engine = sa.create_engine(
        "postgresql+psycopg://",
        creator=lambda: connect(town.dsn),
        poolclass=sa.NullPool,
        isolation_level="AUTOCOMMIT",
    )
    with engine.connect() as conn:
        assert conn.scalar(sa.select(old.c.geom)).srid == 3912
        conn.execute(old.insert().values(geom=SQUARE))
        assert town.one(FROM_FIRST) == pytest.approx(612, abs=5)

        assert conn.scalar(sa.select(new.c.geom)).srid == 3794
        conn.execute(
            new.insert().values(geom=sa.func.si_gk2tm(sa.func.ST_GeomFromText(SQUARE, 3912)))
        )
        assert town.one(FROM_FIRST) == 0

        dropped = {change[1].schema for change in proposed(new) if change[0] == "remove_table"}
        assert "si_transform" in dropped
        namespace = {}
        exec(example("def include_name"), namespace)
        assert proposed(new, include_name=namespace["include_name"]) == []


def test_osm2pgsql(db, tmp_path):
    def load(name, *options, **more):
        schemas = ["--output-pgsql-schema=legacy", "--middle-schema=legacy"]
        command = ["osm2pgsql", "--slim", "--cache=1", "-d", db.name, *schemas, *options]
        return program(db, *command, tmp_path / name, **more)

    node = '<node id="{}" version="1" lat="46.05" lon="14.5"><tag k="amenity" v="cafe"/></node>'
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{node.format(1)}</osm>')
    change = f'<osmChange version="0.6"><create>{node.format(2)}</create></osmChange>'
    (tmp_path / "b.osc").write_text(change)
    errors = """SELECT ST_Distance(way, ST_Transform(ST_Point(14.5, 46.05, 4326), 3794))
                FROM legacy.planet_osm_point ORDER BY osm_id"""
    db.execute("CREATE SCHEMA legacy")
    load("a.osm", "--proj=3912")
    harness.migrate(db, rewrite=True)
    assert "does not match column SRID" in load("b.osc", "--append", "--proj=3912", succeeds=False)
    load("b.osc", "--append", "--proj=3794")
    [(migrated,), (appended,)] = db.all(errors)
    assert appended < 0.001 < migrated < 10
    load("a.osm", "--proj=3794")
    assert db.one(errors) < 0.001


def test_ogr2ogr(town, tmp_path, demo_model):
    def shell(commands):
        commands = commands.replace("dbname=gis", f"dbname={town.name}")
        model = str(tmp_path / "GK2TM_VVT.csv")
        return program(town, "bash", "-ec", commands, cwd=tmp_path, SI_TRANSFORM_MODEL=model)

    write_tie_points(demo_model, tmp_path / "GK2TM_VVT.csv")
    shell("ogr2ogr -nln parcels delivery.gpkg PG:dbname=gis legacy.parcels")
    harness.migrate(town, rewrite=True)
    assert shell("ogr2ogr -append -unsetFid -nln legacy.parcels PG:dbname=gis delivery.gpkg") == ""
    assert town.one(FROM_FIRST) == pytest.approx(612, abs=5)
    shell(example("si-transform file"))
    assert town.one(FROM_FIRST) < 0.01

    exported = shell(example("export.gpkg") + "ogrinfo export.gpkg parcels -fid 1")
    assert 'ID["EPSG",3912]' in exported
    corner = re.search(r"POLYGON \(\((\S+) (\S+?),", exported).groups()
    assert list(map(float, corner)) == pytest.approx([462000, 101000], abs=1e-6)
    shell("ogr2ogr -overwrite -nln legacy.parcels PG:dbname=gis delivery.gpkg")
    assert town.one("SELECT ST_SRID(geom) FROM legacy.parcels") == 3912


def test_clients_that_cannot_be_changed(town, tmp_path, new_role):
    role = new_role()
    town.execute(NEIGHBOUR)
    town.execute(f"""
        CREATE VIEW legacy.own AS SELECT geom FROM legacy.parcels;
        GRANT USAGE ON SCHEMA legacy TO {role};
        GRANT ALL ON legacy.parcels, legacy.parcels_id_seq TO {role};
        {example("SET SCHEMA")}
        GRANT USAGE ON SCHEMA cadastre TO {role}""")
    town.run(*example("view create").split()[1:])
    harness.migrate(town, schemas=("cadastre",))
    assert town.one("SELECT ST_SRID(geom) FROM legacy.own") == 3794
    with town.connect(role) as conn:
        conn.execute("INSERT INTO legacy.parcels (geom) VALUES (%s)", [f"SRID=3912;{SQUARE}"])
    assert town.one(FROM_FIRST.replace("legacy", "cadastre")) == 0

    mapfile = example("CONNECTIONTYPE").replace("3794", "3912")
    assert parcel_at(town, tmp_path, mapfile, 3912, 462390, 100530) == 2
    keyless = mapfile.replace("USING UNIQUE id ", "")
    assert "ServiceException" in parcel_at(town, tmp_path, keyless, 3912, 462390, 100530)
    upsert = "INSERT INTO legacy.parcels (id) VALUES (1) ON CONFLICT {} DO NOTHING"
    assert town.fails(upsert.format("(id)")).sqlstate == "42P10"
    assert town.fails(upsert.format("")).sqlstate == "23505"
    assert "is not a table" in town.fails("TRUNCATE legacy.parcels").message_primary
