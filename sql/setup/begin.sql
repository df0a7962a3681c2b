-- Checks the server, and prepares the transaction for the rest of the script.
DO $begin$
DECLARE
    superuser boolean := pg_catalog.current_setting('is_superuser')::boolean;
    major int := pg_catalog.current_setting('server_version_num')::int / 10000;
    extension boolean := @in_extension@;  -- run by CREATE or ALTER EXTENSION
    postgis pg_catalog.record;
    installed pg_catalog.text;
    schema_owner pg_catalog.name;
BEGIN
    IF major < 15 THEN
        RAISE 'PostgreSQL 15 or later is needed, and this is %', major
            USING ERRCODE = 'feature_not_supported';
    END IF;
    IF major >= 17 AND NOT extension THEN
        SET LOCAL transaction_timeout = 0;
    END IF;
    PERFORM pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtext('si_transform install'));

    IF NOT EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'postgis') THEN
        IF NOT EXISTS (SELECT FROM pg_catalog.pg_available_extensions WHERE name = 'postgis') THEN
            RAISE 'the server has no PostGIS' USING ERRCODE = 'feature_not_supported',
                HINT = format('On Debian or Ubuntu: apt-get install postgresql-%s-postgis-3', major);
        END IF;
        BEGIN
            CREATE EXTENSION postgis;
            RAISE NOTICE 'created the extension postgis';
        EXCEPTION WHEN insufficient_privilege THEN
            RAISE 'database "%" has no PostGIS, and role "%" may not add it',
                current_database(), current_user USING ERRCODE = 'insufficient_privilege',
                HINT = 'Ask a superuser to run in this database: CREATE EXTENSION postgis';
        END;
    END IF;

    SET LOCAL search_path = pg_catalog, pg_temp;
    SELECT nspname AS schema, extversion AS version INTO postgis
    FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = 'postgis';
    IF regexp_match(postgis.version, '^(\d+)\.(\d+)')::int[] < '{3,3}' THEN
        RAISE 'PostGIS 3.3 or later is needed, and this is %', postgis.version
            USING ERRCODE = 'feature_not_supported',
            HINT = 'Install a newer package, then run: SELECT postgis_extensions_upgrade()';
    END IF;
    -- The name goes into function bodies. PostgreSQL has much the same rule for extensions.
    IF postgis.schema ~ '["$''\\%{}@[:cntrl:]]' THEN
        RAISE 'the name of PostGIS''s schema, %, has a character that cannot be quoted safely',
            quote_ident(postgis.schema) USING ERRCODE = 'invalid_name', HINT = 'Rename the schema.';
    END IF;

    SELECT pg_get_userbyid(nspowner) INTO schema_owner FROM pg_namespace WHERE nspname = 'si_transform';
    -- From 16 on, a member may be unable to act as the role: one that created it is, by default.
    IF NOT pg_has_role(schema_owner, CASE WHEN major < 16 THEN 'MEMBER' ELSE 'SET' END) THEN
        RAISE 'the schema si_transform belongs to role "%"', schema_owner
            USING ERRCODE = 'insufficient_privilege',
            HINT = 'Install as that role, or as one that may SET ROLE to it.';
    ELSIF extension AND schema_owner IS NOT NULL AND NOT EXISTS (
        SELECT FROM pg_depend
        WHERE (classid, objid, deptype) = ('pg_namespace'::regclass, to_regnamespace('si_transform'), 'e')
    ) THEN
        RAISE 'database "%" has the schema si_transform already', current_database()
            USING ERRCODE = 'duplicate_schema',
            HINT = 'If `si-transform install` made it, run that again: it turns the C engine on too, '
                   'and the extension adds nothing.';
    ELSIF NOT extension AND EXISTS (
        SELECT FROM pg_extension WHERE extname = 'si_transform'
            AND string_to_array(extversion, '.')::int[] < string_to_array('@version@', '.')::int[]
    ) THEN
        IF NOT EXISTS (SELECT FROM pg_extension_update_paths('si_transform')
                       WHERE target = '@version@') THEN
            RAISE 'database "%" has the extension si_transform, and the server lacks its version @version@',
                current_database() USING ERRCODE = 'object_not_in_prerequisite_state',
                HINT = 'On the server, install that version''s package, or run: make && sudo make install';
        END IF;
        ALTER EXTENSION si_transform UPDATE TO '@version@';
        RAISE NOTICE 'updated the extension si_transform';
    END IF;

    PERFORM set_config('si_transform.extension', extension::text, true),
        set_config('si_transform.role', current_setting('role'), true),
        set_config('si_transform.postgis', quote_ident(postgis.schema), true),
        set_config('si_transform.installer', current_user, true),
        set_config('si_transform.superuser', superuser::text, true),
        set_config('search_path', format('pg_catalog, %I, pg_temp', postgis.schema), true),
        set_config('check_function_bodies', 'off', true);  -- so that the files need no order

    -- The objects that exist already. privileges.sql leaves the grants on these as they are.
    PERFORM set_config('si_transform.older', ARRAY(
        SELECT oid FROM pg_class WHERE relnamespace = to_regnamespace('si_transform')
        UNION SELECT oid FROM pg_proc WHERE pronamespace = to_regnamespace('si_transform') AND prosecdef
        UNION SELECT oid FROM pg_namespace WHERE nspname = 'si_transform')::text, true);

    -- The rest runs as the schema's owner, so that everything has one owner, whoever upgrades.
    IF schema_owner IS NULL THEN
        IF NOT has_database_privilege(current_database(), 'CREATE') THEN
            RAISE 'role "%" may not create the schema si_transform in database "%"',
                current_user, current_database() USING ERRCODE = 'insufficient_privilege',
                HINT = 'Install as the owner of the database.';
        END IF;
        CREATE SCHEMA si_transform;
    ELSE
        PERFORM set_config('role', schema_owner, true);
    END IF;
    IF NOT has_schema_privilege(postgis.schema, 'CREATE')
        OR NOT has_schema_privilege(postgis.schema, 'USAGE') THEN
        RAISE 'role "%" may not create functions beside PostGIS''s, in schema "%"',
            current_user, postgis.schema USING ERRCODE = 'insufficient_privilege',
            HINT = format('Ask its owner to run: GRANT USAGE, CREATE ON SCHEMA %I TO %I',
                          postgis.schema, current_user);
    END IF;

    IF to_regprocedure('si_transform.version()') IS NOT NULL THEN
        installed := si_transform.version();
        IF string_to_array(installed, '.')::int[] > string_to_array('@version@', '.')::int[] THEN
            RAISE 'this is si-transform @version@, but the database has %', installed
                USING ERRCODE = 'object_not_in_prerequisite_state',
                HINT = 'Upgrade this command: an installation cannot go back.';
        END IF;
    END IF;

    -- A restore with --schema-only leaves this table empty. Releases before 0.3.0 were all at 0002.
    IF to_regclass('si_transform.alembic_version') IS NOT NULL THEN
        IF NOT EXISTS (SELECT FROM si_transform.alembic_version) THEN
            IF to_regprocedure('si_transform.revision()') IS NULL THEN
                INSERT INTO si_transform.alembic_version VALUES ('0002');
            ELSE
                INSERT INTO si_transform.alembic_version VALUES (si_transform.revision());
            END IF;
        END IF;
    END IF;

    -- Each of our public functions calls into our schema. One that does not is someone's own.
    SELECT string_agg(oid::regprocedure::text, ', ') INTO installed FROM pg_proc
    WHERE pronamespace = quote_ident(postgis.schema)::regnamespace AND proname = ANY (@public@)
        AND proargtypes[0] IN ('geometry'::regtype, 'date'::regtype) AND prosrc !~ 'si_transform\.';
    IF installed IS NOT NULL THEN
        RAISE 'functions that si-transform did not make are in the way: %', installed
            USING ERRCODE = 'duplicate_function', HINT = 'Rename or drop them.';
    END IF;
END
$begin$;
