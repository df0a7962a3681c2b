"""The SQL that shows a stored geometry in a view's system, and the SQL that takes it back."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from psycopg import sql

from si_transform.database.catalog import Column
from si_transform.database.conversion import Conversion
from si_transform.errors import Error
from si_transform.geodesy.systems import D48_GK, D48_ORIGINS, D96_TM, System, parse_system
from si_transform.views.record import Layer, Record

# In the order of ST_Zmflag. A missing height or measure becomes NaN: 0 would pass for a value.
DIMENSIONS = {
    "": "st_force2d({})",
    "M": "st_force3dm({}, 'NaN')",
    "Z": "st_force3dz({}, 'NaN')",
    "ZM": "st_force4d({}, 'NaN', 'NaN')",
}


def steps_between(
    source: System, target: System, model: str | None, outside: str
) -> list[Conversion]:
    """The steps between two systems. Seen from D48/GK, D96/TM or ETRS89, which name no
    realisation, the TM+h of any realisation is D96/TM."""
    if source == target:
        return []
    if source.datum and not target.datum:
        plane = parse_system(f"{source.datum}/TM+h")
        return steps_between(source, plane, model, outside) + steps_between(
            D96_TM, target, model, outside
        )
    if target.datum and not source.datum:
        back = reversed(steps_between(target, source, model, outside))
        return [step.reverse() for step in back]
    uses_model = D48_GK in (source, target)
    return [Conversion(source, target, model if uses_model else None, outside=outside)]


@dataclass(frozen=True)
class Expressions:
    """The expressions of one geometry column.

    With `qualified`, they mean the same under any search_path, which a trigger needs. They still
    parse to the same trees as the unqualified ones, so they use the same index.
    """

    postgis: str
    record: Record
    layer: Layer
    column: Column
    qualified: bool = False

    index_method = "gist"

    @property
    def systems(self) -> list[System]:
        """The layer's systems, without those that the SRID of the column's type rules out."""
        return [s for s in self.layer.systems if self.column.type_srid in (0, *s.srids)]

    @property
    def steps(self) -> list[Conversion]:
        return [step for system in self.systems for step in self._steps_from(system)]

    @property
    def is_plain(self) -> bool:
        """Whether the view shows the column as it is."""
        column, shape = self.column, self.layer.kind + self.layer.dimensions
        same_type = (column.shape, column.type_srid) == (shape, self.record.srid)
        return same_type and column.direct and not self.steps

    @property
    def signature(self) -> str:
        """A hash of the expression, which is part of the name of its index."""
        text = self.shown(sql.Identifier("geom")).as_string()
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def tolerance(self) -> float:
        """About a micrometre, in the unit of the stored coordinates."""
        return 1e-11 if any(system.in_degrees for system in self.systems) else 1e-6

    def indexed(self) -> sql.Composable:
        return self.shown(sql.Identifier(self.column.name))

    def shown(self, geom: sql.Composable) -> sql.Composable:
        """The stored geometry as the view shows it, or NULL if it cannot be converted.

        The expression must never raise an error, because it is indexed, and an error would stop
        writes to the table. It leaves out the tests that the column's type makes needless.
        """
        if self.is_plain:
            return geom
        column, layer = self.column, self.layer
        srid = self._call("st_srid({})", geom)
        if not self.systems:
            raise Error(
                f'column "{column.name}" has SRID {column.type_srid}, '
                "which its view does not expect",
                "Remove the view with si-transform view drop, and create it again afterwards.",
            )
        if column.type_srid:
            result = self._forward(self.systems[0], geom, column.type_srid)
        else:
            branches = [
                (self._among(srid, system.srids), self._forward(system, geom, None))
                for system in self.systems
            ]
            for system in self._assumed():
                labelled = self._call("st_setsrid({}, {})", geom, layer.assumed_srid)
                branches.append((self._among(srid, [0]), self._forward(system, labelled, None)))
            result = _case(branches)

        if layer.kind != "Geometry" and column.shape != layer.kind + layer.dimensions:
            names = [layer.kind.upper(), layer.kind.upper() + "M"]
            result = _case([(self._among(self._call("geometrytype({})", geom), names), result)])
        if column.shape is None:
            if any("XYZ" in (step.source.form, step.target.form) for step in self.steps):
                result = _case([(self._among(self._call("st_zmflag({})", geom), [2, 3]), result)])
            result = self._call(DIMENSIONS[layer.dimensions], result)
        return sql.SQL("({})::{}").format(
            result, self._call("geometry({}, {})", layer.kind + layer.dimensions, self.record.srid)
        )

    def stored(self, geom: sql.Composable, srid: sql.Composable) -> sql.Composable:
        """The view's geometry as the table stores it under that SRID. This expression raises an
        error for a geometry outside the model."""
        branches = [
            (self._among(srid, system.srids), self._backward(system, geom, srid))
            for system in self.systems
        ]
        for system in self._assumed():
            labelled = self._backward(system, geom, sql.Literal(self.layer.assumed_srid))
            branches.append((self._among(srid, [0]), self._call("st_setsrid({}, 0)", labelled)))
        return _case(branches)

    def _assumed(self) -> list[System]:
        return [s for s in self.systems if self.layer.assumed_srid in s.srids]

    def _steps_from(self, system: System) -> list[Conversion]:
        """Only the last step rounds, and a column that needs no step is shown as it is stored."""
        steps = steps_between(system, self.record.target, self.record.model, "null")
        return [*steps[:-1], *(replace(last, decimals=self.record.decimals) for last in steps[-1:])]

    def _forward(self, system: System, geom: sql.Composable, srid: int | None) -> sql.Composable:
        steps = self._steps_from(system)
        for step in steps:
            geom, srid = step.expression(self.postgis, geom), step.target.srid
        if srid == self.record.srid:
            return geom
        geom = self._relabel(self.record.target, geom, sql.Literal(self.record.srid))
        if (
            steps
            and self.record.decimals is not None
            and any(D48_ORIGINS.get(self.record.srid, ()))
        ):
            return sql.SQL("si_transform.round_xy({}, {})").format(geom, self.record.decimals)
        return geom

    def _backward(
        self, system: System, geom: sql.Composable, srid: sql.Composable
    ) -> sql.Composable:
        for step in steps_between(self.record.target, system, self.record.model, "error"):
            geom = step.expression(self.postgis, geom)
        return self._relabel(system, geom, srid)

    def _relabel(
        self, system: System, geom: sql.Composable, srid: sql.Composable
    ) -> sql.Composable:
        if system == D48_GK:
            return sql.SQL("si_transform.d48_as({}, {})").format(geom, srid)
        return self._call("st_setsrid({}, {})", geom, srid)

    def _among(self, value: sql.Composable, choices: Sequence[int | str]) -> sql.Composed:
        test = "{} IN ({})"
        if self.qualified:
            test = "{} OPERATOR(pg_catalog.=) " + ("ANY (ARRAY[{}])" if choices[1:] else "{}")
        return sql.SQL(test).format(value, sql.SQL(", ").join(map(sql.Literal, choices)))

    def _call(self, template: str, *arguments: object) -> sql.Composable:
        """A function or type of PostGIS."""
        return sql.SQL("{}." + template).format(sql.Identifier(self.postgis), *arguments)


def of_layers(postgis: str, record: Record, columns: dict[str, Column]) -> dict[str, Expressions]:
    return {
        name: Expressions(postgis, record, layer, columns[name])
        for name, layer in record.layers.items()
    }


def _case(branches: list[tuple[sql.Composed, sql.Composable]]) -> sql.Composed:
    whens = (sql.SQL("WHEN {} THEN {}").format(*branch) for branch in branches)
    return sql.SQL("CASE {} END").format(sql.SQL(" ").join(whens))
