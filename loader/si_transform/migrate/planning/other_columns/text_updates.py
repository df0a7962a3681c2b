"""The UPDATE that converts WKT or GeoJSON in a text column, and the one that undoes it."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from psycopg import sql

from si_transform.database.catalog import Column, Table
from si_transform.database.conversion import Conversion
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, literal
from si_transform.detection.extent import FALSE_ORIGIN
from si_transform.detection.text import Point, prefilter
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Remedy
from si_transform.migrate.planning.other_columns.sampling import Sampler

_QUERIES = queries_beside(__file__)
TEXT_TYPES = ("text", "varchar", "bpchar", "citext")
EDITABLE_TYPES = (*TEXT_TYPES, "json", "jsonb")
# What the UPDATE converts: an easting and a northing after a bracket or a comma.
_POINT = r"(?<=[(\[,]\s{0,40})(\d{6,7}(?:\.\d+)?)(\s+|\s*,\s*)(\d{5,7}(?:\.\d+)?)(?![\d.eE])"
# The parts of a text that certainly are the coordinates of a geometry.
_GEOMETRY = r"(?i)(point|string|polygon|curve)\s*[zm]*\s*\([-\d\s.,()]*"
_GEOMETRY += r'|"(coordinates|bbox)"\s*:[-\d\s.,\[\]]*'


def _any_of(srids: Sequence[int]) -> str:
    return f"({'|'.join(map(str, srids))})"


def declared_srid(srids: Sequence[int]) -> str:
    """A pattern for Python and PostgreSQL. Its first group is the text before the number."""
    return rf"(SRID=|EPSG:+){_any_of(srids)}(?!\d)"


def can_convert(column: Column, points: Mapping[str, Point], step: Conversion) -> bool:
    """Whether the UPDATE would find the first point of each of these texts."""
    systems = (step.source, step.target)
    return (
        all(system.form in (None, "TM+h") and not system.in_degrees for system in systems)
        and column.base_type in EDITABLE_TYPES
        and not column.type.endswith("[]")
        and all(
            max(x, y) < FALSE_ORIGIN and re.search(rf"[(\[,]\s*{int(x)}[\d.]*[\s,]+{int(y)}", text)
            for text, (x, y) in points.items()
        )
    )


def caveats(sampler: Sampler, table: Table, column: Column) -> Iterator[str]:
    """The UPDATE does not know what a text means, nor what reads it."""
    text = f'{ident(column.name)}::text COLLATE "C"'
    rest = f"regexp_replace({text}, {literal(_GEOMETRY)}, ' ', 'g')"
    has_others = f"{rest} ~ {literal(prefilter(sampler.extent))}"
    if sampler.read(table.root, f"SELECT true FROM {table.root.sql} WHERE {has_others} LIMIT 1"):
        yield "Some texts have pairs of numbers outside WKT and GeoJSON: check their result."
    srids = rf"\m{_any_of(sampler.step.source.srids)}\M"
    readers = sampler.db.ask(
        _QUERIES["readers"], relations=table.oids, column=column.name, srids=srids
    )
    if names := ", ".join(name for (name,) in readers):
        yield f"With it, replace or refresh what would keep the old SRID or the old text: {names}."


def remedy(db: JobConnection, table: Table, column: Column, step: Conversion) -> Remedy:
    """Only the numbers and the SRID change in a text. Triggers do not fire, as in the job."""
    root, name = table.root, ident(column.name)
    unique = hashlib.sha256(f"{root.name}.{column.name}".encode()).hexdigest()[:8]
    kept = ident(root.schema, f"si_transform_0_texts_{unique}")
    triggers = db.ask(_QUERIES["triggers"], relations=table.oids)

    def statement(query: str, text: str, way: Conversion) -> str:
        point = sql.SQL(f"ST_Point(found[1]::float8, found[3]::float8, {way.source.srid})")
        converted = _QUERIES["converted"].format(
            text=text,
            pattern=literal(_POINT),
            old_srid=literal(declared_srid(way.source.srids)),
            new_srid=literal(rf"\1{way.target.srid}"),  # a back reference has only one digit
            point=replace(way, densify=False).expression(db.postgis, point).as_string(),
        )
        other_srid = rf"(SRID=|EPSG:+)(?!{_any_of(way.source.srids)}(?!\d))\d"
        return _QUERIES[query].format(
            table=root.sql,
            column=name,
            # Without a length, so that a text which has grown too long is refused and not cut.
            type="text" if column.base_type in TEXT_TYPES else column.type,
            kept=kept,
            kept_name=literal(kept),
            disable_triggers="".join(f"{t.start} DISABLE {t.end};\n" for t in triggers),
            enable_triggers="".join(f";\n{t.start} {t.enable} {t.end}" for t in triggers),
            converted=converted.strip(),
            wanted=f"{name}::text ~ {literal(_POINT)} AND {name}::text !~* {literal(other_srid)}",
        )

    switch, undo = statement("switch", "old", step), statement("undo", "texts.new", step.reverse())
    return Remedy((), switch.strip(), undo.strip())
