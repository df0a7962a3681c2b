-- How the ledger's records lead to tables, and which records a role may write.
--
-- A record has a table's OID and its name. The OID follows a rename, but means nothing once the
-- ledger has been restored from a dump. The name is used then, and `migrate` keeps it up to date.

-- Tells this database, its standbys and its physical copies from one that was restored from a dump.
CREATE OR REPLACE FUNCTION si_transform.oid_origin() RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT concat(system_identifier, '/', 'si_transform.migration_column'::regclass::oid)
    FROM pg_control_system()
$$;

-- The relation that a record means, or NULL. Unlike to_regclass, it raises no error for a malformed
-- name, or for a schema that the caller may not use.
CREATE OR REPLACE FUNCTION si_transform.find_relation(name text, id oid, origin text) RETURNS oid
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    part constant text := '("(?:[^"]|"")+"|[a-z_][a-z0-9_$]*)';
BEGIN
    IF origin = si_transform.oid_origin() THEN
        RETURN (SELECT oid FROM pg_class WHERE oid = id);
    ELSIF name ~ format('^%s[.]%s$', part, part) THEN
        RETURN (SELECT c.oid FROM parse_ident(name) names, pg_namespace n, pg_class c
                WHERE nspname = names[1]::name AND relname = names[2]::name AND relnamespace = n.oid);
    END IF;
    RETURN NULL;
END
$$;

-- Whether the caller owns a record's table, and those of its descendants that still exist. NULL if
-- the table is gone.
CREATE OR REPLACE FUNCTION si_transform.owns_tables(entry si_transform.migration_column)
RETURNS boolean LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT pg_has_role(relowner, 'USAGE') AND NOT EXISTS (
            SELECT FROM unnest(entry.members, entry.member_oids) member (name, id)
            WHERE (SELECT NOT pg_has_role(relowner, 'USAGE') FROM pg_class
                   WHERE oid = si_transform.find_relation(name, id, entry.oid_origin)))
        FROM pg_class WHERE relkind IN ('r', 'p')
            AND oid = si_transform.find_relation(entry.relation, entry.relation_oid, entry.oid_origin));
END
$$;

-- A job belongs to the owners of its tables. If they are all gone, it belongs to whoever started it.
CREATE OR REPLACE VIEW si_transform.own_migration AS
SELECT * FROM si_transform.migration job
WHERE coalesce(
    (SELECT bool_and(si_transform.owns_tables(entry)) FROM si_transform.migration_column entry
     WHERE migration = job.id),
    (SELECT pg_has_role(oid, 'MEMBER') FROM pg_roles WHERE rolname = started_by),
    (SELECT pg_has_role(nspowner, 'USAGE') FROM pg_namespace WHERE nspname = 'si_transform'));

CREATE OR REPLACE VIEW si_transform.own_migration_column AS
SELECT * FROM si_transform.migration_column entry
WHERE coalesce(si_transform.owns_tables(entry), migration IN (SELECT id FROM si_transform.own_migration));

-- It runs at the commit, because a job is recorded before its columns.
CREATE OR REPLACE FUNCTION si_transform.check_job() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (NEW.conversion @? 'strict $ ? (@.source like_regex "^(D48|D96|ETRS89)"
                                   && @.target like_regex "^(D48|D96|ETRS89)")') IS NOT TRUE THEN
        RAISE 'the conversion of job % does not name two coordinate systems: %', NEW.id, NEW.conversion
            USING ERRCODE = 'check_violation';
    ELSIF NEW.id > (SELECT last_value FROM si_transform.migration_id) THEN
        RAISE 'the number of job % does not come from its sequence', NEW.id
            USING ERRCODE = 'check_violation';
    ELSIF NOT EXISTS (SELECT FROM si_transform.migration_column WHERE migration = NEW.id) THEN
        RAISE 'job % has no record of a column', NEW.id USING ERRCODE = 'check_violation';
    END IF;
    RETURN NULL;
END
$$;

CREATE OR REPLACE FUNCTION si_transform.check_job_column() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    relation constant oid := si_transform.find_relation(NEW.relation, NEW.relation_oid, NEW.oid_origin);
BEGIN
    IF TG_OP = 'UPDATE' AND (NEW.id, NEW.migration) <> (OLD.id, OLD.migration) THEN
        RAISE 'record % cannot move to another job or number', OLD.id USING ERRCODE = 'check_violation';
    ELSIF TG_OP = 'UPDATE' AND relation IS NULL AND si_transform.owns_tables(OLD) IS NULL THEN
        RETURN NEW;  -- its table has been dropped, and its job is being closed
    -- A restore goes by the name, so the name must lead to the same table as the OID.
    ELSIF (si_transform.owns_tables(NEW) AND (NEW.relation = OLD.relation
               OR relation = si_transform.find_relation(NEW.relation, NULL, NULL))) IS NOT TRUE THEN
        RAISE 'role "%" does not own a table %', current_user, NEW.relation
            USING ERRCODE = 'insufficient_privilege';
    ELSIF TG_OP = 'UPDATE' THEN
        RETURN NEW;
    ELSIF NOT NEW.column_names <@ ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = relation) THEN
        RAISE 'table % has no columns %', NEW.relation, NEW.column_names
            USING ERRCODE = 'undefined_column';
    ELSIF NEW.id > (SELECT last_value FROM si_transform.migration_column_id) THEN
        RAISE 'the number of record % does not come from its sequence', NEW.id
            USING ERRCODE = 'check_violation';
    -- Most jobs have one owner, and the first test spares a look at each of the job's other tables.
    ELSIF NOT EXISTS (SELECT FROM si_transform.migration WHERE id = NEW.migration AND started_by = current_user) THEN
        IF NOT EXISTS (SELECT FROM si_transform.own_migration WHERE id = NEW.migration) THEN
            RAISE 'role "%" does not own the tables of job %', current_user, NEW.migration
                USING ERRCODE = 'insufficient_privilege';
        END IF;
    END IF;
    RETURN NEW;
END
$$;

-- A role that may write the tables themselves is not checked: a restore fills them in any order.
DO $$ BEGIN
    IF NOT EXISTS (SELECT FROM pg_trigger WHERE (tgrelid, tgname) = ('si_transform.migration'::regclass, 'valid')) THEN
        CREATE CONSTRAINT TRIGGER valid AFTER INSERT ON si_transform.migration INITIALLY DEFERRED FOR EACH ROW
        WHEN (NOT has_table_privilege('si_transform.migration', 'INSERT'))
        EXECUTE FUNCTION si_transform.check_job();
    END IF;
END $$;

CREATE OR REPLACE TRIGGER valid BEFORE INSERT OR UPDATE ON si_transform.migration_column FOR EACH ROW
WHEN (NOT has_table_privilege('si_transform.migration', 'INSERT'))
EXECUTE FUNCTION si_transform.check_job_column();
