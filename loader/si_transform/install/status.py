"""What a database has of si-transform."""

from dataclasses import dataclass

from si_transform.database import model_store
from si_transform.database.connection import Connection, installed_version, scalar
from si_transform.install.problems import Problem, find_problems
from si_transform.version import __version__


@dataclass(frozen=True)
class Status:
    client: str
    installed: str | None
    database: str
    postgresql: str
    postgis: str | None
    extension: bool
    engine: str | None
    models: list[model_store.Version]
    models_without_rows: list[str]  # they transform, but a restore has left their tables empty
    height_grids: list[model_store.StoredGrid]
    problems: list[Problem]


def has_extension(conn: Connection) -> bool:
    """Whether CREATE EXTENSION put si-transform here, and not `install`."""
    return bool(scalar(conn, "SELECT true FROM pg_extension WHERE extname = 'si_transform'"))


def status(conn: Connection) -> Status:
    """The engine, models and problems are left out if the database has another version."""
    installed = installed_version(conn)
    same = installed == __version__
    problems = find_problems(conn) if same else []
    return Status(
        client=__version__,
        installed=installed,
        database=conn.info.dbname,
        postgresql=scalar(conn, "SHOW server_version").split()[0],
        postgis=scalar(conn, "SELECT extversion FROM pg_extension WHERE extname = 'postgis'"),
        extension=has_extension(conn),
        engine=_working_engine(conn, problems) if same else None,
        models=model_store.versions(conn) if same else [],
        models_without_rows=list(model_store.versions_without_rows(conn)) if same else [],
        height_grids=model_store.grids(conn) if same else [],
        problems=problems,
    )


def _working_engine(conn: Connection, problems: list[Problem]) -> str | None:
    """The engine that really does the work, which need not be the one that `install` chose."""
    codes = {problem.code for problem in problems}
    if "library_missing" in codes:
        return None
    return "sql" if "library_mismatch" in codes else scalar(conn, "SELECT si_transform.engine()")
