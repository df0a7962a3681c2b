-- What the C engine asks of PostGIS.

-- The box of an arc is left to PostGIS, whose arithmetic for it differs between releases.
CREATE OR REPLACE FUNCTION si_transform.with_box(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN @postgis@.postgis_addbbox(geom);
END
$$;

-- Returns the first test geometry that the C engine stores differently from PostGIS, or NULL.
-- Every byte counts: the header, the box, the layout, and each bit of the arithmetic.
CREATE OR REPLACE FUNCTION si_transform.c_self_test() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    p constant text := '500000.1 100000.2 300.3 NaN';
    q constant text := '500100.7 99000.9 -1.1 4';
    r constant text := '499000.3 101000.1 2.2 -7.7';
    ring constant text := format('(%s,%s,%s,%1$s)', p, q, r);
    hole constant text := format('(%s,510000 90000 0 0,%s,%1$s)', q, r);
    shape text;
    whole @postgis@.geometry;
    geom @postgis@.geometry;
    operation float8[];
BEGIN
    FOREACH shape IN ARRAY ARRAY[
        'POINT(%1$s)', 'LINESTRING(%1$s,%2$s)', 'LINESTRING(%2$s,%1$s,%3$s)', 'POLYGON(%4$s,%5$s)',
        'MULTIPOINT(%1$s)', 'MULTIPOINT(%1$s,%2$s)', 'MULTILINESTRING((%1$s,%2$s))',
        'MULTIPOLYGON((%4$s),(%5$s))', 'TIN((%4$s))', 'CURVEPOLYGON(%4$s,%5$s)',
        'CIRCULARSTRING(%1$s,%2$s,%3$s)', 'GEOMETRYCOLLECTION(POINT ZM EMPTY,POINT(%2$s))', 'POLYGON ZM EMPTY'
    ] LOOP
        whole := @postgis@.geometry(format(shape, p, q, r, ring, hole));
        FOREACH geom IN ARRAY ARRAY[whole, @postgis@.ST_Force2D(whole), @postgis@.ST_Force3DM(whole)] LOOP
            operation := CASE WHEN @postgis@.ST_Zmflag(geom) = 0 THEN si_transform.helmert_operation('slovenia', true)
                              ELSE si_transform.etrs89_operation('D96S/TM+h', 'D17/lfh') END;
            IF NOT record_image_eq(
                ROW(si_transform.apply_operation(geom, operation, @postgis@.ST_Zmflag(geom) = 3,
                                                 point(0, 0), 102060, 'error', NULL)),
                ROW(si_transform.sql_operation(geom, operation, @postgis@.ST_Zmflag(geom) = 3,
                                               point(0, 0), 102060, 'error', NULL)))
            THEN
                RETURN @postgis@.ST_AsText(geom);
            END IF;
        END LOOP;
    END LOOP;
    RETURN NULL;
END
$$;
