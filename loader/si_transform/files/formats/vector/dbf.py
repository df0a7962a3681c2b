"""A shapefile's table. Fields are overwritten in the copy, and keep their width and decimals."""

import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from si_transform.errors import Error
from si_transform.files.formats.vector.attributes import SAMPLE, Attributes
from si_transform.files.job.job import FileJob

_DESCRIPTOR = 32
_NUMERIC = "NF"


class _Field(NamedTuple):
    name: str
    kind: str
    start: int
    width: int
    decimals: int


class DbfTable:
    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._file = file
        head = file.read(_DESCRIPTOR)
        self.rows, self._start, self._width = (
            struct.unpack_from("<4xIHH", head) if len(head) >= 12 else (0, _DESCRIPTOR, 0)
        )
        if os.fstat(file.fileno()).st_size < self._start + self.rows * self._width:
            raise Error(f"{path.name} is cut short")
        self.fields: list[_Field] = []
        start = 1
        while file.tell() + _DESCRIPTOR <= self._start and (raw := file.read(_DESCRIPTOR))[0] != 13:
            name = raw[:11].partition(b"\0")[0]
            self.fields.append(_Field(_decoded(name), chr(raw[11]), start, raw[16], raw[17]))
            start += raw[16]
        if start != self._width:
            self.fields = []  # of a dialect that we do not know

    def read(self, numbers: Iterable[int]) -> Iterator[tuple[int, str, list[str]]]:
        for number in numbers:
            self._file.seek(self._start + number * self._width)
            record = self._file.read(self._width).decode("latin-1")
            cells = [
                record[at : at + width].strip(" \0") if kind in "CNF" else ""
                for _, kind, at, width, _ in self.fields
            ]
            yield number, f"record {number + 1}", cells

    def write(self, copy: IO[bytes], number: int, field: _Field, cell: str) -> None:
        if field.kind in _NUMERIC:
            value = float(cell.replace(",", "."))
            # A field that is full gives up only those decimals that are zeros.
            cell = f"{value:{field.width}.{field.decimals}f}"
            if len(cell) > field.width and "." in cell:
                cell = cell.rstrip("0").rstrip(".").rjust(field.width)
        if len(cell) > field.width:
            raise Error(
                f"record {number + 1}: {cell:.40} does not fit in the {field.width} characters of "
                f"attribute {field.name}",
                "Widen the field.",
            )
        copy.seek(self._start + number * self._width + field.start)
        copy.write(cell.ljust(field.width).encode("latin-1"))


def _decoded(name: bytes) -> str:
    try:
        return name.decode().strip()
    except UnicodeDecodeError:
        return name.decode("cp1250", "replace").strip()


def count_rows(path: Path) -> int:
    with path.open("rb") as file:
        return int(DbfTable(path, file).rows)


def convert(job: FileJob, path: Path, copy: Path) -> None:
    attributes = Attributes(job)
    with path.open("rb") as file, copy.open("rb+") as sink:
        table = DbfTable(path, file)
        rows = table.rows if table.fields else 0
        sample = [cells for _, _, cells in table.read(range(0, rows, rows // SAMPLE + 1))]
        columns = attributes.choose([field.name for field in table.fields], sample)
        for field in (table.fields[at] for pair in columns.pairs for at in pair[:2]):
            if field.kind in _NUMERIC:
                attributes.check_decimals(field.name, field.decimals)
        for number, changes in attributes.changes(
            columns, table.read(range(rows if columns else 0))
        ):
            for column, cell in changes.items():
                table.write(sink, number, table.fields[column], cell)
    attributes.warn()
