"""Opening a connection, and checking that the database is one this client can work with."""

import functools
import logging
import os
from collections import namedtuple
from collections.abc import Mapping
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from si_transform.database.encodings import choose_client_encoding, is_sql_ascii
from si_transform.errors import Error, UsageError
from si_transform.version import __version__

Connection = psycopg.Connection[tuple[Any, ...]]

log = logging.getLogger(__name__)

TRUST_POOLER = "SI_TRANSFORM_TRUST_POOLER"
# Limits that a role or a database may set for applications, and that long work must not inherit.
NO_TIME_LIMITS = {
    "statement_timeout": "0",
    "transaction_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "idle_session_timeout": "0",
}


def connect(dsn: str | None = None) -> Connection:
    """Connect in autocommit mode; what `dsn` leaves open comes from the libpq variables."""
    try:
        parts = conninfo_to_dict(dsn or "")
    except psycopg.ProgrammingError:
        parts = None
    # libpq's messages quote what it cannot parse, and that may be a piece of a password: in a
    # URI with a bare @ or / in it, the piece ends up as the host, the port or the database.
    if parts is None or _misread_uri(dsn or "", parts):
        raise UsageError(
            "the connection string is malformed",
            "Write 'host=... dbname=... user=...' or postgresql://user@host/dbname, with any "
            "@, / or % in a password percent-encoded.",
        )
    try:
        conn = psycopg.connect(
            dsn or "",
            autocommit=True,
            client_encoding="UTF8",
            fallback_application_name="si-transform",
        )
    except psycopg.OperationalError as error:
        raise Error(
            f"cannot connect to PostgreSQL: {str(error).strip()}",
            "Give --dsn, or set PGHOST, PGDATABASE and PGUSER.",
        ) from None
    info = conn.info
    server = info.parameter_status("server_version")
    log.debug(
        "connected to %s on %s as %s: PostgreSQL %s", info.dbname, info.host, info.user, server
    )
    conn.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    if is_pooled(conn):
        conn.prepare_threshold = None
    else:
        # Old databases may still round floats on output, or read backslashes as escapes.
        conn.execute("SET extra_float_digits = 3; SET standard_conforming_strings = on")
    if is_sql_ascii(conn):
        given = parts.get("client_encoding") or os.environ.get("PGCLIENTENCODING", "")
        choose_client_encoding(conn, str(given))
    return conn


def is_pooled(conn: Connection) -> bool:
    """A pooler gives its clients a process number of its own, to pass on requests to cancel."""
    if os.environ.get(TRUST_POOLER) == "1":
        return False
    return bool(scalar(conn, "SELECT pg_catalog.pg_backend_pid()") != conn.info.backend_pid)


def require_own_connection(conn: Connection) -> None:
    """For a command whose locks and settings must last from one transaction to the next."""
    if is_pooled(conn):
        raise Error(
            "this connection goes through a pooler, and the command needs one of its own",
            "Connect to PostgreSQL's own port. If the pooler is in session mode and resets its "
            f"connections, you can set {TRUST_POOLER}=1 instead.",
        )


def configure(conn: Connection, settings: Mapping[str, str], local: bool = False) -> dict[str, str]:
    """Change those of the settings that this server has, and return what they were."""
    query = """SELECT name, was, set_config(name, value, %s)
               FROM (SELECT *, current_setting(name, true) AS was
                     FROM unnest(%s::text[], %s::text[]) wanted (name, value) OFFSET 0) found
               WHERE was IS NOT NULL"""
    changed = conn.execute(query, [local, list(settings), list(settings.values())])
    return {name: was for name, was, _ in changed}


def connect_installed(dsn: str | None = None) -> Connection:
    """Connect to a database that holds this very version of si-transform."""
    conn = connect(dsn)
    try:
        require_installed(conn)
    except BaseException:
        conn.close()
        raise
    return conn


def scalar(conn: Connection, query: Any, params: Any = None) -> Any:
    """The first column of the first row, or None without a row."""
    row = conn.execute(query, params).fetchone()
    return row[0] if row else None


def rows(conn: Connection, query: Any, params: Any = None) -> list[Any]:
    """The rows of a query, as named tuples."""
    cursor = conn.execute(query, params)
    return list(map(_row_type(*(c.name for c in cursor.description or ()))._make, cursor))


@functools.cache
def _row_type(*names: str) -> Any:
    return namedtuple("Row", names, rename=True)


def postgis_schema(conn: Connection) -> str:
    """The schema of PostGIS, which is also that of the public `si_` functions."""
    name: str | None = scalar(
        conn,
        "SELECT nspname FROM pg_extension e JOIN pg_namespace n ON n.oid = extnamespace"
        " WHERE extname = 'postgis'",
    )
    if name is None:
        raise Error(f'database "{conn.info.dbname}" has no PostGIS', "Run: si-transform install")
    return name


def installed_version(conn: Connection) -> str | None:
    if scalar(conn, "SELECT to_regprocedure('si_transform.version()')") is None:
        return None
    return str(scalar(conn, "SELECT si_transform.version()"))


def require_installed(conn: Connection) -> None:
    version = installed_version(conn)
    database = f'database "{conn.info.dbname}"'
    if version is None:
        raise Error(f"si-transform is not installed in {database}", "Run: si-transform install")
    if version != __version__:
        newer = _release(version) > _release(__version__)
        raise Error(
            f"this is si-transform {__version__}, but {database} has {version}",
            f"Upgrade this command to {version}."
            if newer
            else "Upgrade the database with: si-transform install",
        )


def _release(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


def _misread_uri(dsn: str, parts: dict[str, Any]) -> bool:
    if not dsn.startswith(("postgresql://", "postgres://")):
        return False
    return "@" in str(parts.get("host", ""))[1:] or (
        "@" in str(parts.get("dbname", "")) and "user" not in parts
    )
