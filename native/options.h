/* The options that all transformations have */
#ifndef OPTIONS_H
#define OPTIONS_H

#include <float.h>
#include <math.h>
#include <stdbool.h>

#if FLT_EVAL_METHOD != 0 || defined(__FAST_MATH__)
#error "the engines agree only if every step is rounded to a double"
#endif

typedef struct
{
	double origin_x; /* taken off every vertex first */
	double origin_y;
	double scale; /* ten to the number of decimals, or 0 to keep all */
	bool keep;    /* a vertex outside stays as it is */
} Options;

static inline double
rounded(double value, double scale)
{
	return scale == 0 ? value : rint(value * scale) / scale;
}

#endif
