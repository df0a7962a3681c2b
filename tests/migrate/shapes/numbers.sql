-- options: {"xy": ["y,x"]}
-- check: (SELECT bool_and(ST_X(derived) = y AND ST_SRID(derived) = 3794) FROM legacy.as_points WHERE y > 0)
CREATE TABLE legacy.marks (
    id int PRIMARY KEY, x float8, y numeric(12, 3) CHECK (y > 0), geom geometry(Point, 3912), UNIQUE (y, x));
INSERT INTO legacy.marks
SELECT n, ST_Y(sample.spot(n)), ST_X(sample.spot(n)), sample.spot(n) FROM generate_series(1, 20) n;
INSERT INTO legacy.marks VALUES (0, NULL, NULL, NULL);
CREATE VIEW legacy.as_points AS
    SELECT id, y, x, ST_SetSRID(ST_MakePoint(y, x), 3912)::geometry(Point, 3912) AS derived FROM legacy.marks;
CREATE TABLE legacy.wells (y numeric(12, 3) NOT NULL, x float8 NOT NULL,
    derived geometry(Point, 3912) GENERATED ALWAYS AS (ST_Point(y, x, 3912)) STORED);
INSERT INTO legacy.wells SELECT y, x FROM legacy.marks WHERE id > 0;
