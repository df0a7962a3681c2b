"""LAS and LAZ point clouds. laspy reads the points a chunk at a time, and only their
coordinates change."""

import contextlib
import logging
import shutil
import struct
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from si_transform.files.formats.las.records import Metadata
from si_transform.files.job import crs
from si_transform.files.job.companions import companion
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Refusal

_CHUNK_BYTES = 2**24
_LAZ_CHUNK = 50_000  # points that are compressed together
_SLICE = 2**15  # points at a time, so that they stay in the processor's cache


def convert(job: FileJob) -> None:
    job.require_triangles(with_heights=True)
    _require_libraries()
    job.decimals = None  # the file's own scale rounds them
    source, sink = job.open_input(), job.open_output()
    metadata = Metadata(source)
    reader = _open_points(source, metadata)
    header, axes = reader.header, job.transformation.axes
    prj = companion(job.path, "prj")
    if prj and (label := crs.read_prj(prj)):
        job.accept(label, prj.name)
    metadata.relabel(job, header.point_format.id)
    _write_companions(job, has_prj=bool(prj))

    cloud = _Cloud(job, header.scales[:axes].tolist(), header.offsets[:axes].tolist())
    chunks = _converted_chunks(reader, cloud)
    if header.are_points_compressed:
        _write_laz(sink, metadata, header.point_format, chunks)
    else:
        _write_las(sink, metadata, chunks)
    metadata.write_tail(sink, cloud.offsets, cloud.box())


def _require_libraries() -> None:
    try:
        import laspy  # type: ignore[import-untyped]  # noqa: F401
        import lazrs  # type: ignore[import-untyped]  # noqa: F401
    except ImportError:
        raise Refusal(
            "extra_needed",
            "point clouds need laspy and lazrs",
            "Install them: pip install 'si-transform[las]'",
            extra="las",
        ) from None
    logging.getLogger("laspy").setLevel(logging.CRITICAL)  # it remarks on records that we only copy


def _open_points(source: IO[bytes], metadata: Metadata) -> Any:
    """laspy's reader, once the number of points is known to fit the file."""
    import laspy

    source.seek(0)
    with _reading():
        reader = laspy.open(source, closefd=False, read_evlrs=False)
    count = reader.header.point_count = metadata.point_count()
    room = (metadata.points_end - metadata.points_start) // reader.header.point_format.size
    if not reader.header.are_points_compressed and room != count:
        cause = "is cut short" if room < count else "has a wrong header"
        raise Refusal(
            "damaged",
            f"the point cloud {cause}: it holds {room:,} points, and should hold {count:,}",
        )
    return reader


def _converted_chunks(reader: Any, cloud: "_Cloud") -> Iterator[NDArray[np.uint8]]:
    most = _CHUNK_BYTES // reader.header.point_format.size
    while cloud.count < reader.header.point_count:
        with _reading():
            points = reader.read_points(most // _LAZ_CHUNK * _LAZ_CHUNK or most).array
        if not len(points):
            raise Refusal("damaged", "the point cloud is cut short")
        for start in range(0, len(points), _SLICE):
            cloud.move(points[start : start + _SLICE])
        yield np.frombuffer(points, np.uint8)


def _write_las(sink: IO[bytes], metadata: Metadata, chunks: Iterator[NDArray[np.uint8]]) -> None:
    metadata.write_head(sink, None)
    with ThreadPoolExecutor(1) as writer:  # the disk takes one chunk while the next one moves
        writing = writer.submit(int)
        for chunk in chunks:
            writing.result()
            writing = writer.submit(sink.write, chunk.data)
        writing.result()


def _write_laz(
    sink: IO[bytes], metadata: Metadata, point_format: Any, chunks: Iterator[NDArray[np.uint8]]
) -> None:
    import lazrs

    compression = lazrs.LazVlr.new_for_compression(point_format.id, point_format.num_extra_bytes)
    metadata.write_head(sink, compression.record_data())
    compressor = lazrs.ParLasZipCompressor(sink, compression)
    for chunk in chunks:
        compressor.compress_many(chunk)
    compressor.done()


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    import laspy
    import lazrs

    try:
        yield
    except BaseException as error:
        known = (
            laspy.LaspyException,
            lazrs.LazrsError,
            ValueError,
            LookupError,
            TypeError,
            OverflowError,
            struct.error,
        )
        # A panic in lazrs is an exception of a class that cannot be imported.
        if not isinstance(error, known) and type(error).__name__ != "PanicException":
            raise
        raise Refusal("damaged", f"the point cloud is damaged or cut short: {error}") from None


def _write_companions(job: FileJob, has_prj: bool) -> None:
    if has_prj:
        text = crs.prj(job.transformation.target, job.new_vertical_crs(has_z=True))
        job.draft(job.beside("prj")).write_text(text, "utf-8")
    if waveforms := companion(job.path, "wdp"):
        shutil.copyfile(waveforms, job.draft(job.beside("wdp")))


class _Cloud:
    """The points that have been converted so far. LAS stores each coordinate as a whole number of
    steps of a scale, counted from an offset."""

    def __init__(self, job: FileJob, scales: list[float], offsets: list[float]) -> None:
        if not all(1e-12 < scale < 1e6 for scale in scales) or not np.isfinite(offsets).all():
            raise Refusal("damaged", f"the point cloud is damaged: its scales are {scales}")
        self._job, self._scales, self._old, self.offsets = job, scales, offsets, offsets
        self._ranges: list[list[float]] = [[] for _ in scales]
        self._names = "XYZ"[: len(scales)]
        self.count = 0

    def move(self, points: NDArray[Any]) -> None:
        first, old = self.count, []
        for name, scale, offset in zip(self._names, self._scales, self._old, strict=True):
            old.append(axis := points[name] * scale)
            axis += offset
        if len(old) == 3:  # a height of 0 must be exactly that, whatever the offset
            old[2][np.abs(old[2]) < self._scales[2] / 1000] = 0
        images, inside = self._job.move(
            old, lambda at: f"point {first + at + 1}: {old[0][at]} {old[1][at]}"
        )
        if not first:
            at = int(inside.argmax())
            shifts = (float(image[at] - axis[at]) for image, axis in zip(images, old, strict=True))
            # An offset follows the points by whole steps, so that a point that stays keeps its
            # coordinates. An offset of 0 is not near the points, and stays 0.
            self.offsets = [
                offset + round(round(shift) / scale) * scale if offset else 0.0
                for offset, shift, scale in zip(self._old, shifts, self._scales, strict=True)
            ]
        for name, image, scale, offset, known in zip(
            self._names, images, self._scales, self.offsets, self._ranges, strict=True
        ):
            steps = image - offset
            steps /= scale
            np.rint(steps, out=steps)
            known[:] = min([float(steps.min()), *known]), max([float(steps.max()), *known])
            if not -(2**31) <= known[0] <= known[1] < 2**31:
                raise Refusal(
                    "other",
                    f"its new {name} does not fit in 32 bits at scale {scale} and offset {offset}",
                    "Give it an offset close to its points first, with las2las or PDAL.",
                )
            points[name] = steps
        self.count += len(points)

    def box(self) -> list[float] | None:
        axes = zip(self._ranges, self._scales, self.offsets, strict=True)
        return [end * scale + offset for ends, scale, offset in axes for end in ends[::-1]] or None
