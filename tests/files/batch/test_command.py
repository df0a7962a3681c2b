"""Names, folders, pipes, and what keeps inputs and earlier outputs safe."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from si_transform import atomic
from tests.support import run

POINT = "1 515200.61 151910.31\n"


def make(*names, content=POINT):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)


def files(folder="."):
    return {
        path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()
    }


def test_output_names(command):
    make("a.b.TXT")
    assert command("a.b.TXT").stdout.split()[-3:] == ["a.b.TXT", "a.b_TM.TXT", "1"]
    command("a.b.TXT", "--to", "D48/GK")
    command("a.b.TXT", "--output", "new/")
    command("a.b.TXT", "--output", "other")
    assert files() == {"a.b.TXT", "a.b_TM.TXT", "a.b_GK.TXT", "new/a.b_TM.TXT", "other"}
    assert "by its name" in command("a.b_TM.TXT").messages


def test_folders(command):
    make("in/a.txt", "in/sub/b.CSV", "in/.hidden/c.txt", "in/d.pdf", "in/e_TM.txt")
    result = command("in", "in/a.txt", "--output", "in/out")
    assert files("in/out") == {"a_TM.txt", "sub/b_TM.CSV"}
    assert "no known format: .pdf" in result.messages
    assert "passed over 1 named *_TM" in result.messages
    for _ in range(2):
        assert len(command.json("in", "--force")) == 2
    assert {"a_TM.txt", "sub/b_TM.CSV"} <= files("in")


def test_each_file_succeeds_or_fails_by_itself(command):
    make("in/a.txt", "in/z.txt")
    make("in/readme.txt", content="Besedilo\n")
    statuses = [outcome["status"] for outcome in command.json("in", status=4)]
    assert statuses == ["done", "skipped", "done"]
    make("in/b.shp")
    outcomes = command.json("in", "--output", "out", status=1)
    assert [outcome["status"] for outcome in outcomes] == ["done", "failed", "skipped", "done"]
    assert files("out") == {"a_TM.txt", "z_TM.txt"}


def test_output_is_replaced_only_with_force(command):
    make("a.txt")
    make("a_TM.txt", content="mine")
    assert "a_TM.txt exists\nhint: Replace it with --force." in command.fails("a.txt")
    make("a.txt", content="1 0 0\n")
    command.fails("a.txt", "--force")
    command.fails("a.txt", "--output", "new/deep/")
    assert Path("a_TM.txt").read_text() == "mine"


@pytest.mark.posix("makes a symbolic link")
def test_input_is_never_changed(command):
    make("a.txt", "a_TM.txt")
    Path("link.txt").symlink_to("a.txt")
    for output in ("a.txt", "link.txt"):
        assert "input is never changed" in command.fails("a.txt", "--output", output, "--force")
    assert "input is never changed" in command("a.txt", "a_TM.txt", "--force", status=1).messages
    assert Path("a.txt").read_text() == Path("a_TM.txt").read_text() == POINT


def test_two_inputs_never_share_an_output(command):
    make("one/a.txt", "two/a.txt")
    result = command("one", "two", "--output", "out", "--force", status=1)
    assert "already the output of another file" in result.messages


def test_reports_neither_collide_nor_go_stale(command):
    make("a.csv", "a.txt", content=POINT + "2 0 0\n")
    command("a.csv", "a.txt", status=4)
    assert "Input:  a.csv" in Path("a_TM.err").read_text()
    assert "Input:  a.txt" in Path("a_TM.txt.err").read_text()
    make("a.txt")
    command("a.txt", "--force")
    assert {name for name in files() if name.endswith(".err")} == {"a_TM.err"}


def test_an_interruption_leaves_nothing(command, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    make("a.txt")
    monkeypatch.setattr(atomic.os, "fsync", interrupt)
    command.fails("a.txt", "--output", "out/", status=130)


@pytest.mark.parametrize(
    ("ending", "before", "status", "left"),
    [
        ("SIGTERM", [], 143, {"a.txt"}),
        ("SIGHUP", [], 129, {"a.txt"}),
        ("SIGHUP", ["nohup"], 0, {"a.txt", "a_TM.txt"}),
    ],
)
@pytest.mark.posix("sends POSIX signals")
def test_a_signal_as_the_output_is_written(command, ending, before, status, left):
    make("a.txt")
    script = f"""import os, signal, si_transform.cli
