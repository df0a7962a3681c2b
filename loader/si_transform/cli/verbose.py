"""--verbose: a log on standard error that a user can attach to the report of a problem.

Modules write to `logging.getLogger(__name__)`. The log never holds a connection string.
"""

import copy
import functools
import logging
import sys
import traceback
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from si_transform.cli.output import say
from si_transform.version import __version__

log = logging.getLogger("si_transform")
_LIBRARIES = ("numpy", "scipy", "pyproj", "psycopg", "typer")


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"debug: {record.relativeCreated / 1000:.3f} s: {record.getMessage()}")


_HANDLER = _StandardError()


def _enable(wanted: bool) -> None:
    if wanted:
        log.setLevel(logging.DEBUG)
        log.addHandler(_HANDLER)


Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose",
        callback=_enable,
        expose_value=False,
        help="Log versions and steps on standard error, for reporting a problem.",
    ),
]


def option() -> Any:
    """The option as an object that can be added to any command."""
    return copy.copy(_built_option())


@functools.cache
def _built_option() -> Any:
    def carrier(verbose: Verbose = False) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(carrier)
    return typer.main.get_command(app).params[0]


def log_start(command: str, options: Mapping[str, object]) -> None:
    if not log.isEnabledFor(logging.DEBUG):
        return
    import platform
    from importlib.metadata import version

    log.debug(
        "si-transform %s, Python %s, %s",
        __version__,
        platform.python_version(),
        platform.platform(),
    )
    log.debug("libraries: %s", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES))
    log.debug("encodings: output %s, names %s", sys.stdout.encoding, sys.getfilesystemencoding())
    given = [
        f"{name}={'(not shown)' if 'dsn' in name else value}"
        for name, value in options.items()
        if value is not None and value is not False and value not in ((), [])
    ]
    log.debug("command: %s", " ".join([command, *given]))


def log_failure(error: BaseException) -> None:
    """Log where it was raised, but not its causes, whose messages may quote a password."""
    stack = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    log.debug("%s was raised here:\n%s", type(error).__name__, stack)
