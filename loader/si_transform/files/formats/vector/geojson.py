"""GeoJSON. Positions are replaced in the text itself, so that properties keep their order, their
spelling and all their digits."""

import heapq
import json
import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from si_transform.errors import Error
from si_transform.files.formats.columns import names
from si_transform.files.formats.vector.attributes import SAMPLE, Attributes
from si_transform.files.formats.vector.json_text import JsonText, readable
from si_transform.files.job import crs, text
from si_transform.files.job.job import FileJob
from si_transform.files.job.notices import NothingToTransform
from si_transform.files.job.options import Span
from si_transform.files.job.rounding import Shapes
from si_transform.geodesy.mesh import Bools, Floats

MAX_BYTES = 2**29
MAX_DEPTH = 32

_SLICE = 2**14  # positions at a time
_MAX_PROPERTIES = 2000
_TYPES = re.compile(r"Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)")
_BLANKS = r"[ \t\r\n]*+"
_NUMBER = r"-?(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?(?:[eE][-+]?[0-9]++)?"
_AXIS = f"{_BLANKS}({_NUMBER}){_BLANKS}"
_POSITION = re.compile(rf"\[{_AXIS},{_AXIS}(?:,{_AXIS}(?:,{_BLANKS}{_NUMBER}{_BLANKS})*+)?\]")
_TWO_NUMBERS = re.compile(rf"\[{_AXIS},{_AXIS}")
_STRUCTURE = ("features", "geometries", "geometry")
_NUMBERS_IN_ARRAYS = re.compile(r"\[[][ \t\r\n,0-9.eE+-]*(?<=\])")

Edit = tuple[int, int, str]


