"""The header of a LAS file and its records of variable length, as bytes that are patched."""

import itertools
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

from si_transform.files.job import crs, geokeys, heights
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Refusal

_MAX_RECORDS = 10_000
_MAX_HEAD = 2**26  # bytes before the points, and of a label after them
_SHORTEST_HEADER = 227
_BEFORE, _AFTER = struct.Struct("<2s16sHH32s"), struct.Struct("<2s16sHQ32s")
_PROJECTION, _WKT, _USES_WKT = b"LASF_Projection", 2112, 16
_VERTICAL_CRS, _VERTICAL_UNIT, _METRE = 4096, 4099, 9001  # the first and last vertical key
_LASZIP = b"laszip encoded", 22204
_WAVEFORMS = b"LASF_Spec", 65535
# Octrees, quadtrees and the bounds of a tile speak of the old coordinates.
_INDEXES = {(b"copc", 1), (b"copc", 1000), (b"LAStools", 10), (b"LAStools", 20), (b"LAStools", 30)}


@dataclass
class Record:
    """A record of variable length (VLR). One that follows the points may be huge, so in place of
    its `data` it has a `place`: its offset and size in the input."""

    key: tuple[bytes, int]
    data: bytes
    description: bytes = b""
    reserved: bytes = b""
    place: tuple[int, int] | None = None

    @property
    def is_wkt(self) -> bool:
        return self.key in ((_PROJECTION, _WKT), (b"liblas", _WKT))

    def opening(self, layout: struct.Struct) -> bytes:
        size = self.place[1] if self.place else len(self.data)
        return layout.pack(self.reserved, *self.key, size, self.description)


def _damaged(cause: str) -> Refusal:
    return Refusal("damaged", f"the point cloud is damaged or cut short: {cause}")


def _with_new_heights(job: FileJob, table: Sequence[float], keys: geokeys.GeoKeys) -> list[float]:
    """Check the vertical GeoTIFF keys against --heights. Returns the table with the target's."""
    conversion = job.transformation.heights
    assert conversion
    if code := keys.get(_VERTICAL_CRS):
        label = crs.of_vertical_key(int(code))
        if warning := heights.check_label(conversion, label, "its header"):
            job.add_warning(warning)
    if keys.get(_VERTICAL_UNIT) not in (None, _METRE):
        raise Refusal("other", "its header says that its heights are not in metres")
    entries = [table[at : at + 4] for at in range(4, len(table) - 3, 4)]
    entries = [entry for entry in entries if not _VERTICAL_CRS <= entry[0] <= _VERTICAL_UNIT]
    if new_code := conversion.target.epsg:
        entries += [(_VERTICAL_CRS, 0, 1, new_code), (_VERTICAL_UNIT, 0, 1, _METRE)]
    return [*(table[:4] if len(table) > 3 else (1, 1, 0, 0)), *itertools.chain(*entries)]


