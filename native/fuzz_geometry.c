/* For libFuzzer: any bytes as a stored geometry, in buffers without a byte to spare */
#include <stdlib.h>
#include <string.h>

#include "geometry.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void
require(bool condition)
{
	if (!condition)
		abort();
}

/* Touches every number that it is given. Twice over, it changes nothing. */
static Outcome
negate(void *context, double *vertices, int count, int dimensions)
{
	require(count >= 1 && count <= BATCH && dimensions >= 2 && dimensions <= 4);
	for (int i = 0; i < count * dimensions; i++)
		vertices[i] = -vertices[i];
	return MOVED;
}

/* Adds two vertices to each segment that rises */
static int
thirds(void *context, const Position *start, const Position *stop, const double **fractions)
{
	static const double both[] = {1.0 / 3, 2.0 / 3};

	*fractions = both;
	return start->y < stop->y ? 2 : 0;
}

static void *
resize(void *datum, size_t size)
{
	void *larger = realloc(datum, size);

	require(larger != NULL);
	return larger;
}

static Outcome
move(const char *source, size_t size, Splitter splitter, Result *result)
{
	Step step = {.mover = negate, .splitter = splitter};

	result->resize = resize;
	result->datum = resize(result->datum, LENGTH_WORD + size + MOST_GROWTH);
	return geometry_move(source, size, &step, 102060, result);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	Result there = {0}, back = {0};

	if (move((const char *) data, size, NULL, &there) == MOVED)
	{
		const char *moved = there.datum + LENGTH_WORD;
		size_t box = (data[3] & 4) ? 8 * (2 + (data[3] & 1) + (data[3] >> 1 & 1)) : 0;
		size_t shape = size - 4 - ((data[3] & 16) ? 8 : 0) - box;
		int32_t srid;
		bool has_z;

		/* What was written can be read again, and leads back to the same shape */
		require(there.size <= LENGTH_WORD + size + MOST_GROWTH);
		require(geometry_header(moved, there.size - LENGTH_WORD, &srid, &has_z) && srid == 102060);
		require(move(moved, there.size - LENGTH_WORD, NULL, &back) == MOVED);
		require(back.size == there.size);
		require(memcmp(back.datum + back.size - shape, data + size - shape, shape) == 0);
	}
	/* With added vertices, the counts must still match the bytes */
	if (move((const char *) data, size, thirds, &there) == MOVED)
	{
		require(move(there.datum + LENGTH_WORD, there.size - LENGTH_WORD, NULL, &back) == MOVED);
		require(back.size == there.size);
	}
	free(there.datum);
	free(back.datum);
	return 0;
}
