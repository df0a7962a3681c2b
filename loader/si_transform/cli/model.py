"""The model commands that show and change what is loaded: list, effective and diff."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.options import Dsn, Json
from si_transform.cli.output import print_json, print_table, print_text, say, warn
from si_transform.errors import Error, UsageError

if TYPE_CHECKING:
    from si_transform.database.connection import Connection
    from si_transform.database.model_store import StoredGrid, Version

app = typer.Typer(
    help="Load, compare and export triangle models and height grids.", no_args_is_help=True
)

_VERSION_OR_PATH = "a version that is loaded in the database, or the path of its files."


def print_versions(versions: "list[Version]") -> None:
    if not versions:
        print_text("No model is loaded.")
        return
    print_table(
        ["Version", "Effective", "", "Tie points", "Triangles", "Fingerprint", "Loaded", "Source"],
        (
            (
                row.version,
                row.effective or "no date",
                "in effect" if row.in_effect else "",
                row.tie_points,
                row.triangles,
                _fingerprint(row.fingerprint, row.official),
                f"{row.loaded_at:%Y-%m-%d %H:%M} by {row.loaded_by}",
                row.source,
            )
            for row in versions
        ),
    )


def print_grids(grids: "list[StoredGrid]") -> None:
    if not grids:
        print_text("No height grid is loaded.")
        return
    print_table(
        ["Height grid", "Fingerprint", "Loaded", "Source"],
        (
            (
                row.name,
                _fingerprint(row.fingerprint, row.official),
                row.loaded_at and f"{row.loaded_at:%Y-%m-%d %H:%M} by {row.loaded_by}",
                row.source,
            )
            for row in grids
        ),
    )


def _fingerprint(fingerprint: str, official: bool) -> str:
    return fingerprint[:8] + (" official" if official else "")


def connect_or_advise(dsn: str | None, saved: bool = False) -> "Connection":
    """Connect. A user who has named no database may have none, and is told of --no-database."""
    from si_transform.cli.model_choice import names_a_database
    from si_transform.database.connection import connect_installed

    try:
        return connect_installed(dsn)
    except Error as error:
        if not names_a_database(dsn):
            advice = (
                "If you have no database, there is nothing more to do: the download was saved."
                if saved
                else "If you have no database, add --no-database."
            )
            error.hint = f"{advice} Otherwise: {error.hint}"
        raise


def parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise UsageError(f'"{text}" is not a date', "Write it as YYYY-MM-DD.") from None


def report_version(versions: "list[Version]", version: str, as_json: bool, **more: bool) -> None:
    row = next(row for row in versions if row.version == version)
    if as_json:
        print_json(vars(row) | more)
    else:
        print_versions(versions)
    if row.effective is None:
        say(
            f'"{version}" has no effective date, so it is used only where it is named. '
            "To give it one: si-transform model effective VERSION DATE"
        )
    if not any(row.in_effect for row in versions):
        warn("no version is in effect today, so si_gk2tm(geom) fails unless it names one")


def list_versions(
    heights: Annotated[
        bool,
        typer.Option(
            "--heights", help="List only the height grids. Without it, JSON has only the models."
        ),
    ] = False,
    no_database: Annotated[
        bool,
        typer.Option("--no-database", help="List what is on this machine, not in the database."),
    ] = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """List the loaded models and height grids."""
    if no_database:
        if dsn:
            raise UsageError("--no-database cannot be used with --dsn")
        _list_local(heights, as_json)
        return

    from si_transform.database import model_store

    with connect_or_advise(dsn) as conn:
        versions, grids = model_store.versions(conn), model_store.grids(conn)
        without_rows = model_store.versions_without_rows(conn)
    if as_json:
        print_json(grids if heights else versions)
    elif heights:
        print_grids(grids)
    else:
        if versions or not without_rows:
            print_versions(versions)
        if grids:
            print_text()
            print_grids(grids)
    for version in () if heights else without_rows:
        warn(
            f'"{version}" was restored without its rows. It still transforms, but it is not listed '
            "until you load it again with `si-transform model load`."
        )


def _list_local(heights: bool, as_json: bool) -> None:
    from si_transform.models import cache, height_grids, official
    from si_transform.models.reader import read_model

    models, grids, rows = [], [], []
    if not heights and (path := cache.find_model()):
        model = read_model([path], warn)
        name, fingerprint = official.name_of(model), model.fingerprint
        models.append({"version": name, "fingerprint": fingerprint, "path": path})
        shown = _fingerprint(fingerprint, name in official.VERSIONS)
        rows.append((f"model {name}", shown, str(path)))
    for name, file in height_grids.available().items():
        fingerprint = file.grid.fingerprint
        grids.append({"name": name, "fingerprint": fingerprint, "path": file.source})
        shown = _fingerprint(fingerprint, height_grids.is_official(file.grid))
        rows.append((f"height grid {name}", shown, file.source))
    if as_json:
        print_json(grids if heights else models)
    elif rows:
        print_table(["On this machine", "Fingerprint", "Path"], rows)
    else:
        print_text(f"No {'height grid' if heights else 'model'} is on this machine.")
        say(f"hint: {height_grids.HOW_TO_GET if heights else cache.HOW_TO_GET}")


def effective(
    version: Annotated[
        str, typer.Argument(metavar="VERSION", help="A version that is loaded in the database.")
    ],
    day: Annotated[
        str, typer.Argument(metavar="DATE", help="YYYY-MM-DD, or none to withdraw the date.")
    ],
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Change the date from which a model is in effect."""
    from si_transform.database import model_store
    from si_transform.database.connection import connect_installed

    when = None if day.lower() == "none" else parse_date(day)
    with connect_installed(dsn) as conn:
        model_store.set_effective(conn, version, when)
        report_version(model_store.versions(conn), version, as_json)


def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help=f"The old model: {_VERSION_OR_PATH}")],
    new: Annotated[str, typer.Argument(metavar="NEW", help=f"The new model: {_VERSION_OR_PATH}")],
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Compare the results of two models."""
    from si_transform.cli.model_choice import open_model
    from si_transform.models.diff import compare

    result = compare(open_model(old, dsn, warn)[1], open_model(new, dsn, warn)[1])
    if as_json:
        print_json(result)
        return
    y, x = result.largest_at
    summary = {
        "Largest difference": f"{result.largest:.3f} m"
        + (f" at y {y:.0f}, x {x:.0f} (D48/GK)" if result.largest else ""),
        "Mean difference": f"{result.mean:.3f} m over the common area",
        "Area moved by 1 mm or more": f"{result.share_changed:.1%}",
        "Area that only one covers": f"{result.share_in_one_only:.1%}",
        "Tie points": f"{result.tie_points_changed} changed, {result.tie_points_added} added, "
        f"{result.tie_points_removed} removed",
    }
    print_table(["", ""], summary.items())
    if result.places:
        print_text()
        print_table(
            ["Tie point", "y", "x", "East (m)", "North (m)", "Distance (m)"],
            (
                (
                    place.tie_point,
                    *(f"{value:.0f}" for value in (place.y, place.x)),
                    *(f"{value:+.3f}" for value in (place.east, place.north)),
                    f"{place.distance:.3f}",
                )
                for place in result.places
            ),
        )
