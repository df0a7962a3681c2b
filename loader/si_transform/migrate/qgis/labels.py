"""Labels, callouts and diagrams that were moved by hand.

QGIS keeps their positions in the layer's CRS, in the project's auxiliary storage: an SQLite
database with a table for each layer.
"""

import contextlib
import sqlite3
from collections.abc import Sequence

from si_transform.database.quoting import ident
from si_transform.migrate.qgis.coordinates import numbers
from si_transform.migrate.qgis.layers import Layer
from si_transform.migrate.qgis.moves import Move
from si_transform.migrate.qgis.report import Report

# Each is a pair of columns, whose names end in x and y.
_POSITIONS = ("labeling_position", "diagram_position", "callouts_origin", "callouts_destination")


def convert(storage: bytes, layers: Sequence[Layer], report: Report) -> bytes:
    if not storage:
        return storage
    try:
        with contextlib.closing(sqlite3.connect(":memory:")) as conn:
            conn.deserialize(storage)
            for layer in layers:
                if layer.move and (outside := _convert_layer(conn, layer, layer.move)):
                    message = f"{outside:,} label positions lie outside the model, and stay."
                    report.leave(layer.name, "outside", message)
            changed = conn.total_changes
            conn.commit()
            return conn.serialize() if changed else storage
    except sqlite3.Error as error:
        message = f"It cannot be read ({error}), so labels that were moved by hand stay behind."
        report.leave("The auxiliary storage", "auxiliary_storage", message)
        return storage


def _convert_layer(conn: sqlite3.Connection, layer: Layer, move: Move) -> int:
    """Returns the number of positions outside the model."""
    table, outside = layer.element.findtext("id", "").strip(), 0
    query = "SELECT lower(name) FROM pragma_table_info(?)"
    columns = {name for (name,) in conn.execute(query, [table])}
    for x in sorted(c for c in columns if c.startswith(tuple(f"{p}x" for p in _POSITIONS))):
        # The columns of a second labelling rule have a number, as in labeling_positionx_1.
        y = "y".join(x.rsplit("x", 1))
        if y not in columns:
            continue
        rows = conn.execute(f"SELECT rowid, {ident(x)}, {ident(y)} FROM {ident(table)}")
        points = {row: (pair[0], pair[1]) for row, *values in rows if (pair := numbers(values))}
        images = dict(zip(points, move.points(list(points.values())), strict=True))
        conn.executemany(
            f"UPDATE {ident(table)} SET {ident(x)} = ?, {ident(y)} = ? WHERE rowid = ?",
            [(*image, row) for row, image in images.items() if image],
        )
        outside += list(images.values()).count(None)
    return outside
