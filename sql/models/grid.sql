-- The look-up grid of a mesh. It errs by a millimetre on the safe side, so it only makes the
-- search short and never decides a result.

-- Grid lines along one axis. They follow 16 quantiles of the corners, so that they are close together
-- where the triangles are small. At most 24 lines to a quantile keep the grid quick to parse.
CREATE OR REPLACE FUNCTION si_transform.grid_lines(corners float8[], axis int) RETURNS float8[]
LANGUAGE sql IMMUTABLE AS $$
    WITH ordinate AS (
        SELECT corners[t][axis + k] AS value
        FROM generate_subscripts(corners, 1) t, generate_series(0, 4, 2) k
    ), knot AS (
        SELECT percentile_cont(ARRAY(SELECT i / 16::float8 FROM generate_series(0, 16) i))
                WITHIN GROUP (ORDER BY value) AS at,
            least(24, ceil(sqrt(count(*)) / 3))::int AS steps
        FROM ordinate
    )
    SELECT array_agg(DISTINCT line ORDER BY line) FROM (
        SELECT round(at[i] + (at[i + 1] - at[i]) * step / steps)
        FROM knot, generate_series(1, 16) i, generate_series(0, steps - 1) step
        UNION ALL SELECT unnest(ARRAY[floor(at[1]) - 1, ceil(at[17]) + 1]) FROM knot
    ) lines (line)
$$;

-- The edges between two triangles of which neither borders on the outside. Each has the line
-- equation of the first of its triangles.
CREATE OR REPLACE FUNCTION si_transform.inner_edges(corners float8[], triangles float8[])
RETURNS TABLE (pair int[], line float8[]) LANGUAGE sql IMMUTABLE AS $$
    WITH edge AS (
        SELECT array_agg(t ORDER BY t) AS pair, (array_agg(k ORDER BY t))[1] AS k
        FROM generate_subscripts(corners, 1) t, generate_series(0, 2) k,
            LATERAL (SELECT ARRAY[corners[t][2 * k + 1], corners[t][2 * k + 2]] AS p,
                ARRAY[corners[t][(2 * k + 2) % 6 + 1], corners[t][(2 * k + 2) % 6 + 2]] AS q) ends
        GROUP BY least(p, q), greatest(p, q)
    )
    -- Not a slice, which would copy all of `triangles` for each edge.
    SELECT pair, ARRAY[triangles[pair[1]][3 * k + 7], triangles[pair[1]][3 * k + 8],
                       triangles[pair[1]][3 * k + 9]]
    FROM edge WHERE NOT pair && ARRAY(SELECT pair[1] FROM edge WHERE cardinality(pair) = 1)
$$;

-- cells[column][row] is the triangle that holds the whole cell, 0 for a cell outside the model, or
-- minus the place in `candidates` where the triangles that touch it are listed, ending with 0.
-- Lists of two come first where one edge decides between them; `splits` has that edge's a, b, c
-- in the same three places.
CREATE OR REPLACE FUNCTION si_transform.build_grid(
    corners float8[], triangles float8[],
    OUT columns float8[], OUT rows float8[], OUT cells int[], OUT candidates int[], OUT splits float8[]
) LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    margin constant float8 := 0.001;
    west float8; east float8;
    touched_from float8; touched_to float8; covered_from float8; covered_to float8;
    a float8; low float8; high float8;
    inner_first int; inner_last int;
    shared_cells int[] := '{}';
    shared_triangles int[] := '{}';
    count int := 0;
    list record;
    cell int;
    member int;
BEGIN
    columns := si_transform.grid_lines(corners, 1);
    rows := si_transform.grid_lines(corners, 2);
    cells := array_fill(0, ARRAY[cardinality(columns) - 1, cardinality(rows) - 1]);

    FOR t IN 1 .. array_length(corners, 1) LOOP
        west := least(corners[t][1], corners[t][3], corners[t][5]) - margin;
        east := greatest(corners[t][1], corners[t][3], corners[t][5]) + margin;
        FOR j IN width_bucket(least(corners[t][2], corners[t][4], corners[t][6]) - margin, rows)
            .. width_bucket(greatest(corners[t][2], corners[t][4], corners[t][6]) + margin, rows)
        LOOP
            -- Each edge limits how far along this row the triangle reaches.
            touched_from := west; touched_to := east; covered_from := west; covered_to := east;
            FOR k IN 7 .. 13 BY 3 LOOP
                a := triangles[t][k];
                low := triangles[t][k + 1] * rows[j] + triangles[t][k + 2];
                high := triangles[t][k + 1] * rows[j + 1] + triangles[t][k + 2];
                IF a > 0 THEN
                    touched_from := greatest(touched_from, -(greatest(low, high) + margin) / a);
                    covered_from := greatest(covered_from, -(least(low, high) - margin) / a);
                ELSIF a < 0 THEN
                    touched_to := least(touched_to, -(greatest(low, high) + margin) / a);
                    covered_to := least(covered_to, -(least(low, high) - margin) / a);
                ELSIF least(low, high) < margin THEN
                    covered_to := '-Infinity';
                END IF;
            END LOOP;
            inner_first := width_bucket(covered_from, columns) + 1;
            inner_last := width_bucket(covered_to, columns) - 1;
            FOR i IN width_bucket(touched_from, columns) .. width_bucket(touched_to, columns) LOOP
                -- Cells on an axis stay shared, so that tiny ordinates meet the guard in _vertex.
                IF i BETWEEN inner_first AND inner_last
                    AND rows[j] * rows[j + 1] > 0 AND columns[i] * columns[i + 1] > 0 THEN
                    cells[i][j] := t;
                ELSE
                    count := count + 1;
                    shared_cells[count] := i * 65536 + j;
                    shared_triangles[count] := t;
                END IF;
            END LOOP;
        END LOOP;
    END LOOP;

    candidates := '{}';
    splits := '{}';
    FOR list IN
        WITH shared AS (
            SELECT id, array_agg(t ORDER BY t) AS members,
                rows[id % 65536] * rows[id % 65536 + 1] > 0
                    AND columns[id / 65536] * columns[id / 65536 + 1] > 0 AS off_axes
            FROM unnest(shared_cells, shared_triangles) AS touch (id, t) GROUP BY id
        )
        SELECT members, line, array_agg(id) AS ids
        FROM shared LEFT JOIN si_transform.inner_edges(corners, triangles) ON off_axes AND pair = members
        GROUP BY members, line ORDER BY line IS NULL, members
    LOOP
        -- One element at a time is added in place; joining two arrays would copy them.
        FOREACH a IN ARRAY coalesce(list.line, '{}') LOOP
            splits[cardinality(splits) + 1] := a;
        END LOOP;
        FOREACH cell IN ARRAY list.ids LOOP
            cells[cell / 65536][cell % 65536] := -1 - cardinality(candidates);
        END LOOP;
        FOREACH member IN ARRAY list.members || 0 LOOP
            candidates[cardinality(candidates) + 1] := member;
        END LOOP;
    END LOOP;
END
$$;
