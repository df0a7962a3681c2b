/*
 * The functions of sql/engine/entries/c.sql.
 *
 * They raise no error about their arguments. Whatever is wrong or unusual goes to the SQL engine,
 * so that all engines give the same errors and hints.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/geo_decls.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include <generated.h>
#include "installed.h"
#include "operation.h"

/* The largest that PostGIS lets a user choose */
#define LARGEST_SRID 998999

PG_MODULE_MAGIC;

typedef struct
{
	struct varlena *datum;
	int32 srid;
	bool has_z;
} Geometry;

/* As PG_DETOAST_DATUM_PACKED, but without a function call for a value that is there already */
static inline struct varlena *
unpacked(FunctionCallInfo fcinfo, int index)
{
	struct varlena *value = (struct varlena *) PG_GETARG_POINTER(index);

	if (unlikely(VARATT_IS_COMPRESSED(value) || VARATT_IS_EXTERNAL(value)))
		return pg_detoast_datum_packed(value);
	return value;
}

static inline bool
text_is(FunctionCallInfo fcinfo, int index, const char *word)
{
	text *value;

	if (PG_ARGISNULL(index))
		return false;
	value = unpacked(fcinfo, index);
	return VARSIZE_ANY_EXHDR(value) == strlen(word) &&
		   memcmp(VARDATA_ANY(value), word, strlen(word)) == 0;
}

