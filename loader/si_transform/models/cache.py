"""The model on this machine: the one that SI_TRANSFORM_MODEL names, or the one in the cache."""

import contextlib
import hashlib
import os
from pathlib import Path

import platformdirs

from si_transform.errors import Error

VARIABLE = "SI_TRANSFORM_MODEL"
HOW_TO_GET = (
    "Get it with `si-transform model load --download --no-database`. "
    "If you have GURS's archive or GK2TM_VVT4.csv, "
    "run `si-transform model load FILE --no-database`."
)
# Where releases up to 0.2.0 kept the download.
_EARLIER_NAME = "Trikotniska_transformacija_4.zip"


def folder() -> Path:
    # platformdirs does not read this variable on every system.
    if base := os.environ.get("XDG_CACHE_HOME", "").strip():
        return Path(base, "si-transform")
    return platformdirs.user_cache_path("si-transform")


def model_path() -> Path:
    return folder() / "model.zip"


def expand_user(path: str) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)


def recall(digest: str) -> bytes | None:
    """The bytes that `remember` stored, if they are there and still have this SHA-256."""
    with contextlib.suppress(OSError):
        data = (folder() / digest).read_bytes()
        if hashlib.sha256(data).hexdigest() == digest:
            return data
    return None


def remember(data: bytes) -> None:
    """Store a computed result. That only saves time, so a failure to write it is no error."""
    with contextlib.suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True)
        (folder() / hashlib.sha256(data).hexdigest()).write_bytes(data)


def find_model() -> Path | None:
    if named := os.environ.get(VARIABLE):
        path = expand_user(named)
        if not path.exists():
            raise Error(f"{VARIABLE} names {named}, which does not exist")
        return path
    return next((path for path in (model_path(), folder() / _EARLIER_NAME) if path.is_file()), None)


def require_model(hint: str = HOW_TO_GET) -> Path:
    path = find_model()
    if path is None:
        raise Error("the official model is not on this machine", hint)
    return path
