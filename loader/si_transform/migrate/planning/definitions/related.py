"""Which of the users' functions have to do with a job.

PostgreSQL records which functions its triggers and dependent objects call. It does not record what
a function's body reads or calls, so that is worked out from the names in the body.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from si_transform.database.catalog import Member
from si_transform.migrate.planning.definitions.routines import Routine, Routines
from si_transform.migrate.planning.dependents import PG_CLASS, VIEWS, Dependent
from si_transform.migrate.planning.parsing.analysis import Relation


class RelatedRoutines:
    """`tables` are those of the job, and `dependents` are the objects that depend on them."""

    def __init__(
        self, routines: Routines, tables: Mapping[int, Member], dependents: Sequence[Dependent]
    ) -> None:
        self._routines = routines
        affected = [dependent for dependent in dependents if dependent.sources]
        names = {oid: (table.schema, table.name) for oid, table in tables.items()}
        names |= {d.address[1]: (d.names[0], d.names[1]) for d in affected if d.kind in VIEWS}
        self.relations = set(names)  # the job's tables, and the views that follow them
        self.schemas = {table.schema for table in tables.values()}
        self.recreated = {d.address[1] for d in affected if d.kind == "function"}
        self.naming = self._naming(list(names.values()))
        addresses = {dependent.address[:2] for dependent in affected}
        self._attached = [
            routine
            for routine in routines.all
            if self.relations.intersection(routine.fires_on)
            or addresses.intersection(map(tuple, routine.used_by))
            or routine.oid in self.recreated
        ]
        # All that may be involved, judged by their words alone, which needs no parsing.
        self.candidates = routines.with_named([*self._attached, *self.naming])

    def _naming(self, relations: Sequence[Relation]) -> dict[Routine, list[Relation]]:
        """The functions that name these relations. One in another schema may mean a table of the
        same name there, so it counts only if its parsed body confirms the name."""
        by_name: dict[str, list[Relation]] = defaultdict(list)
        for relation in relations:
            by_name[relation[1]].append(relation)
        named: dict[Routine, list[Relation]] = defaultdict(list)
        for name, same in by_name.items():
            for routine in self._routines.naming(name):
                named[routine] += same
        return {r: each for r, each in named.items() if r.schema in self.schemas or r.reads(each)}

    def _reads_the_job(self, routine: Routine) -> bool:
        return routine.reads(self.naming[routine])

    @cached_property
    def _automatic(self) -> set[Routine]:
        """This parses many bodies, so it is not computed until there is something to report."""
        triggers = [r for r in self.naming if r.fires_on and self._reads_the_job(r)]
        return set(self._routines.with_callees(self._attached + triggers))

    def runs_automatically(self, routine: Routine) -> bool:
        """Whether a trigger or a dependent object leads to it. Only those can block a job."""
        return routine in self.candidates and routine in self._automatic

    def called_by_other_views(self) -> dict[int, Routine]:
        """The views outside the job that read its tables through a function, with that function."""
        return {
            oid: routine
            for routine in self.naming
            for catalog, oid in routine.used_by
            if catalog == PG_CLASS and oid not in self.relations and self._reads_the_job(routine)
        }
