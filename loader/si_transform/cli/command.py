"""What every command has in common: the --verbose option, and help in the usual notation."""

import re
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from si_transform.cli import verbose

_FIRST_COMMANDS = ("point", "file", "serve", "model", "install", "status", "migrate", "view")
_TYPE_NAME = re.compile(r"<(?:list\[)?(.*?)\]?>")
_METAVARS = {"int": "N", "int range": "N", "float": "NUMBER", "float range": "NUMBER"}


def use_for_all_commands(app: typer.Typer) -> None:
    for command in app.registered_commands:
        command.cls = Command
    for group in app.registered_groups:
        if group.typer_instance:
            group.cls = Group
            use_for_all_commands(group.typer_instance)


class Group(TyperGroup):
    """Lists the commands in the order in which users need them, with their whole summaries."""

    def list_commands(self, ctx: Any) -> list[str]:
        first = [name for name in _FIRST_COMMANDS if name in self.commands and not ctx.parent]
        return [*first, *(name for name in self.commands if name not in first)]

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = [
            (name, " ".join((command.help or "").split("\n\n")[0].split()))
            for name in self.list_commands(ctx)
            if not (command := self.commands[name]).hidden
        ]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


class Command(TyperCommand):
    """Typer shows Python's types in help, as in `{PATH}... <list[Path]>`. This shows `PATH...`.

    The click classes are private to some releases of Typer, so they are annotated as Any.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params.append(verbose.option())

    def invoke(self, ctx: Any) -> Any:
        verbose.log_start(ctx.command_path, ctx.params)
        return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_argument_name(p) for p in self.params if _is_argument(p))]

    def help_sections(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        """The name and the description of each argument and option."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                name, text = record
                if _is_argument(parameter):
                    text = text.removesuffix("[required]").strip()
                    sections["Arguments"].append((_argument_name(parameter).strip("[]"), text))
                else:
                    sections["Options"].append((_TYPE_NAME.sub(_metavar, name), text))
        return {title: rows for title, rows in sections.items() if rows}

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, rows in self.help_sections(ctx).items():
            with formatter.section(title):
                formatter.write_dl(rows)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _argument_name(argument: Any) -> str:
    name = str(argument.metavar or argument.name.upper()).strip("[].")
    name += "..." if argument.nargs == -1 else ""
    return name if argument.required else f"[{name}]"


def _metavar(type_name: re.Match[str]) -> str:
    name = type_name[1]
    if "|" in name:
        return name
    return _METAVARS.get(name, "TEXT" if name == "str" else name.upper())
