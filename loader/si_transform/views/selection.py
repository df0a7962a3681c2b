"""From the names on the command line to schemas and tables."""

from collections.abc import Sequence

from si_transform.database.connection import Connection, name_parts, scalar
from si_transform.errors import Error, UsageError
from si_transform.views import catalog
from si_transform.views.catalog import Relation

_SPELLING = (
    "Names are read as in SQL, so capitals and dots need double quotes: '\"Stari kataster\"'."
)


def schema_exists(conn: Connection, name: str) -> bool:
    return bool(scalar(conn, "SELECT true FROM pg_namespace WHERE nspname::text = %s", [name]))


def schema_name(conn: Connection, text: str) -> str:
    """The text itself if it names a schema, and else as SQL reads it. It need not exist."""
    if schema_exists(conn, text):
        return text
    parts = name_parts(conn, text)
    name = parts[0] if len(parts) == 1 else text
    if not name or scalar(conn, "SELECT %(name)s::text::name <> %(name)s", {"name": name}):
        raise UsageError(f'"{text}" cannot be the name of a schema', "A name has 1 to 63 bytes.")
    return name


def existing_schema(conn: Connection, text: str) -> str:
    name = schema_name(conn, text)
    if not schema_exists(conn, name):
        raise Error(f'schema "{name}" does not exist', _SPELLING)
    return name


def named_table(conn: Connection, text: str) -> Relation:
    readings = [parts for parts in (text.split(".", 1), name_parts(conn, text)) if len(parts) == 2]
    if not readings:
        raise UsageError(f'--table takes SCHEMA.TABLE, not "{text}"')
    for schema, name in readings:
        if found := catalog.find_relation(conn, schema, name):
            return found
    raise Error(f"table {text} does not exist", _SPELLING)


def relations_in(conn: Connection, schemas: Sequence[str]) -> list[Relation]:
    """Whatever has rows to show, but for partitions, which their table shows."""
    rows = conn.execute(
        """SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
           WHERE nspname = ANY (%s) AND relkind IN ('r', 'p', 'f', 'v', 'm') AND NOT relispartition
           ORDER BY nspname, relname""",
        [[existing_schema(conn, text) for text in schemas]],
    )
    found = [catalog.relation(conn, oid) for (oid,) in rows.fetchall()]
    return [relation for relation in found if not catalog.WORKING_NAME.match(relation.name)]
