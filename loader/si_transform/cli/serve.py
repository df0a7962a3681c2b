"""The command `serve`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from si_transform.cli.output import print_text, say, warn
from si_transform.errors import Error


def serve(
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, help="The port to listen on. 0 takes any free port."
        ),
    ] = 8048,
    host: Annotated[
        str,
        typer.Option(
            metavar="H", help="The address to listen on. 0.0.0.0 lets other machines connect."
        ),
    ] = "127.0.0.1",
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="The model's file. The default is SI_TRANSFORM_MODEL, or the model in the cache.",
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Also answer to this host name, such as that of a proxy."
        ),
    ] = None,
) -> None:
    """Start a web page that transforms points, lists and files. It needs no database."""
    if not all(map(find_spec, ("fastapi", "python_multipart", "uvicorn"))):
        raise Error(
            "serve needs FastAPI, python-multipart and uvicorn",
            "Install the extra si-transform[web], or run: "
            "pip install fastapi python-multipart uvicorn",
        )

    from si_transform.models import cache
    from si_transform.web import server
    from si_transform.web.limits import Limits
    from si_transform.web.served_model import ServedModel

    served = ServedModel(model, warn)
    if served.facts is None:
        warn("the official model is not on this machine, so D48/GK cannot be transformed yet")
        say(f"hint: {cache.HOW_TO_GET}")
    elif not served.facts.official:
        warn("the model is not one that GURS has published")

    def announce(address: str, public: bool) -> None:
        if public:
            warn("anyone who can reach this machine can use the page, and nothing is encrypted")
        say("Open this address in a browser. Ctrl-C stops the server.")
        print_text(address)

    server.serve(host, port, allow_host or [], served, Limits(), announce)
