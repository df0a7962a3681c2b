"""Each target feeds bytes to one of our parsers. It may refuse them, but must not raise anything
else, nor leave a draft behind."""

import atexit
import contextlib
import functools
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from fuzz import seeds
from si_transform.errors import Error
from si_transform.files.batch.request import Request
from si_transform.files.batch.run import convert
from si_transform.files.formats.columns import geometry
from si_transform.geodesy import ewkb
from si_transform.geodesy.model import Model
from si_transform.models import height_grids
from si_transform.models.reader import read_model
from si_transform.models.standin import standin_model
from tests.heights import write_grids

_REQUESTS = [
    Request(),
    Request(columns=["y,x"]),
    Request(target="ETRS89"),
    Request(decimals="4"),
    Request(heights="SVS2000:SVS2010"),
    Request("D96/TM", "D96/TM", heights="SVS2010:ellipsoidal"),
]


@functools.cache
def _model() -> Model:
    return standin_model()


@functools.cache
def _use_standin_grids() -> None:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    write_grids(folder, height_grids.standin_grids())
    os.environ[height_grids.VARIABLE] = str(folder)


def _files(data: bytes, *suffixes: str) -> None:
    _use_standin_grids()
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"a.{suffix}") for suffix in suffixes]
        for path, part in zip(paths, data.split(seeds.APART), strict=False):
            path.write_bytes(part)
        request = replace(_REQUESTS[max(len(data) % 8 - 2, 0)], max_unpacked=2**24)
        output = Path(folder, "out")
        (outcome,) = convert(paths[:1], request, f"{output}/", model=_model(), sample=9).outcomes
        json.dumps(outcome.as_json(), default=str, allow_nan=False)
        written = {*output.iterdir()} if output.exists() else set()
        assert written == {*outcome.outputs, outcome.report} - {None}
        assert bool(written) == (outcome.status != "failed")
        assert all(problem.code != "no_memory" for problem in outcome.problems)


def _wkt(data: bytes) -> None:
    shape = None
    with contextlib.suppress(ValueError):
        shape = geometry.read(data.decode("latin-1"))
    if shape and np.isfinite(points := shape.vertices[:, :2]).all():
        again = geometry.read(shape.rewritten(points, None, 3794))
        assert again
        assert np.array_equal(again.vertices, shape.vertices, equal_nan=True)


def _wkb(data: bytes) -> None:
    try:
        runs = ewkb.find_runs(data)
    except ValueError:
        return
    ewkb.views(bytearray(data), runs)
    _wkt(data.hex().encode())


def _models(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(Error):
        (path := Path(folder, "model.csv")).write_bytes(data)
        read_model([path], lambda _: None)


def _of(*suffixes: str) -> Callable[[bytes], None]:
    return lambda data: _files(data, *suffixes)


TARGETS: dict[str, tuple[Callable[[bytes], None], Callable[[], list[bytes]]]] = {
    "list": (_of("txt"), seeds.lists),
    "gen": (_of("gen"), seeds.generate),
    "dat": (_of("dat"), seeds.points),
    "pkv": (_of("pkv"), seeds.fixed),
    "dxf": (_of("dxf"), seeds.dxf),
    "tiff": (_of("tif"), seeds.tiff),
    "tab": (_of("tif", "tab"), seeds.image_with_tab),
    "aux_xml": (_of("tif", "tif.aux.xml"), seeds.image_with_aux_xml),
    "grid": (_of("asc"), seeds.grid),
    "shapefile": (_of("shp", "shx", "dbf"), seeds.shapefile),
    "geojson": (_of("geojson"), seeds.geojson),
    "xlsx": (lambda data: _files(seeds.workbook(data), "xlsx"), seeds.sheet),
    "zip": (_of("zip"), seeds.archive),
    "las": (_of("las"), seeds.las),
    "wkt": (_wkt, seeds.wkt),
    "wkb": (_wkb, seeds.wkb),
    "model": (_models, seeds.model),
}
