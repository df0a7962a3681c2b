CREATE SCHEMA legacy;
CREATE TABLE legacy.parcels (id int PRIMARY KEY, geom geometry(Polygon, 3912));
INSERT INTO legacy.parcels VALUES (1, ST_MakeEnvelope(462000, 101000, 462040, 101040, 3912));
CREATE VIEW legacy.large AS SELECT * FROM legacy.parcels WHERE ST_Area(geom) > 1000;
CREATE TABLE legacy.qgis_projects (name text PRIMARY KEY, metadata jsonb, content bytea);
