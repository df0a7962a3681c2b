/*
 * Copies a stored geometry (GSERIALIZED, versions 1 and 2), and moves the vertices of the copy.
 *
 * After the length word come three bytes of SRID, one of flags, perhaps more flags and a box of
 * floats, and the shape: a type, a count, and then vertices, rings or more shapes. No count is
 * trusted.
 */
#include "geometry.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define HEADER 4
#define FLAG_Z 0x01
#define FLAG_M 0x02
#define FLAG_BOX 0x04
#define FLAG_EXTENDED 0x10 /* in version 2: eight more bytes of flags follow */
#define FLAG_VERSION_2 0x40
#define KNOWN_FLAGS (FLAG_Z | FLAG_M | FLAG_BOX | FLAG_EXTENDED | FLAG_VERSION_2)
#define EXTENDED_SOLID 1

/* Limits the recursion. Deeper collections are left to the SQL engine, which needs none. */
#define MOST_NESTING 32

/* As in si_transform.interpolate() */
#define NO_MEASURE 1e38
#define NEGLIGIBLE 1e-100

enum
{
	POINT = 1,
	LINE,
	POLYGON,
	MULTIPOINT,
	MULTILINE,
	MULTIPOLYGON,
	COLLECTION,
	ARCS,
	COMPOUND_CURVE,
	CURVE_POLYGON,
	MULTICURVE,
	MULTISURFACE,
	POLYHEDRAL_SURFACE,
	TRIANGLE,
	TIN,
};

typedef struct
{
	bool filled;
	double low[4];
	double high[4];
} Box;

typedef struct
{
	const char *at; /* in the source */
	size_t left;
	Result *result; /* whose size is that of what has been written so far */
	size_t capacity;
	int dimensions;
	bool has_arcs;
	bool has_grown;
	const Step *step;
} Walk;

static uint32_t
word_at(const char *bytes, size_t index)
{
	uint32_t word;

	memcpy(&word, bytes + index * sizeof(word), sizeof(word));
	return word;
}

/*
 * Takes the next `size` bytes into the result. Returns where they are in the source, or NULL if
 * that is shorter. The whole shape was copied at the start, which is quicker than in parts, so
 * the bytes are in their place already unless a vertex has been added before them.
 */
static inline const char *
copy(Walk *walk, uint64_t size)
{
	const char *start = walk->at;

	if (size > walk->left)
		return NULL;
	if (walk->has_grown)
		memcpy(walk->result->datum + walk->result->size, start, (size_t) size);
	walk->result->size += (size_t) size;
	walk->at += size;
	walk->left -= (size_t) size;
	return start;
}

/* The comparisons here and in box_merge go as PostGIS's do, which decides about NaN and -0 */
static inline void
box_extend(Box *box, const double *vertices, int count, int dimensions)
{
	for (int axis = 0; axis < dimensions; axis++)
	{
		double low = box->filled ? box->low[axis] : vertices[axis];
		double high = box->filled ? box->high[axis] : vertices[axis];

		for (int i = 0; i < count; i++)
		{
			double value = vertices[i * dimensions + axis];

			low = low < value ? low : value;
			high = high > value ? high : value;
		}
		box->low[axis] = low;
		box->high[axis] = high;
	}
	box->filled = true;
}

static void
box_merge(Box *box, const Box *part, int dimensions)
{
	if (!part->filled)
		return;
	for (int axis = 0; axis < dimensions; axis++)
	{
		if (!box->filled || part->low[axis] < box->low[axis])
			box->low[axis] = part->low[axis];
		if (!box->filled || part->high[axis] > box->high[axis])
			box->high[axis] = part->high[axis];
	}
	box->filled = true;
}

static float
float_below(double value)
{
	float near;

	if (fabs(value) > FLT_MAX)
		return value > 0 ? FLT_MAX : -FLT_MAX;
	near = (float) value;
	return near <= value ? near : nextafterf(near, -FLT_MAX);
}

