"""The requests and responses of the API. Their descriptions appear in /openapi.json."""

import dataclasses
import itertools
import json
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, WithJsonSchema

from si_transform.explanation import Triangle
from si_transform.files.job import notices
from si_transform.geodesy.heights import HeightSystem
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89, REALISATIONS
from si_transform.web.limits import Limits

SYSTEMS = (D48_GK, D96_TM, ETRS89, *REALISATIONS)
SYSTEM_SCHEMA = {
    "anyOf": [{"enum": [system.name for system in SYSTEMS]}, {"type": "string", "maxLength": 40}],
    "description": "The same names as --from and --to take, including codes such as EPSG:2170. "
    "If one system is D48/GK or D96/TM, the other may be left out.",
}
HEIGHT_CONVERSIONS = [":".join(pair) for pair in itertools.permutations(HeightSystem, 2)]
HEIGHTS_SCHEMA = {
    "anyOf": [{"enum": HEIGHT_CONVERSIONS}, {"type": "string", "maxLength": 40}],
    "description": "Also convert the heights, as --heights does. To convert heights alone, give "
    "D96/TM or ETRS89 as both systems.",
}
Heights = Annotated[str, Field(max_length=40), WithJsonSchema(HEIGHTS_SCHEMA)]
SystemName = Annotated[str, Field(max_length=40), WithJsonSchema(SYSTEM_SCHEMA)]
Point = Annotated[
    list[float],
    Field(min_length=2, max_length=3, description="Easting, longitude or X first; then a height."),
]
Place = Annotated[list[float], Field(description="Easting and northing on the national grid.")]
ModelName = Annotated[
    str | None,
    Field(description='"4.0", a name that ends in "(not official)", or null if none was used.'),
]


class Question(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    source: SystemName | None = Field(None, alias="from")
    target: SystemName | None = Field(None, alias="to")
    heights: Heights | None = None
    convert_zero_heights: bool = Field(
        False, description='Without this, a height of 0 means "not measured", and stays 0.'
    )


class PointsQuestion(Question):
    points: list[Point] = Field(
        fail_fast=True, max_length=Limits.points, examples=[[[513890, 72720]]]
    )


class PointQuestion(Question):
    point: Point = Field(examples=[[513890, 72720]])


class Remedy(BaseModel):
    """Send the request again with these options changed. Null clears an option."""

    code: str
    options: dict[str, str | list[str] | None]


class Notice(BaseModel):
    """A message in English. Its `code` keeps its meaning, and `values` are its variable parts."""

    code: str
    text: str
    hint: str | None = None
    remedies: list[Remedy] = []
    values: dict[str, JsonValue] = {}

    @classmethod
    def of(cls, notice: notices.Notice) -> Self:
        # A name from an old archive may hold bytes that are not text, which JSON cannot carry.
        text = json.dumps(dataclasses.asdict(notice), default=str, ensure_ascii=False)
        plain = cls.model_validate_json(printable(text))
        for remedy in plain.remedies:
            remedy.options = {PUBLIC_NAMES.get(k, k): v for k, v in remedy.options.items()}
        return plain


PUBLIC_NAMES = {"source": "from", "target": "to", "form": "format"}


def printable(text: object) -> str:
    return str(text).encode(errors="replace").decode()


class Failure(BaseModel):
    error: Notice


class Answer(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    source: str = Field(alias="from")
    target: str = Field(alias="to")
    model: ModelName
    heights: str | None = Field(description="SOURCE:TARGET, or null if heights were not converted.")
    height_grids: list[str] = Field(description="The names of the grids that converted them.")


class PointsAnswer(Answer):
    points: list[Point | None] = Field(description="In the order given; null for one outside.")
    reasons: list[Notice | None] = Field(description="At the same positions: why it is null.")
    far_from_slovenia: list[int] = Field(
        description="Positions of points that were transformed, but may be mistyped."
    )
    zero_heights: list[int] = Field(description="Positions of points whose height stayed 0.")


class Shift(BaseModel):
    """The smallest and the largest shift, in metres on the national grid."""

    east: tuple[float, float]
    north: tuple[float, float]
    length: tuple[float, float]


class Drawing(BaseModel):
    """The points for a map. If there are many, it and the shift cover an even sample of them."""

    moved: list[Place]
    outside: list[Place]
    shift: Shift | None


class PointAnswer(Answer):
    point: Point | None
    reason: Notice | None
    far_from_slovenia: bool
    zero_height: bool = Field(description="Whether the height stayed 0.")
    triangle: Triangle | None
    drawing: Drawing


class FileOutcome(BaseModel):
    """`problems` say why the status is not "done". An archive counts as one file."""

    name: str
    status: Literal["done", "incomplete", "skipped", "failed"]
    outputs: list[str]
    report: str | None = Field(description="The start of the report. The download has all.")
    transformed: int
    outside: int
    unreadable_lines: int
    other_lines: int = Field(description="Titles, headers and the like, which were copied.")
    figures: dict[str, JsonValue]
    problems: list[Notice]
    cautions: list[Notice]


class PassedOver(BaseModel):
    name: str
    reason: str


class Download(BaseModel):
    kind: Literal["all", "result", "report"]
    name: str
    bytes: int


class JobResult(Answer):
    files: list[FileOutcome]
    passed_over: list[PassedOver]
    cautions: list[Notice]
    drawing: Drawing
    downloads: list[Download] = Field(
        description="First a ZIP of all results and reports. Then the result alone if it is one "
        "file, and the report if there is one."
    )


class JobStatus(BaseModel):
    id: str = Field(description="The secret that leads to the job.")
    state: Literal["waiting", "running", "finished", "failed"]
    progress: float = Field(description="From 0 to 1.")
    result: JobResult | None = Field(description="Once it is finished.")
    error: Notice | None = Field(description="If it failed as a whole.")


class SystemFacts(BaseModel):
    name: str
    long_name: str
    form: str
    heights: bool
    targets: list[str]


class ModelFacts(BaseModel):
    name: str
    official: bool
    newest: bool
    fingerprint: str
    tie_points: list[Place]
    triangles: list[list[int]] = Field(description="Three positions in `tie_points` each.")


class GridFacts(BaseModel):
    name: str
    official: bool


class About(BaseModel):
    version: str
    systems: list[SystemFacts]
    model: ModelFacts | None
    height_conversions: dict[str, tuple[str, ...]] = Field(description="The grids that each needs.")
    height_grids: list[GridFacts] = Field(description="The grids that the server has.")
    can_load: bool = Field(description="Whether POST /model is allowed.")
    limits: Limits
