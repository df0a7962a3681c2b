-- name: tiles
SELECT array_agg(DISTINCT ST_SRID({column})),
    bool_or(EXISTS (SELECT FROM generate_series(1, ST_NumBands({column})) band
                    WHERE ST_BandPath({column}, band) IS NOT NULL))
FROM {table} WHERE num_nonnulls({column}) = 1

-- name: overviews
-- The names of each overview's column, and then of its coverage's.
SELECT o_table_schema, o_table_name, o_raster_column, r_table_schema, r_table_name, r_raster_column
FROM raster_overviews WHERE o_table_name !~ '^si_transform_\d'

-- name: sample
-- The georeference and size of the tiles, or of every n-th tile from west to east.
SELECT tile FROM (
    SELECT tile, row_number() OVER (ORDER BY tile) AS place, count(*) OVER () AS tiles
    FROM (SELECT ARRAY[{numbers}] AS tile FROM {table} WHERE num_nonnulls({column}) = 1) all_tiles) numbered
WHERE (place - 1) % (tiles / {most} + 1) = 0 OR place = tiles
ORDER BY place

-- name: images
SELECT ST_X(image), ST_Y(image)
FROM unnest(%s::float8[], %s::float8[]) WITH ORDINALITY given (x, y, place),
    LATERAL (SELECT {image} AS image OFFSET 0) converted
ORDER BY place
