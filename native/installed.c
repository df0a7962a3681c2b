/*
 * Calls into our schema, and what a connection remembers of the answers.
 *
 * A mesh is kept under the hash of its content. Which version has which hash, and whether the
 * SQL is of this release, is forgotten whenever a function changes, as a plan would be: a
 * rolled-back load then leaves nothing wrong behind.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include <generated.h>
#include "installed.h"

/* A version has up to 63 characters */
#define LONGEST_VERSION 256

typedef struct Loaded
{
	struct Loaded *next;
	char *key;
	Mesh *mesh;
	uint64 named_at; /* the name below holds while this equals `changes` */
	bool forward;
	size_t length;
	char version[LONGEST_VERSION];
} Loaded;

static Loaded *loaded;
static uint64 changes = 1;

static void
count_change(Datum argument, int cache, uint32 hash)
{
	changes++;
}

/* The function of the caller's schema that has exactly this name and these types, if any */
static Oid
find(FunctionCallInfo caller, const char *name, int count, const Oid *types)
{
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(types, count)),
						   ObjectIdGetDatum(get_func_namespace(caller->flinfo->fn_oid)));
}

/* The function's owner may be no superuser, so what it returns is checked before it is trusted */
static Datum
call(FunctionCallInfo caller, const char *name, int count, const Oid *types,
	 const NullableDatum *arguments, Oid result_type, bool *is_null)
{
	LOCAL_FCINFO(callee, FUNC_MAX_ARGS);
	Oid function = find(caller, name, count, types);
	FmgrInfo info;
	Datum result;

	if (!OidIsValid(function) || get_func_rettype(function) != result_type ||
		get_func_prokind(function) != PROKIND_FUNCTION || get_func_retset(function) ||
		func_strict(function))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FUNCTION),
						errmsg("function si_transform.%s is missing or was changed", name),
						errhint("Run si-transform install again.")));
	fmgr_info(function, &info);
	InitFunctionCallInfoData(*callee, &info, (short) count, DEFAULT_COLLATION_OID, NULL, NULL);
	for (int i = 0; i < count; i++)
		callee->args[i] = arguments[i];
	result = FunctionCallInvoke(callee);
	if (is_null != NULL)
		*is_null = callee->isnull;
	else if (callee->isnull)
		elog(ERROR, "function si_transform.%s returned NULL", name);
	return result;
}

/* Calls a function that returns text. It takes no arguments, or a direction and a version. */
static char *
ask(FunctionCallInfo caller, const char *name, int count, const NullableDatum *arguments)
{
	static const Oid types[] = {TEXTOID, TEXTOID};

	return TextDatumGetCString(call(caller, name, count, types, arguments, TEXTOID, NULL));
}

/* Whether the SQL is of this library's release. A package may have been upgraded without it. */
bool
installed_matches(FunctionCallInfo caller)
{
	static uint64 checked_at;
	static bool listening, matches, warned;
	uint64 now = changes;
	char *expected;

	if (likely(checked_at == now))
		return matches;
	if (!listening)
		CacheRegisterSyscacheCallback(PROCOID, count_change, (Datum) 0);
	listening = true;
	expected = ask(caller, "c_expected", 0, NULL);
	matches = strcmp(expected, INTERFACE) == 0;
	checked_at = now;
	if (!matches && !warned)
		ereport(WARNING,
				(errmsg("the library si_transform is of release %s, but the database has %s",
						INTERFACE, expected),
				 errdetail("The slower SQL engine does the work."),
				 errhint("Run si-transform install, or ALTER EXTENSION si_transform UPDATE.")));
	warned = !matches;
	return matches;
}

/*
 * Reads the result of a mesh's function _numbers() from its source text, where it is the
 * hexadecimal digits between the first two quotes. To parse, plan and run the function would double
 * the time of a connection's first call.
 */
static char *
read_numbers(Oid function, size_t *size)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	bool is_null = true;
	Datum body = row == NULL ? 0 : SysCacheGetAttr(PROCOID, row, Anum_pg_proc_prosrc, &is_null);
	char *first = NULL, *last = NULL, *numbers;

	if (!is_null)
	{
		text *source = DatumGetTextPP(body);
		char *end = VARDATA_ANY(source) + VARSIZE_ANY_EXHDR(source);

		first = memchr(VARDATA_ANY(source), '\'', VARSIZE_ANY_EXHDR(source));
		last = first == NULL ? NULL : memchr(first + 1, '\'', end - first - 1);
	}
	if (last == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FUNCTION),
						errmsg("a compiled model is missing or was changed"),
						errhint("Run si-transform install again.")));
	numbers = palloc((last - first) / 2 + 1);
	*size = hex_decode(first + 1, last - first - 1, numbers);
	ReleaseSysCache(row);
	return numbers;
}

