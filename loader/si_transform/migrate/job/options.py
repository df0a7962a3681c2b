"""What a job converts and at what pace, from arguments or a TOML file."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from si_transform.encoding import decode
from si_transform.errors import UsageError
from si_transform.geodesy.fit import Fit

_MAX_FILE_BYTES = 1_000_000
_UNITS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_PART = r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?(ms|min|s|m|h|d) ?"


@dataclass(frozen=True)
class Options:
    """Times are in seconds. None leaves an option to the job being resumed, or to its default."""

    schemas: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    xy: tuple[str, ...] = ()
    assume_srid: int | None = None
    source: str | None = None
    target: str | None = None
    model: str | None = None
    from_model: str | None = None
    outside: str | None = None
    decimals: int | None = None
    densify: bool | None = None
    heights: str | None = None
    convert_zero_heights: bool | None = None
    fit: str | None = None
    rewrite: bool = False
    accept: tuple[str, ...] = ()
    switch_sql: Path | None = None
    undo_sql: Path | None = None  # what the command `undo` takes for its switch_sql
    refresh_after: bool = False
    jobs: int = 1
    batch_size: int | None = None
    pause: float = 0
    max_duration: float | None = None
    lock_timeout: float = 0.5
    lock_retries: int = 30

    def __post_init__(self) -> None:
        for name, value, least, most in (
            ("jobs", self.jobs, 1, 64),
            ("batch-size", self.batch_size, 1, 10**9),
            ("lock-retries", self.lock_retries, 0, 10**5),
            ("lock-timeout", self.lock_timeout, 0.001, 86400),
            ("pause", self.pause, 0, 86400),
        ):
            if value is not None and not least <= value <= most:
                raise UsageError(f"--{name} cannot be {value}", f"Use {least} to {most}.")
        if self.outside not in (None, "error", "null", "keep"):
            raise UsageError(f"--outside cannot be {self.outside!r}", "Use error, null or keep.")
        if self.fit not in (None, *Fit):
            raise UsageError(f"--fit cannot be {self.fit!r}", "Use shift, scale or affine.")
        if self.rewrite and self.max_duration is not None:
            raise UsageError(
                "--rewrite is one transaction, which --max-duration could only throw away",
                "Leave out one of the two.",
            )

    def script(self) -> str | None:
        return decode(self.switch_sql.read_bytes()) if self.switch_sql else None


def parse_duration(text: str) -> float:
    """Seconds, from 90, 500ms, 45s, 10m or 1h30m."""
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})?", text):
        return float(text)
    if not re.fullmatch(f"(?:{_PART})+", text):
        raise UsageError(f"{text!r} is not a duration", "Write it like 500ms, 45s, 10m or 1h30m.")
    return sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, text))


# The option's name, its field, and what a job file holds for it.
_KEYS: dict[str, tuple[str, str]] = {
    "schema": ("schemas", "names"),
    "table": ("tables", "names"),
    "from": ("source", "text"),
    "to": ("target", "text"),
    "switch-sql": ("switch_sql", "path"),
    "undo-sql": ("undo_sql", "path"),
} | {
    name: (name.replace("-", "_"), kind)
    for kind, names in {
        "names": "exclude xy accept",
        "text": "model from-model outside heights fit",
        "number": "assume-srid decimals jobs batch-size lock-retries",
        "flag": "densify convert-zero-heights rewrite refresh-after",
        "duration": "pause max-duration lock-timeout",
    }.items()
    for name in names.split()
}
_EXPECTED = {
    "names": "a string or a list of strings",
    "text": "a string in quotes",
    "path": "a string in quotes",
    "number": "a whole number",
    "flag": "true or false",
    "duration": 'a duration such as "45s"',
}


def _value(kind: str, value: object, folder: Path) -> object:
    """None if it is not of that kind."""
    match kind, value:
        case "names", str():
            return (value,)
        case "names", list(names) | tuple(names) if all(isinstance(n, str) for n in names):
            return tuple(names)
        case "path", str(path) | (Path() as path):
            return folder / path
        case "flag", bool():
            return value
        case _, bool():
            return None
        case ("text", str()) | ("number", int()):
            return value
        case "duration", str() | int() | float():
            return parse_duration(str(value))
    return None


def read_job_file(path: Path) -> dict[str, Any]:
    """Fields of `Options`. The keys are the command's options; paths start at the file."""
    with path.open("rb") as file:
        data = file.read(_MAX_FILE_BYTES + 1)
    if len(data) > _MAX_FILE_BYTES:
        raise UsageError(f"{path}: a job file holds at most {_MAX_FILE_BYTES:,} bytes")
    try:
        entries = tomllib.loads(decode(data))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: not TOML: {error}") from None
    fields = {}
    for key, value in entries.items():
        name = key.replace("_", "-")
        name = {"schemas": "schema", "tables": "table"}.get(name, name)
        if name not in _KEYS:
            raise UsageError(f"{path}: unknown option {key!r}", f"Use {', '.join(sorted(_KEYS))}.")
        field, kind = _KEYS[name]
        if field in fields:
            raise UsageError(f"{path}: {name} is given twice")
        fields[field] = _value(kind, value, path.parent)
        if fields[field] is None:
            raise UsageError(f"{path}: {key} must be {_EXPECTED[kind]}, not {value!r}")
    return fields


def job_file_entries(options: Options) -> dict[str, object]:
    """Those that differ from the defaults, as `read_job_file` takes them."""
    entries = {}
    for key, (field, kind) in _KEYS.items():
        if (value := getattr(options, field)) != getattr(Options, field):
            seconds = kind == "duration" and f"{value:f}".rstrip("0").rstrip(".") + "s"
            entries[key] = seconds or (str(value) if kind == "path" else value)
    return entries


def combine(config: Path | None, arguments: Mapping[str, Any]) -> Options:
    """Arguments, by field name, take the place of what the job file says."""
    fields = read_job_file(config) if config else {}
    if arguments.get("schemas") or arguments.get("tables"):
        fields |= {"schemas": (), "tables": ()}
    for field, kind in _KEYS.values():
        if arguments.get(field) not in (None, (), []) and arguments[field] is not False:
            fields[field] = _value(kind, arguments[field], Path())
    return Options(**fields)