/* The argument `outside`, and `decimals` after it */
static bool
read_options(FunctionCallInfo fcinfo, int outside, Options *options)
{
	static const double scales[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
									1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

	if (!PG_ARGISNULL(outside + 1))
	{
		uint32 decimals = PG_GETARG_UINT32(outside + 1);

		if (decimals >= lengthof(scales))
			return false;
		options->scale = scales[decimals];
	}
	if (text_is(fcinfo, outside, "error") || text_is(fcinfo, outside, "null"))
		return true;
	options->keep = true;
	return text_is(fcinfo, outside, "keep");
}

static bool
read_origin(bool forward, int32 srid, Options *options)
{
	static const struct
	{
		int32 srid;
		double x, y;
	} origins[] = {D48_ORIGINS};

	if (srid == 0 || (!forward && srid == SRID_D96))
		return true;
	for (size_t i = 0; forward && i < lengthof(origins); i++)
	{
		if (origins[i].srid == srid)
		{
			options->origin_x = origins[i].x;
			options->origin_y = origins[i].y;
			return true;
		}
	}
	return false;
}

static bool
read_operation(ArrayType *array, OperationStep *step)
{
	if (ARR_NDIM(array) != 1 || ARR_HASNULL(array) || ARR_ELEMTYPE(array) != FLOAT8OID ||
		ARR_LBOUND(array)[0] != 1)
		return false;
	step->count = ARR_DIMS(array)[0];
	step->numbers = (const double *) ARR_DATA_PTR(array);
	return ARR_SIZE(array) == ARR_DATA_OFFSET(array) + sizeof(double) * step->count &&
		   operation_is_known(step);
}

/* Reads the first argument, which is not NULL. False if its stored form is not known. */
static inline bool
read_geometry(FunctionCallInfo fcinfo, Geometry *geometry)
{
	geometry->datum = unpacked(fcinfo, 0);
	return geometry_header(VARDATA_ANY(geometry->datum), VARSIZE_ANY_EXHDR(geometry->datum),
						   &geometry->srid, &geometry->has_z);
}

static bool
is_etrs89(int32 srid)
{
	static const int32 srids[] = {ETRS89_SRIDS};

	for (size_t i = 0; i < lengthof(srids); i++)
		if (srids[i] == srid)
			return true;
	return false;
}

/* The triangles of the version that the argument `model` names, which is not NULL */
static inline Step
mesh_step(FunctionCallInfo fcinfo, MeshStep *context, bool forward, int model, bool densify)
{
	context->mesh = installed_mesh(fcinfo, forward, unpacked(fcinfo, model));
	return (Step){mesh_move, densify ? mesh_split : NULL, context, NULL};
}

/* `outside` is the position of that argument, and `fallback` the function of the SQL engine */
static inline Datum
move(FunctionCallInfo fcinfo, struct varlena *geometry, const Step *step, int32 srid, int outside,
	 const char *fallback)
{
	size_t size = VARSIZE_ANY_EXHDR(geometry);
	Result result = {.datum = palloc(LENGTH_WORD + size + MOST_GROWTH), .resize = repalloc};
	Outcome outcome = geometry_move(VARDATA_ANY(geometry), size, step, srid, &result);

	if (PointerGetDatum(geometry) != PG_GETARG_DATUM(0))
		pfree(geometry);
	if (outcome == MOVED)
	{
		Datum moved = PointerGetDatum(result.datum);

		SET_VARSIZE(result.datum, result.size);
		return result.lacks_box ? installed_with_box(fcinfo, moved) : moved;
	}
	pfree(result.datum);
	if (outcome == OUTSIDE && text_is(fcinfo, outside, "null"))
		PG_RETURN_NULL();
	return installed_hand_over(fcinfo, fallback);
}

/* (geom, direction, model, outside, decimals, densify) */
PG_FUNCTION_INFO_V1(si_pinned);
Datum
si_pinned(PG_FUNCTION_ARGS)
{
	const char *fallback = "transform";
	MeshStep triangles = {0};
	Geometry geometry;
	Step step;
	bool forward;

	if (!installed_matches(fcinfo) || PG_NARGS() != 6)
		return installed_hand_over(fcinfo, fallback);
	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	forward = text_is(fcinfo, 1, "gk2tm");
	if (!(forward || text_is(fcinfo, 1, "tm2gk")) || PG_ARGISNULL(2) || PG_ARGISNULL(5) ||
		!read_options(fcinfo, 3, &triangles.options) || !read_geometry(fcinfo, &geometry) ||
		!read_origin(forward, geometry.srid, &triangles.options))
		return installed_hand_over(fcinfo, fallback);

	step = mesh_step(fcinfo, &triangles, forward, 2, PG_GETARG_BOOL(5));
	return move(fcinfo, geometry.datum, &step, forward ? SRID_D96 : SRID_D48, 3, fallback);
}

/* (geom, operation, heights, origin, srid, outside, decimals) */
PG_FUNCTION_INFO_V1(si_apply_operation);
Datum
si_apply_operation(PG_FUNCTION_ARGS)
{
	const char *fallback = "interpret_operation";
	OperationStep operation = {0};
	Step step = {.mover = operation_move, .context = &operation};
	Geometry geometry;
	int32 srid;

	if (!installed_matches(fcinfo) || PG_NARGS() != 7)
		return installed_hand_over(fcinfo, fallback);
	for (int i = 0; i < 5; i++)
		if (PG_ARGISNULL(i))
			return installed_hand_over(fcinfo, fallback);
	if (!read_geometry(fcinfo, &geometry))
		return installed_hand_over(fcinfo, fallback);

	operation.heights = PG_GETARG_BOOL(2) && geometry.has_z;
	operation.options.origin_x = PG_GETARG_POINT_P(3)->x;
	operation.options.origin_y = PG_GETARG_POINT_P(3)->y;
	srid = PG_GETARG_INT32(4);
	if (srid < 0 || srid > LARGEST_SRID || !read_options(fcinfo, 5, &operation.options) ||
		!read_operation(PG_GETARG_ARRAYTYPE_P(1), &operation))
		return installed_hand_over(fcinfo, fallback);
	return move(fcinfo, geometry.datum, &step, srid, 5, fallback);
}

/* Whether the argument names a model version, and not a Helmert set by its EPSG code */
static bool
names_version(FunctionCallInfo fcinfo, int index)
{
	static const char prefix[] = "EPSG:";
	text *name;

	if (PG_ARGISNULL(index))
		return false;
	name = unpacked(fcinfo, index);
	return VARSIZE_ANY_EXHDR(name) < strlen(prefix) ||
		   memcmp(VARDATA_ANY(name), prefix, strlen(prefix)) != 0;
}

/*
 * (geom, job, from_model, model, outside, decimals, densify)
 *
 * A vertex that is outside must be kept as it came, whichever step refuses it. So the steps
 * themselves keep nothing, and such a geometry goes to the SQL engine. So does one that is to be
 * densified in the second step.
 */
PG_FUNCTION_INFO_V1(si_two_steps);
Datum
si_two_steps(PG_FUNCTION_ARGS)
{
	const char *fallback = "interpret_two_steps";
	MeshStep back = {0}, triangles = {0};
	OperationStep projection;
	Options options = {0};
	Geometry geometry;
	Step first, second;
	int32 srid;
	bool densify;

	if (!installed_matches(fcinfo) || PG_NARGS() != 7)
		return installed_hand_over(fcinfo, fallback);
	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	if (!names_version(fcinfo, 3) || PG_ARGISNULL(6) || !read_options(fcinfo, 4, &options) ||
		!read_geometry(fcinfo, &geometry))
		return installed_hand_over(fcinfo, fallback);
	densify = PG_GETARG_BOOL(6);

	if (text_is(fcinfo, 1, "gk2etrs") && read_origin(true, geometry.srid, &triangles.options))
	{
		projection = TO_DEGREES;
		projection.options.scale = options.scale;
		first = mesh_step(fcinfo, &triangles, true, 3, densify);
		second = (Step){operation_move, NULL, &projection, NULL};
		srid = SRID_ETRS89;
	}
	else if (text_is(fcinfo, 1, "etrs2gk") && !densify &&
			 (geometry.srid == 0 || is_etrs89(geometry.srid)))
	{
		projection = FROM_DEGREES;
		triangles.options.scale = options.scale;
		first = (Step){operation_move, NULL, &projection, NULL};
		second = mesh_step(fcinfo, &triangles, false, 3, false);
		srid = SRID_D48;
	}
	else if (text_is(fcinfo, 1, "remodel") && !densify && names_version(fcinfo, 2) &&
			 read_origin(false, geometry.srid, &back.options))
	{
		triangles.options.scale = options.scale;
		first = mesh_step(fcinfo, &back, false, 2, false);
		second = mesh_step(fcinfo, &triangles, true, 3, false);
		srid = SRID_D96;
	}
	else
		return installed_hand_over(fcinfo, fallback);
	first.next = &second;
	return move(fcinfo, geometry.datum, &first, srid, 4, fallback);
}

/* (geom, source, target, outside, decimals, convert_zeros) */
PG_FUNCTION_INFO_V1(si_apply_heights);
Datum
si_apply_heights(PG_FUNCTION_ARGS)
{
	const char *fallback = "interpret_heights";
	HeightStep heights = {0};
	Step step = {.mover = heights_move, .context = &heights};
	Geometry geometry;
	int32 lower, upper;

	if (!installed_matches(fcinfo) || PG_NARGS() != 6)
		return installed_hand_over(fcinfo, fallback);
	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	if (PG_ARGISNULL(1) || PG_ARGISNULL(2) || PG_ARGISNULL(5) ||
		!read_options(fcinfo, 3, &heights.options) || !read_geometry(fcinfo, &geometry))
		return installed_hand_over(fcinfo, fallback);
	lower = Min(PG_GETARG_INT32(1), PG_GETARG_INT32(2));
	upper = Max(PG_GETARG_INT32(1), PG_GETARG_INT32(2));
	heights.in_degrees = is_etrs89(geometry.srid);
	if (lower < 1 || lower == upper || upper > GRIDS + 1 || !geometry.has_z ||
		!(heights.in_degrees || geometry.srid == SRID_D96 || geometry.srid == 0))
		return installed_hand_over(fcinfo, fallback);

	heights.first = installed_height_grid(fcinfo, lower);
	if (upper > lower + 1)
		heights.second = installed_height_grid(fcinfo, lower + 1);
	heights.sign = PG_GETARG_INT32(1) == lower ? 1 : -1;
	heights.convert_zeros = PG_GETARG_BOOL(5);
	return move(fcinfo, geometry.datum, &step, geometry.srid, 3, fallback);
}

PG_FUNCTION_INFO_V1(si_library);
Datum
si_library(PG_FUNCTION_ARGS)
{
	PG_RETURN_TEXT_P(cstring_to_text(INTERFACE));
}

/* This makes work for every connection, so only our schema's owner may call it, on users' indexes
 */
PG_FUNCTION_INFO_V1(si_reread_index);
Datum
si_reread_index(PG_FUNCTION_ARGS)
{
	Oid index = PG_ARGISNULL(0) ? InvalidOid : PG_GETARG_OID(0);
	Oid schema = get_func_namespace(fcinfo->flinfo->fn_oid);
	Oid owner = GetSysCacheOid1(NAMESPACEOID, Anum_pg_namespace_nspowner, ObjectIdGetDatum(schema));

	if (!has_privs_of_role(GetUserId(), owner))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("only the owner of the schema si_transform changes the engine")));
	PreventCommandIfReadOnly("c_reread_index()");
	PreventCommandIfParallelMode("c_reread_index()");
	if (index >= FirstNormalObjectId && get_rel_relkind(index) == RELKIND_INDEX)
		CacheInvalidateRelcacheByRelid(index);
	PG_RETURN_VOID();
}
