"""Puts the geodesy's arithmetic and parameters into the SQL files, so that each has one source.

`@formula a, b := f(x, y)@` becomes a PL/pgSQL block that does what the Python function `f` of
`geodesy.operations` does, step for step. An argument `r[2:4]` is a list of three elements.
`@json name@` becomes one of the `_tables` below, and `@value name@` one of the `_values`.
"""

import functools
import itertools
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from si_transform.geodesy import etrs89, height_grid, heights, helmert, hints, systems
from si_transform.install.qualify import qualify
from si_transform.install.tracing import Term, trace

_FORMULA = re.compile(r"@formula ([\w, ]+?) := ([\w.]+)\((.*?)\)@")
_JSON = re.compile(r"@json (\w+)@")
_VALUE = re.compile(r"@value (\w+)@")


def expand(script: str) -> str:
    """The script as it is installed: filled in, and with its names pinned to pg_catalog."""
    script = _FORMULA.sub(lambda match: _formula(*match.groups()), qualify(script))
    script = _VALUE.sub(lambda match: _values()[match[1]], script)
    return _JSON.sub(lambda match: _jsonb(_tables()[match[1]]), script)


def _sql(symbol: str | float, operands: Sequence[str]) -> str:
    if isinstance(symbol, float):
        return f"pg_catalog.float8 '{symbol!r}'"
    if not operands:
        return symbol
    if symbol == "sqrt":
        return f"pg_catalog.sqrt({operands[0]})"
    operator = "AND" if symbol == "&" else f"OPERATOR(pg_catalog.{symbol})"
    return f"({' '.join([*operands[:-1], operator, operands[-1]])})"


def _argument(text: str) -> Term | list[Term]:
    if match := re.fullmatch(r"(\w+)\[(\d+):(\d+)\]", text):
        return [Term(f"{match[1]}[{at}]") for at in range(int(match[2]), int(match[3]) + 1)]
    return Term(text)


def _formula(targets: str, name: str, arguments: str) -> str:
    if set(targets.split(", ")) & set(arguments.split(", ")):
        raise ValueError(f"the formula {name} would overwrite its own argument")
    results = trace(name, *map(_argument, arguments.split(", ")))
    return str(_Block(targets.split(", "), results))


def _count_uses(results: Sequence[Term]) -> Counter[Term]:
    uses: Counter[Term] = Counter()
    pending = list(results)
    while pending:
        term = pending.pop()
        uses[term] += 1
        if uses[term] == 1:
            pending += term.operands
    return uses


class _Block:
    """Writes a formula as PL/pgSQL assignments.

    A term that is used more than once is kept in a variable. A variable is reused after the last
    use of its term, because each declared variable adds to the time of every call.
    """

    def __init__(self, targets: Sequence[str], results: Sequence[Term]) -> None:
        self._uses_left = _count_uses(results)
        self._statements: list[str] = []
        self._declared: list[str] = []
        self._free: list[str] = []
        self._variables: dict[Term, str] = {}
        for target, result in zip(targets, results, strict=True):
            self._statements.append(f"{target} := {self._statement(self._refer, result)};")

    def __str__(self) -> str:
        declarations = "".join(f" {name} pg_catalog.float8;" for name in self._declared)
        return "\n".join([f"DECLARE{declarations} BEGIN", *self._statements, "END"])

    def _statement(self, write: Callable[[Term, list[Term]], str], term: Term) -> str:
        """The expression of one assignment. The variables that it reads are released afterwards."""
        read: list[Term] = []
        expression = write(term, read)
        for operand in read:
            self._uses_left[operand] -= 1
            if not self._uses_left[operand]:
                self._free.append(self._variables[operand])
        return expression

    def _compute(self, term: Term, read: list[Term]) -> str:
        return _sql(term.symbol, [self._refer(operand, read) for operand in term.operands])

    def _refer(self, term: Term, read: list[Term]) -> str:
        """The term's variable if it has or needs one, and else its expression."""
        if term not in self._variables:
            if self._uses_left[term] == 1 or not term.operands:
                return self._compute(term, read)
            self._store(term)
        read.append(term)
        return self._variables[term]

    def _store(self, term: Term) -> None:
        expression = self._statement(self._compute, term)
        if not self._free:
            self._declared.append(f"t{len(self._declared) + 1}")
            self._free.append(self._declared[-1])
        self._variables[term] = self._free.pop()
        self._statements.append(f"{self._variables[term]} := {expression};")


