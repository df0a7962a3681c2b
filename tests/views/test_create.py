"""Which views are made, and what they show."""

import pytest
from psycopg.errors import UndefinedObject

from si_transform.database import model_store
from si_transform.errors import Error, UsageError
from si_transform.install.installer import install
from tests.views.support import create, layers, parcels, view_indexes


def test_the_command_shows_the_published_control_value(new_database):
    db = new_database("official")
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.marks (id int PRIMARY KEY, geom geometry(Point, 3787), note text);
           INSERT INTO legacy.marks VALUES (1, 'POINT(513890 72720)', 'a')"""
    )
    done = db.run("view", "create", "--schema", "legacy", "--into", "d96")
    assert " ".join(done.stdout.split()).count("d96.marks created id geom Point 3794") == 1
    assert db.all("SELECT id, ST_AsEWKT(geom, 3), note FROM d96.marks") == [
        (1, "SRID=3794;POINT(513518.807 73205.022)", "a")
    ]
    assert "model 4.0" in db.one("SELECT obj_description('d96.marks'::regclass)")
    assert "'4.0'" in db.one("SELECT pg_get_viewdef('d96.marks'::regclass)")


def test_a_view_is_live_and_has_all_columns_with_their_comments(db):
    parcels(db)
    db.execute(
        """ALTER TABLE legacy.parcels ADD area numeric(10, 2), ADD place geography,
               ADD code varchar(8) COLLATE "POSIX";
           COMMENT ON TABLE legacy.parcels IS 'Parcele';
           COMMENT ON COLUMN legacy.parcels.area IS 'Površina'"""
    )
    create(db)
    db.execute("UPDATE legacy.parcels SET geom = ST_Translate(geom, 7, 7) WHERE id = 1")
    assert db.all("SELECT id, geom FROM d96.parcels ORDER BY 1") == db.all(
        "SELECT id, si_gk2tm(geom) FROM legacy.parcels ORDER BY 1"
    )
    described = """SELECT attname, format_type(atttypid, atttypmod), attcollation,
                       col_description(attrelid, attnum)
                   FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0
                       AND attname <> 'geom' ORDER BY attnum"""
    assert db.all(described, ["d96.parcels"]) == db.all(described, ["legacy.parcels"])
    assert db.one("SELECT obj_description('d96.parcels'::regclass)").startswith("Parcele\n")


def test_geometry_columns_has_the_true_type_dimension_and_srid(db):
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE DOMAIN legacy.spot AS geometry(PointZ, 3912);
           CREATE TABLE legacy.t (
               flat geometry(MultiPolygon, 3912), z geometry(LineStringZ, 2170),
               m geometry(PointM, 3912), zm geometry(CompoundCurveZM, 3787),
               mixed geometry(Geometry, 3912), domain legacy.spot, free geometry, free_z geometry,
               labelled_only geometry(Point), done geometry(Point, 3794),
               either geometry CHECK (geometrytype(either) = 'POLYGON'
                                      OR geometrytype(either) = 'MULTIPOLYGON'));
           INSERT INTO legacy.t (free_z, labelled_only)
           VALUES ('SRID=3912;POINT(500000 100000 5)', 'SRID=3912;POINT(500000 100000)');
           SELECT AddGeometryColumn('legacy', 't', 'old', 3912, 'MULTILINESTRING', 3, false),
               AddGeometryColumn('legacy', 't', 'old_m', 3787, 'POINTM', 3, false)"""
    )
    create(db)
    assert layers(db) == {
        "t.flat": ("MULTIPOLYGON", 2, 3794),
        "t.z": ("LINESTRING", 3, 3794),
        "t.m": ("POINTM", 3, 3794),
        "t.zm": ("COMPOUNDCURVE", 4, 3794),
        "t.mixed": ("GEOMETRY", 2, 3794),
        "t.domain": ("POINT", 3, 3794),
        "t.free": ("GEOMETRY", 2, 3794),
        "t.free_z": ("GEOMETRY", 3, 3794),
        "t.labelled_only": ("POINT", 2, 3794),
        "t.done": ("POINT", 2, 3794),
        "t.either": ("GEOMETRY", 2, 3794),
        "t.old": ("MULTILINESTRING", 3, 3794),
        "t.old_m": ("POINTM", 3, 3794),
    }


