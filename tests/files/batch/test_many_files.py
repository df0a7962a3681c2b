"""Whole archives: wildcards, --keep-names, --resume and --jobs."""

import json
import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import ezdxf
import laspy
import openpyxl
import psutil
import pytest
import shapefile
from PIL import Image

from si_transform.files.batch import resume, run
from si_transform.files.job import crs
from si_transform.geodesy.systems import D48_GK

A = 515200.61, 151910.31
POINT = "1 {} {}\n".format(*A)
GRID = "ncols 1\nnrows 1\nxllcorner {}\nyllcorner {}\ncellsize 25\n1\n".format(*A)


def make(*names, content=POINT):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)


def contents(folder):
    """Of every file but the reports, which hold the time."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): path.suffix == ".err" or path.read_bytes()
        for path in paths
    }


def make_every_format(folder):
    make(f"{folder}/a.txt", f"{folder}/a.csv", content=POINT + "2 0 0\n")
    make(f"{folder}/a.asc", content=GRID)
    make(f"{folder}/a.prj", content=crs.wkt(D48_GK))
    make(f"{folder}/g.geojson", content=json.dumps({"type": "Point", "coordinates": A}))
    with shapefile.Writer(f"{folder}/a") as writer:
        writer.field("a")
        writer.point(*A)
        writer.record("x")
    Image.new("L", (2, 2)).save(f"{folder}/i.tif")
    make(f"{folder}/i.tfw", content="1\n0\n0\n-1\n{}\n{}\n".format(*A))
    drawing = ezdxf.new("R12")
    drawing.modelspace().add_point(A)
    drawing.saveas(f"{folder}/d.dxf")
    cloud = laspy.create()
    cloud.x, cloud.y, cloud.z = [A[0]], [A[1]], [300]
    cloud.write(f"{folder}/c.laz")
    book = openpyxl.Workbook()
    book.active.append(["T", *A])
    book.save(f"{folder}/w.xlsx")
    with zipfile.ZipFile(f"{folder}/z.zip", "w") as archive:
        archive.writestr("a.txt", POINT)


def test_wildcards_are_expanded(command):
    make("map [1]/a.txt", "map [1]/b.csv", "map [1]/sub/c.txt", "map 1/d.txt")

    def inputs(pattern):
        found = command.json(pattern, "--output", "out/", "--force")
        return [Path(outcome["input"]).name for outcome in found]

    assert inputs("map [1]/?.*") == ["a.txt", "b.csv"]
    assert inputs("map [1]/**/*.txt") == ["a.txt", "c.txt"]
    assert "*.dxf: no file or folder matches" in command.fails("*.dxf")


def test_outputs_can_keep_their_names(command, to_tm):
    make("in/a.txt", "in/sub/b.txt")
    command("in", "--keep-names", "--output", "out")
    assert contents("out").keys() == {"a.txt", "sub/b.txt"}
    assert Path("out/a.txt").read_text() == "1 {} {}\n".format(*to_tm.text(*A))
    command("in/a.txt", "--keep-names", "--output", "one")
    assert contents("one").keys() == {"a.txt"}
    assert "needs --output" in command.fails("in", "--keep-names", status=2)
    for path in ("in", "in/a.txt"):
        assert "would write over" in command.fails(path, "--keep-names", "-o", "in", status=2)
    assert "lies within in" in command("in", "--keep-names", "-o", "in/tm").messages


@pytest.fixture
def interrupted(command, monkeypatch):
    """Runs the command, and presses Ctrl-C as it comes to c.txt."""

    def start(*arguments):
        def stop_at_c(task, *rest):
            if task.path.name == "c.txt":
                raise KeyboardInterrupt
            return original(task, *rest)

        original = run._run
        with monkeypatch.context() as patch:
            patch.setattr(run, "_run", stop_at_c)
            assert "--resume" in command(*arguments, status=130).messages

    make("in/a.txt", "in/b.txt", "in/c.txt")
    return start


def age(folder, seconds):
    for path in Path(folder).iterdir():
        os.utime(path, (path.stat().st_mtime - seconds,) * 2)


def resumed(outcomes):
    return [outcome["resumed"] for outcome in outcomes]


@pytest.mark.parametrize("arguments", [["in", "-o", "out"], ["in"], ["in/*.txt"]])
def test_a_run_goes_on_where_it_stopped(command, interrupted, arguments):
    make("in/b.txt", content=POINT + "2 0 0\n")
    interrupted(*arguments)
    folder = Path("out" if "-o" in arguments else "in")
    first = (folder / "a_TM.txt").stat()
    make(folder / ".0123abcd-c_TM.txt", folder / ".0123abcd-other.txt")  # drafts, after a kill
    refusal = command.fails(*arguments, "--resume", "--decimals", "3", status=2)
    assert "the interrupted run had decimals 2, not 3" in refusal

    outcomes = command.json(*arguments, "--resume", status=4)
    assert resumed(outcomes) == [True, True, False]
    assert [outcome["status"] for outcome in outcomes] == ["done", "incomplete", "done"]
    assert (folder / "a_TM.txt").stat().st_mtime_ns == first.st_mtime_ns
    assert (folder / "c_TM.txt").read_text() == (folder / "a_TM.txt").read_text()
    assert [path.name for path in folder.glob(".*")] == [".0123abcd-other.txt"]


def test_outputs_that_force_was_about_to_replace_are_not_finished(command, interrupted):
    command("in", "-o", "out", "--decimals", "0")
    age("in", 20)
    age("out", 10)
    interrupted("in", "-o", "out", "--force")
    assert "c_TM.txt exists" in command("in", "-o", "out", "--resume", status=1).messages
    assert resumed(command.json("in", "-o", "out", "--force", "--resume")) == [True, True, False]
    assert len(set(contents("out").values())) == 1


def test_an_input_that_has_changed_is_not_finished(command):
    make("in/a.txt", "in/b.txt")
    command("in", "-o", "out")
    age("in", 20)
    age("out", 10)
    make("in/b.txt", "in/c.txt")
    result = command("in", "-o", "out", "--resume", "--force", "--json")
    assert resumed(json.loads(result.stdout)["files"]) == [True, False, False]
    assert "no interrupted run is on record" in result.messages


def test_an_output_is_finished_for_only_one_input(command):
    make("one/a.txt", "two/a.txt")
    command("one", "-o", "out")
    result = command("one", "two", "-o", "out", "--resume", "--force", status=1)
    assert "already the output of another file" in result.messages


def test_jobs_give_the_same_outputs_and_outcomes(command):
    make_every_format("in")
    make("in/broken.shp", "in/other.dwg")
    results = [command("in", "-o", f"out{n}", "--jobs", n, "--json", status=1) for n in (1, 2)]
    assert results[0].stdout.replace("out1", "out2") == results[1].stdout
    assert results[0].messages.replace("out1", "out2") == results[1].messages
    assert contents("out1") == contents("out2")
    assert len(contents("out2")) > 15
    assert "Use 1 to" in command.fails("in", "--jobs", "0", status=2)


def test_jobs_share_out_the_files_of_one_archive(command, to_tm):
    with zipfile.ZipFile("a.zip", "w") as archive:
        for name in ("a.txt", "b.txt"):
            archive.writestr(name, POINT)
    command("a.zip", "--jobs", "2")
    with zipfile.ZipFile("a_TM.zip") as archive:
        moved = "1 {} {}\n".format(*to_tm.text(*A)).encode()
        assert [archive.read(name) for name in archive.namelist()] == [moved] * 2


@pytest.mark.posix("it sends signals")
@pytest.mark.parametrize("victim", ["all", "main", "worker"])
def test_workers_stop_and_leave_no_draft(command, victim):
    """Each input is a pipe, so the workers are in the middle of a file for as long as we like."""
    names = "a.xyz", "b.xyz"
    for name in names:
        os.mkfifo(name)
    arguments = [sys.executable, "-m", "si_transform", "file", *names, "-o", "out", "--jobs", "2"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, start_new_session=True) as process:
        pipes = [os.open(name, os.O_WRONLY) for name in names]
        while len(list(Path("out").glob(".*.xyz"))) < 2:
            time.sleep(0.02)
        children = psutil.Process(process.pid).children()
        workers = [each for each in children if "spawn_main" in " ".join(each.cmdline())]
        if victim == "all":
            os.killpg(process.pid, signal.SIGINT)
        else:
            (process if victim == "main" else workers[0]).kill()
        lines = "{} {}\n".format(*A).encode() * 10_000
        while pipes:
            for pipe in pipes[:]:
                try:
                    os.write(pipe, lines)
                except BrokenPipeError:
                    os.close(pipes.pop(pipes.index(pipe)))
        messages = process.communicate(timeout=120)[1].decode()  # which waits for the workers too
    assert process.returncode == {"all": 130, "main": -9, "worker": 1}[victim]
    assert ("ended abruptly" in messages) == (victim == "worker")
    assert "Traceback" not in messages
    assert len(contents("out").keys() - {resume.MARKER}) == (victim == "worker")  # its draft


def test_no_file_is_open_as_it_is_renamed_or_removed(command, gdal, monkeypatch):
    """Windows would refuse that."""
    make_every_format("in")
    gdal("ogr2ogr", "in/p.gpkg", "in/a.shp")
    command("in", "-o", "out", status=4)
    checked = set()

    def watch(name):
        def watched(*paths, **options):
            held = {Path(each.path).name for each in psutil.Process().open_files()}
            assert held.isdisjoint(Path(path).name for path in paths), paths
            checked.add(Path(paths[-1]).suffix)
            return original(*paths, **options)

        original = getattr(os, name)
        monkeypatch.setattr(os, name, watched)

    for name in ("replace", "rename", "unlink"):
        watch(name)
    make("in/cut.asc", content=GRID[:-2])
    command("in", "-o", "out", "--force", status=1)
    assert checked >= {".shp", ".gpkg", ".laz", ".tif", ".xlsx", ".zip", ".dxf", ".err"}


def test_the_help_names_the_formats(command):
    text = command("--help").stdout
    assert all(name in text for name in ("Excel", "LAS", "PNG", "ZIP"))
