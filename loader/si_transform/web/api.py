"""The routes under /api/v1."""

import asyncio
import contextlib
import dataclasses
import pathlib
import tempfile
from collections.abc import Callable, Mapping
from typing import Annotated, Any
from urllib.parse import quote

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from si_transform.errors import Error
from si_transform.files.batch.request import Request as FileRequest
from si_transform.files.job.notices import Refusal
from si_transform.geodesy.heights import HeightConversion
from si_transform.geodesy.model import Model
from si_transform.geodesy.systems import System, check_pair
from si_transform.transformation import form_of
from si_transform.version import __version__
from si_transform.web import points, schemas, uploads, worker
from si_transform.web.downloads import Content
from si_transform.web.guard import body_of, declared_size
from si_transform.web.jobs import Job, Jobs
from si_transform.web.limits import Limits
from si_transform.web.served_model import ServedModel

COOKIE = "si_transform"

# A body of up to this many bytes is answered in less time than a thread takes to start.
_INLINE_BYTES = 1000
# Larger bodies than this are answered one at a time, so that they do not slow small ones down.
_LARGE_BYTES = 100_000
_REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": schemas.Failure, "description": "Refused, with the reason"}
}
_FILES = {"type": "array", "minItems": 1, "items": {"type": "string", "format": "binary"}}
_MODEL_FORM = {"type": "object", "required": ["files"], "properties": {"files": _FILES}}
_JOB_FORM = {
    "type": "object",
    "required": ["files"],
    "additionalProperties": False,
    "description": "The options are those of `si-transform file`. Empty ones are ignored.",
    "properties": {"files": _FILES, **uploads.OPTIONS},
}
Wait = Annotated[
    float,
    Query(ge=0, le=Limits.wait_seconds, description="Seconds to wait for the job to end."),
]


def router(model: ServedModel, jobs: Jobs, limits: Limits, local: bool) -> APIRouter:
    """`local` means that only users of this machine can reach the server."""
    api = APIRouter(prefix="/api/v1", responses=_REFUSALS)
    _add_point_routes(api, model, limits)
    _add_job_routes(api, model, jobs, limits)
    _add_model_routes(api, model, limits, local)
    return api


def _add_point_routes(api: APIRouter, model: ServedModel, limits: Limits) -> None:
    one_at_a_time = CapacityLimiter(1)

    async def answer(
        request: Request, respond: Callable[[bytes, ServedModel, Limits], str]
    ) -> Response:
        pieces = body_of(request, limits.json_bytes, limits.stalled_upload_seconds)
        body = b"".join([piece async for piece in pieces])
        if len(body) <= _INLINE_BYTES:
            text = respond(body, model, limits)
        else:
            limiter = one_at_a_time if len(body) > _LARGE_BYTES else None
            text = await to_thread.run_sync(respond, body, model, limits, limiter=limiter)
        return Response(text, media_type="application/json")

    @api.post(
        "/points",
        response_model=schemas.PointsAnswer,
        openapi_extra=_body("application/json", schemas.PointsQuestion.model_json_schema()),
    )
    async def transform_points(request: Request) -> Response:
        """Transform points. The results are not rounded, and equal those of the SQL functions."""
        return await answer(request, points.answer_points)

    @api.post(
        "/point",
        response_model=schemas.PointAnswer,
        openapi_extra=_body("application/json", schemas.PointQuestion.model_json_schema()),
    )
    async def explain_point(request: Request) -> Response:
        """Transform one point, and report its shift and its triangle."""
        return await answer(request, points.answer_point)


def _add_job_routes(api: APIRouter, model: ServedModel, jobs: Jobs, limits: Limits) -> None:
    def find(request: Request, secret: str) -> Job:
        return jobs.find(secret, request.cookies.get(COOKIE))

    @api.post("/jobs", status_code=202, openapi_extra=_body("multipart/form-data", _JOB_FORM))
    async def start_job(request: Request, wait: Wait = 0) -> schemas.JobStatus:
        """Transform files. A shapefile's parts go in one request, or in a ZIP."""
        job = jobs.admit(declared_size(request, limits.upload_bytes), request.cookies.get(COOKIE))
        try:
            with jobs.using(job):
                jobs.run(job, await _receive_job(request, job, model, limits))
        except BaseException:
            jobs.drop(job)
            raise
        return await _status(job, wait)

    @api.get("/jobs/{id}")
    async def read_job(request: Request, id: str, wait: Wait = 0) -> schemas.JobStatus:
        """Report a job's progress, and its result once it has finished."""
        return await _status(find(request, id), wait)

    @api.get(
        "/jobs/{id}/downloads/{number}",
        response_class=Response,
        responses={200: {"content": {"application/octet-stream": {}}}},
    )
    async def download(request: Request, id: str, number: Annotated[int, Path(ge=0)]) -> Response:
        """Fetch one of the result's `downloads`, which are counted from 0."""
        job = find(request, id)
        if not job.ended.is_set():
            raise Refusal("not_ready", "the job has not finished")
        if not isinstance(job.outcome, worker.JobOutput) or number >= len(job.outcome.downloads):
            raise Refusal("not_found", "the job has no such download")
        return _Download(job.outcome.downloads[number], jobs.using(job))

    @api.delete("/jobs/{id}", status_code=204)
    async def delete_job(request: Request, id: str) -> None:
        """Stop the job if it is running, and delete its files now."""
        jobs.drop(find(request, id))


