/* One direction of the triangle transformation */
#ifndef MESH_H
#define MESH_H

#include "geometry.h"
#include "options.h"

typedef struct Mesh Mesh;

typedef struct
{
	Options options;
	Mesh *mesh;
} MeshStep;

Mesh *mesh_build(const char *numbers, size_t size);
Outcome mesh_move(void *context, double *vertices, int count, int dimensions);
int mesh_split(void *context, const Position *start, const Position *stop,
			   const double **fractions);

#endif