def test_a_check_that_old_rows_break_does_not_hide_them(db):
    db.execute(
        """CREATE SCHEMA legacy;
           CREATE TABLE legacy.t AS SELECT 'SRID=3912;POINT(500000 100000)'::geometry AS geom;
           ALTER TABLE legacy.t ADD CHECK (geometrytype(geom) = 'POLYGON') NOT VALID"""
    )
    assert create(db).complete
    assert layers(db) == {"t.geom": ("GEOMETRY", 2, 3794)}


def test_rows_outside_the_model_show_as_null_and_are_reported(db):
    parcels(db)
    db.execute(
        """UPDATE legacy.parcels SET geom = ST_FlipCoordinates(geom) WHERE id = 2;
           UPDATE legacy.parcels SET geom = NULL WHERE id = 3;
           UPDATE legacy.parcels SET geom = 'POLYGON EMPTY' WHERE id = 4;
           UPDATE legacy.parcels SET geom = ST_MakeEnvelope(0, 0, 1, 1) WHERE id >= 10"""
    )
    arguments = ("view", "create", "--table", "legacy.parcels", "--into", "d96")
    text = db.run(*arguments, status=4).stdout
    assert "id=2: Vertex (100002." in text
    assert "axes look swapped" in text
    assert "and 2 more" in text
    (column,) = db.json(*arguments, status=4)["views"][0]["columns"]
    assert column["hidden"] == 12
    assert [row["key"]["id"] for row in column["hidden_rows"]] == ["2", *map(str, range(10, 21))]
    assert db.all("SELECT count(*), count(geom) FROM d96.parcels") == [(20, 7)]


BAD = [
    "SRID=3912;POINT(0 0)",
    "SRID=3912;POINT(1e300 -1e300)",
    "SRID=3912;POINT(1e-320 100000)",
    "SRID=3912;LINESTRING(500000 100000, NaN 100000)",
    "SRID=2170;POINT(500000 100000)",
    "SRID=4326;POINT(15 46)",
    "SRID=3857;POINT(500000 100000)",
    "POINT(500000 100000)",
]


@pytest.mark.parametrize("engine_name", ["sql", "plpython"])
def test_no_row_breaks_the_layer_or_a_write_to_the_table(new_database, engine_name):
    db = new_database("demo", engine_name)
    db.execute(
        """CREATE SCHEMA legacy; CREATE TABLE legacy.t (id serial, geom geometry);
           SELECT AddGeometryColumn('legacy', 't', 'old', 3912, 'POINT', 2, false)"""
    )
    create(db)
    db.execute("ALTER TABLE legacy.t DROP CONSTRAINT enforce_geotype_old")
    for text in BAD:
        db.execute("INSERT INTO legacy.t (geom) VALUES (%s)", [text])
    db.execute("INSERT INTO legacy.t (old) VALUES ('SRID=3912;MULTIPOINT(500000 100000)')")
    db.execute("INSERT INTO legacy.t (geom) VALUES ('SRID=3912;POINT(500000 100000 NaN 4)')")
    assert db.all("SELECT count(geom), count(old) FROM d96.t") == [(1, 0)]
    assert db.one("SELECT geom = si_gk2tm('POINT(500000 100000)') FROM d96.t WHERE id = 10")
    reasons = [row.reason for row in create(db).views[0].columns[0].hidden_rows]
    assert len(reasons) == len(BAD)
    assert "SRID, 4326," in reasons[5]
    assert "--assume-srid" in reasons[7]


def test_mixed_srids_and_dimensions_each_show_in_their_right_place(db):
    db.execute(
        """CREATE SCHEMA legacy; CREATE TABLE legacy.t (id int, geom geometry);
           INSERT INTO legacy.t VALUES (1, 'SRID=3912;POINT(500000 100000 7)'),
               (2, 'SRID=2170;POINT(500000 5100000 7)'), (3, si_gk2tm('POINT(500000 100000 7)')),
               (4, 'SRID=3912;POINT(500000 100000)')"""
    )
    warnings = []
    assert create(db, warnings=warnings).complete
    assert "in the other 1," in warnings[0]
    place = db.all("SELECT ST_X(g), ST_Y(g) FROM si_gk2tm('POINT(500000 100000)') g")[0]
    assert db.all("SELECT ST_X(geom), ST_Y(geom), ST_Z(geom)::text FROM d96.t ORDER BY id") == [
        (*place, z) for z in ("7", "7", "7", "NaN")
    ]


