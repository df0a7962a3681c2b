"""Reading SQL and PL/pgSQL, with no database."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.database.quoting import dollars, ident, literal
from si_transform.database.tokens import tokens
from si_transform.migrate.planning.parsing.statements import read_body, read_definition
from si_transform.migrate.planning.parsing.switch_file import check_in, read_switch_file

texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=15)
PIECES = """begin end declare ; ; ( ) [ ] , . .. := = || ' " $$ << >> if then loop for in case when
    select into execute using return query open fetch cursor alias insert values new * a 3912 format
    st_setsrid geometry :: '%s' 'POINT(' č"""
code = st.lists(st.sampled_from(PIECES.split())).map(" ".join)
EVERY_STATEMENT = """
#variable_conflict use_column
<<outer>> DECLARE
    r s.t%ROWTYPE; n CONSTANT s.t.id%TYPE NOT NULL DEFAULT f1(); second ALIAS FOR $2;
    c NO SCROLL CURSOR (k int) FOR SELECT f2(k); g public.geometry(Point, 4326)[] = f3();
BEGIN
    r.id := f4(); g[1] = f5(); outer.r.id := f6();
    IF f7() THEN NULL; ELSIF (CASE WHEN true THEN f8() END) THEN NULL; ELSE PERFORM f9(); END IF;
    CASE f10() WHEN 1, f11() THEN NULL; END CASE;
    CASE WHEN f12() THEN RAISE 'it''s; %', 1 USING HINT = 'end'; END CASE;
    FOR i IN REVERSE f13()..f14() BY f15() LOOP EXIT outer WHEN f16(); CONTINUE; END LOOP;
    FOR r IN (SELECT f17()) LOOP END LOOP; FOR a, b IN EXECUTE f18() USING f19() LOOP END LOOP;
    FOREACH a SLICE 1 IN ARRAY f20() LOOP END LOOP; WHILE f21() LOOP END LOOP;
    OPEN d FOR SELECT f22(); OPEN c(1); FETCH NEXT FROM c INTO r; CLOSE c;
    SELECT INTO STRICT a, r.id f23(), 2; INSERT INTO t VALUES (f24()) RETURNING id INTO a;
    EXECUTE format('SELECT f25() FROM %I WHERE a = %L', a, f26()) INTO a USING 1, f27();
    GET DIAGNOSTICS a = ROW_COUNT; ASSERT f28(), 'no'; CALL p(f29()); /* f0(); */ -- f0();
    RETURN NEXT f30(); RETURN QUERY SELECT f31(); RETURN QUERY EXECUTE $q$SELECT f32()$q$;
EXCEPTION WHEN division_by_zero OR SQLSTATE '22012' THEN
    DECLARE a int := f33(); BEGIN RETURN f34(); END;
END outer"""


def test_every_kind_of_statement_is_read():
    analysis = read_body(EVERY_STATEMENT, "plpgsql")
    assert not analysis.errors
    assert {name for _, name in analysis.calls} == {"format", "p", *(f"f{n}" for n in range(1, 35))}


@given(code, st.sampled_from(["plpgsql", "sql", "atomic"]))
def test_any_text_is_read_or_reported(text, language):
    body = f"begin {text}" if language == "plpgsql" else text
    for constant in read_body(body, language).constants:
        assert constant.at < 0 or body.encode().startswith(constant.text.encode(), constant.at)


@given(texts)
def test_what_is_quoted_reads_back_as_one_token(name):
    identifier, _ = tokens(f"{ident(name)} {literal(name)}".encode())
    assert identifier.name == name


@given(texts, st.lists(st.sampled_from([literal, dollars]), max_size=3))
def test_a_constant_is_found_at_any_depth_of_quotes(noise, quotes):
    call = f"SELECT {literal(noise + '3912')}, ST_SetSRID(g, {{}}) WHERE id = 3912"
    for quote in quotes:
        call = f"SELECT run({quote(call)})"
    before, _, after = call.rpartition("{}")
    found = read_body(f"{before}3912{after}", "sql").constants
    assert [c.at for c in found if c.role.use.name == "LABEL"] == [len(before.encode())]


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("BEGIN SELEC 1; END", 'syntax error at or near "SELEC"'),
        ("BEGIN a := 'open; END", "unterminated quoted string"),
        ("BEGIN a := f(1; END", "parentheses"),
        ("BEGIN a := 1" + " + 1" * 2000 + "; END", "nested too deeply"),
        ("BEGIN a := 1" + "+1" * 300_000 + "; END", "operators"),
        ("BEGIN PERFORM 1" + " UNION SELECT 1" * 100_000 + "; END", "operators"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_parsed_says_why(body, error):
    assert error in read_body(body, "plpgsql").errors[0]


def test_a_long_concatenation_is_read():
    assert not read_definition("a" + " || ' ' || b" * 150, "SELECT ").errors


def test_what_a_switch_file_replaces():
    script = read_switch_file(
        """-- čas
           CREATE OR REPLACE FUNCTION s.f(a integer, OUT b text) LANGUAGE plpgsql AS 'BEGIN END';
           DROP FUNCTION g; DROP VIEW s.v, w; CREATE VIEW w AS SELECT 1; DROP TRIGGER t ON s.a;
           ALTER TABLE s.a DROP CONSTRAINT c, ADD CONSTRAINT c check ((x) > 1), ADD d int;
           WITH u AS (UPDATE s.o SET value = 1 RETURNING 1) SELECT 1"""
    )
    assert script.functions == [
        ("s", "f", ["int4"], "a integer, OUT b text", "BEGIN END", "plpgsql"),
        ("", "g", None, "", "", "sql"),
    ]
    assert script.statement_on("materialized view", "s", "v") == ""
    assert script.statement_on("view", "s", "w").strip() == "CREATE VIEW w AS SELECT 1"
    assert script.statement_on("view", "other", "v") is None
    assert script.statement_on("trigger", "s", "a", "t") == ""
    assert (
        check_in(script.statement_on("check constraint", "s", "a", "c"), "c") == "CHECK ((x) > 1)"
    )
    assert [script.updates("s", "o", name, {}) for name in ("value", "name")] == [True, False]
    assert not script.updates("s", "o", "value")
