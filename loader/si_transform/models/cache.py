"""The official model on this machine: named by SI_TRANSFORM_MODEL, or in the user's cache."""

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs

from si_transform.errors import Error

VARIABLE = "SI_TRANSFORM_MODEL"
HOW_TO_GET = (
    "Get it with `si-transform model load --download` (add --no-database if you have none), "
    f"or set {VARIABLE} to GURS's archive or to GK2TM_VVT4.csv."
)


def folder() -> Path:
    return platformdirs.user_cache_path("si-transform")


def expand_user(path: str) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)


def archive_path() -> Path:
    return folder() / "Trikotniska_transformacija_4.zip"


def recall(digest: str) -> bytes | None:
    """What was remembered under its SHA-256, if it is there and whole."""
    with contextlib.suppress(OSError):
        data = archive_path().with_name(digest).read_bytes()
        if hashlib.sha256(data).hexdigest() == digest:
            return data
    return None


def remember(data: bytes) -> None:
    """Only saves time, so a cache that cannot be written is no error."""
    path = archive_path().with_name(hashlib.sha256(data).hexdigest())
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)


def find_model() -> Path | None:
    if named := os.environ.get(VARIABLE):
        path = expand_user(named)
        if not path.exists():
            raise Error(f"{VARIABLE} names {named}, which does not exist")
        return path
    return archive_path() if archive_path().is_file() else None


def require_model() -> Path:
    path = find_model()
    if path is None:
        raise Error("the official model is not on this machine", HOW_TO_GET)
    return path