def test_srid_0_is_converted_only_on_the_users_word(db):
    parcels(db)
    db.execute(
        """CREATE TABLE legacy.bare (id int PRIMARY KEY, geom geometry(Point));
           INSERT INTO legacy.bare VALUES (1, 'POINT(500000 5100000)')"""
    )
    arguments = ("view", "create", "--schema", "legacy", "--into", "d96")
    assert "--assume-srid" in db.run(*arguments, status=4).stderr
    assert list(layers(db)) == ["parcels.geom"]
    db.run(*arguments, "--assume-srid", 2170)
    assert db.one("SELECT geom = si_gk2tm('POINT(500000 100000)') FROM d96.bare")


def test_what_is_not_converted_is_named(db):
    parcels(db)
    db.execute(
        """CREATE TABLE legacy.codes (id int);
           CREATE TABLE legacy.web (geom geometry(Point, 3857));
           CREATE VIEW legacy.large AS TABLE legacy.parcels;
           ALTER TABLE legacy.parcels ADD web geometry(Point, 3857)"""
    )
    report = create(db)
    assert report.complete
    assert [(s.table, s.column, s.reason) for s in report.skipped] == [
        ("legacy.large", "geom", "it is a view"),
        ("legacy.parcels", "web", "SRID 3857 is not D48/GK"),
        ("legacy.web", "geom", "SRID 3857 is not D48/GK"),
    ]
    assert layers(db) == {"parcels.geom": ("POLYGON", 2, 3794), "parcels.web": ("POINT", 2, 3857)}


def test_rasters_topologies_and_numeric_coordinates_are_named(db):
    parcels(db)
    db.execute(
        """CREATE EXTENSION postgis_raster; CREATE EXTENSION postgis_topology;
           CREATE TABLE legacy.photos (rast raster);
           CREATE TABLE legacy.zones (id int, shape topology.topogeometry);
           CREATE TABLE legacy.wells AS
           SELECT i AS id, 462000.25 + 731 * i AS gky, 101000.5 + 313 * i AS gkx
           FROM generate_series(1, 9) i;
           ALTER TABLE legacy.parcels ADD a float8, ADD b float8, ADD parts geometry[];
           UPDATE legacy.parcels SET a = ST_X(ST_Centroid(geom)), b = ST_Y(ST_Centroid(geom))"""
    )
    assert [(s.table, s.column, s.reason.split(",")[0]) for s in create(db).skipped] == [
        ("legacy.parcels", "parts", "it is an array of geometries"),
        ("legacy.parcels", "a, b", "these numbers look like coordinates"),
        ("legacy.photos", "rast", "it is a raster"),
        ("legacy.wells", "gky, gkx", "these numbers look like coordinates"),
        ("legacy.zones", "shape", "it is a TopoGeometry"),
    ]
    with pytest.raises(Error, match="rast: it is a raster"):
        create(db, tables=["legacy.photos"])


def test_odd_names_stay_names(db):
    long = "č" * 31 + "x"
    db.execute(
        f"""CREATE SCHEMA "Stari kataster";
            CREATE TABLE "Stari kataster"."a""b'; %s {{0}}.\\" (
                "Š id" serial PRIMARY KEY, "t" text, "edit" text, "%I $1" geometry(Point, 3912),
                "{long}" geometry(Point, 3912));
            CREATE TABLE "Stari kataster"."{long}" (geom geometry(Point, 3912))""".encode()
    )
    create(db, into='"Novi %"', schemas=["Stari kataster"], editable=True, geoserver=True)
    view = """"Novi %"."a""b'; %s {0}.\\" """
    db.execute(f"""INSERT INTO {view} ("%I $1") VALUES ('POINT(500000 100000)')""".encode())
    db.execute(f"""UPDATE {view} SET "{long}" = "%I $1", t = 'x', edit = 'y'""".encode())
    assert db.all(f"""SELECT "Š id", t, ST_AsText("{long}", 6) FROM {view}""".encode()) == [
        (1, "x", "POINT(500000 100000)")
    ]
    assert len(view_indexes(db)) == 3


