"""Walking from model space through the blocks that it inserts.

An insert is treated in one of three ways:

- A symbol, which reaches only a few metres from its insertion point, moves with that point.
- A larger block that is placed in one way only has its contents transformed, point by point.
- A larger block that is placed in several ways must serve them all, so each insert gets the shift,
  rotation and scale that fit best where it lies.
"""

import cmath
import itertools
import math

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.dxf import entities, labels
from si_transform.files.formats.dxf.changes import (
    Unsupported,
    Vertex,
    mirrored,
    positions,
    vertices,
)
from si_transform.files.formats.dxf.drawing import DIMENSIONS, Block, Drawing, Entity
from si_transform.files.formats.dxf.entities import Sides
from si_transform.files.formats.dxf.frames import Frame, rows, turning
from si_transform.files.formats.dxf.tags import Record
from si_transform.files.job.job import FileJob
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.placement import best_similarity, mapped, nine_points

MAX_DEPTH = 64
_SYMBOL_REACH = 10.0  # metres, within which a plain shift is good to a millimetre
_PENDING = 2**13  # changes that are carried out together
_ORDINATE = 6  # among the types of dimension


class Walk:
    def __init__(self, job: FileJob, drawing: Drawing) -> None:
        self._job, self._drawing = job, drawing
        self._placements = drawing.placements
        self._boxes: dict[Block, list[complex]] = {}
        self._unmeasured: dict[Block, str] = {}  # what a block holds that its box lacks
        self._done: set[Block] = set()
        self.moved: list[Floats] = []  # boxes around where the transformed points were
        self.residuals: dict[str, float] = {}  # of the blocks that were fitted as a whole
        self.stale_labels = 0  # texts that spell out their old position
        self.first_stale_label: Record | None = None

    def run(self, world: Frame) -> None:
        self._enter(self._drawing.model, world, 0)
        # A block that is drawn in national coordinates may be waiting to be inserted at 0 0.
        for block in self._drawing.blocks.values():
            if not self._placements[block.name] and not block.base:
                corners = self._box(block, 0)
                if corners and self._job.transformation.near(list(rows(corners).T)).all():
                    self._enter(block, world, 0)

    def _enter(self, first: Block, frame: Frame, depth: int) -> None:
        _check_depth(first, depth)
        frames = frame, frame.mirrored()
        pending: Sides = [], []
        blocks = [first]  # and the pictures of its dimensions, which share its coordinates
        for block in blocks:
            if block in self._done:
                continue
            self._done.add(block)
            for entity in self._drawing.entities(block):
                record = entity.record
                if block is not first and record.kind == "POINT" and not record.point(10):
                    continue  # the mark at the origin of an ordinate
                try:
                    found = entities.changes(entity)
                    if record.kind == "INSERT":
                        side = mirrored(record)
                        found[side].extend(self._insert(record, frames[side], depth))
                except Unsupported as reason:
                    self._job.left[str(reason)] += 1
                    continue
                for into, changes in zip(pending, found, strict=True):
                    into += changes
                if block is first:
                    self._note_old_coordinates(entity, frame)
                if record.kind in DIMENSIONS and record.text(2) in self._drawing.blocks:
                    picture = self._drawing.blocks[record.text(2)]
                    if (place := _picture_placement(record)) is None:
                        blocks.append(picture)
                    else:
                        self._enter(picture, frame.nested(place, place), depth + 1)
                if len(pending[0]) + len(pending[1]) > _PENDING:
                    self._flush(frames, pending)
        self._flush(frames, pending)

    def _note_old_coordinates(self, entity: Entity, frame: Frame) -> None:
        if entity.record.kind == "DIMENSION" and entity.record.flags(70) & 7 == _ORDINATE:
            self._job.warn("the texts of ordinate dimensions may show old coordinates")
        for record in labels.showing_position(entity, frame):
            self.stale_labels += 1
            self.first_stale_label = self.first_stale_label or record

    def _flush(self, frames: tuple[Frame, Frame], pending: Sides) -> None:
        for frame, changes in zip(frames, pending, strict=True):
            if changes:
                self.moved.append(frame.carry_out(changes))
                changes.clear()

    def _insert(self, record: Record, frame: Frame, depth: int) -> list[Vertex]:
        """Returns the insertion point, if that is still to be transformed."""
        point, position = list(vertices(record, 10)), record.point(10)
        block = self._drawing.blocks.get(record.text(2))
        if block and block.external and not position:
            raise Unsupported("INSERT of an external drawing")
        corners = self._placed_box(record, depth)
        reach = max((math.hypot(*_parts(corner - position)) for corner in corners), default=0)
        is_symbol = not reach * frame.scale > _SYMBOL_REACH
        if block in self._unmeasured and (is_symbol or self._placements[block.name] > 1):
            self._job.warn(
                f"block {block.name} was moved as a whole, but the reach of its "
                f"{self._unmeasured[block]} is unknown: that may be off by up to 1 cm per 100 m"
            )
        if block is None or is_symbol:
            return point
        old = _placement(record, block, position)
        if not 1e-30 < abs(np.linalg.det(frame.after @ old)) < 1e30:
            raise Unsupported("INSERT with no sensible scale")
        if self._placements[block.name] > 1:
            self._fit(record, block, frame, corners)
            return []
        x, y = frame.probe(rows([position]), self._job.decimals)[0].tolist()
        if math.isnan(x):
            point = []  # such as 0 0: it stays, and the contents do all the moving
        else:
            position = complex(x, y)
        self._enter(block, frame.nested(old, _placement(record, block, position)), depth + 1)
        return point

    def _fit(self, record: Record, block: Block, frame: Frame, corners: list[complex]) -> None:
        box = rows(corners)
        source = nine_points(box.min(axis=0), box.max(axis=0))
        source[4] += 1 / frame.scale  # so that even a block of one point has a direction
        target = frame.probe(source)
        point = next(vertices(record, 10), None)
        if np.isnan(target).any() or point is None:
            raise Unsupported("INSERT that reaches outside the model")
        fit = best_similarity(source, target)
        turn, tags = complex(fit[0, 0], fit[1, 0]), record.tags
        x, y = mapped(fit, rows([point.position]))[0].tolist()
        tags.set(point.x, x)
        tags.set(point.y, y)
        values = {code: record.number(code, 1.0) * abs(turn) for code in (41, 42)}
        values[50] = record.number(50) + math.degrees(cmath.phase(turn))
        values |= {code: record.number(code) * abs(turn) for code in (44, 45) if record.find(code)}
        for code, value in values.items():
            if (index := record.find(code)) is None:
                tags.add(record.find(30) or point.y, code, value)
            else:
                tags.set(index, value)
        residual = frame.scale * float(np.hypot(*(mapped(fit, source) - target).T).max())
        self.residuals[block.name] = max(residual, self.residuals.get(block.name, 0))
        self.moved.append(mapped(frame.before, box))
        self._job.transformed += 1

    def _placed_box(self, record: Record, depth: int) -> list[complex]:
        """The corners of an insert's block in the insert's plane, with its copies in a grid."""
        block = self._drawing.blocks.get(record.text(2))
        if block is None:
            return []
        position, turn = record.point(10), turning(record.number(50))
        along, across = record.number(41, 1.0), record.number(42, 1.0)
        grid = [
            {0, max(record.flags(count) - 1, 0) * record.number(spacing)}
            for count, spacing in ((70, 44), (71, 45))
        ]
        offsets = [_parts(corner - block.base) for corner in self._box(block, depth + 1)]
        return [
            position + turn * complex(x * along + right, y * across + up)
            for x, y in offsets
            for right, up in itertools.product(*grid)
        ]

    def _box(self, block: Block, depth: int) -> list[complex]:
        """The corners of the box around what we know of a block, in its own coordinates."""
        if block in self._boxes:
            return self._boxes[block]
        _check_depth(block, depth)
        points: list[complex] = []
        for entity in self._drawing.entities(block):
            try:
                sides = [positions(found) for found in entities.changes(entity)]
                if entity.record.kind == "INSERT":
                    corners = self._placed_box(entity.record, depth) or [entity.record.point(10)]
                    sides[mirrored(entity.record)] += corners
                    inner = self._drawing.blocks.get(entity.record.text(2))
                    if inner in self._unmeasured:
                        self._unmeasured[block] = self._unmeasured[inner]
            except Unsupported as reason:
                self._unmeasured[block] = str(reason)
                continue
            points += sides[0] + [-point.conjugate() for point in sides[1]]
        axes = rows(list(filter(cmath.isfinite, points))).T.tolist()
        ranges = [(min(axis), max(axis)) if axis else () for axis in axes]
        self._boxes[block] = [complex(x, y) for x, y in itertools.product(*ranges)]
        return self._boxes[block]


def _parts(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _placement(record: Record, block: Block, position: complex) -> Floats:
    """The map from a block's coordinates to those of its insert, were that at `position`."""
    turn = turning(record.number(50))
    along, across = turn * record.number(41, 1.0), 1j * turn * record.number(42, 1.0)
    shift = position - along * block.base.real - across * block.base.imag
    return np.array([*rows([along, across, shift]).T, [0, 0, 1]])


def _picture_placement(dimension: Record) -> Floats | None:
    """A picture is in its dimension's own plane, and may be shifted in it. None if it is plain."""
    shift, sign = dimension.point(12), -1 if mirrored(dimension) else 1
    if (sign == 1 and not shift) or not cmath.isfinite(shift):
        return None
    return np.array([[sign, 0, sign * shift.real], [0, 1, shift.imag], [0, 0, 1]])


def _check_depth(block: Block, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise Error(f"block {block.name} contains itself, or lies over {MAX_DEPTH} blocks deep")