static float
float_above(double value)
{
	float near;

	if (fabs(value) > FLT_MAX)
		return value > 0 ? FLT_MAX : -FLT_MAX;
	near = (float) value;
	return near >= value ? near : nextafterf(near, FLT_MAX);
}

/* Shapefiles mark "no measure" with a huge number, which a new vertex inherits */
static double
interpolate(double a, double b, double fraction)
{
	if (isnan(a) || isnan(b))
		return NAN;
	if (fabs(a) > NO_MEASURE)
		return a;
	if (fabs(b) > NO_MEASURE)
		return b;
	return fabs(b - a) < NEGLIGIBLE ? a : a + fraction * (b - a);
}

/* Appends to the result a vertex that lies between two vertices of the source */
static void
add_vertex(Walk *walk, const char *start, const char *stop, double fraction)
{
	Result *result = walk->result;
	size_t width = sizeof(double) * walk->dimensions;
	size_t needed = result->size + width + walk->left + MOST_GROWTH;

	if (needed > walk->capacity)
	{
		walk->capacity = needed + needed / 4;
		result->datum = result->resize(result->datum, walk->capacity);
	}
	for (size_t at = 0; at < width; at += sizeof(double))
	{
		double a, b;

		memcpy(&a, start + at, sizeof(a));
		memcpy(&b, stop + at, sizeof(b));
		a = interpolate(a, b, fraction);
		memcpy(result->datum + result->size + at, &a, sizeof(a));
	}
	result->size += width;
	walk->has_grown = true;
}

/* Copies `size` bytes of a line or ring, which the source has, with the splitter's new vertices */
static __attribute__((noinline)) void
copy_densified(Walk *walk, size_t size)
{
	size_t width = sizeof(double) * walk->dimensions;
	const char *end = walk->at + size;

	for (const char *next = walk->at + width; next < end; next += width)
	{
		const char *start = next - width, *stop = next;
		const double *fractions;
		Position p, q;
		bool backwards;
		int added;

		/* Neighbours walk their boundary in opposite directions, and must get the same vertices */
		memcpy(&p, start, sizeof(p));
		memcpy(&q, stop, sizeof(q));
		backwards = p.x > q.x || (p.x == q.x && p.y > q.y);
		added = walk->step->splitter(walk->step->context, backwards ? &q : &p, backwards ? &p : &q,
									 &fractions);
		if (added == 0)
			continue;
		copy(walk, next - walk->at);
		for (int i = 0; i < added; i++)
		{
			if (backwards)
				add_vertex(walk, stop, start, fractions[added - 1 - i]);
			else
				add_vertex(walk, start, stop, fractions[i]);
		}
	}
	copy(walk, end - walk->at);
}

/*
 * Copies and moves a run of vertices, whose count is at the offset `count_at` of the result.
 * Only a run whose segments are `straight` can get more vertices. `box` may be NULL.
 */
static inline Outcome
move_run(Walk *walk, size_t count_at, bool straight, Box *box)
{
	Result *result = walk->result;
	size_t width = sizeof(double) * walk->dimensions, start = result->size;
	uint32_t count = word_at(result->datum + count_at, 0);
	double *vertices;

	if ((uint64_t) count * width > walk->left)
		return DECLINED;
	if (straight && walk->step->splitter != NULL && count > 1)
	{
		copy_densified(walk, count * width);
		count = (uint32_t) ((result->size - start) / width);
		memcpy(result->datum + count_at, &count, sizeof(count));
	}
	else
		copy(walk, count * width);

	vertices = (double *) (result->datum + start);
	while (count > 0)
	{
		int some = count < BATCH ? (int) count : BATCH;

		for (const Step *step = walk->step; step != NULL; step = step->next)
		{
			Outcome outcome = step->mover(step->context, vertices, some, walk->dimensions);

			if (outcome != MOVED)
				return outcome;
		}
		if (box != NULL)
			box_extend(box, vertices, some, walk->dimensions);
		vertices += (size_t) some * walk->dimensions;
		count -= some;
	}
	return MOVED;
}

