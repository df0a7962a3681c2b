"""Deciding which views to make, and refusing what cannot be done, before anything changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from psycopg import sql

from si_transform.database.connection import Connection, postgis_schema, scalar
from si_transform.database.conversion import Conversion, resolve_conversion
from si_transform.errors import Error, UsageError
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89, System
from si_transform.models import store
from si_transform.views import catalog, definition, expressions, selection, survey
from si_transform.views.catalog import Column, Key, Relation
from si_transform.views.expressions import Expressions
from si_transform.views.record import Layer, Record, View, find_views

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
    editable: bool = False
    geoserver: bool = False
    wait: float = 60


@dataclass(frozen=True)
class PlannedView:
    table: Relation
    columns: dict[str, Column]
    key: Key | None
    record: Record
    layers: dict[str, Expressions]
    old: View | None


@dataclass(frozen=True)
class Skipped:
    """A geometry column that is not converted. `doubtful` if perhaps it should have been."""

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
    plan = Plan(selection.schema_name(conn, request.into))
    named = [selection.named_table(conn, text) for text in request.tables]
    for table in named:
        if table.kind not in ("r", "p"):
            raise Error(f"{table.label} is {_NOT_TABLES.get(table.kind, 'not a table')}")
    tables = {
        table.oid: table for table in [*selection.relations_in(conn, request.schemas), *named]
    }
    existing = [view for view in find_views(conn) if view.relation.schema == plan.schema]

    for table in tables.values():
        columns = catalog.columns(conn, table.oid)
        if not any(column.is_geometry for column in columns.values()):
            if table in named:
                raise Error(f"table {table.label} has no geometry column")
            continue
        layers = _layers(conn, request, conversion, table, columns, plan.skipped, warn)
        if layers:
            key = catalog.best_key(conn, table.oid, columns)
            srid = request.srid or conversion.target.srid
            model = conversion.model or _model_if_needed(conn, layers)
            names = key.columns if key else []
            record = Record(conversion.target, srid, model, request.editable, names, layers, [])
            shown = expressions.of_layers(postgis_schema(conn), record, columns)
            old = _predecessor(table, existing)
            plan.views.append(PlannedView(table, columns, key, record, shown, old))

    if not plan.views:
        reasons = "".join(f"\n  {s.table} ({s.column}): {s.reason}" for s in plan.skipped)
        raise Error(f"found no table with a geometry column to show{':' * bool(reasons)}{reasons}")
    _check_names(conn, plan, request)
    return plan


def _check_srids(request: Request, conversion: Conversion) -> None:
    for option, srid, system in (
        ("--srid", request.srid, conversion.target),
        ("--assume-srid", request.assume_srid, conversion.source),
    ):
        if srid is not None and srid not in system.srids:
            raise UsageError(
                f"{option} {srid} is not an SRID of {system}",
                f"Use {', '.join(map(str, system.srids))}.",
            )


def _starting_points(conversion: Conversion) -> list[System]:
    """An SRID tells D48/GK, D96/TM and ETRS89 apart, so a view can start from any of them. For a
    realisation there is only the user's word."""
    source, target = conversion.source, conversion.target
    if source.datum:
        return [source, target]
    return list(dict.fromkeys([source, target, D48_GK, D96_TM, ETRS89]))


def _layers(
    conn: Connection,
    request: Request,
    conversion: Conversion,
    table: Relation,
    columns: dict[str, Column],
    skipped: list[Skipped],
    warn: Callable[[str], None],
) -> dict[str, Layer]:
    geometries = [column for column in columns.values() if column.is_geometry]
    if table.kind in _NOT_TABLES:
        reason = f"it is {_NOT_TABLES[table.kind]}"
        skipped.extend(Skipped(table.label, column.name, reason) for column in geometries)
        return {}
    _check_ownership(conn, table)

    layers = {}
    for column in geometries:
        found = survey.contents(conn, postgis_schema(conn), table, column)
        layer = survey.layer_for(found, _starting_points(conversion), request.assume_srid)
        if layer is None:
            reason = f"SRID {', '.join(map(str, found.srids))} is not {conversion.source}"
            if 0 in found.srids:
                reason = "it has no SRID; say which with --assume-srid"
            skipped.append(Skipped(table.label, column.name, reason, 0 in found.srids))
        elif conversion.target.form == "XYZ" and "Z" not in layer.dimensions:
            reason = "it has no heights, which XYZ needs"
            skipped.append(Skipped(table.label, column.name, reason, doubtful=True))
        else:
            layers[column.name] = layer
            if others := sum(found.dimensions.values()) - found.dimensions[layer.dimensions]:
                warn(
                    f"{table.label} ({column.name}): the view is XY{layer.dimensions} like most "
                    f"rows; in the other {others:,}, an extra Z or M is left out and a missing "
                    "one is NaN"
                )
    return layers


def _model_if_needed(conn: Connection, layers: dict[str, Layer]) -> str | None:
    needed = any(D48_GK in layer.systems for layer in layers.values())
    return store.resolve(conn, None) if needed else None


def _predecessor(table: Relation, existing: list[View]) -> View | None:
    """The view of the table's name, or else the one that it had before it was renamed."""
    by_name = [view for view in existing if view.relation.name == table.name]
    by_table = [view for view in existing if view.table.oid == table.oid]
    return next(iter(by_name + by_table), None)


def _check_ownership(conn: Connection, table: Relation) -> None:
    for member in (catalog.relation(conn, oid) for oid in catalog.family(conn, table.oid)):
        if not member.owned:
            raise Error(
                f'table {member.label} belongs to role "{member.owner}", and only its owner can '
                "index it",
                "Connect as that role, or choose tables with --table.",
            )


def _check_names(conn: Connection, plan: Plan, request: Request) -> None:
    _check_schema(conn, plan.schema)
    names: dict[str, Relation] = {}
    for view in plan.views:
        table, old = view.table, view.old
        if (first := names.setdefault(table.name, table)) != table:
            raise Error(
                f"the views of {first.label} and {table.label} would have the same name",
                "Put them into different schemas.",
            )
        present = catalog.find_relation(conn, plan.schema, table.name)
        if present and not (old and old.relation == present):
            raise Error(
                f"{present.label} exists, and is not a converted view",
                "Choose another schema with --into.",
            )
        if old is None:
            continue
        if old.table.oid != table.oid and old.table.name == table.name:
            raise Error(
                f"{old.relation.label} is the view of another table, {old.table.label}",
                "Choose another schema with --into, or remove it with si-transform view drop.",
            )
        if not definition.may_replace(conn, old.relation):
            raise Error(f'view {old.relation.label} belongs to role "{old.relation.owner}"')
        if old.record.target != view.record.target and not (request.source or request.target):
            raise UsageError(
                f"{old.relation.label} shows {old.record.target}, and would now show "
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
