"""Reading and writing ZIP archives, of which a workbook is one too."""

import contextlib
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from si_transform.files.job.notices import Refusal

MAX_MEMBERS = 20_000
MAX_RATIO = 500  # deflate reaches 1,030 on nothing but zeros
_ALWAYS_ALLOWED = 2**27  # bytes, whatever the ratio
_UTF8, _ENCRYPTED = 0x800, 0x1
_UNICODE_PATH = 0x7075


@dataclass
class Allowance:
    """The limits on what an archive may unpack to, together with the archives in it."""

    limit: int
    size: int = 0
    members: int = 0
    packed: int = 0

    def spend(self, members: list[zipfile.ZipInfo], packed: int) -> None:
        """The library reads no more of a member than the directory promises."""
        self.size += sum(member.file_size for member in members)
        self.members += len(members)
        self.packed = self.packed or packed
        if self.members > MAX_MEMBERS:
            raise Refusal("too_large", f"it holds more than {MAX_MEMBERS:,} files, the limit")
        if self.size > self.limit:
            raise Refusal(
                "too_large", f"it unpacks to more than {self.limit >> 20:,} MB, the limit"
            )
        if self.size > max(_ALWAYS_ALLOWED, MAX_RATIO * self.packed):
            raise Refusal(
                "too_large", f"it unpacks to more than {MAX_RATIO} times its size, the limit"
            )


@contextlib.contextmanager
def reading(file: IO[bytes], allowance: Allowance, kind: str) -> Iterator[zipfile.ZipFile]:
    """Within the block, what the library raises for a damaged archive becomes a refusal."""
    try:
        packed = file.seek(0, 2)
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            allowance.spend(members, packed)
            if any(member.flag_bits & _ENCRYPTED for member in members):
                raise Refusal("other", "it is protected by a password", "Save it without one.")
            if any(not 0 <= member.header_offset < packed for member in members):
                raise zipfile.BadZipFile("a member lies outside it")
            yield archive
    except NotImplementedError as error:
        raise Refusal(
            "other", f"it is packed in a way that is not read: {error}", "Unpack it first."
        ) from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError) as error:
        raise Refusal(
            "damaged", f"not {kind}, or a damaged one: {error or 'it is cut short'}"
        ) from None


def name_of(member: zipfile.ZipInfo) -> str:
    """Unmarked names are UTF-8 if they can be, else CP852, as Slovenian Windows writes them."""
    if member.flag_bits & _UTF8:
        return member.filename
    raw, extra = member.orig_filename.encode("cp437"), member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[5:9] == zlib.crc32(raw).to_bytes(4, "little"):
            raw = extra[9 : 4 + size]
            break
        extra = extra[4 + size :]
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp852")


def entry_like(member: zipfile.ZipInfo, name: str, size: int) -> zipfile.ZipInfo:
    """For a copy. `size` need only tell whether it takes the 64-bit form."""
    entry = zipfile.ZipInfo(name, member.date_time)
    entry.create_system, entry.external_attr = member.create_system, member.external_attr
    entry.comment, entry.file_size = member.comment, size
    entry.compress_type = zipfile.ZIP_DEFLATED if member.compress_type else zipfile.ZIP_STORED
    return entry