static Outcome
move_rings(Walk *walk, uint32_t rings, Box *box)
{
	/* The counts of all rings come first, padded to eight bytes */
	size_t counts_at = walk->result->size;
	const char *counts = copy(walk, ((uint64_t) rings + rings % 2) * sizeof(uint32_t));
	Outcome outcome = counts == NULL ? DECLINED : MOVED;

	for (uint32_t ring = 0; ring < rings && outcome == MOVED; ring++)
	{
		/* Releases of PostGIS differ about an empty ring. All leave holes out of the box. */
		if (word_at(counts, ring) == 0)
			return DECLINED;
		outcome = move_run(walk, counts_at + ring * sizeof(uint32_t), true, ring == 0 ? box : NULL);
	}
	return outcome;
}

/* WKB, and so the other engines, take a point at NaN NaN for an empty one */
static bool
at_nan_point(const Walk *walk)
{
	Position point;

	if (walk->left < sizeof(point))
		return false;
	memcpy(&point, walk->at, sizeof(point));
	return isnan(point.x) && isnan(point.y);
}

static Outcome
move_shape(Walk *walk, int depth, Box *box) /* NOLINT(misc-no-recursion): bounded by depth */
{
	size_t count_at = walk->result->size + sizeof(uint32_t);
	const char *head = copy(walk, 2 * sizeof(uint32_t));
	Outcome outcome = MOVED;
	uint32_t count;

	if (head == NULL || depth > MOST_NESTING)
		return DECLINED;
	count = word_at(head, 1);
	switch (word_at(head, 0))
	{
		case POINT:
			if (count > 1 || (count == 1 && at_nan_point(walk)))
				return DECLINED;
			return move_run(walk, count_at, false, box);
		case ARCS:
			walk->has_arcs = true;
			return move_run(walk, count_at, false, box);
		case TRIANGLE:
			return move_run(walk, count_at, false, box);
		case LINE:
			return move_run(walk, count_at, true, box);
		case POLYGON:
			return move_rings(walk, count, box);
		case MULTIPOINT:
		case MULTILINE:
		case MULTIPOLYGON:
		case COLLECTION:
		case COMPOUND_CURVE:
		case CURVE_POLYGON:
		case MULTICURVE:
		case MULTISURFACE:
		case POLYHEDRAL_SURFACE:
		case TIN:
			for (uint32_t i = 0; i < count && outcome == MOVED; i++)
			{
				Box part = {0};

				outcome = move_shape(walk, depth + 1, &part);
				box_merge(box, &part, walk->dimensions);
			}
			return outcome;
		default:
			return DECLINED;
	}
}

/* PostGIS stores no box with a single point or segment. `size` is at least 8. */
static bool
wants_box(const char *shape, size_t size)
{
	uint32_t count = word_at(shape, 1);

	switch (word_at(shape, 0))
	{
		case POINT:
			return false;
		case LINE:
			return count > 2;
		case MULTIPOINT:
			return count != 1;
		case MULTILINE:
			return count != 1 || size < 16 || word_at(shape, 3) > 2;
		default:
			return true;
	}
}

/* The source must have a header, and the eight bytes if the header announces them */
static uint64_t
extended_flags(const char *source)
{
	uint64_t flags = 0;

	if (source[3] & FLAG_EXTENDED)
		memcpy(&flags, source + HEADER, sizeof(flags));
	return flags;
}

