"""The parse trees of libpg_query, and edits to the text that they came from.

A tree is the library's JSON, where a node is `{"Kind": {fields}}`. Positions count bytes.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import postgast
from postgast.errors import check_error
from postgast.native import lib

from si_transform.database.tokens import Unreadable as Unreadable
from si_transform.database.tokens import scan

Node = dict[str, Any]

# The library writes a tree out by recursion, with no check of its stack. The grammar limits
# parentheses, but not a chain of operators or of these words, each of which adds a level.
_MOST_LEVELS = 5000
_CHAINING = {
    *("union", "intersect", "except", "join"),
    *("is", "isnull", "notnull", "collate", "at", "in"),
}
_OPERATORS = set("+-*/<>=~!@#%^&|`?:")


class Edit(NamedTuple):
    at: int
    old: str
    new: str


def parse(text: bytes) -> list[Node]:
    """Each statement, as `{"stmt": node, "stmt_location": ..., "stmt_len": ...}`."""
    if len(text) > 2 * _MOST_LEVELS:
        _refuse_long_expression(text)
    # postgast.parse() goes through protobuf, which gives up at a depth that real views exceed.
    result = lib.pg_query_parse(text)
    try:
        check_error(result)
        return list(json.loads(result.parse_tree.decode(errors="replace"))["stmts"])
    except postgast.PgQueryError as error:
        raise Unreadable(error.message) from None
    except RecursionError:
        raise Unreadable("it is nested too deeply") from None
    finally:
        lib.pg_query_free_parse_result(result)


def _refuse_long_expression(text: bytes) -> None:
    levels = [0]  # in each open parenthesis, those around it and its own
    for word in scan(text)[0]:
        if word in ("(", "["):
            levels.append(levels[-1])
        elif word in (")", "]") and len(levels) > 1:
            levels.pop()
        elif word == ";":
            levels = [0]
        elif word[0] in _OPERATORS or word in _CHAINING:
            levels[-1] += 1
            if levels[-1] > _MOST_LEVELS:
                raise Unreadable(f"a statement has over {_MOST_LEVELS:,} operators in a row")


def check(text: bytes) -> None:
    """Parse, without the cost of a tree."""
    try:
        postgast.split(text.decode())
    except postgast.PgQueryError as error:
        raise Unreadable(error.message) from None


def edited(text: str, edits: Iterable[Edit]) -> str:
    """An edit whose old text is not at its place is left out."""
    data = text.encode()
    for at, old, new in sorted(set(edits), reverse=True):
        if at >= 0 and data.startswith(old.encode(), at):
            data = data[:at] + new.encode() + data[at + len(old.encode()) :]
    return data.decode()


def nodes(tree: Any, kind: str) -> Iterator[Node]:
    """The fields of all nodes of a kind, at any depth."""
    waiting = [tree]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            if kind in item:
                yield item[kind]
            waiting += reversed(item.values())
        elif isinstance(item, list):
            waiting += reversed(item)


def words(parts: Iterable[Node]) -> list[str]:
    """The parts of a qualified name. What is no name, such as a star, is `*`."""
    return [part["String"].get("sval", "") if "String" in part else "*" for part in parts]


def qualified(parts: Iterable[Node]) -> tuple[str, str]:
    """The last two parts of a name. The first is empty if there is only one."""
    *_, qualifier, name = ["", *words(parts)]
    return qualifier, name


def relation_name(fields: Node) -> tuple[str, str]:
    return fields.get("schemaname", ""), fields["relname"]


def uncast(node: Node) -> Node:
    while "TypeCast" in node:
        node = node["TypeCast"]["arg"]
    return node


def constant(node: Node) -> str | None:
    """The text of a number or a string."""
    match uncast(node):
        case {"A_Const": {"ival": value}}:
            return str(value.get("ival", 0))
        case {"A_Const": {"fval": {"fval": text}}} | {"A_Const": {"sval": {"sval": text}}}:
            return str(text)
    return None
