"""Drawings, made and read back by ezdxf."""

import math
import re
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from ezdxf import disassemble
from ezdxf.math import OCS, UCS, Vec2, Vec3
from ezdxf.render import mleader
from hypothesis import given
from hypothesis import strategies as st

X, Y = 500000.0, 100000.0
P, Q, R, S = (X, Y, 300), (X + 900, Y + 50, 301), (X + 800, Y + 700, 302), (X - 40, Y + 600, 303)
FLAT = [point[:2] for point in (P, Q, R, S)]
BELOW = {"extrusion": (0, 0, -1)}


def flipped(point):
    return -point[0], point[1]


def hatch(space):
    entity = space.add_hatch()
    entity.set_pattern_fill("ANSI31", scale=100)
    entity.paths.add_polyline_path([(*point, 0.2) for point in FLAT])
    for ccw in (True, False):
        edges = entity.paths.add_edge_path()
        edges.add_arc(FLAT[0], 800, 20, 130, ccw=ccw)
        edges.add_line(FLAT[1], FLAT[2])
    entity.paths.add_edge_path().add_arc(FLAT[2], 15, 0, 360)
    entity.paths.add_edge_path().add_ellipse(FLAT[1], (700, 100), 0.5)
    entity.paths.add_edge_path().add_spline(control_points=FLAT)
    entity.set_seed_points([FLAT[0]])


def mesh(space):
    with space.add_mesh().edit_data() as data:
        data.add_face([P, Q, R])


def image(space):
    definition = space.doc.add_image_def("a.jpg", (4000, 2000))
    space.add_image(definition, P, (2000, 1000), rotation=10)


def shifted_dimension(space):
    dimension = space.add_aligned_dim(FLAT[0], FLAT[1], 20).render().dimension
    for part in dimension.get_geometry_block():
        part.translate(-X, -Y, 0)
    dimension.dxf.insert = X, Y, 0


def dimension_from_below(space):
    dimension = space.add_linear_dim((-X, Y + 5), (-X, Y), (-X - 900, Y))
    dimension.render(ucs=UCS(ux=(-1, 0, 0), uy=(0, 1, 0)))


def mpolygon(space, offset=(0, 0)):
    entity = space.add_mpolygon(fill_color=3)
    entity.paths.add_polyline_path([(x - offset[0], y - offset[1], 0.2) for x, y in FLAT])
    entity.dxf.offset_vector = offset
    return entity


def sloping(draw, normal=(0.3, -0.2, 0.9)):
    """Drawn around 0 0, and then laid in a plane through P."""

    def add(space):
        plane = OCS(normal)
        draw(space).transform(UCS(P, plane.ux, plane.uy).matrix)

    return add


LOCAL = [(0, 0), (900, 50), (800, 700)]


def small_hatch(space):
    entity = space.add_hatch()
    entity.paths.add_polyline_path(LOCAL)
    return entity


