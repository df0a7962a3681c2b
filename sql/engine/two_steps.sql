-- Transformations of two steps: D48/GK to and from ETRS89 by way of D96/TM, and D96/TM from one
-- model to another by way of D48/GK. `decimals` rounds the last step. `densify` applies to the last
-- step that uses triangles.

-- `job` is gk2etrs, etrs2gk or remodel. For remodel, a model may also be a Helmert set's code.
CREATE OR REPLACE FUNCTION si_transform.both_steps(
    geom @postgis@.geometry, job text, from_model text, model text,
    outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF job = 'gk2etrs' THEN
        geom := @postgis@.si_gk2tm(geom, model, outside, NULL, densify);
        RETURN CASE WHEN geom IS NOT NULL THEN si_transform.apply_operation(
            geom, si_transform.etrs89_operation('D17/TM+h', 'D17/lfh'), false, point(0, 0), 4258,
            outside, decimals) END;
    ELSIF job = 'etrs2gk' THEN
        geom := si_transform.etrs89_to_tm(geom, outside, NULL);
        RETURN @postgis@.si_tm2gk(geom, model, outside, decimals, densify);
    ELSIF @postgis@.ST_SRID(geom) NOT IN (3794, 0) THEN
        PERFORM si_transform.refuse_srid(@postgis@.ST_SRID(geom), 'D96/TM', '{3794}');
    END IF;
    IF starts_with(from_model, 'EPSG:') THEN
        geom := si_transform.apply_operation(
            geom, si_transform.helmert_operation(from_model, false), false, point(0, 0), 3912, outside, NULL);
    ELSE
        geom := @postgis@.si_tm2gk(geom, from_model, outside);
    END IF;
    IF geom IS NOT NULL AND starts_with(model, 'EPSG:') THEN
        RETURN si_transform.apply_operation(
            geom, si_transform.helmert_operation(model, true), false, point(0, 0), 3794, outside, decimals);
    END IF;
    RETURN @postgis@.si_gk2tm(geom, model, outside, decimals, densify);
END
$$;

-- A vertex that either step refuses is outside. It is kept or reported with the coordinates that it
-- came with, never with those between the steps. To keep it, it is masked, and put back at the end.
CREATE OR REPLACE FUNCTION si_transform.interpret_two_steps(
    geom @postgis@.geometry, job text, from_model text, model text,
    outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 500 AS $$
DECLARE
    -- Every step treats this position as outside, and adds no vertex next to it.
    mask constant point := '(Infinity,Infinity)';
    result @postgis@.geometry;
    ewkb bytea;
    places int[];
    pieces bytea[];
    at int;
    vertex point;
    kept bytea[];
    restored int;
BEGIN
    IF geom IS NULL THEN
        RETURN NULL;
    ELSIF (outside IN ('error', 'null', 'keep') AND decimals IS NULL AND NOT densify) IS NOT TRUE THEN
        PERFORM si_transform.check_options(outside, decimals, densify);
    END IF;
    result := si_transform.both_steps(geom, job, from_model, model, 'null', decimals, densify);
    IF result IS NOT NULL THEN
        RETURN result;
    ELSIF NOT starts_with(model, 'EPSG:') OR model IS NULL THEN
        PERFORM si_transform.mesh_key('gk2tm', model);  -- which the second step had no chance to check
    END IF;
    IF outside = 'null' THEN
        RETURN NULL;
    ELSIF outside = 'error' AND job = 'gk2etrs' THEN
        RETURN si_transform.both_steps(geom, job, from_model, model, outside, decimals, densify);
    END IF;

    ewkb := si_transform.to_ewkb(geom);
    places := si_transform.vertex_places(ewkb);
    pieces := '{}'; kept := '{}';
    FOREACH at IN ARRAY places LOOP
        vertex := si_transform.pair_at(ewkb, at);
        result := @postgis@.ST_Point(vertex[0], vertex[1], @postgis@.ST_SRID(geom));
        IF greatest(abs(vertex[0]), abs(vertex[1])) < 'Infinity'
            AND si_transform.both_steps(result, job, from_model, model, 'null', NULL, false) IS NOT NULL
        THEN
            pieces := array_append(pieces, NULL);
        ELSIF outside = 'error' THEN
            PERFORM si_transform.refuse_vertex(result, job, from_model, model);
        ELSE
            kept := array_append(kept, substr(ewkb, at, 16));
            pieces := array_append(pieces, point_send(mask));
        END IF;
    END LOOP;
    result := si_transform.both_steps(si_transform.splice(ewkb, places, pieces),
                                      job, from_model, model, outside, decimals, densify);

    ewkb := si_transform.to_ewkb(result);
    places := si_transform.vertex_places(ewkb);
    pieces := '{}'; restored := 0;
    FOREACH at IN ARRAY places LOOP
        IF substr(ewkb, at, 16) = point_send(mask) THEN
            restored := restored + 1;
            pieces := array_append(pieces, kept[restored]);
        ELSE
            pieces := array_append(pieces, NULL);
        END IF;
    END LOOP;
    RETURN si_transform.splice(ewkb, places, pieces);
END
$$;

-- Raises the error for a vertex outside. The second step's own error would name coordinates that the
-- user has never seen.
CREATE OR REPLACE FUNCTION si_transform.refuse_vertex(
    vertex @postgis@.geometry, job text, from_model text, model text
) RETURNS void LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF job = 'etrs2gk' THEN
        PERFORM si_transform.etrs89_to_tm(vertex, 'error', NULL);
    ELSIF starts_with(from_model, 'EPSG:') THEN
        PERFORM @postgis@.si_helmert(@postgis@.ST_SetSRID(vertex, 3794), from_model);
    ELSE
        PERFORM @postgis@.si_tm2gk(vertex, from_model);
    END IF;
    RAISE 'vertex (% %) with SRID % is outside model "%"',
        @postgis@.ST_X(vertex), @postgis@.ST_Y(vertex), @postgis@.ST_SRID(vertex), model
        USING ERRCODE = 'numeric_value_out_of_range',
        HINT = si_transform.see_outside(@value BEYOND_MODEL@);
END
$$;

-- Takes D96/TM back with one model and forward with another, for the option --from-model.
CREATE OR REPLACE FUNCTION si_transform.remodel(
    geom @postgis@.geometry, from_model text, model text, outside text, decimals int, densify boolean
) RETURNS @postgis@.geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT si_transform.two_steps(geom, 'remodel', from_model, model, outside, decimals, densify)
$$;
