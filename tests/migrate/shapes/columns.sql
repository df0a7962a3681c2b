-- check: (SELECT count(*) = 6 FROM geometry_columns WHERE f_table_schema = 'legacy' AND srid = 3794)
-- check: (SELECT atttypmod = -1 FROM pg_attribute WHERE attrelid = 'legacy.loose'::regclass AND attname = 'geom')
CREATE TABLE legacy.several (
    id serial PRIMARY KEY, outline geometry(Polygon, 3912), name text,
    centre geometry(PointZM, 3787), anything geometry(Geometry, 3912));
INSERT INTO legacy.several (outline, name, centre, anything)
SELECT sample.plot(n), 'n' || n, ST_Force4D(sample.spot(n, 3787), n, 'NaN'), sample.spot(n)
FROM generate_series(1, 30) n;
INSERT INTO legacy.several (outline, anything) VALUES
    (NULL, NULL), ('SRID=3912;POLYGON EMPTY', 'SRID=3912;POINT EMPTY'),
    (NULL, 'SRID=3912;CIRCULARSTRING(500000 100000, 500010 100010, 500020 100000)'),
    (NULL, 'SRID=3912;TIN(((500000 100000, 500010 100010, 500020 100000, 500000 100000)))'),
    (NULL, 'SRID=3912;GEOMETRYCOLLECTION(POINT(500000 100000), LINESTRING EMPTY)'),
    ('SRID=3912;POLYGON((500000 100000, 500010 100010, 500010 100000, 500000 100010, 500000 100000))',
     ST_Segmentize('SRID=3912;LINESTRING(400000 50000, 600000 150000)'::geometry, 100));

CREATE TABLE legacy.old_style (id int PRIMARY KEY, the_geom geometry,
    CONSTRAINT enforce_srid_the_geom CHECK (ST_SRID(the_geom) = 3912),
    CONSTRAINT enforce_dims_the_geom CHECK (ST_NDims(the_geom) = 2),
    CONSTRAINT enforce_geotype_the_geom CHECK (GeometryType(the_geom) = 'POINT' OR the_geom IS NULL));
INSERT INTO legacy.old_style SELECT n, sample.spot(n) FROM generate_series(1, 20) n;
CREATE TABLE legacy.no_rows (geom geometry CONSTRAINT "$1" CHECK (ST_SRID(geom) = 3787));

CREATE TABLE legacy.zone (id int PRIMARY KEY, geom geometry(Point, 3907));
INSERT INTO legacy.zone SELECT n, ST_Translate(sample.spot(n, 3907), 5e6, 5e6) FROM generate_series(1, 9) n;

CREATE TABLE legacy.loose (id int PRIMARY KEY, geom geometry);
INSERT INTO legacy.loose VALUES
    (1, sample.spot(1)), (2, sample.plot(2, 3787)), (3, sample.spot(3, 3794)), (4, NULL),
    (5, ST_Translate(sample.spot(5, 2170), 0, 5e6)), (6, sample.spot(6));
