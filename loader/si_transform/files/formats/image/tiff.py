"""The directories of a TIFF or BigTIFF file: reading tags, and replacing some in a copy."""

import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

from si_transform.errors import Error

SHORT, DOUBLE = 3, 12  # types of value
WIDTH, HEIGHT = 256, 257  # tags
_CODES = {1: "B", 2: "B", SHORT: "H", 4: "I", DOUBLE: "d", 16: "Q"}
_MAX_TAGS = 4096
_MAX_PAGES = 1024
_MAX_VALUES = 2**20


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class Directory:
    """The first one, unless `start` says where another is."""

    def __init__(self, file: IO[bytes], start: int = 0) -> None:
        self._file = file
        self._size = file.seek(0, os.SEEK_END)
        mark = self._read(0, 4)
        self._order = "<" if mark.startswith(b"II") else ">"
        big = b"+" in mark
        self._word, self._count = ("Q", "Q") if big else ("I", "H")
        self._width = 8 if big else 4  # of an offset; also where the header keeps the first
        self._entry = struct.Struct(f"{self._order}HH{self._word}{self._width}s")
        self._start = start or self._unpack(self._width, self._word)[0]
        (count,) = self._unpack(self._start, self._count)
        if count > _MAX_TAGS:
            raise Error(f"the TIFF image is damaged: it claims {count} tags")
        at = self._start + struct.calcsize(self._order + self._count)
        table = self._read(at, count * self._entry.size)
        self._entries = {entry[0]: entry for entry in self._entry.iter_unpack(table)}
        self._next = self._read(at + len(table), self._width)

    def _read(self, at: int, size: int) -> bytes:
        if at + size > self._size:
            raise Error("the TIFF image is damaged or cut short")
        self._file.seek(at)
        return self._file.read(size)

    def _unpack(self, at: int, layout: str) -> tuple[int, ...]:
        layout = self._order + layout
        return struct.unpack(layout, self._read(at, struct.calcsize(layout)))

    def _pack(self, layout: str, *values: float) -> bytes:
        return struct.pack(self._order + layout, *values)

    def _offset(self, tag: int) -> int:
        return int(struct.unpack(self._order + self._word, self._entries[tag][3])[0])

    def values(self, tag: int) -> tuple[float, ...]:
        """Empty if the tag is missing."""
        if tag not in self._entries:
            return ()
        _, kind, count, inline = self._entries[tag]
        if kind not in _CODES or count > _MAX_VALUES:
            raise Error(f"the TIFF image is damaged: tag {tag} has {count} values of type {kind}")
        layout = f"{count}{_CODES[kind]}"
        if struct.calcsize(self._order + layout) <= self._width:
            return struct.unpack_from(self._order + layout, inline)
        return self._unpack(self._offset(tag), layout)

    def following(self) -> Iterator["Directory"]:
        """Those of the overviews, masks and further pages."""
        page = self
        for _ in range(_MAX_PAGES):
            if not (start := struct.unpack(self._order + self._word, page._next)[0]):
                return
            yield (page := Directory(self._file, start))
        raise Error(f"the TIFF image is damaged, or has over {_MAX_PAGES} pages, the limit")

    def check_pixels(self) -> None:
        for offsets, lengths in ((273, 279), (324, 325)):  # of strips, and of tiles
            if all(
                self._entries.get(tag, (0, 0, 0))[2] <= _MAX_VALUES for tag in (offsets, lengths)
            ):
                pieces = zip(self.values(offsets), self.values(lengths), strict=False)
                if any(start + length > self._size for start, length in pieces):
                    raise Error("the TIFF image is cut short")

    def replace(self, changes: Mapping[int, tuple[int, Sequence[float]] | None]) -> None:
        """Set tags to a type and values, or with None remove them. Nothing else moves: what fits
        is written over the old, and the rest at the file's end."""
        entries = dict(self._entries)
        for tag, change in changes.items():
            old = entries.pop(tag, None)
            if change is None:
                continue
            kind, values = change
            data = self._pack(f"{len(values)}{_CODES[kind]}", *values)
            if len(data) > self._width:
                fits = old and old[1] == kind and old[2] >= len(values)
                data = self._pack(
                    self._word, self._write(data, self._offset(tag) if fits else None)
                )
            entries[tag] = (tag, kind, len(values), data)
        table = b"".join(self._entry.pack(*entries[tag]) for tag in sorted(entries))
        table = self._pack(self._count, len(entries)) + table + self._next
        start = self._write(table, self._start if len(entries) <= len(self._entries) else None)
        self._write(self._pack(self._word, start), self._width)

    def _write(self, data: bytes, at: int | None) -> int:
        if at is None:
            at = self._size + self._size % 2
            self._size = at + len(data)
            if self._size >= 256**self._width:
                raise Error("the TIFF image has no room for its new tags")
        self._file.seek(at)
        self._file.write(data)
        return at
