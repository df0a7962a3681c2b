"""Lists with several pairs, geometry, either order, thousands and padding: nothing stays behind."""

import re
import struct
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.files.formats.text import fast_path
from si_transform.files.job import text
from tests.support import DATA, lacking_data

A, B = (515200.61, 151910.31), (479770.33, 99715.29)


@pytest.fixture
def new(to_tm):
    return [*to_tm.text(*A), *to_tm.text(*B)]


@pytest.mark.parametrize(
    ("name", "options", "status", "expected"),
    [
        ("two_pairs.csv", "", 4, "461629,04;101486,47;462100,00;101050,00"),
        ("two_pairs.csv", "--columns 2,3 --columns 4,5", 0, "101486,47;461729,04;101536,47\r\n"),
        ("pair_and_wkt.csv", "", 4, '101486.47,"LINESTRING(462000 101000'),
        ("pair_and_wkt.csv", "--columns 2,3 --wkt wkt", 0, "461729.04 101536.47)"),
        ("wkt_only.csv", "", 0, '"POINT (461629.04 101486.47)",a'),
        ("thousands.csv", "--columns 2,3", 0, "3;461629,04;101.497,47"),
        ("either_order.koo", "", 0, "T1 461629,04 101486,47\nT2\t101536.47\t461729.04"),
        ("aligned.prn", "", 0, "    22     399728.16    100387.43   12.00"),
        ("with_heights.geojson", "", 0, "crs:EPSG::3794,crs:EPSG::5779"),
    ],
)
def test_the_reported_cases(official, name, options, status, expected):
    if not (path := DATA.parent / "cases" / "files" / name).exists():
        lacking_data(f"{name} is not in cases/files")
    result = official(path, "--output", "-", *options.split(), status=status)
    assert expected in result.stdout_bytes.decode()


@pytest.mark.parametrize(
    ("template", "status"),
    [
        ("id;y1;x1;y2;x2\n1;{0};{1};{2};{3}\n2;{2};{3};;\n", 4),
        ("id;y;x;h;opis;x_lab;y_lab\n1;{0};{1};300;a;{3};{2}\n", 4),
        ("1 {0} {1} 5 {3} {2}\n", 4),
        ("T1 {1} {0} 5 {3} {2}\n", 4),
        ("id,y1,y2,x1,x2\n1,{0},{2},{1},{3}\n", 1),
        ("a;b;c;x;y\n1;2;3;{1};{0}\n", 1),
        ("x;y;h\n{1};{0};300\n", 1),
        ('id,y,x,geom\n1,{0},{1},"SRID=0;MULTIPOINT Z (({0} {1} 5),({2} {3} 6))"\n', 4),
        ("id;y;x;geom\n1;{0};{1};POLYGON(({0} {1}, {2} {3}, {0} {1}))\n2;;;POINT({2} {3})\n", 4),
        ("id;y;x;geom\n1;;;POINT({2} {3})\n2;{0};{1};\n", 4),
        ("id;a;b;y;x;geom\n1;a;b;{0};{1};POINT({2} {3})\n", 1),
    ],
)
def test_the_hint_converts_all(command, new, template, status):
    Path("a.txt").write_text(template.format(*A, *B))
    assert command.follow_hint("a.txt", status)["status"] == "done"
    assert Path("a_TM.txt").read_text() == template.format(*new)


@pytest.mark.parametrize("rest", ["{2};{3}", "POINT({2} {3});", '"{2}";"{3}"'])
def test_a_second_pair_is_found_in_any_block(command, monkeypatch, rest):
    monkeypatch.setattr(text, "BLOCK", 2**14)
    plain = "1;{0};{1};;\n" * 3000
    Path("a.csv").write_text((plain + "2;{0};{1};" + rest + "\n" + plain).format(*A, *B))
    assert command.follow_hint("a.csv", 4)["transformed"] == 6002


def test_no_hint_where_no_option_works(command):
    Path("a.csv").write_text("1;{};{}\n2;{};{}\n".format(*A, *B[::-1]))
    assert "--columns" not in command("a.csv", status=4).messages
    assert "--columns" not in command.refuses("b.csv", "a;b\n1;2x\n")


def test_what_only_resembles_a_pair_is_left_alone(command, to_tm):
    rows = [f"{n};{A[0]};{A[1]};{350_000 * n};{7_000 * n**2}\n" for n in range(1, 9)]
    command.text("a.csv", "id;y;x;vrednost;površina\n" + "".join(rows))
    command.text("a.csv", "1;{};{};{:.2f};{:.2f}\n".format(*A, *to_tm(*A)))
    command.text("a.csv", "id;y;x;E_D96;N_D96\n1;{};{};{};{}\n".format(*A, *B))


