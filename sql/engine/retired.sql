-- Internal functions of earlier releases that have another name now. No view or index holds them.
DO $$
DECLARE
    retired regprocedure;
BEGIN
    FOR retired IN SELECT oid FROM pg_proc WHERE pronamespace = 'si_transform'::regnamespace
        AND proname IN ('etrs89_route', 'etrs89_vertex', 'follow', 'from_pieces', 'helmert_route',
                        'helmert_vertex', 'is_helmert', 'plpython_follow', 'realisation',
                        'route_hint', 'route_vertex', 'sql_follow', 'vertex_runs')
    LOOP
        EXECUTE format('DROP FUNCTION %s', retired);
    END LOOP;
END
$$;
