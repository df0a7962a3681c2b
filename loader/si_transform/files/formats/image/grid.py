"""ESRI ASCII grids. The header is placed as an image is, and the cells are copied."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.image.auxiliary import Auxiliary
from si_transform.files.formats.image.placement import (
    Source,
    checked_size,
    fitted,
    reconciled,
    side_decimals,
)
from si_transform.files.job import text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import Refusal, Remedy
from si_transform.geodesy.fit import Fit
from si_transform.geodesy.mesh import Floats

_ENTRY = re.compile(
    rf"\s*+([a-z_]++)[ \t]++({text.NUMBER.pattern}|-?nan|null)(?!\S)", re.IGNORECASE
)
# The header gives the lower left corner, which is worked out from the rounded upper left one.
_FEWEST_DECIMALS = 3


def convert(job: FileJob) -> None:
    job.require_triangles()
    if job.options.fit == Fit.AFFINE:
        raise Refusal(
            "other",
            "an ESRI ASCII grid cannot be rotated, so it cannot take --fit affine",
            "Leave the option out, or save the grid as a GeoTIFF.",
            Remedy("fit", {"fit": Fit.SCALE}),
        )
    stream = text.Text(job.open_input(), job.open_output())
    blocks = stream.blocks()
    first = next(blocks, "")
    header, auxiliary = _Header(first), Auxiliary(job, job.path)
    for where, label in auxiliary.labels.items():
        job.accept(label, where)
    size = checked_size(job, header.placement, (header.columns, header.rows))
    sources = [Source("the grid's header", header.placement), *auxiliary.sources]
    placement = fitted(job, reconciled(job, sources, size), size)
    auxiliary.write(job.output, placement)
    stream.write(header.rewritten(placement, job.decimals, job.options.fit))
    cells = _copy_cells(job, stream, itertools.chain([first[header.end :]], blocks))
    if cells < (expected := header.columns * header.rows):
        raise Error(f"the grid is cut short: it has {cells:,} of {expected:,.0f} cells")


def _copy_cells(job: FileJob, stream: text.Text, blocks: Iterable[str]) -> int:
    cells = 0
    for block in blocks:
        cells += len(block.rstrip("\x1a").split())
        stream.write(block)
        job.advance(job.part_read())
    return cells


class _Header:
    """The names and numbers at the start of `block`. They end at the offset `end`."""

    def __init__(self, block: str) -> None:
        self._entries: dict[str, re.Match[str]] = {}
        self.end = 0
        while (entry := _ENTRY.match(block, self.end)) and entry[1].lower() not in ("nan", "null"):
            self._entries[entry[1].lower()], self.end = entry, entry.end()
        self._text = block[: self.end]
        self.columns, self.rows = (self._number(self._name(each)) for each in ("ncols", "nrows"))
        self._origin = self._name("xllcorner", "xllcenter"), self._name("yllcorner", "yllcenter")
        self._sides = self._name("cellsize", "dx"), self._name("cellsize", "dy")
        if not all(1 <= count < 2**32 and count % 1 == 0 for count in (self.columns, self.rows)):
            raise Error(
                f"the header of this ESRI ASCII grid gives {self.columns:g} × {self.rows:g} cells"
            )
        # The place that the header gives, in cells from the centre of the upper left one.
        column = -0.5 * ("corner" in self._origin[0])
        row = self.rows - 1 + 0.5 * ("corner" in self._origin[1])
        x, y, dx, dy = map(self._number, (*self._origin, *self._sides))
        self._origin_cell = [column, row, 1]
        self.placement = np.array([[dx, 0, x - column * dx], [0, -dy, y + row * dy], [0, 0, 1]])

    def _name(self, *names: str) -> str:
        """The one of these names that the header uses."""
        for name in names:
            if name in self._entries:
                return name
        raise Error(f"the header of this ESRI ASCII grid has no {' or '.join(names)}")

    def _number(self, name: str) -> float:
        return text.to_number(self._entries[name][2])

    def rewritten(self, placement: Floats, decimals: int | None, fit: Fit) -> str:
        digits = None if decimals is None else max(decimals, _FEWEST_DECIMALS)
        tokens = text.to_tokens((placement @ self._origin_cell)[:2], digits)
        changes = dict(zip(self._origin, tokens, strict=True))
        if fit != Fit.SHIFT:
            sides = np.array([placement[0, 0], -placement[1, 1]])
            changes |= zip(self._sides, text.to_tokens(sides, side_decimals(decimals)), strict=True)
        header = self._text
        mark = text.usual_mark([entry[2] for entry in self._entries.values()], "")
        for name in sorted(changes, key=lambda name: -self._entries[name].start()):
            start, stop = self._entries[name].span(2)
            header = header[:start] + changes[name].replace(".", mark) + header[stop:]
        return header
