"""Walking through JSON without building it. Python's parser reads each value that is wanted."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from si_transform.encoding import sniff
from si_transform.errors import Error
from si_transform.files.job.notices import NothingToTransform
from si_transform.files.job.options import Span

_SPACE = re.compile(r"[ \t\r\n]*")
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)


class JsonText:
    """`source` has a character for each byte of UTF-8 or of a code page, which keeps them all and
    takes the least memory. Numbers are read as their text."""

    def __init__(self, data: bytes) -> None:
        codec, self._mark = sniff(data[:4096])
        if data == self._mark:
            raise NothingToTransform("the file is empty", code="empty")
        self._wide = None if codec == "utf-8" else codec
        rest: bytes | memoryview = memoryview(data)[len(self._mark) :]
        if self._wide:
            try:
                rest = str(rest, self._wide, "surrogatepass").encode(errors="surrogatepass")
            except UnicodeDecodeError as error:
                raise Error(f"damaged {self._wide.upper()} text: {error.reason}") from None
        self.source, self.at = str(rest, "latin-1"), 0
        self._counted, self._line = 0, 1

    def write(self, sink: IO[bytes], edits: Iterator[tuple[int, int, str]]) -> None:
        """`edits` are in order: a start, a stop, and the new text."""

        def put(text: str) -> None:
            data = text.encode("latin-1")
            if self._wide:
                data = data.decode(errors="surrogatepass").encode(self._wide, "surrogatepass")
            sink.write(data)

        sink.write(self._mark)
        pieces: list[str] = []
        done, written = 0, 0
        for start, stop, new in edits:
            pieces += self.source[done:start], new
            done = stop
            if done - written > 2**18:
                put("".join(pieces))
                pieces, written = [], done
        put("".join(pieces) + self.source[done:])

    def place(self, position: int) -> str:
        """The line of a position. It counts on from the last call, since calls come in order."""
        if position < self._counted:
            self._line -= self.source.count("\n", position, self._counted)
        self._line += self.source.count("\n", self._counted, position)
        self._counted = position
        return f"line {self._line}"

    def peek(self) -> str:
        self.at = _SPACE.match(self.source, self.at).end()  # type: ignore[union-attr]
        return self.source[self.at : self.at + 1]

    def syntax_error(self, message: str) -> json.JSONDecodeError:
        return json.JSONDecodeError(message, self.source, self.at)

    def take(self, *expected: str) -> str:
        if (found := self.peek()) not in expected:
            raise self.syntax_error(f"Expecting {' or '.join(expected)}")
        self.at += 1
        return found

    def value(self) -> tuple[Any, Span]:
        self.peek()
        start = self.at
        value, self.at = _DECODER.raw_decode(self.source, start)
        return value, (start, self.at)

    def items(self, opening: str = "[", closing: str = "]") -> Iterator[None]:
        """Walk through an array, stopping before each item so that the caller can read it."""
        self.take(opening)
        if self.peek() == closing:
            self.take(closing)
            return
        yield
        while self.take(",", closing) == ",":
            yield

    def members(self) -> Iterator[str]:
        """The names in an object. The caller reads each value."""
        for _ in self.items("{", "}"):
            if self.peek() != '"':
                raise self.syntax_error("Expecting a name in double quotes")
            name, _span = self.value()
            self.take(":")
            yield name


def readable(name: str) -> str:
    """Decode a string of `source`, which has one character for each byte."""
    for codec in ("utf-8", "cp1250"):
        try:
            return name.encode("latin-1").decode(codec)
        except UnicodeError:
            continue
    return name
