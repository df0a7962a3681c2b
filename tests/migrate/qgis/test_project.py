"""Which layers and settings of a project change, and which are named."""

import re

import pytest
from pyproj import CRS

from si_transform.database import model_store
from si_transform.errors import Error, UsageError
from si_transform.migrate.qgis.archive import Archive
from si_transform.models import height_grids
from tests.migrate import harness
from tests.migrate.qgis.support import box_at, convert, extent, layer, srs, table, xml

TABLES = """
CREATE TABLE legacy.empty (geom geometry(Point, 3912));
CREATE TABLE legacy.zone5 AS SELECT ST_Point(5462000, 5101000, 3907)::geometry(Point, 3907) AS geom;
CREATE TABLE legacy.parts (k int, geom geometry(Point, 3912)) PARTITION BY LIST (k);
CREATE TABLE legacy.part PARTITION OF legacy.parts DEFAULT;
CREATE TABLE legacy.derived (shape geometry(Polygon, 3912),
    geom geometry GENERATED ALWAYS AS (ST_Centroid(shape)) STORED);
INSERT INTO legacy.derived VALUES (sample.plot(1));
CREATE SCHEMA other;
CREATE TABLE other.wells AS SELECT sample.spot(1)::geometry(Point, 3912) AS geom;
CREATE VIEW other.typed AS SELECT geom FROM legacy.parcels;
CREATE VIEW other.nested AS SELECT ST_Centroid(geom) AS geom FROM other.typed;
CREATE VIEW other.no_rows AS SELECT ST_Buffer(geom, 1) AS geom FROM legacy.empty;
CREATE MATERIALIZED VIEW other.stored AS SELECT ST_Centroid(geom) AS geom FROM legacy.parcels;
"""
AFTERWARDS = """
CREATE VIEW other.in_d48 AS SELECT si_tm2gk(geom) AS geom FROM legacy.parcels;
CREATE VIEW other.in_degrees AS SELECT ST_Transform(geom, 4326) AS geom FROM legacy.parcels;
CREATE VIEW other.unclear AS SELECT si_tm2gk(geom) AS geom FROM legacy.empty;
CREATE VIEW other.joined AS SELECT w.geom FROM other.wells w, legacy.parcels;
CREATE SEQUENCE other.calls;
"""
CUSTOM = (
    "+proj=tmerc +lat_0=0 +lon_0=15 +k=0.9999 +x_0=500000 +y_0=-5000000 +ellps=bessel "
    "+towgs84=409.5,72.2,486.9,3.1,5.5,-11.0,17.9 +units=m +no_defs"
)
PARCELS = table("parcels")


@pytest.fixture(scope="module")
def migrated(module_database):
    db = harness.set_up(module_database(), harness.PARCELS, TABLES)
    harness.migrate(db, rewrite=True)
    db.execute(AFTERWARDS)
    return db


def shifted(db, west=462000, south=101000, east=463000, north=102000):
    centre = [(west + east) / 2, (south + north) / 2]
    [(x, y)] = db.all("SELECT ST_X(p), ST_Y(p) FROM si_gk2tm(ST_Point(%s, %s)) p", centre)
    dx, dy = x - centre[0], y - centre[1]
    return pytest.approx([west + dx, south + dy, east + dx, north + dy], abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        *(f"legacy.{name}" for name in ("parcels", "empty", "parts", "part", "derived")),
        *(f"other.{name}" for name in ("typed", "nested", "no_rows", "stored")),
    ],
)
def test_a_layer_follows_its_column(migrated, name):
    schema, name = name.split(".")
    result = convert(migrated, xml(table(name, schema=schema)))
    assert (result.converted, result.staying, result.left) == ([name], {}, [])
    assert result.root.findtext(".//datasource") == f'srid=3794 table="{schema}"."{name}" (geom)'
    assert {e.text for e in result.root.iter("authid")} == {"EPSG:3794"}
    assert box_at(result.root, "mapcanvas/extent") == shifted(migrated)


@pytest.mark.parametrize(
    ("provider", "source"),
    [
        ("postgres", "table='legacy'.'parcels' (geom) sql=name <> 'srid=3912'"),
        ("ogr", "PG:service='gis'|layername=legacy.parcels"),
        ("ogr", "PG:service=gis active_schema=legacy|layername=parcels(geom)"),
    ],
)
def test_a_source_without_an_srid_stays_as_it_is(migrated, provider, source):
    result = convert(migrated, xml(layer(source, provider=provider)))
    assert result.root.findtext(".//datasource") == source
    assert result.root.findtext(".//srs//authid") == "EPSG:3794"


