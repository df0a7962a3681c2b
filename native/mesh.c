/*
 * The triangles, with the arithmetic of sql/models/templates/mesh.sql in the same order.
 *
 * A vertex belongs to the first triangle that it misses by no more than TOLERANCE. The grid and
 * the memory of the last triangle err by MARGIN on the safe side, so they never decide a result.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "port/pg_bswap.h"
#include "utils/fmgrprotos.h"
#include "utils/geo_decls.h"

#include <generated.h>
#include "mesh.h"

#define MARGIN 0.001

/* The grid is so fine that a cell lists only a few triangles, unless it would exceed 4 MB */
#define CELLS_PER_TRIANGLE 16
#define MOST_LINES 1024

/* As in sql/engine/densify.sql: this close is on an edge, and this far out is not densified */
#define ON_EDGE 1e-7
#define FARTHEST 1e8

/* As si_transform.pack() lists it */
typedef struct
{
	Position source[3];
	Position target[3];
	double a, b, c, d, e, f;
} Packed;

/* a * x + b * y + c is the distance inside */
typedef struct
{
	double a, b, c;
} Edge;

typedef struct
{
	Edge edges[3];
	Packed packed;
	uint64 segment; /* the last that was tested against it, by its number */
} Triangle;

typedef struct
{
	double start, stop, per_metre;
	int count;
} Axis;

struct Mesh
{
	Triangle *triangles;
	const Triangle *last;
	Axis x, y;
	uint32 *starts; /* of each cell's list in `candidates`, which ascends */
	uint32 *candidates;
	uint64 segments;   /* counts those that were searched for crossings */
	double *fractions; /* with room for a crossing of every edge */
};

/* The nearest column or row, whatever the value */
static inline int
axis_index(const Axis *axis, double value)
{
	double at = (value - axis->start) * axis->per_metre;

	return at >= 1 ? (at < axis->count ? (int) at : axis->count - 1) : 0;
}

static void
read_triangle(Triangle *triangle, const char *bytes)
{
	uint64 words[sizeof(Packed) / sizeof(uint64)];

	memcpy(words, bytes, sizeof(words));
	for (size_t i = 0; i < lengthof(words); i++)
		words[i] = pg_ntoh64(words[i]);
	memcpy(&triangle->packed, words, sizeof(words));

	for (int k = 0; k < 3; k++)
	{
		Position p = triangle->packed.source[k], q = triangle->packed.source[(k + 1) % 3];
		double length = sqrt((q.x - p.x) * (q.x - p.x) + (q.y - p.y) * (q.y - p.y));
		Edge *edge = &triangle->edges[k];

		edge->a = (p.y - q.y) / length;
		edge->b = (q.x - p.x) / length;
		edge->c = -(edge->a * (p.x + q.x) + edge->b * (p.y + q.y)) / 2;
	}
}

static void
extent(const Triangle *triangle, Position *low, Position *high)
{
	for (int k = 0; k < 3; k++)
	{
		Position corner = triangle->packed.source[k];

		*low = (Position){Min(low->x, corner.x - MARGIN), Min(low->y, corner.y - MARGIN)};
		*high = (Position){Max(high->x, corner.x + MARGIN), Max(high->y, corner.y + MARGIN)};
	}
}

/* Counts a triangle in each cell that it may touch; once the lists have room, enters it */
static void
enter_triangle(Mesh *mesh, uint32 number)
{
	const Triangle *triangle = &mesh->triangles[number];
	Position low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
	double height = 1 / mesh->y.per_metre;

	CHECK_FOR_INTERRUPTS();
	extent(triangle, &low, &high);
	for (int row = axis_index(&mesh->y, low.y); row <= axis_index(&mesh->y, high.y); row++)
	{
		double bottom = mesh->y.start + row * height, west = low.x, east = high.x;
		uint32 *starts = mesh->starts + (size_t) row * mesh->x.count;
		int last;

		/* Each edge limits how far along this row the triangle reaches */
		for (int k = 0; k < 3; k++)
		{
			const Edge *edge = &triangle->edges[k];
			double reach = edge->b * (edge->b > 0 ? bottom + height : bottom) + edge->c + MARGIN;

			if (edge->a > 0)
				west = Max(west, -reach / edge->a);
			else if (edge->a < 0)
				east = Min(east, -reach / edge->a);
		}
		last = axis_index(&mesh->x, east);
		for (int column = axis_index(&mesh->x, west); column <= last; column++)
		{
			if (mesh->candidates == NULL)
				starts[column]++;
			else
				mesh->candidates[--starts[column]] = number;
		}
	}
}