def _add_model_routes(api: APIRouter, model: ServedModel, limits: Limits, local: bool) -> None:
    @api.get("/about")
    async def about() -> schemas.About:
        """List the coordinate systems, the model with its triangles, the grids and the limits."""
        model.find_model()
        return schemas.About(
            version=__version__,
            systems=[_system_facts(system) for system in schemas.SYSTEMS],
            model=model.facts,
            height_conversions={
                name: HeightConversion.parse(name).grid_names for name in schemas.HEIGHT_CONVERSIONS
            },
            height_grids=list(model.find_grids().values()),
            can_load=local,
            limits=limits,
        )

    @api.post("/model", status_code=204, openapi_extra=_body("multipart/form-data", _MODEL_FORM))
    async def load_model(request: Request) -> None:
        """Give the server GURS's model or height grids, if it lacks them. It keeps them in the
        cache. This is allowed only on a server that other machines cannot reach."""
        if not local:
            text = "a server that others can reach does not take a model from its page"
            raise Refusal("not_local", text, "Run `si-transform model load` on the server.")
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            names, _ = await _receive(request, folder, limits.model_bytes, limits)
            await to_thread.run_sync(model.load, [folder / each for each in names])


def _body(media_type: str, schema: Mapping[str, object]) -> dict[str, object]:
    """These routes read their bodies themselves, within limits, so FastAPI needs the schema."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


async def _receive(
    request: Request, folder: pathlib.Path, most_bytes: int, limits: Limits
) -> tuple[list[str], FileRequest]:
    body = body_of(request, most_bytes, limits.stalled_upload_seconds)
    return await uploads.receive(request.headers.get("content-type", ""), body, folder, limits)


async def _receive_job(
    request: Request, job: Job, model: ServedModel, limits: Limits
) -> worker.JobInput:
    folder = job.folder / worker.UPLOADS
    names, wanted = await _receive(request, folder, limits.upload_bytes, limits)
    transformation = model.between(
        wanted.source, wanted.target, wanted.heights, wanted.convert_zero_heights
    )
    wanted.options(transformation)  # A wrong option is refused now, and not as a failed job.
    if used := transformation.model:
        # The copy has no look-up grids. The job builds them faster than they could be sent to it.
        copy = Model(used.ids, used.gk, used.tm, used.triangles)
        transformation = dataclasses.replace(transformation, model=copy)
    return worker.JobInput(job.folder, names, wanted, transformation)


async def _status(job: Job, wait: float) -> schemas.JobStatus:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(job.ended.wait(), wait)
    return job.status


def _system_facts(system: System) -> schemas.SystemFacts:
    targets = []
    for target in schemas.SYSTEMS:
        with contextlib.suppress(Error):
            check_pair(system, target)
            targets.append(target.name)
    return schemas.SystemFacts(
        name=system.name,
        long_name=system.long_name,
        form=form_of(system),
        heights=bool(system.datum),
        targets=targets,
    )


class _Download(StreamingResponse):
    """Always an attachment, so that no browser shows a user's file as a page of ours."""

    def __init__(self, content: Content, using: contextlib.AbstractContextManager[None]) -> None:
        name = quote(content.facts.name, safe="")
        saved = f'filename="{name}"' if name == content.facts.name else f"filename*=utf-8''{name}"
        headers = {
            "Content-Disposition": f"attachment; {saved}",
            "Content-Length": str(content.facts.bytes),
        }
        super().__init__(iter(content), headers=headers, media_type="application/octet-stream")
        self._using = using

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._using:
            await super().__call__(scope, receive, send)
