"""Job files, durations, --xy and the names of triggers."""

import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.database.quoting import label
from si_transform.errors import UsageError
from si_transform.migrate.job import options
from si_transform.migrate.planning.pairs import parse_pairs

names = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=15)


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 999))
def test_durations_add_up(hours, minutes, ms):
    seconds = 3600 * hours + 60 * minutes + ms / 1000
    assert options.parse_duration(f"{hours}h{minutes}m{ms}ms") == pytest.approx(seconds)


@given(st.text("0123456789.-e hmsdinf"))
def test_a_duration_is_finite_or_refused(text):
    with contextlib.suppress(UsageError):
        assert 0 <= options.parse_duration(text) < float("inf")


@given(
    st.sampled_from(["schema", "jobs", "pause", "densify", "model", "switch-sql", "xy", "bogus"]),
    st.recursive(
        st.booleans() | st.integers(-9, 99) | st.floats(-9, 9) | st.text("ab1s"), st.lists
    ),
)
def test_any_value_in_a_job_file_is_taken_or_refused(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "job.toml"
    path.write_text(f"{key} = {json.dumps(value)}")
    with contextlib.suppress(UsageError):
        read = options.combine(path, {})
        assert key != "bogus"
        assert (type(read.jobs), type(read.schemas), read.pause >= 0) == (int, tuple, True)


def test_arguments_take_the_place_of_the_job_file(tmp_path):
    path = tmp_path / "job.toml"
    text = 'schemas = ["čas"]\njobs = 4\nto = "D48/GK"\npause = 0.5\nswitch-sql = "s.sql"'
    text += "\ndecimals = 3"
    path.write_bytes(text.encode("utf-8-sig"))
    assert options.combine(path, {}).schemas == ("čas",)
    assert options.combine(
        path, {"tables": ["a.b"], "decimals": 0, "rewrite": False}
    ) == options.Options(
        tables=("a.b",),
        jobs=4,
        target="D48/GK",
        pause=0.5,
        switch_sql=tmp_path / "s.sql",
        decimals=0,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("model = 4.0", "string in quotes"),
        ("shema = 'a'", "unknown option 'shema'"),
        ("schema = ", "not TOML"),
        ("a = " + "[" * 9999, "not TOML"),
        ("#" * 1_000_001, "at most"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_job_file_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(UsageError, match=words):
        options.read_job_file(tmp_path / "job.toml")


@given(names, names, names, names)
def test_the_name_that_plan_gives_a_pair_reads_back(schema, table, y, x):
    if y != x:
        (pair,) = parse_pairs([f"{label(schema, table, y)},{label(x)}"])
        assert pair == ((schema, table, y), (x,))


@pytest.mark.parametrize("text", ["y", "y,", "y,y", "t.a,b,c", "t.,x"])
def test_a_pair_needs_two_columns(text):
    with pytest.raises(UsageError, match="needs two columns"):
        parse_pairs([text])
