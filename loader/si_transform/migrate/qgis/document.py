"""A project's XML, edited in place so that every other byte stays as QGIS wrote it."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from xml.sax.saxutils import escape

from si_transform.encoding import decode
from si_transform.errors import Error

MAX_DEPTH = 500  # Real projects nest about 30 elements deep.
_TAG = re.compile(rb"""<(?:[^>"']+|"[^"]*"|'[^']*')*+>""")
_ATTRIBUTE = re.compile(rb"""\s([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_DECLARATION = re.compile(rb"""(?:\xef\xbb\xbf)?<\?xml[^>]*encoding=["']([\w-]+)["'][^>]*>""")
# XML forbids control characters, but QGIS writes those that users paste, and reads them again.
# The parser is given as many spaces in their place.
_CONTROL = re.compile(
    rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#x0*(?:[0-8bcef]|1[0-9a-f]);|\xef\xbf[\xbe\xbf]", re.I
)
_ESCAPES = {'"': "&quot;", "\n": "&#xa;", "\r": "&#xd;", "\t": "&#x9;"}


class Document:
    """`root` is an ElementTree. Only the changes made through this class reach `to_bytes`."""

    def __init__(self, data: bytes) -> None:
        self._data = _as_utf8(data)
        self._starts: dict[Element, int] = {}
        self._ends: dict[Element, int] = {}
        self._edits: dict[tuple[int, int], str] = {}
        self.root = self._parse()
        if self.root.tag != "qgis":
            raise Error(f"not a QGIS project: its XML begins with <{self.root.tag[:40]}>")

    def set(self, element: Element, name: str, value: str) -> None:
        """Change an attribute that the element has."""
        attributes = _ATTRIBUTE.finditer(self._data, *self._start_tag(element))
        span = next(found.span(2) for found in attributes if found[1] == name.encode())
        self._edits[span] = f'"{escape(value, _ESCAPES)}"'
        element.set(name, value)

    def set_text(self, element: Element, text: str) -> None:
        """Replace the content of an element that has no children."""
        start, end = self._start_tag(element)
        written = escape(text, {"\r": "&#xd;"})
        if self._data[start:end].endswith(b"/>"):
            self._edits[end - 2, end] = f">{written}</{element.tag}>"
        else:
            self._edits[end, self._ends[element]] = written
        element.text = text

    def replace(self, element: Element, xml: str) -> None:
        """Put `xml` in the element's place. In the tree, the element becomes empty."""
        start, end = self._start_tag(element)
        if not self._data[start:end].endswith(b"/>"):
            end = self._data.index(b">", self._ends[element]) + 1
        self._edits[start, end] = xml
        element.clear()

    def to_bytes(self) -> bytes:
        parts, position = [], 0
        for (start, end), text in sorted(self._edits.items()):
            parts += [self._data[position:start], text.encode()]
            position = end
        return b"".join([*parts, self._data[position:]])

    def _start_tag(self, element: Element) -> tuple[int, int]:
        found = _TAG.match(self._data, self._starts[element])
        assert found
        return found.span()

    def _parse(self) -> Element:
        builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

        def start(tag: str, attributes: dict[str, str]) -> None:
            self._starts[builder.start(tag, attributes)] = parser.CurrentByteIndex
            if len(self._starts) - len(self._ends) > MAX_DEPTH:
                raise Error(f"its XML is nested more than {MAX_DEPTH} deep, which is the limit")

        def end(tag: str) -> None:
            self._ends[builder.end(tag)] = parser.CurrentByteIndex

        def refuse(*_: object) -> None:
            raise Error("its XML declares entities or attributes, which QGIS never writes")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
        parser.CharacterDataHandler, parser.buffer_text = builder.data, True
        try:
            parser.Parse(_CONTROL.sub(lambda found: b" " * len(found[0]), self._data), True)
        except expat.ExpatError as error:
            raise Error(f"not a QGIS project, or a damaged one: {error}") from None
        return builder.close()


def _as_utf8(data: bytes) -> bytes:
    """QGIS writes UTF-8, which stays as it is. A text editor may have saved something else."""
    declared = _DECLARATION.match(data)
    try:
        if declared and not re.fullmatch(rb"(?i)utf-?8", declared[1]):
            return data[declared.end() :].decode(declared[1].decode()).encode()
        text = decode(data)
    except (LookupError, UnicodeError):
        raise Error("not a QGIS project: it is not text in a known encoding") from None
    if data.endswith(utf8 := text.encode()):
        return data
    declared = _DECLARATION.match(utf8)
    return utf8[declared.end() :] if declared else utf8
