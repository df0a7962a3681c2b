"""Reading model files: what is taken, and what is refused with its file and line."""

import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.errors import Error
from si_transform.geodesy.model import Direction
from si_transform.models import official, rows, sources
from si_transform.models.export.gurs import gurs_files
from si_transform.models.official import name_of
from si_transform.models.reader import read_model
from si_transform.models.sources import Source
from tests.support import data_file

OFFICIAL = {
    "GK2TM_VVT4.csv": "4.0",
    "virtualne_vezne_tocke_v3.0.txt": "3.0",
    "virtualne_vezne_tocke_v4.0.txt": "4.0",
}
GOOD = ["1 2 C5", "2 3 C5", "3 4 C5", "4 1 C5"]


def joined(text, separator, decimal=".", quote=""):
    lines = (line.split() for line in text.splitlines())
    return "\n".join(
        separator.join(quote + value.replace(".", decimal) + quote for value in line)
        for line in lines
    )


SAVED_AS = {
    "as published": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "semicolons": lambda text: joined(text, ";").encode(),
    "commas": lambda text: joined(text, ", ").encode(),
    "decimal commas": lambda text: joined(text, " ", ",").encode(),
    "Slovenian Excel": lambda text: f"Vezne točke;;;;\n{joined(text, ';', ',')}\n;;;;".encode(
        "cp1250"
    ),
    "quoted decimal commas": lambda text: joined(text, ",", ",", '"').encode(),
    "empty lines": lambda text: ("\n \n" + text.replace("\n", "\n\n")).encode(),
}


def refusal(*paths):
    with pytest.raises(Error) as caught:
        read_model(paths)
    return str(caught.value)


@pytest.mark.parametrize("form", SAVED_AS)
def test_tie_points_however_they_were_saved(tmp_path, wide_model, wide_path, form):
    (tmp_path / "saved.csv").write_bytes(SAVED_AS[form](wide_path.read_text()))
    assert read_model([tmp_path / "saved.csv"], pytest.fail).same_content(wide_model)


@pytest.mark.parametrize("form", ["as published", "Slovenian Excel"])
@pytest.mark.parametrize("name", OFFICIAL)
def test_the_published_files(tmp_path, name, form):
    (tmp_path / name).write_bytes(SAVED_AS[form](data_file(f"model/{name}").read_text()))
    warnings = []
    model = read_model([tmp_path / name], warnings.append)
    assert (name_of(model), len(model.triangles)) == (OFFICIAL[name], 1776)
    wrong_header = name.endswith("v4.0.txt")
    assert ["the header says TM first" in text for text in warnings] == [True] * wrong_header


@pytest.mark.parametrize(
    "names",
    [
        ["GK2TM_VVT9.csv"],
        ["TM2GK_VVT9.csv"],
        ["GK2TM_PRM9.csv", "GK2TM_VVT9.csv"],
        ["GK2TM_VVT9.csv", "TM2GK_PRM9.csv"],
        [""],
    ],
)
def test_either_direction_with_or_without_prm(folder, small_model, names):
    assert read_model([folder / name for name in names]).same_content(small_model)


def test_remembered_triangles_are_used_only_while_they_are_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    older, newer = (
        data_file("model/virtualne_vezne_tocke_v3.0.txt"),
        data_file("model/GK2TM_VVT4.csv"),
    )
    computed = read_model([older])
    (remembered,) = tmp_path.glob("si-transform/*")
    assert remembered.name == official.TRIANGLES_DIGEST
    assert read_model([older]).same_content(computed)
    whole = remembered.read_bytes()
    remembered.write_bytes(whole[6:])
    assert len(read_model([newer]).triangles) == 1776
    assert remembered.read_bytes() == whole


