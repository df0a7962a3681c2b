"""Functions that go through geometry_columns, and so would meet our tables."""

from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.planning.blockers import Finding, of_kind, warning
from si_transform.migrate.planning.definitions.corrections import Corrector
from si_transform.migrate.planning.definitions.routines import Routine
from si_transform.migrate.planning.inventory import Inventory
from si_transform.migrate.planning.parsing.syntax import Edit

_WITHOUT_OURS = "(SELECT * FROM {} WHERE f_table_schema !~ '^si_transform(_job_|$)')"


def check(db: JobConnection, inventory: Inventory) -> list[Finding]:
    corrector, routines = Corrector(db, inventory.job_columns), inventory.routines
    layers = (_layer_list(inventory, corrector, r) for r in routines.naming("geometry_columns"))
    return of_kind("geometry_columns", filter(None, layers))


def _layer_list(inventory: Inventory, corrector: Corrector, routine: Routine) -> Finding | None:
    lists = [each for each in routine.analysis.layer_lists if "f_table_name" not in each.restricted]
    whole = [each for each in lists if "f_table_schema" not in each.restricted]
    if whole:
        edits = [
            Edit(at, name, _WITHOUT_OURS.format(name) + ("" if has_alias else " geometry_columns"))
            for at, name, has_alias, _ in whole
        ]
        is_offered = not (routine.replaces or inventory.job_columns[0].back)
        return warning(
            routine.label,
            f"the {routine.kind} goes through all of geometry_columns, which also lists the "
            "layers of the schema si_transform, and the copies of the tables during a job",
            "Have it leave out those schemas. It must not alter or index those tables.",
        ).with_remedy(corrector.routine(routine, edits, []) if is_offered else None)
    if any("f_table_schema" in each.restricted for each in lists) and any(
        jc.workspace == jc.table.root.schema for jc in inventory.online
    ):
        return warning(
            routine.label,
            f"the {routine.kind} goes through geometry_columns, which until the switch also lists "
            "the copies of the tables, named si_transform_*",
            "Do not call it while the job runs.",
        )
    return None
