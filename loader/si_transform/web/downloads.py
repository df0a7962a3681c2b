"""What a job offers to download.

A ZIP is put together while it is sent. Writing it to disk first, even with no compression, would
add a quarter to the job's time and double the space that it takes.
"""

import io
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from si_transform.web.limits import MB
from si_transform.web.schemas import Download, printable


@dataclass(frozen=True)
class Content:
    """One download, as a sequence of bytes and whole files."""

    facts: Download
    pieces: list[bytes | Path]

    def __iter__(self) -> Iterator[bytes]:
        for piece in self.pieces:
            if isinstance(piece, bytes):
                yield piece
                continue
            with piece.open("rb") as file:
                while block := file.read(MB):
                    yield block


def downloads_of(outputs: Sequence[Path], reports: Sequence[Path], folder: Path) -> list[Content]:
    """All the paths are within `folder`."""
    if not outputs:
        return []
    found = [_content("all", f"{outputs[0].stem}.zip", _zip([*outputs, *reports], folder))]
    if len(outputs) == 1:
        found.append(_content("result", outputs[0].name, [*outputs]))
    if len(reports) == 1:
        found.append(_content("report", reports[0].name, [*reports]))
    return found


def _content(
    kind: Literal["all", "result", "report"], name: str, pieces: list[bytes | Path]
) -> Content:
    size = sum(len(each) if isinstance(each, bytes) else each.stat().st_size for each in pieces)
    whole = [each if isinstance(each, bytes) else each.resolve() for each in pieces]
    return Content(Download(kind=kind, name=printable(name), bytes=size), whole)


def _zip(paths: Sequence[Path], folder: Path) -> list[bytes | Path]:
    recorder = _HeaderRecorder()
    with zipfile.ZipFile(recorder, "w") as archive:
        for path in paths:
            name = printable(path.relative_to(folder))
            entry = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
            with path.open("rb") as source, archive.open(entry, "w") as member:
                if entry.file_size:
                    recorder.pieces[recorder.tell()] = path
                recorder.recording = False
                shutil.copyfileobj(source, member, MB)  # zipfile computes the checksum.
                recorder.recording = True
    return [recorder.pieces[offset] for offset in sorted(recorder.pieces)]


class _HeaderRecorder(io.BytesIO):
    """Keeps what zipfile writes, by its offset, except while a member's data is being written.

    zipfile writes each header twice at the same offset, and the second replaces the first.
    """

    def __init__(self) -> None:
        super().__init__()
        self.pieces: dict[int, bytes | Path] = {}
        self.recording = True

    def write(self, data: Any, /) -> int:
        if self.recording and data:
            self.pieces[self.tell()] = bytes(data)
        self.seek(len(data), io.SEEK_CUR)
        return len(data)
