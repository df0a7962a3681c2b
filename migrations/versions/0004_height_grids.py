"""The two grids that convert heights."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0004"
down_revision = "0003"

SCHEMA = "si_transform"

# At least one cell, numbered from 1. NaN is greater than every number here, so it is refused too.
_VALID_NODES = """(
    array_ndims(nodes) = 2 AND array_lower(nodes, 1) = 1 AND array_lower(nodes, 2) = 1
    AND array_length(nodes, 1) >= 2 AND array_length(nodes, 2) >= 2
    AND 1000 > ALL (nodes) AND -1000 < ALL (nodes)
) IS TRUE"""


def upgrade() -> None:
    op.create_table(
        "height_grid",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("loaded_by", sa.Text, nullable=False),
        sa.Column("loaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column(
            "nodes",
            ARRAY(sa.REAL),
            nullable=False,
            comment="Metres, as nodes[row][column] from 13 E 45 N to 17 E 47 N",
        ),
        sa.CheckConstraint(
            "name IN ('SLO-VTP2024', 'SLO-VRP2016/Koper')", name="height_grid_name_check"
        ),
        sa.CheckConstraint("fingerprint ~ '^[0-9a-f]{64}$'", name="height_grid_fingerprint_check"),
        sa.CheckConstraint(_VALID_NODES, name="height_grid_nodes_check"),
        schema=SCHEMA,
        comment="The grids of offsets between height systems",
    )
    op.execute(f"GRANT SELECT ON {SCHEMA}.height_grid TO PUBLIC")
