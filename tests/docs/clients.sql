CREATE SCHEMA legacy;
CREATE TABLE legacy.marks (id serial PRIMARY KEY, name text, geom geometry(Point, 3912));
CREATE TABLE legacy.parcels (id serial PRIMARY KEY, geom geometry(Polygon, 3912));
INSERT INTO legacy.parcels (geom) VALUES (ST_MakeEnvelope(513870, 72700, 513910, 72740));