ENTITIES = {
    "mpolygon": mpolygon,
    "sloping arc": sloping(lambda s: s.add_arc((0, 0), 500, 20, 130)),
    "upright arc": sloping(lambda s: s.add_arc((0, 0), 50, 20, 130), (1, 1, 0)),
    "sloping circle": sloping(lambda s: s.add_circle((0, 0), 30), (0.001, 0.002, -1)),
    "sloping lwpolyline": sloping(lambda s: s.add_lwpolyline(LOCAL)),
    "sloping polyline": sloping(lambda s: s.add_polyline2d(LOCAL)),
    "sloping solid": sloping(lambda s: s.add_solid(LOCAL)),
    "sloping hatch": sloping(small_hatch),
    "sloping ellipse": sloping(lambda s: s.add_ellipse((0, 0), (200, 50), 0.4)),
    "point": lambda s: s.add_point(P),
    "line": lambda s: s.add_line(P, Q),
    "lwpolyline": lambda s: s.add_lwpolyline([(*point, 0.3) for point in FLAT], format="xyb"),
    "lwpolyline from below": lambda s: s.add_lwpolyline(map(flipped, FLAT), dxfattribs=BELOW),
    "polyline": lambda s: s.add_polyline2d(FLAT),
    "polyline from below": lambda s: s.add_polyline2d(map(flipped, FLAT), dxfattribs=BELOW),
    "3D polyline": lambda s: s.add_polyline3d([P, Q, R]),
    "polyface": lambda s: s.add_polyface().append_face([P, Q, R]),
    "spline": lambda s: s.add_spline([P, Q, R, S]),
    "open spline": lambda s: s.add_open_spline([P, Q, R, S]),
    "circle": lambda s: s.add_circle(P, 30),
    "arc": lambda s: s.add_arc(P, 2000, 350, 100),
    "arc from below": lambda s: s.add_arc(flipped(P), 2000, 10, 120, dxfattribs=BELOW),
    "ellipse": lambda s: s.add_ellipse(P, (2000, 500), 0.4, 1, 3),
    "3dface": lambda s: s.add_3dface([P, Q, R, S]),
    "solid": lambda s: s.add_solid(FLAT),
    "trace": lambda s: s.add_trace(FLAT),
    "hatch": hatch,
    "mesh": mesh,
    "image": image,
    "wipeout": lambda s: s.add_wipeout(FLAT),
    "leader": lambda s: s.add_leader(FLAT),
    "mline": lambda s: s.add_mline(FLAT),
    "dimension": lambda s: s.add_aligned_dim(FLAT[0], FLAT[1], 20).render(),
    "shifted dimension": shifted_dimension,
    "dimension from below": dimension_from_below,
    "angle": lambda s: s.add_angular_dim_2l(FLAT[2], FLAT[:2], (FLAT[0], FLAT[3])).render(),
    "radius": lambda s: s.add_radius_dim(FLAT[0], radius=50, angle=30).render(),
}


def outline(path):
    """Points along all that model space shows, in world coordinates."""
    points = []
    shown = disassemble.recursive_decompose(ezdxf.readfile(path).modelspace())
    for each in disassemble.to_primitives(e for e in shown if "TEXT" not in e.dxftype()):
        if each.path is not None and len(each.path):
            points += each.path.control_vertices()
        else:
            points += each.vertices()
    return np.array([tuple(Vec3(point)) for point in points])


@pytest.fixture
def check(command, to_tm):
    """Everything must be where the oracle puts it, to a tolerance that a mere shift would miss."""

    def run(doc, *options, tolerance=0.002, fmt="asc", status=0):
        doc.saveas("a.dxf", fmt=fmt)
        (outcome,) = command.json("a.dxf", "--decimals", 4, "--force", *options, status=status)
        before, after = outline("a.dxf"), outline("a_TM.dxf")
        expected = [(*to_tm(x, y, None), z) for x, y, z in before]
        assert len(expected)
        np.testing.assert_allclose(after, expected, rtol=0, atol=tolerance)
        assert not ezdxf.readfile("a_TM.dxf").audit().has_errors
        return outcome

    return run


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize("name", ENTITIES)
def test_entities(check, name, fmt):
    doc = ezdxf.new()
    ENTITIES[name](doc.modelspace())
    check(doc, fmt=fmt)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_versions(check, version, fmt):
    doc = ezdxf.new(version)
    doc.appids.add("GEO")
    doc.modelspace().add_line(P, Q).set_xdata("GEO", [(1000, "č"), (1004, b"\0\1"), (1011, R)])
    ENTITIES["dimension"](doc.modelspace())
    check(doc, fmt=fmt)
    assert ezdxf.readfile("a_TM.dxf").modelspace()[0].get_xdata("GEO")[2].value[0] < R[0] - 300


