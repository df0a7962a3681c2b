"""The installation script. `install` runs it, `install --sql` prints it, the extension holds it.

It needs no connection to be written, since it finds PostGIS and the tables' revision as it runs.
"""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from si_transform.database import ledger
from si_transform.install.engines import engine_script
from si_transform.install.formulas import expand
from si_transform.resources import MIGRATIONS, SQL
from si_transform.version import __version__

_PUBLIC = re.compile(r"^CREATE OR REPLACE FUNCTION @postgis@\.(\w+)", re.MULTILINE)
_TABLE = re.compile(r"^CREATE (?:TABLE|SEQUENCE) si_transform\.(\w+)", re.MULTILINE)
_GRANT = re.compile(r"^GRANT .*;$", re.MULTILINE)


def public_functions() -> list[str]:
    """The names of the functions that go beside PostGIS's."""
    return sorted({name for path in _sources() for name in _PUBLIC.findall(_read(path))})


def internal_names() -> list[str]:
    """The names of our objects in the schema si_transform, except for the compiled models."""
    return _names(extension_script())


def install_script(engine: str | None = None) -> str:
    """The statements, to be run in one transaction. `engine` is by default the fastest there is."""
    # A role's time limit is meant for its queries.
    return "SET LOCAL statement_timeout = 0;\n" + _script(engine, in_extension=False)


def extension_script() -> str:
    """The same for CREATE EXTENSION and ALTER EXTENSION ... UPDATE."""
    return _script(None, in_extension=True)


def psql_script(engine: str | None = None) -> str:
    return (
        f"-- Installs or upgrades si-transform {__version__}. Run it with: psql -f FILE\n"
        "\\set ON_ERROR_STOP on\n\\encoding UTF8\nBEGIN ISOLATION LEVEL READ COMMITTED;\n\n"
        f"{install_script(engine)}\nCOMMIT;"
    )


def _script(engine: str | None, in_extension: bool) -> str:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    revisions = ScriptDirectory.from_config(config)
    tables = "\n".join(_revisions(config, revisions))
    values = {
        "engine": f"'{engine}'" if engine else "NULL",
        "grants": "\n".join(_GRANT.findall(tables)),
        "head": str(revisions.get_current_head()),
        "in_extension": str(in_extension).lower(),
        "open": _array(ledger.OPEN),
        "public": _array(public_functions()),
        "tables": _array(_TABLE.findall(tables)),
        "version": __version__,
    }

    def setup(name: str, **more: str) -> str:
        text = _read(SQL / "setup" / f"{name}.sql")
        return re.sub(r"@(\w+)@", lambda match: (values | more).get(match[1], match[0]), text)

    preamble = [
        setup("extension_schema") if in_extension else "",
        *map(setup, ("begin", "publications", "dumps", "relocate")),
    ]
    body = [
        tables,
        *(_run(f"sql/{path.parent.name}/{path.name}", expand(_read(path))) for path in _sources()),
        *map(_template, sorted(SQL.glob("models/templates/*.sql"))),
        setup("extension") if in_extension else "",
        engine_script(engine),
        setup("problems"),
        setup("finish"),
    ]
    values["internal"] = _array(_names("\n".join(preamble + body)))
    parts = [
        "SET LOCAL standard_conforming_strings = on;",
        *preamble,
        # The extension's script can replace only members, so for now all functions become members.
        # `install` may have to drop the C engine's functions, so it takes those out instead.
        setup("membership", outside="false" if in_extension else "loose OR proname ~ '^c_'"),
        *body,
        setup("membership", outside="loose"),
        setup("privileges"),
    ]
    return "\n".join(parts)


def _names(script: str) -> list[str]:
    return sorted(set(re.findall(r"\bsi_transform\.(\w+)", script)))


def _array(names: Iterable[str]) -> str:
    return "'{" + ",".join(names) + "}'::name[]"


def _sources() -> list[Path]:
    """The files of functions. The API comes last, since its defaults name internal functions."""
    folders = ("engine", "models", "migrate", "views", "api")
    return [path for folder in folders for path in sorted((SQL / folder).glob("*.sql"))]


def _revisions(config: Config, revisions: ScriptDirectory) -> Iterator[str]:
    """Each Alembic revision as SQL, run only on a database that is at the one before it."""
    for revision in reversed(list(revisions.walk_revisions())):
        config.output_buffer = buffer = io.StringIO()
        if revision.down_revision:
            command.upgrade(config, f"{revision.down_revision}:{revision.revision}", sql=True)
            due = f"(TABLE si_transform.alembic_version) = '{revision.down_revision}'"
        else:
            command.upgrade(config, revision.revision, sql=True)
            due = "to_regclass('si_transform.alembic_version') IS NULL"
        statements = f"SELECT si_transform.require_unpublished();\n\n{buffer.getvalue()}"
        yield _run(f"Revision {revision.revision}", statements, due)


def _template(path: Path) -> str:
    """A function that returns the file's text, for code that is generated in the database."""
    body = _quote(f"SELECT {_quote(expand(_read(path)))}::text")
    return _run(
        f"sql/models/templates/{path.name}",
        f"CREATE OR REPLACE FUNCTION si_transform.template_{path.stem}() RETURNS text\n"
        f"LANGUAGE sql IMMUTABLE AS {body};\n",
    )


def _run(title: str, statements: str, condition: str = "true") -> str:
    """The statements, with `@postgis@` replaced by that schema's quoted name as they run."""
    filled = f"replace({_quote(statements)}, '@postgis@', current_setting('si_transform.postgis'))"
    return f"-- {title}\nDO {_quote(f'BEGIN IF {condition} THEN EXECUTE {filled}; END IF; END')};\n"


def _quote(text: str) -> str:
    tag = next(tag for tag in map("$q{}$".format, itertools.count()) if tag not in text)
    return f"{tag}\n{text}\n{tag}"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