def test_the_usual_columns_are_not_moved_if_others_are_the_point(command, to_tm):
    for content in (
        "id;E_TM;N_TM;Y_GK;X_GK\n1;{};{};{};{}\n".format(*A, *B),
        "1;{};{};{};{}\n".format(*to_tm(*A), *A),
    ):
        assert "Give --columns 4,5 to" in command.refuses("a.csv", content)
    for header in ("id;tocka;x;y\n", ""):
        content = f"{header}1;462005;{A[1]};{A[0]}\n"
        assert "Give --columns 4,3 to" in command.refuses("a.csv", content)


@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("a.koo", "462001 {1} {0}\n"),
        ("a.koo", "100001 {0} {1}\n"),
        ("a.xyz", "462001 {1} {0}\n"),
        ("a.xyz", "{0} {1} 450000\n"),
        ("a.koo", "{0} {1} 450000\n"),
    ],
)
def test_names_and_values_that_look_like_coordinates(command, new, name, template):
    assert command.text(name, template.format(*A)) == template.format(*new)


@pytest.mark.parametrize(
    "rests",
    [
        ["462100;101050", "101050;462100"],
        ["a;462100;101050", "462100;101050"],
        ["5462100;5101050"],
        ["-9999;-9999", "-9999;-9999", "462100;101050"],
        ["Y=462100.5;101050.5 m"],
        ["462.100;101.050"],
        ["POINT(101050 462100)"],
    ],
)
def test_what_no_option_can_convert_is_named_without_one(command, rests):
    Path("a.csv").write_text("id;y;x;y2;x2\n" + "".join(f"1;515200;151910;{r}\n" for r in rests))
    messages = command("a.csv", status=4).messages
    assert "y2" in messages
    assert "--columns" not in messages


def test_a_second_reading_of_the_default_columns_draws_a_warning(command):
    Path("a.txt").write_text("1 450123 101000 462000\n")
    assert "columns 3 and 4 are a place in Slovenia too" in command("a.txt").messages


def test_blanks_between_thousands_and_between_columns(command):
    assert "thousands separator" in command.refuses("a.txt", "1 462 000,50 101 011,25\n")


def test_many_open_brackets_do_not_take_for_ever(command):
    command.text("a.csv", "1,462000,101000," + "POINT(1," * 30_000 + "\n")


def test_coordinates_within_text_are_named(command):
    Path("a.csv").write_text("id;y;x;lega\n1;{};{};y={}, x={}\n".format(*A, *B))
    assert "coordinates in its text (lega)" in command("a.csv", status=4).messages


def test_a_line_is_converted_whole_or_listed(command, new):
    template = "1;{0};{1};{2};{3}\n2;{0};{1};NULL;NULL\n"
    bad = "3;{};{};{};x9\n".format(*A, B[0])
    options = "--columns", "2,3", "--columns", "4,5"
    result = command.text("a.csv", template.format(*A, *B) + bad, *options, status=4)
    assert result == template.format(*new) + bad
    assert "twice" in command.fails("a.csv", "--force", "--columns", "2,3", "--columns", "4,3")


@pytest.mark.parametrize(
    "template",
    [
        "POINT({0} {1})\nLINESTRING({0} {1},{2} {3})\nPOINT EMPTY\n",
        "a\tSRID=CODE;point m ({0} {1} 7)\nb\tSRID=CODE;POINT EMPTY\n",
        "1;SRID=CODE;LINESTRING({0} {1} 1 2,{2} {3} 3 4);x\n",
        'WKT,n\r\n"GEOMETRYCOLLECTION (POINT EMPTY,CIRCULARSTRING ({0} {1},\n{2} {3}))",1\r\n',
    ],
)
def test_a_list_of_geometries_needs_no_option(command, new, template):
    result = command.text("a.csv", template.replace("CODE", "3912").format(*A, *B))
    assert result == template.replace("CODE", "3794").format(*new)


def test_the_srid_of_a_geometry_is_a_label(command, to_tm):
    assert "SRID=3794 says D96/TM" in command.refuses("a.csv", "SRID=3794;POINT(515200 151910)\n")
    expected = "SRID=3794;POINT({} {})\n".format(*to_tm.text(515200, 151910))
    assert command.text("a.csv", "SRID=2170;POINT(515200 5151910)\n") == expected


def test_hexadecimal_ewkb(command, to_tm):
    def line(srid, point):
        return f"1,{struct.pack('<BIIddd', 1, 0xA0000001, srid, *point, 5).hex().upper()}\n"

    assert command.text("a.csv", line(3912, A)) == line(3794, to_tm(*A))


def test_a_damaged_geometry_is_listed(command):
    bad = '"LINESTRING(515200 151910,5152"\n'
    assert command.text("a.csv", "POINT(515200 151910)\n" + bad, status=4).endswith(bad)
    assert "the geometry is damaged" in Path("a_TM.err").read_text()


