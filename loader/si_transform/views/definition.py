"""Writing a view: its query, trigger, defaults and comments, in the caller's transaction."""

import json
from contextlib import suppress
from dataclasses import replace

from psycopg import errors, sql

from si_transform.database import catalog
from si_transform.database.catalog import Column, Relation
from si_transform.database.connection import Connection, postgis_schema, scalar
from si_transform.database.queries import queries_beside
from si_transform.errors import Error
from si_transform.views import expressions, extent, grants, indexes, keys
from si_transform.views.expressions import Expressions
from si_transform.views.record import Record, View

_QUERIES = queries_beside(__file__)


def define(
    conn: Connection,
    schema: str,
    table: Relation,
    record: Record,
    order: list[str],
    old: View | None,
    recreate: bool,
) -> Relation:
    """Create the view of the table with its columns in `order`, or bring the old view up to date.
    An old view keeps the order of its columns, unless `recreate` is set."""
    if old and recreate:
        _drop_to_recreate(conn, old.relation.oid, "--recreate has to drop the view. ")
    elif old:
        order = _prepare_replacement(conn, old, table, order)
    try:
        with conn.transaction():
            write_query(conn, schema, table.name, table, record, order)
    except errors.InvalidTableDefinition:
        assert old
        why = "A column changes its type, so the view has to be dropped and created again. "
        _drop_to_recreate(conn, old.relation.oid, why)
        write_query(conn, schema, table.name, table, record, order)

    view = catalog.find_relation(conn, schema, table.name)
    assert view
    view = grants.set_owner(conn, view, table.owner)
    grants.copy_grants(conn, table, view, record)
    _copy_defaults_and_comments(conn, view, catalog.columns(conn, table.oid), record)
    write_record(conn, view, table, record)
    return view


def _prepare_replacement(
    conn: Connection, old: View, table: Relation, order: list[str]
) -> list[str]:
    """Rename the view and its columns after the table's, and return the columns in their order.

    New columns go last, because only then can PostgreSQL replace the view in place, and keep all
    that is built on it.
    """
    name = sql.Identifier(old.relation.schema, table.name)
    if old.relation.name != table.name:
        statement = sql.SQL("ALTER VIEW {} RENAME TO {}")
        conn.execute(statement.format(old.relation.identifier, sql.Identifier(table.name)))
    for before, after in renamed_columns(conn, old).items():
        statement = sql.SQL("ALTER VIEW {} RENAME COLUMN {} TO {}")
        conn.execute(statement.format(name, sql.Identifier(before), sql.Identifier(after)))
    kept = [column for column in catalog.columns(conn, old.relation.oid) if column in order]
    if extent.needs_new_view(conn, old.relation, table):
        # If objects depend on the view it stays, and the report names the extent as a problem.
        with suppress(Error), conn.transaction():
            _drop_to_recreate(conn, old.relation.oid, "")
    return kept + [column for column in order if column not in kept]


def _drop_to_recreate(conn: Connection, oid: int, why: str) -> None:
    view = catalog.relation(conn, oid)
    if attached := [name for (name,) in conn.execute(_QUERIES["attached_objects"], {"view": oid})]:
        raise Error(
            f"view {view.identity} has objects of yours: {', '.join(attached)}",
            f"{why}Drop those objects first. No view was changed.",
        )
    drop(conn, [view.identifier], why)


def drop(conn: Connection, names: list[sql.Identifier], why: str = "") -> None:
    try:
        conn.execute(sql.SQL("DROP VIEW {}").format(sql.SQL(", ").join(names)))
    except errors.DependentObjectsStillExist as error:
        raise Error(
            f"other objects depend on a view:\n{error.diag.message_detail}",
            f"{why}Drop those objects first. No view was changed.",
        ) from None


def renamed_columns(conn: Connection, view: View) -> dict[str, str]:
    """The view's columns that the table has renamed since, with their new names."""
    where = {"view": view.relation.oid, "table": view.table.oid}
    read = [name for (name,) in conn.execute(_QUERIES["columns_read"], where)]
    shown = [n for n in catalog.columns(conn, view.relation.oid) if n != view.record.key_column]
    gone, new = [n for n in shown if n not in read], [n for n in read if n not in shown]
    return dict(zip(gone, new, strict=True)) if len(gone) == len(new) else {}


def write_query(
    conn: Connection, schema: str, name: str, table: Relation, record: Record, order: list[str]
) -> None:
    columns = catalog.columns(conn, table.oid)
    layers = expressions.of_layers(postgis_schema(conn), record, columns)
    computed = {column: shown.indexed() for column, shown in layers.items()}
    if record.key_column and (key := keys.computed_key(record, columns)):
        computed[record.key_column] = key.expression()
    outputs = [
        sql.SQL("{} AS {}").format(computed[n], sql.Identifier(n))
        if n in computed
        else sql.Identifier(n)
        for n in order
    ]
    # A view that runs with its reader's rights demands the right to read all its columns. So if
    # some roles may read only a few columns, the view runs with its owner's rights instead, and
    # view_gate checks the reader's privileges on the table.
    as_owner = not table.row_security and bool(grants.partial_readers(conn, table))
    conn.execute(
        sql.SQL(
            "CREATE OR REPLACE VIEW {view} WITH (security_invoker = {invoker}) AS SELECT {outputs}"
            " FROM {table} WHERE si_transform.view_gate({label}::regclass, {compared}::text)"
        ).format(
            view=sql.Identifier(schema, name),
            invoker=not as_owner,
            outputs=sql.SQL(", ").join(outputs),
            table=table.identifier,
            label=table.identity,
            compared=sql.Identifier(schema, name).as_string() if as_owner else None,
        )
    )