def test_an_archive_with_its_other_files_and_a_folder_around_it(folder, small_model, tmp_path):
    (tmp_path / "downloads").mkdir()
    with zipfile.ZipFile(tmp_path / "downloads" / "model.ZIP", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"Priloge/{path.name}")
        archive.writestr("Priloge/GK2TM_R4_parametri.txt", "a control print-out")
        archive.writestr("__MACOSX/Priloge/._GK2TM_VVT9.csv", b"\0\5")
        archive.writestr("algoritem.pdf", b"%PDF")
    for path in (tmp_path / "downloads" / "model.ZIP", tmp_path / "downloads"):
        assert read_model([path]).same_content(small_model)


def test_a_prm_gives_the_triangles_and_the_tie_points_the_parameters(vvt, write_prm, small_model):
    other = ["1 2 C5", "2 3 C5", "3 1 C5", "1 3 4"]  # not Delaunay's
    prm = write_prm(*other)
    lines = [line.split() for line in prm.read_text().splitlines()]
    prm.write_text("\n".join(" ".join(v[:3] + [f"{float(n):.9f}" for n in v[3:]]) for v in lines))
    model = read_model([vvt, prm])
    assert {frozenset(model.ids[i] for i in row) for row in model.triangles} == {
        frozenset(names.split()) for names in other
    }
    x, y = model.gk[model.triangles].T
    a, b, c = model.parameters(Direction.GK2TM).T[:3]
    assert np.abs(a + b * x + c * y - model.tm[model.triangles].T[0]).max() < 1e-9


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("509630.110 ", "", "line 2: malformed row: 4 values"),
        ("509630.110", "5O9630.110", 'line 2: malformed row: "5O9630.110" is not a number'),
        ("499630.010", "49963x.010", 'line 1: malformed row: "49963x.010" is not a number'),
        ("1 499630.010 ", "", "line 1: malformed row: 3 values"),
        ("509630.110", "nan", 'line 2: malformed row: "nan"'),
        ("509630.110", "1e999", "line 2: malformed row: 1e999 is too large"),
        ("509630.110", "509.630,110", 'line 2: malformed row: "509.630,110"'),
        ("C5", "=A1", 'line 5: malformed row: "=A1" is not an id'),
        ("C5", "2", "line 5: repeated id 2, first on line 2"),
        ("505000.000 104000.000", "510000 100000", "line 5: repeated D48/GK position"),
        ("504630.070 104485.040", "509630.11 100485.05", "line 5: repeated D96/TM position"),
        ("104485.040", "100485.035", "degenerate triangle"),
        ("104485.040", "100400.000", "flipped triangle"),
        ("504630.070", "505630.070", "line 5: tie point C5 moves by (630, 485) m"),
        ("\n3", "\n\x003", "line 3: binary data"),
        ("\n3", "\n" + " " * 3000 + "3", "line 3: longer than 2000 characters"),
    ],
)
def test_a_bad_vvt_is_refused(vvt, old, new, message):
    vvt.write_text(vvt.read_text().replace(old, new))
    assert refusal(vvt).startswith(f"{vvt}, line ")
    assert message in refusal(vvt)


def test_a_grid_that_is_regular_in_tm_has_no_slivers_on_its_rim(vvt):
    tm = np.mgrid[0:5, 0:4].reshape(2, -1).T * 5000.0 + np.array([500_000, 100_000])
    gk = tm + np.array([370, -485]) + np.random.default_rng(1).uniform(-0.1, 0.1, tm.shape)
    np.savetxt(vvt, np.column_stack([np.arange(20), tm, gk]), "%d %.3f %.3f %.3f %.3f")
    assert len(read_model([vvt]).triangles) == 2 * 4 * 3


def test_northings_first_are_refused(vvt):
    lines = map(str.split, vvt.read_text().splitlines())
    vvt.write_text("\n".join(f"{name} {n} {e} {x} {y}" for name, e, n, y, x in lines))
    assert "differ by about (485, -370) m" in refusal(vvt)


