/* Heights, with the arithmetic of geodesy/height_grid.py and sql/engine/heights.sql */
#include "postgres.h"

#include "miscadmin.h"

#include <generated.h>
#include "heights.h"
#include "operation.h"

/* No offset changes a larger number, and rounding it could overflow */
#define LARGEST_HEIGHT 1e290

/* False for NaN */
static inline bool
grids_cover(double longitude, double latitude)
{
	return longitude >= GRID_WEST && longitude <= GRID_EAST && latitude >= GRID_SOUTH &&
		   latitude <= GRID_NORTH;
}

/* The value at a position that the grid covers. Its far edges belong to the last cells. */
static inline double
grid_value(const HeightGrid *grid, double longitude, double latitude)
{
	double across = (longitude - GRID_WEST) * ((grid->columns - 1) / (GRID_EAST - GRID_WEST));
	double up = (latitude - GRID_SOUTH) * ((grid->rows - 1) / (GRID_NORTH - GRID_SOUTH));
	int column = Min((int) across, grid->columns - 2), row = Min((int) up, grid->rows - 2);
	const float *south = grid->nodes + (size_t) row * grid->columns + column;
	const float *north = south + grid->columns;
	double value;

	height_grid_bilinear(south[0], south[1], north[0], north[1], across - column, up - row, &value);
	return value;
}

Outcome
heights_move(void *context, double *vertices, int count, int dimensions)
{
	const HeightStep *step = context;
	double degrees[BATCH][2];

	CHECK_FOR_INTERRUPTS();
	for (int i = 0; i < count; i++)
		memcpy(degrees[i], vertices + (size_t) i * dimensions, sizeof(degrees[i]));
	if (!step->in_degrees)
	{
		/* A vertex that cannot be projected stays in metres, and is then outside the grids too */
		OperationStep projection = TO_DEGREES;

		projection.options.keep = true;
		operation_move(&projection, (double *) degrees, count, 2);
	}
	for (int i = 0; i < count; i++)
	{
		double longitude = degrees[i][0], latitude = degrees[i][1], offset;
		double *height = vertices + (size_t) i * dimensions + 2;

		if (!grids_cover(longitude, latitude))
		{
			if (step->options.keep)
				continue;
			return OUTSIDE;
		}
		if (!(fabs(*height) < LARGEST_HEIGHT) || (*height == 0 && !step->convert_zeros))
			continue;
		offset = grid_value(step->first, longitude, latitude);
		if (step->second != NULL)
			offset += grid_value(step->second, longitude, latitude);
		*height = rounded(*height + step->sign * offset, step->options.scale);
	}
	return MOVED;
}