class Metadata:
    """The header, and the records before and after the points, which must end at `points_end`."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, file.seek(0, 2)
        file.seek(0)
        start = file.read(_SHORTEST_HEADER)
        if len(start) < _SHORTEST_HEADER or not start.startswith(b"LASF"):
            raise Refusal("damaged", "not a point cloud: it does not begin with a LAS header")
        length, self.points_start, count = struct.unpack_from("<HII", start, 94)
        self._minor = start[25]
        needed = {3: 235}.get(self._minor, 375 if self._minor > 3 else _SHORTEST_HEADER)
        if not needed <= length <= self.points_start <= min(self._size, _MAX_HEAD):
            raise _damaged("its points do not begin where the header says")
        self._header = bytearray(start + file.read(length - len(start)))
        self._before = self._read(_BEFORE, count, self.points_start)
        self._padding = file.read(self.points_start - file.tell())
        first, count = 0, 0
        if self._minor > 3:
            first, count = struct.unpack_from("<QI", self._header, 235)
        if self._minor >= 3 and not count and self._header[6] & 2:  # waveforms follow
            (first,) = struct.unpack_from("<Q", self._header, 227)
            count = bool(first)
        self.points_end = first if count else self._size
        if not self.points_start <= self.points_end <= self._size:
            raise _damaged("its last records are missing")
        file.seek(self.points_end)
        self._after = self._read(_AFTER, count, self._size)

    def _read(self, layout: struct.Struct, count: int, end: int) -> list[Record]:
        if count > _MAX_RECORDS:
            raise _damaged(f"it claims {count} records")
        found = []
        for _ in range(count):
            at = self._file.tell() + layout.size
            opening = self._file.read(layout.size).ljust(layout.size, b"\0")
            reserved, owner, number, size, description = layout.unpack(opening)
            if at + size > end:
                raise _damaged("a record is longer than the room for it")
            record = Record((owner.partition(b"\0")[0], number), b"", description, reserved)
            if layout is _BEFORE or (
                record.key[0] in (_PROJECTION, b"liblas") and size < _MAX_HEAD
            ):
                record.data = self._file.read(size)
            else:
                record.place = at, size
                self._file.seek(at + size)
            found.append(record)
        return found

    def point_count(self) -> int:
        """LAS 1.4 has a count of 64 bits beside the legacy one of 32, and readers differ in which
        they use. Some programs fill only the legacy counts, so those are copied to the others."""
        legacy, *legacy_by_return = struct.unpack_from("<6I", self._header, 107)
        count = struct.unpack_from("<Q", self._header, 247)[0] if self._minor > 3 else legacy
        if legacy and not count:
            struct.pack_into("<6Q", self._header, 247, legacy, *legacy_by_return)
        elif legacy not in (0, count % 2**32):
            raise _damaged(
                f"its header gives both {legacy:,} and {count:,} as the number of points"
            )
        return int(count or legacy)

    def relabel(self, job: FileJob, point_format: int) -> None:
        """Check each label and replace it, and drop the spatial indexes."""
        keys, target = self._check_labels(job), job.transformation.target
        self._add_missing_label(point_format)
        table, unused_tags = keys.relabelled(crs.epsg_code(target))
        for record in self._records():
            if record.is_wkt:
                record.data = crs.ogc_wkt(target, job.new_vertical_crs(has_z=True)).encode() + b"\0"
            elif record.key == (_PROJECTION, geokeys.KEYS):
                record.data = struct.pack(f"<{len(table)}H", *table)
        if any(record.key in _INDEXES for record in self._records()):
            job.warn(
                "its spatial index (COPC or LAX) would be stale, and is left out: build it anew",
                "index_dropped",
            )
        dropped = {_LASZIP, *_INDEXES, *((_PROJECTION, tag) for tag in unused_tags)}
        self._before = [each for each in self._before if each.key not in dropped]
        self._after = [each for each in self._after if each.key not in dropped]

    def _records(self) -> list[Record]:
        return self._before + self._after

    def _check_labels(self, job: FileJob) -> geokeys.GeoKeys:
        """A file can have WKT, GeoTIFF keys, or both. Returns the keys, with any new heights."""
        contents = {record.key: record.data for record in self._records()}

        def numbers(tag: int, code: str) -> tuple[float, ...]:
            data = contents.get((_PROJECTION, tag), b"")
            return struct.unpack_from(f"<{len(data) // struct.calcsize(code)}{code}", data)

        table, doubles = numbers(geokeys.KEYS, "H"), numbers(geokeys.DOUBLES, "d")
        keys = geokeys.GeoKeys(table, doubles)
        texts = (each.data.partition(b"\0")[0] for each in self._records() if each.is_wkt)
        definitions = (text.decode(errors="replace").strip() for text in texts)
        for label in filter(None, [keys.label(), *map(crs.identify, filter(None, definitions))]):
            job.accept(label, "its header")
        if job.transformation.heights:
            return geokeys.GeoKeys(_with_new_heights(job, table, keys), doubles)
        return keys

    def _add_missing_label(self, point_format: int) -> None:
        """Point formats from 6 on require WKT. The older ones have GeoTIFF keys by default."""
        present = {record.key for record in self._records()}
        if point_format > 5 or (self._minor > 3 and self._header[6] & _USES_WKT):
            if (_PROJECTION, _WKT) not in present:
                self._before.append(Record((_PROJECTION, _WKT), b"", b"OGC WKT"))
                self._header[6] |= _USES_WKT
        elif (_PROJECTION, geokeys.KEYS) not in present and not any(
            record.is_wkt for record in self._records()
        ):
            self._before.append(Record((_PROJECTION, geokeys.KEYS), b"", b"GeoTIFF keys"))

    def write_head(self, sink: IO[bytes], compression: bytes | None) -> None:
        records = self._before + ([Record(_LASZIP, compression, b"lazrs")] if compression else [])
        if any(len(each.data) >= 2**16 for each in records):
            raise Refusal("too_large", "its new label does not fit in a record of the header")
        body = b"".join(each.opening(_BEFORE) + each.data for each in records) + self._padding
        struct.pack_into("<II", self._header, 96, len(self._header) + len(body), len(records))
        sink.write(self._header + body)

    def write_tail(self, sink: IO[bytes], offsets: list[float], box: list[float] | None) -> None:
        """`box` is the greatest and least x, then y, and z if that has changed."""
        first = sink.seek(0, 2)
        for record in self._after:
            if record.key == _WAVEFORMS or self._minor == 3:
                struct.pack_into("<Q", self._header, 227, sink.tell())
            sink.write(record.opening(_AFTER) + record.data)
            at, size = record.place or (0, 0)
            self._file.seek(at)
            for done in range(0, size, 2**22):
                sink.write(self._file.read(min(2**22, size - done)))
        if self._minor > 3:
            struct.pack_into("<QI", self._header, 235, first * bool(self._after), len(self._after))
        struct.pack_into(f"<{len(offsets)}d", self._header, 155, *offsets)
        if box:
            struct.pack_into(f"<{len(box)}d", self._header, 179, *box)
        sink.seek(0)
        sink.write(self._header)
