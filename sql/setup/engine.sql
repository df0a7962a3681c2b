-- Turns the PL/Python engine on where it can, and off where it cannot or is not wanted.
DO $engine$
DECLARE
    wanted constant boolean := @wanted@;
    keeper constant name := current_user;
    major constant int := current_setting('server_version_num')::int / 10000;
    functions regprocedure[];
    up_to_date boolean;
    obstacle text;
    name regprocedure;
BEGIN
    SELECT array_agg(p.oid), bool_and(strpos(prosrc, '@package@') > 0) INTO functions, up_to_date
    FROM pg_proc p JOIN pg_language l ON l.oid = prolang
    WHERE pronamespace = 'si_transform'::regnamespace AND lanname = 'plpython3u';

    IF NOT wanted THEN
        NULL;
    ELSIF NOT EXISTS (SELECT FROM pg_available_extensions e WHERE e.name = 'plpython3u') THEN
        obstacle := format('the server has no plpython3u (on Debian or Ubuntu: apt-get install '
                           'postgresql-plpython3-%s python3-numpy)', major);
    ELSIF NOT current_setting('si_transform.superuser')::boolean THEN
        obstacle := CASE WHEN up_to_date IS NOT TRUE THEN 'a superuser has to run install' END;
    ELSE
        BEGIN
            PERFORM set_config('role', current_setting('si_transform.installer'), true);
            IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'plpython3u') THEN
                CREATE EXTENSION plpython3u;
            END IF;
            EXECUTE $probe$DO LANGUAGE plpython3u '
import numpy
if [int(part) for part in numpy.__version__.split(".")[:2]] < [1, 24]:
    raise ImportError("numpy " + numpy.__version__ + " is too old")'$probe$;
            EXECUTE replace(@functions@, '@postgis@', current_setting('si_transform.postgis'));
            FOR name IN SELECT p.oid FROM pg_proc p JOIN pg_language l ON l.oid = prolang
                WHERE pronamespace = 'si_transform'::regnamespace AND lanname = 'plpython3u'
            LOOP
                EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', name);
            END LOOP;
            PERFORM set_config('role', keeper, true);
        EXCEPTION WHEN external_routine_exception OR undefined_file THEN
            obstacle := format('the server''s Python needs numpy 1.24 or later (on Debian or '
                               'Ubuntu: apt-get install python3-numpy): %s', SQLERRM);
        END;
    END IF;

    IF obstacle IS NOT NULL THEN
        RAISE NOTICE 'using the SQL engine; for the faster PL/Python one, %', obstacle;
    END IF;
    IF NOT wanted OR obstacle IS NOT NULL THEN
        FOREACH name IN ARRAY coalesce(functions, '{}') LOOP
            EXECUTE format('DROP FUNCTION %s', name);
        END LOOP;
    END IF;
    EXECUTE format('CREATE OR REPLACE FUNCTION si_transform.engine() RETURNS text '
                   'LANGUAGE sql IMMUTABLE PARALLEL SAFE AS %L',
                   format('SELECT %L::text',
                          CASE WHEN wanted AND obstacle IS NULL THEN 'plpython' ELSE 'sql' END));
END
$engine$;
