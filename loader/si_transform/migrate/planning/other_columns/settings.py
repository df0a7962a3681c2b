"""SRIDs that an application keeps as data: in a table of settings, in a column's default, or in a
parameter of the database."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from si_transform.database.catalog import Column, Member, read_tables
from si_transform.database.encodings import any_text, decoded
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label, literal
from si_transform.detection.extent import slovenia
from si_transform.detection.names import names_an_srid
from si_transform.detection.text import first_point
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning import remaining
from si_transform.migrate.planning.blockers import Finding, Remedy
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.other_columns.readers import Reader, Readers
from si_transform.migrate.planning.parsing.switch_file import read_switch_file

KIND = "settings"
_QUERIES = queries_beside(__file__)
_TEXTS = ("text", "varchar", "bpchar", "citext", "name")
_TYPES = ("int2", "int4", "int8", "numeric", "float4", "float8", "json", "jsonb", "hstore", *_TEXTS)
# Tables of settings are small. In a larger table, only columns named for an SRID are read.
_SMALL_TABLE_BYTES = 2**20
_MAX_ROWS = 200
_MAX_LISTED = 5  # with more settings than this in a column, they are reported as one
_LONGEST_KEY = 100
_ALONE = r"(?i)\s*\"?((urn:\S*)?(\+init=)?EPSG:+)?{}(\.0*)?\"?\s*"
# A pattern for PostgreSQL and Python. Its first group is the text before the number.
_AFTER_A_KEY = r'(?i)((srid|epsg|crs|srs)\w*"?\s*(:+|=>?)\s*"?(EPSG:+)?){}(?![\d;])'


class _Cell(NamedTuple):
    """A value that holds an old SRID. `keys` are the short values that may identify its row."""

    column: Column
    text: str
    srid: int
    keys: dict[str, str]
    has_position: bool  # whether its row has coordinates that the job does not convert

    @property
    def names(self) -> list[str]:
        """The keys that could be the name of a setting."""
        return [text for text in self.keys.values() if not text.isdigit()]


class Settings:
    def __init__(self, db: JobConnection, inventory: Inventory) -> None:
        self._db, self._job_column = db, inventory.job_columns[0]
        self._step, self._new = self._job_column.step, self._job_column.meanings[1]
        self._srids = sorted(
            {self._step.source.srid, *(jc.meanings[0] for jc in inventory.job_columns)}
        )
        self._converting = remaining.keys_of(inventory.job_columns)
        self._script = read_switch_file(db.options.script())
        self._readers = Readers(inventory)

    def findings(self) -> Iterator[Finding]:
        if not self._step.changes_srid:
            return
        schemas, words = self._readers.schemas, self._readers.words()
        found = self._db.ask(_QUERIES["tables"])
        oids = [t.oid for t in found if t.schema in schemas or {t.name, t.name.lower()} & words]
        for table in read_tables(self._db.conn, oids).values():
            is_readable = table.root.readable and all(m.kind != "f" for m in table.family)
            in_rows = list(self._in_rows(table.root, table.heap_bytes)) if is_readable else []
            yield from in_rows
            if table.root.schema in schemas:
                yield from self._in_defaults(table.root, in_rows)
        yield from self._in_parameters()

    def _in_rows(self, table: Member, size: int) -> Iterator[Finding]:
        by_column = defaultdict(list)
        for cell in self._cells(table, size):
            if not self._script.updates(table.schema, table.name, cell.column.name, cell.keys):
                by_column[cell.column.name].append(cell)
        for cells in by_column.values():
            readers = self._readers.of_column(table, cells[0].column)
            if table.schema in self._readers.schemas or self._readers.serve_the_job(readers):
                yield from self._in_column(table, cells, readers)

    def _cells(self, table: Member, size: int) -> Iterator[_Cell]:
        columns = [c for c in table.columns if c.base_type in _TYPES and not c.type.endswith("[]")]
        searched = [c for c in columns if size <= _SMALL_TABLE_BYTES or names_an_srid(c.name)]
        key = [column for column in map(table.column, table.unique_key) if column]
        for row in self._rows(table, key + columns, searched) if searched and size else ():
            staying = (t for c, t in row.items() if (table.oid, c.name) not in self._converting)
            has_position = bool(first_point(" ".join(staying), slovenia(self._step.source)))
            keys = {
                column.name: text
                for column, text in row.items()
                if (column in key or column.base_type in _TEXTS) and self._may_be_a_key(text)
            }
            for column in (c for c in searched if c in row and not c.generated):
                others = {name: text for name, text in keys.items() if name != column.name}
                for srid in (srid for srid in self._srids if _holds(row[column], srid)):
                    yield _Cell(column, row[column], srid, others, has_position)

    def _rows(
        self, table: Member, columns: list[Column], searched: list[Column]
    ) -> Iterator[dict[Column, str]]:
        """The rows that have the digits of an old SRID in one of the `searched` columns."""
        db, columns = self._db, list(dict.fromkeys(columns))
        values = ", ".join(any_text(db.conn, f"{ident(c.name)}::text") for c in columns)
        pattern = literal(rf"\m({'|'.join(map(str, self._srids))})\M")
        whole = f"ROW({', '.join(ident(c.name) for c in searched)})::text"
        query = f"SELECT {values} FROM {table.sql} WHERE {whole} ~ {pattern} LIMIT {_MAX_ROWS}"
        for row in db.retry(f"read {table.label}", [table.oid], lambda: db.rows(query)):
            cells = zip(columns, row, strict=True)
            yield {column: decoded(db.conn, value) for column, value in cells if value is not None}

    def _may_be_a_key(self, text: str) -> bool:
        """Another SRID in the row may change too, and undecodable text cannot be asked for."""
        is_srid = any(_is_alone(text, srid) for srid in self._srids)
        return len(text) < _LONGEST_KEY and not is_srid and "\ufffd" not in text

    def _in_column(
        self, table: Member, cells: Sequence[_Cell], readers: list[Reader]
    ) -> Iterator[Finding]:
        """Either the whole column holds SRIDs, or each row is a setting with a name of its own."""
        column = cells[0].column
        name = f"{table.label}.{label(column.name)}"
        is_whole = names_an_srid(column.name) or (
            not cells[0].keys and self._readers.use_as_srid(readers, column)
        )
        settings = [] if is_whole else [cell for cell in cells if self._is_setting(cell, readers)]
        if is_whole:
            yield self._of_cells(table, name, cells, {}, readers)
            return
        # ili2pg, for one, repeats a setting's name in a row for each geometry column.
        by_key: dict[str, list[_Cell]] = defaultdict(list)
        for cell in settings:
            by_key[[*filter(_is_name_of_srid, cell.names), *cell.names, ""][0]].append(cell)
        if len(by_key) > _MAX_LISTED:
            yield self._of_cells(table, name, settings, {}, [])
            return
        for key, same in by_key.items():
            own_name = f"{table.label}({literal(key)})" if key else name
            for group in [same] if len(same) > _MAX_LISTED else [[cell] for cell in same]:
                unique = table.unique_key if len(group) == 1 else ()
                where = {n: text for n, text in group[0].keys.items() if n in unique or text == key}
                asking = self._readers_of(group[0], readers)
                yield self._of_cells(table, own_name, group, where, asking)

    def _readers_of(self, cell: _Cell, readers: list[Reader]) -> list[Reader]:
        return self._readers.asking_for(readers, cell.names) if cell.names else readers

    def _is_setting(self, cell: _Cell, readers: list[Reader]) -> bool:
        """A bare 3912 may be a postcode, unless its name or its use shows it to be an SRID."""
        return (
            not re.fullmatch(r'[\s\d."]+', cell.text)
            or any(map(_is_name_of_srid, cell.names))
            or self._readers.use_as_srid(self._readers_of(cell, readers), cell.column)
        )

    def _of_cells(
        self,
        table: Member,
        name: str,
        cells: Sequence[_Cell],
        where: dict[str, str],
        readers: list[Reader],
    ) -> Finding:
        cell, rows = cells[0], len(cells)
        caveat = self._caveat(table, cell, where, readers)
        blocks = self._readers.serve_the_job(readers) and not caveat
        if cell.has_position:
            caveat = "Its row has coordinates, and it must change only if they do."
        switch = _update(table, cells, where, cell.srid, self._new)
        remedy = Remedy((), switch, _update(table, cells, where, self._new, cell.srid), caveat)
        many = f" in {rows}{' or more' * (rows == _MAX_ROWS)} rows" if rows > 1 else ""
        names = list(dict.fromkeys(reader.name for reader in readers))
        return self._finding(name, f"holds SRID {cell.srid}{many}", names, remedy, blocks)

    def _caveat(
        self, table: Member, cell: _Cell, where: dict[str, str], readers: list[Reader]
    ) -> str | None:
        column, rows = ident(cell.column.name), f"SELECT true FROM {table.sql}"
        if not where and self._db.one(rf"{rows} WHERE {column}::text ~ '\m{self._new}\M' LIMIT 1"):
            return f"Other rows hold {self._new} already, so this may be a list of systems."
        if cell.column.name in table.unique_key and self._db.one(f"{rows} OFFSET 1 LIMIT 1"):
            return "It is the key of its row, so this may be a list of systems."
        is_named = _is_alone(cell.text, cell.srid) and any(map(names_an_srid, where.values()))
        if not readers and not is_named:
            return "Nothing in the database reads it, and a record of the past should stay."
        return None

    def _in_defaults(self, table: Member, in_rows: list[Finding]) -> Iterator[Finding]:
        """A default should change if the column's values do, so it shares their caveat."""
        for column in table.columns:
            old, name = column.default or "", f"{table.label}.{label(column.name)}"
            if column.inherited or not names_an_srid(column.name):
                continue
            if self._script.statement_on("default", table.schema, table.name, column.name):
                continue
            value = old.rsplit("::", 1)[0].strip("'") if "'" in old else old
            for srid in (srid for srid in self._srids if _is_alone(value, srid)):
                caveats = (f.remedy.doubt for f in in_rows if f.name == name and f.remedy)
                caveat = next(caveats, "Change it if new rows will be in the new system.")
                alter = f"ALTER TABLE {table.sql} ALTER {ident(column.name)} SET DEFAULT "
                new = old.replace(str(srid), str(self._new))
                remedy = Remedy((), alter + new, alter + old, caveat)
                yield self._finding(f"{name} default", f"gives new rows SRID {srid}", [], remedy)

    def _in_parameters(self) -> Iterator[Finding]:
        for place, name, value in self._db.ask(_QUERIES["parameters"]):
            is_srid = value in map(str, self._srids) and names_an_srid(name)
            if is_srid and name not in self._script.parameters:
                alter = f"ALTER {place} SET {ident(*name.split('.'))} = "
                remedy = Remedy((), alter + literal(str(self._new)), alter + literal(value))
                readers = self._readers.of_parameter(name)
                yield self._finding(name, f"is set to {value} for {place}", readers, remedy)

    def _finding(
        self, name: str, message: str, readers: list[str], remedy: Remedy, blocks: bool = True
    ) -> Finding:
        if readers:
            more = f" and {len(readers) - _MAX_LISTED} more" if readers[_MAX_LISTED:] else ""
            message += f", and is read by {', '.join(readers[:_MAX_LISTED])}{more}"
        hint = f"Put this in --switch-sql: {remedy.switch};\n    For the way back: {remedy.undo};"
        if readers and blocks and not self._job_column.back:
            return Finding("blocker", name, message, hint, "it stays as it is", KIND, remedy)
        return Finding("warning", name, message, hint, None, KIND, remedy)


