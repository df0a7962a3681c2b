"""Model versions, their tie points (VVT) and their triangles (PRM)."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry

revision = "0001"
down_revision = None

SCHEMA = "si_transform"


def _numbers(*names: str) -> list[sa.Column[float]]:
    # NaN is greater than every number here, so the check refuses it too.
    return [
        sa.Column(name, sa.Double, sa.CheckConstraint(f"abs({name}) <= 1e8"), nullable=False)
        for name in names
    ]


def _version() -> sa.Column[str]:
    return sa.Column("version", sa.Text, sa.ForeignKey(f"{SCHEMA}.model.version"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "model",
        sa.Column("version", sa.Text, primary_key=True),
        sa.Column("effective", sa.Date, unique=True, comment="NULL: used only when named"),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("tie_points", sa.Integer, nullable=False),
        sa.Column("triangles", sa.Integer, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("loaded_by", sa.Text, nullable=False),
        sa.Column("loaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint("length(version) BETWEEN 1 AND 63", name="model_version_check"),
        sa.CheckConstraint(
            "effective BETWEEN '0001-01-01' AND '9999-12-31'", name="model_effective_check"
        ),
        sa.CheckConstraint("fingerprint ~ '^[0-9a-f]{64}$'", name="model_fingerprint_check"),
        sa.CheckConstraint("tie_points >= 3 AND triangles >= 1", name="model_size_check"),
        schema=SCHEMA,
        comment="Versions of the triangle model",
    )
    op.create_table(
        "vvt",
        _version(),
        sa.Column("id", sa.Text, primary_key=True),
        *_numbers("y", "x", "e", "n"),
        sa.UniqueConstraint("version", "y", "x"),
        sa.UniqueConstraint("version", "e", "n"),
        schema=SCHEMA,
        comment="Tie points: y and x in D48/GK, e and n in D96/TM",
    )
    for table, srid, formula in (
        ("prm_gk2tm", 3912, "e = a + b*y + c*x, n = d + e*y + f*x"),
        ("prm_tm2gk", 3794, "y = a + b*e + c*n, x = d + e*e + f*n"),
    ):
        corners = ("id1", "id2", "id3")
        op.create_table(
            table,
            _version(),
            sa.Column("triangle", sa.Integer, primary_key=True, autoincrement=False),
            *(sa.Column(corner, sa.Text, nullable=False) for corner in corners),
            *_numbers(*"abcdef"),
            sa.Column("geom", Geometry("POLYGON", srid, spatial_index=False), nullable=False),
            *(
                sa.ForeignKeyConstraint(
                    ["version", corner], [f"{SCHEMA}.vvt.version", f"{SCHEMA}.vvt.id"]
                )
                for corner in corners
            ),
            sa.UniqueConstraint("version", *corners),
            sa.CheckConstraint("triangle > 0 AND id1 <> id2 AND id2 <> id3 AND id3 <> id1"),
            schema=SCHEMA,
            comment=f"Triangles, anticlockwise, with their parameters: {formula}",
        )
        op.create_index(
            f"{table}_geom_idx", table, ["geom"], schema=SCHEMA, postgresql_using="gist"
        )
    tables = ", ".join(f"{SCHEMA}.{name}" for name in ("model", "vvt", "prm_gk2tm", "prm_tm2gk"))
    op.execute(f"GRANT SELECT ON {tables}, {SCHEMA}.alembic_version TO PUBLIC")
