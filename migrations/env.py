"""Alembic's entry point. Revisions are rendered as SQL, which `si-transform install` then runs.

So a revision never reads the database from Python: what depends on data, it does in SQL.
"""

from alembic import context

context.configure(
    dialect_name="postgresql",
    dialect_opts={"paramstyle": "named"},
    literal_binds=True,
    transactional_ddl=False,  # the whole installation is one transaction
    version_table_schema="si_transform",
)
context.run_migrations()
