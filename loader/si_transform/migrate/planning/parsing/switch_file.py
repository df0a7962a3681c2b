"""What the statements of a --switch-sql file replace, drop and update."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from si_transform.database.tokens import tokens
from si_transform.migrate.planning.parsing.syntax import (
    Node,
    Unreadable,
    constant,
    nodes,
    parse,
    qualified,
    relation_name,
    uncast,
    words,
)

_DROPPED = {
    "OBJECT_VIEW": "view",
    "OBJECT_MATVIEW": "view",
    "OBJECT_INDEX": "index",
    "OBJECT_TRIGGER": "trigger",
    "OBJECT_RULE": "rule",
    "OBJECT_POLICY": "policy",
}
_OUTPUTS = ("FUNC_PARAM_OUT", "FUNC_PARAM_TABLE")


class Function(NamedTuple):
    """A dropped function has no body. `types` are those of its inputs, where they are given."""

    schema: str
    name: str
    types: list[str] | None
    parameters: str = ""
    body: str = ""
    language: str = "sql"


class Update(NamedTuple):
    """`conditions` are the values that its WHERE clause requires of other columns."""

    relation: tuple[str, str]
    column: str
    conditions: dict[str, str]
    is_computed: bool  # and not just given a constant, or a new SRID in its text


@dataclass
class SwitchFile:
    """`objects` has the last statement on each object, or an empty text if that drops the object.
    Its keys are the kind, the schema as written, and the other names. `parameters` are those that
    ALTER DATABASE and ALTER ROLE set."""

    error: str | None = None
    functions: list[Function] = field(default_factory=list)
    objects: dict[tuple[str, ...], str] = field(default_factory=dict)
    updated: list[Update] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)

    def statement_on(self, kind: str, schema: str, *names: str) -> str | None:
        """`kind` may be a longer name, such as `check constraint`."""
        word = kind.split()[-1]
        return self.objects.get((word, schema, *names), self.objects.get((word, "", *names)))

    def updates(
        self, schema: str, table: str, column: str, row: dict[str, str] | None = None
    ) -> bool:
        """Whether the file updates the column in the row with these values. Without a row, whether
        it computes the column again in all rows."""
        return any(
            all(row.get(name, value) == value for name, value in each.conditions.items())
            if row is not None
            else each.is_computed and not each.conditions
            for each in self.updated
            if each.relation in ((schema, table), ("", table)) and each.column == column
        )


@functools.lru_cache(maxsize=4)
def read_switch_file(text: str | None) -> SwitchFile:
    found, data = SwitchFile(), (text or "").encode()
    try:
        for each in parse(data):
            start = each.get("stmt_location", 0)
            end = start + each["stmt_len"] if "stmt_len" in each else len(data)
            _note(found, each["stmt"], data[start:end])
    except Unreadable as error:
        return SwitchFile(str(error))
    return found


def parameters_of(text: str) -> list[tuple[str, str]]:
    """The name and the type of each input in a list of parameters."""
    return _inputs(parse(f"CREATE FUNCTION f({text})".encode())[0])


def check_in(statement: str, name: str) -> str | None:
    """The check constraint of that name in an ALTER TABLE, from CHECK to its parenthesis."""
    data = statement.encode()
    found = tokens(data)
    for at, token in enumerate(found):
        if token.word == "check" and found[at - 1].name == name:
            return "CHECK " + _in_parentheses(data[token.end :], keep=True)
    return None


def _in_parentheses(data: bytes, keep: bool = False) -> str:
    """The text in the first pair of parentheses, and with `keep` the parentheses too."""
    depth = start = 0
    for token in tokens(data):
        depth += (token.word == "(") - (token.word == ")")
        if token.word == "(" and depth == 1:
            start = token.end
        elif token.word == ")" and not depth:
            return data[start - keep : token.start + keep].decode()
    return ""


def _type(fields: Node) -> str:
    return words(fields["names"])[-1] + "[]" * ("arrayBounds" in fields)


def _inputs(tree: Node) -> list[tuple[str, str]]:
    given = (each for each in nodes(tree, "FunctionParameter") if each["mode"] not in _OUTPUTS)
    return [(each.get("name", ""), _type(each["argType"])) for each in given]


def _function(fields: Node, text: bytes) -> Function:
    options = {
        each["defname"]: each.get("arg", {}) for each in nodes(fields.get("options"), "DefElem")
    }
    language = words([options["language"]])[0] if "language" in options else "sql"
    if "as" in options:
        body = words(options["as"]["List"]["items"])[0]
    else:
        starts = (token.start for token in tokens(text) if token.word in ("return", "begin"))
        body, language = text[next(starts, 0) :].decode(), "atomic"
    types = [type for _, type in _inputs(fields)]
    return Function(*qualified(fields["funcname"]), types, _in_parentheses(text), body, language)


def _note(found: SwitchFile, node: Node, text: bytes) -> None:
    match node:
        case {"CreateFunctionStmt": fields}:
            found.functions.append(_function(fields, text))
        case {"DropStmt": fields}:
            _note_drop(found, fields)
        case {"AlterTableStmt": {"relation": table, "cmds": commands}}:
            for kind, name, is_dropped in _altered(commands):
                found.objects[kind, *relation_name(table), name] = (
                    "" if is_dropped else text.decode()
                )
        case {"AlterDatabaseSetStmt": fields} | {"AlterRoleSetStmt": fields}:
            found.parameters.append(fields["setstmt"].get("name", ""))
        case _ if key := _created(node):
            found.objects[key] = text.decode()
        case _:
            for update in nodes(node, "UpdateStmt"):
                found.updated += _updates(update)


def _created(node: Node) -> tuple[str, ...] | None:
    """The key in `SwitchFile.objects` of what a statement creates or refreshes."""
    match node:
        case {"ViewStmt": {"view": view}} | {"CreateTableAsStmt": {"into": {"rel": view}}}:
            return "view", *relation_name(view)
        case {"RefreshMatViewStmt": {"relation": view}}:
            return "refresh", *relation_name(view)
        case {"IndexStmt": {"relation": table, "idxname": name}}:
            return "index", relation_name(table)[0], name
        case {"CreateTrigStmt": {"relation": table, "trigname": name}}:
            return "trigger", *relation_name(table), name
        case {"RuleStmt": {"relation": table, "rulename": name}}:
            return "rule", *relation_name(table), name
        case {"CreatePolicyStmt": fields} | {"AlterPolicyStmt": fields}:
            return "policy", *relation_name(fields["table"]), fields["policy_name"]
    return None


def _altered(commands: list[Node]) -> Iterator[tuple[str, str, bool]]:
    """The kind and the name of what ALTER TABLE changes, and whether it drops that."""
    for command in nodes(commands, "AlterTableCmd"):
        match command:
            case {"subtype": "AT_DropConstraint", "name": name}:
                yield "constraint", name, True
            case {"subtype": "AT_AddConstraint", "def": {"Constraint": {"conname": name}}}:
                yield "constraint", name, False
            case {"subtype": "AT_ColumnDefault", "name": name}:
                yield "default", name, False


def _note_drop(found: SwitchFile, fields: Node) -> None:
    if kind := _DROPPED.get(fields["removeType"]):
        length = 2 if kind in ("view", "index") else 3  # the others belong to a table
        for each in fields["objects"]:
            found.objects[kind, *["", *words(each["List"]["items"])][-length:]] = ""
    for each in nodes(fields["objects"], "ObjectWithArgs"):
        types = [_type(type) for type in nodes(each.get("objargs"), "TypeName")]
        given = None if each.get("args_unspecified") else types
        found.functions.append(Function(*qualified(each["objname"]), given))


def _updates(fields: Node) -> Iterator[Update]:
    conditions = {}
    for test in nodes(fields.get("whereClause"), "A_Expr"):
        column, value = uncast(test.get("lexpr", {})), constant(test.get("rexpr", {}))
        if words(test["name"]) == ["="] and "ColumnRef" in column and value is not None:
            conditions[words(column["ColumnRef"]["fields"])[-1]] = value
    for target in nodes(fields["targetList"], "ResTarget"):
        if "name" in target and "val" in target:
            call = uncast(target["val"]).get("FuncCall", {})
            replaces = words(call.get("funcname", []))[-1:] in (["replace"], ["regexp_replace"])
            is_computed = constant(target["val"]) is None and not replaces
            yield Update(relation_name(fields["relation"]), target["name"], conditions, is_computed)
