"""file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from si_transform.cli.options import ConvertZeroHeights, Force, Heights, Json
from si_transform.cli.output import print_json, print_table, say, warn
from si_transform.errors import UsageError
from si_transform.files.batch.outcome import Listener, Outcome
from si_transform.files.job.notices import Notice
from si_transform.files.job.options import Fit

app = typer.Typer()


def _option(name: str, metavar: str, text: str, *aliases: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, *aliases, metavar=metavar, help=text)
    return option


@app.command("file")
def transform_files(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Files, folders, or - for standard input."),
    ],
    source: Annotated[
        str | None,
        _option("--from", "CRS", "D48/GK (the default), D96/TM, ETRS89, or such as D96S/TM+h."),
    ] = None,
    target: Annotated[
        str | None, _option("--to", "CRS", "D96/TM (the default), or another name as for --from.")
    ] = None,
    heights: Heights = None,
    convert_zero_heights: ConvertZeroHeights = False,
    model: Annotated[
        Path | None,
        _option(
            "--model", "PATH", "A model's files. By default, SI_TRANSFORM_MODEL or the download."
        ),
    ] = None,
    decimals: Annotated[
        str | None,
        _option("--decimals", "N", "0 to 15, or full. By default 2 for the triangles, else full."),
    ] = None,
    output: Annotated[
        str | None,
        _option("--output", "PATH", "A file, a folder or -. By default, beside the input.", "-o"),
    ] = None,
    force: Force = False,
    form: Annotated[
        str | None, _option("--format", "SUFFIX", "Read text as csv, xyz, gen and so on.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        _option(
            "--columns",
            "E,N[,H]",
            "Names or numbers of the coordinates' columns, east first. Repeat it for more pairs.",
        ),
    ] = None,
    wkt: Annotated[
        list[str] | None, _option("--wkt", "COLUMN", "A column of WKT or EWKT. It can be repeated.")
    ] = None,
    separator: Annotated[
        str | None, _option("--separator", "MARK", ", ; | tab or space. By default it is detected.")
    ] = None,
    positions: Annotated[
        list[str] | None,
        _option("--positions", "RANGES", "Of coordinates in ZKB/ZKV and PKB/PKV: pkv=11-19,20-28."),
    ] = None,
    fit: Annotated[
        Fit, typer.Option("--fit", help="How an image is placed. scale is shift and scale.")
    ] = Fit.SCALE,
    size: Annotated[
        str | None, _option("--size", "WxH", "An image's size in metres, if it cannot be read.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Transform files, with no database.

    Takes SHP, GeoPackage, GeoJSON, DXF, CSV, TXT/PRN, XYZ/ASC, GEN, PLB/PLV, DAT, ZKB/ZKV, PKB/PKV,
    Bernese CRD, and georeferenced JPEG, TIFF and MrSID. Points outside the model are copied and
    listed in a report, and the exit status is then 4.
    """
    from si_transform.files.batch.request import Request
    from si_transform.files.batch.run import convert

    request = Request(
        source,
        target,
        decimals,
        form,
        columns or (),
        wkt or (),
        separator,
        positions or (),
        fit,
        size,
        force,
        heights=heights,
        convert_zero_heights=convert_zero_heights,
    )
    if as_json and (output in ("-", "/dev/stdout") or (output is None and Path("-") in paths)):
        raise UsageError("--json and the transformed text cannot share standard output")
    result = convert(paths, request, output, model=model, listener=_Terminal())
    if as_json:
        print_json(result.as_json())
    elif written := [outcome for outcome in result.outcomes if outcome.outputs]:
        print_table(
            ["Input", "Output", "Points", "Left as it was", "Report"],
            (
                _printable(o.input, o.outputs[0], o.transformed, o.message, o.report)
                for o in written
            ),
        )
    raise typer.Exit(result.exit_status)


class _Terminal(Listener):
    def finished(self, outcome: Outcome, number: int, total: int) -> None:
        _tell(outcome)
        if total > 1 and sys.stderr.isatty():
            say(f"[{number}/{total}] {outcome.input}")

    def caution(self, notice: Notice) -> None:
        warn(str(notice))

    def remark(self, text: str) -> None:
        say(text)


def _printable(*cells: object) -> list[str]:
    """A name from an old archive may not be UTF-8, and a Windows pipe may lack its letters."""
    codec = sys.stdout.encoding or "utf-8"
    texts = ("" if cell is None else str(cell) for cell in cells)
    return [text.encode(codec, "backslashreplace").decode(codec) for text in texts]


def _tell(outcome: Outcome) -> None:
    name = "standard input" if str(outcome.input) == "-" else outcome.input
    for warning in outcome.warnings:
        warn(f"{name}: {warning}")
    if outcome.status == "incomplete":
        where = f"; see {outcome.report}" if outcome.report else ""
        warn(f"{name}: copied without transforming: {outcome.message}{where}")
    elif outcome.message:
        say(f"{'error' if outcome.status == 'failed' else 'skipped'}: {name}: {outcome.message}")
    if outcome.hint:
        say(f"hint: {outcome.hint}")
