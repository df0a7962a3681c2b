"""Reading a form with files. They go straight into the job's folder, and nowhere else."""

import dataclasses
import os
import re
from collections.abc import AsyncIterator
from pathlib import Path
from typing import IO, Any

from anyio import to_thread
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from si_transform.files.batch.request import Request
from si_transform.files.job.notices import Refusal
from si_transform.files.job.options import Fit
from si_transform.web.failures import over_limit
from si_transform.web.limits import MB, Limits
from si_transform.web.schemas import HEIGHTS_SCHEMA, PUBLIC_NAMES, SYSTEM_SCHEMA

_TEXT = {"type": "string"}
_MANY = {"type": "array", "items": _TEXT}
_BOOLEAN = ["true", "false"]
_CHOICES = {"fit": [fit.value for fit in Fit], "convert_zero_heights": _BOOLEAN}
OPTIONS: dict[str, dict[str, object]] = {
    "from": {**SYSTEM_SCHEMA},
    "to": {**SYSTEM_SCHEMA},
    "heights": {**HEIGHTS_SCHEMA},
    "decimals": {**_TEXT, "pattern": "^([0-9]{0,2}|full)$"},
    **{name: {**_TEXT, "enum": ["", *choices]} for name, choices in _CHOICES.items()},
    **{name: {**_TEXT} for name in ("format", "separator", "size")},
    **{name: {**_MANY} for name in ("columns", "wkt", "positions")},
}
_FIELDS = {public: field for field, public in PUBLIC_NAMES.items()}
_LONGEST_NAME = 200  # bytes, which leaves room for what a result's name adds
_LONGEST_HEADERS = 4096  # bytes of one part. Browsers send about 150.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORBIDDEN_ON_WINDOWS = re.compile(
    r'[<>:"|?*]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))', re.I
)


def safe_name(name: str) -> str:
    """The last part of an uploaded name, changed where needed to name an ordinary file."""
    last = _CONTROL_CHARACTERS.sub("_", re.split(r"[/\\]", name)[-1])
    if last in ("", ".", "..", "-") or len(last.encode()) > _LONGEST_NAME:
        raise Refusal(
            "bad_name",
            f"a file cannot be named {last[:_LONGEST_NAME]!r}",
            f"Give it a name of up to {_LONGEST_NAME} bytes.",
        )
    return _FORBIDDEN_ON_WINDOWS.sub("_", last) if os.name == "nt" else last


async def receive(
    content_type: str, body: AsyncIterator[bytes], folder: Path, limits: Limits
) -> tuple[list[str], Request]:
    """Write the form's files into `folder`, and return their names and the options."""
    kind, parameters = parse_options_header(content_type)
    if kind != b"multipart/form-data" or not parameters.get(b"boundary"):
        raise Refusal("content_type", "the body must be multipart/form-data, with a boundary")
    form = _Form(folder, limits)
    try:
        parser = form.parser(parameters[b"boundary"])
        pieces, size = [], 0
        async for piece in body:
            pieces.append(piece)
            size += len(piece)
            if size >= 2 * MB or not piece:  # the last piece is empty
                # In a thread, so that a slow disk holds up no other request.
                await to_thread.run_sync(list, map(parser.write, pieces))
                pieces, size = [], 0
    except FormParserError as error:
        raise Refusal("bad_request", f"the form is malformed: {error}") from None
    finally:
        form.close()
    if not form.complete:
        raise Refusal("bad_request", "the form ends too early")
    if not form.names:
        raise Refusal("bad_request", "the form has no file", "Send each as a part named files.")
    return form.names, _request(form.options, limits)


def _request(options: list[tuple[str, bytearray]], limits: Limits) -> Request:
    values: dict[str, list[str]] = {}
    for name, value in options:
        if value:
            values.setdefault(name, []).append(value.decode(errors="replace"))
    request = Request(report=True, max_unpacked=limits.unpacked_bytes)
    for name, texts in values.items():
        many = OPTIONS[name] == _MANY
        if not many and len(texts) > 1:
            raise Refusal("bad_request", f"{name} is given more than once")
        change: dict[str, Any] = {_FIELDS.get(name, name): texts if many else _value(name, *texts)}
        request = dataclasses.replace(request, **change)
    return request


def _value(name: str, text: str) -> str | bool:
    choices = _CHOICES.get(name)
    if choices and text not in choices:
        raise Refusal("bad_request", f"{name} cannot be {text!r}", f"Use {', '.join(choices)}.")
    return text == "true" if choices == _BOOLEAN else text


class _Form:
    """Receives the parts of a multipart form from the parser, and holds them to the limits."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self.names: list[str] = []
        self.options: list[tuple[str, bytearray]] = []
        self.complete = False
        self._folder, self._limits = folder, limits
        self._headers = bytearray()
        self._file: IO[bytes] | None = None

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_header_begin": lambda: self._header(b"\n", 0, 1),
                "on_header_field": self._header,
                "on_header_value": self._header,
                "on_headers_finished": self._begin,
                "on_part_data": self._data,
                "on_part_end": self.close,
                "on_end": lambda: setattr(self, "complete", True),
            },
        )

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

    def _header(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]
        if len(self._headers) > _LONGEST_HEADERS:
            raise Refusal("bad_request", "the headers of a part are too long")

    def _begin(self) -> None:
        found = re.search(rb"\ncontent-disposition(.*)", self._headers, re.IGNORECASE)
        _, parameters = parse_options_header(bytes(found[1]) if found else None)
        self._headers.clear()
        if b"filename" in parameters:
            # Browsers write a quotation mark as %22, and leave any other % as it is.
            self._open(parameters[b"filename"].decode(errors="replace").replace("%22", '"'))
            return
        name = parameters.get(b"name", b"").decode(errors="replace")
        if name not in OPTIONS:
            raise Refusal(
                "bad_request",
                f"the part {name[:80]!r} is neither a file nor an option",
                f"The options are {', '.join(OPTIONS)}.",
            )
        if len(self.options) == self._limits.options:
            raise over_limit("the form has", self._limits.options, "options")
        self.options.append((name, bytearray()))

    def _open(self, given: str) -> None:
        if len(self.names) == self._limits.files:
            raise over_limit("the form has", self._limits.files, "files", "Send them as a ZIP.")
        name = safe_name(given)
        try:
            self._file = (self._folder / name).open("xb")
        except FileExistsError:
            raise Refusal("same_name", f"two files are named {name}", name=name) from None
        self.names.append(name)

    def _data(self, data: bytes, start: int, end: int) -> None:
        if self._file:
            self._file.write(memoryview(data)[start:end])
            return
        name, value = self.options[-1]
        value += data[start:end]
        if len(value) > self._limits.option_bytes:
            raise over_limit(f"the option {name} has", self._limits.option_bytes, "bytes")