def test_postgis_in_another_schema_and_an_empty_search_path(new_database, demo_model):
    db = new_database("empty")
    db.execute('CREATE SCHEMA "G is"; CREATE EXTENSION postgis SCHEMA "G is"')
    install(db.conn, plpython=False)
    model_store.load(db.conn, demo_model, "test", "demo")
    db.execute("SET search_path = ''")
    db.execute(
        'CREATE SCHEMA legacy; CREATE TABLE legacy.t (id int PRIMARY KEY, g "G is".geometry)'
    )
    create(db, editable=True, model="demo")
    db.execute("INSERT INTO d96.t VALUES (1, 'POINT(500000 100000)')")
    db.execute("UPDATE d96.t SET g = 'POINT(500001 100000)'")
    assert db.one('DELETE FROM d96.t RETURNING "G is".ST_AsText(g, 6)') == "POINT(500001 100000)"


@pytest.mark.parametrize(
    ("definition", "key", "advice"),
    [
        ("id bigint PRIMARY KEY", ["id"], None),
        ("u uuid PRIMARY KEY, id int NOT NULL UNIQUE", ["id"], None),
        ("u uuid PRIMARY KEY", ["u"], "in QGIS choose u as"),
        ("a int, b text, c int, PRIMARY KEY (b, a) INCLUDE (c)", ["b", "a"], "choose b, a as"),
        ("id int UNIQUE", [], "has no key"),
    ],
)
def test_the_key_is_named_with_what_clients_need(db, definition, key, advice):
    db.execute(f"CREATE SCHEMA legacy; CREATE TABLE legacy.t ({definition}, geom geometry)")
    warnings = []
    assert create(db, warnings=warnings).views[0].key == key
    assert advice in warnings[0] if advice else not warnings


def test_geoserver_gets_the_keys_on_request(db, new_role):
    parcels(db)
    server = new_role()
    db.execute(
        f"""CREATE TABLE legacy.two (a int, b text, geom geometry, PRIMARY KEY (b, a));
            CREATE TABLE legacy.auto (id int PRIMARY KEY GENERATED ALWAYS AS IDENTITY, g geometry);
            CREATE TABLE legacy.keyless (geom geometry);
            GRANT SELECT ON legacy.two TO {server}"""
    )
    create(db)
    assert db.one("SELECT to_regclass('d96.gt_pk_metadata')") is None
    create(db, geoserver=True)
    db.execute("ALTER TABLE legacy.auto RENAME id TO fid")
    create(db)
    with db.connect(server) as conn:
        assert conn.execute("SELECT * FROM d96.gt_pk_metadata ORDER BY 2, 4").fetchall() == [
            ("d96", "auto", "fid", 1, "autogenerated", None),
            ("d96", "parcels", "id", 1, "sequence", "legacy.parcels_id_seq"),
            ("d96", "two", "b", 1, "assigned", None),
            ("d96", "two", "a", 2, "assigned", None),
        ]


REFUSED = [
    ({"into": "legacy"}, Error, "legacy.parcels exists, and is not a converted view"),
    ({"into": "si_transform"}, UsageError, "not for views"),
    ({"into": "x" * 64}, UsageError, "cannot be the name of a schema"),
    ({"into": ""}, UsageError, "cannot be the name of a schema"),
    ({"schemas": ["legacy", "other"]}, Error, "would have the same name"),
    ({"schemas": ["nowhere"]}, Error, 'schema "nowhere" does not exist'),
    ({"schemas": ["information_schema"]}, Error, "found no table"),
    ({"tables": ["parcels"]}, UsageError, "SCHEMA.TABLE"),
    ({"tables": ["legacy.nothing"]}, Error, "does not exist"),
    ({"tables": ["other.codes"]}, Error, "has no geometry column"),
    ({"tables": ["other.large"]}, Error, "is a view"),
    ({"model": "9.9"}, UndefinedObject, "is not loaded"),
    ({"srid": 3912}, UsageError, "not an SRID of D96/TM"),
    ({"assume_srid": 4326}, UsageError, "not an SRID of D48/GK"),
]


def test_what_cannot_be_done_is_refused_before_anything_changes(db):
    parcels(db)
    db.execute(
        """CREATE SCHEMA other; CREATE TABLE other.parcels (LIKE legacy.parcels);
           CREATE TABLE other.codes (id int); CREATE VIEW other.large AS TABLE other.parcels"""
    )
    before = db.one("SELECT count(*) FROM pg_class")
    for options, kind, message in REFUSED:
        with pytest.raises(kind, match=message):
            create(db, **options)
    db.run("view", "create", "--into", "d96", status=2)
    assert db.one("SELECT count(*) FROM pg_class") == before
