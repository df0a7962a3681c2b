-- What `migrate` needs on the server. All of it runs with the caller's privileges.

-- A point through the GiST index and the table of parameters, which share no code with the
-- engines. NULL outside the model.
CREATE OR REPLACE FUNCTION si_transform.by_table(
    vertex @postgis@.geometry, direction text, model text
) RETURNS @postgis@.geometry LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    x constant float8 := @postgis@.ST_X(vertex);
    y constant float8 := @postgis@.ST_Y(vertex);
BEGIN
    IF NOT greatest(abs(x), abs(y)) < 1e9 THEN
        RETURN NULL;
    END IF;
    -- The || keeps the planner from the index on the version.
    IF direction = 'gk2tm' THEN
        RETURN (SELECT @postgis@.ST_Point(a + b * x + c * y, d + e * x + f * y, 3794)
                FROM si_transform.prm_gk2tm
                WHERE version || '' = model
                    AND @postgis@.ST_DWithin(geom, @postgis@.ST_Point(x, y, 3912), 1e-8) LIMIT 1);
    END IF;
    RETURN (SELECT @postgis@.ST_Point(a + b * x + c * y, d + e * x + f * y, 3912)
            FROM si_transform.prm_tm2gk
            WHERE version || '' = model
                AND @postgis@.ST_DWithin(geom, @postgis@.ST_Point(x, y, 3794), 1e-8) LIMIT 1);
END
$$;

-- NULL for what GEOS cannot judge as it is: curves, surfaces and collections.
CREATE OR REPLACE FUNCTION si_transform.is_valid(geom @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN @postgis@.GeometryType(geom) IN (
        'POLYGON', 'MULTIPOLYGON', 'LINESTRING', 'MULTILINESTRING',
        'POLYGONM', 'MULTIPOLYGONM', 'LINESTRINGM', 'MULTILINESTRINGM'
    ) THEN @postgis@.ST_IsValid(geom) END
$$;

-- Gives a new table, view, function or column exactly the privileges `wanted`, whatever default
-- privileges gave it. NULL stands for an object on which nothing was ever granted or revoked.
CREATE OR REPLACE FUNCTION si_transform.set_privileges(
    catalog regclass, object oid, column_name text, wanted aclitem[]
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    caller constant text := current_setting('role');
    kind constant text := CASE catalog WHEN 'pg_proc'::regclass THEN 'ROUTINE' ELSE 'TABLE' END;
    target constant text := kind || ' ' || (pg_identify_object(catalog, object, 0)).identity;
    columns constant text := coalesce(' (' || quote_ident(column_name) || ')', '');
    owner oid; present aclitem[]; standard aclitem[]; item record; waiting aclitem[];
BEGIN
    IF kind = 'ROUTINE' THEN
        SELECT proowner, proacl, acldefault('f', proowner) INTO owner, present, standard
        FROM pg_proc WHERE oid = object;
    ELSE
        SELECT relowner, relacl, acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner)
        INTO owner, present, standard
        FROM pg_class WHERE oid = object;
    END IF;
    IF column_name IS NULL THEN
        IF present IS NOT DISTINCT FROM wanted THEN
            RETURN;
        END IF;
        FOR item IN SELECT DISTINCT grantee FROM aclexplode(coalesce(present, standard)) LOOP
            EXECUTE format('REVOKE ALL ON %s FROM %s CASCADE', target,
                CASE item.grantee WHEN 0 THEN 'PUBLIC' ELSE item.grantee::regrole::text END);
        END LOOP;
        wanted := coalesce(wanted, standard);
    END IF;

    -- A role can pass on only what it was given, so some grants wait for a later round.
    FOR round IN 1 .. cardinality(wanted) LOOP
        waiting := '{}';
        FOR item IN SELECT acl, e.* FROM unnest(wanted) acl, aclexplode(ARRAY[acl]) e LOOP
            IF item.grantor <> owner AND NOT (CASE
                WHEN kind = 'ROUTINE'
                    THEN has_function_privilege(item.grantor, object, 'EXECUTE WITH GRANT OPTION')
                WHEN column_name IS NULL THEN has_table_privilege(
                    item.grantor, object, item.privilege_type || ' WITH GRANT OPTION')
                ELSE has_column_privilege(
                    item.grantor, object, column_name, item.privilege_type || ' WITH GRANT OPTION')
            END) THEN
                waiting := array_remove(waiting, item.acl) || item.acl;
                CONTINUE;
            END IF;
            IF item.grantor <> owner THEN
                PERFORM set_config('role', pg_get_userbyid(item.grantor), true);
            END IF;
            EXECUTE format('GRANT %s%s ON %s TO %s%s', item.privilege_type, columns, target,
                CASE item.grantee WHEN 0 THEN 'PUBLIC' ELSE item.grantee::regrole::text END,
                CASE WHEN item.is_grantable THEN ' WITH GRANT OPTION' END);
            PERFORM set_config('role', caller, true);
        END LOOP;
        wanted := waiting;
    END LOOP;
    IF cardinality(wanted) > 0 THEN
        RAISE 'cannot grant % on % again', wanted, target USING ERRCODE = 'invalid_grant_operation',
            HINT = 'Its grantor no longer holds the privilege. Grant it as the owner instead.';
    END IF;
END
$$;

-- Drops an identity column's sequence, and leaves its state in a setting for the rest of the
-- transaction, as {last_value, is_called}.
CREATE OR REPLACE FUNCTION si_transform.drop_identity(sequence regclass, setting text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    -- This changes nothing, but from here on nextval has to wait.
    EXECUTE (SELECT format('ALTER SEQUENCE %s CACHE %s', sequence, seqcache) FROM pg_sequence WHERE seqrelid = sequence);
    EXECUTE format('SELECT pg_catalog.set_config(%L, ARRAY[last_value, is_called::int]::pg_catalog.text, true) FROM %s',
                   setting, sequence);
    EXECUTE (SELECT format('ALTER TABLE %s ALTER %I DROP IDENTITY', attrelid::regclass, attname)
             FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
             WHERE (classid, objid, deptype) = ('pg_class'::regclass, sequence, 'i'));
END
$$;

-- The new SRID of a raster tile, which must have the old one.
CREATE OR REPLACE FUNCTION si_transform.replace_srid(srid int, old_srid int, new_srid int) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF srid <> old_srid THEN
        RAISE 'a raster tile has SRID %, and the others have %', srid, old_srid
            USING ERRCODE = 'invalid_parameter_value';
    END IF;
    RETURN new_srid;
END
$$;

-- ALTER TABLE's words for pg_trigger.tgenabled and pg_rewrite.ev_enabled.
CREATE OR REPLACE FUNCTION si_transform.enable_clause(state "char") RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE state WHEN 'O' THEN 'ENABLE' WHEN 'A' THEN 'ENABLE ALWAYS'
                      WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'DISABLE' END
$$;
