"""Results go to standard output; messages go to standard error."""

import dataclasses
import io
import json
import os
import sys
from collections.abc import Iterable, Sequence

from si_transform.errors import Error, Exit

# Names come from users' files and databases, so control characters are escaped before they can
# steer the terminal. Line ends are harmless, and a tab is shown as a space.
_CONTROLS = {code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)]}
_CONTROLS |= {ord("\n"): "\n", ord("\t"): " "}


def set_up_streams(on_windows: bool = os.name == "nt") -> None:
    """Make sure that any name can be printed.

    Windows encodes redirected output in the ANSI code page, which may lack č. This uses UTF-8.
    """
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if on_windows and not stream.isatty() and not os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        elif stream.errors == "strict":
            # A name that the encoding lacks must not fail a command that has done its work.
            stream.reconfigure(errors="backslashreplace")


def say(message: str) -> None:
    print(message.translate(_CONTROLS), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def print_text(text: str = "") -> None:
    print(text.translate(_CONTROLS), flush=True)


def print_json(result: object) -> None:
    """Dataclasses become objects; dates and paths become strings."""

    def plain(value: object) -> object:
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            return dataclasses.asdict(value)
        return value.isoformat() if hasattr(value, "isoformat") else str(value)

    print(json.dumps(result, indent=2, default=plain, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Cells wrap in a terminal; in a pipe or a log each row is one line."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(headers))
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if c is None else str(c).translate(_CONTROLS)) for c in row))
    console = Console(width=None if sys.stdout.isatty() else 100_000)
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()), flush=True)


def report_failure(error: Exception) -> Exit:
    """Print an expected failure and return its exit status. Anything else is a bug: raise it."""
    psycopg = sys.modules.get("psycopg")
    detail = hint = None
    if isinstance(error, Error):
        message, hint = str(error), error.hint
    elif psycopg and isinstance(error, psycopg.Error):
        message = error.diag.message_primary or str(error).strip()
        detail, hint = error.diag.message_detail, error.diag.message_hint
    elif isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    elif isinstance(error, UnicodeEncodeError) and error.encoding == "utf-8":
        # Only stray bytes from the command line fail so. The text may hold a password.
        message = "an argument or a name has bytes that are not text in this locale's encoding"
        hint = "Set LANG to the encoding of the terminal or the script, or write it in UTF-8."
    else:
        raise error
    for label, text in (("error", message), ("detail", detail), ("hint", hint)):
        if text:
            say(f"{label}: {text}")
    return error.status if isinstance(error, Error) else Exit.FAILED