def test_points_that_are_not_in_an_outline(command, to_tm):
    doc = ezdxf.new("R2018")
    space = doc.modelspace()
    space.add_text("a", dxfattribs={"insert": P, "align_point": (0, 0)})
    space.add_text("a", dxfattribs={"insert": P, "align_point": Q, "halign": 2})
    space.add_mtext_static_columns(["a", "b"], 5, 1, 9, {"insert": P, "text_direction": (0, 1)})
    space.add_ray(P, (0.6, 0.8))
    space.add_aligned_dim(FLAT[0], FLAT[1], 20).render()
    space.add_circle(P, 0.125)
    builder = space.add_multileader_mtext()
    builder.set_content("a")
    builder.add_leader_line(mleader.ConnectionSide.left, [Vec2(P)])
    builder.build(Vec2(Q))
    hatch(space)
    doc.saveas("a.dxf")
    command("a.dxf")
    left, right, mtext, ray, dimension, circle, leader, pattern = ezdxf.readfile(
        "a_TM.dxf"
    ).modelspace()
    p, q = (*to_tm(*P[:2]), P[2]), (*to_tm(*Q[:2]), Q[2])
    assert left.dxf.insert == mtext.dxf.insert == ray.dxf.start == p
    assert (left.dxf.align_point, right.dxf.align_point) == ((0, 0, 0), q)
    assert mtext.dxf.text_direction == (0, 1, 0)
    assert f"{P[0]}" not in Path("a_TM.dxf").read_text()
    assert ray.dxf.unit_vector.magnitude == pytest.approx(1, abs=1e-12)
    assert (dimension.dxf.defpoint2.vec2, circle.dxf.radius) == (p[:2], 0.125)
    assert leader.context.leaders[0].lines[0].vertices[0].vec2 == p[:2]
    assert leader.context.mtext.insert.vec2.distance(Vec2(q)) < 0.02
    shift = Vec2(p) - Vec2(P)
    assert pattern.pattern.lines[0].base_point.distance(shift) < 0.01
    assert Vec2(pattern.seeds[0]).distance(Vec2(p)) < 0.01


def test_an_ordinate_keeps_its_origin_and_draws_a_warning(check):
    doc = ezdxf.new()
    doc.modelspace().add_ordinate_x_dim(FLAT[0], (1, 5)).render()
    assert "may show old coordinates" in check(doc)["warnings"][0]


@pytest.mark.parametrize("method", ["add_lwpolyline", "add_polyline2d"])
def test_rounding_that_damages_a_polyline_is_reported(command, to_tm, method):
    doc, twins = ezdxf.new(), [(X, Y), (X + 1e-5, Y)]
    assert to_tm(*twins[0]) == to_tm(*twins[1])
    add = getattr(doc.modelspace(), method)
    add([FLAT[1], twins[0]])
    add([twins[1], FLAT[2]])  # two lines that come to touch are not damaged
    add([*twins, FLAT[3]])
    sliver = [(X, Y), (X + 2, Y), (X + 1, Y + 1e-4)]
    assert len({to_tm(*point)[1] for point in sliver}) == 1
    add(sliver, close=True)
    add(FLAT, close=True)
    add([(0, 0), *FLAT[:2]], close=True)
    doc.saveas("a.dxf")
    (outcome,) = command.json("a.dxf", status=4)
    (caution,) = outcome["cautions"]
    assert (caution["code"], caution["values"]["count"]) == ("shapes_rounded", 2)
    assert (outcome["transformed"], outcome["outside"]) == (16, 1)


def test_texts_that_spell_out_their_position_draw_a_warning(command):
    doc = ezdxf.new()
    space, place = doc.modelspace(), (462_010, 101_020)
    stale = ["Y=462003 X=101011", "462 003.25", "101.011,25", "5462000", "462003.25;295.1"]
    # A height, a point's number, the position in D96/TM, and a coordinate of somewhere else.
    for text in [*stale, "462.003", "101011", "E=461639.04 N=101506.47", "Y=470000.00"]:
        space.add_text(text).set_placement(place)
    space.add_mtext("T1\\PX=101011.25").set_location(place)
    doc.blocks.new("T").add_circle((0, 0), 0.3)
    space.add_blockref("T", place).add_attrib("Y", "462010.00", place)
    doc.saveas("a.dxf")
    (caution,) = command.json("a.dxf")[0]["cautions"]
    assert caution["code"] == "stale_labels"
    assert caution["values"] == {"count": len(stale) + 2, "example": stale[0]}


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R2007", "R2018"])
def test_a_cached_picture_does_not_stay_behind(command, version, fmt):
    doc = ezdxf.new(version)
    for space in (doc.modelspace(), doc.paperspace()):
        builder = space.add_multileader_mtext()
        builder.set_content("a")
        builder.build(Vec2(Q))
        builder.multileader.proxy_graphic = bytes(range(200))
    doc.saveas("a.dxf", fmt=fmt)
    command("a.dxf")
    result = ezdxf.readfile("a_TM.dxf")
    moved, kept = (s.query("MULTILEADER")[0] for s in (result.modelspace(), result.paperspace()))
    assert (moved.proxy_graphic, kept.proxy_graphic) == (None, bytes(range(200)))
    assert moved.context.mtext.default_content == "a"


