"""Output that appears whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from si_transform.errors import Error


class Stage:
    """Drafts beside their targets. If the `with` block ends well, they take the targets' places."""

    def __init__(self, force: bool) -> None:
        self._force = force
        self._drafts: dict[Path, Path] = {}
        self._stale: list[Path] = []
        self._new_folders: list[Path] = []

    @property
    def targets(self) -> list[Path]:
        return list(self._drafts)

    def add(self, target: Path) -> Path:
        """The path to write in place of `target`."""
        self._check(target)
        self._new_folders += [folder for folder in reversed(target.parents) if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(4)}-{target.name[-50:]}")
        self._drafts[target] = draft
        return draft

    def remove(self, target: Path) -> None:
        """Delete an earlier output, if there is one, that would be wrong beside the new ones."""
        self._check(target)
        self._stale.append(target)

    def _check(self, target: Path) -> None:
        if target.is_dir():
            raise Error(f"{target} is a folder")
        if os.path.lexists(target) and not self._force:
            raise Error(f"{target} exists", "Replace it with --force.")

    def _commit(self) -> None:
        for target, draft in self._drafts.items():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            self._check(target)
        for target in self._stale:
            target.unlink(missing_ok=True)
        # The first target is the main one: once it is there, so are its companions.
        for target, draft in reversed(self._drafts.items()):
            draft.replace(target)
        self._new_folders.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._commit()
            elif isinstance(error, OSError):
                # Users know the target's name, not the draft's.
                names = {str(draft): str(target) for target, draft in self._drafts.items()}
                if error.filename in names:
                    error.filename = names[error.filename]
        finally:
            for draft in self._drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()
            for folder in reversed(self._new_folders):
                with contextlib.suppress(OSError):
                    folder.rmdir()


@contextlib.contextmanager
def staged(targets: Sequence[Path], force: bool) -> Iterator[list[Path]]:
    """Yields a draft's path beside each target. If the block ends well, the drafts replace them."""
    with Stage(force) as stage:
        yield [stage.add(target) for target in targets]


def write_files(files: Mapping[Path, bytes], force: bool) -> None:
    with staged(list(files), force) as drafts:
        for draft, data in zip(drafts, files.values(), strict=True):
            draft.write_bytes(data)
