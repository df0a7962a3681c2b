"""The ledger records tables by name and by OID, in place of regclass values.

A regclass value cannot be restored from a dump that leaves its table out, and that error empties
the whole ledger table. The columns keep their names and become text, so that the dumps of earlier
releases load into them. The views through which roles write move to sql/migrate/ledger.sql.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, OID

revision = "0003"
down_revision = "0002"

SCHEMA = "si_transform"

_RECORD_OIDS = """
UPDATE si_transform.migration_column
SET relation_oid = relation, member_oids = members::oid[], kept_oid = kept,
    oid_origin = (SELECT concat(system_identifier, '/', tableoid) FROM pg_control_system())
"""
# With no schema of users on the path, regclass values turn into qualified names.
_TO_NAMES = """
DO $$
DECLARE
    path constant text := current_setting('search_path');
BEGIN
    PERFORM set_config('search_path', 'pg_catalog, pg_temp', true);
    ALTER TABLE si_transform.migration_column
        ALTER relation TYPE text, ALTER members TYPE text[], ALTER kept TYPE text;
    ALTER TABLE si_transform.migration
        ALTER pending DROP DEFAULT, ALTER pending TYPE text[], ALTER pending SET DEFAULT '{}';
    PERFORM set_config('search_path', path, true);
END
$$
"""


def upgrade() -> None:
    op.execute("DROP VIEW si_transform.own_migration_column, si_transform.own_migration")
    for column in (
        sa.Column("relation_oid", OID),
        sa.Column("member_oids", ARRAY(OID)),
        sa.Column("kept_oid", OID),
        sa.Column("oid_origin", sa.Text, comment="The database in which the OIDs are valid"),
        sa.Column("placement", ARRAY(sa.Double), comment="A raster's fit, and its residual"),
    ):
        op.add_column("migration_column", column, schema=SCHEMA)
    op.execute(_RECORD_OIDS)
    op.execute(_TO_NAMES)
    op.alter_column(
        "migration",
        "pending",
        comment="What is still to be refreshed, analysed or validated after a switch",
        schema=SCHEMA,
    )