def test_a_block_of_unknown_reach_draws_a_warning(command):
    doc = ezdxf.new()
    doc.blocks.new("INNER").add_attdef("A", (0, 0), dxfattribs={"extrusion": (1, 0, 1)})
    doc.blocks.new("OUTER").add_blockref("INNER", (0, 0))
    doc.modelspace().add_blockref("OUTER", P)
    doc.saveas("a.dxf")
    assert "OUTER was moved as a whole, but the reach of its ATTDEF" in command("a.dxf").messages


def test_a_large_circle_is_scaled(command, to_tm):
    result = command.text("a.dxf", minimal(f"0\nCIRCLE\n10\n{X}\n20\n{Y}\n40\n9000\n"))
    radius = math.dist(to_tm(X, Y, None), to_tm(X + 9000, Y, None))
    assert float(result.split()[-5]) == round(radius, 2) != 9000


def drawn_block(doc, name="B", base=(0, 0)):
    block = doc.blocks.new(name, base)
    for kind in ("line", "arc", "lwpolyline from below", "hatch"):
        ENTITIES[kind](block)
    return block


@pytest.mark.parametrize(
    ("base", "at", "attributes"),
    [
        ((0, 0), (0, 0), {}),
        ((0, 0), (12, -7), {"rotation": 1}),
        (FLAT[0], FLAT[0], {}),
        (FLAT[0], FLAT[2], {"rotation": 40, "xscale": -2, "yscale": 2}),
        (FLAT[0], flipped(FLAT[2]), BELOW),
    ],
)
def test_a_block_that_is_placed_once_is_exact(check, base, at, attributes):
    doc = ezdxf.new()
    drawn_block(doc, base=base)
    for _ in range(2):
        doc.modelspace().add_blockref("B", at, attributes)
    assert not check(doc)["warnings"]
    assert "fitted" not in Path("a_TM.err").read_text()


def test_nested_blocks_at_the_origin(check, to_tm):
    doc = ezdxf.new()
    ENTITIES["dimension"](drawn_block(doc))
    doc.blocks.new("SYMBOL").add_circle((0, 0), 1)
    outer = doc.blocks.new("Outer")
    outer.add_blockref("B", (0, 0))
    outer.add_blockref("SYMBOL", Q).add_attrib("H", "301", Q)
    doc.modelspace().add_blockref("OUTER", (0, 0))
    doc.modelspace().add_blockref("SYMBOL", R)
    doc.blocks.new("UNUSED").add_point(P)
    check(doc)
    result = ezdxf.readfile("a_TM.dxf")
    assert result.modelspace()[0].dxf.insert == result.blocks["SYMBOL"][0].dxf.center == (0, 0, 0)
    symbol = result.blocks["OUTER"][1]
    assert symbol.attribs[0].dxf.insert == symbol.dxf.insert == (*to_tm(*Q[:2], 4), Q[2])
    assert symbol.dxf.xscale == 1
    assert result.blocks["UNUSED"][0].dxf.location.vec2 == to_tm(*P[:2], 4)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_a_block_that_is_placed_in_several_ways_is_fitted(check, fmt):
    doc = ezdxf.new()
    drawn_block(doc)
    space = doc.modelspace()
    space.add_blockref("B", (0, 0))
    space.add_blockref("B", (9000, 500), {"rotation": 2})
    space.add_blockref("B", (2 * X, 0), {"xscale": -1})
    space.add_blockref("B", (-2 * X, 0), BELOW)
    space.add_blockref("B", (0, 0)).grid((2, 2), (900, 900))
    check(doc, fmt=fmt)
    assert "fitted as a whole. Largest residuals:\n  B: 0.00" in Path("a_TM.err").read_text()