def test_layers_that_stay_are_named_and_not_touched(migrated):
    staying = [
        *(table(name, schema="other") for name in ("wells", "in_d48", "joined", "gone")),
        layer('dbname=copy srid=3912 table="legacy"."parcels" (geom)', "elsewhere"),
        layer("./roads.shp", "roads", "ogr", srs(3787)),
        layer("./ortho.tif", "ortho", "gdal", srs(None, CUSTOM)),
    ]
    unaffected = [table("in_degrees", 4326, "other"), layer('table="legacy"."parcels"', "list")]
    result = convert(migrated, xml(PARCELS, *staying, *unaffected))
    reasons = {
        "wells": "No migration",
        "in_d48": "a view that still gives D48/GK",
        "joined": "a view that still gives D48/GK",
        "gone": "no such table",
        "elsewhere": "another database (dbname=copy)",
        "roads": "set the layer's CRS to EPSG:3912",
        "ortho": "not come from PostgreSQL",
    }
    assert (result.converted, result.left, list(result.staying)) == (["parcels"], [], list(reasons))
    for name, reason in reasons.items():
        assert reason in result.staying[name]
    assert "".join([*staying, *unaffected]).encode() in result.data


def test_rasters_and_topogeometry_follow_their_srid(migrated):
    migrated.execute("""
        CREATE EXTENSION postgis_raster;
        CREATE EXTENSION postgis_topology;
        CREATE TABLE other.terrain AS
            SELECT ST_MakeEmptyRaster(9, 9, 461629, 101486, 1, -1, 0, 0, 3794) AS rast;
        CREATE TABLE other.lots ();
        SELECT topology.CreateTopology('net', 3794);
        SELECT topology.AddTopoGeometryColumn('net', 'other', 'lots', 'geom', 'POINT');
        INSERT INTO other.lots
            SELECT topology.toTopoGeom(ST_Point(461629, 101486, 3794), 'net', 1)""")
    layers = [
        layer('srid=3912 table="other"."terrain" (rast)', "native", "postgresraster"),
        layer("PG: mode=2 schema='other' column='rast' table='terrain'", "gdal", "gdal"),
        table("lots", schema="other"),
        table("edge", schema="net"),
    ]
    assert convert(migrated, xml(*layers)).converted == ["native", "gdal", "lots", "edge"]


def test_connections_can_be_named(migrated):
    places = {"a": "host=a dbname=alias", "b": "host=b dbname=alias", "c": "service='c'"}
    data = xml(*(layer(f'{c} table="legacy"."parcels" (geom)', n) for n, c in places.items()))
    assert convert(migrated, data).converted == ["c"]
    assert convert(migrated, data, ["host=a"]).converted == ["a"]
    assert convert(migrated, data, ["dbname=alias host=b", "service=c"]).converted == ["b", "c"]
    with pytest.raises(UsageError, match="takes only"):
        convert(migrated, data, ["gis"])


@pytest.mark.parametrize(
    ("query", "outcome"),
    [
        ("WITH p AS (SELECT * FROM legacy.parcels) SELECT nextval('other.calls'), * FROM p", "yes"),
        ("SELECT geom FROM other.nested -- a comment\n", "yes"),
        ("SELECT geom FROM other.wells", "stays"),
        ("SELECT ST_SetSRID(geom, 3912) AS geom FROM legacy.parcels", "named"),
        ("SELECT geom::geometry(Polygon,3912) FROM legacy.parcels", "named"),
        ("SELECT geom FROM legacy.parcels UNION SELECT geom FROM other.wells", "named"),
        ("SELECT geom FROM other.unclear", "named"),
        ("SELECT geom FROM some_function()", "named"),
        ("SELECT FROM WHERE", "named"),
        ("SELECT " + "1+" * 14_000 + "1", "named"),
    ],
    ids=lambda value: value[:30],
)
def test_a_query_is_judged_by_its_tables_and_never_run(migrated, query, outcome):
    result = convert(migrated, xml(layer(f'srid=3912 table="({query})" (geom)')))
    found = {"yes": result.converted, "stays": result.staying, "named": result.left}
    assert [name for name, layers in found.items() if layers] == [outcome]
    assert not migrated.one("SELECT is_called FROM other.calls")


