"""Installing, upgrading and removing si-transform."""

from collections.abc import Callable

from psycopg import sql
from psycopg.errors import Diagnostic

from si_transform.database import ledger
from si_transform.database.connection import Connection, installed_version, postgis_schema, scalar
from si_transform.errors import Error
from si_transform.install.script import install_script, internal_names, public_functions
from si_transform.install.status import has_extension
from si_transform.resources import SQL


def install(
    conn: Connection,
    plpython: bool = True,
    notify: Callable[[str], None] | None = None,
    engine: str | None = None,
) -> None:
    """Install or upgrade in one transaction. If the database has the extension, update that.

    `engine` is by default the fastest there is, and `plpython=False` means "sql". `notify` gets
    the server's notices, and its warnings about what needs the user's attention.
    """
    script = install_script(engine or (None if plpython else "sql"))

    relayed = set()  # an update of the extension runs the script twice

    def relay(notice: Diagnostic) -> None:
        text = notice.message_primary
        if notice.severity_nonlocalized == "WARNING":
            text = f"warning: {text}" + (f"\nhint: {hint}" if (hint := notice.message_hint) else "")
        if notify and text and text not in relayed:
            relayed.add(text)
            notify(text)

    conn.add_notice_handler(relay)
    try:
        with conn.transaction():
            conn.execute(script.encode())
    finally:
        conn.remove_notice_handler(relay)


def uninstall(conn: Connection) -> bool:
    """Remove everything, including the models, unless something depends on it.

    Returns False if si-transform was not installed.
    """
    with conn.transaction():
        conn.execute("SELECT pg_advisory_xact_lock(hashtext('si_transform install'))")
        if installed_version(conn) is None:
            return False
        conn.execute("SET LOCAL search_path = pg_catalog, pg_temp")
        _require_no_migration(conn)
        _require_no_foreign_objects(conn)
        names = public_functions()
        functions = conn.execute(
            r"""SELECT oid, oid::regprocedure::text FROM pg_proc
                WHERE pronamespace = quote_ident(%s)::regnamespace AND proname = ANY (%s)
                    AND prosrc ~ 'si_transform\.'""",
            [postgis_schema(conn), names],
        ).fetchall()
        dependents = conn.execute(
            (SQL / "setup" / "dependents.sql").read_bytes(),
            {"functions": [oid for oid, _ in functions], "names": names},
        ).fetchall()
        if dependents:
            raise Error(
                "these objects depend on si-transform:"
                + "".join(f"\n  {name}" for (name,) in dependents),
                "Drop or change them first. Nothing was removed.",
            )
        # Without CASCADE, so that an object made since the check stops this too.
        if has_extension(conn):
            conn.execute("DROP EXTENSION si_transform")
            return True
        for _, signature in functions:
            conn.execute(sql.SQL("DROP FUNCTION {}").format(sql.SQL(signature)))
        conn.execute("DROP SCHEMA si_transform CASCADE")
    return True


def _require_no_foreign_objects(conn: Connection) -> None:
    """A role that is itself called si_transform creates its tables in our schema by default."""
    query = (SQL / "setup" / "foreign_objects.sql").read_bytes()
    if found := conn.execute(query, {"names": internal_names()}).fetchall():
        raise Error(
            "these objects are in the schema si_transform, but si-transform did not make them:"
            + "".join(f"\n  {name}" for (name,) in found),
            "Move them with ALTER ... SET SCHEMA, or drop them. Nothing was removed.",
        )


def _require_no_migration(conn: Connection) -> None:
    if scalar(conn, "SELECT to_regclass('si_transform.migration')") is None:
        return
    conn.execute("LOCK TABLE si_transform.migration")
    jobs = ledger.jobs(conn)
    if opened := [job for job in jobs if job.state in ledger.OPEN]:
        raise Error(
            "migrations are in progress, or keep data for undo:"
            + "".join(f"\n  job {job.id} ({job.state})" for job in opened),
            "Close each with `si-transform migrate finish` or `undo`. Nothing was removed.",
        )
    unmarked = {
        entry.label
        for job in jobs
        if job.state in ledger.IN_EFFECT
        for entry in job.entries
        if entry.table_exists
        if len(entry.columns) == 2 or job.conversion.heights or not job.conversion.changes_srid
    }
    if unmarked:
        raise Error(
            "only the ledger shows that these are converted, and keeps it from happening twice:"
            + "".join(f"\n  {name}" for name in sorted(unmarked)),
            "Nothing was removed. To go on, save `si-transform migrate status --json`, then: "
            "DELETE FROM si_transform.migration_column",
        )
