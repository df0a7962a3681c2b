"""Names of systems, and the conversions that migrate and view are given."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from psycopg import sql

from si_transform.database import model_store
from si_transform.database.conversion import Conversion, resolve_conversion
from si_transform.errors import UsageError
from si_transform.geodesy.model import Direction, Model
from si_transform.geodesy.systems import D48_GK, D96_TM, ETRS89, REALISATIONS, parse_system
from tests.geodesy import reference
from tests.geodesy.reference import NM, apart, scatter
from tests.sql.geometries import apply, as_line, line

GK = scatter(5, (375_000, 625_000), (30_000, 195_000))


@pytest.fixture(scope="module")
def two(module_database, demo_model):
    """Beside `demo`, a version `old` that is 20 cm off."""
    db = module_database()
    old = Model(demo_model.ids, demo_model.gk, demo_model.tm + 0.2, demo_model.triangles)
    model_store.load(db.conn, old, "test", "old")
    return db


def call(conversion):
    return conversion.expression("public", sql.Identifier("g")).as_string()


@given(st.sampled_from([D48_GK, D96_TM, ETRS89, *REALISATIONS]), st.randoms())
def test_names_are_read_in_any_case(system, random):
    for name in (system.name, system.long_name):
        assert parse_system("".join(random.choice([c.upper(), c.lower()]) for c in name)) == system


@given(
    st.text(st.characters(codec="utf-8", min_codepoint=1)) | st.text("D17/lfhλφΦ _İK", max_size=9)
)
def test_sql_and_python_read_the_same_names(two, name):
    try:
        expected = parse_system(name).name
    except UsageError as error:
        assert "D96-17" in error.hint  # noqa: PT017
        assert two.fails("SELECT si_transform.realisation_number(%s)", [name]).sqlstate == "22023"
    else:
        number = two.one("SELECT si_transform.realisation_number(%s)", [name])
        assert REALISATIONS[number].name == expected


@pytest.mark.parametrize(
    ("source", "target", "options", "description"),
    [
        (None, None, {}, "D48/GK to D96/TM with model demo"),
        (None, "d48/gk", {"model": "old"}, "D96/TM to D48/GK with model old"),
        ("EPSG:3794", None, {}, "D96/TM to D48/GK with model demo"),
        (None, "ETRS89", {"decimals": 8}, "D48/GK to ETRS89 with model demo, 8 decimals"),
        ("D96/TM", "ETRS89", {"outside": "keep"}, "D96/TM to ETRS89, outside: keep"),
        ("D96 SIGNAL/TM+h", "d96-17/tm+h", {}, "D96S/TM+h to D96-17/TM+h"),
        (None, None, {"from_model": "old"}, "D96/TM from model old to model demo"),
        (
            None,
            "D96/TM",
            {"from_model": "Slovenia", "densify": True},
            "D96/TM from Helmert set EPSG:8689 to model demo, densified",
        ),
    ],
)
def test_defaults_and_the_stored_form(two, source, target, options, description):
    conversion = resolve_conversion(two.conn, source, target, **options)
    assert conversion.describe() == description
    assert Conversion.from_json(json.loads(json.dumps(conversion.to_json()))) == conversion


@pytest.mark.parametrize(
    ("source", "target", "options", "words"),
    [
        ("D48/GK", "D48/GK", {}, "both D48/GK"),
        ("ETRS89", None, {}, "needs --to"),
        (None, "D17/XYZ", {}, "needs --from"),
        ("D48/GK", "D96-17/TM+h", {}, "no ellipsoidal height"),
        ("D96S/TM+h", "D96/TM", {}, "Name it: D96E/TM+h"),
        ("ETRS89", "D17/XYZ", {}, "Name it: D96E/lfh"),
        ("D96S/TM+h", "D17/TM+h", {"model": "demo"}, "--model has no meaning"),
        ("D96/TM", "ETRS89", {"densify": True}, "--densify has no meaning"),
        (None, "ETRS89", {"decimals": 2}, "about 1,110 m"),
        (None, None, {"decimals": 16}, "0 to 15"),
        (None, None, {"outside": "skip"}, "error, null or keep"),
        (None, None, {"from_model": "demo"}, "nothing would change"),
        (None, None, {"from_model": "EPSG:1"}, "Loaded: demo, old"),
        (None, "ETRS89", {"from_model": "old"}, "Leave out"),
    ],
)
def test_refusals(two, source, target, options, words):
    with pytest.raises(UsageError) as caught:
        resolve_conversion(two.conn, source, target, **options)
    assert words in f"{caught.value} {caught.value.hint}"


def test_every_route_is_immutable_labels_its_result_and_has_a_way_back(two, demo_model):
    tm = np.array([*demo_model.mesh(Direction.GK2TM).transform(*GK[:2]), GK[2]])
    starts = {D48_GK: GK, D96_TM: tm, ETRS89: scatter(5)}
    starts |= {s: reference.from_degrees(s.form, scatter(5)) for s in REALISATIONS[2:8]}
    conversions = [
        resolve_conversion(two.conn, source.name, target.name)
        for source, target in itertools.permutations(starts, 2)
        if bool(source.datum) == bool(target.datum)
    ]
    conversions += [resolve_conversion(two.conn, from_model=m) for m in ("old", "EPSG:3929")]
    two.execute("CREATE TEMP TABLE indexed (g geometry)")
    for conversion in conversions:
        source, target = conversion.source, conversion.target
        two.execute(f"CREATE INDEX ON indexed USING gist ({call(conversion)})")
        srid, result = apply(two, call(conversion), line(starts[source]), source.srid)
        assert srid == target.srid
        assert result != line(starts[source])
        assert conversion.changes_srid == (srid not in source.srids)
        there = as_line(two, call(conversion), starts[source])
        back = as_line(two, call(conversion.reverse()), there, srid)
        assert apart("lfh" if source.in_degrees else "", back, starts[source]) < 20 * NM


def test_the_way_back_does_not_round_degrees_like_metres():
    assert Conversion(ETRS89, D48_GK, "demo", decimals=2).reverse().decimals is None
    assert Conversion(D96_TM, D48_GK, "demo", decimals=2).reverse().decimals == 2


@pytest.mark.parametrize("code", [8689, 3926, 3961])
def test_data_that_proj_converted_with_a_helmert_set_is_repaired(two, code):
    damaged = reference.helmert_set(code).transform(*GK[:2])
    repair = call(resolve_conversion(two.conn, from_model=f"EPSG:{code}"))
    assert apart("", as_line(two, repair, damaged), as_line(two, "si_gk2tm(g)", GK[:2])) < 20 * NM


@pytest.mark.parametrize("from_model", ["old", "EPSG:8689"])
def test_repair_keeps_or_names_a_stray_vertex_as_it_came(two, from_model):
    # The first is inside the model as D48/GK, but not as D96/TM. The Helmert set takes both.
    for stray in ((639_900, 100_000), (700_000, 100_000), (0, 0)):
        points = np.column_stack([GK[:2], stray])
        keep, error = (
            call(resolve_conversion(two.conn, from_model=from_model, outside=outside))
            for outside in ("keep", "error")
        )
        expected = np.column_stack([as_line(two, error, GK[:2]), stray])
        assert np.array_equal(as_line(two, keep, points), expected)
        failure = two.fails(f"SELECT {error} FROM geometry(%s::text) g", [line(points).hex()])
        assert "vertex ({} {})".format(*stray) in failure.message_primary
    failure = two.fails(f"SELECT {keep} FROM ST_Point(500000, 100000, 3912) g")
    assert "SRID 3912 is not D96/TM" in failure.message_primary
