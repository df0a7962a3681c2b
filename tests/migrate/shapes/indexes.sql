CREATE EXTENSION btree_gist;
CREATE TABLE legacy.parcels (id int PRIMARY KEY, geometry geometry(Polygon, 3912) NOT NULL, kind text)
    WITH (fillfactor = 80, autovacuum_vacuum_scale_factor = 0.1);
INSERT INTO legacy.parcels SELECT n, sample.plot(n), 'k' || n % 3 FROM generate_series(1, 40) n;
CREATE INDEX plain ON legacy.parcels USING gist (geometry) WITH (fillfactor = 70);
ALTER TABLE legacy.parcels CLUSTER ON plain;
COMMENT ON INDEX legacy.plain IS 'It''s 100% spatial';
CREATE INDEX partial ON legacy.parcels USING gist (geometry) WHERE kind = 'geometry';
CREATE INDEX only_in_predicate ON legacy.parcels (id) WHERE ST_Area(geometry) > 2000;
CREATE INDEX expression ON legacy.parcels (ST_Area(geometry) DESC NULLS LAST, kind COLLATE "C");
ALTER INDEX legacy.expression ALTER 1 SET STATISTICS 500;
CREATE INDEX with_cast ON legacy.parcels USING gist ((ST_Centroid(geometry)::geometry(Point, 3912)));
CREATE INDEX nd ON legacy.parcels USING gist (geometry gist_geometry_ops_nd);
CREATE INDEX spgist ON legacy.parcels USING spgist (geometry);
CREATE INDEX brin ON legacy.parcels USING brin (geometry);
CREATE INDEX hash ON legacy.parcels USING hash (geometry);
CREATE UNIQUE INDEX covering ON legacy.parcels (id) INCLUDE (geometry);
ALTER TABLE legacy.parcels ADD CONSTRAINT once UNIQUE (geometry, kind) WITH (fillfactor = 60),
    ADD CONSTRAINT later UNIQUE (geometry) DEFERRABLE INITIALLY DEFERRED,
    ADD CONSTRAINT apart EXCLUDE USING gist (kind WITH =, geometry WITH &&),
    REPLICA IDENTITY USING INDEX covering;
COMMENT ON CONSTRAINT once ON legacy.parcels IS 'once';
CREATE STATISTICS legacy.sizes ON kind, (ST_NPoints(geometry)) FROM legacy.parcels;
ALTER STATISTICS legacy.sizes SET STATISTICS 20;
