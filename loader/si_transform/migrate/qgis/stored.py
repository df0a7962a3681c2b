"""Projects in a schema's table `qgis_projects`.

A project keeps its name, so that users and QGIS Server open the converted one. Its earlier
content is kept as another row, whose name says which migrations it precedes.
"""

import re

import psycopg
from psycopg import sql

from si_transform.database import catalog, ledger, selection
from si_transform.database.catalog import Relation
from si_transform.database.connection import Connection, scalar
from si_transform.errors import Error
from si_transform.migrate.qgis import archive, project
from si_transform.migrate.qgis.layers import Database
from si_transform.migrate.qgis.project import Embedded
from si_transform.migrate.qgis.report import Report

_KEPT = re.compile(r"(.*) \((before|after) migration ([0-9]+(?:, [0-9]+)*)\)", re.S)
# QGIS Server reloads a project when this time changes, and QGIS warns before it overwrites one.
_UPDATE = """UPDATE {} SET content = %s, metadata = coalesce(metadata, '{{}}')
    || jsonb_build_object(
        'last_modified_time', to_char(now() AT TIME ZONE 'utc', 'YYYY-MM-DD HH24:MI:SS.US'),
        'last_modified_user', current_user)
    WHERE name = %s"""
_EMBEDDED = Embedded(problem="If that project has changed layers, convert it and embed its copy.")


class Store:
    def __init__(self, conn: Connection, schema: str, force: bool = False) -> None:
        self._conn, self._force = conn, force
        self._table = _projects_table(conn, schema)
        if not self._table.readable:
            raise Error(f'role "{conn.info.user}" may not read {self._table.label}')

    def convert(self, database: Database) -> list[Report]:
        """A project that fails has the error in its report, and does not stop the others."""
        reports = []
        for name in [name for name in self._names() if not _KEPT.fullmatch(name)]:
            report = Report(self._label(name))
            try:
                with self._conn.transaction():
                    content = archive.unpack(self._locked_content(name))
                    if project.convert(content, database, report, lambda _: _EMBEDDED):
                        kept = f"{name} (before migration {', '.join(map(str, report.jobs))})"
                        self._replace(name, content.to_bytes(), kept, report)
            except (Error, psycopg.Error) as error:
                report = _failure(report, error)
            reports.append(report)
        return reports

    def restore(self) -> list[Report]:
        """Put back the projects as they were before the migrations that have been undone."""
        in_effect = {job.id for job in ledger.jobs(self._conn) if job.state in ledger.IN_EFFECT}
        originals: dict[str, list[tuple[list[int], str]]] = {}
        for kept in self._names():
            if (found := _KEPT.fullmatch(kept)) and found[2] == "before":
                jobs = [int(number) for number in found[3].split(",")]
                originals.setdefault(found[1], []).append((jobs, kept))
        reports = []
        for name, versions in originals.items():
            versions.sort(key=lambda version: version[0][::-1])
            undone = [i for i, (jobs, _) in enumerate(versions) if not in_effect.issuperset(jobs)]
            if undone:
                reports.append(self._restore(name, versions[undone[0] :]))
        return reports

    def _restore(self, name: str, versions: list[tuple[list[int], str]]) -> Report:
        """Go back through the versions, newest first. Users may have edited each, so all stay."""
        report = Report(self._label(name))
        try:
            with self._conn.transaction():
                for jobs, kept in reversed(versions):
                    self._locked_content(name)
                    later = f"{name} (after migration {', '.join(map(str, jobs))})"
                    self._replace(name, self._locked_content(kept), later, report)
                    self._execute("DELETE FROM {} WHERE name = %s", kept)
                    report.jobs = sorted([*report.jobs, *jobs])
        except (Error, psycopg.Error) as error:
            return _failure(report, error)
        return report

    def _replace(self, name: str, content: bytes, kept: str, report: Report) -> None:
        if kept in self._names():
            if not self._force:
                raise Error(f'the project "{kept}" exists', "Replace it with --force.")
            self._execute("DELETE FROM {} WHERE name = %s", kept)
        # Newer versions of QGIS, and users with row-level security, add columns to the table.
        copied = sql.SQL(", ").join(
            sql.SQL(sql.Identifier(c.name).as_string(self._conn).replace("%", "%%"))
            for c in catalog.columns(self._conn, self._table.oid).values()
            if not (c.name == "name" or c.generated or c.identity or c.sequence)
        )
        copy = "INSERT INTO {0} (name, {1}) SELECT %s, {1} FROM {0} WHERE name = %s"
        self._conn.execute(sql.SQL(copy).format(self._identifier, copied), [kept, name])
        self._execute(_UPDATE, content, name)
        report.output, report.original = self._label(name), kept

    def _names(self) -> list[str]:
        query = sql.SQL("SELECT name FROM {} ORDER BY name").format(self._table.identifier)
        return [name for (name,) in self._conn.execute(query)]

    def _locked_content(self, name: str) -> bytes:
        query = sql.SQL("SELECT content FROM {} WHERE name = %s FOR UPDATE")
        content: bytes | None = scalar(self._conn, query.format(self._identifier), [name])
        if content is None:
            raise Error("the project is empty or deleted, or this role may not change it")
        return content

    def _execute(self, statement: str, *values: object) -> None:
        self._conn.execute(sql.SQL(statement).format(self._identifier), values)

    @property
    def _identifier(self) -> sql.SQL:
        """For a statement with parameters, in which psycopg would take a % for one more."""
        return sql.SQL(self._table.sql.replace("%", "%%"))

    def _label(self, name: str) -> str:
        return f"{name} in {self._table.label}"


def _failure(report: Report, error: Error | psycopg.Error) -> Report:
    if isinstance(error, Error):
        return Report(report.project, error=str(error), hint=error.hint)
    return Report(report.project, error=error.diag.message_primary or str(error))


def _projects_table(conn: Connection, schema: str) -> Relation:
    name = selection.existing_schema(conn, schema)
    if table := catalog.find_relation(conn, name, "qgis_projects"):
        return table
    query = """SELECT string_agg(relnamespace::regnamespace::text, ', ' ORDER BY relnamespace)
               FROM pg_class WHERE relname = 'qgis_projects' AND relkind = 'r'"""
    others = scalar(conn, query)
    raise Error(
        f'schema "{name}" has no table qgis_projects',
        f"Projects are stored in: {others}." if others else "This database stores no projects.",
    )