/* In the current memory context */
Mesh *
mesh_build(const char *numbers, size_t size)
{
	uint32 count = (uint32) (size / sizeof(Packed));
	Position low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
	int lines = (int) Min(MOST_LINES, sqrt((double) count * CELLS_PER_TRIANGLE));
	size_t cells = (size_t) lines * lines;
	uint64 entries = 0;
	Mesh *mesh;

	if (count == 0 || size % sizeof(Packed) != 0)
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
						errmsg("a compiled model cannot have %zu bytes", size),
						errhint("Run si-transform install again.")));
	mesh = palloc0(sizeof(Mesh));
	mesh->last = mesh->triangles = palloc0(sizeof(Triangle) * count);
	mesh->fractions = palloc(sizeof(double) * 3 * count);
	for (uint32 t = 0; t < count; t++)
	{
		read_triangle(&mesh->triangles[t], numbers + t * sizeof(Packed));
		extent(&mesh->triangles[t], &low, &high);
	}
	mesh->x = (Axis){low.x, high.x, lines / (high.x - low.x), lines};
	mesh->y = (Axis){low.y, high.y, lines / (high.y - low.y), lines};

	mesh->starts = palloc0(sizeof(uint32) * (cells + 1));
	for (uint32 t = 0; t < count; t++)
		enter_triangle(mesh, t);
	for (size_t cell = 0; cell <= cells; cell++)
	{
		entries += mesh->starts[cell];
		mesh->starts[cell] = (uint32) entries;
	}
	/* palloc refuses a gigabyte, so no start has wrapped around. The lists fill from their ends. */
	mesh->candidates = palloc((size_t) Min(sizeof(uint32) * entries, PG_UINT32_MAX));
	for (uint32 t = count; t-- > 0;)
		enter_triangle(mesh, t);
	return mesh;
}

/* False for NaN */
static inline bool
holds(const Triangle *triangle, double x, double y, double depth)
{
	const Edge *edge = triangle->edges;

	return (int) (edge[0].a * x + edge[0].b * y + edge[0].c >= depth) &
		   (int) (edge[1].a * x + edge[1].b * y + edge[1].c >= depth) &
		   (int) (edge[2].a * x + edge[2].b * y + edge[2].c >= depth);
}

/* The first triangle that has the point at least `depth` inside, or NULL */
static const Triangle *
locate(const Mesh *mesh, double x, double y, double depth)
{
	size_t cell;

	if (!(x >= mesh->x.start && x <= mesh->x.stop && y >= mesh->y.start && y <= mesh->y.stop))
		return NULL;
	cell = (size_t) axis_index(&mesh->y, y) * mesh->x.count + axis_index(&mesh->x, x);
	for (uint32 at = mesh->starts[cell]; at < mesh->starts[cell + 1]; at++)
	{
		const Triangle *triangle = &mesh->triangles[mesh->candidates[at]];

		if (holds(triangle, x, y, depth))
			return triangle;
	}
	return NULL;
}

static inline Position
affine(const Packed *t, double x, double y)
{
	return (Position){t->b * x + t->c * y + t->a, t->e * x + t->f * y + t->d};
}

/* The image of a vertex close to an edge. A tie point takes its published partner. */
static Position
near_edge(const Packed *t, double x, double y)
{
	/* As in SQL, which has to keep products from underflowing */
	x = fabs(x) < 1e-100 ? 0 : x;
	y = fabs(y) < 1e-100 ? 0 : y;
	for (int k = 0; k < 3; k++)
		if (t->source[k].x == x && t->source[k].y == y)
			return t->target[k];
	return affine(t, x, y);
}

Outcome
mesh_move(void *context, double *vertices, int count, int dimensions)
{
	MeshStep *step = context;
	const Options options = step->options;
	const Triangle *triangle = step->mesh->last;

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < count; i++, vertices += dimensions)
	{
		double x = vertices[0] - options.origin_x, y = vertices[1] - options.origin_y;
		bool well_inside = holds(triangle, x, y, MARGIN);
		Position image;

		if (unlikely(!well_inside))
		{
			const Triangle *found = locate(step->mesh, x, y, -TOLERANCE);

			well_inside = found != NULL && holds(found, x, y, MARGIN);
			if (found == NULL && options.keep)
				continue;
			if (found == NULL)
				return OUTSIDE;
			triangle = found;
		}
		image = well_inside ? affine(&triangle->packed, x, y) : near_edge(&triangle->packed, x, y);
		vertices[0] = rounded(image.x, options.scale);
		vertices[1] = rounded(image.y, options.scale);
	}
	step->mesh->last = triangle;
	return MOVED;
}