def test_what_gdal_writes_comes_back_to_it(command, gdal, to_tm):
    Path("a.geojson").write_text(f'{{"type": "MultiPoint", "coordinates": [{[*A]}, {[*B]}]}}')
    gdal("ogr2ogr", "-lco", "GEOMETRY=AS_WKT", "a.csv", "a.geojson")
    command("a.csv")
    numbers = re.findall(r"\d{5,}\.?\d*", gdal("ogrinfo", "-al", "-q", "-fields=NO", "a_TM.csv"))
    assert list(map(float, numbers)) == [*to_tm(*A), *to_tm(*B)]


@pytest.mark.parametrize(
    "name", ["a.txt", "a.koo", "a.pos", "a.tsv", "a", "a.xyz", "a.dat", "a.crd"]
)
def test_sitrik_lists_keep_the_order_of_each_line(command, new, name):
    template = "T1 {0} {1}\r\n2\t{3}\t{2}\r\nT3  {1} {0} 301.2\r\n"
    assert command.text(name, template.format(*A, *B)) == template.format(*new)
    assert "inferred" in command(name, "--force").messages


@pytest.mark.parametrize(
    ("names", "status"), [("površina;cena", 0), ("price_eur;AREA", 0), ("cilj_1;cilj_2", 4)]
)
def test_columns_far_from_the_points_are_judged_by_their_names(command, names, status):
    rows = "1;462000;101000;450000;120000\n2;462100;101050;530211;75000\n"
    command.text("a.csv", f"id;y;x;{names}\n{rows}", status=status)


def test_an_area_is_not_taken_for_a_northing(command):
    assert "Give --columns 3,4 " in command.refuses(
        "a.txt", "id pov y x\n1 52000 {} {}\n".format(*A)
    )


@pytest.mark.parametrize(
    ("group", "mark", "between"),
    [
        (".", ",", ";"),
        (",", ".", ";"),
        (",", ".", '","'),
        (" ", ",", ";"),
        ("\xa0", ",", "\t"),
        ("'", ".", ","),
        (".", ",", " "),
    ],
)
def test_thousands_separators_stay(command, to_tm, group, mark, between):
    def line(point, decimals=2):
        cells = (f"{v:,.{decimals}f}".translate({44: group, 46: mark}) for v in point)
        quote = '"' * ('"' in between)
        return quote + between.join(["1", *cells]) + quote + "\n"

    whole = 462000, 101011
    assert command.text("a.csv", line(A) + line(whole, 0)) == line(to_tm(*A)) + line(to_tm(*whole))


@pytest.mark.parametrize("options", [[], ["--columns", "2,3"]])
def test_a_doubtful_thousands_separator_is_never_read_as_decimals(wide, options):
    result = wide.text("a.csv", "1;513890;72720\n3;462000;101.011\n", *options, status=4)
    assert result.endswith("\n3;462000;101.011\n")
    assert '"101.011" may have a thousands separator' in Path("a_TM.err").read_text()


@pytest.mark.parametrize(
    ("names", "target", "warns"),
    [
        *(
            (names, "D96/TM", True)
            for names in ("E;N", "CEN_E;CEN_N", "YTM;XTM", "e96;n96", "Y_D96;X_D96", "koorE;koorN")
        ),
        *((names, "D48/GK", True) for names in ("GKY;GKX", "Y_GK;X_GK", "y (D48/GK);x (D48/GK)")),
        *((names, "D96/TM", False) for names in ("y;x", "GKY;GKX", "E_GK;N_GK", "ime;ena")),
        *((names, "D48/GK", False) for names in ("y;x", "E;N")),
    ],
)
def test_a_header_that_speaks_of_the_target(command, names, target, warns):
    Path("a.csv").write_text(f"Naslov\nID;{names}\n;m;m\n1;515200;151910\n")
    assert ("already" in command("a.csv", "--to", target).messages) == warns


@given(
    st.sampled_from(
        ["{:>4}{:>16}{:>16}{:>8}\n", "{:<4}{:<16}{:<16}{:<8}|\n", "{:>4};{:>15};{:>15};{:>8}\n"]
    ),
    st.integers(0, 4),
    st.integers(0, 4),
    st.booleans(),
)
@settings(max_examples=40)
def test_columns_stay_aligned(command, to_tm, layout, before, after, quick):
    points = [A, B, (400100, 100100), (400100, 45000)]

    def content(pairs):
        return "".join(layout.format(5**n, *pair, 9**n) for n, pair in enumerate(pairs))

    points = [(round(x, before), round(y, before)) for x, y in points]
    old = content([f"{value:.{before}f}" for value in point] for point in points)
    with pytest.MonkeyPatch.context() as patch:
        if not quick:
            patch.setattr(fast_path, "read", lambda *_: None)
        result = command.text("a.prn", old, "--decimals", after)
    assert result == content(to_tm.text(*point, after) for point in points)


def test_columns_that_are_too_narrow_are_widened_alike(command):
    result = command.text(
        "a.prn", " 1 515200.6 151910.3 5.0\n22 479770.3  45000.2 6.0\n", "--decimals", 5
    )
    assert (
        len({tuple(at.start() for at in re.finditer(r"\.", line)) for line in result.splitlines()})
        == 1
    )
