"""A topology is converted as a whole, and its layers follow it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import psycopg

from si_transform.database.catalog import Column, Member
from si_transform.database.conversion import Conversion
from si_transform.database.quoting import ident, label, literal
from si_transform.database.spatial_columns import SpatialColumn, read_spatial_columns
from si_transform.migrate.job.column import JobColumn
from si_transform.migrate.job.connection import JobConnection
from si_transform.migrate.job.topology import PRIMITIVES, FaceColumn
from si_transform.migrate.planning.blockers import Finding, Remedy, blocker, warning
from si_transform.migrate.planning.checks.constraints import converted_rows
from si_transform.migrate.planning.checks.rows import EXAMPLES
from si_transform.migrate.planning.inventory import Inventory

_TRIAL = "si_transform_0_topology"
# Computing the faces' boxes for so many bytes of edges takes about a second.
_QUICK_BYTES = 16 * 2**20


class Topologies:
    def __init__(self, db: JobConnection) -> None:
        self.db = db
        self.columns = {c.key: c for c in read_spatial_columns(db.conn) if c.topology}
        # By their tables too, since the role may not be allowed to read topology.topology.
        query = """SELECT nspname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
                   WHERE relname = 'edge_data'
                       AND EXISTS (SELECT FROM pg_extension WHERE extname = 'postgis_topology')"""
        self.schemas = {name for (name,) in db.rows(query)}

    def is_primitive(self, table: Member, column: Column) -> bool:
        return table.schema in self.schemas and PRIMITIVES.get(table.name) == column.name

    def specialised(self, job_column: JobColumn) -> JobColumn:
        """The layers are attached to the edges, so that the views on them are made again."""
        root = job_column.table.root
        if not self.is_primitive(root, job_column.columns[0]) or root.name == "node":
            return job_column
        if root.name == "face":
            return FaceColumn(**vars(job_column))
        layers = (c for c in self.columns.values() if c.topology == root.schema)
        return replace(job_column, followers=tuple(c for c in layers if c.type == "topogeometry"))

    def check(
        self,
        conversion: Conversion,
        job_columns: Sequence[JobColumn],
        layers: Sequence[tuple[Member, Column]],
    ) -> Iterator[Finding]:
        """`layers` are the TopoGeometry columns of the selected tables."""
        chosen: dict[str, dict[str, JobColumn]] = {}
        for job_column in job_columns:
            if self.is_primitive(root := job_column.table.root, job_column.columns[0]):
                chosen.setdefault(root.schema, {})[root.name] = job_column
        for name, tables in chosen.items():
            yield from self._check_whole(name, tables, conversion)
        for table, column in layers if conversion.changes_srid else []:
            layer = self.columns.get((table.oid, column.name))
            if layer is None or (
                layer.topology not in chosen and layer.srid in conversion.source.srids
            ):
                yield _layer_left_behind(label(table.schema, table.name, column.name), layer)

    def _check_whole(
        self, name: str, tables: dict[str, JobColumn], conversion: Conversion
    ) -> Iterator[Finding]:
        needed = PRIMITIVES.keys() - (set() if conversion.moves_positions else {"face"})
        if missing := sorted(needed - tables.keys()):
            message = f"a topology is converted as a whole, but {' and '.join(missing)} would stay"
            yield blocker(label(name), message, f"Select it with --schema {label(name)}.")
        may_update = """SELECT has_schema_privilege(relnamespace, 'USAGE')
                               AND has_column_privilege(c.oid, 'srid', 'UPDATE')
                        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                        WHERE (nspname, relname) = ('topology', 'topology')"""
        if "face" in tables and not self.db.one(may_update):
            hint = "GRANT USAGE ON SCHEMA topology, and UPDATE (srid) ON topology.topology."
            yield blocker(label(name), "this role may not change the topology's SRID", hint)
        if "edge_data" in tables and tables["edge_data"].table.heap_bytes > _QUICK_BYTES:
            message = "the switch computes every face's bounding box while it holds its locks"
            yield warning(label(name), message, "That takes one pass over all the edges.")


def _layer_left_behind(name: str, layer: SpatialColumn | None) -> Finding:
    if layer is None:
        message = "is a TopoGeometry column, and its topology cannot be found in topology.layer"
        return blocker(name, message, None, "it stays as it is")
    schema = label(str(layer.topology))
    message = f"is a layer of the topology {schema}, which is not in the job"
    found = blocker(name, message, f"Add it with --schema {schema}.", "it stays as it is")
    return found.with_remedy(Remedy((("schema", schema),)))


def validate(db: JobConnection, inventory: Inventory) -> Iterator[Finding]:
    """For the rehearsal: ValidateTopology on a converted topology that is rolled back.

    The triangles bend a straight edge a little, but only its vertices are converted. So an edge can
    come to cross another that it passed by a few millimetres.
    """
    for faces in (jc for jc in inventory.job_columns if isinstance(jc, FaceColumn) and not jc.back):
        name = faces.table.root.schema
        db.progress.step(f"validating the topology {label(name)} on converted rows")
        try:
            errors = db.retry(f"read {label(name)}", [], partial(_new_errors, db, inventory, faces))
        except psycopg.errors.InsufficientPrivilege as error:
            message = f"cannot be validated before the job: {error.diag.message_primary}"
            yield warning(label(name), message, "Run ValidateTopology before and after the job.")
            continue
        if errors:
            listed = "; ".join(errors[:EXAMPLES]) + " and more" * (len(errors) > EXAMPLES)
            hint = "With --densify and without --decimals, edges keep their distances."
            message = f"would have {len(errors):,} new errors after the conversion: {listed}"
            yield blocker(label(name), message, hint, "it has those errors afterwards")


def _new_errors(db: JobConnection, inventory: Inventory, faces: FaceColumn) -> list[str]:
    name = faces.table.root.schema
    tables = {t.root.name: t.root for t in inventory.tables.values() if t.root.schema == name}
    validation = "SELECT concat_ws(' ', error, id1, id2) FROM topology.ValidateTopology(%s)"
    with db.conn.transaction(force_rollback=True):
        db.execute(
            f"""SELECT topology.CreateTopology('{_TRIAL}', {faces.target_srid}, precision, hasz)
                FROM topology.topology WHERE name = {literal(name)}""",
            f"DELETE FROM {_TRIAL}.face",
        )
        query = "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0"
        for table in ("face", "node", "edge_data"):
            columns = ", ".join(ident(each) for (each,) in db.rows(query, [f"{_TRIAL}.{table}"]))
            rows = converted_rows(inventory, tables[table])
            db.execute(
                f"INSERT INTO {_TRIAL}.{table} ({columns}) SELECT {columns} FROM {rows}",
                f"ANALYZE {_TRIAL}.{table}",
            )
        db.execute(faces.compute_boxes(_TRIAL))
        after = set(db.rows(validation, [_TRIAL]))
        before = set(db.rows(validation, [name])) if after else set()
    return sorted(error for (error,) in after - before)
