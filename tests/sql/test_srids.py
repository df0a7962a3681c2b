"""Which SRIDs go in, and what the hints say of numbers that do not fit theirs."""

import pytest


@pytest.mark.parametrize(
    ("srid", "y", "x"),
    [
        *((srid, 513890, 72720) for srid in (3912, 3787, 102060, 0)),
        *((srid, 513890, 5072720) for srid in (2170, 3911, 8686)),
        *((srid, 5513890, 5072720) for srid in (3907, 31275)),
    ],
)
@pytest.mark.parametrize("call", ["si_gk2tm(g)", "si_d48_to_d96(g, 'demo')"])
def test_every_d48_srid_gives_the_same_point(db, oracles, call, srid, y, x):
    query = f"SELECT ST_X(r), ST_Y(r), ST_SRID(r) FROM ST_Point(%s, %s, %s) g, {call} r"
    assert db.all(query, [y, x, srid]) == [(*oracles["gk2tm"].image(513890, 72720), 3794)]


@pytest.mark.parametrize(
    ("function", "ewkt", "hint"),
    [
        ("si_gk2tm", "SRID=2170;POINT(513890 72720)", "look like SRID 3912"),
        ("si_gk2tm", "SRID=3912;POINT(513890 5072720)", "look like SRID 2170"),
        ("si_gk2tm", "SRID=3912;POINT(72720 513890)", "axes look swapped"),
        ("si_gk2tm", "SRID=3912;POINT(5072720 5513890)", "swapped"),
        ("si_gk2tm", "SRID=0;POINT(5513890 5072720)", "zone 5"),
        ("si_gk2tm", "SRID=3912;POINT(0 0)", "not measured"),
        ("si_gk2tm", "SRID=3912;POINT(14.5 46.05)", "degrees"),
        ("si_gk2tm", "SRID=3912;LINESTRING(513890 72720,NaN 72720)", "not a finite number"),
        ("si_gk2tm", "SRID=3912;POINT(2000000 72720)", "covers Slovenia"),
        ("si_tm2gk", "SRID=3794;POINT(73205 513518)", "axes look swapped"),
        ("si_tm2gk", "SRID=3794;POINT(5513890 5072720)", "D48/GK in zone 5"),
    ],
)
def test_outside_vertex_gets_a_hint(db, function, ewkt, hint):
    error = db.fails(f"SELECT {function}(%s::geometry)", [ewkt])
    assert error.sqlstate == "22003"
    assert ewkt.replace(",", "(").split("(")[-1][:-1] in error.message_primary
    assert hint in error.message_hint


@pytest.mark.parametrize(
    ("function", "srid", "message"),
    [
        ("si_gk2tm", 3794, "already in D96/TM"),
        ("si_tm2gk", 3912, "already in D48/GK"),
        ("si_tm2gk", 2170, "already in D48/GK"),
        ("si_gk2tm", 4326, "SRID 4326 is not D48/GK: accepted are 3912, 3787"),
        ("si_tm2gk", 4326, "SRID 4326 is not D96/TM: accepted are 3794 and 0"),
    ],
)
@pytest.mark.parametrize("wkt", ["POINT(513890 72720)", "POLYGON EMPTY"])
def test_other_srids_are_refused_whatever_outside_says(db, function, srid, message, wkt):
    error = db.fails(f"SELECT {function}(ST_GeomFromText(%s, %s), 'demo', 'keep')", [wkt, srid])
    assert error.sqlstate == "22023"
    assert message in error.message_primary
