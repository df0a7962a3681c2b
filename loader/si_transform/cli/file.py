"""The command `file`: its options, and what it prints."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from si_transform.cli.options import ConvertZeroHeights, Force, Heights, Json
from si_transform.cli.output import print_json, print_table, say, warn
from si_transform.errors import UsageError
from si_transform.files.batch.outcome import Listener, Outcome
from si_transform.files.job.notices import Notice
from si_transform.geodesy.fit import Fit

app = typer.Typer()


def _option(name: str, metavar: str, text: str, *aliases: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, *aliases, metavar=metavar, help=text)
    return option


@app.command("file")
def transform_files(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...",
            help="Files, folders, patterns such as *.laz, or - for standard input.",
        ),
    ],
    source: Annotated[
        str | None,
        _option(
            "--from",
            "CRS",
            "The system that the files are in: D48/GK (the default), D96/TM, ETRS89, "
            "or a realisation such as D96S/TM+h.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        _option("--to", "CRS", "The system to transform to. The default is D96/TM."),
    ] = None,
    heights: Heights = None,
    convert_zero_heights: ConvertZeroHeights = False,
    model: Annotated[
        Path | None,
        _option(
            "--model",
            "PATH",
            "The triangle model's file, folder or archive. The default is SI_TRANSFORM_MODEL, "
            "or else the model that `model load` has stored on this computer.",
        ),
    ] = None,
    decimals: Annotated[
        str | None,
        _option(
            "--decimals",
            "N",
            "Round the results to 0 to 15 decimals, or give full to keep every digit. The default "
            "is 2 between D48/GK and D96/TM and for heights alone, and otherwise full.",
        ),
    ] = None,
    output: Annotated[
        str | None,
        _option(
            "--output",
            "PATH",
            "The output file, a folder, or - for standard output. By default, each output is "
            "written beside its input, with an ending such as _TM in its name.",
            "-o",
        ),
    ] = None,
    keep_names: Annotated[
        bool,
        typer.Option(
            "--keep-names",
            help="Give each output the name of its input, so that links between files still "
            "work. It needs a separate --output folder.",
        ),
    ] = False,
    force: Force = False,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Go on after an interruption, and keep the outputs that are finished."
        ),
    ] = False,
    jobs: Annotated[
        int, _option("--jobs", "N", "Transform up to N files at the same time.", "-j")
    ] = 1,
    form: Annotated[
        str | None,
        _option("--format", "SUFFIX", "Read text files as csv, xyz, gen or another text format."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        _option(
            "--columns",
            "E,N[,H]",
            "The names or numbers of the columns that hold the easting, the northing and perhaps "
            "the height. Repeat the option for each further pair.",
        ),
    ] = None,
    wkt: Annotated[
        list[str] | None,
        _option("--wkt", "COLUMN", "A column that holds WKT or EWKT. The option can be repeated."),
    ] = None,
    separator: Annotated[
        str | None,
        _option(
            "--separator",
            "MARK",
            "What separates the columns: a comma, a semicolon, |, or the word tab or space. "
            "By default it is detected.",
        ),
    ] = None,
    positions: Annotated[
        list[str] | None,
        _option(
            "--positions",
            "RANGES",
            "The first and last character of each coordinate in ZKB, ZKV, PKB and PKV files, "
            "for example pkv=11-19,20-28.",
        ),
    ] = None,
    fit: Annotated[
        Fit,
        typer.Option(
            "--fit",
            help="How an image is placed: shift only moves it, scale also changes the size of "
            "its pixels, and affine also rotates it.",
        ),
    ] = Fit.SCALE,
    size: Annotated[
        str | None,
        _option(
            "--size",
            "WxH",
            "An image's width and height on the ground in metres, for a MrSID image or a world "
            "file that has no image.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Transform the coordinates in files. No database is needed.

    \b
    Lists:         CSV, TXT, PRN, XYZ, ASC and Excel (XLSX, XLSM)
    Features:      shapefiles, GeoPackage and GeoJSON
    Drawings:      DXF
    Rasters:       georeferenced TIFF, JPEG, PNG and MrSID; ESRI ASCII grids
    Point clouds:  LAS and LAZ
    Cadastre:      GEN, PLB, PLV, DAT, ZKB, ZKV, PKB and PKV
    Stations:      Bernese CRD
    Archives:      ZIP files that hold any of these

    An input is never changed. Points outside the model are copied unchanged and listed in a
    report, and the exit status is then 4.
    """
    from si_transform.files.batch.request import Request
    from si_transform.files.batch.run import convert

    request = Request(
        source=source,
        target=target,
        heights=heights,
        convert_zero_heights=convert_zero_heights,
        decimals=decimals,
        form=form,
        columns=columns or (),
        wkt=wkt or (),
        separator=separator,
        positions=positions or (),
        fit=fit,
        size=size,
        force=force,
        resume=resume,
        jobs=jobs,
        keep_names=keep_names,
    )
    if as_json and (output in ("-", "/dev/stdout") or (output is None and Path("-") in paths)):
        raise UsageError("--json and the transformed text cannot share standard output")
    terminal = _Terminal()
    try:
        result = convert(paths, request, output, model=model, listener=terminal)
    except KeyboardInterrupt:
        if terminal.finished_any:
            say("hint: To go on from here, run the same command with --resume.")
        raise
    if as_json:
        print_json(result.as_json())
    elif written := [outcome for outcome in result.outcomes if outcome.outputs]:
        print_table(["Input", "Output", "Points", "Left as it was", "Report"], map(_row, written))
    raise typer.Exit(result.exit_status)


def _row(outcome: Outcome) -> list[str]:
    points = "done earlier" if outcome.resumed else outcome.transformed
    return _printable(outcome.input, outcome.outputs[0], points, outcome.message, outcome.report)


class _Terminal(Listener):
    finished_any = False

    def finished(self, outcome: Outcome, number: int, total: int) -> None:
        self.finished_any = True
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
