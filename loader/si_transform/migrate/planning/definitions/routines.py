"""Users' functions and procedures, and where a value goes within and between them."""

import functools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label
from si_transform.detection.names import names_an_srid
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.parsing import spatial
from si_transform.migrate.planning.parsing.analysis import Analysis, Name, Role, Use
from si_transform.migrate.planning.parsing.statements import (
    read_body,
    read_definition,
    syntax_errors,
)
from si_transform.migrate.planning.parsing.switch_file import SwitchFile, parameters_of
from si_transform.migrate.planning.parsing.syntax import Unreadable

_QUERIES = queries_beside(__file__)
_READABLE = ("sql", "plpgsql", "atomic")


@functools.lru_cache(maxsize=50_000)
def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", " ".join(set(text.lower().split()))))


@dataclass(frozen=True, eq=False)
class Routine:
    """A function or a procedure. If the switch file replaces it, this is the new version, and
    `replaces` is the present one."""

    oid: int
    schema: str
    name: str
    body: str
    language: str
    parameters: str = ""
    is_trigger: bool = False
    fires_on: list[int] = field(default_factory=list)
    used_by: list[list[int]] = field(default_factory=list)
    schema_relations: frozenset[str] = frozenset()  # the tables and views of its own schema
    replaces: "Routine | None" = None

    @property
    def label(self) -> str:
        return label(self.schema, self.name)

    @property
    def kind(self) -> str:
        return "trigger function" if self.is_trigger else "function"

    @cached_property
    def analysis(self) -> Analysis:
        if self.language not in _READABLE:
            return Analysis([f"it is written in {self.language}"])
        return read_body(self.body, self.language)

    @property
    def errors(self) -> list[str]:
        """Why the body cannot be read. This costs far less than `analysis`."""
        is_readable = self.language in _READABLE
        return syntax_errors(self.body, self.language) if is_readable else self.analysis.errors

    @cached_property
    def header(self) -> Analysis:
        """The types and defaults of its parameters."""
        return read_definition(self.parameters, "CREATE FUNCTION f(", ")")

    @cached_property
    def inputs(self) -> list[tuple[str, str]]:
        try:
            return parameters_of(self.parameters)
        except Unreadable:
            return []

    @cached_property
    def words(self) -> frozenset[str]:
        """All that looks like a name or a number, in strings and comments too. A body that
        lacks a word need not be parsed to know that it does not use it."""
        return _words(self.body)

    def may_name(self, name: str) -> bool:
        return name.lower() in self.words or (not name.isidentifier() and name in self.body)

    def reads(self, relations: Iterable[tuple[str, str]]) -> bool:
        """Whether it uses any of them. A name in a string or in an unparsed body counts too."""
        for schema, name in relations:
            if not self.may_name(name):
                continue
            # Without a schema, a name is taken to mean what the function's own schema has.
            is_plain = schema == self.schema or name not in self.schema_relations
            if not is_plain and not self.may_name(schema):
                continue
            analysis = self.analysis
            if (
                analysis.errors
                or (schema, name) in analysis.relations
                or f"{schema}.{name}" in analysis.strings
            ):
                return True
            if is_plain and (
                ("", name) in analysis.relations
                or name in analysis.strings
                or name in analysis.words_in_strings
            ):
                return True
        return False


