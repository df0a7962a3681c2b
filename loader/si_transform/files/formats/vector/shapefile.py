"""Shapefiles. Records are read in batches and patched in place, so only coordinates change."""

import functools
import os
import shutil
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from si_transform.errors import Error
from si_transform.files.formats.vector import dbf
from si_transform.files.job import crs
from si_transform.files.job.companions import companion
from si_transform.files.job.job import FileJob
from si_transform.files.job.rounding import Shapes
from si_transform.geodesy.mesh import Bools, Floats, Ints

BATCH_BYTES = 2**21
MAX_RECORD_BYTES = 2**26  # four million vertices
_SLICE = 2**15  # vertices at a time
_INDEX_ENTRIES = 2**16

_HEADER = 100
_MAGIC = struct.pack(">i", 9994)
_POINTS, _MULTIPOINTS, _PATHS, _MULTIPATCH = (1, 11, 21), (8, 18, 28), (3, 5, 13, 15, 23, 25), 31
_WITH_Z = (11, 13, 15, 18, 31)
_TYPES = (0, *_POINTS, *_MULTIPOINTS, *_PATHS, _MULTIPATCH)
_REBUILD = "If only the .shx is damaged, move it away: it is rebuilt."
_COPIED = ("dbf", "cpg", "dbt", "fpt")  # the last two hold a table's long texts


