"""`file --jobs 2` against one job, on a folder of LAZ tiles and on a folder of lists."""

import filecmp
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.files import villages
from benchmarks.formats import file_command, write_cloud
from benchmarks.harness import Bench, Result, measure

FILES = 16
POINTS = 1_000_000  # in each
SPEED_UP = 1.7


def run(bench: Bench) -> Iterator[Result]:
    count = bench.rows(POINTS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = file_command(bench, folder)
        write_cloud(folder / "tile.laz", count)
        np.savetxt(folder / "list.xyz", villages(count, 1).reshape(-1, 2), "%.2f")
        for sample in (folder / "tile.laz", folder / "list.xyz"):
            title = f"{FILES} {sample.suffix} files of {count:,} points, --jobs 2"
            yield from _compare(title, sample, command)


def _compare(title: str, sample: Path, command: list[str | Path]) -> Iterator[Result]:
    folder = sample.with_suffix("")
    (inputs := folder / "in").mkdir(parents=True)
    for number in range(FILES):
        shutil.copyfile(sample, inputs / f"{number}{sample.suffix}")

    def seconds(jobs: str, *environment: str) -> float:
        options: list[str | Path] = ["--jobs", jobs, "--output", folder / jobs]
        return min(measure(["env", *environment, *command, inputs, *options])[0] for _ in range(2))

    two, one = seconds("2"), seconds("1")
    names = [path.name for path in (folder / "1").glob(f"*{sample.suffix}")]
    if len(filecmp.cmpfiles(folder / "1", folder / "2", names, shallow=False)[0]) != FILES:
        raise RuntimeError("two jobs gave other outputs than one")
    yield Result(title, "s", two, "--jobs 1", one, 1 / SPEED_UP)
    if sample.suffix == ".laz":
        # Even one job lets the codec use every core, unless its threads are limited.
        one_thread = seconds("1", "RAYON_NUM_THREADS=1")
        yield Result(title, "s", two, "--jobs 1 with one codec thread", one_thread)
    shutil.rmtree(folder)
