-- The published similarity transformations between D48/GK and D96/TM.

CREATE OR REPLACE VIEW si_transform.helmert_sets AS
SELECT code, name, epsg_name, area, accuracy, parameters,
    @postgis@.ST_MakeEnvelope(bounds[1], bounds[2], bounds[3], bounds[4], 4258)
        ::@postgis@.geometry(Polygon, 4258) AS bounds
FROM jsonb_to_recordset(@json helmert_sets@) AS listed (
    code text, name text, epsg_name text, area text, accuracy float8, parameters float8[], bounds float8[]);
COMMENT ON VIEW si_transform.helmert_sets IS
'The parameter sets that si_helmert accepts, by their code, name or epsg_name. The accuracy is in '
'metres, and holds within the area of the set.';
GRANT SELECT ON si_transform.helmert_sets TO PUBLIC;

CREATE OR REPLACE FUNCTION @postgis@.si_helmert(
    geom @postgis@.geometry, parameters text, outside text DEFAULT 'error', decimals int DEFAULT NULL
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.helmert(geom, si_transform.helmert_operation(parameters, true),
                                si_transform.helmert_operation(parameters, false), outside, decimals)
$$;
COMMENT ON FUNCTION @postgis@.si_helmert(@postgis@.geometry, text, text, int) IS
'Applies a published Helmert transformation, which is given by its name or by a code such as '
'EPSG:8689. The view si_transform.helmert_sets lists them. A geometry in D48/GK goes to D96/TM, and '
'one with SRID 3794 goes back by the exact inverse. These transformations are accurate only to '
'between 0.2 and 1 m, so use them only to repair data that was converted with one of them. The '
'options are those of si_gk2tm.';
