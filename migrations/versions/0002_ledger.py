"""The ledger of `migrate`: jobs, and the columns that they convert.

Every role can read it, or pg_dump would fail for all but one. So it holds only what the system
catalogs show to everyone too: names and row counts, never a key or a coordinate. Roles write
through two views, which admit them to the records of their own tables.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB, OID, REGCLASS

revision = "0002"
down_revision = "0001"

SCHEMA = "si_transform"

_OWN_JOBS = """
CREATE VIEW si_transform.own_migration AS
SELECT * FROM si_transform.migration job
WHERE coalesce(
    (SELECT bool_and(pg_has_role(relowner, 'USAGE'))
     FROM si_transform.migration_column JOIN pg_class c ON c.oid = relation
     WHERE migration = job.id),
    (SELECT pg_has_role(oid, 'MEMBER') FROM pg_roles WHERE rolname = started_by),
    (SELECT pg_has_role(nspowner, 'USAGE') FROM pg_namespace WHERE nspname = 'si_transform'))
WITH CHECK OPTION
"""
_OWN_COLUMNS = """
CREATE VIEW si_transform.own_migration_column AS
SELECT * FROM si_transform.migration_column
WHERE migration IN (SELECT id FROM si_transform.own_migration) AND NOT EXISTS (
    SELECT FROM pg_class
    WHERE oid = ANY (members || relation) AND NOT pg_has_role(relowner, 'USAGE'))
WITH CHECK OPTION
"""


def upgrade() -> None:
    moment = sa.DateTime(timezone=True)
    op.create_table(
        "migration",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("conversion", JSONB, nullable=False, comment="Systems, model and options"),
        sa.Column("started_by", sa.Text, nullable=False, server_default=sa.text("current_user")),
        sa.Column("started_at", moment, nullable=False, server_default=sa.text("now()")),
        sa.Column("switched_at", moment),
        sa.Column("closed_by", sa.Text, comment="Who finished, abandoned or undid it"),
        sa.Column("closed_at", moment),
        sa.Column(
            "untouched",
            ARRAY(sa.Text),
            nullable=False,
            server_default="{}",
            comment="Digests of the definitions that the switch left alone, as undo then does",
        ),
        sa.Column(
            "pending",
            ARRAY(REGCLASS),
            nullable=False,
            server_default="{}",
            comment="Relations still to be refreshed or analysed after a switch",
        ),
        sa.CheckConstraint(
            "state IN ('converting', 'converted', 'finished', 'abandoned', 'undoing', 'undone')",
            name="migration_state_check",
        ),
        sa.CheckConstraint("method IN ('online', 'rewrite')", name="migration_method_check"),
        schema=SCHEMA,
        comment="Jobs of si-transform migrate",
    )
    op.create_table(
        "migration_column",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("migration", sa.Integer, sa.ForeignKey(f"{SCHEMA}.migration.id"), nullable=False),
        # A regclass follows a rename, and is dumped as a name; an oid is dumped as a number.
        sa.Column("relation", REGCLASS, nullable=False),
        sa.Column("members", ARRAY(REGCLASS), nullable=False, comment="With its descendants"),
        sa.Column("first_oid", OID, nullable=False, comment="Differs after a restore"),
        sa.Column("schema_name", sa.Text, nullable=False),
        sa.Column("table_name", sa.Text, nullable=False),
        sa.Column("column_names", ARRAY(sa.Text), nullable=False, comment="A geometry, or a pair"),
        sa.Column("column_numbers", ARRAY(sa.SmallInteger), nullable=False),
        sa.Column("srid", sa.Integer, nullable=False, comment="Of most rows, before"),
        sa.Column("type_srid", sa.Integer, nullable=False, comment="In the column's type, before"),
        sa.Column("assumed_srid", sa.Integer),
        sa.Column("key_columns", ARRAY(sa.Text), nullable=False),
        sa.Column("kept", REGCLASS, comment="The table of original values, for undo"),
        sa.Column("row_count", sa.BigInteger),
        sa.Column("outside_count", sa.BigInteger),
        sa.Column("invalid_count", sa.BigInteger, comment="Valid before, and not after"),
        sa.CheckConstraint("cardinality(column_names) IN (1, 2)", name="migration_column_check"),
        schema=SCHEMA,
        comment="The columns that each job converts",
    )
    op.execute(_OWN_JOBS)
    op.execute(_OWN_COLUMNS)
    for statement in (
        "CREATE SEQUENCE {0}.migration_id AS integer OWNED BY {0}.migration.id",
        "CREATE SEQUENCE {0}.migration_column_id AS integer OWNED BY {0}.migration_column.id",
        "GRANT SELECT, USAGE ON {0}.migration_id, {0}.migration_column_id TO PUBLIC",
        "GRANT SELECT ON {0}.migration, {0}.migration_column, {0}.own_migration,"
        " {0}.own_migration_column TO PUBLIC",
        "GRANT INSERT (id, state, method, conversion), UPDATE (state, method, switched_at,"
        " closed_by, closed_at, untouched, pending) ON {0}.own_migration TO PUBLIC",
        "GRANT INSERT, UPDATE ON {0}.own_migration_column TO PUBLIC",
    ):
        op.execute(statement.format(SCHEMA))
