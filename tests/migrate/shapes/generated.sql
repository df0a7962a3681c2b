-- check: (SELECT bool_and(derived_area = ST_Area(geom) AND ST_AsEWKB(derived_centre) = ST_AsEWKB(ST_Centroid(geom))) FROM legacy.parcels)
-- check: nextval(pg_get_serial_sequence('legacy.parcels', 'number')) > 20
CREATE TABLE legacy.kinds (id int PRIMARY KEY);
INSERT INTO legacy.kinds VALUES (1);
CREATE TABLE legacy.parcels (
    id int PRIMARY KEY, geom geometry(Polygon, 3912),
    derived_area float8 NOT NULL GENERATED ALWAYS AS (ST_Area(geom)) STORED,
    name varchar(20) COLLATE "POSIX" NOT NULL DEFAULT 'none' UNIQUE CHECK (name <> ''),
    derived_centre geometry(Point, 3912) GENERATED ALWAYS AS (ST_Centroid(geom)) STORED,
    number serial, kind int DEFAULT 1 REFERENCES legacy.kinds);
INSERT INTO legacy.parcels (id, geom, name) SELECT n, sample.plot(n), n FROM generate_series(1, 20) n;
CREATE INDEX ON legacy.parcels USING gist (derived_centre);
COMMENT ON COLUMN legacy.parcels.derived_area IS 'm2';
GRANT SELECT (derived_area, name) ON legacy.parcels TO @reader@;
CREATE VIEW legacy.sizes AS SELECT name, derived_area, derived_centre FROM legacy.parcels;
CREATE TABLE legacy.plain (id int PRIMARY KEY, geom geometry(Point, 3912));
INSERT INTO legacy.plain VALUES (1, sample.spot(1));