def _update(
    table: Member, cells: Sequence[_Cell], where: dict[str, str], before: int, after: int
) -> str:
    """A single plain value is set outright. Otherwise the SRID is replaced within each text."""
    cell, column = cells[0], ident(cells[0].column.name)
    is_alone = _is_alone(cell.text, cell.srid)
    if is_alone and len(cells) == 1 and cell.column.base_type not in ("json", "jsonb"):
        old, value = (literal(cell.text.replace(str(cell.srid), str(n))) for n in (before, after))
        test = f"{column} = {old}"
    else:
        pattern = literal((r"(\m){}\M" if is_alone else _AFTER_A_KEY).format(before))
        value = f"regexp_replace({column}::text, {pattern}, '\\1{after}', 'g')::{cell.column.type}"
        test = f"{column}::text ~ {pattern}"
    conditions = [*(f"{ident(key)} = {literal(text)}" for key, text in where.items()), test]
    return f"UPDATE {table.sql} SET {column} = {value} WHERE {' AND '.join(conditions)}"


def _is_name_of_srid(text: str) -> bool:
    """A sentence that mentions an SRID is not the name of a setting."""
    return names_an_srid(text) and text.count(" ") < 2


def _is_alone(text: str, srid: int) -> bool:
    return bool(re.fullmatch(_ALONE.format(srid), text))


def _holds(text: str, srid: int) -> bool:
    """A geometry's own SRID is no setting: it changes with its coordinates, or not at all."""
    after_a_key = re.search(_AFTER_A_KEY.format(srid), text) and '"coordinates"' not in text
    return _is_alone(text, srid) or bool(after_a_key)