/* False for a version or a flag that is not known here, such as "geodetic" */
bool
geometry_header(const char *source, size_t size, int32_t *srid, bool *has_z)
{
	const uint8_t *header = (const uint8_t *) source;

	/* An SRID has 21 bits, and none is negative */
	if (size < HEADER || (header[3] & ~KNOWN_FLAGS) != 0 || header[0] > 0x0F)
		return false;
	if ((header[3] & FLAG_EXTENDED) &&
		(!(header[3] & FLAG_VERSION_2) || size < HEADER + sizeof(uint64_t) ||
		 (extended_flags(source) & ~(uint64_t) EXTENDED_SOLID) != 0))
		return false;
	*srid = header[0] << 16 | header[1] << 8 | header[2];
	*has_z = (header[3] & FLAG_Z) != 0;
	return true;
}

/*
 * Writes the header of the result, without a box. Functions such as ST_ExteriorRing leave extended
 * flags of which none is set, and these are dropped.
 */
static void
write_header(const char *source, int32_t srid, Result *result)
{
	uint8_t *header = (uint8_t *) result->datum + LENGTH_WORD;
	uint64_t extended = extended_flags(source);

	header[0] = (uint8_t) (srid >> 16);
	header[1] = (uint8_t) (srid >> 8);
	header[2] = (uint8_t) srid;
	header[3] = (source[3] & (FLAG_Z | FLAG_M)) | FLAG_VERSION_2;
	result->size = LENGTH_WORD + HEADER;
	if (extended != 0)
	{
		header[3] |= FLAG_EXTENDED;
		memcpy(header + HEADER, &extended, sizeof(extended));
		result->size += sizeof(extended);
	}
}

/* Writes the box, if the result needs one, at the offset where `reserved` bytes were left free */
static void
write_box(const Walk *walk, const Box *box, size_t box_at, size_t reserved)
{
	Result *result = walk->result;
	char *start = result->datum + box_at;
	size_t shape_size = result->size - box_at - reserved;
	bool wanted = box->filled && !walk->has_arcs &&
				  (walk->has_grown ? wants_box(start + reserved, shape_size) : reserved > 0);
	size_t size = wanted ? 2 * sizeof(float) * walk->dimensions : 0;

	if (size != reserved)
		memmove(start + size, start + reserved, shape_size);
	result->size = box_at + size + shape_size;
	result->lacks_box = walk->has_arcs;
	if (!wanted)
		return;
	for (int axis = 0; axis < walk->dimensions; axis++)
	{
		float ends[2] = {float_below(box->low[axis]), float_above(box->high[axis])};

		memcpy(start + axis * sizeof(ends), ends, sizeof(ends));
	}
	result->datum[LENGTH_WORD + 3] |= FLAG_BOX;
}

/* `source` follows the length word, and need not be aligned */
Outcome
geometry_move(const char *source, size_t size, const Step *step, int32_t srid, Result *result)
{
	Walk walk = {.result = result, .capacity = LENGTH_WORD + size + MOST_GROWTH, .step = step};
	Box box = {0};
	int32_t old_srid;
	bool has_z;
	size_t box_size, shape_at, box_at, reserved;
	Outcome outcome;

	if (!geometry_header(source, size, &old_srid, &has_z))
		return DECLINED;
	walk.dimensions = 2 + has_z + ((source[3] & FLAG_M) != 0);
	box_size = 2 * sizeof(float) * walk.dimensions;
	shape_at = HEADER + ((source[3] & FLAG_EXTENDED) ? sizeof(uint64_t) : 0) +
			   ((source[3] & FLAG_BOX) ? box_size : 0);
	if (size < shape_at + 2 * sizeof(uint32_t))
		return DECLINED;
	walk.at = source + shape_at;
	walk.left = size - shape_at;

	write_header(source, srid, result);
	box_at = result->size;
	reserved = wants_box(walk.at, walk.left) ? box_size : 0;
	result->size += reserved;
	memcpy(result->datum + result->size, walk.at, walk.left);
	outcome = move_shape(&walk, 0, &box);
	if (outcome != MOVED)
		return outcome;
	if (walk.left != 0)
		return DECLINED;
	write_box(&walk, &box, box_at, reserved);
	return MOVED;
}
