CREATE TYPE legacy.side AS ENUM ('left', 'right');
CREATE TABLE legacy.composite (ko int, number text, side legacy.side, geom geometry(Point, 3912),
    PRIMARY KEY (ko, number, side));
INSERT INTO legacy.composite SELECT n % 3, n || '/1', 'left', sample.spot(n % 5) FROM generate_series(1, 20) n;
CREATE TABLE legacy.by_uuid (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), geom geometry(Point, 3912));
INSERT INTO legacy.by_uuid (geom) SELECT sample.spot(n) FROM generate_series(1, 20) n;
CREATE TABLE legacy.keyless (geom geometry(Point, 3912), note text, data json);
INSERT INTO legacy.keyless SELECT sample.spot(nullif(n % 4, 0)), 'same', '{}' FROM generate_series(1, 20) n;
CREATE UNLOGGED TABLE legacy.bare AS SELECT geom FROM legacy.keyless;
CREATE TABLE legacy.published AS TABLE legacy.bare;
CREATE PUBLICATION no_identity FOR TABLE legacy.published;
CREATE TABLE legacy.unchecked AS TABLE legacy.by_uuid;
ALTER TABLE legacy.unchecked ADD CHECK (id IS NULL) NOT VALID;
