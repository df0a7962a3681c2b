CREATE TABLE legacy.feature (id int PRIMARY KEY, geom geometry CONSTRAINT srid CHECK (ST_SRID(geom) = 3912));
CREATE TABLE legacy.road (lanes int, axis geometry(Point, 3912)) INHERITS (legacy.feature);
CREATE TABLE legacy.water (depth int) INHERITS (legacy.feature);
CREATE TABLE legacy.ford () INHERITS (legacy.road, legacy.water);
ALTER TABLE legacy.water ALTER geom SET NOT NULL;
INSERT INTO legacy.feature SELECT n, sample.spot(n) FROM generate_series(1, 9) n;
INSERT INTO legacy.road SELECT n, sample.plot(n), 2, sample.spot(n) FROM generate_series(1, 9) n;
INSERT INTO legacy.water SELECT n, sample.spot(n + 9), 2 FROM generate_series(1, 9) n;
INSERT INTO legacy.ford SELECT n, sample.spot(n), 1, sample.spot(-0 + n), 1 FROM generate_series(1, 9) n;
CREATE INDEX ON legacy.road USING gist (geom, axis);
CREATE TABLE legacy.adopted (LIKE legacy.feature INCLUDING ALL);
INSERT INTO legacy.adopted VALUES (1, sample.spot(77));
ALTER TABLE legacy.adopted INHERIT legacy.feature;
-- A parent outside the job, with columns and constraints that came after its child's.
CREATE TABLE sample.base (code int NOT NULL CHECK (code > 0));
CREATE TABLE legacy.pole (geom geometry(Point, 3912), height int) INHERITS (sample.base);
INSERT INTO legacy.pole VALUES (1, sample.spot(1), 9);
ALTER TABLE sample.base ADD twice int GENERATED ALWAYS AS (2 * code) STORED, ADD CHECK (code > 5) NOT VALID;
ALTER TABLE legacy.feature ADD late text DEFAULT 'late', ADD CHECK (id > 1) NOT VALID;
