"""What has to change in each type of entity."""

import cmath
import math
from collections.abc import Iterator

from si_transform.files.formats.dxf import sloping
from si_transform.files.formats.dxf.changes import (
    Change,
    Derived,
    Rule,
    Unsupported,
    Vertex,
    follow,
    if_inside,
    is_sloping,
    mirrored,
    used,
    vertices,
)
from si_transform.files.formats.dxf.drawing import DIMENSIONS, Entity
from si_transform.files.formats.dxf.tags import Record


def _vector(record: Record, code: int, reach: float = 1.0, unit: bool = False) -> list[Derived]:
    """A vector from the entity's point. It spans `reach` times its length."""
    found = used(record, code)
    if not found or not reach:
        return []
    _, x, y, old, *_ = found[0]

    def update(images: list[complex], _: int | None) -> None:
        if new := (images[1] - images[0]) / reach:
            new *= abs(old) / abs(new) if unit else 1
            record.tags.set(x, new.real)
            record.tags.set(y, new.imag)

    return [Derived([record.point(10), record.point(10) + reach * old], update)]


def _arc(record: Record, sense: int = 1) -> Iterator[Change]:
    """A circle stays one, with the mean scale. An arc's ends are aimed at their images."""
    yield from vertices(record, 10)
    centre, radius, tags = record.point(10), record.number(40), record.tags
    ends = record.all(50, 51)
    angles = [tags.number(index) for index in ends]
    if (size := record.find(40)) is None or not 0 < radius < math.inf:
        return
    if len(ends) != 2 or not 1e-6 < (angles[0] - angles[1]) % 360 < 360 - 1e-6:
        ends, angles = [], [0, 90, 180, 270]
    spokes = [cmath.rect(radius, math.radians(sense * angle)) for angle in angles]

    def update(images: list[complex], decimals: int | None) -> None:
        turned = [image - images[0] for image in images[1:]]
        growth = sum(map(abs, turned)) / len(turned) - radius
        if growth := round(growth, 9 if decimals is None else decimals):
            tags.set(size, round(radius + growth, 12))
        for index, angle, old, new in zip(ends, angles, spokes, turned, strict=False):
            tags.set(index, round(angle + sense * math.degrees(cmath.phase(new / old)), 9))

    yield Derived([centre, *(centre + spoke for spoke in spokes)], update)


def _ellipse(record: Record) -> list[Change]:
    found: list[Change] = [*vertices(record, 10), *(axis := _vector(record, 11))]
    if axis and is_sloping(record):
        old, normal = record.point(11), record.point(210)

        def update(images: list[complex], _: int | None) -> None:
            """The plane must still hold the major axis."""
            if turn := (images[1] - images[0]) / old:
                new = normal / turn.conjugate()
                sloping.set_normal(record, [new.real, new.imag, record.number(230, 1.0)])

        found.append(Derived(axis[0].probes, update))
    return found


def _ray(record: Record) -> list[Change]:
    return [*vertices(record, 10), *_vector(record, 11, 100.0, unit=True)]


def _image(record: Record) -> Iterator[Change]:
    yield from vertices(record, 10)
    yield from _vector(record, 11, record.number(13, 1.0))
    yield from _vector(record, 12, record.number(23, 1.0))


def _hatch(record: Record) -> Iterator[Change]:
    first_path = record.find(91)
    style = record.find(75 if record.kind == "HATCH" else 76, first_path or 0)
    changes: list[Change] = []
    for path in record.part(first_path, style).split(92):
        if path.flags(92) & 2:  # a polyline
            changes += vertices(path, 10)
            continue
        for edge in path.split(72):
            if edge.flags(72) == 2:  # the angles of a clockwise arc count clockwise
                changes += _arc(edge, 1 if edge.number(73, 1) else -1)
            else:
                changes += _ellipse(edge) if edge.flags(72) == 3 else vertices(edge, 10, 11)
    yield from changes
    # The pattern and the seeds keep their place within the boundary.
    rest = record.part(style)
    if anchors := [change.position for change in changes if isinstance(change, Vertex)]:
        pairs = [*zip(rest.all(43), rest.all(44), strict=False)]
        pairs += [(seed.x, seed.y) for seed in used(rest, 10)]
        yield from (follow(record, x, y, anchors[0]) for x, y in pairs)


def _mpolygon(record: Record) -> Iterator[Change]:
    """As a hatch, but its boundaries count from an offset, which stays. Loops that have shrunk to
    nothing follow that."""
    rest = record.part(record.find(76, record.find(91) or 0))
    offset = rest.point(11)
    for change in _hatch(record.part(record.start, rest.find(11))):
        if isinstance(change, Vertex):
            yield change._replace(position=change.position + offset, offset=offset)
        else:

            def update(images: list[complex], decimals: int | None, own: Derived = change) -> None:
                own.update([image - offset for image in images], decimals)

            yield Derived([probe + offset for probe in change.probes], update)
    for vertex in vertices(rest.part(rest.find(99), rest.find(450)), 10):
        yield vertex._replace(position=vertex.position + offset, offset=offset)


def _multileader(record: Record) -> Iterator[Change]:
    context = record.part(record.find(300), record.find(301))
    content = context.part(context.start, context.find(302))
    yield from used(content, 10, 12, 15)
    if len(matrix := content.all(47)) == 16:
        yield follow(record, matrix[3], matrix[7], content.point(15))
    for leader in context.split(302):
        yield from used(leader.part(leader.start, leader.find(304)), 10, 12, 13)
        for line in leader.split(304):
            yield from used(line.part(line.start, line.find(305)), 10, 11, 12)
    yield from if_inside(context, 110)


