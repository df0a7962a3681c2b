"""Deciding which views to make, and refusing what cannot be done, before anything changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from psycopg import sql

from si_transform.database import catalog, model_store, selection
from si_transform.database.catalog import Column, Key, Relation
from si_transform.database.connection import Connection, postgis_schema, scalar
from si_transform.database.conversion import Conversion, resolve_conversion
from si_transform.database.ledger import recorded_system
from si_transform.errors import Error, UsageError
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89, System
from si_transform.views import column_types, definition, expressions, keys, unconverted
from si_transform.views.expressions import Expressions
from si_transform.views.record import Layer, Record, View, find_views

# The system and the model that a migration has left a column in.
History = tuple[System, str | None] | None

_NOT_TABLES = {"v": "a view", "m": "a materialised view", "f": "a foreign table"}


@dataclass(frozen=True)
class Request:
    """The options of `view create`."""

    into: str
    schemas: Sequence[str] = ()
    tables: Sequence[str] = ()
    source: str | None = None
    target: str | None = None
    model: str | None = None
    srid: int | None = None
    assume_srid: int | None = None
    decimals: int | None = None
    editable: bool = False
    recreate: bool = False
    geoserver: bool = False
    wait: float = 60


@dataclass(frozen=True)
class PlannedView:
    table: Relation
    columns: dict[str, Column]
    key: Key | None
    record: Record
    layers: dict[str, Expressions]
    history: dict[str, History]
    order: list[str] = field(default_factory=list)  # the columns, as a new view would have them
    old: View | None = None


@dataclass(frozen=True)
class Skipped:
    """A column with positions that is not converted. `doubtful` marks a geometry that the user
    probably wanted converted, for which the command ends with status 4."""

    table: str
    column: str
    reason: str
    doubtful: bool = False


@dataclass
class Plan:
    schema: str
    views: list[PlannedView] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)


def make_plan(conn: Connection, request: Request, warn: Callable[[str], None]) -> Plan:
    conversion = resolve_conversion(conn, request.source, request.target, model=request.model)
    _check_srids(request, conversion)
    conversion.target.check_decimals(request.decimals)
    plan = Plan(selection.new_schema_name(conn, request.into))
    for table in _chosen_tables(conn, request):
        columns = catalog.columns(conn, table.oid)
        others = [
            *unconverted.spatial_columns(columns),
            *unconverted.numeric_columns(conn, table, columns, conversion),
        ]
        plan.skipped.extend(Skipped(table.identity, name, reason) for name, reason in others)
        if not any(column.is_geometry for column in columns.values()):
            continue
        past = history(conn, table, columns)
        layers = _layers(conn, request, conversion, table, columns, past, plan.skipped, warn)
        if layers:
            key = next(iter(keys.table_keys(conn, table, columns)), None)
            record = Record(
                target=conversion.target,
                srid=request.srid or conversion.target.srid,
                model=conversion.model or _model_if_needed(conn, layers),
                editable=request.editable,
                key=key.columns if key else [],
                layers=layers,
                signatures=[],
                decimals=request.decimals,
            )
            shown = expressions.of_layers(postgis_schema(conn), record, columns)
            plan.views.append(PlannedView(table, columns, key, record, shown, past))

    if not plan.views:
        reasons = "".join(f"\n  {s.table} ({s.column}): {s.reason}" for s in plan.skipped)
        raise Error(f"found no table with a geometry column to show{':' * bool(reasons)}{reasons}")
    plan.views = _with_existing_views(conn, plan)
    _check_names(conn, plan, request)
    plan.views = [_with_column_order(conn, view, request.recreate) for view in plan.views]
    return plan


def _chosen_tables(conn: Connection, request: Request) -> list[Relation]:
    """The relations of the schemas, and the tables named one by one, which must have a geometry."""
    named = named_tables(conn, request.tables)
    for table in named:
        if table.kind not in ("r", "p"):
            raise Error(f"{table.identity} is {_NOT_TABLES.get(table.kind, 'not a table')}")
        columns = catalog.columns(conn, table.oid)
        if not any(column.is_geometry for column in columns.values()):
            others = "".join(f"\n  {n}: {why}" for n, why in unconverted.spatial_columns(columns))
            raise Error(f"table {table.identity} has no geometry column{others}")
    whole = [r for r in selection.relations_in(conn, request.schemas) if not r.is_partition]
    return list({table.oid: table for table in whole + named}.values())


def _with_column_order(conn: Connection, view: PlannedView, recreate: bool) -> PlannedView:
    table, columns = view.table, view.columns
    if view.old and not recreate:
        record = keys.keep_computed_key(conn, table, columns, view.record, view.old.record)
        order = [*filter(None, [record.key_column]), *columns]
    else:
        record, order = keys.lay_out_new_view(conn, table, columns, view.record)
    return replace(view, record=record, order=order)


def named_tables(conn: Connection, texts: Sequence[str]) -> list[Relation]:
    for text in texts:
        if "." not in text:
            raise UsageError(f'--table takes SCHEMA.TABLE, not "{text}"')
    return [selection.named_table(conn, text) for text in texts]


def history(conn: Connection, table: Relation, columns: dict[str, Column]) -> dict[str, History]:
    geometries = (name for name, column in columns.items() if column.is_geometry)
    past = {name: recorded_system(conn, table.oid, name) for name in geometries}
    for _, derived, source in catalog.derivations(conn, [table.oid]):
        if derived in past:  # the ledger knows only the column that it is generated from
            past[derived] = past[derived] or recorded_system(conn, table.oid, source)
    return past


def _check_srids(request: Request, conversion: Conversion) -> None:
    for option, srid, systems in (
        ("--srid", request.srid, [conversion.target]),
        ("--assume-srid", request.assume_srid, _source_systems(conversion, None)),
    ):
        accepted = [srid for system in systems for srid in system.srids]
        if srid is not None and srid not in accepted:
            raise UsageError(
                f"{option} {srid} is not an SRID of {' or '.join(map(str, systems))}",
                f"Use {', '.join(map(str, accepted))}.",
            )


def _source_systems(conversion: Conversion, history: History) -> list[System]:
    """An SRID tells D48/GK, D96/TM and ETRS89 apart, so a view can start from any of them. For a
    realisation there is only the ledger, and after it the user's word."""
    source, target = conversion.source, conversion.target
    systems = [source] if source.datum else [source, target, D48_GK, D96_TM, ETRS89]
    if history and (history[0].datum or not target.datum):
        systems.insert(0, history[0])
    return list(dict.fromkeys(systems))


