"""`view create`: build the indexes, put all views in place at once, and report."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from psycopg import sql

from si_transform.database import catalog, selection
from si_transform.database.catalog import Relation
from si_transform.database.connection import Connection, postgis_schema
from si_transform.errors import Error
from si_transform.geodesy.systems import D48_GK, parse_system
from si_transform.install.problems import Problem, view_problems
from si_transform.views import definition, extent, geoserver, grants, indexes, locks
from si_transform.views.hidden_rows import HiddenRow, hidden_rows
from si_transform.views.plan import Plan, PlannedView, Request, Skipped, history, make_plan
from si_transform.views.record import Record, find_views

Say = Callable[[str], None]


@dataclass(frozen=True)
class ColumnReport:
    name: str
    type: str
    srid: int
    conversion: str
    hidden: int  # rows whose geometry shows as NULL
    hidden_rows: list[HiddenRow]  # the first of them


@dataclass(frozen=True)
class ViewReport:
    view: str
    table: str
    created: bool
    editable: bool
    model: str | None
    key: list[str]
    columns: list[ColumnReport]
    key_column: str | None  # the computed first column, if the view has one
    problems: list[Problem]


@dataclass(frozen=True)
class Report:
    views: list[ViewReport]
    skipped: list[Skipped]

    @property
    def complete(self) -> bool:
        hidden = any(column.hidden for view in self.views for column in view.columns)
        return not hidden and not any(column.doubtful for column in self.skipped)


def create_views(conn: Connection, request: Request, say: Say, warn: Say) -> Report:
    with locks.without_timeouts(conn), locks.command_lock(conn, request.wait):
        plan = make_plan(conn, request, warn)
        try:
            for view in plan.views:
                _index(conn, view, request.wait, say)
            made, shut_out = locks.in_short_transaction(
                conn, request.wait, lambda: _replace_views(conn, plan, request)
            )
        except Error:
            _drop_unused_indexes(conn, plan, request.wait, say)
            raise
        _drop_unused_indexes(conn, plan, request.wait, say)

        if shut_out:
            warn(f'these roles need USAGE on schema "{plan.schema}": {", ".join(shut_out)}')
        reports = []
        for view, relation in zip(plan.views, made, strict=True):
            for advice in _warnings(conn, view, request):
                warn(f"{relation.identity} {advice}")
            extent.record(conn, relation, view.table, view.layers)
            reports.append(_report(conn, view, relation))
    return Report(reports, plan.skipped)


def _index(conn: Connection, view: PlannedView, wait: float, say: Say) -> None:
    for shown in indexes.wanted(postgis_schema(conn), view.record, view.columns):
        indexes.build(conn, view.table.oid, shown, wait, say)
    # Without statistics of the expression, the planner cannot judge a window's size.
    for member in catalog.read_relations(conn, catalog.family(conn, view.table.oid)):
        if member.kind == "r" or member == view.table:
            conn.execute(sql.SQL("ANALYZE {}").format(member.identifier))


def _replace_views(
    conn: Connection, plan: Plan, request: Request
) -> tuple[list[Relation], list[str]]:
    """Put all views in place. Returns them, and the roles that cannot enter their schema."""
    if not selection.schema_exists(conn, plan.schema):
        conn.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(plan.schema)))
    shut_out = grants.open_schema(conn, plan.schema, [view.table for view in plan.views])
    # Lock the views before their tables, as readers do, so that no deadlock arises.
    for old in (view.old.relation for view in plan.views if view.old):
        statement = sql.SQL("ALTER VIEW {} OWNER TO {}")  # LOCK would take the table too
        conn.execute(statement.format(old.identifier, sql.Identifier(old.owner)))
    made = []
    for view in plan.views:
        conn.execute(sql.SQL("LOCK {} IN ACCESS SHARE MODE").format(view.table.identifier))
        columns = catalog.columns(conn, view.table.oid)
        if (columns, history(conn, view.table, columns)) != (view.columns, view.history):
            raise Error(f"table {view.table.identity} was altered meanwhile", "Run this again.")
        registered = view.old is not None and geoserver.forget(conn, view.old.relation)
        relation = definition.define(
            conn, plan.schema, view.table, view.record, view.order, view.old, request.recreate
        )
        if view.key and (request.geoserver or registered):
            geoserver.register(conn, relation, [view.columns[name] for name in view.key.columns])
        made.append(relation)
    return made, shut_out


def _drop_unused_indexes(conn: Connection, plan: Plan, wait: float, say: Say) -> None:
    tables = [view.table for view in plan.views] + [v.old.table for v in plan.views if v.old]
    members = {member for table in tables for member in catalog.family(conn, table.oid)}
    for index in indexes.unused(conn, find_views(conn), members):
        if index.owned:
            say(f"Dropping index {index.name}, which no view uses")
            indexes.drop(conn, index, wait)


def _warnings(conn: Connection, view: PlannedView, request: Request) -> Iterator[str]:
    """What the user should know about a view. Each sentence continues after the view's name."""
    yield from _key_warnings(view, request)
    if view.table.row_security:
        yield (
            "keeps its table's row-level security, under which PostgreSQL uses no spatial index. "
            "For each map window, a role that the policies restrict converts every row it may see"
        )
        if roles := grants.partial_readers(conn, view.table):
            yield f"is closed to roles that may read only some columns: {', '.join(roles)}"
    yield from _migration_warnings(view, request)
    if view.old:
        yield from _changed_settings(view.old.record, view.record)


