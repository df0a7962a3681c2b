"""Downloading the official model and height grids. Nothing else in the package uses the network."""

import http.client
import logging
import os
import tempfile
import urllib.request
from collections.abc import Callable
from pathlib import Path

from si_transform.errors import Error, UsageError
from si_transform.geodesy.model import Model
from si_transform.models import height_grids, official
from si_transform.models.reader import read_model
from si_transform.models.sources import MAX_ARCHIVE_BYTES, Warn
from si_transform.version import __version__

log = logging.getLogger(__name__)

MODEL_VARIABLE = "SI_TRANSFORM_MODEL_URL"
HEIGHTS_VARIABLE = "SI_TRANSFORM_HEIGHTS_URL"
_TIMEOUT = 30  # seconds without an answer, after which the next address is tried
_THEN_LOAD = "then run `si-transform model load FILE`. Add --no-database if you have no database."

Announce = Callable[[str], None]


def model_addresses() -> list[str]:
    """In the order in which to try them. A user who names addresses gets no others."""
    return _named_addresses(MODEL_VARIABLE) or [official.ARCHIVE_URL, *official.MIRROR_URLS]


def grid_address(name: str) -> str:
    url = official.GRIDS[name].url
    if folders := _named_addresses(HEIGHTS_VARIABLE):
        if len(folders) > 1:
            raise UsageError(f"{HEIGHTS_VARIABLE} must be one address")
        return f"{folders[0].rstrip('/')}/{url.rpartition('/')[2]}"
    return url


def _named_addresses(variable: str) -> list[str]:
    urls = os.environ.get(variable, "").split()
    for url in urls:
        if not url.startswith(("https://", "http://")) or "@" in url.split("/")[2]:
            raise UsageError(f"{variable} must be an http or https address without a user name")
    return urls


def download_model(announce: Announce, warn: Warn) -> tuple[Model, str]:
    """The official model from the first address that has one, and that address."""
    urls = model_addresses()
    for url in urls:
        announce(f"Downloading {url}")
        try:
            return _official_model(_fetch(url), url), url
        except Error as error:
            if len(urls) == 1:
                raise Error(str(error), error.hint or _get_by_hand()) from None
            warn(f"{error}. {error.hint}" if error.hint else str(error))
    raise Error(f"none of the {len(urls)} addresses gave the official model", _get_by_hand())


def _get_by_hand() -> str:
    return (
        f"Download {official.ARCHIVE_URL} or {official.MIRROR_URLS[0]} in a browser, {_THEN_LOAD}"
    )


def _official_model(data: bytes, url: str) -> Model:
    """From an archive or from bare tie points. The fingerprint vouches for the content."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "download")
        path.write_bytes(data)
        try:
            model = read_model([path], log.debug)
        except Error as error:
            raise Error(str(error).replace(str(path), url)) from None
    if model.fingerprint not in official.BY_FINGERPRINT:
        raise Error(
            f"{url} holds a model that this release does not know "
            f"(fingerprint {model.fingerprint})",
            "If you trust it, download it in a browser and run "
            "`si-transform model load FILE --version V --effective YYYY-MM-DD`.",
        )
    return model


def download_grid(name: str, announce: Announce) -> height_grids.GridFile:
    url = grid_address(name)
    announce(f"Downloading {url}")
    try:
        data = _fetch(url)
        grid = height_grids.recognise(data, url)
        if grid.name != name or not height_grids.is_official(grid):
            raise Error(f"{url} does not hold the official grid {name}")
    except Error as error:
        hint = f"Download {official.GRIDS[name].url} in a browser, {_THEN_LOAD}"
        raise Error(str(error), hint) from None
    return height_grids.GridFile(grid, data, url)


def _fetch(url: str) -> bytes:
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"si-transform/{__version__}"})
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            data: bytes = response.read(MAX_ARCHIVE_BYTES + 1)
            log.debug("received %d bytes of %s", len(data), response.headers.get_content_type())
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise Error(f"cannot download {url}: {error}") from None
    if len(data) > MAX_ARCHIVE_BYTES:
        raise Error(f"{url} is larger than {MAX_ARCHIVE_BYTES >> 20} MB, the limit for a download")
    if data.lstrip().startswith(b"<"):
        raise Error(f"{url} is a web page, and not the file that was expected")
    return data
