"""model export."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from si_transform.cli.options import Dsn, Force, Json, ModelChoice
from si_transform.cli.output import print_json, print_text, warn


class Format(StrEnum):
    GURS = "gurs"


def export(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The folder to write to.")],
    form: Annotated[Format, typer.Option("--format", help="gurs: the four official files.")],
    model: ModelChoice = None,
    force: Force = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Write a model version as files."""
    from si_transform.atomic import write_files
    from si_transform.models.gurs import gurs_files
    from si_transform.models.lookup import open_model

    version, chosen = open_model(model, dsn, warn)
    files = {out / name: data for name, data in gurs_files(chosen, version).items()}
    write_files(files, force)
    if as_json:
        print_json({"version": version, "format": form, "files": list(files)})
    else:
        print_text("\n".join(map(str, files)))
