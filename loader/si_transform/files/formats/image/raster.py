"""JPEG, PNG, TIFF and MrSID images. The pixels are copied, and all that places them is replaced."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from si_transform.files.formats.image import mapinfo_tab, sizes, tiff
from si_transform.files.formats.image.auxiliary import Auxiliary
from si_transform.files.formats.image.geotiff import GeoTags
from si_transform.files.formats.image.placement import (
    CENTRE_TO_CORNER,
    Source,
    checked_size,
    fitted,
    reconciled,
)
from si_transform.files.formats.image.world_file import WorldFile
from si_transform.files.formats.suffixes import image_of
from si_transform.files.job import crs
from si_transform.files.job.companions import companion, suffix_of
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform
from si_transform.files.job.sidecars import WORLD_SUFFIXES
from si_transform.geodesy.mesh import Floats

_HEADER = "the GeoTIFF's header"


@dataclass
class _Image:
    """An image with its own georeferencing. `path` is None for a world file that stands alone."""

    path: Path | None
    pixels: tuple[float, ...] | None = None
    tags: GeoTags | None = None
    tab: mapinfo_tab.RasterTab | None = None
    world: WorldFile | None = None

    def sources(self) -> list[Source]:
        """What places it, in GDAL's order of preference."""
        found = [Source(each.path.name, each.placement) for each in (self.tab, self.world) if each]
        if self.tags and self.tags.placement is not None:
            found.insert(0, Source(_HEADER, self.tags.placement))
        return found

    def labels(self) -> dict[str, crs.Label]:
        found = {_HEADER: self.tags.keys.label()} if self.tags else {}
        found |= {self.tab.path.name: self.tab.label} if self.tab else {}
        return {where: label for where, label in found.items() if label}


def convert(job: FileJob) -> None:
    image = _read(job)
    auxiliary = Auxiliary(job, image.path)
    sources = auxiliary.sources + image.sources()
    ties = image.tags.tie_points if image.tags else np.empty((0, 6))
    # This comes first, so that a photograph in an archive is never the reason to refuse it.
    if not sources and not len(ties):
        expected = WORLD_SUFFIXES[job.format][0]
        raise NothingToTransform(
            f"it is not georeferenced: there is no .{expected} beside it", code="not_georeferenced"
        )
    job.require_triangles()
    for where, label in (image.labels() | auxiliary.labels).items():
        job.accept(label, where)

    placement = None
    if sources:
        size = checked_size(job, sources[0].placement, image.pixels)
        placement = fitted(job, reconciled(job, sources, size), size)
    else:
        _move_tie_points(job, ties)
    # The image comes first, because the first draft is the last to take its place.
    output = _output_of(job, image.path or job.path)
    if image.path:
        _write_image(job, image.path, image.tags, placement)
    if placement is not None:
        _write_placing_files(job, image, output, placement)
    auxiliary.write(output, placement)


def _read(job: FileJob) -> _Image:
    """The user may have named the image or its world file."""
    if job.format in WORLD_SUFFIXES:
        image, world = _Image(job.path), companion(job.path, *WORLD_SUFFIXES[job.format], "wld")
    else:
        image, world = _Image(image_of(job.path)), job.path
    image.world = WorldFile(world) if world else None
    if image.path is None:
        return image
    if tiff.is_tiff(image.path):
        image.pixels, image.tags = _read_tiff(job, image.path)
    else:
        image.pixels = sizes.of_png(image.path) or sizes.of_jpeg(image.path)
    if suffix_of(image.path) == "sid":
        job.warn("a MrSID image may carry its own position, which is not changed")
    if tab := companion(image.path, "tab"):
        image.tab = mapinfo_tab.read(tab, image.path)
        if image.tab is None:
            job.unrelated.append(tab)
    return image


def _read_tiff(job: FileJob, path: Path) -> tuple[tuple[float, ...], GeoTags | None]:
    """Its columns and rows, and its GeoTIFF tags if it has any."""
    with path.open("rb") as file:
        directory = tiff.Directory(file)
        directory.check_pixels()
        for page in directory.following():
            page.check_pixels()
            if GeoTags(page).present:
                job.left["further georeferenced page"] += 1
        pixels = (*directory.values(tiff.WIDTH)[:1], *directory.values(tiff.HEIGHT)[:1])
        tags = GeoTags(directory)
    if tags.negative_scale:
        job.warn(
            "its pixels have a negative height. It was read north-up, as GDAL reads it, "
            "but some programs show the input upside down",
            "negative_scale",
        )
    return pixels, tags if tags.present else None


def _move_tie_points(job: FileJob, ties: Floats) -> None:
    """Each row is a column, a row and a height in the image, and then x, y and z."""
    moved, _ = job.move(
        [ties[:, 3].copy(), ties[:, 4].copy()],
        lambda index: f"tie point {index + 1}: {ties[index, 3]} {ties[index, 4]}",
    )
    ties[:, 3], ties[:, 4] = moved


def _output_of(job: FileJob, original: Path) -> Path:
    return job.output if original == job.path else job.output.with_suffix(original.suffix)


def _write_image(job: FileJob, path: Path, tags: GeoTags | None, placement: Floats | None) -> None:
    copy = job.draft(_output_of(job, path))
    shutil.copyfile(path, copy)
    if tags:
        with copy.open("rb+") as file:
            tags.write(tiff.Directory(file), crs.epsg_code(job.transformation.target), placement)


def _write_placing_files(job: FileJob, image: _Image, output: Path, placement: Floats) -> None:
    if image.world:
        content = image.world.rewritten(placement, job.decimals)
        job.draft(_output_of(job, image.world.path)).write_bytes(content)
    if image.tab:
        corner = placement @ CENTRE_TO_CORNER
        content = image.tab.rewritten(corner, output.name, job.transformation.target)
        job.draft(_output_of(job, image.tab.path)).write_bytes(content)
