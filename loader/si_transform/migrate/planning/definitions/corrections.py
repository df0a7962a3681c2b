"""The text that a definition must have after the switch, as far as that can be worked out."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import psycopg
from psycopg import sql

from si_transform.database.queries import queries_beside
from si_transform.database.quoting import label, literal
from si_transform.detection.extent import slovenia
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Remedy
from si_transform.migrate.planning.definitions.constants import Problem, srid_of
from si_transform.migrate.planning.definitions.routines import Routine
from si_transform.migrate.planning.parsing.analysis import AXES, Constant, Role, Use
from si_transform.migrate.planning.parsing.syntax import Edit, edited

_QUERIES = queries_beside(__file__)
_Point = tuple[int | str, int | None]  # its place, and the SRID that it is said to have
_PARTS_OF_A_NAME = ("schemas", "relations", "columns")
_ROUGH = "A coordinate that stands alone was moved by the shift in the middle of Slovenia."
_PARTLY = "Not all of it could be corrected: finish it by hand."


@dataclass
class Corrector:
    db: JobConnection
    job_columns: Sequence[JobColumn]

    @property
    def _column(self) -> JobColumn:
        """One of the job's columns. They all have the same conversion."""
        return self.job_columns[0]

    def remedy(
        self, text: str, found: Sequence[Problem], statement: Callable[[str], str], original: str
    ) -> Remedy:
        """`statement` makes the definition with a given text."""
        edits, caveat = self.edits(found)
        return Remedy((), statement(edited(text, edits)), statement(original), caveat)

    def routine(self, routine: Routine, in_body: list[Edit], in_header: list[Edit]) -> Remedy:
        """The edits are made in the function as PostgreSQL prints it."""
        old = self.db.one("SELECT pg_get_functiondef(%s)", [routine.oid]).rstrip()
        head, body, tail = old.rpartition(routine.body)
        head = head.replace(routine.parameters, edited(routine.parameters, in_header), 1)
        return Remedy((), head + edited(body, in_body) + tail, old)

    def edits(
        self, found: Sequence[Problem], fires_on: Sequence[int] = ()
    ) -> tuple[list[Edit], str | None]:
        """The edits that correct these problems, and why they could do harm, if they could."""
        edits, caveat = list[Edit](), None
        points: dict[_Point, dict[int, list[Constant]]] = defaultdict(lambda: {0: [], 1: []})
        for text, constant, role in found:
            if not constant or not role or constant.at < 0:
                caveat = _PARTLY
            elif text.startswith("SRID"):
                edits.append(Edit(constant.at, constant.text, str(self._column.step.target.srid)))
                caveat = caveat or self._caveat(constant.text, role, fires_on)
            elif role.use is Use.GEOMETRY:
                srid = srid_of(constant.text)
                new = self._converted(f"{literal(constant.text)}::geometry", srid or role.srid)
                query = f"ST_AsHEXEWKB({new if srid else f'ST_SetSRID({new}, 0)'})"
                edits += [Edit(constant.at, constant.text, new) for new in self._ask(query)]
            else:
                on_its_own = role.use not in AXES or role.place == ""
                key = (f"at {constant.at}" if on_its_own else role.place, role.srid)
                is_x = slovenia(self._column.step.source).fits(0, abs(float(constant.text)))
                points[key][0 if is_x else 1].append(constant)
        for (_, said), axes in points.items():
            is_whole = [len(axes[0]), len(axes[1])] == [1, 1]
            caveat = caveat or (None if is_whole else _ROUGH)
            for group in [axes] if is_whole else [{a: [c]} for a in (0, 1) for c in axes[a]]:
                edits += self._point({a: each[0] for a, each in group.items()}, said)
        return edits, caveat or (_PARTLY if len(edits) < len(found) else None)

    def _caveat(self, srid: str, role: Role, fires_on: Sequence[int]) -> str | None:
        """A new label on old numbers would be wrong by the whole shift, with no error."""
        if {str(jc.meanings[0]) for jc in self.job_columns}.isdisjoint({srid, *role.among}):
            return f"No converted column has SRID {srid}: check what it is meant for."
        names = [origin.name for origin in role.origins if origin.name]
        read = [(*owner, name.name) for name in names for owner in name.owners]
        converted = {(o, n) for jc in self.job_columns for o in jc.table.oids for n in jc.names}
        given = {key: [each[at] for each in read] for at, key in enumerate(_PARTS_OF_A_NAME)}
        rows = self.db.ask(_QUERIES["columns"], **given, fires_on=list(fires_on))
        for oid, *parts in rows:
            is_converted = (oid, parts[-1]) in converted
            if role.use is Use.SRID and is_converted and oid not in fires_on:
                return f"It may be meant to give {label(*parts)} to clients in the old system."
            if role.use is not Use.SRID and not is_converted:
                return f"It labels {label(*parts)}, which is not converted."
        return None

    def _point(self, given: dict[int, Constant], srid: int | None) -> list[Edit]:
        middle, target = slovenia(self._column.step.source).centre, self._column.step.target
        x, y = (abs(float(given[a].text)) if a in given else middle[a] for a in (0, 1))
        point = self._converted(f"ST_Point({x}, {y})", srid)
        digits = 8 if target.in_degrees else 3
        numbers = self._ask(f"ST_X({point}), ST_Y({point})")
        return [
            Edit(c.at, c.text, "-" * c.text.startswith("-") + f"{numbers[axis]:.{digits}f}")
            for axis, c in given.items()
            if numbers
        ]

    def _converted(self, geometry: str, srid: int | None) -> str:
        labelled = sql.SQL(f"ST_SetSRID({geometry}, {srid or self._column.meanings[0]})")
        return self._column.step.expression(self.db.postgis, labelled).as_string()

    def _ask(self, values: str) -> list[str]:
        """The values of these expressions, or none if a point lies outside the model."""
        try:
            with self.db.conn.transaction():
                return [value for value in self.db.rows(f"SELECT {values}")[0] if value]
        except (psycopg.DataError, psycopg.InternalError):
            return []
