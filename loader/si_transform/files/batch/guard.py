"""Protects the inputs of a run, and the outputs that it has already written."""

from collections.abc import Sequence
from pathlib import Path

from si_transform.errors import Error
from si_transform.files.batch import sidecar_files
from si_transform.files.batch.tasks import Task
from si_transform.files.job.drafts import STREAM


class Guard:
    """Keeps a run, even with --force, from writing over its inputs or its own outputs."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._inputs = {
            self._identity(path)
            for task in tasks
            if task.path != STREAM
            for path in sidecar_files.of_input(task.path, task.format)
        }
        self._outputs: set[tuple[int, int] | None] = set()

    @staticmethod
    def _identity(path: Path) -> tuple[int, int] | None:
        try:
            status = path.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def __call__(self, target: Path) -> None:
        if (identity := self._identity(target)) is None:
            return
        if identity in self._inputs:
            raise Error(
                f"{target} is an input, and input is never changed", "Choose another --output."
            )
        if identity in self._outputs:
            raise Error(f"{target} is already the output of another file", "Transform them apart.")
        if not (target.is_file() or target.is_dir()):
            raise Error(
                f"{target} is not an ordinary file", "For standard output, give --output -."
            )

    def wrote(self, paths: Sequence[Path]) -> None:
        self._outputs.update(map(self._identity, paths))