static Loaded *
load(FunctionCallInfo caller, const NullableDatum *arguments, const char *key)
{
	size_t size;
	char *numbers =
		read_numbers(find(caller, ask(caller, "mesh_source", 2, arguments), 0, NULL), &size);
	/* Only a finished mesh outlives the query */
	MemoryContext own =
		AllocSetContextCreate(CurrentMemoryContext, "si_transform mesh", ALLOCSET_SMALL_SIZES);
	MemoryContext before = MemoryContextSwitchTo(own);
	Loaded *entry = palloc0(sizeof(Loaded));

	entry->key = pstrdup(key);
	entry->mesh = mesh_build(numbers, size);
	MemoryContextSwitchTo(before);
	MemoryContextSetParent(own, TopMemoryContext);
	entry->next = loaded;
	loaded = entry;
	return entry;
}

static pg_noinline Mesh *
look_up(FunctionCallInfo caller, bool forward, text *model)
{
	NullableDatum arguments[] = {{CStringGetTextDatum(forward ? "gk2tm" : "tm2gk"), false},
								 {PointerGetDatum(model), false}};
	size_t length = VARSIZE_ANY_EXHDR(model);
	uint64 now = changes;
	char *key = ask(caller, "mesh_key", 2, arguments); /* raises for an unknown version */
	Loaded *entry = loaded;

	/* Two versions of the same content get an entry each, and share the mesh */
	Mesh *shared = NULL;

	for (; entry != NULL; entry = entry->next)
	{
		if (strcmp(entry->key, key) != 0)
			continue;
		if (entry->named_at != now)
			break;
		shared = entry->mesh;
	}
	if (length > LONGEST_VERSION)
		elog(ERROR, "a model version cannot have %zu bytes", length);
	if (entry == NULL && shared == NULL)
		entry = load(caller, arguments, key);
	else if (entry == NULL)
	{
		char *copy = MemoryContextStrdup(TopMemoryContext, key);

		entry = MemoryContextAlloc(TopMemoryContext, sizeof(Loaded));
		*entry = (Loaded){.next = loaded, .key = copy, .mesh = shared};
		loaded = entry;
	}
	memcpy(entry->version, VARDATA_ANY(model), length);
	entry->length = length;
	entry->forward = forward;
	entry->named_at = now;
	return entry->mesh;
}

Mesh *
installed_mesh(FunctionCallInfo caller, bool forward, text *model)
{
	size_t length = VARSIZE_ANY_EXHDR(model);

	for (const Loaded *entry = loaded; entry != NULL; entry = entry->next)
		if (entry->named_at == changes && entry->forward == forward && entry->length == length &&
			memcmp(entry->version, VARDATA_ANY(model), length) == 0)
			return entry->mesh;
	return look_up(caller, forward, model);
}

/* Asks for the nodes of a grid, which raises the error if it is not loaded */
static HeightGrid *
read_height_grid(FunctionCallInfo caller, int number, size_t *size)
{
	static const Oid type = INT4OID;
	NullableDatum argument = {Int32GetDatum(number), false};
	ArrayType *array =
		DatumGetArrayTypeP(call(caller, "height_nodes", 1, &type, &argument, FLOAT4ARRAYOID, NULL));
	size_t bytes = ARR_SIZE(array) - ARR_DATA_OFFSET(array);
	HeightGrid *grid;

	if (ARR_NDIM(array) != 2 || ARR_HASNULL(array) || ARR_DIMS(array)[0] < 2 ||
		ARR_DIMS(array)[1] < 2 || bytes != sizeof(float) * ARR_DIMS(array)[0] * ARR_DIMS(array)[1])
		ereport(ERROR,
				(errcode(ERRCODE_DATA_CORRUPTED), errmsg("a compiled height grid was changed")));
	*size = sizeof(HeightGrid) + bytes;
	grid = palloc(*size);
	grid->rows = ARR_DIMS(array)[0];
	grid->columns = ARR_DIMS(array)[1];
	memcpy(grid->nodes, ARR_DATA_PTR(array), bytes);
	return grid;
}

/* A copy is never freed, since a caller may hold it. Only a rolled-back load leaves one unused. */
const HeightGrid *
installed_height_grid(FunctionCallInfo caller, int number)
{
	static struct
	{
		const HeightGrid *grid;
		size_t size;
		uint64 read_at;
	} kept[GRIDS + 1];

	if (unlikely(kept[number].read_at != changes))
	{
		uint64 now = changes;
		size_t size;
		HeightGrid *grid = read_height_grid(caller, number, &size);

		if (kept[number].size != size || memcmp(kept[number].grid, grid, size) != 0)
			kept[number].grid = memcpy(MemoryContextAlloc(TopMemoryContext, size), grid, size);
		kept[number].size = size;
		kept[number].read_at = now;
		pfree(grid);
	}
	return kept[number].grid;
}

Datum
installed_with_box(FunctionCallInfo caller, Datum geometry)
{
	Oid type = get_func_rettype(caller->flinfo->fn_oid);
	NullableDatum argument = {geometry, false};

	return call(caller, "with_box", 1, &type, &argument, type, NULL);
}

/* Leaves the caller's work to the function `name`, which has the same arguments and result */
Datum
installed_hand_over(FunctionCallInfo caller, const char *name)
{
	Oid *types;
	int count;
	Oid result_type = get_func_signature(caller->flinfo->fn_oid, &types, &count);

	return call(caller, name, count, types, caller->args, result_type, &caller->isnull);
}