def _layers(
    conn: Connection,
    request: Request,
    conversion: Conversion,
    table: Relation,
    columns: dict[str, Column],
    past: dict[str, History],
    skipped: list[Skipped],
    warn: Callable[[str], None],
) -> dict[str, Layer]:
    geometries = [column for column in columns.values() if column.is_geometry]
    if table.kind in _NOT_TABLES:
        reason = f"it is {_NOT_TABLES[table.kind]}"
        skipped.extend(Skipped(table.identity, column.name, reason) for column in geometries)
        return {}
    _check_ownership(conn, table)

    layers = {}
    for column in geometries:
        found = column_types.contents(conn, table, column)
        systems = _source_systems(conversion, past[column.name])
        layer = column_types.layer_for(found, systems, request.assume_srid)
        if layer is None:
            reason = f"SRID {', '.join(map(str, found.srids))} is not {conversion.source}"
            if 0 in found.srids:
                reason = "it has no SRID; say which with --assume-srid"
            skipped.append(Skipped(table.identity, column.name, reason, 0 in found.srids))
        elif conversion.target.form == "XYZ" and "Z" not in layer.dimensions:
            reason = "it has no heights, which XYZ needs"
            skipped.append(Skipped(table.identity, column.name, reason, doubtful=True))
        else:
            layers[column.name] = layer
            if others := sum(found.dimensions.values()) - found.dimensions[layer.dimensions]:
                warn(
                    f"{table.identity} ({column.name}): the view is XY{layer.dimensions} like most "
                    f"rows; in the other {others:,}, an extra Z or M is left out and a missing "
                    "one is NaN"
                )
    return layers


