"""CSV, TXT and XYZ: the coordinates change, and no other byte."""

import codecs
import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.files.formats.text import fast_path, quotes, table
from si_transform.files.job import text
from tests.support import data_file

A, B = (515200.61, 151910.31), (479770.326, 94715.293)


@pytest.fixture
def same_but_coordinates(command, to_tm):
    """In the template, {0} {1} and {2} {3} are two points."""

    def check(name, template, *options, mark=".", **more):
        old = [str(value).replace(".", mark) for value in (*A, *B)]
        new = [*to_tm.text(*A, mark=mark), *to_tm.text(*B, mark=mark)]
        assert command.text(name, template.format(*old), *options, **more) == template.format(*new)

    return check


@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("a.csv", "Točka,y,x,h,Kraj\n173 z0,{0},{1},800.314,Velika Kopa\nB,{2},{3},,\n"),
        ("a.CSV", "1; {0} ;\t{1};\r\n2;{2};{3}"),
        ("a.csv", "sep=;\nIzmera 15.01.2020, št. 06107\n\nid;y;x\n1;{0};{1}\n;;\n\n2;{2};{3}\n\n"),
        ("a.csv", '"a, b",{0},{1},"c ""d"", e"\n,{2},{3},12" cev\n'),
        ("a.csv", '"dve\r\nvrstici",{0},{1},"in\nše\ntri"\r\nB,{2},{3}\r\n'),
        ("a.csv", "1|{0}|{1}\r2|{2}|{3}\r"),
        ("a.csv", "1,{0},{1}\n12345,,,ni izmerjena\n3,{2},{3}\nSkupaj 2\n\x1a"),
        ("a.txt", '173z0 {0}  {1}  800.314 "Velika Kopa"\n  B\t\t{2} \t{3}  \n'),
        ("a.txt", "173 z0\t{0}\t{1}\n\t{2}\t{3}\n"),
        ("a.txt", '"Velika Kopa" {0} {1}\n# opomba\n#2 {2} {3}\n'),
        ("a.prn", "   1   {0}   {1}\n  22   {2}    {3}\n"),
        ("a.xyz", "{0} {1} 800.314\n{2} {3}\n"),
        ("a.xyz", "{0}, {1}, 800\n{2}, {3}, -1\n"),
        ("a.asc", "{0};{1};800.3\n{2};{3};1\n"),
    ],
)
def test_every_other_byte_stays(same_but_coordinates, name, template):
    same_but_coordinates(name, template)


