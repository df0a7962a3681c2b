"""Geometries of every type as plain data, and their EWKB, written without the product's help.

A shape is (type, content): vertices for a point or line, rings for a polygon, shapes for the rest.
"""

import math
import struct

from hypothesis import strategies as st

POINT, LINE, POLYGON, ARCS, TRIANGLE = 1, 2, 3, 8, 17
COLLECTION, COMPOUND, CURVE_POLYGON = 7, 9, 10
FLAGS = {"": 0, "Z": 0x80000000, "M": 0x40000000, "ZM": 0xC0000000}


def ewkb(shape, dims, srid=None, move=lambda vertex: vertex):
    """Little-endian, as ST_AsEWKB writes it."""
    kind, content = shape

    def vertices(run):
        return b"".join(struct.pack(f"<{2 + len(dims)}d", *move(vertex)) for vertex in run)

    def counted(parts, write):
        return struct.pack("<I", len(parts)) + b"".join(map(write, parts))

    def line(run):
        return struct.pack("<I", len(run)) + vertices(run)

    head = struct.pack("<BI", 1, kind | FLAGS[dims] | (0x20000000 if srid else 0))
    head += struct.pack("<I", srid) if srid else b""
    if kind == POINT:
        return head + (vertices(content) or struct.pack("<d", math.nan) * (2 + len(dims)))
    if kind in (LINE, ARCS):
        return head + line(content)
    if kind in (POLYGON, TRIANGLE):
        return head + counted(content, line)
    return head + counted(content, lambda part: ewkb(part, dims, None, move))


def all_vertices(shape):
    found = []
    ewkb(shape, "", move=lambda vertex: found.append(vertex) or vertex[:2])
    return found


@st.composite
def shapes(draw, positions, dimensions=tuple(FLAGS)):
    """(shape, dims), with vertices from `positions`. Rings may be open, as in old tables."""
    dims = draw(st.sampled_from(dimensions))
    extra = st.sampled_from([0.0, -0.0, 312.5, math.nan, math.inf, -1e39]) | st.floats(0, 3000)
    if draw(st.booleans()):
        extra = st.sampled_from([-0.0, 312.5])
    vertex = st.builds(lambda xy, *rest: (*xy, *rest), positions, *[extra] * len(dims))

    def of(kind, content):
        return st.tuples(st.just(kind), content)

    def many(kind, part, least=0):
        return of(kind, st.lists(part, min_size=least, max_size=3))

    def run(size):
        return st.lists(vertex, min_size=size, max_size=size)

    some = st.lists(vertex, min_size=1, max_size=6)
    point = of(POINT, st.lists(vertex, max_size=1))
    line = of(LINE, some | st.just([]))
    ring = some | some.map(lambda vertices: vertices + vertices[:1])
    polygon = many(POLYGON, ring)
    triangle = of(TRIANGLE, run(3).map(lambda corners: [corners + corners[:1]]))
    arcs = of(ARCS, run(3) | run(5))
    compound = many(COMPOUND, of(LINE, run(2)) | arcs, 1)
    curve = of(LINE, run(4)) | arcs | compound
    curve_polygon = many(CURVE_POLYGON, curve)
    simple = st.one_of(
        point,
        line,
        polygon,
        triangle,
        arcs,
        compound,
        curve_polygon,
        many(4, point),
        many(5, line),
        many(6, polygon),
        many(11, curve),
        many(12, polygon | curve_polygon),
        many(15, polygon),
        many(16, triangle),
    )
    nested = many(COLLECTION, simple | many(COLLECTION, simple))
    return draw(st.one_of(simple, simple, simple, nested)), dims
