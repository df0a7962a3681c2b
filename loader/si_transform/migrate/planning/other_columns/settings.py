"""SRIDs that an application keeps as data, in a table of settings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from si_transform.database.catalog import WORKING_NAME, Column, Member, read_tables
from si_transform.database.queries import queries_beside
from si_transform.database.quoting import ident, label, literal
from si_transform.detection.extent import slovenia
from si_transform.detection.names import names_an_srid
from si_transform.detection.text import first_point
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, Remedy
from si_transform.migrate.planning.definitions.review import facts_of
from si_transform.migrate.planning.definitions.routines import Routine
from si_transform.migrate.planning.parsing.facts import SRIDS, Facts, Name, Role, Use, is_among
from si_transform.migrate.planning.parsing.switch_file import read_switch_file
from si_transform.migrate.planning.work import Work

KIND = "settings"
_QUERIES = queries_beside(__file__)
_TEXTS = ("text", "varchar", "bpchar", "citext", "name")
_TYPES = ("int2", "int4", "int8", "numeric", "float4", "float8", "json", "jsonb", "hstore", *_TEXTS)
# In a larger table, only columns that are named for an SRID are looked at.
_SMALL_BYTES = 2**20
_MOST_ROWS, _MOST_NAMED = 200, 5
_ALONE = r"(?i)\s*\"?((urn:\S*)?(\+init=)?EPSG:+)?{}(\.0*)?\"?\s*"
# The same to PostgreSQL as to Python. Its first group is all before the number.
_AFTER_A_KEY = r'(?i)((srid|epsg|crs|srs)\w*"?\s*(:+|=>?)\s*"?(EPSG:+)?){}(?![\d;])'
_Reader = tuple[str, Facts, Routine | None]


class _Cell(NamedTuple):
    """`keys` are the other short values of its row; those of the table's key come first."""

    column: Column
    text: str
    srid: int
    keys: dict[str, str]
    has_position: bool  # whether its row has coordinates that the job does not convert