@pytest.mark.parametrize("quotes", ['""', "''", "‘’", "“”", "»«", "„“", "«»"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("separator", ",; ")
def test_quoted_numbers(same_but_coordinates, quotes, encoding, mark, separator):
    cells = [f"{quotes[0]}{{{number}}}{quotes[1]}" for number in range(4)]
    template = "".join(separator.join(["Č", *row]) + "\n" for row in (cells[:2], cells[2:]))
    same_but_coordinates("a.txt", template, mark=mark, encoding=encoding)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1250", "cp852", "iso8859-2"],
)
@pytest.mark.parametrize("block", [text.BLOCK, 31])
def test_encodings(same_but_coordinates, monkeypatch, encoding, block):
    monkeypatch.setattr(text, "BLOCK", block)
    template = "1;{0};{1}\r\n" + "ŠČŽ;{2};{3};Kočevje\r\n" * 9
    same_but_coordinates("a.csv", template, mark=",", encoding=encoding)


def test_text_of_mixed_encodings(command, to_tm, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 40)
    template = '"€ ő",{0},{1}\n'.encode() * 5 + '"Č",{0},{1}\n'.encode("cp1250")
    template = template.decode("latin-1")
    result = command.text("a.csv", template.format(*A), encoding="latin-1")
    assert result == template.format(*to_tm.text(*A))


def test_a_mark_before_the_first_coordinate(same_but_coordinates):
    same_but_coordinates("a.xyz", "{0} {1}\n{2} {3}\n", encoding="utf-8-sig")


def test_whole_numbers_take_the_mark_of_the_file(command, to_tm):
    point, comma = to_tm.text(500000, 100000), to_tm.text(500000, 100000, mark=",")
    assert command.text("a.csv", "1;500000;100000;2,5\n") == "1;{};{};2,5\n".format(*comma)
    assert command.text("a.csv", "1;500000;100000;1.2.2020\n") == "1;{};{};1.2.2020\n".format(
        *point
    )
    assert command.text("a.csv", "1,500000,100000,5\n") == "1,{},{},5\n".format(*point)
    assert command.text("a.csv", '1,500000,"100000,0"\n') == '1,"{}","{}"\n'.format(*comma)


@pytest.mark.parametrize("columns", ["3,1", "Y,X", "y,x", "Y,X,ime"])
def test_chosen_columns(same_but_coordinates, columns):
    template = 'Naslov\n"X";ime;Y\n{1};a;{0}\n{3};b;{2}\n'
    same_but_coordinates("a.csv", template, "--columns", columns)


@pytest.mark.parametrize("decimals", [0, 3, 9, 12])
def test_decimals(command, to_tm, decimals):
    result = command.text("a.xyz", "{} {}\n".format(*A), "--decimals", decimals)
    assert result.split() == to_tm.text(*A, decimals)


def test_full_precision_reads_back_exactly(command, to_tm):
    result = command.text("a.xyz", "5.1520061E+05 +151910.31\n", "--decimals", "full")
    assert tuple(map(float, result.split())) == to_tm(*A, None)


def test_what_cannot_be_transformed_is_copied_and_listed(command, to_tm):
    rows = 'A;5152OO,61;151910,31\nB;{};{};"x\ny"\nC;0;0\nD;479770,33\nE;515,200;151,910\n'
    result = command.text("a.csv", rows.format("515200,61", "151910,31"), status=4)
    assert result == rows.format(*to_tm.text(*A, mark=","))
    report = Path("a_TM.err").read_text()
    assert "outside the model, copied unchanged: 1\n  line 4: C;0;0\n" in report
    assert "could not be read, copied unchanged: 3\n  line 1: A;5152OO,61" in report
    assert "line 5: D;479770,33" in report
    assert 'line 6: E;515,200;151,910  ("515,200" may have a thousands separator, or dec' in report


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "1,151910.31,515200.61\n", "swapped (surveyors call the northing x)"),
        ("a.csv", "1,151910.31,515200.61\n", "--columns 3,2"),
        ("a.csv", "515200.61,151910.31,300.5\n", "--columns 1,2"),
        ("a.xyz", "7;515200.61;151910.31\n", "--columns 2,3"),
        ("a.csv", "1,515200,61,151910,31\n", "commas separate both the columns and the decimals"),
        ("a.csv", "1;515.200;151.910\n", '"515.200" may have a thousands separator'),
        ("a.csv", "1,0,0\n2,515200.61,5151910.31\n", "the source (--from) is EPSG:2170"),
        ("a.csv", "1,5515200.61,5151910.31\n", "zone 5, with 5,000,000 in both"),
        ("a.csv", "1,5151910.31,5515200.61\n", "swapped"),
        ("a.csv", "1,14.5,46.1\n", "look like degrees"),
        ("a.csv", "1,0,0\n", '0 0 for "not measured"'),
        ("a.csv", "1,900000,900000\n", "no point is inside the model: line 1: 1,900000,900000"),
        ("a.csv", '1,515200,151910,"a\n2,515201,151911,b"\n', "line 1: a quote opens here"),
        ("a.txt", "Samo besedilo.\n", "no line has numbers in columns 2, 3"),
        ("a.txt", "", "the file is empty"),
        ("a.asc", "ncols 2\nnrows 2\n", "ESRI ASCII grid"),
        ("a.csv", b"PK\3\4\0\0\x08\1\2\3\4", "not a text file"),
        (
            "a.csv",
            codecs.BOM_UTF16_LE + "1,515200,151910".encode("utf-16-le")[:-1],
            "damaged UTF-16",
        ),
        pytest.param("a.csv", "x" * (text.MAX_LINE + 2**20), "a line is longer than", id="long"),
    ],
)
def test_the_message_names_the_cause(command, name, content, cause):
    assert cause in command.refuses(name, content)


def test_two_readings_need_a_choice(command, to_tm):
    line = "1;515200;151910;a 479770 94715\n"
    assert "Choose with --separator" in command.refuses("a.txt", line)
    expected = "1;515200;151910;a {} {}\n".format(*to_tm.text(479770, 94715))
    assert command.text("a.txt", line, "--separator", "space", status=4) == expected


def test_a_header_that_speaks_of_the_target(command):
    Path("a.csv").write_text("Oznaka,e_D96/TM,n_D96/TM\n1,515200.61,151910.31\n")
    assert "sound like D96/TM already" in command("a.csv").messages
    assert "sound like" not in command("a.csv", "--to", "D48/GK").messages


def test_a_large_unreadable_file_is_refused_early(command, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 2**12)
    content = "151910.31 515200.61\n" * 11_000 + "\0"
    assert "swapped" in command.refuses("a.xyz", content)


def test_missing_and_repeated_names(command):
    content = "id,E,E,N\n1,515200,515200,151910\n"
    assert "has the columns Y, X" in command.refuses("a.csv", content, "--columns", "Y,X")
    assert "does not tell" in command.refuses("a.csv", content, "--columns", "E,N")


@pytest.mark.parametrize(("code", "y", "x"), [(2170, 513890, 5072720), (3907, 5513890, 5072720)])
def test_variants_of_d48(command, to_tm, code, y, x):
    options = "--from", f"EPSG:{code}", "--decimals", 3
    assert command.text("a.xyz", f"{y} {x}\n", *options).split() == to_tm.text(513890, 72720, 3)


