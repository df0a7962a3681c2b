"""Listening for requests until the process is told to stop."""

import ipaddress
import os
import signal
import socket
from collections.abc import Callable, Collection

import uvicorn

from si_transform.errors import Error
from si_transform.web.app import create_app
from si_transform.web.limits import Limits
from si_transform.web.served_model import ServedModel


def serve(
    host: str,
    port: int,
    names: Collection[str],
    model: ServedModel,
    limits: Limits,
    announce: Callable[[str, bool], None],
) -> None:
    """`announce` gets the page's address, and whether other machines can reach it."""
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        public = not bound.is_loopback
        own = [socket.gethostname()] if public else []
        # A further name means a proxy, through which other machines reach even loopback.
        local = not public and not names
        config = uvicorn.Config(
            create_app(model, limits, [host, *own, *names], public, local),
            log_level="warning",
            access_log=False,  # addresses hold the secrets of jobs
            server_header=False,
            proxy_headers=False,
            ws="none",
            limit_concurrency=limits.connections,
            timeout_graceful_shutdown=2,
        )
        shown = "localhost" if bound.is_unspecified else f"[{host}]" if ":" in host else host
        server = uvicorn.Server(config)
        # Closing the terminal stops the server as Ctrl-C does, unless it runs under nohup.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, lambda *_: setattr(server, "should_exit", True))
        announce(f"http://{shown}:{port}/", public)
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    listener = None
    try:
        # With the protocol named, asyncio turns off Nagle's delay of 40 ms on each answer.
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP
        )[0]
        listener = socket.socket(family, kind, protocol)
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        raise Error(
            f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}",
            "Choose another with --host or --port; --port 0 takes any that is free.",
        ) from None
    return listener
