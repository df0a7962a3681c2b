"""Where the SQL files and the Alembic revisions are."""

from pathlib import Path

PACKAGE = Path(__file__).parent

# A wheel carries both folders inside the package; a checkout has them at its top.
_ROOT = PACKAGE if (PACKAGE / "sql").is_dir() else PACKAGE.parents[1]
SQL = _ROOT / "sql"
MIGRATIONS = _ROOT / "migrations"
