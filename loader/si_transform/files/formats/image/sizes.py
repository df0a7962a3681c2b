"""The columns and rows of PNG and JPEG images, from their headers."""

import io
import struct
from pathlib import Path


def of_png(path: Path) -> tuple[int, ...] | None:
    with path.open("rb") as file:
        head = file.read(24)
    is_png = len(head) == 24 and head.startswith(b"\x89PNG\r\n\x1a\n") and head[12:16] == b"IHDR"
    return struct.unpack(">II", head[16:]) if is_png else None


def of_jpeg(path: Path) -> tuple[int, int] | None:
    with path.open("rb") as file:
        if file.read(2) != b"\xff\xd8":
            return None
        while len(head := file.read(4)) == 4 and head[0] == 0xFF:
            marker, length = head[1], int.from_bytes(head[2:], "big")
            if marker == 0xFF:  # a filler
                file.seek(-3, io.SEEK_CUR)
            elif 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):  # a frame
                height, width = struct.unpack(">xHH", file.read(5).ljust(5, b"\0"))
                return width, height
            else:
                file.seek(max(length - 2, 0), io.SEEK_CUR)
    return None
