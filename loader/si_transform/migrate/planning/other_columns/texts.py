"""Coordinates in text, JSON and other columns: WKT, GeoJSON, WKB, or just two numbers."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from si_transform.database.catalog import Column, Table
from si_transform.database.coordinate_columns import NUMBER_TYPES
from si_transform.database.encodings import any_text, decoded
from si_transform.database.quoting import ident, label, literal
from si_transform.detection.text import HEX_WKB, first_point, prefilter
from si_transform.migrate.planning.blockers import Finding, Remedy
from si_transform.migrate.planning.other_columns import text_updates
from si_transform.migrate.planning.other_columns.numbers import KIND, NUMBER_AS_TEXT
from si_transform.migrate.planning.other_columns.sampling import Sampler, caveat_of, describe
from si_transform.migrate.planning.other_columns.text_updates import EDITABLE_TYPES, TEXT_TYPES
from si_transform.migrate.planning.other_columns.usages import Usage
from si_transform.migrate.planning.parsing.analysis import Use

_OTHER_TYPES = ("xml", "hstore", "point", "box", "path", "polygon", "lseg", "bytea")
# Matching patterns is slow, so the search reads about this much of a table, and of each value.
_SEARCHED_BYTES = 32 * 2**20
_SEARCHED_CHARACTERS = 20_000
_FORMATS = {
    "WKT": re.compile(r"(?i)(point|string|polygon|curve|surface|box(3d)?)\s*[zm]*\s*\([\s(]*\d"),
    "GeoJSON": re.compile(r'"coordinates"\s*:\s*\['),
    "WKB": re.compile(HEX_WKB),
}
_BEGINS_AS_GEOMETRY = re.compile(r'\s*(SRID=|[A-Za-z ]+\(|\{\s*"(type|crs)"|0[01])')
_ONLY_NUMBERS = re.compile(r"[\s\d.,;()\[\]{}]+")


class Counts(NamedTuple):
    """How many values of a column have two large numbers in them, and how many are one number."""

    pairs: int
    numbers: int


def is_searched(column: Column) -> bool:
    is_number_array = column.base_type in NUMBER_TYPES and column.type.endswith("[]")
    return column.base_type in EDITABLE_TYPES + _OTHER_TYPES or is_number_array


def _text(column: Column) -> str:
    name = f"t0.{ident(column.name)}"
    if column.base_type == "bytea" and column.direct:
        return f"encode(substr({name}, 1, 64), 'hex')"
    return f'{name}::text COLLATE "C"'


def _has_pair(sampler: Sampler, column: Column) -> str:
    text, pattern = _text(column), literal(f"{prefilter(sampler.extent)}|{HEX_WKB}")
    return f"octet_length({text}) > 11 AND left({text}, {_SEARCHED_CHARACTERS}) ~ {pattern}"


def count(sampler: Sampler, table: Table, columns: Sequence[Column]) -> dict[str, Counts]:
    if not columns:
        return {}
    arrays = []
    for column in columns:
        is_text = column.base_type in TEXT_TYPES and not column.type.endswith("[]")
        is_number = f"{_text(column)} ~ '{NUMBER_AS_TEXT}'" if is_text else "false"
        counts = (f"count(*) FILTER (WHERE {c})" for c in (_has_pair(sampler, column), is_number))
        arrays.append(f"ARRAY[{', '.join(counts)}]")
    percent = 100 * _SEARCHED_BYTES / max(table.heap_bytes, _SEARCHED_BYTES)
    rows = f"{table.root.sql} t0 TABLESAMPLE SYSTEM ({percent}) REPEATABLE (0)"
    (row,) = sampler.read(table.root, f"SELECT {', '.join(arrays)} FROM {rows}")
    return {column.name: Counts(*counted) for column, counted in zip(columns, row, strict=True)}


class TextSearch:
    """Searches one column. Its rows are sampled only if `count` found that it `has_pairs`."""

    def __init__(self, sampler: Sampler, table: Table, column: Column, has_pairs: bool) -> None:
        self._sampler, self._table, self._column = sampler, table, column
        step, extent, conn = sampler.step, sampler.extent, sampler.db.conn
        value = any_text(conn, f"left({_text(column)}, {_SEARCHED_CHARACTERS})")
        rows = sampler.sample(table.root, [value], _has_pair(sampler, column)) if has_pairs else {}
        texts = {key: decoded(conn, row.values[0]) for key, row in rows.items()}
        points = {
            key: point
            for key, text in texts.items()
            if not (step.changes_srid and _declares(text, step.target.srids))
            if (point := first_point(text, extent))
        }
        self._points = {texts[key]: point for key, point in points.items()}
        self._formats = [f for f, found in _FORMATS.items() if any(map(found.search, self._points))]
        xs, ys = (
            {key: extent.without_false_origin(point[axis]) for key, point in points.items()}
            for axis in (0, 1)
        )
        self._proximity = sampler.detector(rows).geometries.compare(xs, ys)

    def finding(self, usages: Sequence[Usage]) -> Finding | None:
        usage = self._usage(usages)
        if self._proximity.in_target or not (usage or self._values_are_evidence()):
            return None
        source, texts = self._sampler.step.source, self._points.keys()
        declared = bool(self._formats) and any(_declares(text, source.srids) for text in texts)
        # A geometry that stands somewhere in a longer text is often a record of the past.
        is_geometry = declared and any(map(_BEGINS_AS_GEOMETRY.match, texts))
        blocks = bool(usage) or is_geometry or self._sampler.follows_the_job(self._proximity)
        evidence = "; ".join(filter(None, [describe(self._proximity), str(usage or "")]))
        evidence = evidence or ("it says so" if declared else "its numbers fit Slovenia")
        what = " and ".join(self._formats) or "coordinates"
        what += f" that would stay in {source}: {evidence}"
        name, remedy = f"{self._table.root.label}.{label(self._column.name)}", self._remedy(blocks)
        hint = "Convert it with an UPDATE in --switch-sql."
        if blocks:
            return Finding(
                "blocker", name, f"holds {what}", hint, "it stays as it is", KIND, remedy
            )
        return Finding("warning", name, f"may hold {what}", hint, None, KIND, remedy)

    def _usage(self, usages: Sequence[Usage]) -> Usage | None:
        """Code that treats the column as a geometry. It counts if the values agree, or if it is a
        trigger and there are no values yet."""
        found = [usage for usage in usages if usage.use is Use.GEOMETRY]
        if not self._points:
            found = [usage for usage in found if usage.routine.fires_on]
            if not found or self._column.base_type not in EDITABLE_TYPES or self._has_values():
                return None
        return found[0] if found else None

    def _has_values(self) -> bool:
        root = self._table.root
        query = f"SELECT true FROM {root.sql} t0 WHERE {_text(self._column)} <> '' LIMIT 1"
        return bool(self._sampler.read(root, query))

    def _values_are_evidence(self) -> bool:
        """A bare list of numbers, such as a map's extent, counts where there is no geometry to
        compare it with."""
        is_list = any(map(_ONLY_NUMBERS.fullmatch, self._points)) and not self._proximity.rows
        return bool(self._proximity.hits or self._formats or is_list)

    def _remedy(self, is_certain: bool) -> Remedy | None:
        step = self._sampler.step
        if "WKB" in self._formats or not text_updates.can_convert(self._column, self._points, step):
            return None
        weak = "The evidence is weak, and a record of the past should stay."
        caveats = [caveat_of(self._proximity) if is_certain else weak]
        caveats += text_updates.caveats(self._sampler, self._table, self._column)
        remedy = text_updates.remedy(self._sampler.db, self._table, self._column, step)
        return replace(remedy, doubt=" ".join(filter(None, caveats)) or None)


def _declares(text: str, srids: Sequence[int]) -> bool:
    """Whether a text names one of these SRIDs. In EWKB, the SRID follows the first five bytes."""
    in_hex = [struct.pack("<I", srid).hex() for srid in srids]
    if (found := _FORMATS["WKB"].search(text)) and found[0][10:18].lower() in in_hex:
        return True
    return bool(re.search(text_updates.declared_srid(srids), text, re.IGNORECASE))
