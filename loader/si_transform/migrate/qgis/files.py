"""Projects in files. Each gets a converted copy beside it, so its relative paths stay right."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from si_transform.atomic import staged
from si_transform.errors import Error
from si_transform.geodesy.systems import D48_GK, D96_TM
from si_transform.migrate.qgis import archive, project
from si_transform.migrate.qgis.layers import Database
from si_transform.migrate.qgis.moves import Move
from si_transform.migrate.qgis.project import Embedded
from si_transform.migrate.qgis.report import Report


@dataclass
class _Result:
    report: Report
    moves: list[Move] = field(default_factory=list)
    output: Path | None = None  # where its converted copy belongs


def convert_files(database: Database, paths: Sequence[Path], force: bool = False) -> list[Report]:
    """A project that fails has the error in its report, and does not stop the others."""
    batch = _Batch(database, paths, force)
    return [batch.result(path).report for path in batch.wanted.values()]


class _Batch:
    """A project that another embeds is read first, whether or not it is to be converted."""

    def __init__(self, database: Database, paths: Sequence[Path], force: bool) -> None:
        self.wanted = {path.resolve(): path for path in paths}
        self._database, self._force = database, force
        self._results: dict[Path, _Result] = {}
        self._written: set[Path] = set()

    def result(self, path: Path) -> _Result:
        key = path.resolve()
        if key not in self._results:
            path = self.wanted.get(key, path)
            result = self._results[key] = _Result(Report(str(path)))
            try:
                self._convert(path, result, write=key in self.wanted)
            except Error as error:
                result.report = Report(str(path), error=str(error), hint=error.hint)
            except OSError as error:
                message = f"{error.filename or path}: {error.strerror}"
                result.report = Report(str(path), error=message.removeprefix(f"{path}: "))
        return self._results[key]

    def _convert(self, path: Path, result: _Result, write: bool) -> None:
        content = archive.read(path)
        result.moves = project.convert(
            content, self._database, result.report, lambda text: self._embedded(path, text)
        )
        if not result.moves:
            return
        system = result.moves[0].conversions[-1].target
        suffix = {D96_TM: "TM", D48_GK: "GK"}.get(system, system.name.replace("/", "_"))
        output = path.with_name(f"{path.stem}_{suffix}.qgz")
        if output.resolve() in self._written:
            raise Error(f"{output} has just been written for another project", "Rename this one.")
        result.output = output
        if write:
            with staged([output], self._force) as [draft]:
                draft.touch(0o600)  # A project may hold passwords.
                draft.write_bytes(content.to_bytes())
                draft.chmod(path.stat().st_mode & 0o666 | 0o200)
            self._written.add(output.resolve())
            result.report.output = str(output)

    def _embedded(self, host: Path, text: str) -> Embedded:
        path = host.parent / text.replace("\\", "/")
        if not path.is_file():
            return Embedded(problem="That project is not found. Convert it, and embed its copy.")
        other = self.result(path)
        if other.output and other.output.exists():
            return Embedded(re.sub(r"[^/\\]*\Z", "", text) + other.output.name, other.moves)
        if other.report.error:
            return Embedded(problem=f"That project was not converted: {other.report.error}.")
        if other.moves:
            return Embedded(problem="That project has changed layers. Convert both together.")
        return Embedded()
