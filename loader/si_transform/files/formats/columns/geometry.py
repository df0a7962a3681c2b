"""Geometry in a cell: WKT, PostGIS's EWKT, or the hexadecimal (E)WKB that psql writes."""

import functools
import itertools
import re
import struct

import numpy as np

from si_transform.files.job import text
from si_transform.files.job.options import Span
from si_transform.geodesy import ewkb
from si_transform.geodesy.mesh import Floats

_TYPE = (
    "(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION|CIRCULARSTRING"
    "|COMPOUNDCURVE|CURVEPOLYGON|POLYHEDRALSURFACE|TRIANGLE|TIN|LINEARRING"
)
OPENING = rf"(?i:(?:SRID=[0-9]{{1,9}}; ?)?(?:{_TYPE}) ?(?:ZM|Z|M)?\s*+(?=\(|EMPTY))"
_OPENING = re.compile(OPENING, re.ASCII)
_SRID = re.compile(r"SRID=([0-9]+);", re.IGNORECASE)
_HEX = re.compile(r"(\\x)?(0[01][0-9a-fA-F]{16,})")
_NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:E[-+]?+[0-9]++)?+|NAN"
_PIECE = re.compile(
    rf"\s*+(?:({_NUMBER})\s++({_NUMBER})(?:\s++({_NUMBER}))?+(?:\s++(?:{_NUMBER}))?+(?=\s*+[,)])"
    rf"|({_TYPE}) ?(ZM|Z|M)?|EMPTY|([(),]))",
    re.IGNORECASE | re.ASCII,
)


class Wkt:
    """`vertices` has a row of x, y and z for each vertex, and z is NaN where there is none.
    `part_lengths` is the number of vertices in each point, line or ring."""

    def __init__(self, cell: str) -> None:
        self._cell, self._label = cell, _SRID.match(cell)
        self.srid = int(self._label[1]) if self._label else 0
        self._spans: list[tuple[Span, ...]] = []
        starts = set()
        at, depth, rows = self._label.end() if self._label else 0, 0, []
        measured, closed = [False], False  # at each depth, whether a third number is M
        while at < len(cell):
            if closed or not (piece := _PIECE.match(cell, at)):
                raise ValueError(f'it cannot be read from "{cell[at : at + 20].strip()}"')
            at = piece.end()
            if piece[1]:
                self._spans.append((piece.span(1), piece.span(2), piece.span(3)))
                height = "nan" if measured[depth] or not piece[3] else piece[3]
                rows.append((float(piece[1]), float(piece[2]), float(height)))
            elif piece[4]:
                inherited = depth > 0 and measured[depth - 1]
                measured[depth] = piece[5].upper() == "M" if piece[5] else inherited
            elif piece[6] == "(":
                measured[depth + 1 :], depth = [measured[depth]], depth + 1
                starts.add(len(rows))
            else:
                depth -= piece[6] == ")"
                closed = depth <= 0
        if depth or not closed:
            raise ValueError("its brackets do not match")
        self.vertices: Floats = np.array(rows).reshape(-1, 3)
        self.part_lengths = [b - a for a, b in itertools.pairwise(sorted({*starts, len(rows)}))]

    def rewritten(self, images: Floats, decimals: int | None, srid: int) -> str:
        """`images` has two columns or three, and NaN for each number that stays as it is."""
        tokens, width = text.to_tokens(images.ravel(), decimals), images.shape[1]
        pieces, done = [], 0
        if self._label and self.srid:
            pieces, done = [self._cell[:5], str(srid)], self._label.end(1)
        for row in range(len(images)):
            own = tokens[row * width : (row + 1) * width]
            for (start, stop), token in zip(self._spans[row], own, strict=False):
                if token != "nan":
                    pieces += self._cell[done:start], token
                    done = stop
        return "".join(pieces) + self._cell[done:]


class HexWkb:
    """The same as `Wkt`, for WKB in hexadecimal digits."""

    def __init__(self, prefix: str, digits: str) -> None:
        self._prefix, self._small = prefix, digits.islower()
        self._data = data = bytearray.fromhex(digits)
        self._word = struct.Struct("<I" if data[0] else ">I")
        labelled = self._word.unpack_from(data, 1)[0] & ewkb.HAS_SRID
        self.srid: int = self._word.unpack_from(data, 5)[0] if labelled else 0
        self._views = ewkb.views(data, ewkb.find_runs(bytes(data)))
        self.vertices = ewkb.gather(self._views, 3)
        self.part_lengths = list(map(len, self._views))

    def rewritten(self, images: Floats, decimals: int | None, srid: int) -> str:
        old = self.vertices[:, : images.shape[1]]
        ewkb.scatter(np.where(np.isnan(images), old, images), self._views)
        if self.srid:
            self._word.pack_into(self._data, 5, srid)
        return self._prefix + (self._data.hex() if self._small else self._data.hex().upper())


Geometry = Wkt | HexWkb
_wkt = functools.lru_cache(4)(Wkt)  # a long first line is read under each guess at the layout


def read(cell: str) -> Geometry | None:
    """None if it does not even begin as a geometry; ValueError if it only begins so."""
    if _OPENING.match(cell):
        return _wkt(cell)
    if found := _HEX.fullmatch(cell):
        try:
            return HexWkb(found[1] or "", found[2])
        except ValueError:
            return None  # it may be any long number
    return None
