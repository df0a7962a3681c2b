"""Reading a SQL_ASCII database, which stores whatever bytes its clients send and converts nothing.

The server still refuses to send bytes that are not valid in the client's encoding. So the client
must name the encoding that the database was filled in. Old Slovenian databases often hold
Windows-1250.
"""

import contextlib
import json
from typing import Any, Self

import psycopg
from psycopg.adapt import Dumper
from psycopg.types.json import Jsonb

from si_transform.errors import Error

# PostgreSQL's name and Python's, in the order in which they are tried.
_ENCODINGS = {"UTF8": "utf-8", "WIN1250": "cp1250"}
_ANY_BYTES = "LATIN2"  # every byte is a character in it, so mixed texts pass through unchanged
_CATALOG_TEXTS = r"""
    SELECT pg_catalog.convert_to(text, 'SQL_ASCII')
    FROM (SELECT nspname::text FROM pg_catalog.pg_namespace
          UNION ALL SELECT relname FROM pg_catalog.pg_class
          UNION ALL SELECT attname FROM pg_catalog.pg_attribute
          UNION ALL SELECT conname FROM pg_catalog.pg_constraint
          UNION ALL SELECT tgname FROM pg_catalog.pg_trigger
          UNION ALL SELECT proname || prosrc FROM pg_catalog.pg_proc
          UNION ALL SELECT description FROM pg_catalog.pg_description) texts (text)
    WHERE text ~ E'[^\\x01-\\x7f]'"""


def is_sql_ascii(conn: psycopg.Connection[Any]) -> bool:
    return conn.info.parameter_status("server_encoding") == "SQL_ASCII"


def choose_client_encoding(conn: psycopg.Connection[Any], given: str | None) -> None:
    """Use the encoding that the user has `given`, or else one that fits the catalogs."""
    if not given or given.upper() in ("SQL_ASCII", "AUTO"):
        given = _encoding_of(b"\n".join(text for (text,) in conn.execute(_CATALOG_TEXTS)))
    conn.execute("SELECT pg_catalog.set_config('client_encoding', %s, false)", [given])
    conn.cursor_factory = _Cursor
    conn.adapters.register_dumper(Jsonb, _JsonbDumper)


class _Cursor(psycopg.Cursor[Any]):
    """Explains the server's refusal to send a text that the catalogs gave no sign of."""

    def execute(self, *arguments: Any, **options: Any) -> Self:
        try:
            return super().execute(*arguments, **options)
        except psycopg.errors.CharacterNotInRepertoire as error:
            raise Error(
                f"the database holds text in another encoding: {error.diag.message_primary}",
                "Name the encoding that its clients use, as in PGCLIENTENCODING=WIN1250.",
            ) from None


class _JsonbDumper(Dumper):
    """psycopg's own writes Unicode escapes, which a SQL_ASCII database refuses."""

    oid = psycopg.adapters.types["jsonb"].oid

    def dump(self, obj: Jsonb) -> bytes:
        assert self.connection
        return json.dumps(obj.obj, ensure_ascii=False).encode(self.connection.info.encoding)


def _encoding_of(data: bytes) -> str:
    for name, codec in _ENCODINGS.items():
        with contextlib.suppress(UnicodeDecodeError):
            data.decode(codec)
            return name
    return _ANY_BYTES


def any_text(conn: psycopg.Connection[Any], expression: str) -> str:
    """SQL for a text from users' rows, which may be in any encoding. Read it with `decoded`."""
    return f"convert_to({expression}, 'SQL_ASCII')" if is_sql_ascii(conn) else expression


def decoded(conn: psycopg.Connection[Any], value: str | bytes) -> str:
    """Bytes that are no text in the connection's encoding become U+FFFD."""
    return value if isinstance(value, str) else value.decode(conn.info.encoding, "replace")
