"""What a job converts, a geometry column or a pair of numeric ones, and the SQL that does it.

Methods take `values`, one expression for each column, so that they serve a table's row and a kept
row alike.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from psycopg import sql

from si_transform.database.catalog import Column, Table
from si_transform.database.conversion import Conversion
from si_transform.database.quoting import ident, label
from si_transform.database.spatial_columns import SpatialColumn
from si_transform.geodesy.systems import D48_GK

Values = Sequence[str]


@dataclass(frozen=True, eq=False)
class JobColumn:
    """`srid` is what most rows are labelled with before the job, and `type_srid` what the column's
    type says then; `assumed_srid` stands in for 0. In an undo, `back` is the way there."""

    id: int
    table: Table
    columns: tuple[Column, ...]
    conversion: Conversion
    postgis: str
    srid: int
    type_srid: int
    assumed_srid: int | None
    key: tuple[str, ...]
    workspace: str = ""  # the schema of the job's own tables, and their owner
    workspace_owner: str = ""
    back: Conversion | None = None
    has_begun: bool = False  # in an earlier run
    placement: tuple[float, ...] = ()  # of a raster
    followers: tuple[SpatialColumn, ...] = ()  # the layers of a topology, which change with it

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def label(self) -> str:
        return f"{self.table.root.label}.{','.join(map(label, self.names))}"

    @property
    def is_pair(self) -> bool:
        return len(self.columns) == 2

    @property
    def step(self) -> Conversion:
        """The conversion of this run."""
        return self.back or self.conversion

    @property
    def target_srid(self) -> int:
        """A job that converts heights alone leaves the SRID, of which ETRS89 has several."""
        kept = not self.conversion.moves_positions and (self.srid or self.assumed_srid)
        return kept or self.conversion.target.srid

    @property
    def may_have_heights(self) -> bool:
        shape = self.columns[0].shape
        return self.columns[0].is_geometry and (shape is None or shape.endswith(("Z", "ZM")))

    @property
    def labels(self) -> tuple[int, int]:
        """The SRID of the rows before and after this run."""
        ends = (self.srid, self.target_srid)
        return (ends[1], ends[0]) if self.back else ends

    @property
    def meanings(self) -> tuple[int, int]:
        """The same, with 0 replaced by what it stands for."""
        meant = self.assumed_srid or self.conversion.source.srid
        return self.labels[0] or meant, self.labels[1] or meant

    @property
    def key_is_unique(self) -> bool:
        root = self.table.root
        whole = root.kind == "p" or len(self.table.family) == 1
        return whole and bool(self.key) and self.key == root.unique_key

    @property
    def new_types(self) -> list[str]:
        if self.is_pair:
            return [column.type for column in self.columns]
        srid = self.type_srid if self.back else self.target_srid
        return [re.sub(r"(,\d+)?\)$", f",{srid})" if srid else ")", self.columns[0].type)]

    @property
    def resolution(self) -> float:
        """The step between the numbers that the columns can hold, in the target's unit."""
        steps = [0.0]
        for column in self.columns:
            if column.base_type == "float4":
                steps.append(2**-18 if self.step.target.in_degrees else 0.5)
            elif column.base_type.startswith("int"):
                steps.append(1)
            elif scale := re.fullmatch(r"numeric\(\d+,(-?\d+)\)", column.type):
                steps.append(10.0 ** -int(scale[1]))
        return max(steps)

    # The names of what the job makes.

    def own(self, suffix: object) -> str:
        return f"si_transform_{self.id}_{suffix}"

    def in_workspace(self, suffix: object) -> str:
        return ident(self.workspace, self.own(suffix))

    @property
    def kept(self) -> str:
        return self.in_workspace("kept")

    @property
    def restoring_functions(self) -> list[str]:
        """Those that give each column its original value in an undo."""
        return [self.in_workspace(number + 1) for number in range(len(self.columns))]

    # Expressions.

    def call(self, function: str, *arguments: object) -> str:
        """Of a PostGIS function."""
        return f"{ident(self.postgis)}.{function}({', '.join(map(str, arguments))})"

    def values(self, row: str = "") -> list[str]:
        return [row + ident(name) for name in self.names]

    def hash(self, values: Values) -> str:
        return f"hash_record(ROW({', '.join(values)}))"

    def key_hash(self, row: str = "") -> str:
        """Tells apart rows that convert to the same value."""
        fields = [
            row + ident(column.name) + ("" if column.hashable else "::text")
            for column in map(self.table.root.column, self.key)
            if column
        ]
        return f"hash_record_extended(ROW({', '.join(fields) or 0}), 0)"

    def present(self, values: Values) -> str:
        return f"num_nonnulls({', '.join(values)}) > 0"

    def geometry(self, values: Values, srid: int | None = None) -> str:
        """The values as a geometry that says what it is in. Half a pair is outside any model."""
        if self.is_pair:
            numbers = [f"coalesce(nullif({v}::float8, 'NaN'), 'Infinity')" for v in values]
            point = self.call("ST_Point", *numbers, srid or self.assumed_srid or self.srid)
            return f"CASE WHEN {self.present(values)} THEN {point} END"
        (geom,) = values
        if self.type_srid or srid:
            return geom
        assumed = self.call("ST_SetSRID", geom, self.assumed_srid)
        if self.assumed_srid is None:
            assumed = f"si_transform.assume_srid({geom}, NULL)"
        return f"CASE {self.call('ST_SRID', geom)} WHEN 0 THEN {assumed} ELSE {geom} END"

    def apply(self, conversion: Conversion, geom: str, **changes: object) -> str:
        changed = replace(conversion, **changes)  # type: ignore[arg-type]
        flat = changed.expression(self.postgis, sql.SQL(geom)).as_string()
        if not (changed.heights and self.may_have_heights):
            return flat
        with_z = changed.expression_with_heights(self.postgis, sql.SQL(geom)).as_string()
        return f"CASE WHEN {self.call('ST_Zmflag', geom)} >= 2 THEN {with_z} ELSE {flat} END"

    def already_converted(self, values: Values) -> str | None:
        """A condition, for a column whose type lets rows of both systems in."""
        if self.is_pair or self.type_srid or not self.conversion.changes_srid:
            return None
        return f"{self.call('ST_SRID', values[0])} = {self.conversion.target.srid}"

    def forward(self, values: Values) -> list[str]:
        if self.is_pair:
            return self._pair(self.conversion, self.geometry(values), values, "")
        result = self.apply(self.conversion, self.geometry(values))
        if done := self.already_converted(values):
            result = f"CASE WHEN {done} THEN {values[0]} ELSE {result} END"
        return [result]

    def backward(self, values: Values) -> list[str]:
        """The reverse transformation, into the SRID that the column had."""
        assert self.back
        geom = self.geometry(values, self.conversion.target.srid)
        origin = self.origin(self.meanings[1])
        if self.is_pair:
            return self._pair(self.back, geom, values, origin)
        result = self.apply(self.back, geom)
        if origin:
            result = f"si_transform.shift({result}, {origin})"
        result = self.call("ST_SetSRID", result, self.srid)
        if self.already_converted(values):
            stray = f"{self.call('ST_SRID', geom)} <> {self.conversion.target.srid}"
            result = f"CASE WHEN {stray} THEN {geom} ELSE {result} END"
        return [result]

    def origin(self, srid: int) -> str:
        """What that SRID adds to the coordinates of D48/GK, as a point; empty for the usual one."""
        offset = srid in D48_GK.srids and srid != D48_GK.srid
        return f"si_transform.d48_origin({srid})" if offset else ""

    def _pair(self, conversion: Conversion, geom: str, values: Values, origin: str) -> list[str]:
        keep = conversion.outside == "keep"
        point = self.apply(conversion, geom, outside="null" if keep else conversion.outside)
        results = []
        for axis, (function, column) in enumerate(zip(("ST_X", "ST_Y"), self.columns, strict=True)):
            offset = f" + ({origin})[{axis}]" if origin else ""
            number = f"({self.call(function, point)}{offset})::{column.type}"
            results.append(f"coalesce({number}, {values[axis]})" if keep else number)
        return results

    def converted(self, row: str = "") -> list[str]:
        """What this run makes of a row."""
        if not self.back:
            return self.forward(self.values(row))
        arguments = ", ".join([self.key_hash(row), *self.values(row)])
        return [f"{function}({arguments})" for function in self.restoring_functions]

    def complete_switch(self) -> list[str]:
        """The statements to run once all the tables are converted."""
        return []

    # Kept values. A geometry is kept as bytes, which no GIS client takes for a layer.

    def to_kept(self, values: Values) -> list[str]:
        return list(values) if self.is_pair else [self.call("ST_AsEWKB", values[0], "'NDR'")]

    @property
    def from_kept(self) -> list[str]:
        return ["old_1", "old_2"] if self.is_pair else ["si_transform.from_ewkb(old_1)"]

    def restored(self, original: str, present: str) -> str:
        """What an undo stores, given a value of `from_kept`."""
        return original

    def digest(self, values: Values) -> str:
        """Equal only for values that are equal bit for bit. Empty for NULL."""
        parts = self.to_kept(values)
        if self.is_pair:
            parts = [f"coalesce(float8send({value}::float8), '-')" for value in values]
        return f"CASE WHEN {self.present(values)} THEN sha256({' || '.join(parts)}) ELSE '' END"


def choose_key(table: Table, converted: Sequence[str]) -> tuple[str, ...]:
    """The table's key; else all the plain columns, which tell most rows apart."""
    root = table.root
    usable = [c for c in root.columns if c.name not in converted and not c.generated]
    if root.unique_key and {c.name for c in usable} >= set(root.unique_key):
        return root.unique_key
    return tuple(c.name for c in usable if c.hashable and not c.name.startswith("si_transform_"))


def tables_of(job_columns: Sequence[JobColumn]) -> dict[int, Table]:
    return {job_column.table.root.oid: job_column.table for job_column in job_columns}
