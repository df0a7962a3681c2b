"""The files of a project, as a .qgz holds them or as they lie beside a .qgs."""

import io
import lzma
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from si_transform.errors import Error

# A project with hundreds of styled layers has about 50 MB of XML.
MAX_BYTES = 300 * 2**20
_TOO_LARGE = f"it is larger than {MAX_BYTES >> 20} MB when unpacked, which is the limit"
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


@dataclass
class Archive:
    """The files by name: the XML (.qgs), the auxiliary storage (.qgd), and any attachments."""

    members: dict[str, bytes]

    def named(self, suffix: str) -> list[str]:
        return [n for n in self.members if n.lower().endswith(suffix) and "/" not in n]

    @property
    def project_name(self) -> str:
        names = self.named(".qgs")
        if len(names) != 1:
            raise Error(f"not a QGIS project: the archive holds {len(names)} .qgs files, not one")
        return names[0]

    def to_bytes(self) -> bytes:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in self.members.items():
                archive.writestr(name, data)
        return packed.getvalue()


def unpack(data: bytes, name: str = "project") -> Archive:
    """The content decides whether it is a .qgz or a .qgs, whatever the file is called."""
    return Archive(_unzip(data) if data.startswith(b"PK") else {f"{name}.qgs": data})


def read(path: Path) -> Archive:
    data = _read(path)
    archive = unpack(data, path.stem)
    if not data.startswith(b"PK"):
        storage = path.with_suffix(".qgd")
        attachments = path.with_name(f"{path.stem}_attachments.zip")
        if storage.is_file():
            archive.members[storage.name] = _read(storage)
        if attachments.is_file():
            archive.members = _unzip(_read(attachments)) | archive.members
    return archive


def _read(path: Path) -> bytes:
    if path.stat().st_size > MAX_BYTES:
        raise Error(_TOO_LARGE)
    return path.read_bytes()


def _unzip(data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if sum(member.file_size for member in members) > MAX_BYTES:
                raise Error(_TOO_LARGE)
            return {member.filename: archive.read(member) for member in members}
    except RuntimeError:
        raise Error("the archive needs a password, or is packed in an unknown way") from None
    except _DAMAGED as error:
        raise Error(f"the archive is damaged: {error or 'it is cut short'}") from None