/* Appends where the segment from p to q crosses the edges, as si_transform.edge_crossings() does */
static double *
edge_crossings(const Triangle *triangle, Position p, Position q, double *fractions)
{
	double start[3], stop[3];

	for (int k = 0; k < 3; k++)
	{
		const Edge *edge = &triangle->edges[k];

		start[k] = edge->a * p.x + edge->b * p.y + edge->c;
		stop[k] = edge->a * q.x + edge->b * q.y + edge->c;
	}
	for (int k = 0; k < 3; k++)
	{
		double fraction;
		bool on_triangle = true;

		if (Min(start[k], stop[k]) >= -ON_EDGE || Max(start[k], stop[k]) <= ON_EDGE)
			continue;
		fraction = start[k] / (start[k] - stop[k]);
		for (int j = 0; j < 3; j++)
			on_triangle &= start[j] + fraction * (stop[j] - start[j]) >= -ON_EDGE;
		if (on_triangle)
			*fractions++ = fraction;
	}
	return fractions;
}

/* Fills mesh->fractions from all triangles in the segment's box, and returns their number */
static int
all_crossings(Mesh *mesh, Position p, Position q)
{
	int west = axis_index(&mesh->x, Min(p.x, q.x)), east = axis_index(&mesh->x, Max(p.x, q.x));
	int south = axis_index(&mesh->y, Min(p.y, q.y)), north = axis_index(&mesh->y, Max(p.y, q.y));
	double *end = mesh->fractions;

	mesh->segments++;
	for (int row = south; row <= north; row++)
	{
		const uint32 *starts = mesh->starts + (size_t) row * mesh->x.count;

		for (uint32 at = starts[west]; at < starts[east + 1]; at++)
		{
			Triangle *triangle = &mesh->triangles[mesh->candidates[at]];

			if (triangle->segment != mesh->segments)
				end = edge_crossings(triangle, p, q, end);
			triangle->segment = mesh->segments;
		}
	}
	return (int) (end - mesh->fractions);
}

static int
ascending(const void *first, const void *second)
{
	double a = *(const double *) first, b = *(const double *) second;

	return (a > b) - (a < b);
}

/* Sorts the crossings, and keeps one of those that coincide, as on an edge or in a tie point */
static int
distinct_crossings(double *fractions, int count, Position p, Position q)
{
	Point ends[] = {{p.x, p.y}, {q.x, q.y}};
	/* SQL's own operator, since hypot() may differ from it in the last bit */
	double length = DatumGetFloat8(
		DirectFunctionCall2(point_distance, PointPGetDatum(&ends[0]), PointPGetDatum(&ends[1])));
	double previous = 0;
	int kept = 0;

	qsort(fractions, count, sizeof(double), ascending);
	for (int i = 0; i < count; i++)
		if ((fractions[i] - previous) * length >= ON_EDGE)
			previous = fractions[kept++] = fractions[i];
	return kept;
}

/* Adding and removing 1 is how SQL clears tiny ordinates, whose products would underflow there */
static inline Position
from_origin(Position position, const Options *options)
{
	return (Position){position.x - options->origin_x + 1 - 1,
					  position.y - options->origin_y + 1 - 1};
}

static inline bool
within_reach(Position position)
{
	return fabs(position.x) <= FARTHEST && fabs(position.y) <= FARTHEST;
}

/* Where a segment crosses triangle edges, as in sql/engine/densify.sql */
int
mesh_split(void *context, const Position *start, const Position *stop, const double **fractions)
{
	const MeshStep *step = context;
	Mesh *mesh = step->mesh;
	Position p = from_origin(*start, &step->options), q = from_origin(*stop, &step->options);
	const Triangle *triangle;

	if (likely(holds(mesh->last, p.x, p.y, MARGIN) && holds(mesh->last, q.x, q.y, MARGIN)))
		return 0;
	if (!within_reach(*start) || !within_reach(*stop))
		return 0;
	CHECK_FOR_INTERRUPTS();
	triangle = locate(mesh, p.x, p.y, 0);
	if (triangle != NULL && triangle == locate(mesh, q.x, q.y, 0))
	{
		mesh->last = triangle;
		return 0;
	}
	*fractions = mesh->fractions;
	return distinct_crossings(mesh->fractions, all_crossings(mesh, p, q), p, q);
}
