"""Reading definitions and the bodies of functions: what they read, write and pass on."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from si_transform.database.plpgsql import Fragment, Kind, Purpose, Target, split
from si_transform.migrate.planning.parsing.analysis import (
    UNKNOWN,
    Analysis,
    LayerList,
    Name,
    Relation,
    Role,
    Use,
)
from si_transform.migrate.planning.parsing.expressions import ExpressionReader, Place
from si_transform.migrate.planning.parsing.scope import Scope, select_list
from si_transform.migrate.planning.parsing.strings import HOLE
from si_transform.migrate.planning.parsing.syntax import (
    Node,
    Unreadable,
    check,
    nodes,
    parse,
    relation_name,
    words,
)

# The role of each column of a query, from its position and its name.
Columns = Callable[[int, str], Role | None]
_TOO_DEEP = "it is nested too deeply"
# A job reads each definition several times, the last of them just before its switch.
_remembered = functools.lru_cache(maxsize=50_000)
# What makes a statement of each kind of fragment. CASE puts its value into a variable "case".
_AS_STATEMENT = {
    Kind.STATEMENT: (b"", b""),
    Kind.EXPRESSION: (b"SELECT ", b""),
    Kind.TYPE: (b"CREATE TABLE t (c ", b")"),
    Kind.CASE: (b"SELECT ", b""),
    Kind.WHEN: (b'SELECT "case" IN (', b")"),
}
_JOINED = ("larg", "rarg", "quals")
_GEOMETRY_TYPE = re.compile(rb'(?i)\bgeometry"?\s*\(')


class _Piece(NamedTuple):
    """`sql` is a whole statement, whose position 0 would be at `origin` in the definition."""

    sql: bytes
    origin: int
    purpose: Purpose | None = None
    targets: Sequence[Target] = ()


@_remembered
def read_definition(text: str, before: str = "", after: str = "") -> Analysis:
    """`before` and `after` make a statement of it. Positions count from the start of `text`."""
    reader = _Reader(text.encode())
    reader.read(_Piece(f"{before}{text}{after}".encode(), -len(before.encode())))
    return reader.analysis


@_remembered
def read_body(text: str, language: str) -> Analysis:
    """The language is sql, plpgsql, or `atomic` for a body that PostgreSQL keeps parsed."""
    reader = _Reader(text.encode())
    try:
        for piece in _pieces(text, language):
            reader.read(piece)
    except Unreadable as error:
        return Analysis([str(error)])
    return reader.analysis


@_remembered
def syntax_errors(text: str, language: str) -> list[str]:
    """The errors of `read_body`, at a fraction of its cost for a body that has none."""
    try:
        check(b"\n;".join(piece.sql for piece in _pieces(text, language)))
    except Unreadable:
        return read_body(text, language).errors
    return []


def _pieces(text: str, language: str) -> list[_Piece]:
    data = text.encode()
    if language == "plpgsql":
        return [piece for fragment in split(data) if (piece := _piece(fragment, data))]
    before = b"CREATE FUNCTION f() " if language == "atomic" else b""
    return [_Piece(before + data, -len(before), Purpose.RETURN)]


def _piece(fragment: Fragment, body: bytes) -> _Piece | None:
    """Nothing for what cannot matter: a number in a message, or a type without an SRID."""
    sql, kind = fragment.sql(body), fragment.kind
    is_plain_type = kind is Kind.TYPE and not _GEOMETRY_TYPE.search(sql)
    if not sql or is_plain_type or fragment.purpose is Purpose.RAISE:
        return None
    before, after = _AS_STATEMENT[kind]
    targets = [("", "case")] if kind is Kind.CASE else fragment.targets
    return _Piece(before + sql + after, fragment.span[0] - len(before), fragment.purpose, targets)


def _into(names: Sequence[Name]) -> Columns:
    """One name alone may be a record, whose fields are named as the columns are."""
    return lambda at, name: Role(Use.INTO, names[at] if at < len(names) else Name(name))


class _Reader(ExpressionReader):
    def __init__(self, text: bytes) -> None:
        super().__init__(text)
        self.handlers |= {
            "SelectStmt": lambda fields, role: self._select(fields, lambda *_: role),
            "RangeVar": lambda fields, _: self._relation(fields),
            "relation": lambda fields, _: self._relation(fields),
            "RangeSubselect": self._subquery,
            "CommonTableExpr": self._subquery,
            "RangeFunction": self._table_function,
            "JoinExpr": lambda fields, _: self.visit([fields.get(key, []) for key in _JOINED]),
            "InsertStmt": self._insert,
            "UpdateStmt": self._change,
            "DeleteStmt": self._change,
            "MergeStmt": self._change,
            "ResTarget": self._assignment,
            "ReturnStmt": lambda fields, _: self.visit(fields["returnval"], Role(Use.RESULT)),
            "FunctionParameter": self._parameter,
            "ColumnDef": self._column,
        }

    def read(self, piece: _Piece) -> None:
        try:
            statements = parse(piece.sql)
            for statement in statements:
                self.place = Place(self.place.text, piece.origin, Scope())
                self._statement(statement["stmt"], piece, statement is statements[-1])
        except Unreadable as error:
            self.analysis.errors.append(str(error))
        except RecursionError:
            self.analysis.errors.append(_TOO_DEEP)

    def _statement(self, node: Node, piece: _Piece, is_last: bool) -> None:
        targets = [Name(name, (("", record),) if record else ()) for record, name in piece.targets]
        self.analysis.names.update(target.name for target in targets)
        if atomic := node.get("CreateFunctionStmt", {}).get("sql_body", {}).get("List"):
            self.visit(node["CreateFunctionStmt"].get("parameters", []))
            inner = atomic["items"][0].get("List", {}).get("items", [])
            for each in inner:
                self._statement(each, piece, each is inner[-1])
            return
        view = node.get("ViewStmt") or node.get("CreateTableAsStmt")
        select = (view["query"] if view else node).get("SelectStmt")
        if select is None:
            self.visit(node)
        elif piece.purpose is Purpose.EXECUTE:
            self._select(select, lambda *_: Role(Use.SQL))
        elif piece.purpose is Purpose.RETURN and is_last:
            self._select(select, lambda *_: Role(Use.RESULT))
        else:
            self._select(select, _into(targets))
            if view:
                origins = self.place.scope.origins
                self.analysis.outputs = {name: origins(*each) for name, each in select_list(select)}

    def _select(self, fields: Node, columns: Columns) -> None:
        """A query without FROM keeps the outer scope, since it may name the outer columns."""
        scope = self.place.scope
        outer, scope.current = scope.current, ()
        self.visit(fields.get("withClause", []))
        self.visit(fields.get("fromClause", []))
        scope.current = scope.current or outer
        if "larg" in fields:
            self._select(fields["larg"], columns)
            self._select(fields["rarg"], columns)
        else:
            for at, (name, branches) in enumerate(select_list(fields)):
                self.visit(branches, columns(at, name))
        done = ("withClause", "fromClause", "larg", "rarg", "targetList", "valuesLists")
        self.visit({key: value for key, value in fields.items() if key not in done})
        if any(name == "geometry_columns" for _, name in scope.current):
            self._layer_list(fields)
        scope.current = outer

    def _layer_list(self, select: Node) -> None:
        conditions = [select.get("whereClause"), *nodes(select.get("fromClause"), "quals")]
        restricted = frozenset(words(c["fields"])[-1] for c in nodes(conditions, "ColumnRef"))
        for table in nodes(select.get("fromClause"), "RangeVar"):
            if table["relname"] == "geometry_columns":
                written = ".".join(filter(None, relation_name(table)))
                at = self.place.text.locate(written, self.place.origin + table["location"])
                self.analysis.layer_lists.append(
                    LayerList(at, written, "alias" in table, restricted)
                )

    def _relation(self, fields: Node) -> Relation:
        if "relname" not in fields:
            self.visit(fields)
            return UNKNOWN
        schema, name = relation_name(fields)
        relation = UNKNOWN if HOLE.search(name) else ("" if HOLE.search(schema) else schema, name)
        self.analysis.relations.add(relation)
        self.place.scope.enter(relation, fields.get("alias"))
        return relation

    def _subquery(self, fields: Node, _: Role | None) -> None:
        query, scope = fields.get("subquery") or fields["ctequery"], self.place.scope
        alias = fields.get("alias", {"aliasname": fields.get("ctename", "")})
        renamed = alias.get("colnames") or fields.get("aliascolnames", [])
        if select := query.get("SelectStmt"):
            self._select(select, _into([Name(name) for name in words(renamed)]))
            outer, scope.current = scope.current, tuple(_from_items(select.get("fromClause", [])))
            scope.derive(alias["aliasname"], renamed, select_list(select))
            scope.current = outer
        else:
            self.visit(query)
        if "subquery" in fields:
            scope.enter(("", alias["aliasname"]), None)

    def _table_function(self, fields: Node, _: Role | None) -> None:
        self.visit([fields["functions"], fields.get("coldeflist", [])])
        if alias := fields.get("alias"):
            call = fields["functions"][0]["List"]["items"][0]
            self.place.scope.derive(alias["aliasname"], [], [("*", [call])])
            self.place.scope.enter(("", alias["aliasname"]), None)

    def _insert(self, fields: Node, _: Role | None) -> None:
        scope = self.place.scope
        self.visit(fields.get("withClause", []))
        outer, table = scope.current, self._relation(fields["relation"])
        names = [Name(column["ResTarget"]["name"], (table,)) for column in fields.get("cols", [])]
        self.analysis.names.update(name.name for name in names)
        scope.current = outer
        if select := fields.get("selectStmt", {}).get("SelectStmt"):
            self._select(select, _into(names))
            if not names or any(name == "*" for name, _ in select_list(select)):
                self.analysis.whole_inserts.add(table[1])
        scope.current = (table,)
        self.visit([fields.get(key, []) for key in ("onConflictClause", "returningClause")])
        scope.current = outer

    def _change(self, fields: Node, _: Role | None) -> None:
        scope = self.place.scope
        outer, scope.current = scope.current, ()
        first = ("withClause", "relation", "fromClause", "usingClause", "sourceRelation")
        self.visit({key: fields[key] for key in first if key in fields})
        self.visit({key: value for key, value in fields.items() if key not in first})
        scope.current = outer

    def _assignment(self, fields: Node, _: Role | None) -> None:
        """In UPDATE's SET, where the table comes first in the scope."""
        name = Name(fields.get("name", ""), self.place.scope.current[:1])
        self.analysis.names.add(name.name)
        self.visit(fields.get("val", []), Role(Use.INTO, name))

    def _column(self, fields: Node, _: Role | None) -> None:
        values = list(nodes(fields.get("constraints"), "raw_expr"))
        computed = Role(Use.CAST, origins=self.place.scope.origins(*values))
        self.type(fields.get("typeName", {}), computed if values else Role(Use.SRID))
        self.visit(values, Role(Use.INTO, Name(fields.get("colname", ""))))

    def _parameter(self, fields: Node, _: Role | None) -> None:
        self.visit({"typeName": fields["argType"]})
        self.visit(fields.get("defexpr", []), Role(Use.INTO, Name(fields.get("name", ""))))


def _from_items(items: list[Node]) -> Iterator[Relation]:
    """Subqueries go by their alias."""
    for item in items:
        match item:
            case {"RangeVar": fields}:
                yield relation_name(fields)
            case {"RangeSubselect": fields}:
                yield "", fields.get("alias", {}).get("aliasname", "")
            case {"JoinExpr": {"larg": left, "rarg": right}}:
                yield from _from_items([left, right])