def convert(job: FileJob) -> None:
    job.refuse_geocentric()
    sink, reader = job.open_output(), JsonText(job.read_input(MAX_BYTES))
    document = _Document(job, reader)
    try:
        document.read()
        reader.write(sink, document.edits())
    except json.JSONDecodeError as error:
        raise Error(
            f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise Error("a value is nested too deeply") from None


def _is_geometry(value: Any) -> bool:
    """JSON-FG's prisms have a base in place of coordinates."""
    return isinstance(value, dict) and any(
        name in value for name in ("coordinates", "geometries", "base", "prisms")
    )


class _Document:
    """The label may come last in the file. So `read` only notes where things are, in compact
    arrays, and `edits` converts them afterwards."""

    def __init__(self, job: FileJob, reader: JsonText) -> None:
        self._job, self._reader = job, reader
        self._axes = job.transformation.axes
        self._spans = array("i")  # the start and stop of each position's axes; -1 for no height
        self._shape_starts, self._part_starts = array("i"), array("i")  # in positions
        self._boxes = array("i")  # the start of each, and the range of positions that it covers
        self._properties = array("i")  # the start of each
        self._labels: list[Span] = []
        self._opening: int | None = None  # where the label goes, if the file has none

    def read(self) -> None:
        if self._reader.peek() != "{":
            raise NothingToTransform("not GeoJSON: it does not begin with an object")
        self._opening = self._reader.at + 1
        self._object(0)
        if self._reader.peek():
            raise self._reader.syntax_error("Extra data")

    def _object(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise Error(f"geometries are nested more than {MAX_DEPTH} deep, the limit")
        reader = self._reader
        first, box, kind, start = self._count(), None, None, reader.at
        for name in reader.members():
            opening = reader.peek()
            if name in ("features", "geometries") and opening == "[":
                for _ in reader.items():
                    self._object(depth + 1)
            elif name == "geometry" and opening == "{":
                self._object(depth + 1)
            elif name == "coordinates" and opening != "n" and kind != "Feature":
                self._positions()
            elif name == "type":
                kind, _span = reader.value()
            elif name == "bbox":
                value, span = reader.value()
                box = span if isinstance(value, list) and len(value) in (4, 6) else None
            else:
                self._other_member(name, *reader.value(), depth)
        if not (isinstance(kind, str) and _TYPES.fullmatch(kind)):
            raise Error(f"{reader.place(start)}: not GeoJSON: an object's type is {kind!r:.40}")
        if box and first < self._count():
            self._boxes.extend((box[0], first, self._count()))
        elif box and self._holds_position(box):
            self._job.left["bbox with no geometry"] += 1

    def _other_member(self, name: str, value: Any, span: Span, depth: int) -> None:
        if name == "crs":
            self._label(value, span)
            self._opening = self._opening if depth else None
        elif value is None or (name == "properties" and not value):
            return
        elif name == "properties" and isinstance(value, dict):
            self._properties.append(span[0])
        elif name in _STRUCTURE:
            raise Error(f'{self._reader.place(span[0])}: "{name}" holds something else')
        elif name == "coordRefSys" or (name == "place" and _is_geometry(value)):
            raise NothingToTransform(
                f'it is JSON-FG, whose "{name}" is not transformed',
                "Convert it to a GeoPackage in QGIS, or with ogr2ogr of GDAL 3.8 or later.",
                code="unsupported_format",
                format="jsonfg",
                convert_to="gpkg",
            )
        elif self._holds_position(span):
            self._job.left[f'member "{readable(name):.40}" with coordinates'] += 1

    def _holds_position(self, span: Span) -> bool:
        """Whether a member that GeoJSON does not define has a position in Slovenia."""
        pairs = _TWO_NUMBERS.finditer(self._reader.source, *span)
        is_near = self._job.transformation.is_near
        return any(is_near([float(pair[1]), float(pair[2])]) for pair in pairs)

    def _count(self) -> int:
        return len(self._spans) // (2 * self._axes)

    def _positions(self) -> None:
        """Note the positions of one geometry without parsing it, since as Python's lists a large
        one would take many times its size. What lies between them is checked as JSON."""
        reader, source, start = self._reader, self._reader.source, self._reader.at
        found = _NUMBERS_IN_ARRAYS.match(source, start)
        at, end, frame = start, found.end() if found else start, bytearray()
        for position in _POSITION.finditer(source, start, end):
            between = source[at : position.start()].strip()
            if not frame:
                self._shape_starts.append(self._count())
            if between != ",":
                self._part_starts.append(self._count())
            frame += f'{between}""'.encode()
            for axis in range(self._axes):
                self._spans.extend(position.span(axis + 1))
            at = position.end()
        frame += source[at:end].encode()
        try:
            valid = not frame.translate(None, b'[]," \t\r\n') and json.loads(frame) is not None
        except ValueError:
            valid = False
        if not valid:
            reader.value()  # which names a fault of syntax
            raise Error(f"{reader.place(start)}: coordinates that are not arrays of numbers")
        reader.at = end

    def _label(self, value: Any, span: Span) -> None:
        self._labels.append(span)
        properties = value.get("properties") if isinstance(value, dict) else None
        if isinstance(properties, dict):
            name = properties.get("name") or f"EPSG:{properties.get('code')}"
            self._job.accept(crs.identify(str(name)), 'its "crs"')

    def edits(self) -> Iterator[Edit]:
        job = self._job
        spans = np.frombuffer(self._spans, np.int32).reshape(-1, self._axes, 2)
        images, changed = self._move(spans)

        def numbers() -> Iterator[Edit]:
            for at in range(0, len(spans), _SLICE):
                part = slice(at, at + _SLICE)
                starts, stops = spans[part][changed[part]].T.tolist()
                tokens = text.to_tokens(images[part][changed[part]], job.decimals)
                yield from zip(starts, stops, tokens, strict=True)

        labels = self._new_labels(has_z=bool((spans[:, 2:, 0] >= 0).any()))
        return heapq.merge(labels, self._new_boxes(images), self._new_properties(), numbers())

    def _new_labels(self, has_z: bool) -> list[Edit]:
        target, vertical = self._job.transformation.target, self._job.new_vertical_crs(has_z)
        label = json.dumps({"type": "name", "properties": {"name": crs.urn(target, vertical)}})
        edits = [(*span, label) for span in self._labels]
        # Without a label, readers take the numbers for degrees.
        if self._opening and (vertical or not target.in_degrees):
            edits.insert(0, (self._opening, self._opening, f'"crs": {label}, '))
        return edits

    def _move(self, spans: np.ndarray) -> tuple[Floats, Bools]:
        """The new positions, with NaN for a missing height, and which of their numbers change."""
        job, source = self._job, self._reader.source
        images, changed = np.empty(spans.shape[:2]), np.empty(spans.shape[:2], bool)
        shapes = Shapes(
            *(
                np.frombuffer(each, np.int32).astype(np.intp)
                for each in (self._shape_starts, self._part_starts)
            )
        )
        for start, stop in shapes.slices(len(spans), _SLICE):
            part = spans[start:stop]
            points = [
                text.to_numbers([source[a:b] or "nan" for a, b in part[:, axis].tolist()])
                for axis in range(self._axes)
            ]

            def describe(index: int, part: np.ndarray = part) -> str:
                shown = " ".join(source[a:b] for a, b in part[index]).strip()
                return f"{self._reader.place(int(part[index, 0, 0]))}: {shown}"

            moved, inside = job.move(points, describe, shapes.between(start, stop))
            images[start:stop] = np.column_stack(moved)
            changed[start:stop] = ~np.isnan(np.column_stack(job.changes(points, moved, inside)))
        return images, changed

    def _new_boxes(self, images: Floats) -> Iterator[Edit]:
        boxes = np.frombuffer(self._boxes, np.int32).reshape(-1, 3)
        for start, first, last in boxes[boxes[:, 0].argsort()]:
            self._reader.at = int(start)
            box, span = self._reader.value()
            half, covered = len(box) // 2, images[first:last]
            for at, end in ((0, np.fmin.reduce(covered)), (half, np.fmax.reduce(covered))):
                known = end[np.isfinite(end)][:half]
                box[at : at + len(known)] = text.to_tokens(known, None)
            if all(isinstance(each, str) and re.fullmatch(_NUMBER, each) for each in box):
                yield *span, f"[{', '.join(box)}]"

    def _new_properties(self) -> Iterator[Edit]:
        header: dict[str, int] = {}
        attributes, starts = Attributes(self._job), self._properties
        sample = [self._cells(start, header)[1] for start in starts[:: len(starts) // SAMPLE + 1]]
        wanted = {name.casefold() for name in names.in_options(self._job)}
        if wanted - {readable(name).casefold() for name in header}:
            for start in starts:  # a property that few features have
                self._cells(start, header)
        columns = attributes.choose(list(map(readable, header)), sample)

        def rows() -> Iterator[tuple[dict[int, Span], str, list[str]]]:
            for start in starts if columns else ():
                spans, cells = self._cells(start, header)
                yield spans, self._reader.place(start), cells

        for spans, changes in attributes.changes(columns, rows()):
            for (start, stop), cell in sorted((spans[at], cell) for at, cell in changes.items()):
                is_text = self._reader.source[start] == '"'
                yield start, stop, json.dumps(cell) if is_text else cell.replace(",", ".")
        attributes.warn()

    def _cells(self, start: int, header: dict[str, int]) -> tuple[dict[int, Span], list[str]]:
        """The properties of a feature, in the order of `header`, which learns new names."""
        reader, spans, cells = self._reader, {}, [""] * len(header)
        reader.at = start
        for name in reader.members():
            value, span = reader.value()
            if name not in header and len(header) < _MAX_PROPERTIES:
                header[name] = len(header)
                cells.append("")
            if name in header:
                spans[header[name]] = span
                plain = isinstance(value, str)
                cells[header[name]] = (
                    value.strip() if plain else reader.source[span[0] : span[1]][:1000]
                )
        return spans, cells
