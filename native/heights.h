/* The conversion of heights */
#ifndef HEIGHTS_H
#define HEIGHTS_H

#include "geometry.h"
#include "options.h"

/* Grid k leads from height system k to system k + 1, where both count from 1 */
#define GRIDS 2

typedef struct
{
	int rows, columns;
	float nodes[]; /* row by row, from the south-west */
} HeightGrid;

typedef struct
{
	Options options;
	const HeightGrid *first;
	const HeightGrid *second; /* NULL unless the way leads through both grids */
	double sign;              /* 1 if their values are added, and -1 if they are subtracted */
	bool in_degrees;          /* and not in D96/TM */
	bool convert_zeros;
} HeightStep;

/* The vertices must have a Z */
Outcome heights_move(void *context, double *vertices, int count, int dimensions);

#endif
