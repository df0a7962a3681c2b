"""Keeps converted views right while `migrate` changes the system of the columns under them.

A view's own columns keep their types, so it is not dropped, and nor is anything built on it. It
is unhooked from its table for the moment of the switch. For a run and for an undo alike:

    views = ConvertedViews(conn, changes)  # only reads; see .views, .indexes and .blockers
    views.build_indexes(conn, copies, ...)  # online, outside a transaction; optional
    with conn.transaction():
        views = ConvertedViews(conn, changes)
        views.detach(conn)                 # first: readers lock a view before its table
        ...                                # switch the tables, remake other dependents
        views.attach(conn)                 # before materialised views are filled again

The caller analyses the tables afterwards.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from si_transform.database import catalog
from si_transform.database.connection import Connection, postgis_schema, scalar
from si_transform.database.conversion import Conversion
from si_transform.geodesy.systems import D48_GK
from si_transform.views import definition, expressions, indexes
from si_transform.views.record import Layer, Record, View, find_views


@dataclass(frozen=True)
class Change:
    """A column of a table, and so of its partitions and children: a geometry, or one number of a
    pair. The geometry columns that are generated from it change with it."""

    table: int  # its OID
    column: str
    conversion: Conversion  # the one being applied: for an undo, the job's reverse
    srid: int  # the column's afterwards, which an undo can make 3787, 2170, 0 and so on
    assumed_srid: int | None = None  # what the job took SRID 0 for


class ConvertedViews:
    """The converted views that read the changing columns.

    `views` maps their OIDs to their names; they and what depends on them need no other care.
    `indexes` has the OIDs of the indexes made for them, which must not be copied or restored.
    `blockers` says what would make the switch fail.
    """

    def __init__(self, conn: Connection, changes: Sequence[Change]) -> None:
        families = catalog.families(conn, {change.table for change in changes})
        self._changes = {
            (member, change.column): change
            for change in changes
            for member in families.get(change.table, ())
        }
        tables = {table for table, _ in self._changes}
        for table, derived, source in catalog.derivations(conn, tables):
            if change := self._changes.get((table, source)):
                self._changes.setdefault((table, derived), change)
        self._indexes = [
            index
            for index in indexes.find_indexes(conn)
            if (index.table, index.column) in self._changes
        ]
        self._futures: list[tuple[View, Record]] = []
        self.blockers: list[str] = []
        for view in find_views(conn):
            if view.table.oid in tables:
                self._consider(conn, view)
        self.views = {view.relation.oid: view.relation.identity for view, _ in self._futures}
        self.indexes = {index.oid for index in self._indexes}

    def build_indexes(
        self, conn: Connection, copies: Mapping[int, str], wait: float, say: Callable[[str], None]
    ) -> None:
        """Build the future indexes on the copies of the tables, which are named here by the live
        tables' OIDs, so that `attach` finds them ready. It can be run again."""
        postgis = postgis_schema(conn)
        for view, record in self._futures:
            for member in copies.keys() & catalog.family(conn, view.table.oid):
                copy = scalar(conn, "SELECT %s::regclass::oid", [copies[member]])
                layers = expressions.of_layers(postgis, record, catalog.columns(conn, copy))
                for name, shown in layers.items():
                    if (member, name) in self._changes:
                        indexes.build(conn, copy, shown, wait, say)

    def detach(self, conn: Connection) -> None:
        for view, _ in self._futures:
            definition.write_stub(conn, view.relation)
        for index in self._indexes:
            if not index.attached:
                indexes.drop_now(conn, index)

    def attach(self, conn: Connection, index: bool = True) -> None:
        """Call it when the tables have their own indexes again: a view that now shows a column as
        it is stored uses that column's."""
        postgis = postgis_schema(conn)
        for old, record in self._futures:
            # A table that was replaced by its copy has a new OID.
            view, table = (
                old.relation,
                catalog.find_relation(conn, old.table.schema, old.table.name),
            )
            assert table
            order = list(catalog.columns(conn, view.oid))
            definition.write_query(conn, view.schema, view.name, table, record, order)
            definition.write_record(conn, view, table, record)
            columns = catalog.columns(conn, table.oid)
            for name, shown in expressions.of_layers(postgis, record, columns).items():
                if index and (old.table.oid, name) in self._changes:
                    for member in indexes.lacking(conn, table.oid, shown):
                        indexes.create(conn, member, shown, concurrently=False)

    def _consider(self, conn: Connection, view: View) -> None:
        label, record = view.relation.identity, view.record
        if definition.renamed_columns(conn, view):
            self.blockers.append(
                f"columns of {view.table.identity} were renamed since its view {label} was made: "
                "run si-transform view create again"
            )
        if not definition.may_replace(conn, view.relation):
            self.blockers.append(
                f'converted view {label} must be replaced, which needs role "{view.relation.owner}"'
                " and CREATE on its schema"
            )
        for name, column in catalog.columns(conn, view.relation.oid).items():
            change, layer = self._changes.get((view.table.oid, name)), record.layers.get(name)
            if change is None:
                continue
            source, target = change.conversion.source, change.conversion.target
            if layer is None:
                if column.shape and column.type_srid in (0, *source.srids):  # its type would change
                    self.blockers.append(
                        f'converted view {label} shows column "{name}" unconverted: create it '
                        "again with --assume-srid, or drop it"
                    )
            elif record.target.datum and not target.datum:
                self.blockers.append(
                    f"converted view {label} shows {record.target}, to which nothing leads "
                    f"from {target}: drop it with si-transform view drop"
                )
            # A generated column may be in a system of its own.
            elif name == change.column or any(source.srid in s.srids for s in layer.systems):
                layers = record.layers | {name: _layer_after(layer, change)}
                record = replace(record, layers=layers, model=_model_after(record, change))
        self._futures.append((view, record))


def _layer_after(layer: Layer, change: Change) -> Layer:
    system = change.conversion.target
    assumed = layer.assumed_srid
    if change.srid == 0:
        candidates = (change.assumed_srid, assumed, system.srid)
        assumed = next(srid for srid in candidates if srid in system.srids)
    # Rows that are labelled as another system stay in it; those with no label do not.
    taken = {*system.srids, assumed}
    others = [other for other in layer.systems if taken.isdisjoint(other.srids)]
    return replace(layer, systems=(system, *others), srid=change.srid, assumed_srid=assumed)


def _model_after(record: Record, change: Change) -> str | None:
    """Only the migration's own model leads back to the D48/GK that the table had."""
    model = change.conversion.model
    if model is None or model.startswith("EPSG:"):
        return record.model
    return model if record.target == D48_GK else record.model or model
