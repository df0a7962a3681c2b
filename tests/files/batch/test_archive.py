"""ZIP archives, and files of formats that are not taken."""

import io
import json
import zipfile
from pathlib import Path

import pytest
import shapefile

from si_transform.files.batch.request import Request
from si_transform.files.batch.run import convert
from si_transform.files.job import zips

A = 515200.61, 151910.31
POINT = "1 {} {}\n".format(*A)


def packed(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def unpacked(source):
    with zipfile.ZipFile(source) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_what_it_holds_is_converted_and_the_rest_copied(command, to_tm):
    with shapefile.Writer("s") as writer:
        writer.field("a")
        writer.point(*A)
        writer.record("x")
    members = {f"Čatež/s.{part}": Path(f"s.{part}").read_bytes() for part in ("shp", "shx", "dbf")}
    members |= {"prazna/": "", "a.koo": POINT, "a.pdf": "%PDF", "beri.txt": "Besedilo\n"}
    members |= {"Čatež/s.qix": "stale", "more.zip": packed({"b.txt": POINT})}
    Path("a.zip").write_bytes(packed(members))
    (outcome,) = command.json("a.zip")
    assert (outcome["transformed"], outcome["outputs"]) == (3, ["a_TM.zip"])
    assert Path("Čatež/s.shp") in [Path(member["input"]) for member in outcome["members"]]
    result = unpacked("a_TM.zip")
    assert result.keys() == members.keys() - {"Čatež/s.qix"} | {"Čatež/s.prj"}
    moved = "1 {} {}\n".format(*to_tm.text(*A)).encode()
    assert result["a.koo"] == unpacked(io.BytesIO(result["more.zip"]))["b.txt"] == moved
    assert (result["a.pdf"], result["beri.txt"]) == (b"%PDF", b"Besedilo\n")
    assert tuple(
        shapefile.Reader(shp=io.BytesIO(result["Čatež/s.shp"])).shape(0).points[0]
    ) == to_tm(*A)


@pytest.mark.parametrize("codec", ["cp852", "utf-8"])
def test_names_without_the_mark_of_unicode(command, codec):
    name = "Točke ŠŽ.txt".encode(codec)
    Path("a.zip").write_bytes(packed({"x" * len(name): POINT}).replace(b"x" * len(name), name))
    command("a.zip")
    assert [*unpacked("a_TM.zip")] == ["Točke ŠŽ.txt"]


def test_what_is_left_in_it_is_reported(command):
    Path("a.zip").write_bytes(
        packed({"a.txt": POINT + "2 0 0\n", "b.dwg": "AC1032", ".c/d.txt": POINT})
    )
    (outcome,) = command.json("a.zip", status=4)
    assert outcome["not_transformed"] == {
        "file in part (a.txt)": 1,
        "file (b.dwg)": 1,
        "hidden file or folder (.c)": 1,
    }
    assert "line 2: 2 0 0" in Path("a_TM.err").read_text()


LINK = zipfile.ZipInfo("link.txt")
LINK.external_attr = 0o120777 << 16


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *(
            (packed({name: POINT}), "leaves the archive")
            for name in ("../a.txt", "/a.txt", "a\\..\\..\\a.txt", "C:a.txt")
        ),
        (packed({LINK: "a.txt"}), "a link"),
        (
            packed({"a.zip": packed({"b.zip": packed({"c.zip": packed({"a.txt": POINT})})})}),
            "nested more than 3",
        ),
        (packed({"a.txt": POINT, "b.shp": "x"}), "b.shp: the file does not begin"),
        (packed({"a.txt": POINT, "a.txt/b": "x"}), "cannot be unpacked"),
        (packed({"a.pdf": "x"}), "nothing in the archive"),
        (packed({"a.dwg": "x"}), "a.dwg: it is a DWG"),
        (packed({"a.txt": POINT})[:-9], "a damaged one"),
    ],
    ids=range(11),
)
def test_refused_archives(command, content, cause):
    assert cause in command.refuses("a.zip", content)


def test_limits_count_the_archives_within(command, monkeypatch):
    Path("a.zip").write_bytes(
        packed({f"{n}.zip": packed({"a.txt": POINT * 2000}) for n in range(3)})
    )
    (outcome,) = convert([Path("a.zip")], Request(max_unpacked=100_000)).outcomes
    assert outcome.problems[0].code == "too_large"
    monkeypatch.setattr(zips, "_ALWAYS_ALLOWED", 1000)
    assert "500 times" in command.refuses("a.zip", packed({"a.txt": bytes(2**21)}))
    monkeypatch.setattr(zips, "MAX_MEMBERS", 2)
    assert "more than 2 files" in command.refuses("a.zip", packed(dict.fromkeys("abc", "")))


@pytest.mark.parametrize(
    ("name", "what", "way"),
    [
        ("a.DWG", "a DWG drawing", "as DXF"),
        ("a.xls", "Excel 97-2003", ".xlsx"),
        ("a.kml", "a KML file", "ogr2ogr result.gpkg a.kml"),
        ("a.gpx", "a GPX file", "--from ETRS89"),
        ("a.gdb/a1.gdbtable", "file geodatabase", "ogr2ogr result.gpkg a.gdb"),
    ],
)
def test_a_format_that_is_not_taken_is_named(command, name, what, way):
    (path := Path("in", name)).parent.mkdir(parents=True)
    path.write_text(POINT)
    Path("in/b.txt").write_text(POINT)
    for messages in (
        command.fails(Path(*path.parts[:2]), status=2),
        command("in", status=4).messages,
    ):
        assert what in messages
        assert way in messages


def test_json_names_what_was_passed_over(command):
    Path("in").mkdir()
    for name in ("a.txt", "b_TM.txt", ".c.txt", "d.koo"):
        Path("in", name).write_text(POINT)
    Path("in/e.pdf").write_text("%PDF")
    result = json.loads(command("in", "--json", status=4).stdout)
    assert [(Path(each["input"]).as_posix(), each["status"]) for each in result["files"]] == [
        ("in/a.txt", "done"),
        ("in/d.koo", "skipped"),
    ]
    assert {Path(each["input"]).as_posix(): each["reason"] for each in result["passed_over"]} == {
        "in/b_TM.txt": "transformed_already",
        "in/.c.txt": "hidden",
        "in/e.pdf": "unknown_format",
    }