@pytest.mark.parametrize(
    ("triangles", "message"),
    [
        ([*GOOD[:3], "4 1 C6"], "line 4: unknown vertex C6"),
        ([*GOOD, "1 1 2"], "line 5: degenerate triangle"),
        ([*GOOD, "C5 2 1"], "line 5: overlapping triangles"),
        ([*GOOD, "1 2 3"], "line 5: overlapping triangles"),
        (GOOD[:3], "line 1: hole in the model"),
        (GOOD[::2], "line 1: hole in the model"),
    ],
)
def test_a_bad_prm_is_refused(vvt, write_prm, triangles, message):
    prm = write_prm(*triangles)
    assert refusal(vvt, prm).startswith(f"{prm}, {message}")


def test_a_tie_point_without_a_triangle_is_refused(vvt, write_prm):
    assert refusal(vvt, write_prm("1 2 3", "1 3 4")).startswith(f"{vvt}, line 5: hole in the model")


def test_a_missing_inner_triangle_is_a_hole(tmp_path, demo_model):
    for name, data in gurs_files(demo_model, "demo").items():
        lines = data.splitlines(keepends=True)
        (tmp_path / name).write_bytes(b"".join(lines[:1000] + lines[1000 + ("PRM" in name) :]))
    assert "hole in the model" in refusal(tmp_path)


def test_parameters_that_miss_their_tie_points(folder):
    prm = folder / "TM2GK_PRM9.csv"
    lines = [line.split() for line in prm.read_text().splitlines()]
    lines[2][3] = str(float(lines[2][3]) + 0.01)
    prm.write_text("\n".join(map(" ".join, lines)))
    assert (
        refusal(folder) == f"{prm}, line 3: the parameters miss tie point {lines[2][0]} by 0.010 m"
    )


def test_the_two_directions_must_agree(folder, vvt, write_prm):
    other = write_prm("1 2 C5", "2 3 C5", "3 1 C5", "1 3 4")
    assert f"{other}, line 3: the files disagree" in refusal(folder, other)
    back = folder / "TM2GK_VVT9.csv"
    back.write_text(back.read_text().replace("509630.110", "509630.111"))
    assert refusal(folder).startswith(f"{back}, line 2: the files disagree: tie point 2")


def test_triangles_alone_and_empty_places_are_refused(folder, tmp_path):
    assert "without their tie points" in refusal(folder / "GK2TM_PRM9.csv")
    (tmp_path / "nothing").mkdir()
    assert "holds no model file" in refusal(tmp_path / "nothing")
    (tmp_path / "cut.zip").write_bytes(b"PK\3\4")
    assert "not a readable ZIP archive" in refusal(tmp_path / "cut.zip")
    assert "no such file" in refusal(tmp_path / "absent.csv")


def test_input_past_the_limits_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("GK2TM_VVT4.csv", b"\n" * (sources.MAX_FILE_BYTES + 1))
    assert "larger than 16 MB" in refusal(tmp_path / "bomb.zip")
    (tmp_path / "long.csv").write_text("1 499630 100485 500000 100000\n" * 20_001)
    assert "line 20001: more than 20000 rows" in refusal(tmp_path / "long.csv")


@given(
    st.lists(st.lists(st.floats(-1e7, 1e7), min_size=4, max_size=4), min_size=1, max_size=5),
    st.sampled_from([(" ", "."), ("\t", ","), (";", ","), (" ; ", "."), (",", "."), ("   ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1250"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_numbers_survive_every_spelling(numbers, marks, encoding, end):
    separator, decimal = marks
    text = end.join(
        separator.join([f"Č{i}", *(repr(value).replace(".", decimal) for value in row)])
        for i, row in enumerate(numbers)
    )
    table = rows.parse(Source("f", text.encode(encoding)))
    assert (table.ids, table.numbers) == ([[f"Č{i}"] for i in range(len(numbers))], numbers)


@given(st.binary(max_size=60) | st.text('0123456789 ,.;"e-A\n', max_size=80).map(str.encode))
def test_any_bytes_give_rows_or_a_clear_error(data):
    try:
        table = rows.parse(Source("f", data))
    except Error as error:
        message = str(error)
    else:
        message = "f"
        assert np.isfinite(table.numbers).all()
    assert message.startswith("f")
