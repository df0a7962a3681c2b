"""migrate qgis."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.options import Dsn, Force, Json
from si_transform.cli.output import print_json, print_text, say, warn
from si_transform.errors import Exit, UsageError

if TYPE_CHECKING:
    from si_transform.migrate.qgis.report import Report


def qgis(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Project files, .qgs or .qgz."),
    ] = None,
    schemas: Annotated[
        list[str] | None,
        typer.Option(
            "--schema",
            metavar="S",
            help="Convert the projects that are stored in this schema's table qgis_projects. "
            "Repeatable.",
        ),
    ] = None,
    connections: Annotated[
        list[str] | None,
        typer.Option(
            "--connection",
            metavar="SETTINGS",
            help="How the layers name this database, such as 'service=gis' or 'host=db1 "
            "dbname=gis'. Repeatable. By default, any layer that names no other database.",
        ),
    ] = None,
    restore: Annotated[
        bool,
        typer.Option(
            "--restore", help="After an undo, put the original stored projects back in place."
        ),
    ] = False,
    force: Force = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Update saved QGIS projects after the switch.

    A file gets a converted copy beside it, NAME_TM.qgz. A stored project is converted under its
    own name, and the original is kept under another. Exit status 4 means that the report names
    something that needs your attention.
    """
    from si_transform.database.connection import connect_installed
    from si_transform.migrate.qgis.files import convert_files
    from si_transform.migrate.qgis.project import open_database
    from si_transform.migrate.qgis.stored import Store

    if restore and (files or not schemas):
        raise UsageError(
            "--restore takes --schema, and no files",
            "Project files are never changed, so open the original files again.",
        )
    if not files and not schemas:
        raise UsageError("no project is named", "Give .qgs or .qgz files, or --schema.")
    with connect_installed(dsn) as conn:
        stores = [Store(conn, schema, force) for schema in schemas or ()]
        if restore:
            reports = [report for store in stores for report in store.restore()]
        else:
            database = open_database(conn, connections or [])
            reports = convert_files(database, files or [], force)
            reports += [report for store in stores for report in store.convert(database)]
    if as_json:
        print_json(reports)
    else:
        _print_reports(reports, restore)
    _print_messages(reports, connections_given=bool(connections))
    if any(report.error for report in reports):
        raise typer.Exit(Exit.FAILED)
    if any(report.still_in_d48 or report.not_converted for report in reports):
        raise typer.Exit(Exit.INCOMPLETE)


def _print_reports(reports: "list[Report]", restore: bool) -> None:
    if not reports:
        print_text(
            "No stored project was converted for a migration that is now undone."
            if restore
            else "No project is stored there."
        )
    for report in reports:
        if report.error:
            continue
        print_text(f"{report.project}: {_outcome(report, restore)}")
        if report.project_srid:
            print_text(f"  The project's maps are now in EPSG:{report.project_srid}.")
        sections = {
            "Converted layers": [
                f"{layer.name}: SRID {layer.source_srid} to {layer.target_srid}"
                for layer in report.converted
            ],
            "Layers that stay in D48/GK": [f"{f.name}: {f.message}" for f in report.still_in_d48],
            "Not converted": [f"{f.name}: {f.message}" for f in report.not_converted],
        }
        for title, lines in sections.items():
            if lines:
                print_text("\n    ".join([f"  {title}:", *lines]))


def _outcome(report: "Report", restore: bool) -> str:
    if restore:
        return f'restored. The converted project is kept as "{report.original}".'
    if report.original:
        return f'converted. The original is kept as "{report.original}".'
    return f"wrote {report.output}" if report.output else "no layer was converted."


def _print_messages(reports: "list[Report]", connections_given: bool) -> None:
    for report in reports:
        if report.error:
            say(f"error: {report.project}: {report.error}")
        if report.hint:
            say(f"hint: {report.hint}")
    used = sorted({layer.connection for report in reports for layer in report.converted})
    if len(used) > 1 and not connections_given:
        warn(
            f"these connections were all taken to lead to this database: {'; '.join(used)}. "
            "If one leads to another server, name the right ones with --connection."
        )
