-- Applies an operation to one vertex. geodesy/operations.py has the same branches, and supplies every
-- formula. The result is X, Y and Z, or NULL outside the domain. The domain is tested before each
-- calculation, because PostgreSQL raises an error when a number overflows.

-- A height of NaN is unknown: 0 is assumed, and NaN returned.
CREATE OR REPLACE FUNCTION si_transform.vertex_in_etrs89(operation float8[], x float8, y float8, z float8)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    xyz constant int := 1;
    degrees constant int := 2;
    source constant int := operation[1];
    target constant int := operation[4];
    height float8 := CASE WHEN z = 'NaN' THEN 0 ELSE z END;
    inside boolean;
    u float8; v float8; w float8;
    a float8; b float8; c float8;
BEGIN
    IF source = xyz THEN
        @formula inside := near_europe_xyz(x, y, z)@;
        IF NOT inside THEN RETURN NULL; END IF;
        @formula u, v, w, height := GRS80.from_xyz(x, y, z)@;
    ELSIF source = degrees THEN
        @formula inside := in_europe_degrees(x, y)@;
        IF NOT inside THEN RETURN NULL; END IF;
        @formula u, v, w := from_degrees(x, y)@;
    ELSE
        @formula inside := GRS80.on_grid(x, y, operation[2], operation[3])@;
        IF NOT inside THEN RETURN NULL; END IF;
        @formula u, v, w := GRS80.from_grid(x, y, operation[2], operation[3])@;
    END IF;
    @formula inside := in_europe(u, v, w, height)@;
    IF NOT inside OR target = xyz AND z = 'NaN' THEN
        RETURN NULL;
    END IF;

    IF source = target AND operation[7] IS NULL THEN
        IF source IN (xyz, degrees) THEN
            RETURN ARRAY[x, y, z];
        END IF;
        @formula a, b := regrid(x, y, operation[2:3], operation[5:6])@;
        RETURN ARRAY[a, b, z];
    ELSIF target = xyz OR operation[7] IS NOT NULL THEN
        IF source <> xyz THEN
            @formula x, y, c := GRS80.to_xyz(u, v, w, height)@;
        ELSE
            c := z;
        END IF;
        IF operation[7] IS NULL THEN
            RETURN ARRAY[x, y, c];
        END IF;
        @formula a, b, height := shift(x, y, c, operation[7:18])@;
        IF target = xyz THEN
            RETURN ARRAY[a, b, height];
        END IF;
        c := height;
        @formula u, v, w, height := GRS80.from_xyz(a, b, c)@;
    END IF;
    IF target = degrees THEN
        @formula a, b := to_degrees(u, v, w)@;
    ELSE
        @formula a, b := GRS80.to_grid(u, v, w, operation[5], operation[6])@;
    END IF;
    RETURN ARRAY[a, b, CASE WHEN z = 'NaN' THEN z ELSE height END];
END
$$;

CREATE OR REPLACE FUNCTION si_transform.vertex_by_helmert(operation float8[], x float8, y float8)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    from_d48 constant int := 4;
    to_d48 constant int := 5;
    inside boolean;
    a float8; b float8;
BEGIN
    @formula inside := near_slovenia(x, y)@;
    IF NOT inside THEN
        RETURN NULL;
    ELSIF operation[1] = from_d48 THEN
        @formula a, b := from_d48(x, y, operation[2:13])@;
    ELSIF operation[1] = to_d48 THEN
        @formula a, b := to_d48(x, y, operation[2:13])@;
    ELSE
        @formula a, b := plane(x, y, operation[2:13])@;
    END IF;
    RETURN ARRAY[a, b, 'NaN'];
END
$$;

CREATE OR REPLACE FUNCTION si_transform.is_helmert_operation(operation float8[]) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT operation[1] > 3 $$;

CREATE OR REPLACE FUNCTION si_transform.operation_vertex(operation float8[], x float8, y float8, z float8)
RETURNS float8[] LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN si_transform.is_helmert_operation(operation) THEN si_transform.vertex_by_helmert(operation, x, y)
                ELSE si_transform.vertex_in_etrs89(operation, x, y, z) END
$$;
