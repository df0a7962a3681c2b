CREATE TABLE legacy.parcels (
    id int PRIMARY KEY, geom geometry(Polygon, 3912), updated_at timestamptz DEFAULT '2001-01-01');
INSERT INTO legacy.parcels SELECT n, sample.plot(n) FROM generate_series(1, 20) n;
CREATE TABLE legacy.audit (what text);
CREATE FUNCTION legacy.touch() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN NEW.updated_at := now(); RETURN NEW; END';
CREATE FUNCTION legacy.log() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO legacy.audit VALUES (TG_NAME); RETURN NULL; END';
CREATE TRIGGER touch BEFORE UPDATE ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.touch();
CREATE TRIGGER each_row AFTER INSERT OR UPDATE OR DELETE ON legacy.parcels
    FOR EACH ROW EXECUTE FUNCTION legacy.log();
CREATE TRIGGER each_statement AFTER UPDATE ON legacy.parcels REFERENCING NEW TABLE AS changed
    EXECUTE FUNCTION legacy.log();
CREATE TRIGGER of_column AFTER UPDATE OF geom ON legacy.parcels FOR EACH ROW
    WHEN (OLD.geom IS DISTINCT FROM NEW.geom) EXECUTE FUNCTION legacy.log('a');
CREATE TRIGGER switched_off AFTER UPDATE OF geom ON legacy.parcels EXECUTE FUNCTION legacy.log();
CREATE CONSTRAINT TRIGGER deferred AFTER UPDATE ON legacy.parcels INITIALLY DEFERRED FOR EACH ROW
    WHEN (NEW.geom IS NOT NULL) EXECUTE FUNCTION legacy.log();
CREATE TRIGGER always AFTER UPDATE ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.log();
CREATE TRIGGER replica AFTER UPDATE ON legacy.parcels FOR EACH ROW EXECUTE FUNCTION legacy.log();
CREATE RULE logged AS ON UPDATE TO legacy.parcels DO ALSO
    INSERT INTO legacy.audit VALUES (GeometryType(NEW.geom));
ALTER TABLE legacy.parcels ENABLE ALWAYS TRIGGER always, ENABLE REPLICA TRIGGER replica,
    DISABLE TRIGGER switched_off, ENABLE ALWAYS RULE logged;
COMMENT ON TRIGGER of_column ON legacy.parcels IS 'Moves';
