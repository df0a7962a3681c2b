"""Point clouds against laspy's plain copy, and the memory of the formats that are held whole."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.files import villages
from benchmarks.harness import COMMAND, Bench, Result, measure
from si_transform.atomic import write_files
from si_transform.models.export.gurs import gurs_files

TILE = 10_000_000  # points in a square kilometre of the national survey
FEATURES = 100_000
_PIECE = 1_000_000
_COPY = """
import sys, laspy
with laspy.open(sys.argv[1]) as old, laspy.open(sys.argv[2], "w", header=old.header) as new:
    for points in old.chunk_iterator(1_000_000):
        new.write_points(points)
"""
_FEATURE = (
    '{"type": "Feature", "properties": {"ime": "Točka"}, "geometry": {"type": "LineString", '
    '"coordinates": [[%.2f, %.2f], [%.2f, %.2f], [%.2f, %.2f], [%.2f, %.2f]]}}'
)
_ENTITIES = (
    "0\nPOINT\n8\nTOCKE\n10\n%.2f\n20\n%.2f\n30\n300.0\n"
    "0\nLWPOLYLINE\n8\nMEJE\n90\n3\n10\n%.2f\n20\n%.2f\n10\n%.2f\n20\n%.2f\n10\n%.2f\n20\n%.2f\n"
)


def write_cloud(path: Path, count: int) -> None:
    """Scan lines across the tile at 500000 100000. An edge of the model crosses it, as it does
    about half of all tiles; the others are quicker."""
    import laspy  # type: ignore[import-untyped]

    header, random = laspy.LasHeader(version="1.2", point_format=1), np.random.default_rng(1)
    with laspy.open(path, "w", header=header) as writer:
        for first in range(0, count, _PIECE):
            numbers = np.arange(first, min(first + _PIECE, count))
            points = laspy.ScaleAwarePointRecord.zeros(len(numbers), header=header)
            noise = random.normal(0, 0.1, (3, len(numbers)))
            points.x = 500_000 + numbers % 3000 / 3 + noise[0]
            points.y = 100_000 + 1000 * numbers / count + noise[1]
            points.z, points.gps_time = 300 + 10 * noise[2], numbers * 1e-5
            points.intensity = random.integers(0, 256, len(numbers))
            points.return_number = random.integers(1, 4, len(numbers))
            writer.write_points(points)


def file_command(bench: Bench, folder: Path) -> list[str | Path]:
    """The start of a `file` command, with the model written into this folder."""
    published = gurs_files(bench.model, bench.version)
    files = {folder / "model" / n: data for n, data in published.items() if "GK2TM_VVT" in n}
    write_files(files, force=False)
    return [*COMMAND, "file", "--model", folder / "model", "--force"]


def run(bench: Bench) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = file_command(bench, folder)
        yield from _clouds(folder, bench.rows(TILE), command)
        yield from _held_whole(folder, bench.rows(FEATURES), command)


def _clouds(folder: Path, count: int, command: list[str | Path]) -> Iterator[Result]:
    for suffix in ("laz", "las"):
        write_cloud(source := folder / f"tile.{suffix}", count)
        peer: list[str | Path] = [sys.executable, "-c", _COPY, source, folder / f"tile2.{suffix}"]
        turns = [(measure([*command, source]), measure(peer)) for _ in range(2)]
        ours, theirs = (min(turn[side][0] for turn in turns) for side in (0, 1))
        name = f"{suffix.upper()}, {count:,} points"
        yield Result(name, "s", ours, "laspy's copy", theirs, 1.5)
        yield Result(f"{name}, peak memory", "MB", max(turn[0][1] for turn in turns), target=300)
        for path in folder.glob("tile*"):
            path.unlink()


def _held_whole(folder: Path, count: int, command: list[str | Path]) -> Iterator[Result]:
    """The memory beyond that for a file of one feature."""
    frames = {
        "geojson": ('{"type": "FeatureCollection", "features": [\n%s\n]}\n', _FEATURE, ",\n"),
        "dxf": ("0\nSECTION\n2\nENTITIES\n%s0\nENDSEC\n0\nEOF\n", _ENTITIES, ""),
    }
    for suffix, (frame, feature, between) in frames.items():
        peaks, path = [], folder / f"a.{suffix}"
        for size in (1, count):
            numbers = tuple(villages(4 * size, 1).ravel().tolist())
            path.write_text(frame % (between.join([feature] * size) % numbers), "utf-8")
            peaks.append(measure([*command, path])[1])
        megabytes = path.stat().st_size / 2**20
        yield Result(f"{suffix}, memory", "MB", peaks[1] - peaks[0], "the file", megabytes, 5)