class Settings:
    def __init__(self, db: JobConnection, work: Work) -> None:
        self.db, self.work, self.step = db, work, work.job_columns[0].step
        self.srids = sorted({self.step.source.srid, *(jc.meanings[0] for jc in work.job_columns)})
        self.new = work.job_columns[0].meanings[1]
        members = [member for table in work.tables.values() for member in table.family]
        self.schemas = {member.schema for member in members}
        oids, routines = set(work.oids), work.routines
        relations = [(m.schema, m.name) for m in members]
        relations += [(d.names[0], d.names[1]) for d in work.dependents if d.kind == "view"]
        naming = routines.naming(*(name for _, name in relations))
        used = {d.address[:2] for d in work.dependents}
        self.involved = routines.with_named(
            [r for r in naming if r.schema in self.schemas or r.reads(relations)]
            + [r for r in routines.all if oids & {*r.fires_on} or used & {*map(tuple, r.used_by)}]
        )

    def findings(self) -> Iterator[Finding]:
        if not self.step.changes_srid:
            return
        words = {word for routine in self.involved for word in routine.words}
        words |= {name for _, facts in self._dependents() for _, name in facts.relations}
        found = self.db.ask(_QUERIES["tables"])
        oids = [
            t.oid for t in found if t.schema in self.schemas or {t.name, t.name.lower()} & words
        ]
        script = read_switch_file(self.db.options.script())
        for table in read_tables(self.db.conn, oids).values():
            root, cells = table.root, defaultdict(list)
            is_ours = root.readable and all(member.kind != "f" for member in table.family)
            for cell in self._cells(root, table.heap_bytes) if is_ours else ():
                if not script.updates(root.schema, root.name, cell.column.name, cell.keys):
                    cells[cell.column.name].append(cell)
            findings = [found for each in cells.values() for found in self._in_column(root, each)]
            yield from findings
            for column in root.columns if root.schema in self.schemas else ():
                if script.statement_on("default", root.schema, root.name, column.name) is None:
                    yield from self._of_default(root, column, findings)
        for place, name, value in self.db.ask(_QUERIES["parameters"]):
            readers = [r.label for r in self.involved if name in r.body and name in r.facts.strings]
            if (
                value in map(str, self.srids)
                and names_an_srid(name)
                and name not in script.parameters
            ):
                alter = f"ALTER {place} SET {ident(*name.split('.'))} = "
                remedy = Remedy((), alter + literal(str(self.new)), alter + literal(value))
                yield self._finding(name, f"is set to {value} for {place}", readers, remedy)

    def _dependents(self) -> list[tuple[str, Facts]]:
        return [(d.name, facts_of(d)) for d in self.work.dependents if d.head is not None]

    def _cells(self, table: Member, size: int) -> Iterator[_Cell]:
        columns = [
            c
            for c in table.columns
            if c.base_type in _TYPES and not (c.type.endswith("[]") or WORKING_NAME.match(c.name))
        ]
        searched = [c for c in columns if size <= _SMALL_BYTES or names_an_srid(c.name)]
        if not searched or not size:
            return
        converted = {
            n for jc in self.work.job_columns if table.oid in jc.table.oids for n in jc.names
        }
        key = [c for c in map(table.column, table.unique_key) if c]
        shown = list(dict.fromkeys(key + columns))
        values = ", ".join(f"{ident(c.name)}::text" for c in shown)
        pattern = literal(rf"\m({'|'.join(map(str, self.srids))})\M")
        row = f"ROW({', '.join(ident(c.name) for c in searched)})::text"
        query = f"SELECT {values} FROM {table.sql} WHERE {row} ~ {pattern} LIMIT {_MOST_ROWS}"
        for found in self.db.retry(f"read {table.label}", [table.oid], lambda: self.db.rows(query)):
            texts = {c: text for c, text in zip(shown, found, strict=True) if text is not None}
            staying = " ".join(text for c, text in texts.items() if c.name not in converted)
            has_position = bool(first_point(staying, slovenia(self.step.source)))
            for column in (c for c in searched if c in texts and not c.generated):
                keys = {
                    other.name: text
                    for other, text in texts.items()
                    if other != column and len(text) < 100
                    if not any(_is_alone(text, srid) for srid in self.srids)  # it may change too
                    if other in key or other.base_type in _TEXTS
                }
                for srid in self.srids:
                    if _is_alone(texts[column], srid) or _has_key(texts[column], srid):
                        yield _Cell(column, texts[column], srid, keys, has_position)

    def _in_column(self, table: Member, cells: Sequence[_Cell]) -> Iterator[Finding]:
        column = cells[0].column
        readers = self._readers(table, column)
        if table.schema not in self.schemas and not self._is_involved(readers):
            return
        # Either the whole column is for SRIDs, or each row is a setting with a name of its own.
        whole = names_an_srid(column.name) or (not cells[0].keys and self._flows(readers, column))
        settings = []
        for cell in [] if whole else cells:
            names = [text for text in cell.keys.values() if not text.isdigit()]
            asking = self._asking(readers, names)
            named = [text for text in names if names_an_srid(text) and text.count(" ") < 2]
            says = not re.fullmatch(r'[\s\d."]+', cell.text)
            if named or says or self._flows(asking or ([] if names else readers), column):
                settings.append((cell, [*named, *names, ""][0], asking))
        if whole or len(settings) > _MOST_NAMED:
            name = f"{table.label}.{label(column.name)}"
            yield self._of_cell(table, name, cells[0], {}, readers if whole else [], len(cells))
            return
        for cell, key, asking in settings:
            where = {
                n: text for n, text in cell.keys.items() if n in table.unique_key or text == key
            }
            name = (
                f"{table.label}({literal(key)})" if key else f"{table.label}.{label(column.name)}"
            )
            is_by_key = any(not text.isdigit() for text in cell.keys.values())
            yield self._of_cell(table, name, cell, where, asking if is_by_key else readers, 1)

    def _is_involved(self, readers: list[_Reader]) -> bool:
        return any(routine is None or routine in self.involved for _, _, routine in readers)

    def _readers(self, table: Member, column: Column) -> list[_Reader]:
        relation = (table.schema, table.name)
        found: list[_Reader] = [
            (routine.label, routine.facts, routine)
            for routine in self.work.routines.naming(table.name)
            if routine.reads([relation])
        ]
        found += [(n, f, None) for n, f in self._dependents() if is_among(relation, f.relations)]
        return [
            (name, facts, routine)
            for name, facts, routine in found
            if facts.errors or not {column.name, "*"}.isdisjoint(facts.names | facts.loose_words)
        ]

    def _asking(self, readers: list[_Reader], keys: list[str]) -> list[_Reader]:
        """Those that name the row, by themselves or in a call of one that reads the table."""
        callers = [
            (caller.label, caller.facts, caller)
            for _, _, routine in readers
            for caller in (self.work.routines.callers(routine) if routine else [])
        ]
        return [each for each in readers + callers if each[1].strings.intersection(keys)]

    def _flows(self, readers: list[_Reader], column: Column) -> bool:
        """Whether the column's value, or that of a function that reads it, is used as an SRID."""
        getters = [f"{r.name}()" for r in self.work.routines.naming(column.name)]
        return any(
            end.use in SRIDS
            for _, facts, routine in readers
            for name in (column.name, *getters)
            if name in facts.roles
            for end in self.work.routines.ends(Role(Use.INTO, Name(name)), facts, routine)
        )

    def _of_cell(
        self,
        table: Member,
        name: str,
        cell: _Cell,
        where: dict[str, str],
        readers: list[_Reader],
        rows: int,
    ) -> Finding:
        column, old, new = ident(cell.column.name), cell.srid, self.new
        conditions = "".join(f"{ident(key)} = {literal(text)} AND " for key, text in where.items())

        def update(before: int, after: int) -> str:
            is_alone = _is_alone(cell.text, old)
            pattern = literal((r"(\m){}\M" if is_alone else _AFTER_A_KEY).format(before))
            value = (
                f"regexp_replace({column}::text, {pattern}, '\\1{after}', 'g')::{cell.column.type}"
            )
            test = f"{column}::text ~ {pattern}"
            if is_alone and rows == 1 and cell.column.base_type not in ("json", "jsonb"):
                value = literal(cell.text.replace(str(old), str(after)))
                test = f"{column} = {literal(cell.text.replace(str(old), str(before)))}"
            return f"UPDATE {table.sql} SET {column} = {value} WHERE {conditions}{test}"

        doubt = None
        listing = f"SELECT true FROM {table.sql} WHERE {column}::text ~ '\\m{new}\\M' LIMIT 1"
        if not where and self.db.one(listing):
            doubt = f"Other rows hold {new} already, so this may be a list of systems."
        elif cell.column.name in table.unique_key and self.db.one(
            f"SELECT true FROM {table.sql} OFFSET 1 LIMIT 1"
        ):
            doubt = "It is the key of its row, so this may be a list of systems."
        elif not (
            readers or (_is_alone(cell.text, old) and any(map(names_an_srid, where.values())))
        ):
            doubt = "Nothing here reads it, and a record of the past should stay."
        is_involved = self._is_involved(readers) and not doubt
        if cell.has_position:
            doubt = "Its row has coordinates, and it must change only if they do."
        many = f" in {rows}{' or more' * (rows == _MOST_ROWS)} rows" if rows > 1 else ""
        names = list(dict.fromkeys(reader for reader, _, _ in readers))
        remedy = Remedy((), update(old, new), update(new, old), doubt)
        return self._finding(name, f"holds SRID {old}{many}", names, remedy, is_involved)

    def _of_default(
        self, table: Member, column: Column, findings: list[Finding]
    ) -> Iterator[Finding]:
        """It should change if the column's values do, which `findings` has judged."""
        old, name = column.default or "", f"{table.label}.{label(column.name)}"
        if column.generated or column.inherited or not names_an_srid(column.name):
            return
        for srid in self.srids:
            if _is_alone(old.rsplit("::", 1)[0].strip("'") if "'" in old else old, srid):
                doubts = (f.remedy.doubt for f in findings if f.name == name and f.remedy)
                doubt = next(doubts, "Change it if new rows will be in the new system.")
                alter = f"ALTER TABLE {table.sql} ALTER {ident(column.name)} SET DEFAULT "
                new = old.replace(str(srid), str(self.new))
                remedy = Remedy((), alter + new, alter + old, doubt)
                yield self._finding(f"{name} default", f"gives new rows SRID {srid}", [], remedy)

    def _finding(
        self, name: str, message: str, readers: list[str], remedy: Remedy, blocks: bool = True
    ) -> Finding:
        more = f" and {len(readers) - _MOST_NAMED} more" if readers[_MOST_NAMED:] else ""
        message += f", and is read by {', '.join(readers[:_MOST_NAMED])}{more}" * bool(readers)
        hint = f"Put this in --switch-sql: {remedy.switch};\n    For the way back: {remedy.undo};"
        if readers and blocks and not self.work.job_columns[0].back:
            return Finding("blocker", name, message, hint, "it stays as it is", KIND, remedy)
        return Finding("warning", name, message, hint, None, KIND, remedy)


def _is_alone(text: str, srid: int) -> bool:
    return bool(re.fullmatch(_ALONE.format(srid), text))


def _has_key(text: str, srid: int) -> bool:
    """A geometry's own SRID is no setting: it changes with its coordinates, or not at all."""
    return bool(re.search(_AFTER_A_KEY.format(srid), text)) and '"coordinates"' not in text
