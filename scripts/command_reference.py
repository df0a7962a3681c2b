"""Write docs/reference/commands.md from the commands' help.

Run it after changing an option or a help text: .venv/bin/python scripts/command_reference.py
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from si_transform.cli import app

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "commands.md"
_IN_EVERY_COMMAND = ("--verbose", "--help")
_INTRODUCTION = """\
<!-- Written by scripts/command_reference.py. To change it, change the command's help. -->
# Commands

This page lists every command of `si-transform` with its options, as `--help` shows them.

Results go to standard output. Progress, warnings and errors go to standard error. On Windows,
output that is redirected to a file or a pipe is in UTF-8, unless `PYTHONIOENCODING` is set.

Every command also takes `-h` or `--help`, and `--verbose`, which logs versions and steps for the
[report of a problem](../guides/troubleshooting.md#reporting-a-problem). `si-transform --version`
prints the version.

| Exit status | Meaning |
|---|---|
| 0 | The command finished. |
| 1 | It failed. |
| 2 | An argument or an option is wrong. |
| 3 | It stopped early, and can be resumed. |
| 4 | It finished, but some of the input was left untransformed. |
"""


def render() -> str:
    root = typer.main.get_command(app)
    contexts = list(_commands(root.context_class(root, info_name="si-transform")))
    index = ["| Command | Purpose |", "|---|---|"]
    for context in contexts:
        name, summary = _name(context), _paragraphs(context.command.help)[0]
        index.append(f"| [`{name}`](#{name.replace(' ', '-')}) | {summary} |")
    return "\n".join([_INTRODUCTION, *index, *map(_section, contexts)]) + "\n"


def _commands(context: Any) -> Iterator[Any]:
    """The context of each command below a group, in the order of the help."""
    group = context.command
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if not command.hidden:
            child = command.context_class(command, info_name=name, parent=context)
            yield from _commands(child) if hasattr(command, "commands") else [child]


def _name(context: Any) -> str:
    return str(context.command_path).removeprefix("si-transform ")


def _section(context: Any) -> str:
    command = context.command
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    rows = [
        f"| {_markdown(f'`{name}`')} | {_markdown(text)} |"
        for section in command.help_sections(context).values()
        for name, text in section
        if name not in _IN_EVERY_COMMAND
    ]
    parts = [f"\n## {_name(context)}", f"```text\n{usage}\n```", *_paragraphs(command.help)]
    parts.append("\n".join(["| Argument or option | Meaning |", "|---|---|", *rows]))
    return "\n\n".join([*parts, *_paragraphs(command.epilog)])


def _paragraphs(text: str | None) -> list[str]:
    """In a help text, a paragraph that begins with a backspace keeps its lines."""
    return [
        f"```text\n{part[2:]}\n```" if part.startswith("\b\n") else _markdown(part)
        for part in inspect.cleandoc(text or "").split("\n\n")
        if part
    ]


def _markdown(text: str) -> str:
    """Put options in code style, and escape what Markdown would take for markup."""
    pieces = re.split(r"(`[^`]*`|(?<![\w-])--[a-z][a-z-]*)", " ".join(text.split()))
    plain = (re.sub(r"([\\*<])", r"\\\1", piece) for piece in pieces[::2])
    code = [*(f"`{piece.strip('`')}`" for piece in pieces[1::2]), ""]
    return "".join(a + b for a, b in zip(plain, code, strict=True)).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
