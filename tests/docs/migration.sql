CREATE SCHEMA legacy;
CREATE TABLE legacy.marks (id int PRIMARY KEY, name text, geom geometry(Point, 3912));
INSERT INTO legacy.marks VALUES (1, 'Kočevje', ST_Point(513890, 72720, 3912));
CREATE INDEX ON legacy.marks USING gist (geom);
CREATE VIEW legacy.named AS SELECT * FROM legacy.marks WHERE name IS NOT NULL;

CREATE SCHEMA survey;
CREATE TABLE survey.wells (id int PRIMARY KEY, y numeric(10, 3), x numeric(10, 3));
INSERT INTO survey.wells VALUES (1, 513890, 72720);
CREATE TABLE survey.gnss AS SELECT ST_PointZ(500000, 100000, 300, 3794) AS geom;
CREATE TABLE survey.roads AS SELECT ST_Point(500000, 100000, 3794) AS geom;
