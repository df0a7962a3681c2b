-- check: (SELECT count(*) = 7 FROM geometry_columns WHERE srid = 3794 AND f_table_schema <> 'si_transform')
-- check: (SELECT count(*) = 20 FROM maps.all_parcels())
-- check: (SELECT bool_and(derived LIKE '%3794%') FROM maps.whole_rows)
CREATE SCHEMA maps;
GRANT USAGE ON SCHEMA legacy, maps TO PUBLIC;
CREATE TABLE legacy.parcels (id int PRIMARY KEY, geom geometry(Polygon, 3912), name text);
INSERT INTO legacy.parcels SELECT n, sample.plot(n), 'p' || n FROM generate_series(1, 20) n;
GRANT SELECT ON legacy.parcels TO @owner@;

CREATE VIEW legacy.named WITH (security_barrier) AS
    SELECT * FROM legacy.parcels WHERE name LIKE 'p%' WITH LOCAL CHECK OPTION;
ALTER VIEW legacy.named OWNER TO @owner@;
ALTER VIEW legacy.named ALTER name SET DEFAULT 'p';
ALTER VIEW legacy.named RENAME geom TO "Oblika";
COMMENT ON VIEW legacy.named IS 'Named';
COMMENT ON COLUMN legacy.named."Oblika" IS 'Shape';
GRANT SELECT ON legacy.named TO @clerk@ WITH GRANT OPTION;
GRANT UPDATE (name) ON legacy.named TO @clerk@;
REVOKE DELETE ON legacy.named FROM @owner@;
SET ROLE @clerk@;
GRANT SELECT ON legacy.named TO @reader@;
RESET ROLE;

CREATE VIEW maps.on_top WITH (security_invoker) AS
    SELECT a.id, a."Oblika", ST_Centroid(p.geom)::geometry(Point, 3912) AS derived
    FROM legacy.named a JOIN legacy.parcels p ON a."Oblika" IS NOT DISTINCT FROM p.geom;
CREATE VIEW maps.no_geometry AS SELECT id FROM maps.on_top;
CREATE RULE no_delete AS ON DELETE TO maps.on_top DO INSTEAD NOTHING;
COMMENT ON RULE no_delete ON maps.on_top IS 'Keep';
CREATE FUNCTION maps.ignore() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER edit INSTEAD OF UPDATE ON maps.on_top FOR EACH ROW EXECUTE FUNCTION maps.ignore();

CREATE MATERIALIZED VIEW maps.stored WITH (fillfactor = 90) AS SELECT id, "Oblika" FROM legacy.named;
CREATE UNIQUE INDEX ON maps.stored (id);
CREATE INDEX stored_shape ON maps.stored USING gist ("Oblika");
ALTER MATERIALIZED VIEW maps.stored OWNER TO @owner@, CLUSTER ON stored_shape,
    ALTER "Oblika" SET STATISTICS 50;
GRANT SELECT ON maps.stored TO PUBLIC;
CREATE MATERIALIZED VIEW maps.stored_again AS SELECT * FROM maps.stored;
CREATE MATERIALIZED VIEW maps.unfilled AS SELECT geom FROM legacy.parcels WITH NO DATA;
CREATE MATERIALIZED VIEW maps.whole_rows AS SELECT id, to_json(p)::text AS derived FROM legacy.parcels p;

CREATE FUNCTION maps.all_parcels() RETURNS SETOF legacy.named LANGUAGE sql AS 'TABLE legacy.named';
REVOKE ALL ON FUNCTION maps.all_parcels FROM PUBLIC;
CREATE FUNCTION maps.total() RETURNS float8 RETURN (SELECT sum(ST_Area(geom)) FROM legacy.parcels);
COMMENT ON FUNCTION maps.total IS 'Total';
CREATE VIEW maps.summary AS SELECT maps.total() AS derived;
-- New views must not pick these up.
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO @reader@;