def test_a_model_that_reaches_far_enough_for_wrong_columns(wide, wide_to_tm):
    result = wide.text("a.txt", "1 513890 72720 5\n513890.0 172720.0 100000.0\n", status=4)
    assert result == "1 {} {} 5\n513890.0 172720.0 100000.0\n".format(
        *wide_to_tm.text(513890, 72720)
    )
    assert "commas separate both" in wide.refuses("b.csv", "1,513890,61,72720,31\n")
    Path("sea.xyz").write_text("400000 -50000\n")
    assert "far from Slovenia; the first is line 1: 400000 -50000" in wide("sea.xyz").messages
    assert wide.text("a.txt", "1 513890 72720\n2 513890 727", status=4).endswith(" 513890 727")
    assert "cut short" in Path("a_TM.err").read_text()


def test_the_point_of_the_3tra_manual(official):
    result = official.text("a.csv", "F0522;479750,25;93999,75\n", "--to", "D48/GK")
    assert result == "F0522;480121,26;93513,80\n"


def test_published_centroids(official):
    path = data_file("real/municipality_centroids.csv")
    result = official(path, "--columns", "d48_y,d48_x", "--decimals", 0, "--output", "-")
    rows = [line.rsplit(",", 4)[1:] for line in result.stdout.splitlines()[1:]]
    assert len(rows) == 212
    assert all(row[:2] == row[2:] for row in rows)


def _numbers(low, high):
    return st.builds(round, st.floats(low, high), st.integers(0, 8)).map(
        lambda value: repr(value).removesuffix(".0")
    )


_ROWS = st.lists(
    st.tuples(
        st.text("aČ1.-", min_size=1, max_size=4),
        _numbers(400_000, 600_000),
        _numbers(20_000, 200_000),
        st.sampled_from(["", "x", "12.5", '"a\nb"']),
    ),
    min_size=1,
    max_size=12,
)


@given(
    _ROWS, st.sampled_from([";", ",", "\t", " ", "  "]), st.sampled_from(["\n", "\r\n"]), st.data()
)
def test_both_ways_through_a_block_agree_with_the_oracle(command, to_tm, rows, between, end, data):
    decimals, block = data.draw(st.integers(0, 10)), data.draw(st.sampled_from([64, 200, 2**19]))

    def content(pairs):
        lines = ([row[0], *pair, row[3]] for row, pair in zip(rows, pairs, strict=True))
        return "".join(between.join(line) + end for line in lines)

    old = content(row[1:3] for row in rows)
    new = content(to_tm.text(float(row[1]), float(row[2]), decimals) for row in rows)
    for reader in (fast_path.read, lambda *_: None):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fast_path, "read", reader)
            patch.setattr(text, "BLOCK", block)
            patch.setattr(quotes, "MAX_QUOTED", 60)
            assert command.text("a.txt", old, "--decimals", decimals) == new


@given(
    st.lists(st.sampled_from([*";,\t \n\r\"'.-e\xa0»x", "515200", "151910.3", "0"]), max_size=30)
)
def test_no_text_loses_anything_but_digits(command, pieces):
    content = "A;515200.6;151910.3\n" + "".join(pieces)
    result = command("-", "--format", "csv", stdin=content.encode(), status=(0, 1, 4))
    kept = str.maketrans("", "", '0123456789.,e-"')
    expected = "" if result.status == 1 else content
    assert result.stdout_bytes.decode().translate(kept) == expected.translate(kept)


@given(st.lists(st.text('a1 ;"\n', max_size=4).map(str.strip), min_size=2, max_size=5))
def test_fields_are_those_that_the_csv_module_wrote(values):
    record = io.StringIO()
    csv.writer(record, delimiter=";").writerow(values)
    expected = [value.replace('"', '""').strip('" \n') for value in values]
    assert [cell.strip('" \n') for cell in table.cells(record.getvalue(), ";")] == expected


@given(st.lists(st.text("0123456789.,-+eE", min_size=1, max_size=6), max_size=4))
def test_many_numbers_read_as_each_does(tokens):
    np.testing.assert_array_equal(text.to_numbers(tokens), [text.to_number(t) for t in tokens])


def test_long_decimals_after_a_comma_do_not_pass_for_a_northing(command, to_tm):
    content = "id,y,x\n1,500000,12345,100000,31234\n2,500001,62345,100001,91234\n"
    assert "both the columns and the decimals: line 2" in command.refuses("a.csv", content)
    expected = "1,{},{},100000,31234".format(*to_tm.text(500000, 12345))
    assert expected in command.text("a.csv", content, "--separator", ",")
    # One line that can be read in one way only speaks for the others.
    assert expected in command.text("a.csv", content + "3,500000,100000,7,1\n")


@pytest.mark.parametrize("line", ["2 515200.10 301.50 mejnik\n", "2 515200.10 151 910.10\n"])
def test_a_height_does_not_pass_for_a_northing(wide, wide_to_tm, line):
    first = "1 {} {}\n".format(*wide_to_tm.text(513890, 72720))
    content = "1 513890 72720\n" + line
    assert wide.text("a.txt", content, status=4) == first + line
    assert "looks like a height" in Path("a_TM.err").read_text()
    assert line not in wide.text("a.txt", content, "--columns", "2,3")