os.fsync = lambda _: signal.raise_signal(signal.{ending})
si_transform.cli.main()"""
    arguments = [*before, sys.executable, "-c", script, "file", "a.txt"]
    done = subprocess.run(arguments, capture_output=True, timeout=120)
    assert (done.returncode, {path.name for path in Path().iterdir()}) == (status, left)


def test_a_name_that_the_terminal_cannot_show(command):
    make("točke.txt")
    assert "to\\u010dke_TM.txt" in run("file", ".", env={"PYTHONIOENCODING": "ascii"}).stdout


def test_a_real_pipe(demo_path, to_tm):
    options = "file", "-", "--format", "csv", "--model", demo_path
    rows = "Č;{};{}\r\nB;0;0\r\n"
    done = run(*options, input=rows.format(515200.5, 151910).encode("cp1250"), text=False, status=4)
    assert done.stdout == rows.format(*to_tm.text(515200.5, 151910)).encode("cp1250")
    assert b"line 2: B;0;0" in done.stderr
    assert not run(*options, input="B;0;0\n", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("missing.txt", 1, "no such file"),
        ("a.doc", 2, "not that of a known format"),
        ("a.txt --to WGS84", 2, "unknown coordinate system"),
        ("a.txt --to D17/XYZ", 2, "needs --from"),
        ("a.txt --decimals 16", 2, "Use 0 to 15"),
        ("a.txt --decimals two", 2, "or full"),
        ("a.txt --columns 2", 2, "two or three"),
        ("a.txt --columns 0,1", 2, "from 1 to"),
        ("a.txt --columns E,2", 2, "mixes names and numbers"),
        ("a.txt --columns 2,3 --from D17/lfh --to D17/XYZ", 2, "three columns"),
        ("a.txt --separator x", 2, "--separator cannot be"),
        ("a.txt --size 0x5", 2, "--size cannot be"),
        ("a.txt --format shp", 2, "--format cannot be"),
        ("a.txt --output b.shp", 2, "formats are not converted"),
        ("a.txt a.txt --output a.doc", 2, "must be a folder"),
        ("a.txt --output - --json", 2, "cannot share"),
        ("a.txt --model a.doc --from D17/lfh --to D17/XYZ", 2, "takes no model"),
        ("a.txt --format dxf --to ETRS89", 1, "between D48/GK and D96/TM only"),
        ("-", 2, "needs --format"),
        ("- a.txt", 2, "one file at a time"),
    ],
)
def test_usage(command, arguments, status, cause):
    make("a.txt", "a.doc")
    assert cause in command.fails(*arguments.split(), status=status)


@pytest.mark.parametrize(
    ("source", "target", "call"),
    [
        ("D48/GK", "D96/TM", "si_gk2tm(g)"),
        ("D96/TM", "D48/GK", "si_tm2gk(g)"),
        ("D48/GK", "ETRS89", "si_d48_to_etrs89(g)"),
        ("D96S/TM+h", "D96-17/XYZ", "si_etrs89(g, 'D96S/TM+h', 'D96-17/XYZ')"),
    ],
)
def test_the_numbers_are_those_of_sql(command, db, source, target, call):
    points = np.random.default_rng(3).uniform((4e5, 4e4, 0), (6e5, 19e4, 2000), (300, 3)).tolist()
    lines = [f"{x} {y} {z}" for x, y, z in points]
    options = "--from", source, "--to", target, "--decimals", "full"
    result = np.loadtxt(command.text("a.xyz", "\n".join(lines), *options).splitlines())
    query = f"SELECT ST_AsBinary({call}, 'NDR') FROM (SELECT %s::geometry g) t"
    assert result.tobytes() == db.one(query, [f"LINESTRING Z ({','.join(lines)})"])[9:]


def test_the_package_and_its_help_load_no_heavy_library():
    code = "import sys, si_transform.cli; print({'numpy', 'pyproj', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.posix("makes a symbolic link")
def test_a_link_to_a_folder_is_not_passed_over_in_silence(command):
    for folder in ("survey", "elsewhere"):
        Path(folder).mkdir()
        Path(folder, "a.xyz").write_text("500000 100000\n")
    Path("survey/more").symlink_to("../elsewhere")
    assert "more: passed over, as a link" in command("survey").messages
    command("survey/more")
    assert Path("elsewhere/a_TM.xyz").exists()