def _jsonb(value: object) -> str:
    return f"{_text(json.dumps(value))}::pg_catalog.jsonb"


def _text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def _texts(values: Iterable[str]) -> str:
    return f"ARRAY[{_list(map(_text, values))}]"


def _array(numbers: Iterable[float]) -> str:
    """An array as text, which PostgreSQL reads back to the very same floats."""
    return "{" + ",".join(map(repr, numbers)) + "}"


def _flat(rows: Iterable[Iterable[float]]) -> str:
    """A literal of one array with the numbers of all rows."""
    return _text(_array(itertools.chain.from_iterable(rows)))


def _numbered(entries: Iterable[Iterable[str]]) -> dict[str, int]:
    """The position of each entry under each of its names, both as written and as compared."""
    return {
        key: number
        for number, names in enumerate(entries)
        for name in names
        for key in (name, systems.spelling(name))
    }


def _ascii(text: str) -> str:
    """The text without accents, since the database's encoding may have no č."""
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _list(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def _point(origin: systems.Origin) -> str:
    return "'({}, {})'::pg_catalog.point".format(*origin)


def _srids_at(origin: systems.Origin) -> str:
    """The SRIDs of D48/GK that have these offsets. SRID 0 is taken to have none."""
    origins = {**systems.D48_ORIGINS, 0: systems.NO_ORIGIN}
    return _list(srid for srid, own in origins.items() if own == origin)


@functools.cache
def _values() -> dict[str, str]:
    """SQL expressions, by name."""
    return {
        "d48_srids": _text(_list(systems.D48_GK.srids)),
        "other_d48_srids": _text(_list(systems.D48_GK.srids[1:])),
        "plain_d48_srids": _text(_srids_at(systems.NO_ORIGIN)),
        "origin_of_srid": "CASE {} END".format(
            " ".join(
                f"WHEN srid OPERATOR(pg_catalog.=) ANY (ARRAY[{_srids_at(o)}]) THEN {_point(o)}"
                for o in dict.fromkeys(systems.D48_ORIGINS.values())
            )
        ),
        "realisation_forms": _flat(
            etrs89.ENDS[str(system.form)] for system in systems.REALISATIONS
        ),
        "datum_shifts": _flat(
            etrs89.datum_shift(source, target) or [0] * 12
            for source, target in itertools.product(systems.DATUMS, repeat=2)
        ),
        "helmert_operations": _flat(
            s.operation(forward) for s in helmert.SETS for forward in (False, True)
        ),
        "height_names": _text(heights.HEIGHT_NAMES),
        "grid_west": _sql(height_grid.WEST, []),
        "grid_east": _sql(height_grid.EAST, []),
        "grid_south": _sql(height_grid.SOUTH, []),
        "grid_north": _sql(height_grid.NORTH, []),
        "offsets": f"ARRAY[{_list(map(_point, hints.OFFSETS))}]",
        "offsets_in_d48": _texts(hints.looks_like(origin, True) for origin in hints.OFFSETS),
        "offsets_elsewhere": _texts(hints.looks_like(origin) for origin in hints.OFFSETS),
        **{
            name: _text(text)
            for name, text in vars(hints).items()
            if name.isupper() and type(text) is str
        },
    }


@functools.cache
def _tables() -> dict[str, object]:
    """What becomes a constant of type jsonb, by name."""
    return {
        "realisations": _numbered((s.name, s.long_name) for s in systems.REALISATIONS),
        "realisation_srids": [_array(system.srids) for system in systems.REALISATIONS],
        "realisation_names": systems.REALISATION_NAMES,
        "etrs89_srids": _array(systems.ETRS89.srids),
        "greek": [
            [letter.encode().hex(), latin] for letter, latin in zip(*systems.GREEK, strict=True)
        ],
        "height_systems": _numbered(
            [system, *(name for name, named in heights.BY_SPELLING.items() if named == system)]
            for system in heights.HeightSystem
        ),
        "height_grid_names": heights.GRID_NAMES,
        "helmert_numbers": _numbered((s.code, s.name, s.epsg_name) for s in helmert.SETS),
        "helmert_sets": [
            {
                "code": s.code,
                "name": s.name,
                "epsg_name": s.epsg_name,
                "area": _ascii(s.area),
                "accuracy": s.accuracy,
                "parameters": s.parameters,
                "bounds": s.bounds,
            }
            for s in helmert.SETS
        ],
    }
