-- The database of an invented municipality, in D48/GK. The tutorials in docs/tutorials use it.

CREATE EXTENSION IF NOT EXISTS postgis;
CREATE SCHEMA town;

-- Twelve parcels of 40 by 45 m, in two rows with a street between them.
CREATE TABLE town.parcels (
    id serial PRIMARY KEY,
    number text NOT NULL UNIQUE,
    geom geometry(Polygon, 3912) NOT NULL
);
CREATE INDEX ON town.parcels USING gist (geom);
INSERT INTO town.parcels (number, geom)
SELECT format('%s/%s', block, place), ST_MakeEnvelope(y, x, y + 40, x + 45, 3912)
FROM (VALUES (412, 72690), (413, 72635)) AS blocks (block, x),
    generate_series(1, 6) AS place,
    LATERAL (SELECT 513760 + 40 * place AS y) AS corner
ORDER BY block, place;

CREATE TABLE town.pipes (
    id serial PRIMARY KEY,
    diameter_mm integer NOT NULL,
    geom geometry(LineString, 3912) NOT NULL
);
INSERT INTO town.pipes (diameter_mm, geom) VALUES
    (150, 'LINESTRING(513800 72685, 513920 72685)'),
    (100, 'LINESTRING(513920 72685, 514040 72685)');

-- The position of each hydrant's label is kept in two numeric columns.
CREATE TABLE town.hydrants (
    id serial PRIMARY KEY,
    name text NOT NULL,
    pipe_id integer REFERENCES town.pipes,
    label_y numeric(9, 2),
    label_x numeric(9, 2),
    geom geometry(Point, 3912)
);
INSERT INTO town.hydrants (name, pipe_id, label_y, label_x, geom) VALUES
    ('H1', 1, 513823, 72688, 'POINT(513820 72685)'),
    ('H2', 1, 513903, 72688, 'POINT(513900 72685)'),
    ('H3', 2, 514023, 72688, 'POINT(514020 72685)'),
    ('H4', 2, NULL, NULL, 'POINT(0 0)');  -- someone's way of saying "not measured yet"

-- This view only reads a geometry column.
CREATE VIEW town.parcel_areas AS
SELECT id, number, round(ST_Area(geom)) AS square_metres, geom FROM town.parcels;

-- This view has the position of the school written into it.
CREATE VIEW town.near_school AS
SELECT id, number, geom FROM town.parcels
WHERE ST_DWithin(geom, ST_Point(513860, 72712, 3912), 25);
