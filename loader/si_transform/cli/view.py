"""view create and drop."""

from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.database import print_problems
from si_transform.cli.options import Dsn, Json
from si_transform.cli.output import print_json, print_table, print_text, say, warn
from si_transform.errors import Exit, UsageError

if TYPE_CHECKING:
    from si_transform.views.create import Report

app = typer.Typer(
    help="Show tables in another coordinate system through views.", no_args_is_help=True
)

_SHOWN_ROWS = 10

Into = Annotated[str, typer.Option(metavar="SCHEMA", help="The schema that holds the views.")]
Schemas = Annotated[
    list[str] | None,
    typer.Option(
        "--schema", metavar="S", help="Choose all tables of this schema. Can be repeated."
    ),
]
Tables = Annotated[
    list[str] | None,
    typer.Option("--table", metavar="S.T", help="Choose this table. Can be repeated."),
]
Wait = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", min=0, help="How long to keep trying when a table or view is locked."
    ),
]


@app.command()
def create(
    into: Into,
    schemas: Schemas = None,
    tables: Tables = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="CRS",
            help="The system of the tables. Needed only for a realisation of ETRS89, "
            "such as D96S/TM+h.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="CRS",
            help="The system of the views: D96/TM (the default), D48/GK, ETRS89, or a realisation "
            "such as D96-17/TM+h.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="V", help="The model version to use. By default, the one in effect today."
        ),
    ] = None,
    editable: Annotated[
        bool, typer.Option("--editable", help="Pass INSERT, UPDATE and DELETE on to the tables.")
    ] = False,
    geoserver: Annotated[
        bool, typer.Option("--geoserver", help="Write the keys into GeoServer's gt_pk_metadata.")
    ] = False,
    srid: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Give the views another SRID of their system, such as 3787 or 2170."
        ),
    ] = None,
    assume_srid: Annotated[
        int | None,
        typer.Option(metavar="N", help="Treat geometry with SRID 0 as having this SRID."),
    ] = None,
    decimals: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Round the converted coordinates to this many decimals. "
            "By default they are not rounded.",
        ),
    ] = None,
    recreate: Annotated[
        bool,
        typer.Option(
            "--recreate",
            help="Drop existing views and create them again, so that their columns may change. "
            "An editable view then begins with a unique column.",
        ),
    ] = False,
    wait: Wait = 60,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Create an indexed view of each table in another coordinate system, or bring it up to date.

    The exit status is 4 if some geometry cannot be converted. The views are created all the same.
    """
    from si_transform.database.connection import connect_installed
    from si_transform.views.create import create_views
    from si_transform.views.plan import Request

    if not schemas and not tables:
        raise UsageError("give --schema or --table")
    request = Request(
        into=into,
        schemas=schemas or [],
        tables=tables or [],
        source=source,
        target=target,
        model=model,
        srid=srid,
        assume_srid=assume_srid,
        decimals=decimals,
        editable=editable,
        recreate=recreate,
        geoserver=geoserver,
        wait=wait,
    )
    with connect_installed(dsn) as conn:
        report = create_views(conn, request, say, warn)
    for skipped in report.skipped:
        warn(f"{skipped.table} ({skipped.column}) is not converted: {skipped.reason}")
    (print_json if as_json else _print_report)(report)
    print_problems(problem for view in report.views for problem in view.problems)
    if not report.complete:
        warn("the views are in place, but some geometry is not converted or shows as NULL")
        raise typer.Exit(Exit.INCOMPLETE)


def _print_report(report: "Report") -> None:
    columns = [(view, column) for view in report.views for column in view.columns]
    print_table(
        ["View", "", "Key", "Column", "Type", "SRID", "Shows", "Hidden rows"],
        (
            (
                view.view,
                ("created" if view.created else "updated") + (", editable" * view.editable),
                ", ".join(view.key) or "none",
                column.name,
                column.type,
                column.srid,
                column.conversion,
                f"{column.hidden:,}",
            )
            for view, column in columns
        ),
    )
    for view, column in columns:
        if not column.hidden:
            continue
        print_text(f"\nRows of {view.table} whose {column.name} shows as NULL:")
        for row in column.hidden_rows[:_SHOWN_ROWS]:
            print_text(f"  {', '.join(map('='.join, row.key.items()))}: {row.reason}")
        if column.hidden > _SHOWN_ROWS:
            print_text(f"  and {column.hidden - _SHOWN_ROWS:,} more")


@app.command()
def drop(
    into: Into,
    schemas: Schemas = None,
    tables: Tables = None,
    wait: Wait = 60,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Remove converted views and their indexes.

    Without --schema or --table, all converted views in the schema of --into are removed.
    """
    from si_transform.database.connection import connect_installed
    from si_transform.views.drop import drop_views

    with connect_installed(dsn) as conn:
        dropped = drop_views(conn, into, schemas or [], tables or [], wait, say)
    if as_json:
        print_json(dropped)
        return
    for kind, names in (("view", dropped.views), ("index", dropped.indexes)):
        for name in names:
            print_text(f"Dropped {kind} {name}")
    if not dropped.views:
        say(f"No such converted view is in schema {into}.")
