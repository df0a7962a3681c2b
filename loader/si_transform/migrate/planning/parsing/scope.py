"""What the names in a statement stand for, and which columns its geometries come from."""

from collections import defaultdict

from si_transform.migrate.planning.parsing import spatial
from si_transform.migrate.planning.parsing.analysis import (
    AXES,
    UNKNOWN,
    Name,
    Origin,
    Relation,
    Use,
)
from si_transform.migrate.planning.parsing.syntax import Node, constant, qualified, uncast, words

# Functions whose result is one of their arguments, or nearly.
TRANSPARENT = {
    *("round", "trunc", "floor", "ceil", "ceiling", "min", "max", "avg", "unnest"),
    *("quote_literal", "quote_nullable", "to_number", "replace", "trim", "btrim"),
    *("int4", "float8", "numeric", "text", "to_json", "to_jsonb"),
}
_ELSEWHERE = frozenset({Origin(None)})


def alternatives(node: Node) -> list[Node] | None:
    """The expressions that a node takes its value from, if it only chooses or lists them."""
    match node:
        case {"CoalesceExpr": {"args": parts}} | {"MinMaxExpr": {"args": parts}}:
            return list(parts)
        case {"A_ArrayExpr": {"elements": parts}} | {"List": {"items": parts}}:
            return list(parts)
        case {"CaseExpr": fields}:
            results = [when["CaseWhen"]["result"] for when in fields["args"]]
            return [*results, fields["defresult"]] if "defresult" in fields else results
    return None


def select_list(select: Node) -> list[tuple[str, list[Node]]]:
    """The name of each column of a query, and its expression in each branch."""
    if "larg" in select:
        both = zip(select_list(select["larg"]), select_list(select["rarg"]), strict=False)
        return [(name, left + right) for (name, left), (_, right) in both]
    if rows := [row["List"]["items"] for row in select.get("valuesLists", [])]:
        return [("", list(column)) for column in zip(*rows, strict=False)]
    columns = []
    for target in (each["ResTarget"] for each in select.get("targetList", [])):
        match uncast(target["val"]):
            case {"ColumnRef": {"fields": parts}} | {"FuncCall": {"funcname": parts}}:
                name = words(parts)[-1]
            case {"A_Indirection": {"indirection": parts}}:
                name = words(parts)[-1]
            case _:
                name = ""
        columns.append((target.get("name", name), [target["val"]]))
    return columns


def axis(node: Node) -> Use | None:
    """X or Y, if the expression is a geometry's coordinate, perhaps rounded or moved."""
    match uncast(node):
        case {"FuncCall": {"funcname": parts, "args": [first, *_]}}:
            function = words(parts)[-1]
            if function in TRANSPARENT:
                return axis(first)
            return given if (given := spatial.gives(function)) in AXES else None
        case {"A_Expr": {"name": [{"String": {"sval": sign}}], "lexpr": left, "rexpr": right}}:
            if sign == "+" or (sign == "-" and not axis(right)):
                return axis(left) or axis(right)
    return None


class Scope:
    """One scope serves a whole statement, since an alias is seldom used twice in one."""

    def __init__(self) -> None:
        self.current: tuple[Relation, ...] = ()  # what the innermost query reads
        self.aliases: dict[str, Relation] = {}
        # The columns of subqueries and functions in FROM, by alias and name, with what they read.
        self._derived: dict[str, dict[str, frozenset[Origin]]] = defaultdict(dict)

    def enter(self, relation: Relation, alias: Node | None) -> None:
        self.aliases[alias["aliasname"] if alias else relation[1]] = relation
        self.current += (relation,)

    def derive(
        self, alias: str, renamed: list[Node], columns: list[tuple[str, list[Node]]]
    ) -> None:
        """A column named `*` stands for all."""
        names = words(renamed)
        for at, (name, branches) in enumerate(columns):
            final = names[at] if at < len(names) and name != "*" else name
            self._derived[alias][final] = self.origins(*branches)

    def name(self, node: Node) -> Name | None:
        match node:
            case {"ColumnRef": {"fields": parts}}:
                qualifier, name = qualified(parts)
                if qualifier:
                    return Name(name, (self.aliases.get(qualifier, ("", qualifier)),))
                return Name(name, self.current)
            case {"ParamRef": fields}:
                return Name(f"${fields.get('number', 0)}")
            case {"A_Indirection": {"arg": record, "indirection": parts}}:
                name, whole = words(parts)[-1], self.name(record)
                if "A_Indices" in parts[-1]:
                    return whole
                if whole:
                    owner = UNKNOWN if whole.name[0] == "$" else ("", whole.name)
                    return Name(name, (self.aliases.get(whole.name, owner),))
            case {"A_Expr": {"name": [{"String": {"sval": "->" | "->>"}}], "rexpr": key}}:
                return Name(constant(key) or "")
        return None

    def origins(self, *expressions: Node) -> frozenset[Origin]:
        return frozenset().union(*map(self._origins, map(uncast, expressions)))

    def _origins(self, node: Node) -> frozenset[Origin]:
        if name := self.name(node):
            for schema, owner in name.owners:
                columns = {} if schema else self._derived.get(owner, {})
                if (found := columns.get(name.name, columns.get("*"))) is not None:
                    return found
            return frozenset({Origin(name)})
        if (parts := alternatives(node)) is not None:
            return self.origins(*parts)
        match node:
            case {"A_Const": {"isnull": True}}:
                return frozenset()
            case {"A_Const": {"sval": {"sval": text}}} if text.upper().endswith(" EMPTY"):
                return frozenset()
            case {"A_Indirection": {"arg": inner}} | {"NamedArgExpr": {"arg": inner}}:
                return self.origins(inner)
            case {"SubLink": {"subselect": {"SelectStmt": select}}}:
                return self.origins(*(n for _, column in select_list(select)[:1] for n in column))
            case {"A_Expr": fields}:
                sides = [fields[side] for side in ("lexpr", "rexpr") if side in fields]
                placed = [side for side in sides if axis(side)]
                return self.origins(*(placed or [s for s in sides if not constant(s)] or sides))
            case {"FuncCall": fields}:
                return self._of_call(words(fields["funcname"])[-1], fields.get("args", []))
        return _ELSEWHERE

    def _of_call(self, function: str, arguments: list[Node]) -> frozenset[Origin]:
        """PostGIS refuses two SRIDs in one call, so the first geometry speaks for the others."""
        known = spatial.signature(function)
        if spatial.changes_system(function):
            return _ELSEWHERE
        if not arguments:
            return frozenset({Origin(Name(f"{function}()"))})
        if known and (known.eastings or known.text is not None):
            places = [at + step for at in known.eastings for step in (0, 1)] or [0]
            parts = [argument for at, argument in enumerate(arguments) if at in places]
            return frozenset(Origin(each.name, made=True) for each in self.origins(*parts))
        calls = [argument for argument in arguments[1:] if "FuncCall" in uncast(argument)]
        made = {each for each in self.origins(*calls) if each.made}
        return self.origins(*arguments[:1]) | made
