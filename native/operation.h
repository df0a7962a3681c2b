/* An ETRS89 or Helmert transformation, written as numbers: see geodesy/operations.py */
#ifndef OPERATION_H
#define OPERATION_H

#include "geometry.h"
#include "options.h"

typedef struct
{
	Options options;
	const double *numbers;
	int count;
	bool heights; /* the third number of a vertex is a height, and changes too */
} OperationStep;

/* The projection alone, between D96/TM and ETRS89 longitude and latitude */
extern const OperationStep TO_DEGREES, FROM_DEGREES;

bool operation_is_known(const OperationStep *step);
Outcome operation_move(void *context, double *vertices, int count, int dimensions);

#endif
