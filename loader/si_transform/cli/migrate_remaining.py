"""How `migrate` shows what is left to do: in the database, and in its clients."""

from collections.abc import Sequence

from si_transform.cli.output import print_table, print_text
from si_transform.migrate.planning.clients import Client
from si_transform.migrate.planning.remaining import Remaining

_CHECKLIST = """\
To do outside the database:
  - Convert saved QGIS projects with: si-transform migrate qgis FILE...
    Until then they show empty or misplaced layers, and may accept edits in {source}.
  - Change the SRID and the extents in MapServer mapfiles, GeoServer layers and tile caches.
  - Change the SRID in applications' models and settings, and let them reconnect.
  - Change imports and exports, such as ogr2ogr and osm2pgsql, that still assume {source}.
The guide "After the switch" (docs/guides/after-the-switch.md) has the steps for each client."""


def print_remaining(remaining: Remaining, is_planned: bool = False) -> None:
    """The list is never cut short, since the DBA works through it."""
    system = remaining.system
    print_text()
    if remaining.declared:
        heading = f"Will stay in {system}" if is_planned else f"Still in {system}"
        rows = ((item.name, item.kind, item.srid) for item in remaining.declared)
        print_table([heading, "Kind", "SRID"], rows)
    else:
        other = "other " if is_planned else ""
        print_text(f"No {other}column in this database is declared to be in {system}.")
    if remaining.undeclared:
        print_text()
        unknown = ((item.name, item.kind) for item in remaining.undeclared)
        print_table([f"No SRID declared, so perhaps in {system}", "Kind"], unknown)


def print_clients(clients: Sequence[Client]) -> None:
    if clients:
        print_text("\nThese clients need a change after the switch:")
    for each in clients:
        if each.client == "QGIS":
            names = f": {', '.join(each.projects)}" if each.projects else ""
            print_text(f"  - QGIS projects are stored in {each.table}{names}.")
        else:
            print_text(f"  - {each.client} keeps its migrations in {each.table}.")
        print_text(f"    {each.advice}")


def print_checklist(source: str) -> None:
    print_text("\n" + _CHECKLIST.format(source=source))
