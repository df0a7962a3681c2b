"""GeoPackages. SQLite copies the database and we update the geometries in the copy, so that ids,
styles, constraints, other tables, curves and measures all stay."""

import contextlib
import os
import sqlite3
import urllib.parse
from pathlib import Path, PurePath

from si_transform.errors import Error
from si_transform.files.formats.vector import geopackage_attributes
from si_transform.files.formats.vector.attributes import Attributes
from si_transform.files.formats.vector.geopackage_layer import Geometry, Layer, has_table, quoted
from si_transform.files.job import crs
from si_transform.files.job.job import FileJob
from si_transform.transformation import Transformation

_Z_MANDATORY = 1  # in gpkg_geometry_columns. With any other flag, the geometries have to tell.


def convert(job: FileJob) -> None:
    job.refuse_geocentric()
    if job.open_input().read(16) != b"SQLite format 3\0":
        raise Error("not a GeoPackage: it is not an SQLite database")
    draft = job.draft(job.output)
    job.remove_appended(job.path, job.output, "-wal", "-shm", "-journal")
    real = job.path.resolve()  # the log of recent edits lies beside the file, not beside a link
    # Opened in any other way, a database in WAL mode gets new files beside it.
    pending = any(Path(f"{real}-{side}").exists() for side in ("wal", "journal"))
    address = sqlite_uri(real, "mode=ro" if pending else "immutable=1")
    try:
        with contextlib.closing(sqlite3.connect(draft.absolute(), isolation_level=None)) as db:
            with contextlib.closing(sqlite3.connect(address, uri=True)) as source:
                source.execute("BEGIN")  # a locked file fails here; a backup would wait for ever
                source.execute("SELECT count(*) FROM sqlite_master").fetchall()
                source.backup(db)
            db.execute("PRAGMA journal_mode = OFF")
            db.execute("PRAGMA trusted_schema = OFF")
            db.execute("BEGIN")
            _update(job, db)
            db.execute("COMMIT")
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise Error(f"cannot be read or rewritten as a GeoPackage: {error}") from None


def sqlite_uri(path: PurePath, query: str) -> str:
    """SQLite refuses the server that a file URI names for a network share. With every slash
    escaped, the URI has no server, and SQLite hands the whole path to the operating system."""
    return f"file:{urllib.parse.quote(os.fsencode(path), safe='')}?{query}"


def _update(job: FileJob, db: sqlite3.Connection) -> None:
    for (kind,) in db.execute("SELECT data_type FROM gpkg_contents").fetchall():
        if kind not in ("features", "attributes", "aspatial"):
            job.left[f"layer of {kind}"] += 1
    # Triggers call functions that only a GIS has, and would stamp rows as edited.
    triggers = db.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
    for name, _ in triggers:
        db.execute(f"DROP TRIGGER {quoted(name)}")
    transformation = job.transformation
    tables = _update_layers(job, db) if has_table(db, "gpkg_geometry_columns") else {}
    query = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('attributes', 'aspatial')"
    tables |= {name: transformation for (name,) in db.execute(query) if has_table(db, name)}
    attributes = Attributes(job)
    for table, own in tables.items():
        job.transformation = own
        geopackage_attributes.convert(db, table, attributes)
    attributes.warn()
    for _, definition in triggers:
        db.execute(definition)


def _update_layers(job: FileJob, db: sqlite3.Connection) -> dict[str, Transformation]:
    """Returns the tables that moved, each with the false origin that its label gave."""
    wkt2 = "definition_12_063" if _has_wkt2(db) else "NULL"
    layers = db.execute(
        "SELECT table_name, column_name, z, srs_id, organization, organization_coordsys_id,"
        f" coalesce(nullif(definition, 'undefined'), {wkt2})"
        " FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
    ).fetchall()
    transformation, moved = job.transformation, {}
    labels = {table: _label(*system) for table, _, _, *system in layers}
    # Where some labels are right, the others are believed too, so no layer is transformed twice.
    trusted = any(label and not _other_system(job, label) for label in labels.values())
    # Views come last, since they follow their tables.
    for table, column, z_flag, old_srs_id, *_ in sorted(
        layers, key=lambda row: not has_table(db, row[0])
    ):
        job.transformation, job.vertical_crs = transformation, None
        if label := labels[table]:
            if trusted and (other := _other_system(job, label)):
                job.left[f"layer in {other} ({table})"] += 1
                continue
            job.accept(label, f"layer {table}")
        if not has_table(db, table):
            _update_view(job, db, table, column, z_flag)
        elif _update_table(job, db, Layer(job, db, table, column), z_flag, old_srs_id):
            moved[table] = job.transformation
    return moved


