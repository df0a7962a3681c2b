CREATE TABLE manholes (id int PRIMARY KEY, cover numeric(7, 3), geom geometry(Point, 3794));
INSERT INTO manholes VALUES (1, 300, ST_Point(461629.041, 101486.471, 3794));
