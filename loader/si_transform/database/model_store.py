"""Model versions and height grids in the database."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from psycopg import sql
from psycopg.errors import InsufficientPrivilege, UndefinedObject

from si_transform.database.connection import Connection, postgis_schema, scalar
from si_transform.errors import Error, UsageError
from si_transform.geodesy.height_grid import HeightGrid
from si_transform.geodesy.heights import GRID_NAMES, HeightConversion
from si_transform.geodesy.model import Direction, Model
from si_transform.models import official

MAX_VERSION_LENGTH = 63


@dataclass(frozen=True)
class Version:
    version: str
    effective: date | None
    in_effect: bool
    official: bool
    tie_points: int
    triangles: int
    fingerprint: str
    source: str
    loaded_by: str
    loaded_at: datetime


@dataclass(frozen=True)
class StoredGrid:
    """`loaded_by` and `loaded_at` are None after a restore of the schema without its data."""

    name: str
    official: bool
    fingerprint: str
    source: str
    loaded_by: str | None
    loaded_at: datetime | None


def versions(conn: Connection) -> list[Version]:
    rows = conn.execute(
        """SELECT version, effective,
                  coalesce(version = si_transform.version_on(si_transform.today()), false),
                  fingerprint = ANY(%s), tie_points, triangles, fingerprint, source,
                  loaded_by, loaded_at
           FROM si_transform.model ORDER BY effective NULLS FIRST, version""",
        [list(official.BY_FINGERPRINT)],
        binary=True,  # dates in text depend on DateStyle
    )
    return [Version(*row) for row in rows]


def versions_without_rows(conn: Connection) -> dict[str, date | None]:
    """The versions that a restore without data has left compiled, with their effective dates."""
    query = "SELECT version, effective FROM si_transform.models_without_rows()"
    return dict(conn.execute(query, binary=True).fetchall())


def resolve(conn: Connection, version: str | None) -> str:
    """The named version, which must be loaded, or else the one in effect."""
    if version is None:
        query = sql.SQL("SELECT {}()").format(sql.Identifier(postgis_schema(conn), "si_model"))
        return str(scalar(conn, query))
    conn.execute("SELECT si_transform.mesh_key('gk2tm', %s)", [version])
    return version


def fetch(conn: Connection, version: str) -> Model:
    resolve(conn, version)
    conn.execute("SELECT si_transform.require_model_rows(%s)", [version])
    points = conn.execute(
        "SELECT id, y, x, e, n FROM si_transform.vvt WHERE version = %s",
        [version],
        binary=True,  # floats in text depend on extra_float_digits
    ).fetchall()
    corners = conn.execute(
        "SELECT id1, id2, id3 FROM si_transform.prm_gk2tm WHERE version = %s", [version]
    )
    position = {row[0]: index for index, row in enumerate(points)}
    numbers = np.array([row[1:] for row in points])
    triangles = np.array([[position[name] for name in row] for row in corners])
    return Model(list(position), numbers[:, :2], numbers[:, 2:], triangles)


def name_for(model: Model, version: str | None) -> str:
    """The name to store a model under. An official version's name is kept for its own content."""
    release = official.BY_FINGERPRINT.get(model.fingerprint)
    if version is None:
        if release is None:
            raise UsageError(
                f"this is not a known official model (fingerprint {model.fingerprint})",
                "Name it with --version, and say from when it applies with --effective.",
            )
        return release.version
    plain = version.isprintable() and version == version.strip()
    if not plain or not 0 < len(version) <= MAX_VERSION_LENGTH or version[:5].upper() == "EPSG:":
        raise UsageError(
            f"{version!r} cannot name a model version",
            f"Use 1 to {MAX_VERSION_LENGTH} printable characters that do not begin with EPSG:.",
        )
    if version in official.VERSIONS and (release is None or release.version != version):
        found = f"that of {release.version}" if release else f"other ({model.fingerprint})"
        raise Error(
            f"{version} is the name of an official model, and the content is {found}",
            "Check the files, or choose another --version.",
        )
    return version