def write_stub(conn: Connection, view: Relation) -> None:
    """Make the view read no table, with the same columns. Never to be committed."""
    outputs = conn.execute(
        """SELECT format('NULL::%%s%%s AS %%I', format_type(atttypid, atttypmod),
                         ' COLLATE ' || nullif(attcollation, 0)::regcollation, attname)
           FROM pg_attribute WHERE attrelid = %s AND attnum > 0 ORDER BY attnum""",
        [view.oid],
    )
    statement = sql.SQL("CREATE OR REPLACE VIEW {} AS SELECT {} WHERE false")
    listed = sql.SQL(", ").join(sql.SQL(output) for (output,) in outputs)
    conn.execute(statement.format(view.identifier, listed))


def write_record(conn: Connection, view: Relation, table: Relation, record: Record) -> None:
    """Write the trigger that holds the record, and the comment that names the model. A read-only
    view needs the trigger too, or PostgreSQL would pass writes on to the table by itself."""
    postgis, columns = postgis_schema(conn), catalog.columns(conn, table.oid)
    layers = expressions.of_layers(postgis, record, columns)
    signatures = {each.signature for each in indexes.wanted(postgis, record, columns)}
    record = replace(record, signatures=sorted(signatures))
    for_trigger = {
        name: _trigger_expressions(replace(shown, qualified=True))
        for name, shown in layers.items()
        if record.editable and not shown.is_plain
    }
    if record.key_column and (key := keys.computed_key(record, columns)):
        for_trigger[record.key_column] = {
            "shown": key.expression("t").as_string(),
            "of": record.key,
        }
    conn.execute(
        sql.SQL(
            "CREATE OR REPLACE TRIGGER si_transform INSTEAD OF INSERT OR UPDATE OR DELETE ON {}"
            " FOR EACH ROW EXECUTE FUNCTION si_transform.write_through_view({}, {})"
        ).format(view.identifier, record.to_json(), json.dumps(for_trigger, ensure_ascii=False))
    )
    how = "; ".join(dict.fromkeys(describe(shown) for shown in layers.values()))
    comment = "\n\n".join(filter(None, [table.comment, f"View of {table.identity}: {how}."]))
    conn.execute(sql.SQL("COMMENT ON VIEW {} IS {}").format(view.identifier, comment))


def describe(shown: Expressions) -> str:
    steps = (replace(step, outside="error").describe() for step in shown.steps)
    return ", ".join(steps) or f"{shown.record.target} as stored"


def _trigger_expressions(shown: Expressions) -> dict[str, object]:
    """What the trigger needs of a column. In the SQL, `t` is the table's row, and `edit` has the
    view's geometry and the SRID to store it under."""
    stored = shown.stored(sql.Identifier("edit", "geom"), sql.Identifier("edit", "srid"))
    return {
        "shown": shown.shown(sql.Identifier("t", shown.column.name)).as_string(),
        "stored": stored.as_string(),
        "srid": shown.layer.srid,
        "tolerance": shown.tolerance,
        "rounded": shown.record.decimals is not None,
    }


def _copy_defaults_and_comments(
    conn: Connection, view: Relation, columns: dict[str, Column], record: Record
) -> None:
    """With the defaults on the view, clients see them, and an explicit NULL stays a NULL."""
    for name, present in catalog.columns(conn, view.oid).items():
        default: str | None
        if name == record.key_column:
            default = keys.COMPUTED_KEY_DEFAULT
            comment: str | None = f"Identifies the row. Computed from: {', '.join(record.key)}"
        else:
            default, comment = columns[name].default, columns[name].comment
        if not record.editable or name in record.layers:
            default = None
        if default != present.default:
            action = sql.SQL(f"SET DEFAULT {default}" if default else "DROP DEFAULT")
            statement = sql.SQL("ALTER VIEW {} ALTER COLUMN {} {}")
            conn.execute(statement.format(view.identifier, sql.Identifier(name), action))
        if comment != present.comment:
            target = sql.Identifier(view.schema, view.name, name)
            conn.execute(sql.SQL("COMMENT ON COLUMN {} IS {}").format(target, comment))


def may_replace(conn: Connection, view: Relation) -> bool:
    may_create = scalar(conn, "SELECT has_schema_privilege(%s, 'CREATE')", [view.schema])
    return view.owned and bool(may_create)
