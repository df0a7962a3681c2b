"""DXF drawings. Tags are replaced where they stand, so whatever we do not know stays intact."""

import cmath
import math

import numpy as np

from si_transform.files.formats.dxf import labels, views
from si_transform.files.formats.dxf.blocks import Walk
from si_transform.files.formats.dxf.drawing import Drawing
from si_transform.files.formats.dxf.frames import Frame
from si_transform.files.formats.dxf.tags import Tags
from si_transform.files.job.job import FileJob
from si_transform.geodesy.mesh import Floats
from si_transform.geodesy.placement import best_similarity, mapped, nine_points
from si_transform.geodesy.systems import D48_GK
from si_transform.transformation import Transformation

MAX_BYTES = 2**29

_SMALLEST_SQUARE, _LARGEST_SQUARE = 100.0, 100_000.0  # metres, as 3tra has them
_NATIONAL_TIE_POINTS = 479  # the first ones; the rest lie abroad
_TOLERATED_RESIDUAL = 0.01  # metres, which the default rounding may cost too


def convert(job: FileJob) -> None:
    job.require_triangles()
    sink = job.open_output()
    tags = Tags(job.read_input(MAX_BYTES))
    drawing = Drawing(tags)
    world, walk = Frame(job, np.eye(3), np.eye(3)), Walk(job, drawing)
    walk.run(world)
    world.carry_out(list(views.changes(drawing)))
    _report_systems(job, drawing)
    for kind, count in drawing.objects.items():
        # A map reference, the clipping of an insert, and annotations' positions at other scales.
        if kind in ("GEODATA", "SPATIAL_FILTER") or "OBJECTCONTEXTDATA" in kind:
            job.left[f"{kind:.60}"] += count
    kinds = (entity.record.kind for entity in drawing.entities(drawing.paper))
    if on_paper := sum(kind != "VIEWPORT" for kind in kinds):
        job.details.append(f"Entities in paper space, which stay where they are: {on_paper}")
    _report_blocks(job, walk.residuals)
    _report_labels(job, walk)
    if job.transformed:
        _report_similarity(job, np.concatenate(walk.moved))
    tags.write(sink)


def _report_systems(job: FileJob, drawing: Drawing) -> None:
    for record in drawing.settings:
        if record.kind == "UCS":
            name, origin = f"UCS {record.text(2):.60}", record.point(10)
            if job.transformation.covers_point([origin.real, origin.imag]):
                job.details.append(f"{name} was moved with the drawing.")
            else:
                job.warn(f"{name} stays as it is, since its origin is outside the model")


def _report_labels(job: FileJob, walk: Walk) -> None:
    if first := walk.first_stale_label:
        example = f"{labels.text_of(first):.60}"
        job.warn(
            f"texts or attributes that spell out their own position still show the old "
            f'coordinates: {walk.stale_labels}, such as "{example}" '
            f"({first.tags.place(first.start)})",
            "stale_labels",
            "Update them in your CAD program.",
            count=walk.stale_labels,
            example=example,
        )


def _report_blocks(job: FileJob, residuals: dict[str, float]) -> None:
    if not residuals:
        return
    rows = [f"  {name}: {residual:.3f} m" for name, residual in sorted(residuals.items())]
    title = "Blocks that are inserted in several ways were fitted as a whole. Largest residuals:"
    job.details.append("\n".join([title, *rows]))
    worst = max(residuals, key=residuals.__getitem__)
    if residuals[worst] > _TOLERATED_RESIDUAL:
        job.warn(
            f"block {worst} is inserted in several ways, so it was fitted as a whole, to "
            f"{residuals[worst]:.2f} m: explode it first for an exact result"
        )


def _tie_points(transformation: Transformation, moved: Floats) -> Floats:
    """As in 3tra: nine points of the square around the drawing, or those of the whole country."""
    assert transformation.model
    low, high = moved.min(axis=0), moved.max(axis=0)
    side = max(*(high - low), _SMALLEST_SQUARE)
    square = nine_points((low + high - side) / 2, (low + high + side) / 2)
    if side <= _LARGEST_SQUARE and (inside := transformation.covers(list(square.T))).sum() > 2:
        return square[inside]
    points = (
        transformation.model.gk if transformation.source == D48_GK else transformation.model.tm
    ) + transformation.origin
    names = {str(number + 1) for number in range(_NATIONAL_TIE_POINTS)}
    national = np.array([name in names for name in transformation.model.ids])
    if not transformation.is_official or national.sum() != _NATIONAL_TIE_POINTS:
        national = transformation.near(list(points.T))
    chosen: Floats = points[national] if national.sum() > 2 else points
    return chosen


def _report_similarity(job: FileJob, moved: Floats) -> None:
    source = _tie_points(job.transformation, moved)
    target = np.column_stack(job.transformation.apply(list(source.T), None))
    fit = best_similarity(source, target)
    turn, (east, north) = complex(fit[0, 0], fit[1, 0]), fit[:2, 2].tolist()
    scale, rotation = abs(turn), math.degrees(cmath.phase(turn))
    residual = float(np.hypot(*(mapped(fit, source) - target).T).max())
    job.figures |= {
        "scale": scale,
        "rotate": rotation,
        "move": [east, north],
        "largest_residual": residual,
    }
    job.details.append(
        f"The best similarity for this drawing, from {len(source)} points, is off by at most "
        f"{residual:.3f} m at them.\n"
        "To apply it to the original in CAD, use these on all objects, with base point 0,0:\n"
        f"  SCALE   {scale:.10f}\n"
        f"  ROTATE  {rotation:.10f}\n"
        f"  MOVE    {east:.5f},{north:.5f}"
    )
