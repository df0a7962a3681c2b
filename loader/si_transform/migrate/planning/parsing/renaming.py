"""An index or a constraint, on other columns."""

from collections.abc import Iterator, Mapping

from si_transform.database.quoting import ident
from si_transform.database.tokens import Token, tokens
from si_transform.migrate.planning.parsing.syntax import Edit, edited, nodes, parse


def rename_columns(definition: str, names: Mapping[str, str]) -> str:
    """Of a check constraint, or of an index from USING or its list of columns on."""
    is_check = definition.startswith("CHECK")
    before = b"ALTER TABLE t ADD " if is_check else b"CREATE INDEX ON t "
    tree, found = parse(before + definition.encode()), tokens(definition.encode())
    modifiers = [c for each in nodes(tree, "typmods") for c in nodes(each, "ColumnRef")]
    starts = {c["location"] - len(before) for c in nodes(tree, "ColumnRef") if c not in modifiers}
    starts.update(() if is_check else _plain_columns(found))
    data = definition.encode()
    return edited(
        definition,
        (
            Edit(token.start, data[token.start : token.end].decode(), ident(names[token.name]))
            for token in found
            if token.start in starts and token.name in names
        ),
    )


def _plain_columns(found: list[Token]) -> Iterator[int]:
    """The tree has no position for an index's columns that are not expressions. Each begins an
    item of the first list, or of INCLUDE."""
    depth, listing = 0, True
    for before, token, after in zip(found, found[1:], found[2:], strict=False):
        depth += (before.word == "(") - (before.word == ")")
        if not depth and before.word in (")", "include"):
            listing = before.word == "include"
        if listing and depth == 1 and before.word in ("(", ",") and after.word not in ("(", "."):
            yield token.start
