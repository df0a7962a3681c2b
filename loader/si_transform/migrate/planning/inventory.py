"""A job's tables, the objects that depend on them, and how each table is converted."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

from si_transform.database.catalog import Member, Table
from si_transform.migrate.job.column import JobColumn, tables_of
from si_transform.migrate.planning.blockers import Finding
from si_transform.migrate.planning.definitions.routines import Routines
from si_transform.migrate.planning.dependents import VIEWS, Dependent
from si_transform.migrate.planning.rewriting import Scans
from si_transform.views.migration import ConvertedViews


@dataclass
class Inventory:
    """`rewritten` has the tables that are rewritten in place, each with the reason. The others are
    copied: online or, with --rewrite, within the switch."""

    job_columns: list[JobColumn]
    dependents: list[Dependent]
    views: ConvertedViews
    rewritten: dict[int, str]
    is_online: bool
    scans: Scans
    trusted: Collection[str]
    routines: Routines
    untouched: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @cached_property
    def tables(self) -> dict[int, Table]:
        return tables_of(self.job_columns)

    @cached_property
    def online(self) -> list[JobColumn]:
        """The columns that are converted before the switch."""
        return [
            jc for jc in self.job_columns if self.is_online and jc.table.root.oid in self.copied
        ]

    @cached_property
    def copied(self) -> dict[int, Member]:
        """The tables that are replaced by copies, with their partitions and children."""
        tables = (table for oid, table in self.tables.items() if oid not in self.rewritten)
        return {member.oid: member for table in tables for member in table.family}

    @cached_property
    def job_columns_of(self) -> dict[int, list[JobColumn]]:
        found = defaultdict(list)
        for job_column in self.job_columns:
            for oid in job_column.table.oids:
                found[oid].append(job_column)
        return found

    def is_part_of_copy(self, dependent: Dependent) -> bool:
        """Whether the copy gets it before the switch. The index of a partitioned table holds no
        rows, so the switch can create it."""
        member = self.copied.get(dependent.relation or 0)
        if member is None or not dependent.is_part_of_table:
            return False
        return member.kind == "r" or not dependent.is_index_or_key

    @cached_property
    def regenerated(self) -> list[Dependent]:
        """The generated columns that a rewrite in place has to drop and add again, in order."""
        found = (d for d in self.dependents if d.kind == "generated column")
        return sorted((d for d in found if d.relation not in self.copied), key=lambda d: d.address)

    @property
    def oids(self) -> list[int]:
        views = [d.address[1] for d in self.dependents if d.kind in VIEWS]
        return [oid for t in self.tables.values() for oid in t.oids] + views + [*self.views.views]
