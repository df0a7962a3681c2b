"""Records the arithmetic of the formulas in `geodesy`, so that SQL and C can repeat each step."""

import functools
from collections.abc import Callable
from typing import Any

from si_transform.geodesy import height_grid, operations


def _operator(symbol: str, reflected: bool = False) -> Callable[..., "Term"]:
    def record(*operands: "Term | float") -> "Term":
        terms = [o if isinstance(o, Term) else Term(float(o)) for o in operands]
        return Term(symbol, *(reversed(terms) if reflected else terms))

    return record


class Term:
    """Stands in for a number. `symbol` is its operator; without operands, its name or value."""

    def __init__(self, symbol: str | float, *operands: "Term") -> None:
        self.symbol, self.operands = symbol, operands

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __ge__, __le__, __and__ = _operator(">="), _operator("<="), _operator("&")
    __neg__ = _operator("-")
    sqrt = _operator("sqrt")  # which is what numpy.sqrt calls on an object

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on its arguments")


def trace(name: str, *arguments: Term | list[Term]) -> tuple[Term, ...]:
    """The results of a function of `operations`, such as `GRS80.to_grid`, or of `height_grid`."""
    first, *attributes = name.split(".")
    start = height_grid if first == "height_grid" else getattr(operations, first)
    function: Any = functools.reduce(getattr, attributes, start)
    results = function(*arguments)
    return results if isinstance(results, tuple) else (results,)
