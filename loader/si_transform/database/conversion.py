"""What `migrate` and `view` do to a geometry: two systems, a pinned model, and the options."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self, get_type_hints

from psycopg import sql

from si_transform.database import model_store
from si_transform.database.connection import Connection, scalar
from si_transform.errors import UsageError
from si_transform.geodesy.heights import parse_heights
from si_transform.geodesy.systems import (
    D48_GK,
    D96_TM,
    ETRS89,
    System,
    parse_system,
    resolve_systems,
)

_THROUGH_TRIANGLES = {
    (D48_GK, D96_TM): "si_gk2tm",
    (D96_TM, D48_GK): "si_tm2gk",
    (D48_GK, ETRS89): "si_d48_to_etrs89",
    (ETRS89, D48_GK): "si_etrs89_to_d48",
}


@dataclass(frozen=True)
class Conversion:
    """`model` is None where no triangles are used.

    With `from_model`, a version or a Helmert set's EPSG code, source and target are D96/TM: the
    geometry goes back to D48/GK with that, and forward again with `model`.

    `heights` is SOURCE:TARGET, if heights are converted too. Source and target may then be equal.
    """

    source: System
    target: System
    model: str | None = None
    from_model: str | None = None
    outside: str = "error"
    decimals: int | None = None
    densify: bool = False
    heights: str | None = None
    convert_zero_heights: bool = False

    def expression(self, postgis_schema: str, geom: sql.Composable) -> sql.Composable:
        """Immutable SQL that converts the positions, and whose result has the target's SRID. It
        names `geom` once."""
        if not self.moves_positions:
            return geom

        def call(schema: str, name: str, first: sql.Composable, *rest: object) -> sql.Composable:
            arguments = sql.SQL(", ").join([first, *map(sql.Literal, rest)])
            return sql.SQL("{}({})").format(sql.Identifier(schema, name), arguments)

        options = (self.outside, self.decimals)
        if self.from_model is not None:
            models = (self.from_model, self.model)
            return call("si_transform", "remodel", geom, *models, *options, self.densify)
        if name := _THROUGH_TRIANGLES.get((self.source, self.target)):
            return call(postgis_schema, name, geom, self.model, *options, self.densify)
        if self.source.datum is None:
            name = "tm_to_etrs89" if self.target == ETRS89 else "etrs89_to_tm"
            return call("si_transform", name, geom, *options)
        names = (self.source.name, self.target.name)
        result = call(postgis_schema, "si_etrs89", geom, *names, *options)
        if len(self.target.srids) > 1:  # the function picks one by dimension; a column needs one
            return call(postgis_schema, "st_setsrid", result, self.target.srid)
        return result

    def expression_with_heights(self, postgis_schema: str, geom: sql.Composable) -> sql.Composable:
        """The same for a geometry that has Z. The height grids are read at the D96 position."""
        options = [*str(self.heights).split(":"), self.outside, self.decimals]
        arguments = sql.SQL(", ").join(map(sql.Literal, [*options, self.convert_zero_heights]))
        call, function = sql.SQL("{}({}, {})"), sql.Identifier(postgis_schema, "si_height")
        if self.target == D48_GK:
            return self.expression(postgis_schema, call.format(function, geom, arguments))
        return call.format(function, self.expression(postgis_schema, geom), arguments)

    @property
    def moves_positions(self) -> bool:
        return self.source != self.target or self.from_model is not None

    def reverse(self) -> Self:
        """The way back. `decimals` is dropped between metres and degrees."""
        back = replace(self, heights=self.heights and ":".join(self.heights.split(":")[::-1]))
        if self.from_model is not None:
            return replace(back, model=self.from_model, from_model=self.model)
        same_unit = self.source.in_degrees == self.target.in_degrees
        decimals = self.decimals if same_unit else None
        return replace(back, source=self.target, target=self.source, decimals=decimals)

    @property
    def changes_srid(self) -> bool:
        """If not, a result passes for input, and nothing in it shows that it was converted."""
        return self.target.srid not in self.source.srids

    def describe(self) -> str:
        text = f"{self.source} to {self.target}" if self.moves_positions else str(self.source)
        if self.from_model is not None:
            text = f"{self.source} from {_titled(self.from_model)} to {_titled(self.model)}"
        elif self.model is not None:
            text += f" with {_titled(self.model)}"
        options = {
            f"heights from {' to '.join(str(self.heights).split(':'))}": self.heights is not None,
            "including heights of 0": self.convert_zero_heights,
            f"outside: {self.outside}": self.outside != "error",
            f"{self.decimals} decimals": self.decimals is not None,
            "densified": self.densify,
        }
        return ", ".join([text, *(option for option, chosen in options.items() if chosen)])

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"source": self.source.name, "target": self.target.name}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        ends: dict[str, Any] = {end: parse_system(stored[end]) for end in ("source", "target")}
        conversion = cls(**stored | ends)
        for name, expected in get_type_hints(cls).items():
            if not isinstance(getattr(conversion, name), expected):
                raise TypeError(f"{name} cannot be {stored[name]!r}")
        return conversion


def resolve_conversion(
    conn: Connection,
    source: str | None = None,
    target: str | None = None,
    *,
    model: str | None = None,
    from_model: str | None = None,
    outside: str = "error",
    decimals: int | None = None,
    densify: bool = False,
    heights: str | None = None,
    convert_zero_heights: bool = False,
) -> Conversion:
    """Fill in the defaults, pin the model, and refuse what makes no sense."""
    if conversion_of_heights := parse_heights(heights, convert_zero_heights):
        model_store.require_grids(conn, conversion_of_heights)
        heights = str(conversion_of_heights)
    if from_model is None:
        start, end = resolve_systems(source, target, heights is not None)
    elif all(name is None or parse_system(name) == D96_TM for name in (source, target)):
        start = end = D96_TM
    else:
        raise UsageError(
            "--from-model takes D96/TM back to D48/GK and forward to D96/TM again",
            "Leave out --from and --to.",
        )
    if outside not in ("error", "null", "keep"):
        raise UsageError(f"outside cannot be {outside!r}", "Use error, null or keep.")
    end.check_decimals(decimals)

    if from_model is None and (start, end) not in _THROUGH_TRIANGLES:
        if model is not None or densify:
            option = "--densify" if densify else "--model"
            raise UsageError(f"{option} has no meaning here: {start} to {end} uses no triangles")
    else:
        model = model_store.resolve(conn, model)
    if from_model is not None:
        from_model = _earlier_model(conn, from_model)
        if from_model == model:
            raise UsageError(
                f"--from-model and --model are both {model}, so nothing would change",
                "--from-model names what the data was converted with; --model, what it should be.",
            )
    options = (str(outside), decimals, densify, heights, convert_zero_heights)
    return Conversion(start, end, model, from_model, *options)


def _earlier_model(conn: Connection, name: str) -> str:
    """A loaded version as it is, or else a Helmert set's EPSG code."""
    from si_transform.geodesy import helmert

    versions = scalar(conn, "SELECT array_agg(version ORDER BY version) FROM si_transform.model")
    if name in versions:
        return name
    if found := helmert.find(name):
        return found.code
    raise UsageError(
        f"{name!r} is neither a loaded model version nor a Helmert set",
        f"Loaded: {', '.join(versions)}. The sets, such as EPSG:8689, are in the table "
        "si_transform.helmert_sets.",
    )


def _titled(model: str | None) -> str:
    return f"Helmert set {model}" if str(model).startswith("EPSG:") else f"model {model}"
