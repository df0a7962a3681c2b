"""The model export command."""

import os
import re
import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from si_transform.cli.options import Dsn, Force, Json, ModelChoice
from si_transform.cli.output import print_json, print_table, print_text, say, warn
from si_transform.errors import UsageError

if TYPE_CHECKING:
    from si_transform.models.export.ntv2 import Deviation

_DEFAULT_STEP = "20x10"
_FINEST, _COARSEST = 2, 600  # seconds; the finest grid has 20 million nodes


class Format(StrEnum):
    GURS = "gurs"
    PROJ = "proj"
    TINSHIFT = "tinshift"
    NTV2 = "ntv2"


def export(
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The file to write, or the folder for the formats gurs and proj."
        ),
    ],
    form: Annotated[
        Format,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="proj writes a database that makes QGIS, GDAL and PROJ use the triangles. "
            "tinshift writes a JSON file for a PROJ pipeline. ntv2 writes a .gsb grid for ArcGIS, "
            "accurate to about 1 cm. gurs writes the four files of the official layout.",
        ),
    ],
    model: ModelChoice = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="LONxLAT",
            help=f"The step of an NTv2 grid, in arc seconds. By default, {_DEFAULT_STEP}.",
        ),
    ] = None,
    force: Force = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Export a model for QGIS, GDAL, PROJ or ArcGIS."""
    from si_transform.atomic import write_files
    from si_transform.cli.model_choice import open_model

    if step is not None and form != Format.NTV2:
        raise UsageError("--step is for --format ntv2")
    seconds = _parse_step(_DEFAULT_STEP if step is None else step)
    # PROJ cannot start if PROJ_AUX_DB names a missing file, such as the one about to be written.
    os.environ.pop("PROJ_AUX_DB", None)
    version, chosen = open_model(model, dsn, warn)
    details: dict[str, object] = {}
    deviations: list[Deviation] = []
    if form == Format.GURS:
        from si_transform.models.export.gurs import gurs_files

        files = {out / name: data for name, data in gurs_files(chosen, version).items()}
    elif form == Format.PROJ:
        from si_transform.models.export.proj_db import DATABASE, proj_files
        from si_transform.models.official import BY_FINGERPRINT

        folder = out.resolve()
        if os.pathsep in str(folder):
            raise UsageError(
                f"{folder} has {os.pathsep!r} in it, which separates the paths in PROJ's settings",
                "Choose another folder.",
            )
        if chosen.fingerprint not in BY_FINGERPRINT:
            warn("the model is not one that GURS has published, yet PROJ will prefer it")
        files = proj_files(chosen, version, folder)
        details = {"settings": {"PROJ_AUX_DB": folder / DATABASE, "PROJ_DATA": folder}}
    elif form == Format.TINSHIFT:
        from si_transform.models.export.tinshift import tinshift_file

        files = {out: tinshift_file(chosen, version)}
    else:
        from si_transform.models.export.ntv2 import Grid

        grid = Grid(chosen, seconds)
        if grid.trimmed:
            sides = ", ".join(f"{side} {at / 3600:.3f}°" for side, at in grid.extent.items())
            warn(f"the model does not cover the usual extent, so the grid ends at: {sides}")
        files, deviations = {out: grid.file(version)}, grid.deviations()
        nodes = grid.shifts[0].size
        details = {"step": seconds, "extent": grid.extent, "nodes": nodes, "errors": deviations}
    write_files(files, force)

    if as_json:
        print_json({"version": version, "format": form, "files": list(files), **details})
    else:
        print_text("\n".join(map(str, files)))
        if deviations:
            _print_deviations(deviations)
        if form == Format.PROJ:
            print_text(_settings(next(iter(files))))
    if form == Format.NTV2:
        say("An NTv2 grid only approximates the triangles: it is not for cadastral work.")


def _settings(database: Path) -> str:
    """PROJ_DATA replaces the folder of proj.db, so that folder has to stay on it."""
    file, folder = shlex.quote(str(database)), shlex.quote(str(database.parent))
    # Written elsewhere, the folder has to be copied to Windows first.
    windows = database.parent if os.name == "nt" else rf"C:\{database.parent.name}"
    return f"""
Make these two settings before a program starts.

Linux, in ~/.profile:
  export PROJ_AUX_DB={file}
  export PROJ_DATA={folder}:"${{PROJ_DATA:-/usr/share/proj}}"
macOS, in ~/.zprofile:
  export PROJ_AUX_DB={file}
  export PROJ_DATA={folder}:"${{PROJ_DATA:-$(brew --prefix)/share/proj}}"
Windows, in the OSGeo4W Shell, with the folder at {windows}:
  set "PROJ_AUX_DB={windows}\\{database.name}"
  set "PROJ_DATA={windows};%PROJ_DATA%"

Then this lists the triangle model first:
  projinfo -s EPSG:3912 -t EPSG:3794 --summary"""


def _parse_step(text: str) -> tuple[float, float]:
    """20x10, or 10 for 10x10."""
    number = r"([0-9]{1,3}(?:\.[0-9]{1,3})?)"
    if match := re.fullmatch(rf"{number}(?:[xX×]{number})?", text):
        step = float(match[1]), float(match[2] or match[1])
        if min(step) >= _FINEST and max(step) <= _COARSEST:
            return step
    raise UsageError(
        f"--step cannot be {text!r}",
        f"Give the seconds of longitude and of latitude, as in {_DEFAULT_STEP}, "
        f"each from {_FINEST} to {_COARSEST}.",
    )


def _print_deviations(deviations: "list[Deviation]") -> None:
    print_text()
    print_table(
        ["Error against the triangles", "Places", "Mean (cm)", "Largest (cm)"],
        (
            (row.places, f"{row.count:,}", f"{100 * row.mean:.4f}", f"{100 * row.largest:.4f}")
            for row in deviations
        ),
    )
