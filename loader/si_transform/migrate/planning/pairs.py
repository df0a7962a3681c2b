"""The pairs of numeric columns that --xy names, in every table that has them or in one."""

from collections.abc import Sequence
from typing import NamedTuple

from si_transform.database.catalog import Column, Member
from si_transform.database.quoting import label
from si_transform.errors import UsageError


class Pair(NamedTuple):
    """Each name is split at its dots. The parts before the last may be a schema and a table."""

    x: tuple[str, ...]
    y: tuple[str, ...]

    def __str__(self) -> str:
        return f"{label(*self.x)} and {label(*self.y)}"

    @property
    def column_names(self) -> set[str]:
        """Every name that the two columns may have."""
        return {name for parts in self for name in (parts[-1], ".".join(parts))}

    def columns_of(self, table: Member) -> tuple[Column, ...] | None:
        """Names are matched exactly first, dots included. If none matches, SQL's rules apply."""
        found = [_column(table, ".".join(parts)) for parts in self]
        if not all(found) and all(_is_of(table, parts[:-1]) for parts in self):
            found = [_column(table, parts[-1]) for parts in self]
        return tuple(filter(None, found)) if all(found) else None


def _column(table: Member, name: str) -> Column | None:
    return table.column(name) or table.column(name.lower())


def _is_of(table: Member, parts: tuple[str, ...]) -> bool:
    names = zip(reversed(parts), (table.name, table.schema), strict=False)
    return len(parts) <= 2 and all(name in (given, given.lower()) for given, name in names)


def _split(text: str, mark: str) -> list[str]:
    """A name in double quotes may hold the mark."""
    pieces = text.split('"')
    pieces[::2] = [piece.replace(mark, "\0") for piece in pieces[::2]]
    return [name.strip() for name in '"'.join(pieces).split("\0")]


def parse_pairs(texts: Sequence[str]) -> list[Pair]:
    """Each text is [[SCHEMA.]TABLE.]Y,X. Further columns make further pairs, as in a box."""
    pairs = []
    for text in texts:
        names = [
            tuple(n[1:-1].replace('""', '"') if n[:1] == '"' == n[-1:] else n for n in parts)
            for parts in (_split(name, ".") for name in _split(text, ","))
        ]
        if len(names) % 2 or not all(name[-1] for name in names) or len(set(names)) < len(names):
            raise UsageError(
                f"--xy needs two columns, not {text!r}",
                "Name the easting first: --xy y,x or --xy SCHEMA.TABLE.y,x",
            )
        table = names[0][:-1]
        names[2:] = [name if len(name) > 1 else table + name for name in names[2:]]
        pairs += [Pair(*pair) for pair in zip(names[::2], names[1::2], strict=True)]
    return pairs
