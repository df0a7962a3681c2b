"""Walking an expression from the top down, to find what each constant and name in it is used as.

A node is visited with the role that its parent gives it. In ST_SetSRID(g, 3912), for example, the
call visits 3912 as the SRID of g. A string that is put together at run time is parsed too, with a
placeholder, or hole, for each part that is not constant.
"""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from si_transform.migrate.planning.parsing import spatial, strings
from si_transform.migrate.planning.parsing.analysis import AXES, Analysis, Constant, Name, Role, Use
from si_transform.migrate.planning.parsing.scope import TRANSPARENT, Scope, alternatives, axis
from si_transform.migrate.planning.parsing.strings import Text
from si_transform.migrate.planning.parsing.syntax import Node, constant, qualified, uncast, words

_COMPARISONS = {"=", "<>", "<", ">", "<=", ">="}
_LONGEST_KEY = 200


class Place(NamedTuple):
    """Where the tree at hand comes from. Its positions count from `origin` in `text`."""

    text: Text
    origin: int
    scope: Scope
    within: Role | None = None


class ExpressionReader:
    def __init__(self, text: bytes) -> None:
        self.analysis = Analysis()
        self.place = Place(Text(text), 0, Scope())
        self._holes: dict[str, tuple[Node, Place]] = {}
        self._coordinate_variables: dict[Name, Use] = {}
        self._unfilled: set[str] = set()
        self.handlers: dict[str, Callable[[Node, Role | None], object]] = {
            "A_Const": self._constant,
            "A_Expr": self._operator,
            "A_Indirection": self._indirection,
            "CaseExpr": self._case,
            "ColumnRef": lambda fields, role: self._name({"ColumnRef": fields}, role),
            "ParamRef": lambda fields, role: self._name({"ParamRef": fields}, role),
            "FuncCall": self._call,
            "funccall": self._call,
            "TypeCast": self._cast,
            "typeName": lambda fields, _: self.type(fields, Role(Use.SRID)),
            "SubLink": self._sublink,
        }

    def visit(self, node: Any, role: Role | None = None) -> None:
        if isinstance(node, list):
            for item in node:
                self.visit(item, role)
        elif role and (parts := alternatives(node)) and "CaseExpr" not in node:
            self.visit(parts, role)
        else:
            for key, value in node.items():
                if handler := self.handlers.get(key):
                    handler(value, role)
                elif isinstance(value, dict | list):
                    self.visit(value)

    @contextlib.contextmanager
    def at(self, place: Place) -> Iterator[None]:
        outer, self.place = self.place, place
        try:
            yield
        finally:
            self.place = outer

    def note(self, name: Name, role: Role | None) -> None:
        self.analysis.names.add(name.name)
        if role:
            self.analysis.roles[name.name].add((name, role))

    def _name(self, node: Node, role: Role | None) -> None:
        if name := self.place.scope.name(node):
            if name.name in self._holes:
                self._fill(name.name, role)
            else:
                self.note(name, role)

    def _indirection(self, fields: Node, role: Role | None) -> None:
        self._name({"A_Indirection": fields}, role)
        self.visit([fields["arg"], fields["indirection"]])

    def _sublink(self, fields: Node, role: Role | None) -> None:
        self.visit(fields.get("testexpr", []))
        self.visit(fields["subselect"], role)

    def _cast(self, fields: Node, role: Role | None) -> None:
        operand, type = fields["arg"], fields["typeName"]
        name = qualified(type["names"])
        if name[1] == "text":
            self.visit(operand, Role(Use.ARGUMENT, Name("text")))
        if name[1] == "geometry" and len(type.get("typmods", [])) == 2:
            self.type(type, Role(Use.CAST, origins=self.place.scope.origins(operand)))
        if name[1] != "text" or not self.place.scope.name(operand):
            self.visit(operand, role)
        else:
            self._name(operand, role)

    def type(self, fields: Node, role: Role) -> None:
        if words(fields.get("names", []))[-1:] == ["geometry"]:
            self.visit(fields.get("typmods", [])[1:], role)

    def _case(self, fields: Node, role: Role | None) -> None:
        tests = [when["CaseWhen"]["expr"] for when in fields["args"]]
        if "arg" in fields:
            self._compare(fields["arg"], {"List": {"items": tests}})
        else:
            self.visit(tests)
        self.visit(alternatives({"CaseExpr": fields}), role)

    def _operator(self, fields: Node, role: Role | None) -> None:
        sign, left, right = words(fields["name"])[-1], fields.get("lexpr"), fields.get("rexpr")
        if not left or not right:
            self.visit(left or right)
        elif fields["kind"] == "AEXPR_NULLIF":
            self.visit(left, role)
            self.visit(right)
        elif sign in _COMPARISONS or "BETWEEN" in sign:
            self._compare(left, right)
        elif sign == "||":
            self._string({"A_Expr": fields}, role)
        elif sign in ("+", "-"):
            self._sum(left, sign, right, role)
        else:
            self._name({"A_Expr": fields}, role)
            self.visit(left, role if sign in ("->", "->>", "#>>") else None)
            self.visit(right)

    def _sum(self, left: Node, sign: str, right: Node, role: Role | None) -> None:
        """What is added to a position is a distance. What is taken from it may be an origin."""
        axes = [self._axis(left), self._axis(right)]
        moved, is_placed = axes[0] or axes[1], role and role.use in AXES
        for side, own in zip((left, right), axes, strict=True):
            if all(axes) and sign == "-":
                self.visit(side)
            elif moved and not own:
                self.visit(side, Role(moved) if sign == "-" and not is_placed else None)
            else:
                is_term = role and is_placed and "A_Const" in uncast(side)
                self.visit(side, role._replace(place="") if role and is_term else role)

    def _axis(self, node: Node) -> Use | None:
        """The axis of a coordinate, or of a variable that was given one earlier."""
        return axis(node) or self._coordinate_variables.get(self.place.scope.name(node) or Name(""))

    def _compare(self, left: Node, right: Node) -> None:
        for side, other in ((left, right), (right, left)):
            self.visit(side, self._against(uncast(other), side))

    def _against(self, other: Node, side: Node) -> Role | None:
        if "A_Const" in other:
            return None
        if name := self.place.scope.name(other):
            return Role(Use.COMPARED, name)
        if along := axis(other):
            return Role(along) if self._stays(other) else None
        if call := other.get("FuncCall"):
            function = words(call["funcname"])[-1]
            if spatial.gives(function) is not Use.SRID:
                return Role(Use.COMPARED, Name(f"{function}()"))
            listed = map(constant, alternatives(uncast(side)) or [side])
            origins = self.place.scope.origins(*call.get("args", [])[:1])
            return Role(Use.TEST, origins=origins, among=tuple(filter(None, listed)))
        return None

    def _stays(self, node: Node) -> bool:
        """Whether an expression is in the system of the columns that it reads."""
        return any(origin.name for origin in self.place.scope.origins(node))

    def _call(self, fields: Node, role: Role | None) -> None:
        schema, function = qualified(fields["funcname"])
        arguments = fields.get("args", [])
        self.analysis.calls.add((schema, function))
        self.visit([fields[key] for key in ("agg_filter", "agg_order", "over") if key in fields])
        if function in ("concat", "format") and self._string({"FuncCall": fields}, role):
            return
        given = spatial.gives(function)
        if given in AXES and role and role.use is Use.INTO:
            self._coordinate_variables[role.name] = given
        if role and (given in (None, Use.SRID) or self._stays({"FuncCall": fields})):
            self.analysis.roles[f"{function}()"].add((Name(f"{function}()"), role))
        known = self._spatial_roles(fields, function, role)
        for at, argument in enumerate(arguments):
            if named := argument.get("NamedArgExpr"):
                place = named["name"]
                other = Role(Use.ARGUMENT, Name(function, ((schema, function),)), place)
                self.visit(named["arg"], known.get(place, other))
            elif at in known:
                self.visit(argument, known[at])
            elif function.endswith("build_object") and at % 2:
                self.visit(argument, Role(Use.INTO, Name(constant(arguments[at - 1]) or "")))
            elif function in TRANSPARENT and not at and role:
                self.visit(argument, role)
                self._name(argument, Role(Use.ARGUMENT, Name(function)))
            else:
                self.visit(argument, Role(Use.ARGUMENT, Name(function, ((schema, function),)), at))

    def _spatial_roles(self, call: Node, function: str, role: Role | None) -> dict[int | str, Role]:
        """The roles of a PostGIS function's arguments, by their position or their name."""
        known, arguments = spatial.signature(function), call.get("args", [])
        srid = role.srid if role and role.use is Use.GEOMETRY else None
        if not known:
            roles: dict[int | str, Role] = dict.fromkeys(spatial.pivots(function), Role(Use.X))
            return roles | {0: Role(Use.GEOMETRY, srid=srid)} if function.startswith("st_") else {}
        if spatial.changes_system(function):
            operand = self.place.scope.origins(*arguments[:1])
            return dict.fromkeys(known.srids, Role(Use.SRID, origins=operand))
        label = Role(Use.LABEL, origins=self.place.scope.origins({"FuncCall": call}))
        roles = dict.fromkeys((*known.srids, "srid"), label)
        said = [constant(each) for at, each in enumerate(arguments) if at in known.srids]
        srid = next((int(text) for text in said if text and text.isdecimal()), srid)
        roles[0] = Role(Use.GEOMETRY, srid=srid)
        for at in known.eastings:
            point = self.place.origin + call["location"] + at
            roles[at] = Role(Use.X, place=point, srid=srid)
            roles[at + 1] = Role(Use.Y, place=point, srid=srid)
        return roles

    def _constant(self, fields: Node, role: Role | None) -> None:
        if "sval" in fields:
            self._string({"A_Const": fields}, role)
        elif role and (text := constant({"A_Const": fields})):
            at = self.place.text.locate(text, self.place.origin + fields.get("location", 0))
            self.analysis.constants.append(Constant(text, at, role, self.place.within))

    def _string(self, node: Node, role: Role | None) -> bool:
        parts = strings.parts_of(node)
        if parts is None:
            return False
        template, holes = self._template(parts)
        text = template.data.decode()
        if len(text) <= _LONGEST_KEY:
            self.analysis.strings.add(text)
        found = list(strings.values_in(text, role))
        if statements := strings.statements_in(template.data):
            with self.at(Place(template, 0, Scope(), self.place.within)):
                self.visit(statements)
        elif found:
            for match, group, use in found:
                at = len(text[: match.start(group)].encode())
                if isinstance(use.place, int) and use is not role:
                    use = use._replace(place=template.locate(text[use.place], use.place))
                self._value(match[group], template.locate(match[group], at), use)
        elif strings.HEX_GEOMETRY.fullmatch(text):
            srid = role.srid if role else None
            self._value(text, template.locate(text, 0), Role(Use.GEOMETRY, srid=srid))
        elif role and role.use is not Use.COMPARED:
            self._fragment(template, role)
        for hole in holes:
            if hole in self._unfilled:
                self._fill(hole, role and role._replace(is_part=True))
        return True

    def _template(self, parts: list[Node | tuple[str, int]]) -> tuple[Text, list[str]]:
        template, holes = Text(b"", self.place.text), []
        for part in parts:
            if isinstance(part, dict):
                holes.append(f"si_hole_{len(self._holes)}_")
                self._holes[holes[-1]] = part, self.place
                part = holes[-1], 0
            template.starts.append(len(template.data))
            template.sources.append(self.place.origin + part[1])
            template.data += part[0].encode()
        self._unfilled.update(holes)
        return template, holes

    def _fragment(self, template: Text, role: Role) -> None:
        """Read a string that may be a part of a statement. Its role will show whether it is one."""
        text = template.data.decode()
        self.analysis.words_in_strings.update(
            re.findall(r"\w+", text.lower()) if " " in text else ()
        )
        numbers = [match for match in strings.NUMBER.finditer(text) if len(match[0]) > 3]
        if not numbers and "st_" not in text.lower():
            return
        read, known = list(strings.fragments_in(template.data)), len(self.analysis.constants)
        for tree, origin in read:
            with self.at(Place(template, origin, Scope(), role)):
                self.visit(tree)
        if not any(origin < 0 for _, origin in read):
            left = {n[0] for n in numbers} - {c.text for c in self.analysis.constants[known:]}
            self.analysis.constants += [Constant(n, -1, Role(Use.SQL), role) for n in sorted(left)]

    def _value(self, text: str, at: int, role: Role) -> None:
        if text in self._holes:
            self._fill(text, role)
        else:
            self.analysis.constants.append(Constant(text, at, role, self.place.within))

    def _fill(self, hole: str, role: Role | None) -> None:
        node, place = self._holes[hole]
        if hole in self._unfilled:
            self._unfilled.remove(hole)
            with self.at(place):
                self.visit(node, role)
        elif name := place.scope.name(node):
            self.note(name, role)