class Routines:
    """`library` has the names of the functions that are not the users'."""

    def __init__(self, routines: Sequence[Routine], library: Collection[str] = ()) -> None:
        self.all, self._library = list(routines), library
        self._by_name: dict[str, list[Routine]] = defaultdict(list)
        self._by_word: dict[str, list[Routine]] = defaultdict(list)
        self._callers: dict[Routine, list[Routine]] = {}
        for routine in routines:
            self._by_name[routine.name].append(routine)
            for word in routine.words:
                self._by_word[word].append(routine)

    @classmethod
    def read(cls, db: JobConnection, tables: Collection[int], script: SwitchFile) -> "Routines":
        """The users' routines as they will be once the switch file has run."""
        relations = {schema: frozenset(names) for schema, names in db.ask(_QUERIES["relations"])}
        found = [
            replace(Routine(*row), schema_relations=relations.get(row.nspname, frozenset()))
            for row in db.ask(_QUERIES["routines"], tables=list(tables))
        ]
        for new in script.functions:
            same = [r for r in found if r.name == new.name and new.schema in ("", r.schema)]
            if len(same) > 1 and new.types is not None:
                same = [r for r in same if [type for _, type in r.inputs] == new.types]
            old = same[0] if same else Routine(0, new.schema, new.name, "", new.language)
            found = [routine for routine in found if routine is not old]
            changes = {"body": new.body, "language": new.language, "parameters": new.parameters}
            found.append(replace(old, replaces=old.replaces or old, **changes))  # type: ignore[arg-type]
        return cls(found, {name for (name,) in db.ask(_QUERIES["library"])})

    @property
    def words(self) -> Collection[str]:
        return self._by_word.keys()

    def with_named(self, routines: Iterable[Routine]) -> set[Routine]:
        """These routines and all that they may call, at any depth, judged by their words alone."""
        found = set(routines)
        waiting = list(found)
        quoted = [r for r in self.all if r.name != r.name.lower() or not r.name.isidentifier()]
        while waiting:
            caller = waiting.pop()
            named: set[Routine] = set()
            for same in (self._by_name[name] for name in caller.words & self._by_name.keys()):
                likely = [r for r in same if r.schema == caller.schema or caller.may_name(r.schema)]
                named.update(likely or same)
            new = named.union(r for r in quoted if r.name in caller.body) - found
            found |= new
            waiting += new
        return found

    def naming(self, *names: str) -> list[Routine]:
        """The routines whose text has any of these names."""
        found: dict[Routine, None] = {}
        for name in names:
            pool = self._by_word.get(name.lower(), []) if name.isidentifier() else self.all
            found |= dict.fromkeys(routine for routine in pool if routine.may_name(name))
        return list(found)

    def called(self, schema: str, name: str) -> list[Routine]:
        return [r for r in self._by_name.get(name, []) if schema in ("", r.schema)]

    def callers(self, routine: Routine) -> list[Routine]:
        if routine not in self._callers:
            names = {("", routine.name), (routine.schema, routine.name)}
            self._callers[routine] = [
                r for r in self.naming(routine.name) if names & r.analysis.calls
            ]
        return self._callers[routine]

    def with_callees(self, routines: Iterable[Routine]) -> list[Routine]:
        """These routines and all that they call, at any depth, judged by their parsed bodies."""
        found = dict.fromkeys(routines)
        waiting = list(found)
        while waiting:
            caller = waiting.pop()
            names = caller.words & self._by_name.keys()
            if not names and '"' not in caller.body:
                continue
            analysis = caller.analysis
            guessed = (
                names if analysis.errors else names & (analysis.words_in_strings | analysis.strings)
            )
            for schema, name in sorted(analysis.calls | {("", name) for name in guessed}):
                new = [callee for callee in self.called(schema, name) if callee not in found]
                found |= dict.fromkeys(new)
                waiting += new
        return list(found)

    def follow(
        self, role: Role, analysis: Analysis, routine: Routine | None = None, tests: bool = True
    ) -> Iterator[Role]:
        """A value's role, and the roles that it gets as it passes through variables, arguments and
        results. With `tests`, a value also takes the roles of what it is compared with."""
        waiting, seen = [(role, analysis, routine)], set()
        while waiting:
            role, analysis, routine = waiting.pop()
            if (role, id(analysis)) in seen or (role.use is Use.COMPARED and not tests):
                continue
            seen.add((role, id(analysis)))
            # A part of a longer text is no SRID and no coordinate, but may be SQL.
            if not role.is_part or role.use in (Use.SQL, Use.UNKNOWN):
                yield role
            for further, where, owner in self._next(role, analysis, routine, tests):
                waiting.append(
                    (further._replace(is_part=True) if role.is_part else further, where, owner)
                )

    def _next(
        self, role: Role, analysis: Analysis, routine: Routine | None, tests: bool
    ) -> Iterator[tuple[Role, Analysis, Routine | None]]:
        name = role.name.name
        if role.use in (Use.INTO, Use.COMPARED):
            further = [Role(Use.SRID)] * names_an_srid(name)
            further += _given_to(name, analysis) if tests else ()
            further += [
                each
                for _, each in analysis.roles.get(name, ())
                if role.use is Use.INTO or each.use not in (Use.INTO, Use.COMPARED)
            ]
            yield from ((each, analysis, routine) for each in further)
        elif role.use is Use.RESULT and routine:
            result = Role(Use.INTO, Name(f"{routine.name}()"))
            yield from ((result, r.analysis, r) for r in (routine, *self.callers(routine)))
        elif role.use is Use.ARGUMENT and role.name.owners:
            callees = self.called(*role.name.owners[0])
            if names_an_srid(str(role.place)):
                yield Role(Use.SRID), analysis, routine
            if any(c.analysis.errors for c in callees) or not (callees or name in self._library):
                yield Role(Use.UNKNOWN), analysis, routine
            for callee in callees:
                for at, (parameter, _) in enumerate(callee.inputs):
                    for alias in (parameter, f"${at + 1}") if role.place in (at, parameter) else ():
                        yield Role(Use.INTO, Name(alias)), callee.analysis, callee


def _given_to(name: str, analysis: Analysis) -> Iterator[Role]:
    """A variable that is given a geometry's SRID or coordinate holds such things."""
    for source, roles in analysis.roles.items():
        use = spatial.gives(source[:-2]) if source.endswith("()") else None
        if use and any(role.use is Use.INTO and role.name.name == name for _, role in roles):
            yield Role(use)