def _other_system(job: FileJob, label: crs.Label) -> str | None:
    """The name of the label's system, or of its height system, if that is not the source."""
    conversion = job.transformation.heights
    if not label.describes(job.transformation.source):
        return label.name
    if conversion and label.height_system not in (None, conversion.source):
        return f"{label.name} with {label.height_system} heights"
    return None


def _update_table(
    job: FileJob, db: sqlite3.Connection, layer: Layer, z_flag: object, old_srs_id: int
) -> bool:
    """Says whether the layer is now in the target system."""
    has_z = bool(job.transformation.heights) and (z_flag == _Z_MANDATORY or layer.has_z())
    if job.transformation.heights_only and not has_z:
        job.warn(
            f"layer {layer.name} has no Z, and stays as it is", "layer_without_z", layer=layer.name
        )
        return True
    srs_id = _register_target(job, db, job.new_vertical_crs(has_z))
    transformed, outside = job.transformed, job.outside.count
    extent = layer.update(srs_id)
    if job.transformed == transformed and job.outside.count > outside:
        layer.relabel(old_srs_id)
        job.left[f"layer with no point inside {job.transformation.domain} ({layer.name})"] += 1
        return False
    _describe_layer(db, layer.name, srs_id, extent)
    return True


def _update_view(
    job: FileJob, db: sqlite3.Connection, view: str, column: str, z_flag: object
) -> None:
    """A view shows the geometries of a table, so only its description changes, if they did."""
    geometry = f"v.{quoted(column)}"
    query = f"SELECT {geometry} FROM {quoted(view)} v WHERE {geometry} IS NOT NULL LIMIT 1"
    try:
        shown = [Geometry(blob) for (blob,) in db.execute(query).fetchall()]
    except (sqlite3.OperationalError, ValueError):
        job.warn(f"view {view} can be read only in a GIS: check that it follows its tables")
        shown = []
    has_z = shown[0].has_z if shown else z_flag == _Z_MANDATORY
    if job.transformation.heights_only and not has_z:
        return
    srs_id = _register_target(job, db, job.new_vertical_crs(has_z))
    if all(each.srs_id == srs_id for each in shown):
        _describe_layer(db, view, srs_id, None)
    else:
        job.left[f"view of geometries that are in no transformed layer ({view})"] += 1


def _describe_layer(
    db: sqlite3.Connection, name: str, srs_id: int, extent: list[float] | None
) -> None:
    db.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", [srs_id, name])
    db.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, max_x = ?, min_y = ?, max_y = ?,"
        " last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
        [srs_id, *(extent or (None,) * 4), name],
    )


def _has_wkt2(db: sqlite3.Connection) -> bool:
    columns = db.execute("PRAGMA table_info(gpkg_spatial_ref_sys)")
    return any(column[1] == "definition_12_063" for column in columns)


def _label(srs_id: int, authority: object, code: object, definition: object) -> crs.Label | None:
    if srs_id in (0, -1, 99999) or not authority:  # undefined
        return None
    known = definition and definition != "undefined"
    return crs.identify(str(definition) if known else f"{authority}:{code}")


def _register_target(job: FileJob, db: sqlite3.Connection, vertical: crs.VerticalCrs | None) -> int:
    """The srs_id of the target, which is added if it is missing. A compound system has no EPSG
    code of its own, so it is known by its definition."""
    target = job.transformation.target
    code, definition = crs.epsg_code(target), crs.wkt(target, vertical)
    rows = db.execute(
        "SELECT srs_id, definition, upper(organization), organization_coordsys_id"
        " FROM gpkg_spatial_ref_sys"
    ).fetchall()
    for srs_id, known, *name in rows:
        if known == definition if vertical else name == ["EPSG", code]:
            return int(srs_id)
    taken = {row[0] for row in rows} | ({code} if vertical else set())
    srs_id = next(number for number in range(code, 2**31, 100_000) if number not in taken)
    values = {
        "srs_name": f"{target} + {vertical.name}" if vertical else target.name,
        "srs_id": srs_id,
        "organization": "NONE" if vertical else "EPSG",
        "organization_coordsys_id": srs_id if vertical else code,
        "definition": definition,
    }
    if _has_wkt2(db):
        values["definition_12_063"] = "undefined"
    db.execute(
        f"INSERT INTO gpkg_spatial_ref_sys ({', '.join(values)}) VALUES (:{', :'.join(values)})",
        values,
    )
    return int(srs_id)
