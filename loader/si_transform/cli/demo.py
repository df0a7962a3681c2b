"""demo."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.options import Json
from si_transform.cli.output import print_json, print_table, print_text, say, warn

if TYPE_CHECKING:
    from si_transform.demo.tour import Parcel


def demo(
    keep: Annotated[bool, typer.Option("--keep", help="Leave the database running.")] = False,
    as_json: Json = False,
) -> None:
    """Try si-transform in a private, throw-away PostgreSQL cluster."""
    from si_transform.cli.migrate_report import print_outcome
    from si_transform.database.cluster import Cluster
    from si_transform.database.connection import connect
    from si_transform.demo import tour
    from si_transform.install.installer import install
    from si_transform.models import cache, standin

    say("Starting a throw-away PostgreSQL cluster")
    with Cluster() as cluster, connect(cluster.dsn()) as conn:
        say("Installing si-transform")
        install(conn, notify=say)
        say("Loading a model")
        model = tour.load_model(conn, warn)
        parcels = tour.transform_parcels(conn)
        say("Migrating a legacy schema")
        migrated = tour.migrate_legacy(conn, cluster.dsn())
        kept = {}
        if keep:
            psql = shlex.join([str(cluster.programs / "psql"), cluster.dsn()])
            kept = {
                "dsn": cluster.dsn(),
                "shell": _export_command(cluster.dsn()),
                "connect": psql,
                "stop": cluster.keep(),
            }

    if as_json:
        print_json({"model": model, "parcels": parcels, "migration": migrated, **kept})
        return
    print_text(f"\n$ {tour.MIGRATION}\n")
    print_outcome(migrated.outcome)
    print_text(
        f"\nThe view on those tables now has SRID {', '.join(map(str, migrated.view_srids))}. "
        f"Their trigger fired for {migrated.rows_stamped} rows."
    )
    print_text(f"\n=> {tour.QUERY};  -- model {model.version}, the first corner of each\n")
    _print_parcels(parcels)
    if model.source == standin.SOURCE:
        print_text(
            f'\nThis was not the official model. "{model.version}" is a stand-in, built from the '
            f"EPSG:8689 parameters,\nand only about 1 m accurate.\n{cache.HOW_TO_GET}"
        )
    if kept:
        print_text(
            f"\nThe database is still running.\n  Shell:    {kept['shell']}\n"
            f"  Connect:  {kept['connect']}\n"
            f"  Commands: si-transform status --dsn {shlex.quote(kept['dsn'])}\n"
            f"  Stop:     {kept['stop']}"
        )


def _export_command(dsn: str) -> str:
    """The shell command after which psql, QGIS and si-transform find the server by themselves."""
    from psycopg.conninfo import conninfo_to_dict

    settings = conninfo_to_dict(dsn)
    names = ("host", "port", "user")
    return shlex.join(["export", *(f"PG{name.upper()}={settings[name]}" for name in names)])


def _print_parcels(parcels: "list[Parcel]") -> None:
    print_table(
        ["Parcel", "Before (D48/GK)", "After (D96/TM)", "GURS published"],
        (
            (
                parcel.place,
                "{:.3f} {:10.3f}".format(*parcel.d48),
                "{:.3f} {:10.3f}".format(*parcel.d96),
                "{:.0f} {:6.0f}".format(*parcel.published),
            )
            for parcel in parcels
        ),
    )
    print_text(
        f"\nThere and back is off by up to {max(p.round_trip_error for p in parcels) * 1e9:.1f} nm."
        f"\nST_Transform is off by up to {max(p.st_transform_error for p in parcels):.2f} m, "
        f"and by {max(p.st_transform_error_from_3787 for p in parcels):.2f} m from SRID 3787."
    )
