/* What the library takes from the SQL that is installed beside it */
#ifndef INSTALLED_H
#define INSTALLED_H

#include "fmgr.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#include "heights.h"
#include "mesh.h"

bool installed_matches(FunctionCallInfo caller);
Mesh *installed_mesh(FunctionCallInfo caller, bool forward, text *model);
const HeightGrid *installed_height_grid(FunctionCallInfo caller, int number);
Datum installed_with_box(FunctionCallInfo caller, Datum geometry);
Datum installed_hand_over(FunctionCallInfo caller, const char *name);

#endif
