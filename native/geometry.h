/* PostGIS's stored form of a geometry. This part knows nothing of PostgreSQL. */
#ifndef GEOMETRY_H
#define GEOMETRY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most vertices that a mover is given at a time */
#define BATCH 64

/* PostgreSQL's length word, which comes before the bytes that are read and written here */
#define LENGTH_WORD 4

/* Apart from added vertices, a result is longer than its source by at most a box of 4 dimensions */
#define MOST_GROWTH 32

typedef enum
{
	MOVED,
	OUTSIDE,  /* a vertex is outside, and is not to be kept */
	DECLINED, /* left to the SQL engine */
} Outcome;

typedef struct
{
	double x, y;
} Position;

/* Changes `count` vertices of `dimensions` numbers each, in place */
typedef Outcome (*Mover)(void *context, double *vertices, int count, int dimensions);

/* Lists where a segment needs new vertices, as ascending fractions of it. Returns their number. */
typedef int (*Splitter)(void *context, const Position *start, const Position *stop,
						const double **fractions);

/* What is to be done to a geometry */
typedef struct Step
{
	Mover mover;
	Splitter splitter;       /* NULL if no vertices are to be added. Only a first step has one. */
	void *context;           /* for both */
	const struct Step *next; /* or NULL */
} Step;

typedef struct
{
	/* The caller supplies it, aligned and with room for LENGTH_WORD + size + MOST_GROWTH */
	char *datum;
	/* Enlarges the datum for added vertices, as realloc does. It must not return NULL. */
	void *(*resize)(void *datum, size_t size);
	size_t size;    /* with the length word, which the caller writes */
	bool lacks_box; /* it has arcs, whose box PostGIS has to add */
} Result;

bool geometry_header(const char *source, size_t size, int32_t *srid, bool *has_z);
Outcome geometry_move(const char *source, size_t size, const Step *step, int32_t srid,
					  Result *result);

#endif
