"""Giving a view the owner and the privileges of its table."""

from dataclasses import dataclass, replace

from psycopg import sql
from psycopg.rows import class_row

from si_transform.database import catalog
from si_transform.database.catalog import Relation
from si_transform.database.connection import Connection, scalar
from si_transform.database.queries import queries_beside
from si_transform.database.roles import assumable
from si_transform.views.record import Record

_QUERIES = queries_beside(__file__)
_WRITES = ("INSERT", "UPDATE", "DELETE")


@dataclass(frozen=True)
class Grant:
    role: str | None  # None is PUBLIC
    privilege: str
    column: str | None
    grantable: bool


def grants_on(conn: Connection, oid: int) -> list[Grant]:
    with conn.cursor(row_factory=class_row(Grant)) as cursor:
        return cursor.execute(_QUERIES["grants"], {"relation": oid}).fetchall()


def grantee(role: str | None) -> sql.Composable:
    return sql.SQL("PUBLIC") if role is None else sql.Identifier(role)


def readers(conn: Connection, oid: int) -> set[str | None]:
    return {grant.role for grant in grants_on(conn, oid) if grant.privilege == "SELECT"}


def partial_readers(conn: Connection, table: Relation) -> list[str]:
    """The roles that may read some of the table's columns, and not the table as a whole."""
    granted = {
        grant.role or "public"
        for grant in grants_on(conn, table.oid)
        if grant.privilege == "SELECT" and not catalog.WORKING_NAME.fullmatch(grant.column or "")
        if grant.column
    }
    whole = "SELECT has_table_privilege(%s, %s::oid, 'SELECT')"
    return sorted(role for role in granted if not scalar(conn, whole, [role, table.oid]))


def copy_grants(conn: Connection, table: Relation, view: Relation, record: Record) -> None:
    """Whatever else was granted on the view, by hand or by default privileges, is revoked."""
    privileges = ("SELECT", *_WRITES) if record.editable else ("SELECT",)
    for role in {grant.role for grant in grants_on(conn, view.oid)}:
        # The owner keeps TRIGGER, which it needs to bring the view up to date.
        what = sql.SQL("SELECT, INSERT, UPDATE, DELETE" if role == view.owner else "ALL")
        statement = sql.SQL("REVOKE {} ON {} FROM {} CASCADE")
        conn.execute(statement.format(what, view.identifier, grantee(role)))
    granted = grants_on(conn, table.oid)
    for grant in granted + _on_computed_key(granted, record):
        if grant.privilege in privileges and not catalog.WORKING_NAME.fullmatch(grant.column or ""):
            column = sql.SQL("({})").format(sql.Identifier(grant.column)) if grant.column else None
            conn.execute(
                sql.SQL("GRANT {} {} ON {} TO {} {}").format(
                    sql.SQL(grant.privilege),
                    column or sql.SQL(""),
                    view.identifier,
                    grantee(grant.role),
                    sql.SQL("WITH GRANT OPTION" if grant.grantable else ""),
                )
            )


def _on_computed_key(granted: list[Grant], record: Record) -> list[Grant]:
    """A role has a privilege on the computed key if it has it on every column of the key."""
    return [
        replace(grant, column=record.key_column)
        for grant in granted
        if record.key_column and grant.column in record.key[:1]
        if all(replace(grant, column=name) in granted for name in record.key)
    ]


def set_owner(conn: Connection, relation: Relation, owner: str) -> Relation:
    """Make `owner` the owner, if PostgreSQL allows that."""
    allowed = """SELECT current_setting('is_superuser')::boolean
                     OR has_schema_privilege(%s, %s, 'CREATE')"""
    may = assumable(conn, [owner]) and scalar(conn, allowed, [owner, relation.schema])
    if may and relation.owner != owner:
        statement = sql.SQL("ALTER TABLE {} OWNER TO {}")
        conn.execute(statement.format(relation.identifier, sql.Identifier(owner)))
    return catalog.relation(conn, relation.oid)


def open_schema(conn: Connection, schema: str, tables: list[Relation]) -> list[str]:
    """Let the tables' users into the views' schema, and their owners create in it.

    A schema that also holds other things is left as it is, since USAGE would open those too.
    Returns the roles that cannot enter it.
    """
    roles = {grant.role for table in tables for grant in grants_on(conn, table.oid)}
    if scalar(conn, _QUERIES["schema_is_ours"], {"schema": schema}):
        for privilege, who in (("USAGE", roles), ("CREATE", {table.owner for table in tables})):
            for role in who:
                statement = sql.SQL("GRANT {} ON SCHEMA {} TO {}")
                conn.execute(
                    statement.format(sql.SQL(privilege), sql.Identifier(schema), grantee(role))
                )
    may_enter = "SELECT has_schema_privilege(%s, %s, 'USAGE')"
    names = sorted(role or "public" for role in roles)
    return [name for name in names if not scalar(conn, may_enter, [name, schema])]
