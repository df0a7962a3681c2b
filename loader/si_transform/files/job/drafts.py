"""A job's input, and the drafts that become its outputs if all goes well."""

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

from si_transform.atomic import Stage
from si_transform.files.job import sidecars
from si_transform.files.job.companions import appended, suffix_of, with_suffix
from si_transform.files.job.notices import Refusal

STREAM = Path("-")


class Drafts:
    """`guard` raises for a path that must not be written, such as an input."""

    def __init__(
        self,
        path: Path,
        output: Path,
        form: str,
        force: bool,
        guard: Callable[[Path], None],
        cleanup: contextlib.ExitStack,
    ) -> None:
        self.path, self.output, self.format = path, output, form
        self.stage = cleanup.enter_context(Stage(force))
        self._guard, self._cleanup = guard, cleanup
        self._input: IO[bytes] | None = None
        self._spool: IO[bytes] | None = None
        self.superseded: list[Path] = []  # the input's sidecars, which the output's replace
        self.unrelated: list[Path] = []  # named like its sidecars, but those of another file
        self._shared: list[Path] = []

    def part_read(self) -> float:
        if self._input is None or self._input.closed or not self._input.seekable():
            return 0
        return min(self._input.tell() / max(os.fstat(self._input.fileno()).st_size, 1), 1)

    def open_input(self) -> IO[bytes]:
        if self.path == STREAM:
            return sys.stdin.buffer
        self._input = self._cleanup.enter_context(self.path.open("rb"))
        return self._input

    def read_input(self, limit: int) -> bytes:
        """All of a format that does not stream."""
        file = self.open_input()
        known = 0 if self.path == STREAM else self.path.stat().st_size
        pieces = [file.read(known)] if known <= limit else []
        size = known
        while size <= limit and (piece := file.read(2**24)):
            pieces.append(piece)
            size += len(piece)
        if size > limit:
            raise Refusal(
                "too_large", f"larger than {limit >> 20} MB, the limit for {self.format.upper()}"
            )
        return b"".join(pieces)

    def draft(self, target: Path) -> Path:
        """The path to write in place of `target`."""
        if target.is_file() and (others := self._other_owners(target, self.output)):
            return self._draft_shared(target, others)
        self._guard(target)
        return self.stage.add(target)

    def _other_owners(self, sidecar: Path, output: Path) -> list[Path]:
        """roads.shp and roads.asc have one .prj between them, for example."""
        others = sidecars.other_owners(sidecar, output)
        return [other for other in others if other != self.output and not self.writes(other)]

    def _draft_shared(self, target: Path, others: list[Path]) -> Path:
        """A sidecar that another dataset reads too stays as it is, so it must be what we need."""
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="si-transform-"))
        draft = Path(folder, target.name)

        def compare(failure: type[BaseException] | None, *_: object) -> None:
            if failure or draft.read_bytes() == target.read_bytes():
                return
            for other in others:
                if suffix_of(other) not in sidecars.SELDOM_LABELLED:
                    raise Refusal(
                        "sidecar_shared",
                        f"{target} also belongs to {other.name}, so it is not replaced",
                        f"Choose another --output, or remove {other.name} and its files first.",
                        name=target.name,
                        owner=other.name,
                    )
            self._guard(target)
            shutil.copyfile(draft, self.stage.add(target))

        self._cleanup.push(compare)
        self._shared.append(target)
        return draft

    def writes(self, target: Path) -> bool:
        """Letter case does not count, as on Windows."""
        written = (*self.stage.targets, *self._shared)
        return target.name.lower() in (path.name.lower() for path in written)

    def open_output(self, target: Path | None = None) -> IO[bytes]:
        target = target or self.output
        if target == STREAM:
            self._spool = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            return self._spool
        return self._cleanup.enter_context(self.draft(target).open("wb"))

    def remove_appended(self, original: Path, output: Path, *endings: str) -> None:
        """Drop the files whose names add one of these endings to the input's or the output's."""
        self.superseded += filter(None, (appended(original, ending) for ending in endings))
        for ending in endings:
            if stale := appended(output, ending):
                self.remove_sidecar(stale, output)

    def remove_sidecar(self, stale: Path, output: Path) -> None:
        """Remove a sidecar of an earlier `output`, unless another dataset reads it too."""
        kept = stale in (*self.stage.targets, *self._shared) or self._other_owners(stale, output)
        if stale.name.startswith(output.stem) and not kept:
            self.remove(stale)

    def remove(self, stale: Path) -> None:
        self._guard(stale)
        self.stage.remove(stale)

    def beside(self, suffix: str) -> Path:
        return with_suffix(self.output, suffix)

    def release_stream(self) -> None:
        """Standard output too gets all or nothing."""
        if self._spool:
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, sys.stdout.buffer)
            sys.stdout.buffer.flush()