def _model_if_needed(conn: Connection, layers: dict[str, Layer]) -> str | None:
    needed = any(D48_GK in layer.systems for layer in layers.values())
    return model_store.resolve(conn, None) if needed else None


def _with_existing_views(conn: Connection, plan: Plan) -> list[PlannedView]:
    """A table takes over the view of its name, or else the one it had before it was renamed."""
    free = {v.relation.name: v for v in find_views(conn) if v.relation.schema == plan.schema}
    by_name = [free.pop(view.table.name, None) for view in plan.views]
    by_table = {view.table.oid: view for view in free.values()}
    return [
        replace(view, old=old or by_table.get(view.table.oid))
        for view, old in zip(plan.views, by_name, strict=True)
    ]


def _check_ownership(conn: Connection, table: Relation) -> None:
    for member in catalog.read_relations(conn, catalog.family(conn, table.oid)):
        if not member.owned:
            raise Error(
                f'table {member.identity} belongs to role "{member.owner}", and only its owner can '
                "index it",
                "Connect as that role, or choose tables with --table.",
            )
        allowed = """SELECT has_schema_privilege(%(schema)s, 'USAGE')
                         AND has_schema_privilege(%(schema)s, 'CREATE')"""
        if not scalar(conn, allowed, {"schema": member.schema}):
            raise Error(
                f'an index on {member.identity} needs USAGE and CREATE on schema "{member.schema}"',
                "The owner of the schema can grant them.",
            )


def _check_names(conn: Connection, plan: Plan, request: Request) -> None:
    _check_schema(conn, plan.schema)
    names: dict[str, Relation] = {}
    for view in plan.views:
        table, old = view.table, view.old
        if (first := names.setdefault(table.name, table)) != table:
            raise Error(
                f"the views of {first.identity} and {table.identity} would have the same name",
                "Put them into different schemas.",
            )
        present = catalog.find_relation(conn, plan.schema, table.name)
        if present and not (old and old.relation == present):
            raise Error(
                f"{present.identity} exists, and is not a converted view",
                "Choose another schema with --into.",
            )
        if old is None:
            continue
        if old.table.oid != table.oid and old.table.name == table.name:
            raise Error(
                f"{old.relation.identity} is the view of another table, {old.table.identity}",
                "Choose another schema with --into, or remove it with si-transform view drop.",
            )
        if not definition.may_replace(conn, old.relation):
            raise Error(f'view {old.relation.identity} belongs to role "{old.relation.owner}"')
        if old.record.target != view.record.target and not (request.source or request.target):
            raise UsageError(
                f"{old.relation.identity} shows {old.record.target}, and would now show "
                f"{view.record.target}",
                "Say which you want with --to.",
            )


def _check_schema(conn: Connection, schema: str) -> None:
    if schema in ("si_transform", "information_schema") or schema.startswith("pg_"):
        raise UsageError(f'schema "{schema}" is not for views', "Choose another with --into.")
    role = scalar(conn, "SELECT current_user")
    if selection.schema_exists(conn, schema):
        if not scalar(conn, "SELECT has_schema_privilege(%s, 'CREATE')", [schema]):
            raise Error(
                f'role "{role}" may not create views in schema "{schema}"',
                "Its owner can grant USAGE and CREATE on it.",
            )
    elif not scalar(conn, "SELECT has_database_privilege(current_database(), 'CREATE')"):
        raise Error(
            f'role "{role}" may not create the schema "{schema}"',
            "Ask the owner of the database to run: "
            + sql.SQL("CREATE SCHEMA {} AUTHORIZATION {}")
            .format(sql.Identifier(schema), sql.Identifier(role))
            .as_string(),
        )