def _key_warnings(view: PlannedView, request: Request) -> Iterator[str]:
    if view.key is None:
        yield (
            "has no key: QGIS needs a unique column chosen as its feature id, GDAL numbers the "
            "rows as it reads them, and GeoServer serves it read-only"
            + ("; it takes INSERT, but no UPDATE or DELETE" if request.editable else "")
            + ". Add a primary key to the table, and run this again."
        )
    elif not view.key.is_integer:
        feature_id = view.record.key_column or ", ".join(view.key.columns)
        yield (
            f"has no single integer key: in QGIS choose {feature_id} as the feature id; GDAL "
            "numbers the rows as it reads them"
            + ("" if request.geoserver else "; for GeoServer add --geoserver")
        )


def _migration_warnings(view: PlannedView, request: Request) -> Iterator[str]:
    """Where the options disagree with what the ledger says a migration did to a column."""
    for name, shown in view.layers.items():
        system, model = view.history[name] or (None, None)
        if system and system.datum and request.source and system != parse_system(request.source):
            yield f"takes {name} as {system}, to which it was migrated"
        elif model and any(s.target == D48_GK and s.model != model for s in shown.steps):
            yield (
                f"goes back with model {view.record.model}, but {name} was migrated with {model}: "
                "only that one, given as --model, shows the former coordinates"
            )


def _changed_settings(old: Record, new: Record) -> Iterator[str]:
    if old.editable and not new.editable:
        yield "was editable, and is read-only now: --editable was not given"
    if old.decimals is not None and new.decimals is None:
        yield f"was rounded to {old.decimals} decimals, and is not now: --decimals was not given"
    if old.srid != new.srid:
        yield f"had SRID {old.srid}, and has {new.srid} now"


def _report(conn: Connection, view: PlannedView, relation: Relation) -> ViewReport:
    record = view.record
    columns = [
        ColumnReport(
            name,
            shown.layer.kind + shown.layer.dimensions,
            record.srid,
            definition.describe(shown),
            *hidden_rows(conn, view.table, record.key, shown),
        )
        for name, shown in view.layers.items()
    ]
    used = any(step.model for shown in view.layers.values() for step in shown.steps)
    model = record.model if used else None
    return ViewReport(
        relation.identity,
        view.table.identity,
        not view.old,
        record.editable,
        model,
        record.key,
        columns,
        record.key_column,
        view_problems(conn, relation.oid),
    )