def load(
    conn: Connection,
    model: Model,
    source: str,
    version: str | None = None,
    effective: date | None = None,
) -> tuple[str, bool]:
    """Store and compile a model. Returns its version, and whether that is new."""
    version = name_for(model, version)
    with _changing(conn):
        known = {row.version: row for row in versions(conn)}
        if version in known:
            _check_repeat(conn, model, source, known[version], effective)
            return version, False
        release = official.BY_FINGERPRINT.get(model.fingerprint)
        if version in (compiled := versions_without_rows(conn)):
            effective = effective or compiled[version]
        elif effective is None and release and release.version == version:
            effective = release.effective
        conn.execute(
            "SELECT si_transform.load_model(%s, %s, %s, %s, %s, %s, %s, %s, %s)",
            [
                version,
                effective,
                model.fingerprint,
                _storable(source),
                list(model.ids),
                np.hstack([model.gk, model.tm]).tolist(),
                (model.triangles + 1).tolist(),
                *(model.parameters(direction).tolist() for direction in Direction),
            ],
        )
    return version, True


def set_effective(conn: Connection, version: str, effective: date | None) -> None:
    with _changing(conn):
        conn.execute("SELECT si_transform.set_effective(%s, %s)", [version, effective])


def grids(conn: Connection) -> list[StoredGrid]:
    query = "SELECT name, fingerprint, source, loaded_by, loaded_at FROM si_transform.height_grid"
    rows = {name: details for name, *details in conn.execute(query, binary=True)}
    found = []
    for name in GRID_NAMES:
        if name not in rows and (compiled := _compiled_grid(conn, name)):
            rows[name] = [compiled.fingerprint, "restored without its row", None, None]
        if name in rows:
            is_official = rows[name][0] == official.GRIDS[name].fingerprint
            found.append(StoredGrid(name, is_official, *rows[name]))
    return found


def require_grids(conn: Connection, heights: HeightConversion) -> None:
    """Raise an error, with the command that loads it, if si_height would lack a grid."""
    for name in heights.grid_names:
        try:
            with conn.transaction():
                query = "SELECT array_ndims(si_transform.height_nodes(%s))"
                conn.execute(query, [GRID_NAMES.index(name) + 1])
        except UndefinedObject as error:
            raise Error(str(error.diag.message_primary), error.diag.message_hint) from None


def fetch_grids(conn: Connection, heights: HeightConversion) -> tuple[HeightGrid, ...]:
    """The grids that si_height uses for this conversion."""
    require_grids(conn, heights)
    return tuple(filter(None, (_compiled_grid(conn, name) for name in heights.grid_names)))


def load_grid(conn: Connection, grid: HeightGrid, source: str) -> bool:
    """Store and compile a height grid. Returns whether it is new."""
    with _changing(conn):
        query = "SELECT si_transform.load_height_grid(%s, %s, %s, %b::float4[])"
        arguments = [grid.name, grid.fingerprint, _storable(source), grid.values.tolist()]
        return bool(scalar(conn, query, arguments))


def _compiled_grid(conn: Connection, name: str) -> HeightGrid | None:
    query = "SELECT si_transform.compiled_height_grid(%s)"
    ((nodes,),) = conn.execute(query, [name], binary=True)
    return None if nodes is None else HeightGrid(name, nodes)


def _storable(source: str) -> str:
    """A file's name may hold bytes that are not valid text."""
    return source.encode(errors="replace").decode()


@contextmanager
def _changing(conn: Connection) -> Iterator[None]:
    """A transaction that holds the lock under which models and grids change."""
    try:
        with conn.transaction():
            conn.execute("SELECT si_transform.lock_models()")
            yield
    except InsufficientPrivilege:
        raise Error(
            f'role "{conn.info.user}" may not change models',
            "The owner of the schema si_transform can allow it: "
            "SELECT si_transform.allow_loading('ROLE')",
        ) from None


def _check_repeat(
    conn: Connection, model: Model, source: str, stored: Version, effective: date | None
) -> None:
    if not fetch(conn, stored.version).same_content(model):
        raise Error(
            f'{source}: version "{stored.version}" is already loaded, with other content',
            "A loaded version never changes. Choose another --version.",
        )
    if effective not in (None, stored.effective):
        raise Error(
            f'version "{stored.version}" is already loaded, with another effective date '
            f"({stored.effective or 'none'})",
            "Move the date with: si-transform model effective VERSION DATE",
        )
