"""What is wrong with an installation or its views, as the database itself finds it."""

from dataclasses import dataclass

from si_transform.database.connection import Connection


@dataclass(frozen=True)
class Problem:
    code: str
    problem: str
    remedy: str

    @property
    def is_fatal(self) -> bool:
        """Whether transformations fail until it is remedied."""
        return self.code in ("library_missing", "postgis_moved")


def find_problems(conn: Connection) -> list[Problem]:
    """Those of the installation, and then those of all converted views."""
    return [Problem(*row) for row in conn.execute("SELECT * FROM si_transform.problems()")]


def view_problems(conn: Connection, view: int) -> list[Problem]:
    query = "SELECT * FROM si_transform.view_problems(%s::oid, true)"
    return [Problem(*row) for row in conn.execute(query, [view])]
