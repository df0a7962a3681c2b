"""Keeping other sites away from the server, and other sites' content out of the page."""

import ipaddress
import re
from collections.abc import AsyncIterator, Collection

import anyio
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from si_transform.files.job.notices import Refusal
from si_transform.web.failures import over_limit, response_to
from si_transform.web.limits import MB

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


class Guard:
    """Refuses a request unless its Host is loopback or in `names`, and its Origin is that host.

    This prevents DNS rebinding, in which another site points a name of its own at this machine.
    That cannot be done with a numeric address, so a `public` server accepts all of those.
    """

    def __init__(self, app: ASGIApp, names: Collection[str], public: bool) -> None:
        self._app, self._public = app, public
        self._names = {"localhost", *(name.lower() for name in names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        refusal = scope["type"] == "http" and self._refusal(Headers(scope=scope))
        await (response_to(refusal) if refusal else self._app)(scope, receive, send_guarded)

    def _refusal(self, headers: Headers) -> Refusal | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_ours(host):
            return Refusal(
                "foreign_host",
                "the server does not answer to this host name",
                "If the name is yours, start it with --allow-host NAME.",
            )
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return Refusal("foreign_origin", "pages of other sites may not use this server")
        return None

    def _is_ours(self, host: str) -> bool:
        if not (match := _HOST.fullmatch(host)):
            return False
        name = match[1] or match[2]
        try:
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._public
        except ValueError:
            return False


def declared_size(request: Request, limit: int) -> int:
    """The size of the body as the client states it. If it states none, the limit is assumed."""
    size = int(request.headers.get("content-length", limit))
    if size > limit:
        raise over_limit("the request is", limit // MB, "MB")
    return size


async def body_of(request: Request, limit: int, timeout: float) -> AsyncIterator[bytes]:
    """Yield the body in pieces. Refuse over `limit` bytes, or a pause of `timeout` seconds."""
    declared_size(request, limit)
    pieces, size = request.stream(), 0
    while True:
        try:
            with anyio.fail_after(timeout):
                piece = await anext(pieces, None)
        except (TimeoutError, ClientDisconnect):
            raise Refusal("stalled", "the request did not arrive whole") from None
        if piece is None:
            return
        if (size := size + len(piece)) > limit:
            raise over_limit("the request is", limit // MB, "MB")
        yield piece
