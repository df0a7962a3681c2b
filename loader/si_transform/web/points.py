"""Transforming points that arrive as JSON."""

from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from si_transform.explanation import triangle_of
from si_transform.files.job.notices import Refusal
from si_transform.geodesy.mesh import Bools, Floats
from si_transform.transformation import Transformation
from si_transform.web import schemas
from si_transform.web.drawing import drawing_of
from si_transform.web.failures import over_limit
from si_transform.web.limits import Limits
from si_transform.web.schemas import Notice, PointAnswer, PointsAnswer, Remedy
from si_transform.web.served_model import ServedModel

Q = TypeVar("Q", bound=schemas.Question)


def answer_points(body: bytes, model: ServedModel, limits: Limits) -> str:
    question = _read(schemas.PointsQuestion, body, limits)
    transformation = _transformation(question, model)
    given, images = _transform(transformation, question.points)
    inside = ~np.isnan(images[0])
    points: list[Any] = _rows(images, question.points)
    reasons: list[Notice | None] = [None] * len(points)
    unexamined = Notice(code="outside", text=f"the point is outside {transformation.domain}")
    for count, at in enumerate(np.flatnonzero(~inside).tolist()):
        points[at] = None
        examined = count < limits.explained_points
        reasons[at] = _reason(transformation, question.points[at]) if examined else unexamined
    return PointsAnswer.model_construct(
        **_common_fields(question, transformation, model),
        points=points,
        reasons=reasons,
        far_from_slovenia=np.flatnonzero(inside & ~transformation.near(given)).tolist(),
        zero_heights=np.flatnonzero(inside & _kept_zeros(transformation, given)).tolist(),
    ).model_dump_json()


def answer_point(body: bytes, model: ServedModel, limits: Limits) -> str:
    question = _read(schemas.PointQuestion, body, limits)
    transformation = _transformation(question, model)
    given, images = _transform(transformation, [question.point])
    inside = ~np.isnan(images[0])
    found = bool(inside[0])
    return PointAnswer.model_construct(
        **_common_fields(question, transformation, model),
        point=_rows(images, [question.point])[0] if found else None,
        reason=None if found else _reason(transformation, question.point),
        far_from_slovenia=found and not transformation.is_near(question.point),
        zero_height=found and bool(_kept_zeros(transformation, given)[0]),
        triangle=triangle_of(transformation, question.point) if found else None,
        drawing=drawing_of(
            transformation, [v[inside] for v in images], [v[~inside] for v in given]
        ),
    ).model_dump_json()


def _transformation(question: schemas.Question, model: ServedModel) -> Transformation:
    return model.between(
        question.source, question.target, question.heights, question.convert_zero_heights
    )


def _common_fields(
    question: schemas.Question, transformation: Transformation, model: ServedModel
) -> dict[str, Any]:
    return {
        "source": question.source if any(transformation.origin) else transformation.source.name,
        "target": transformation.target.name,
        "model": model.name_in(transformation),
        "heights": str(transformation.heights) if transformation.heights else None,
        "height_grids": transformation.grid_names,
    }


def _kept_zeros(transformation: Transformation, given: list[Floats]) -> Bools:
    heights = transformation.heights
    return heights.kept_zeros(given[2]) if heights else np.zeros(len(given[2]), bool)


def _read(kind: type[Q], body: bytes, limits: Limits) -> Q:
    # The limits are checked by counting brackets, because parsing would first build the whole
    # document. No valid request has a bracket inside a string.
    steps = np.frombuffer(body.translate(_DEPTH_STEPS, _NO_BRACKETS), np.int8)
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.json_depth:
        raise Refusal("bad_request", f"the JSON is nested over {limits.json_depth} levels deep")
    if body.count(b"[") > limits.points + 1:
        raise over_limit("the request has", limits.points, "points", "Send them in parts.")
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(map(str, first["loc"]))[:80] or "the body"
        raise Refusal("bad_request", f"{place}: {first['msg']}") from None


_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NO_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


def _transform(
    transformation: Transformation, rows: list[list[float]]
) -> tuple[list[Floats], list[Floats]]:
    """The three axes as given, and as transformed. A height that is not given is NaN."""
    source, target = transformation.source, transformation.target
    if any(len(row) < 3 for row in rows):
        if transformation.heights:
            raise Refusal("no_height", "to convert heights, every point needs a third coordinate")
        if "XYZ" in (source.form, target.form):
            raise Refusal("no_height", f"{source} to {target} needs a third coordinate")
    table = np.array([row if len(row) == 3 else [*row, np.nan] for row in rows], np.float64)
    given = list(table.reshape(-1, 3).T)
    with np.errstate(all="ignore"):
        return given, transformation.apply(given[: transformation.axes], None) + given[
            transformation.axes :
        ]


def _rows(images: list[Floats], given: list[list[float]]) -> list[list[float]]:
    """Each point comes back with as many coordinates as it was given with."""
    rows = np.column_stack(images).tolist()
    return [row[: len(old)] for row, old in zip(rows, given, strict=True)]


def _reason(transformation: Transformation, point: list[float]) -> Notice:
    """Why a point is outside, with the likely cause."""
    with np.errstate(all="ignore"):
        fault = transformation.likely_fault(point[: transformation.axes])
    other_source = fault.source and transformation.source.name == "D48/GK"
    return Notice(
        code="outside",
        text=f"the point is outside {transformation.domain}",
        hint=fault.hint,
        remedies=[Remedy(code="other_source", options={"from": fault.source})] * bool(other_source),
        values={"cause": fault.code},
    )
