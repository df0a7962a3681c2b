CREATE SCHEMA legacy;
CREATE TABLE legacy.marks (id serial PRIMARY KEY, name text, geom geometry(Point, 3912));
INSERT INTO legacy.marks (name, geom) VALUES ('church', 'POINT(513890 72720)');
CREATE TABLE legacy.parcels (id serial PRIMARY KEY, geom geometry(Polygon, 3912));
INSERT INTO legacy.parcels (geom) SELECT ST_Expand(geom, 20) FROM legacy.marks;

CREATE SCHEMA migrated;
CREATE TABLE migrated.parcels (id int PRIMARY KEY, geom geometry(Polygon, 3794));
INSERT INTO migrated.parcels SELECT id, si_gk2tm(geom) FROM legacy.parcels;

CREATE SCHEMA survey;
CREATE TABLE survey.stations (name text PRIMARY KEY, geom geometry(PointZ, 3794));
INSERT INTO survey.stations VALUES ('A', 'POINT(479770 94715 800)');