def test_what_cannot_be_converted_is_named(migrated):
    window = (
        "password='secret' table=\"legacy\".\"parcels\" (geom) sql=geom && 'POINT(462000 101000)'"
    )
    expression = """<default expression="transform($geometry, 'EPSG:3912', 'EPSG:4326')"/>"""
    placed = '<Option name="PositionX"><Option name="field" value="label_y"/></Option>'
    more = f"""<mapViewDocks3D><view><crs>{srs()}</crs></view></mapViewDocks3D>
        <Layouts><Layout name="A4"><LayoutItem labelText="Sistem: D48/GK"/></Layout></Layouts>
        <properties><WMSCrsList><value>EPSG:3912</value></WMSCrsList></properties>"""
    layers = [
        layer(window, "window"),
        table("empty", more=expression),
        table("parts", more=placed),
        layer('table="legacy"."part" (geom) sql=k IN (3912, 5) OR k > 462000', "harmless"),
        table("wells", 3794, "other"),
        layer("./plan.dxf", "plan", "ogr", srs(None)),
        layer("?query=SELECT * FROM window", "virtual", "virtual"),
    ]
    result = convert(migrated, xml(*layers, more=more))
    assert sorted(result.left) == [
        ("A 3D view", "old_crs"),
        ("Layout A4", "old_text"),
        ("QGIS Server's list of CRSs", "old_expression"),
        ("empty", "old_expression"),
        ("parts", "label_fields"),
        ("plan", "no_crs"),
        ("virtual", "virtual_layer"),
        ("wells", "other_srid"),
        ("window", "old_expression"),
    ]
    assert "secret" not in repr(result.report)


def test_only_systems_and_coordinates_change_and_only_once(migrated):
    more = "\r\n<!-- note --><a  b = 'x>y'\tc=\"&#xa;\"><![CDATA[ <if> & ]]>š</a ><e/>"
    data = xml(PARCELS, more=more)
    once = convert(migrated, data)
    changing = rb"<spatialrefsys>.*?</spatialrefsys>|<extent>.*?</extent>|srid=\d+"
    assert re.sub(changing, b"", once.data) == re.sub(changing, b"", data)
    twice = convert(migrated, once.data)
    assert (twice.data, twice.converted, twice.left) == (once.data, [], [])


@pytest.mark.parametrize(
    ("crs", "offset"), [(srs(None, CUSTOM), 0), (srs(3907), 5e6), (srs(None), 0)]
)
def test_a_canvas_in_a_variant_of_d48_or_in_no_crs_moves(migrated, crs, offset):
    box = [value + offset for value in (462000, 101000, 463000, 102000)]
    result = convert(migrated, xml(PARCELS, table("zone5", 3907, box=box), crs=crs, box=box))
    assert result.converted == ["parcels", "zone5"]
    assert box_at(result.root, "mapcanvas/extent") == shifted(migrated)


def test_a_project_in_another_crs_keeps_it(migrated):
    bookmark = f"""<Bookmarks><Bookmark extent="Polygon ((462000 101000, 463000 102000))">{srs()}
        </Bookmark></Bookmarks>"""
    data = xml(PARCELS, crs=srs(3857), more=bookmark)
    result = convert(migrated, data)
    assert data.split(b"<projectlayers>")[0] in result.data
    assert result.report.project_srid is None
    corners = re.findall(r"[\d.]+", result.root.find(".//Bookmark").get("extent"))
    assert list(map(float, corners)) == shifted(migrated)


def test_extents_beyond_the_model(migrated):
    abroad = (200_000, 100_000, 300_000, 200_000)
    result = convert(migrated, xml(table("parcels", box=abroad), box=abroad))
    assert result.root.find(".//maplayer/extent") is None
    west, south, east, _ = box_at(result.root, "mapcanvas/extent")
    assert (west - 200_000, south - 100_000) == pytest.approx((-370, 486), abs=10)
    assert east - west == pytest.approx(100_000, abs=1e-6)


def test_lines_boxes_grids_and_metadata(migrated):
    line = "LineStringZ (462000 101000 300.5, 463000 102000 7)"
    more = f"""<main-annotation-layer type="annotation"><srs>{srs()}</srs><items>
        <item wkt="{line}" calloutAnchor="Point (462000 101000)"/><item x="1" y="2"/>
        <item xMin="462000" yMin="101000" xMax="463000" yMax="102000"/></items>
        </main-annotation-layer><LayoutItem><crs>{srs()}</crs><curve>{line}</curve></LayoutItem>
        <LayoutItem><Extent/><ComposerMapGrid>{srs()}</ComposerMapGrid></LayoutItem>"""
    metadata = f"""{extent((1, 1, 2, 2)).replace("extent", "wgs84extent")}<resourceMetadata>
        <crs>{srs()}</crs><extent><spatial crs="EPSG:3912" minx="462000" miny="101000"
        maxx="463000" maxy="102000"/></extent></resourceMetadata>"""
    result = convert(migrated, xml(table("parcels", more=metadata), more=more))
    drawn, outside, box = result.root.iter("item")
    same = "SELECT ST_AsEWKB(ST_SetSRID(%s::geometry, 3794)) = ST_AsEWKB(si_gk2tm(%s::geometry))"
    assert migrated.one(same, [drawn.get("wkt"), line])
    assert migrated.one(same, [result.root.findtext(".//curve"), line])
    assert migrated.one(same, [drawn.get("calloutAnchor"), "Point (462000 101000)"])
    assert (outside.attrib, [code for _, code in result.left]) == (
        {"x": "1", "y": "2"},
        ["outside"],
    )
    assert list(map(float, box.attrib.values())) == shifted(migrated)
    assert {e.text for e in result.root.iter("authid")} == {"EPSG:3794"}
    code, *sides = result.root.find(".//spatial").attrib.values()
    assert (code, list(map(float, sides))) == (
        "EPSG:3794",
        box_at(result.root, ".//maplayer/extent"),
    )
    assert box_at(result.root, ".//wgs84extent")[:2] == pytest.approx([14.504, 46.052], abs=1e-3)