def _drop_picture(record: Record, found: list[Change]) -> list[Derived]:
    """Programs that do not draw an entity themselves show a cached picture, which would stay in
    the old place. It is optional, and CAD makes it anew."""
    subclasses = record.all(100)
    common = record.part(record.start, subclasses[1] if len(subclasses) > 1 else record.start + 1)
    anchors = [change.position for change in found if isinstance(change, Vertex)][:1]
    if not anchors or 310 not in common.codes:
        return []
    return [Derived(anchors, lambda *_: record.tags.remove(common.all(92, 160, 310)))]


def _only(*codes: int) -> Rule:
    return lambda record: vertices(record, *codes)


# Rules for what is in the coordinates of the drawing or block, and for what is in the entity's own.
_IN_WORLD: dict[str, Rule] = {
    **dict.fromkeys(["POINT", "MTEXT", "LEADER", "MESH", "TOLERANCE", "ACAD_TABLE"], _only(10)),
    **dict.fromkeys(["LINE", "SPLINE", "HELIX", "MLINE", "LIGHT"], _only(10, 11)),
    **dict.fromkeys(["RAY", "XLINE"], _ray),
    **dict.fromkeys(["IMAGE", "WIPEOUT"], _image),
    **dict.fromkeys(["MULTILEADER", "MLEADER"], _multileader),
    **dict.fromkeys(DIMENSIONS, lambda record: used(record, 10, 13, 14, 15)),
    "3DFACE": _only(10, 11, 12, 13),
    "ELLIPSE": _ellipse,
}
_IN_OWN_PLANE: dict[str, Rule] = {
    **dict.fromkeys(["LWPOLYLINE", "SHAPE"], _only(10)),
    **dict.fromkeys(["TEXT", "ATTRIB"], lambda text: used(text, 10, 11) or vertices(text, 10)),
    **dict.fromkeys(["CIRCLE", "ARC"], _arc),
    **dict.fromkeys(["SOLID", "TRACE"], _only(10, 11, 12, 13)),
    **dict.fromkeys(DIMENSIONS, lambda record: used(record, 11, 16, 17)),
    "ATTDEF": lambda record: used(record, 10, 11),
    "HATCH": _hatch,
    "MPOLYGON": _mpolygon,
}


Sides = tuple[list[Change], list[Change]]  # in the block's coordinates, and with X mirrored

# Flags of polylines and of their vertices.
_CLOSED, _SPATIAL, _MESH, _POLYFACE = 1, 8, 16, 64
_MESH_VERTEX, _POLYFACE_VERTEX = 64, 128


def changes(entity: Entity) -> Sides:
    """What has to change in an entity. An insert's own point is left to the caller."""
    sides: Sides = [], []
    record = entity.record
    if record.kind == "POLYLINE":
        _add_polyline(sides, entity)
    else:
        for each in entity.members if record.kind == "INSERT" else [record]:
            _add_by_rule(sides, each)
    if record.kind in ("POLYLINE", "LWPOLYLINE"):
        _add_closing(sides[1] or sides[0], record)
    if 310 in record.codes:
        sides[0].extend(_drop_picture(record, sides[0]))
    if 1011 in record.codes:  # positions in an application's data
        sides[0].extend(if_inside(record, 1011))
    return sides


def _add_polyline(sides: Sides, entity: Entity) -> None:
    record = entity.record
    flat = not record.flags(70) & (_SPATIAL | _MESH | _POLYFACE)
    # A polyface's other members are its faces, which only list their corners by number.
    corners = (
        each
        for each in entity.members
        if each.flags(70) & (_MESH_VERTEX | _POLYFACE_VERTEX) != _POLYFACE_VERTEX
    )
    found: list[Change] = [vertex for each in corners for vertex in vertices(each, 10)]
    if flat and is_sloping(record):
        sides[0].extend(sloping.changes(record, found))
    else:
        sides[flat and mirrored(record)].extend(found)


def _add_by_rule(sides: Sides, record: Record) -> None:
    if record.kind not in _IN_WORLD and record.kind not in _IN_OWN_PLANE:
        raise Unsupported(f"{record.kind:.60}")
    # A text may embed a second one, for its columns or its lines.
    embedded = record.find(101)
    own = record.part(record.start, embedded) if embedded else record
    if rule := _IN_OWN_PLANE.get(record.kind):
        if own.kind in sloping.HEIGHTS and is_sloping(own):
            sides[0].extend(sloping.changes(own, list(rule(own))))
        else:
            sides[mirrored(own)].extend(rule(own))
    if rule := _IN_WORLD.get(record.kind):
        sides[0].extend(rule(own))
    if embedded:
        sides[0].extend(used(record.part(embedded), 11 if record.kind == "MTEXT" else 10))


def _add_closing(found: list[Change], record: Record) -> None:
    """The check of the rounding knows a ring by its last vertex, which repeats the first."""
    is_ring = record.flags(70) & (_CLOSED | _MESH | _POLYFACE) == _CLOSED
    if is_ring and found and isinstance(first := found[0], Vertex) and first.stored:
        found.append(first._replace(stored=False, closing=True))