def test_a_poor_fit_of_a_block_is_a_warning(wide):
    doc = ezdxf.new()
    doc.blocks.new("B").add_line((X, Y), (X + 200_000, Y + 30_000))
    for at in ((0, 0), (5, 5)):
        doc.modelspace().add_blockref("B", at)
    doc.saveas("a.dxf")
    assert "explode it first" in wide("a.dxf").messages


def test_what_is_left_is_reported_by_type_and_count(command):
    doc = ezdxf.new()
    space = doc.modelspace()
    space.add_line(P, (0, 0))
    space.add_attdef("A", P, dxfattribs={"extrusion": (1, 0, 1)})
    for _ in range(2):
        space.add_3dsolid().sat = ["not a real body"]
    doc.add_xref_def("other.dwg", "XREF")
    space.add_blockref("XREF", (0, 0))
    doc.paperspace().add_point(P)
    doc.dxfversion = "AC1015"
    doc.saveas("a.dxf")
    (outcome,) = command.json("a.dxf", status=4)
    assert (outcome["transformed"], outcome["outside"]) == (1, 1)
    assert outcome["not_transformed"] == {
        "3DSOLID": 2,
        "ATTDEF in a tilted plane": 1,
        "INSERT of an external drawing": 1,
    }
    report = Path("a_TM.err").read_text()
    assert "  3DSOLID: 2\n" in report
    assert re.search(r"LINE, line \d+: 0.0 0.0", report)
    assert ezdxf.readfile("a_TM.dxf").paperspace().query("POINT")[0].dxf.location == P


def test_views_and_extents_follow(command, to_tm):
    doc = ezdxf.new()
    doc.modelspace().add_point(P)
    doc.modelspace().dxf.extmin, doc.modelspace().dxf.extmax = P, R
    doc.set_modelspace_vport(100, FLAT[0])
    doc.paperspace().add_viewport((9, 9), (5, 5), FLAT[1], 50)
    twisted = doc.paperspace().add_viewport((9, 9), (5, 5), Vec2(R).rotate_deg(30), 50)
    twisted.dxf.view_twist_angle = 30
    doc.saveas("a.dxf")
    command("a.dxf")
    result = ezdxf.readfile("a_TM.dxf")
    *_, plain, twisted = result.paperspace().query("VIEWPORT")
    seen = [
        result.viewports.get("*Active")[0].dxf.center,
        plain.dxf.view_center_point,
        twisted.dxf.view_target_point + Vec3(twisted.dxf.view_center_point).rotate_deg(-30),
        result.header["$EXTMAX"],
    ]
    expected = [to_tm(*point[:2], None) for point in (P, Q, R, R)]
    np.testing.assert_allclose([tuple(Vec2(point)) for point in seen], expected, rtol=0, atol=1e-6)


def test_the_offset_of_an_mpolygon_counts(command, to_tm):
    doc = ezdxf.new()
    mpolygon(doc.modelspace(), FLAT[1]).set_pattern_fill("ANSI31")
    doc.saveas("a.dxf")
    command("a.dxf")
    (result,) = ezdxf.readfile("a_TM.dxf").modelspace()
    found = np.array(result.paths[0].vertices)[:, :2] + tuple(result.dxf.offset_vector)[:2]
    np.testing.assert_allclose(found, [to_tm(*point) for point in FLAT], rtol=0, atol=1e-8)


def test_a_named_ucs_follows_or_is_named(command, to_tm):
    doc = ezdxf.new()
    doc.modelspace().add_point(P)
    doc.ucs.add("Most", dxfattribs={"origin": P, "xaxis": (0.6, 0.8, 0), "yaxis": (-0.8, 0.6, 0)})
    doc.ucs.add("Detajl", dxfattribs={"origin": (5, 5, 0)})
    doc.saveas("a.dxf")
    assert "UCS DETAJL stays" in command("a.dxf").messages
    along = ezdxf.readfile("a_TM.dxf").ucs.get("Most").ucs().to_wcs((100, 0, 0))
    assert along.distance((*to_tm(X + 60, Y + 80, None), P[2])) < 0.002
    assert "UCS MOST was moved" in Path("a_TM.err").read_text()


