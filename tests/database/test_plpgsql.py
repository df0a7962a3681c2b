"""Splitting PL/pgSQL, as `install` and `migrate plan` both need it."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from si_transform.database.plpgsql import split
from si_transform.database.tokens import Unreadable
from si_transform.install.qualify import plpgsql

WORDS = """begin end declare ; ; ( ) [ ] : , . .. := = if then loop for in case when raise using
    select into execute return query open fetch cursor alias a 1 'č'"""


@pytest.mark.parametrize(
    ("statement", "fragments"),
    [
        ("a[i + 1].b[2:3] := f(x)", ["i + 1", "2", "3", "f(x)"]),
        ("RAISE 'a, %', f(1, 2) USING HINT = g(), DETAIL := 'č'", ["f(1, 2)", "g()", "'č'"]),
        ("SELECT 1 INTO STRICT r.a FROM t", ["SELECT 1                 FROM t"]),
        ("CASE a WHEN 1, 2 THEN NULL; END CASE", ["a", "1, 2"]),
        ("FOR i IN REVERSE a..b BY 2 LOOP EXIT WHEN i; END LOOP", ["a", "b", "2", "i"]),
        ("GET DIAGNOSTICS n = ROW_COUNT", []),
    ],
)
def test_fragments(statement, fragments):
    body = f"BEGIN {statement}; END".encode()
    assert [fragment.sql(body).decode() for fragment in split(body)] == fragments


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(WORDS.split())))
def test_fragments_are_in_order_and_do_not_overlap(words):
    body = " ".join(["begin", *words]).encode()
    with contextlib.suppress(Unreadable):
        ends = [end for fragment in split(body) for end in fragment.span]
        assert ends == sorted(ends)
        assert all(len(f.sql(body)) == f.span[1] - f.span[0] for f in split(body))


def test_into_survives_qualification():
    body = "DECLARE n point; r t%ROWTYPE; BEGIN SELECT -- one\n INTO n abs(1); END"
    assert plpgsql.body(body) == (
        "DECLARE n pg_catalog.point; r t%ROWTYPE; BEGIN SELECT pg_catalog.abs(1) INTO n; END"
    )