def test_a_damaged_auxiliary_storage_is_kept_and_named(migrated):
    packed = Archive({"a.qgs": xml(PARCELS), "a.qgd": b"not SQLite" * 20}).to_bytes()
    assert convert(migrated, packed).left == [("The auxiliary storage", "auxiliary_storage")]


def test_a_compound_crs_keeps_its_heights(migrated):
    result = convert(migrated, xml(PARCELS, crs=srs(None, wkt=CRS("EPSG:3912+5779").to_wkt())))
    assert CRS(result.root.findtext("projectCrs//wkt")) == CRS("EPSG:3794+5779")


def test_a_project_of_qgis_2(migrated):
    sides = "".join(f"<value>{v}</value>" for v in (462000, 101000, 463000, 102000))
    data = f"""<qgis><mapcanvas>{extent()}<destinationsrs>{srs()}</destinationsrs></mapcanvas>
        <Composer><ComposerMap><Extent xmin="462000" ymin="101000" xmax="463000" ymax="102000"/>
        </ComposerMap></Composer><projectlayers>{PARCELS}</projectlayers>
        <properties><SpatialRefSys><ProjectCrs>EPSG:3912</ProjectCrs></SpatialRefSys>
        <WMSExtent>{sides}</WMSExtent></properties></qgis>"""
    result = convert(migrated, data.encode())
    assert (result.root.findtext(".//ProjectCrs"), result.left) == ("EPSG:3794", [])
    assert box_at(result.root, ".//WMSExtent") == shifted(migrated)
    assert list(map(float, result.root.find(".//Extent").attrib.values())) == shifted(migrated)


def test_a_job_for_heights_alone_changes_nothing_and_names_the_height_system(db):
    pipes = "CREATE TABLE legacy.pipes AS SELECT ST_PointZ(462000, 101000, 300, 3794) AS geom"
    harness.set_up(db, pipes)
    for grid in height_grids.standin_grids():
        model_store.load_grid(db.conn, grid, "test")
    harness.migrate(db, rewrite=True, source="D96/TM", target="D96/TM", heights="SVS2000:SVS2010")
    for code, named in [(5779, [("The project", "old_heights")]), (8690, [])]:
        vertical = f"<verticalCrs>{srs(code, wkt=CRS(code).to_wkt())}</verticalCrs>"
        data = xml(table("pipes", 3794), crs=srs(3794), more=vertical)
        result = convert(db, data)
        assert (result.data, result.left) == (data, named)


def test_a_project_follows_several_jobs_and_the_way_back(legacy):
    with pytest.raises(Error, match="no migration is in effect"):
        convert(legacy, xml(PARCELS))
    harness.migrate(legacy, rewrite=True)
    harness.finish(legacy)
    in_tm = convert(legacy, xml(PARCELS)).data
    harness.migrate(legacy, rewrite=True, source="D96/TM", target="ETRS89")
    for data in (xml(PARCELS), in_tm):
        root = convert(legacy, data).root
        assert root.findtext(".//srs//authid") == "EPSG:4258"
        assert box_at(root, ".//maplayer/extent")[:2] == pytest.approx([14.504, 46.052], abs=1e-3)
        assert root.findtext("projectCrs//authid") == "EPSG:3794"
        assert box_at(root, "mapcanvas/extent") == shifted(legacy)
    harness.take_back(legacy)
    harness.migrate(legacy, rewrite=True, target="D48/GK")
    assert convert(legacy, xml(PARCELS)).converted == []
    root = convert(legacy, in_tm).root
    assert {e.text for e in root.iter("authid")} == {"EPSG:3912"}
    assert box_at(root, "mapcanvas/extent") == pytest.approx([462000, 101000, 463000, 102000])
