"""Writes what the C engine takes from Python: the formulas and their constants.

`native/Makefile` runs this module. It needs numpy, and none of the other libraries.
"""

import functools
import hashlib
import re
from collections.abc import Iterable

from si_transform.geodesy import etrs89, height_grid, operations, systems
from si_transform.geodesy.mesh import TOLERANCE
from si_transform.install.tracing import Term, trace
from si_transform.version import __version__

# The arguments and the results of each formula. `name[n]` is an array of n numbers. A formula
# without named results returns a boolean.
_FORMULAS = {
    "near_europe_xyz": ("x y z", ""),
    "in_europe_degrees": ("x y", ""),
    "in_europe": ("u v w height", ""),
    "near_slovenia": ("x y", ""),
    "GRS80.on_grid": ("x y scale north", ""),
    "GRS80.from_grid": ("x y scale north", "u v w"),
    "GRS80.to_grid": ("u v w scale north", "x y"),
    "GRS80.from_xyz": ("x y z", "u v w height"),
    "GRS80.to_xyz": ("u v w height", "x y z"),
    "from_degrees": ("x y", "u v w"),
    "to_degrees": ("u v w", "x y"),
    "regrid": ("x y source[2] target[2]", "new_x new_y"),
    "shift": ("x y z numbers[12]", "new_x new_y new_z"),
    "plane": ("x y numbers[12]", "new_x new_y"),
    "from_d48": ("x y numbers[12]", "new_x new_y"),
    "to_d48": ("x y numbers[12]", "new_x new_y"),
    "height_grid.bilinear": ("sw se nw ne east north", "value"),
}
_KINDS = ("XYZ", "DEGREES", "GRID", "FROM_D48", "TO_D48", "PLANE")


def interface() -> str:
    """The release and a digest of the formulas, on which the library and the SQL must agree."""
    return f"{__version__}+{hashlib.sha256(_definitions().encode()).hexdigest()[:12]}"


def header() -> str:
    return (
        "/* Written by si_transform.install.c_header. Do not edit. */\n"
        "#include <math.h>\n#include <stdbool.h>\n\n"
        f'#define INTERFACE "{interface()}"\n{_definitions()}'
    )


@functools.cache
def _definitions() -> str:
    constants = {
        "TOLERANCE": TOLERANCE,
        "SRID_D48": systems.D48_GK.srid,
        "SRID_D96": systems.D96_TM.srid,
        "SRID_ETRS89": systems.ETRS89.srid,
        "ETRS89_SRIDS": _list(systems.ETRS89.srids),
        "TM_TO_ETRS89": _list(etrs89.operation(systems.D96_TM, systems.ETRS89)),
        "ETRS89_TO_TM": _list(etrs89.operation(systems.ETRS89, systems.D96_TM)),
        "D48_ORIGINS": _list(
            f"{{{srid}, {x}, {y}}}" for srid, (x, y) in systems.D48_ORIGINS.items()
        ),
        "GRID_WEST": height_grid.WEST,
        "GRID_EAST": height_grid.EAST,
        "GRID_SOUTH": height_grid.SOUTH,
        "GRID_NORTH": height_grid.NORTH,
        **{f"KIND_{kind}": getattr(operations, kind) for kind in _KINDS},
    }
    lines = [f"#define {name} {value}" for name, value in constants.items()]
    for name, (arguments, results) in _FORMULAS.items():
        lines += _function(name, arguments.split(), results.split())
    return "\n".join(lines)


def _list(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def _argument(text: str) -> Term | list[Term]:
    if match := re.fullmatch(r"(\w+)\[(\d+)\]", text):
        return [Term(f"{match[1]}[{at}]") for at in range(int(match[2]))]
    return Term(text)


def _function(name: str, arguments: list[str], results: list[str]) -> list[str]:
    """The C function of a formula. It is inlined, so that a loop around it can be vectorised."""
    statements: list[str] = []

    @functools.cache
    def variable(term: Term) -> str:
        if not term.operands:
            return str(term.symbol)
        *left, right = map(variable, term.operands)
        value = f"{left[0]} {term.symbol} {right}" if left else f"{term.symbol}({right})"
        kind = "bool" if term.symbol in (">=", "<=", "&") else "double"
        statements.append(f"\tconst {kind} t{len(statements)} = {value};")
        return f"t{len(statements) - 1}"

    values = list(map(variable, trace(name, *map(_argument, arguments))))
    if results:
        statements += [f"\t*{out} = {value};" for out, value in zip(results, values, strict=True)]
    else:
        statements.append(f"\treturn {values[0]};")
    parameters = [f"const double {a}" for a in arguments] + [f"double *{r}" for r in results]
    return [
        f"\nstatic inline __attribute__((always_inline)) {'void' if results else 'bool'}",
        f"{name.lower().replace('.', '_')}({', '.join(parameters)})",
        "{",
        *statements,
        "}",
    ]


if __name__ == "__main__":
    print(header())