def convert(job: FileJob) -> None:
    job.refuse_geocentric()
    source = job.open_input()
    size = os.fstat(source.fileno()).st_size
    header = bytearray(_header(source, size, "the file"))
    if (prj := companion(job.path, "prj")) and (label := crs.read_prj(prj)):
        job.accept(label, prj.name)

    # All outputs are claimed first, so that one that may not be written fails the file at once.
    shp, shx = job.open_output(), job.open_output(job.beside("shx"))
    new_prj = job.draft(job.beside("prj"))
    copies = {
        original: job.draft(job.beside(suffix))
        for suffix in _COPIED
        if (original := companion(job.path, suffix))
    }
    table = companion(job.path, "dbf")
    rows = dbf.count_rows(table) if table else None
    if table is None:
        job.warn("it has no .dbf", "missing_part", part="dbf")

    shp.write(header)
    shx.write(header)
    extent = _Extent()
    count, written = _convert_records(job, source, size, shp, shx, extent)
    _check_counts(job, size - written, count, rows)
    extent.store(header)
    for file, length in ((shp, written), (shx, _HEADER + 8 * count)):
        struct.pack_into(">I", header, 24, length // 2)
        file.seek(0)
        file.write(header)
    vertical = job.new_vertical_crs(extent.has_z)
    new_prj.write_text(crs.prj(job.transformation.target, vertical), "utf-8")
    for original, draft in copies.items():
        shutil.copyfile(original, draft)
    if table:
        dbf.convert(job, table, copies[table])


def _convert_records(
    job: FileJob, source: IO[bytes], size: int, shp: IO[bytes], shx: IO[bytes], extent: "_Extent"
) -> tuple[int, int]:
    """Returns the number of records, and the length of the new .shp in bytes."""
    count, written = 0, _HEADER
    for offsets, lengths in _batches(_index(job, source, size)):
        starts = np.cumsum(lengths) - lengths
        data = _read(source, offsets, lengths)
        _Records(data, starts, lengths, count + 1).transform(job, extent)
        shp.write(data)
        shx.write((np.column_stack([written + starts, lengths - 8]) // 2).astype(">u4").tobytes())
        count, written = count + len(starts), written + len(data)
        if written > size:
            raise Error("its index is damaged: records overlap")
    return count, written


def _check_counts(job: FileJob, unused_bytes: int, shapes: int, rows: int | None) -> None:
    if unused_bytes and shapes < (rows or 0):
        raise Error(f"its index ends after {shapes} of {rows} shapes", _REBUILD)
    if unused_bytes:
        job.warn(f"{unused_bytes} bytes that the index does not count as records were left out")
    if rows not in (None, shapes):
        job.warn(f"it has {shapes} shapes, but its .dbf has {rows} rows")


def _header(file: IO[bytes], size: int, name: str) -> bytes:
    header = file.read(_HEADER)
    if len(header) < _HEADER or not header.startswith(_MAGIC):
        raise Error(f"{name} does not begin with the header of a shapefile")
    promised = 2 * struct.unpack_from(">I", header, 24)[0]
    if promised > size:
        raise Error(f"{name} is cut short: it has {size} of {promised} bytes")
    return header


def _index(job: FileJob, source: IO[bytes], size: int) -> Iterator[tuple[Ints, Ints]]:
    """The offsets and lengths of the records, in bytes and with their headers.

    The .shx has the last word: editors move a record that has grown, and leave the old one behind.
    """
    path = companion(job.path, "shx")
    if path is None:
        job.warn(
            "it has no .shx: the records were taken in their order", "missing_part", part="shx"
        )
        yield from _walk(source, size)
        return
    with path.open("rb") as file:
        index_size = path.stat().st_size
        _header(file, index_size, path.name)
        if (index_size - _HEADER) % 8:
            raise Error(f"{path.name} is damaged: it ends within an entry")
        first = 1
        while data := file.read(8 * _INDEX_ENTRIES):
            offsets, lengths = 2 * np.frombuffer(data, ">u4").reshape(-1, 2).T.astype(np.intp)
            lengths += 8
            bad = (offsets < _HEADER) | (offsets + lengths > size) | (lengths < 12)
            if bad.any():
                raise Error(
                    f"{path.name} puts record {first + bad.argmax()} where the file has none",
                    _REBUILD,
                )
            yield offsets, lengths
            first += len(offsets)


def _walk(source: IO[bytes], size: int) -> Iterator[tuple[Ints, Ints]]:
    at = _HEADER
    while at < size:
        entries: list[tuple[int, int]] = []
        while at < size and len(entries) < _INDEX_ENTRIES:
            source.seek(at + 4)
            length = 8 + 2 * int.from_bytes(source.read(4), "big")
            if length < 12 or at + length > size:
                raise Error(f"the record at byte {at} is damaged or cut short")
            entries.append((at, length))
            at += length
        offsets, lengths = np.array(entries, np.intp).T
        yield offsets, lengths


def _batches(index: Iterator[tuple[Ints, Ints]]) -> Iterator[tuple[Ints, Ints]]:
    for offsets, lengths in index:
        if lengths.max() > MAX_RECORD_BYTES:
            raise Error(f"a record is larger than {MAX_RECORD_BYTES >> 20} MB, the limit")
        cuts = np.flatnonzero(np.diff((np.cumsum(lengths) - lengths) // BATCH_BYTES)) + 1
        yield from zip(np.split(offsets, cuts), np.split(lengths, cuts), strict=True)


def _read(source: IO[bytes], offsets: Ints, lengths: Ints) -> bytearray:
    """The records end to end, with one read for each stretch that already lies so."""
    ends = np.cumsum(lengths)
    data = bytearray(int(ends[-1]))
    firsts = np.flatnonzero(np.append(True, offsets[1:] != (offsets + lengths)[:-1]))
    bounds = [*(ends - lengths)[firsts].tolist(), len(data)]
    for offset, start, stop in zip(offsets[firsts].tolist(), bounds, bounds[1:], strict=False):
        source.seek(offset)
        if source.readinto(memoryview(data)[start:stop]) != stop - start:  # type: ignore[attr-defined]
            raise Error("the file shrank while it was read")
    return data


class _Extent:
    """The least and greatest x, y and z so far."""

    def __init__(self) -> None:
        self._ranges = np.full((3, 2), np.nan)

    @property
    def has_z(self) -> bool:
        """Whether any Z took part in the transformation."""
        return not np.isnan(self._ranges[2, 0])

    def include(self, axis: int, low: Floats, high: Floats) -> None:
        known = self._ranges[axis]
        known[:] = np.fmin.reduce(low, initial=known[0]), np.fmax.reduce(high, initial=known[1])

    def store(self, header: bytearray) -> None:
        for (low, high), places in zip(self._ranges, ((36, 52), (44, 60), (68, 76)), strict=True):
            if not np.isnan(low):
                struct.pack_into("<d", header, places[0], low)
                struct.pack_into("<d", header, places[1], high)


class _Records:
    """A batch of records, and where in its bytes their vertices are.

    A record begins with its number, its length and its shape type. A point's X and Y follow at
    byte 12. Other types have a box there, and their counts and parts from byte 44.
    """

    def __init__(self, data: bytearray, starts: Ints, lengths: Ints, first: int) -> None:
        self._data = data
        numbers = first + np.arange(len(starts))

        def refuse(bad: Bools, problem: str, hint: str | None = None) -> None:
            if bad.any():
                raise Error(f"record {numbers[bad.argmax()]} is damaged: {problem}", hint)

        def integers(at: Ints, order: str = "<") -> Ints:
            view = self._view(f"{order}i4")
            found: Ints = view[np.minimum(at, len(view) - 1)].astype(np.intp)
            return found

        refuse(
            8 + 2 * integers(starts + 4, ">") != lengths,
            "the .shx gives it another length",
            _REBUILD,
        )
        kinds = integers(starts + 8)
        refuse(~np.isin(kinds, _TYPES), "its shape type is unknown")
        point, multipoint = np.isin(kinds, _POINTS), np.isin(kinds, _MULTIPOINTS)
        in_parts = ~point & ~multipoint & (kinds != 0)
        has_z = np.isin(kinds, _WITH_Z)

        parts = np.where(in_parts, integers(starts + 44), 0)
        counts = np.select(
            [point, multipoint, in_parts], [1, *map(integers, (starts + 44, starts + 48))]
        )
        part_bytes = parts * np.where(kinds == _MULTIPATCH, 8, 4)
        xy = np.select([multipoint, in_parts], [48, 52 + part_bytes], 12)
        z = xy + 16 * counts + np.where(point, 0, 16)  # the values follow their range
        needed = np.where(has_z & (counts > 0), z + 8 * counts, xy + 16 * counts)
        refuse((parts < 0) | (counts < 0) | (needed > lengths), "its vertices do not fit in it")
        # What remains is M, or padding. More than that means vertices that would be missed.
        refuse(
            (kinds != 0) & (lengths - needed > 8 * counts + 47), "it is longer than its vertices"
        )

        full = counts > 0
        self._numbers, self._starts, self._counts = numbers[full], starts[full], counts[full]
        self._xy, self._z = (starts + xy)[full], (starts + z)[full]
        self._boxed, self._has_z = ~point[full], has_z[full]
        self._firsts = np.cumsum(self._counts) - self._counts
        self._parts = parts[full]

    def _shapes(self) -> Shapes:
        """Each record lists the number of the first vertex of each of its parts."""
        record = np.repeat(np.arange(len(self._parts)), self._parts)
        part = np.arange(len(record)) - (np.cumsum(self._parts) - self._parts)[record]
        offsets = self._view("<i4")[self._starts[record] + 52 + 4 * part]
        later = (offsets > 0) & (offsets < self._counts[record])
        starts = np.append(self._firsts, (self._firsts[record] + offsets)[later])
        return Shapes(self._firsts, np.unique(starts) if later.any() else starts)

    def _view(self, kind: str) -> NDArray[Any]:
        """A value at every byte, since records do not align their numbers."""
        size = np.dtype(kind).itemsize
        return np.ndarray(max(len(self._data) - size + 1, 0), kind, self._data, strides=(1,))

    def _places(self, first: Ints, step: int) -> Ints:
        places: Ints = np.repeat(first - step * self._firsts, self._counts)
        places += np.arange(0, step * len(places), step)
        return places

    def transform(self, job: FileJob, extent: _Extent) -> None:
        if not len(self._counts):
            return
        pairs, doubles = self._view("<c16"), self._view("<f8")
        places = self._places(self._xy, 16)
        xy = pairs[places]
        axes = [xy.real, xy.imag]
        heights = job.transformation.axes == 3 and self._has_z.any()
        if heights:
            if not self._has_z.all():
                raise Error("it mixes shapes with and without Z")
            z_places = self._places(self._z, 8)
            axes.append(doubles[z_places])

        shapes = self._shapes()
        for start, stop in shapes.slices(len(xy), _SLICE):
            points = [axis[start:stop].copy() for axis in axes]
            if job.transformation.heights and not heights:
                points.append(np.full(len(points[0]), np.nan))
            describe = functools.partial(self._describe, axes, start)
            images, _ = job.move(points, describe, shapes.between(start, stop))
            for axis, image in zip(axes, images, strict=False):
                axis[start:stop] = image
        pairs[places] = xy
        if heights:
            doubles[z_places] = axes[2]

        boxes = [(self._starts + 12, 16), (self._starts + 20, 16), (self._z - 16, 8)]
        for number, (axis, (at, apart)) in enumerate(zip(axes, boxes, strict=False)):
            low, high = np.fmin.reduceat(axis, self._firsts), np.fmax.reduceat(axis, self._firsts)
            doubles[at[self._boxed]] = low[self._boxed]
            doubles[at[self._boxed] + apart] = high[self._boxed]
            extent.include(number, low, high)

    def _describe(self, axes: list[Floats], slice_start: int, index: int) -> str:
        index += slice_start
        record = self._firsts.searchsorted(index, "right") - 1
        position = " ".join(str(axis[index]) for axis in axes)
        return (
            f"record {self._numbers[record]}, vertex {index - self._firsts[record] + 1}: {position}"
        )
