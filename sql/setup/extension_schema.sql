-- PostgreSQL files an extension under the first schema on the search_path, and drops it with that
-- schema. None of our objects need be there, so the schema can look empty. This files the extension
-- under pg_catalog, which cannot be dropped.
--
-- `schema = pg_catalog` in the control file would do so for new installations only, and would refuse
-- every dump that says CREATE EXTENSION ... WITH SCHEMA public. ALTER EXTENSION ... SET SCHEMA would
-- move our objects too. That leaves the two catalog rows.
SET LOCAL search_path = pg_catalog, pg_temp;

DELETE FROM pg_depend USING pg_extension e
WHERE extname = 'si_transform' AND objid = e.oid
    AND classid = 'pg_extension'::regclass
    AND refclassid = 'pg_namespace'::regclass;

UPDATE pg_extension SET extnamespace = 'pg_catalog'::regnamespace
WHERE extname = 'si_transform';
