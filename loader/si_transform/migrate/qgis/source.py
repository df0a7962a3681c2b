"""A layer's data source: which column of which table it reads, and over which connection.

postgres, postgresraster   dbname='gis' srid=3912 table="kn"."parcels" (geom) sql=area > 5
gdal                       PG:dbname='gis' schema='kn' table='terrain' column='rast' mode=2
ogr                        PG:dbname='gis'|layername=kn.parcels(geom)
"""

import re
from dataclasses import dataclass

_VALUE = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^\s'"]\S*"""
_SETTING = re.compile(rf"(?<!\S)([^\s=]++)\s*+=\s*+({_VALUE})?", re.S)
_REST_OF_TABLE = re.compile(rf"(?:\.({_VALUE}))?\s*(?:\(((?:[^)\\]|\\.)*+)\))?", re.S)
_OGR_LAYER = re.compile(r"\|layername=(?:([^|.]*)\.)?([^|(]*)(?:\(([^|]*)\))?")
CONNECTION_KEYS = ("service", "host", "port", "dbname")


@dataclass(frozen=True)
class Source:
    """For a query layer, `table` is the query in parentheses."""

    text: str
    settings: dict[str, str]
    schema: str | None
    table: str
    column: str | None
    srid_span: tuple[int, int] | None

    @property
    def is_query(self) -> bool:
        return self.table.startswith("(")

    @property
    def srid(self) -> int | None:
        """None if the source does not say, or says that it is unknown."""
        text = self.settings.get("srid", "")
        return (int(text) or None) if re.fullmatch(r"[0-9]{1,9}", text) else None

    @property
    def connection(self) -> str:
        """Without the user and the password."""
        return " ".join(f"{k}={self.settings[k]}" for k in CONNECTION_KEYS if self.settings.get(k))

    @property
    def identity(self) -> tuple[object, ...]:
        """The same for all copies of one layer's source, whatever their filters."""
        return self.connection, self.schema, self.table, self.column, self.srid

    def with_srid(self, srid: int) -> str:
        if self.srid_span is None:
            return self.text
        start, end = self.srid_span
        return f"{self.text[:start]}{srid}{self.text[end:]}"


def parse(text: str) -> Source | None:
    """None if the text names no table."""
    settings: dict[str, str] = {}
    schema = column = srid_span = None
    body, position = text, 0
    if through_gdal := text[:3].upper() == "PG:":
        body = "   " + text[3:].partition("|")[0]
    while (found := _SETTING.search(body, position)) and found[1] != "sql":
        name, position = found[1], found.end()
        settings[name] = _unquoted(found[2] or "")
        if name == "srid" and found[2]:
            srid_span = found.span(2)
        elif name == "table" and (rest := _REST_OF_TABLE.match(body, position)):
            if rest[1]:
                schema, settings[name] = settings[name], _unquoted(rest[1])
            column = rest[2] and re.sub(r"\\([)\\])", r"\1", rest[2])
            position = rest.end()
    table = settings.get("table")
    if through_gdal and (layer := _OGR_LAYER.search(text)):
        schema, table, column = layer.groups()
    if not table:
        return None
    schema = schema or settings.get("schema") or settings.get("active_schema")
    return Source(text, settings, schema, table, column or settings.get("column"), srid_span)


def _unquoted(value: str) -> str:
    quote = value[0] if value[:1] in ("'", '"') else ""
    inner = value[1:-1] if quote else value
    return re.sub(rf"\\([\\{quote or chr(39)}])", r"\1", inner)
