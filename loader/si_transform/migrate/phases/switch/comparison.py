"""Compares object definitions before and after the switch.

This shares no code with the statements that make things again, so it also catches what a later
PostgreSQL adds and they do not know of.
"""

import json
from collections.abc import Collection, Iterator
from typing import Any

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label
from si_transform.errors import Error
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, blocker, settle
from si_transform.migrate.planning.dependents import VIEWS
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.parsing import syntax

# By kind and name: the properties as JSON, and the definition.
Definitions = dict[tuple[str, tuple[str, ...]], tuple[str, str | None]]

_QUERIES = queries_beside(__file__)
_SHOWN = 200  # characters of a value
_NO_MEANING = ("location", "stmt_len", "list_start", "list_end", "colnames")


def scope(inventory: Inventory) -> tuple[list[str], list[tuple[str, str]]]:
    """The relations and the functions, by name, since those that are made again get new OIDs."""
    relations = {relation.sql for table in inventory.tables.values() for relation in table.family}
    functions = set()
    for dependent in inventory.dependents:
        if dependent.kind == "function":
            functions.add((dependent.names[0], dependent.names[1]))
        elif dependent.kind in VIEWS or len(dependent.names) == 3:
            relations.add(ident(*dependent.names[:2]))
    return sorted(relations), sorted(functions)


def read(db: JobConnection, inventory: Inventory) -> Definitions:
    relations, functions = scope(inventory)
    found = db.ask(
        _QUERIES["definitions"],
        relations=relations,
        schemas=[schema for schema, _ in functions],
        functions=[name for _, name in functions],
    )
    return {(kind, tuple(names)): (properties, text) for kind, names, properties, text in found}


def differences(
    db: JobConnection, inventory: Inventory, before: Definitions, ignored: Collection[str] = ()
) -> list[Finding]:
    """`ignored` has kinds of objects, and names of properties."""
    after = read(db, inventory)
    # By the last name alone, since children inherit what is adapted in their parent.
    adapted = {dependent.names[-1] for dependent in inventory.dependents if dependent.adapted}
    unvalidated = {("key", tuple(d.names)) for d in inventory.dependents if d.is_validated_later}
    ignored = [*ignored, *["position"] * bool(inventory.regenerated)]  # the plan has said so
    found = []
    for kind, names in sorted(before.keys() | after.keys()):
        old, new = before.get((kind, names)), after.get((kind, names))
        if old == new or kind in ignored:
            continue
        if old is None or new is None:
            changes = [f"would be {'lost' if old else 'new'}"]
        else:
            expected = json.loads(old[0])
            if (kind, names) in unvalidated:
                expected["convalidated"] = False
            changes = list(_changed(expected, json.loads(new[0]), ignored))
            generated = "attgenerated" in ignored and expected.get("attgenerated")
            if not (generated or names[-1] in adapted or _same(old[1], new[1])):
                changes.append(f"would be defined as {_shown(new[1])}, not {_shown(old[1])}")
        if changes:
            message = f"after the switch the {kind} {'; '.join(changes)}"
            hint = "That is not intended. Drop it first, and make it again after the switch."
            found.append(blocker(label(*names), message, hint, "it changes in that way"))
    return [f for f in settle(found, db.options.accept) if f.level == "blocker"]


def require_no_dependents(db: JobConnection, old_tables: list[int]) -> None:
    """An object that still points at an old table would go on showing the old rows."""
    if found := db.ask(_QUERIES["dependents"], tables=old_tables):
        raise Error(
            "the switch was rolled back, because these would still refer to an old table:"
            + "".join(f"\n  {description}" for (description,) in found),
            "Drop them first and create them again afterwards, or use --rewrite.",
        )


def refuse(found: list[Finding]) -> None:
    if found:
        listed = "".join(f"\n  {finding}" for finding in found)
        raise Error(f"the switch was rolled back, since it changed a definition:{listed}")


def _changed(old: dict[str, Any], new: dict[str, Any], ignored: Collection[str]) -> Iterator[str]:
    for name in sorted(old.keys() | new.keys()):
        if old.get(name) != new.get(name) and name not in ignored:
            yield f"would have {name} {_shown(new.get(name))}, not {_shown(old.get(name))}"


def _shown(value: object) -> str:
    text = " ".join(json.dumps(value, ensure_ascii=False).replace("\\n", " ").split())
    return text if len(text) <= _SHOWN else f"{text[:_SHOWN]}..."


def _same(old: str | None, new: str | None) -> bool:
    """What PostgreSQL prints, reads and prints again can differ in casts, parentheses and the
    names that it makes up for columns."""
    if old == new or old is None or new is None:
        return old == new
    try:
        return list(_essence(old)) == list(_essence(new))
    except syntax.Unreadable:
        return False


def _essence(text: str) -> Iterator[object]:
    """The names, constants, operators and options of a statement, in their order."""
    waiting: list[Any] = [syntax.parse(text.encode())]
    while waiting:
        match waiting.pop():
            case {"TypeCast": {"arg": inner}} | {"ResTarget": {"val": inner}}:
                waiting.append(inner)
            case {"A_Const": _} as node if syntax.constant(node) is not None:
                yield syntax.constant(node)
            case {"BoolExpr": {"boolop": operator, "args": [first, *others]}} if others:
                for other in reversed(others):
                    waiting += [other, operator]
                waiting.append(first)
            case dict(fields):
                waiting += [v for k, v in reversed(fields.items()) if not k.endswith(_NO_MEANING)]
            case list(items):
                waiting += reversed(items)
            case value:
                yield value
