"""Output that appears whole or not at all."""

import contextlib
import os
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self

from si_transform.errors import Error

# On Windows, a virus scanner or the search index holds a new file open for a moment.
_RETRY_SECONDS = 2 if os.name == "nt" else 0


class Stage:
    """A set of files, each written as a hidden draft beside its target.

    If the `with` block ends without an error, the drafts take the places of their targets.
    """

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
        draft = _hidden_name(target)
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
        if len(self._drafts) == 1 and not any(map(os.path.lexists, self._stale)):
            ((target, draft),) = self._drafts.items()
            _rename(draft, target, target)
        else:
            self._replace_set()
        self._new_folders.clear()

    def _replace_set(self) -> None:
        """Replace all the files or none, since old and new parts together are a wrong dataset.

        Windows refuses to move a file that another program has open, so any step may fail.
        """
        earlier = {
            target: _hidden_name(target)
            for target in (*self._drafts, *self._stale)
            if os.path.lexists(target)
        }
        with contextlib.ExitStack() as undo:
            # The first target is the main one. It goes first and comes last, so that it is never
            # there without its companions.
            for target, aside in earlier.items():
                _rename(target, aside, target)
                undo.callback(_rename, aside, target, target)
            for target, draft in reversed(self._drafts.items()):
                _rename(draft, target, target)
                undo.callback(_rename, target, draft, target)
            undo.pop_all()
        for aside in earlier.values():
            with contextlib.suppress(OSError):
                aside.unlink()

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


def _hidden_name(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(4)}-{target.name[-50:]}")


def _rename(old: Path, new: Path, target: Path) -> None:
    """An error names `target`, because the user does not know the hidden names."""
    deadline = time.monotonic() + _RETRY_SECONDS
    while True:
        try:
            old.replace(new)
            return
        except PermissionError as error:
            if time.monotonic() >= deadline:
                raise Error(
                    f"{target} cannot be replaced: {error.strerror}",
                    "If it is open in another program, such as QGIS or Excel, close it there.",
                ) from None
            time.sleep(0.05)


@contextlib.contextmanager
def staged(targets: Sequence[Path], force: bool) -> Iterator[list[Path]]:
    """Yield a draft's path for each target. Unless the block fails, the drafts replace them."""
    with Stage(force) as stage:
        yield [stage.add(target) for target in targets]


def write_files(files: Mapping[Path, bytes], force: bool) -> None:
    with staged(list(files), force) as drafts:
        for draft, data in zip(drafts, files.values(), strict=True):
            draft.write_bytes(data)