def minimal(*entities):
    body = "".join(entities)
    return f"999\nČrta\n0\nSECTION\n2\nENTITIES\n{body}0\nENDSEC\n0\nEOF\n".replace("\n", "\r\n")


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8-sig", "utf-16"])
def test_no_other_byte_changes(command, to_tm, encoding):
    template = minimal("  0\nLINE\n8\nMeje_Š\n 10\n{0}\n 11\n{2}\n20\n{1}\n21\n{3}\n30\n1.50\n")
    result = command.text("a.DXF", template.format(*FLAT[0], *FLAT[1]), encoding=encoding)
    assert result == template.format(*to_tm.text(*FLAT[0]), *to_tm.text(*FLAT[1]))


def line(start, end):
    return "0\nLINE\n10\n{}\n20\n{}\n11\n{}\n21\n{}\n".format(*start, *end)


def test_the_similarity_of_the_manual(official):
    official.text("a.dxf", minimal(line((380_000, 40_000), (620_000, 190_000))))
    assert Path("a_TM.err").read_text().split()[-6:] == [
        *("SCALE", "1.0000099579", "ROTATE", "-0.0014235313", "MOVE", "-378.06518,496.78426")
    ]


def test_the_similarity_of_a_small_drawing_is_good_to_a_millimetre(command, to_tm):
    Path("a.dxf").write_text(minimal(line((513890, 72720), (513900, 72730))))
    figures = command.json("a.dxf")[0]["figures"]
    moved = (Vec2(513890, 72720) * figures["scale"]).rotate_deg(figures["rotate"])
    assert math.dist(moved + Vec2(figures["move"]), to_tm(513890, 72720, None)) < 0.001
    assert "from 9 points" in Path("a_TM.err").read_text()


LOOP = "0\nSECTION\n2\nBLOCKS\n0\nBLOCK\n2\nB\n0\nINSERT\n2\nB\n0\nENDBLK\n0\nENDSEC\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (minimal(line(FLAT[0], FLAT[1]))[:-12], "cut short"),
        (minimal(line(FLAT[0], ("500000,5", 1))), 'line 14: "500000,5" is not a number'),
        (minimal("0\nPOINT\n10\n500000\n"), "has an X but no Y"),
        (minimal("0\nPOINT\nx\n500000\n"), "line 9 is not a group code"),
        (minimal(line((5, 5), (900, 900))), "no point is inside"),
        (minimal("0\nREGION\n"), "it holds 1 REGION"),
        (LOOP + minimal("0\nINSERT\n2\nB\n"), "contains itself"),
        ("AC1032\0\0\0", "a DWG drawing"),
        ("", "not a group code"),
    ],
    ids=range(9),
)
def test_broken_drawings(command, content, cause):
    assert cause in command.refuses("a.dxf", content)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    doc = ezdxf.new()
    drawn_block(doc)
    for name in ("ellipse", "image", "polyline", "dimension"):
        ENTITIES[name](doc.modelspace())
    for at in ((0, 0), (5, 5)):
        doc.modelspace().add_blockref("B", at, {"xscale": 1.1, "rotation": 1})
    folder = tmp_path_factory.mktemp("drawings")
    for fmt in ("asc", "bin"):
        doc.saveas(folder / fmt, fmt=fmt)
    return {fmt: (folder / fmt).read_bytes() for fmt in ("asc", "bin")}


@given(st.sampled_from(["asc", "bin"]), st.randoms(use_true_random=False))
def test_any_damage_ends_in_a_message(command, samples, fmt, random):
    data = samples[fmt]
    first, last = data.index(b"BLOCKS"), data.index(b"OBJECTS")
    if fmt == "bin":
        at = random.randrange(first, last)
        data = data[:at] + random.randbytes(3) + data[at + 3 :]
    else:
        lines = data[first:last].split(b"\n")
        numbers = [at for at in range(2, len(lines), 2) if b"." in lines[at]]
        for at in random.sample(numbers, 8):
            lines[at] = random.choice([b"nan", b"inf", b"1e308", b"-1e308", b"0", b"1e-320"])
        data = data[:first] + b"\n".join(lines) + data[last:]
    result = command("-", "--format", "dxf", stdin=data, status=(0, 1, 4))
    assert (result.status == 1) == ("error: " in result.messages) == (not result.stdout_bytes)
