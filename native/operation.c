/*
 * The branches of geodesy/operations.py, which supplies every formula. Each is a loop of its own
 * over a batch, so that the processor works on several vertices at once.
 */
#include "postgres.h"

#include "miscadmin.h"

#include <generated.h>
#include "operation.h"

#define ENDS 6 /* the numbers for the source and the target, before those of a datum shift */
#define SHIFT 12

#define EACH for (int i = 0; i < count; i++)

/*
 * Compiles a function twice, and lets the loader choose. AVX2 works on four vertices at once where
 * every x86-64 has two, and rounds each step in the same way.
 */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_FOR_AVX2
#endif

typedef struct
{
	double x[BATCH], y[BATCH], z[BATCH]; /* z is NaN where the height is unknown */
	bool inside[BATCH];
} Batch;

const OperationStep TO_DEGREES = {.numbers = (const double[]){TM_TO_ETRS89}, .count = ENDS};
const OperationStep FROM_DEGREES = {.numbers = (const double[]){ETRS89_TO_TM}, .count = ENDS};

static bool
is_form(double kind)
{
	return kind == KIND_XYZ || kind == KIND_DEGREES || kind == KIND_GRID;
}

bool
operation_is_known(const OperationStep *step)
{
	const double *numbers = step->numbers;

	if (step->count == ENDS || step->count == ENDS + SHIFT)
		return is_form(numbers[0]) && is_form(numbers[3]);
	return step->count == 1 + SHIFT && !step->heights &&
		   (numbers[0] == KIND_FROM_D48 || numbers[0] == KIND_TO_D48 || numbers[0] == KIND_PLANE);
}

static ALSO_FOR_AVX2 void
by_helmert(const double *restrict numbers, Batch *restrict b, int count)
{
	EACH b->inside[i] = near_slovenia(b->x[i], b->y[i]);
	if (numbers[0] == KIND_FROM_D48)
		EACH from_d48(b->x[i], b->y[i], numbers + 1, &b->x[i], &b->y[i]);
	else if (numbers[0] == KIND_TO_D48)
		EACH to_d48(b->x[i], b->y[i], numbers + 1, &b->x[i], &b->y[i]);
	else
		EACH plane(b->x[i], b->y[i], numbers + 1, &b->x[i], &b->y[i]);
}

static ALSO_FOR_AVX2 void
within_etrs89(const double *restrict numbers, bool shifts, Batch *restrict b, int count)
{
	const double *from = numbers + 1, *to = numbers + 4;
	double source = numbers[0], target = numbers[3];
	double u[BATCH], v[BATCH], w[BATCH], height[BATCH];

	EACH height[i] = isnan(b->z[i]) ? 0 : b->z[i];
	if (source == KIND_XYZ)
	{
		EACH b->inside[i] = near_europe_xyz(b->x[i], b->y[i], b->z[i]);
		EACH grs80_from_xyz(b->x[i], b->y[i], b->z[i], &u[i], &v[i], &w[i], &height[i]);
	}
	else if (source == KIND_DEGREES)
	{
		EACH b->inside[i] = in_europe_degrees(b->x[i], b->y[i]);
		EACH from_degrees(b->x[i], b->y[i], &u[i], &v[i], &w[i]);
	}
	else
	{
		EACH b->inside[i] = grs80_on_grid(b->x[i], b->y[i], from[0], from[1]);
		EACH grs80_from_grid(b->x[i], b->y[i], from[0], from[1], &u[i], &v[i], &w[i]);
	}
	EACH b->inside[i] &= in_europe(u[i], v[i], w[i], height[i]);
	if (target == KIND_XYZ)
		EACH b->inside[i] &= !isnan(b->z[i]);

	if (source == target && !shifts)
	{
		if (source == KIND_GRID)
			EACH regrid(b->x[i], b->y[i], from, to, &b->x[i], &b->y[i]);
		return;
	}
	if (target == KIND_XYZ || shifts)
	{
		if (source != KIND_XYZ)
			EACH grs80_to_xyz(u[i], v[i], w[i], height[i], &b->x[i], &b->y[i], &b->z[i]);
		if (shifts)
			EACH shift(b->x[i], b->y[i], b->z[i], numbers + ENDS, &b->x[i], &b->y[i], &b->z[i]);
		if (target == KIND_XYZ)
			return;
		EACH grs80_from_xyz(b->x[i], b->y[i], b->z[i], &u[i], &v[i], &w[i], &height[i]);
	}
	if (target == KIND_DEGREES)
		EACH to_degrees(u[i], v[i], w[i], &b->x[i], &b->y[i]);
	else
		EACH grs80_to_grid(u[i], v[i], w[i], to[0], to[1], &b->x[i], &b->y[i]);
	EACH b->z[i] = height[i];
}

Outcome
operation_move(void *context, double *vertices, int count, int dimensions)
{
	const OperationStep *step = context;
	const Options options = step->options;
	Batch b;

	CHECK_FOR_INTERRUPTS();
	EACH
	{
		const double *vertex = vertices + (size_t) i * dimensions;

		b.x[i] = vertex[0] - options.origin_x;
		b.y[i] = vertex[1] - options.origin_y;
		b.z[i] = step->heights ? vertex[2] : NAN;
	}
	if (step->count == 1 + SHIFT)
		by_helmert(step->numbers, &b, count);
	else
		within_etrs89(step->numbers, step->count > ENDS, &b, count);

	EACH
	{
		double *vertex = vertices + (size_t) i * dimensions;

		if (!b.inside[i] && options.keep)
			continue;
		if (!b.inside[i])
			return OUTSIDE;
		vertex[0] = rounded(b.x[i], options.scale);
		vertex[1] = rounded(b.y[i], options.scale);
		if (step->heights && !isnan(vertex[2]))
			vertex[2] = rounded(b.z[i], options.scale);
	}
	return MOVED;
}
