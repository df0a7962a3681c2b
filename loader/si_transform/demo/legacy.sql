-- A schema as they were built in the days of PostGIS 1: an SRID check, an index, a view, a trigger.
CREATE SCHEMA legacy;
CREATE TABLE legacy.parcels (
    id int PRIMARY KEY,
    place text NOT NULL,
    edited_on date NOT NULL DEFAULT '2006-01-01',
    geom geometry CONSTRAINT enforce_srid_geom CHECK (ST_SRID(geom) = 3912)
);
INSERT INTO legacy.parcels (id, place, geom)
SELECT 1000 * id + i, place, ST_Translate(geom, 50 * (i % 20), 40 * (i / 20))
FROM parcels, generate_series(0, 399) i;
CREATE INDEX ON legacy.parcels USING gist (geom);

CREATE TABLE legacy.wells (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    parcel int REFERENCES legacy.parcels,
    geom geometry(Point, 3912)
);
INSERT INTO legacy.wells (parcel, geom)
SELECT id, ST_Centroid(geom) FROM legacy.parcels WHERE id % 25 = 0;

CREATE VIEW legacy.watered AS
SELECT parcels.id, parcels.geom FROM legacy.parcels JOIN legacy.wells ON parcel = parcels.id;
GRANT SELECT ON legacy.watered TO PUBLIC;

CREATE FUNCTION legacy.stamp() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.edited_on := current_date;
    RETURN NEW;
END
$$;
CREATE TRIGGER stamp BEFORE UPDATE ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.stamp();
