"""The application: the page's files and the API, behind the checks of Host and Origin."""

import contextlib
import mimetypes
import secrets
from collections.abc import AsyncIterator, Collection
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from si_transform.errors import Error
from si_transform.files.job.notices import Refusal
from si_transform.version import __version__
from si_transform.web import api
from si_transform.web.failures import response_to
from si_transform.web.guard import Guard
from si_transform.web.jobs import Jobs
from si_transform.web.limits import Limits
from si_transform.web.served_model import ServedModel

_STATIC = Path(__file__).with_name("static")


def create_app(
    model: ServedModel, limits: Limits, names: Collection[str], public: bool, local: bool
) -> ASGIApp:
    """`names` and `public` are passed to Guard, and `local` to the API's router."""
    jobs = Jobs(limits)

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            await jobs.close()

    app = FastAPI(
        title="si-transform",
        version=__version__,
        summary="Slovenia's official transformation between D48/GK, D96/TM and ETRS89.",
        docs_url=None,  # both viewers load their code from other hosts
        redoc_url=None,
        # Newer versions could send each request's address, with a job's secret, to a collector.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    for kind in (Error, HTTPException, RequestValidationError, OSError):
        app.add_exception_handler(kind, _refuse)
    app.include_router(api.router(model, jobs, limits, local))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page(request: Request) -> Response:
        response = FileResponse(_STATIC / "index.html")
        if api.COOKIE not in request.cookies:
            secret = secrets.token_urlsafe(32)
            response.set_cookie(api.COOKIE, secret, httponly=True, samesite="strict")
        return response

    # On Windows, Python takes media types from the registry, where they are often wrong.
    for suffix, media in (
        (".js", "text/javascript"),
        (".css", "text/css"),
        (".svg", "image/svg+xml"),
    ):
        mimetypes.add_type(media, suffix)
    app.mount("/static", StaticFiles(directory=_STATIC))
    return Guard(app, names, public)


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, Error):
        return response_to(error)
    if isinstance(error, HTTPException):
        code = "not_found" if error.status_code == 404 else "bad_request"
        response = response_to(Refusal(code, error.detail.lower()), error.status_code)
        if error.status_code == 405:
            # Starlette would name the methods of only the first route with this path.
            paths = request.app.openapi()["paths"]
            methods = paths.get(getattr(request.scope.get("route"), "path", ""), ["get", "head"])
            response.headers["Allow"] = ", ".join(methods).upper()
        return response
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return response_to(Refusal("bad_request", f"{first['loc'][-1]}: {first['msg']}"))
    reason = error.strerror if isinstance(error, OSError) else error
    return response_to(Refusal("no_space", f"the server cannot store it: {reason}"), 507)
