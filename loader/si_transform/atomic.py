"""Output that appears whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from si_transform.errors import Error


@contextlib.contextmanager
def staged(targets: Sequence[Path], force: bool) -> Iterator[list[Path]]:
    """Yields a draft's path beside each target. If the block ends well, the drafts replace them."""
    for target in targets:
        if target.is_dir():
            raise Error(f"{target} is a folder")
        if os.path.lexists(target) and not force:
            raise Error(f"{target} exists", "Replace it with --force.")
    mark = secrets.token_hex(4)
    drafts = [target.with_name(f".{mark}-{target.name}") for target in targets]
    try:
        for target in targets:
            target.parent.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft in drafts:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    finally:
        for draft in drafts:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_files(files: Mapping[Path, bytes], force: bool) -> None:
    with staged(list(files), force) as drafts:
        for draft, data in zip(drafts, files.values(), strict=True):
            draft.write_bytes(data)
