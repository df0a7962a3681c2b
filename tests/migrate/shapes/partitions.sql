CREATE SCHEMA archive;
CREATE TABLE legacy.points (
    id int, year int, geom geometry(Point, 3912) NOT NULL CHECK (ST_SRID(geom) = 3912), note text,
    PRIMARY KEY (id, year), UNIQUE (year, id, geom)) PARTITION BY RANGE (year);
CREATE TABLE legacy.recent PARTITION OF legacy.points FOR VALUES FROM (2000) TO (2100)
    PARTITION BY HASH (id);
CREATE TABLE legacy.even PARTITION OF legacy.recent FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE legacy.odd PARTITION OF legacy.recent FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE archive.old (note text, gone int, geom geometry(Point, 3912) NOT NULL,
    year int NOT NULL, id int NOT NULL, CONSTRAINT points_geom_check CHECK (ST_SRID(geom) = 3912));
ALTER TABLE archive.old DROP gone;
ALTER TABLE legacy.points ATTACH PARTITION archive.old DEFAULT;
INSERT INTO legacy.points SELECT n, 1980 + n, sample.spot(n) FROM generate_series(1, 40) n;
CREATE INDEX ON legacy.points USING gist (geom);
CREATE INDEX only_here ON legacy.odd (ST_X(geom));
ALTER TABLE legacy.even CLUSTER ON even_geom_idx, ADD CHECK (NOT ST_IsEmpty(geom));
COMMENT ON COLUMN archive.old.geom IS 'Old';
CREATE FUNCTION legacy.touch() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN NEW.note := ''touched''; RETURN NEW; END';
CREATE TRIGGER touch BEFORE UPDATE ON legacy.points FOR EACH ROW WHEN (NEW.geom IS NOT NULL)
    EXECUTE FUNCTION legacy.touch();
ALTER TABLE legacy.odd DISABLE TRIGGER touch;
CREATE VIEW archive.shown AS TABLE archive.old;
CREATE TABLE archive.kinds (name text PRIMARY KEY);
ALTER TABLE legacy.points ADD FOREIGN KEY (note) REFERENCES archive.kinds, ADD CHECK (id > 1) NOT VALID;
CREATE TABLE archive.visits (id int, year int, FOREIGN KEY (id, year) REFERENCES legacy.points);
INSERT INTO archive.visits VALUES (1, 1981);
