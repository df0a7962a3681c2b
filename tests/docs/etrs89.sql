CREATE TABLE parcels (id int PRIMARY KEY, geom geometry(Polygon, 3912));
INSERT INTO parcels VALUES (1, ST_MakeEnvelope(513890, 72720, 513920, 72750, 3912));

CREATE TABLE stations (id int PRIMARY KEY, geom geometry(PointZ, 3794));
INSERT INTO stations VALUES (1, ST_PointZ(479770.326, 94715.293, 800.314, 3794));

CREATE TABLE pipes (id int PRIMARY KEY, geom geometry(LineString, 3794));
INSERT INTO pipes
VALUES (1, si_helmert('SRID=3912;LINESTRING(513890 72720, 513990 72820)', 'EPSG:8689'));
