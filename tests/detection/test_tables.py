"""One table of cases, on which `file`, `migrate plan` and `view create` must agree."""

import json
import re

import pytest

from si_transform.database import catalog
from si_transform.database.coordinate_columns import coordinate_pairs
from si_transform.geodesy.systems import D48_GK, D96_TM
from tests import support
from tests.migrate import harness

# Each row has its own point (e, n), which is (e96, n96) in D96/TM. (far_e, far_n) is unrelated.
ROWS = """CREATE VIEW sample.m AS
    SELECT id, g, ST_X(g) AS e, ST_Y(g) AS n, ST_X(tm) AS e96, ST_Y(tm) AS n96,
        550000.5 + id * 77 AS far_e, 197000.25 + id * 31 AS far_n
    FROM generate_series(1, 20) id, sample.spot(id) g, si_gk2tm(g, 'demo') tm;"""
# The further columns of a table, and those that hold D48/GK, with the easting first.
NUMBERS = {
    "far_but_named": ("far_e AS y_gk, far_n AS x_gk48", ["y_gk,x_gk48"]),
    "far_with_decimals": ("far_e AS a, far_n AS b", ["a,b"]),
    "far_counterparts": ("far_n::int AS lbx, 'a' AS t, far_e::int AS lby", ["lby,lbx"]),
    "near_without_names": ("(n + 4)::int AS p, 'a' AS t, (e - 9)::int AS q", ["q,p"]),
    "around": ("(e + 2900)::int AS a, 'a' AS t, (n - 900)::int AS b", ["a,b"]),
    "two_labels": ("e AS x1, e + 5 AS x2, n AS y1, n + 5 AS y2", ["x1,y1", "x2,y2"]),
    "bounds": (
        "e - 50 AS west, e + 50 AS east, n - 50 AS south, n + 50 AS north",
        ["west,south", "east,north"],
    ),
    "one_row": ("e * (id = 7)::int AS a, 'a' AS t, n * (id = 7)::int AS b", ["a,b"]),
    "some_rows": (
        "CASE WHEN id < 5 THEN e ELSE id END AS a, 'a' AS t, CASE WHEN id < 5 THEN n ELSE id END b",
        ["a,b"],
    ),
    "false_origin": ("e + 5e6 AS a, n + 5e6 AS b", ["a,b"]),
    "both_systems": ("e96 AS a, n96 AS b, e AS c, n AS d", ["c,d"]),
    "far_in_both_systems": (
        "far_e AS a, far_n AS b, ST_X(si_gk2tm(ST_Point(far_e, far_n, 3912), 'demo')) AS c,"
        " ST_Y(si_gk2tm(ST_Point(far_e, far_n, 3912), 'demo')) AS d",
        ["a,b"],
    ),
    "misnamed_as_converted": ("e AS e_tm, n AS n_tm", ["e_tm,n_tm"]),
    "converted": ("e96 AS a, n96 AS b", []),
    "converted_label": ("e96 + 20 AS a, n96 - 30 AS b", []),
    "far_named_as_converted": ("far_e AS e_d96, far_n AS n_d96", []),
    "amounts": ("far_e AS area, far_n AS price", []),
    "identifiers": ("far_e::int AS owner, 'a' AS t, far_n::int AS street", []),
    "small_numbers": ("id * 1.5 AS x_scale, id * 2.5 AS y_scale", []),
}
TEXTS = {
    "wkt": ("ST_AsText(g) AS w", ["w"]),
    "json_keys": ("json_build_object('northing', n, 'the_easting', e) AS w", ["w"]),
    "decimal_commas": ("replace(format('Y=%s X=%s', e, n), '.', ',') AS w", ["w"]),
    "sentence": ("format('%s m2 were sold for %s EUR', far_e::int, far_n::int) AS w", []),
    "degrees": ("ST_AsText(ST_Transform(g, 4326)) AS w", []),
}
CASES = NUMBERS | TEXTS


@pytest.fixture(scope="module")
def tables(module_database):
    table = "CREATE TABLE legacy.{} AS SELECT id, g::geometry(Point, 3912), {} FROM sample.m;"
    statements = (table.format(name, columns) for name, (columns, _) in CASES.items())
    return harness.set_up(module_database(), ROWS, *statements)


@pytest.fixture(scope="module")
def planned(tables):
    return [finding.name for finding in harness.planned(tables).findings]


@pytest.fixture(scope="module")
def converted_files(tables, demo_model, tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("lists"), tmp_path_factory.mktemp("model") / "demo.csv"
    points = zip(demo_model.ids, demo_model.tm.tolist(), demo_model.gk.tolist(), strict=True)
    model.write_text("".join(f"{name} {e} {n} {y} {x}\n" for name, (e, n), (y, x) in points))
    for name, (columns, _) in CASES.items():
        query = f"SELECT id, e AS own_y, n AS own_x, 'a' AS gap, {columns} FROM sample.m"
        with tables.conn.cursor().copy(f"COPY ({query}) TO STDOUT CSV HEADER") as copy:
            (folder / f"{name}.csv").write_bytes(b"".join(copy))
    done = support.run("file", folder, "--model", model, "--json", status=4)
    outcomes = json.loads(done.stdout)["files"]
    return {re.search(r"(\w+)\.csv$", each["input"])[1]: each for each in outcomes}


@pytest.mark.parametrize("case", CASES)
def test_plan(planned, case):
    prefix = f"legacy.{case}."
    found = [name.removeprefix(prefix) for name in planned if name.startswith(prefix)]
    assert sorted(found) == sorted(CASES[case][1])


@pytest.mark.parametrize("case", CASES)
def test_file(converted_files, case):
    left = converted_files[case]["not_transformed"]
    found = [re.search(r"\((.*)\)", text)[1].replace(" ", "") for text in left]
    assert sorted(found) == sorted(CASES[case][1])


@pytest.mark.parametrize("case", NUMBERS)
def test_view(tables, case):
    table = catalog.find_relation(tables.conn, "legacy", case)
    columns = catalog.columns(tables.conn, table.oid).values()
    found = coordinate_pairs(tables.conn, table, columns, D48_GK, D96_TM)
    assert sorted(map(",".join, found)) == sorted(CASES[case][1])
