"""The model plot command."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from si_transform.cli.options import Dsn, Force, Json, ModelChoice
from si_transform.cli.output import print_json, print_text, warn
from si_transform.errors import Error, UsageError

app = typer.Typer()


@app.command()
def plot(
    out: Annotated[
        Path, typer.Argument(metavar="[OUT]", help="The picture to write: .png or .svg.")
    ] = Path("model.png"),
    model: ModelChoice = None,
    diff: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="Draw the difference from this other version or path."),
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Show the whole model, not only Slovenia.")
    ] = False,
    force: Force = False,
    dsn: Dsn = None,
    as_json: Json = False,
) -> None:
    """Draw a model, or the difference between two.

    The picture shows the triangles, and how far the model moves points east and north.
    """
    kind = out.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise UsageError(f"{out} is neither .png nor .svg")
    if find_spec("matplotlib") is None:
        raise Error(
            "model plot needs matplotlib",
            "Install the extra si-transform[plot], or run: pip install matplotlib",
        )

    from si_transform.atomic import write_files
    from si_transform.cli.model_choice import open_model
    from si_transform.models.export.plot import draw

    version, chosen = open_model(model, dsn, warn)
    old = None if diff is None else open_model(diff, dsn, warn)
    write_files({out: draw(version, chosen, old, whole, kind)}, force)
    if as_json:
        print_json({"version": version, "diff": old and old[0], "files": [out]})
    else:
        print_text(str(out))
