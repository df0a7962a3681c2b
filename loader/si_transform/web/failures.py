"""The response to a refused request, which always has the form {"error": notice}."""

from fastapi.responses import JSONResponse

from si_transform.errors import Error
from si_transform.files.job.notices import Refusal, notice_of
from si_transform.web.schemas import Failure, Notice

_STATUSES = {
    "foreign_host": 403,
    "foreign_origin": 403,
    "not_local": 403,
    "not_found": 404,
    "stalled": 408,
    "no_model": 409,
    "no_height_grid": 409,
    "already_set": 409,
    "not_ready": 409,
    "over_limit": 413,
    "content_type": 415,
    "busy": 429,
}


def over_limit(what: str, limit: int, unit: str, hint: str | None = None) -> Refusal:
    return Refusal("over_limit", f"{what} over {limit:,} {unit}", hint, limit=limit, unit=unit)


def response_to(error: Error, status: int | None = None) -> JSONResponse:
    notice = Notice.of(notice_of(error))
    return JSONResponse(
        Failure(error=notice).model_dump(mode="json"),
        status or _STATUSES.get(notice.code, 422),
        {"Retry-After": "5"} if notice.code == "busy" else None,
    )
