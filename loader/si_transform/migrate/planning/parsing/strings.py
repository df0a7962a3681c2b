"""Strings that a function puts together, and the SQL, geometries and SRIDs in them."""

import bisect
import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from si_transform.database.tokens import tokens
from si_transform.migrate.planning.parsing import spatial
from si_transform.migrate.planning.parsing.analysis import Role, Use
from si_transform.migrate.planning.parsing.syntax import (
    Node,
    Unreadable,
    constant,
    parse,
    uncast,
    words,
)

# Stands in a template for what is only known at run time. To SQL it is a name.
HOLE = re.compile(r"si_hole_\d+_")
NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d*)?(?:[eE][-+]?\d+)?(?![\w.])")
HEX_GEOMETRY = re.compile(r"0[01][0-9A-Fa-f]{40,}")
_VALUE = rf"({NUMBER.pattern}|{HOLE.pattern})"
_SRID = re.compile(
    rf'(?i)(?:^\s*SRID=|(?:^|")(?:urn:[a-z:-]*|\+init=)?EPSG::?|"(?:srid|epsg)"\s*:\s*"?){_VALUE}'
)
_GEOMETRY = re.compile(
    r"(?i)^\s*(SRID=\w+;\s*)?\w*(point|string|polygon|curve|surface|collection|box(3d)?)"
    r'\s*[zm]*\s*\(|"coordinates"\s*:'
)
_POINT = re.compile(rf"[(\[,]\s*{_VALUE}(?:\s+|\s*,\s*){_VALUE}")
_FORMAT = re.compile(r"%(?:(\d+)\$)?-?\d*([sIL%])")
_STATEMENT = re.compile(r"(?i)[\s(]*(select|insert|update|delete|merge|with|create|alter)\s")


@dataclass
class Text:
    """SQL that is parsed: the definition itself, or a template that stands in its `parent`."""

    data: bytes
    parent: "Text | None" = None
    # Where each string of a template begins in it, and in its parent.
    starts: list[int] = field(default_factory=list)
    sources: list[int] = field(default_factory=list)

    def locate(self, text: str, start: int, skip: int = 0) -> int:
        """The position in the definition of `text`, after `skip` others from `start` on.
        Counting them gets round the doubled quotes of strings within strings."""
        wanted, at = text.encode(), start - 1
        for _ in range(skip + 1):
            if (at := self.data.find(wanted, at + 1)) < 0:
                return -1
        if self.parent is None:
            return at
        piece = bisect.bisect_right(self.starts, at) - 1
        before = self.data.count(wanted, self.starts[piece], at)
        return self.parent.locate(text, self.sources[piece], before)


def parts_of(node: Node) -> list[Node | tuple[str, int]] | None:
    """For a string, `||`, concat() or format(): each text with its position, and what is not
    constant between them."""
    waiting, parts = [node], list[Node | tuple[str, int]]()
    while waiting:
        part = uncast(waiting.pop())
        match part:
            case {"A_Const": {"location": at}} if (text := constant(part)) is not None:
                parts.append((text, at))
            case {"A_Expr": {"name": [{"String": {"sval": "||"}}], "lexpr": left, "rexpr": right}}:
                waiting += [right, left]
            case {"FuncCall": {"funcname": name, "args": given}} if words(name)[-1] == "concat":
                waiting += reversed(given)
            case {"FuncCall": {"funcname": name, "args": [form, *given]}} if (
                words(name)[-1] == "format" and constant(form) is not None
            ):
                parts += _formatted(uncast(form), given)
            case _ if part is node:
                return None
            case _:
                parts.append(part)
    return parts


def _formatted(form: Node, given: list[Node]) -> Iterator[Node | tuple[str, int]]:
    text, at, position = constant(form) or "", form["A_Const"]["location"], 0
    done = 0
    for match in _FORMAT.finditer(text):
        # The text before a piece is at least as long in the source, which may double quotes.
        yield text[done : match.start()], at + done
        done = match.end()
        position = int(match[1] or position + (match[2] != "%"))
        if match[2] == "%":
            yield "%", at + match.start()
        elif 0 < position <= len(given):
            argument = given[position - 1]
            yield from (match[2] == "s" and parts_of(argument)) or [argument]
    yield text[done:], at + done


def values_in(text: str, role: Role | None) -> Iterator[tuple[re.Match[str], int, Role]]:
    """The SRIDs and coordinates in a string that is not SQL: each as a match and its group."""
    srid = role.srid if role else None
    for match in _SRID.finditer(text):
        srid = int(match[1]) if match[1].isdecimal() else srid
        yield match, 1, Role(Use.SRID)
    if _GEOMETRY.search(text):
        for match in _POINT.finditer(text):
            yield match, 1, Role(Use.X, place=match.start(), srid=srid)
            yield match, 2, Role(Use.Y, place=match.start(), srid=srid)
    elif role and re.fullmatch(r"[\s{}\d.,eE+-]+", text):  # a number, or an array of them
        for match in NUMBER.finditer(text):
            yield match, 0, role


def statements_in(data: bytes) -> list[Node]:
    """The statements in a string, if it is SQL from beginning to end."""
    with contextlib.suppress(Unreadable):
        return parse(data) if _STATEMENT.match(data[:200].decode(errors="ignore")) else []
    return []


def fragments_in(data: bytes) -> Iterator[tuple[Node, int]]:
    """What can be read of a part of a statement: all of it as a clause or an expression, or else
    its spatial calls. Each comes with the position in `data` that its own count from."""
    for before in (b"SELECT ", b"SELECT true ", b"SELECT 1 FROM t "):
        with contextlib.suppress(Unreadable, IndexError):
            yield parse(before + data)[0], -len(before)
            return
    try:
        found = tokens(data)
    except Unreadable:
        return
    first, depth = None, 0
    for token, following in itertools.pairwise(found):
        is_spatial = token.word.startswith("st_") or spatial.signature(token.word)
        if first is None and following.word == "(" and (is_spatial or token.word == "geometry"):
            first, depth = token, 0
        depth += (following.word == "(") - (following.word == ")")
        if first and not depth:
            before = b"SELECT NULL::" if first.word == "geometry" else b"SELECT "
            with contextlib.suppress(Unreadable):
                yield (
                    parse(before + data[first.start : following.end])[0],
                    first.start - len(before),
                )
            first = None
