"""Telling how a text file is encoded."""

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def sniff(head: bytes) -> tuple[str | None, bytes]:
    """The Unicode codec that a file's first bytes show, if any, and its byte-order mark."""
    for mark, codec in _MARKS.items():
        if head.startswith(mark):
            return codec, mark
    # Digits and spaces in unmarked UTF-16 have a zero in every other byte.
    even, odd = head[0:4096:2], head[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le", b""
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be", b""
    return None, b""


def decode(data: bytes) -> str:
    """Unmarked bytes are UTF-8 if they can be, else CP1250, the code page of Slovenian Windows."""
    codec, mark = sniff(data)
    try:
        return data[len(mark) :].decode(codec or "utf-8")
    except UnicodeDecodeError:
        if codec:
            raise
        return data.decode("cp1250")
