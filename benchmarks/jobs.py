"""`file --jobs 2` on a folder of LAZ tiles, against one job."""

import filecmp
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.formats import write_cloud
from benchmarks.harness import COMMAND, Bench, Result, measure
from si_transform.atomic import write_files
from si_transform.models.export.gurs import gurs_files

TILES = 16
POINTS = 2_000_000  # in each
SPEED_UP = 1.7


def run(bench: Bench) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        published = gurs_files(bench.model, bench.version)
        files = {folder / "model" / n: data for n, data in published.items() if "GK2TM_VVT" in n}
        write_files(files, force=False)
        (tiles := folder / "tiles").mkdir()
        write_cloud(tiles / "0.laz", count := bench.rows(POINTS))
        for number in range(1, TILES):
            shutil.copyfile(tiles / "0.laz", tiles / f"{number}.laz")

        def seconds(output: str, jobs: int, *environment: str) -> float:
            options = "--model", folder / "model", "--output", folder / output, "--jobs", str(jobs)
            return measure(["env", *environment, *COMMAND, "file", tiles, "--force", *options])[0]

        # Even one job lets the LAZ codec use every core, unless its threads are limited.
        turns = [
            (seconds("two", 2), seconds("one", 1), seconds("one", 1, "RAYON_NUM_THREADS=1"))
            for _ in range(2)
        ]
        names = [path.name for path in (folder / "one").iterdir()]
        if len(filecmp.cmpfiles(folder / "one", folder / "two", names, shallow=False)[0]) != TILES:
            raise RuntimeError("two jobs gave other outputs than one")
    two, one, one_thread = map(min, zip(*turns, strict=True))
    title = f"{TILES} LAZ tiles of {count:,} points, --jobs 2"
    yield Result(title, "s", two, "--jobs 1", one, 1 / SPEED_UP)
    yield Result(title, "s", two, "--jobs 1 with one codec thread", one_thread, 1 / SPEED_UP)
