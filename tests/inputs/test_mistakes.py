"""Bad input ends with status 2 and a message that names the place and the cause."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gapower
from gapower.inputs.formats import text
from tests.builders import write_table

HEADER = "id,kind,x_m,y_m,load_kva"
GOOD = [("S", "source", 0, 0, 0), ("A", "load", 500, 0, 100), ("B", "load", 500, 700, 100)]


def test_all_mistakes_are_reported_together(cli, tmp_path):
    rows = [
        *GOOD,
        ("A", "load", 1, 1, 5),
        ("C", "load", 9, 9, "four"),
        ("D", "load", 7, 7, 90_000),
        ("E", "load", 3, "n/a", 1),
    ]
    write_table(tmp_path / "nodes.csv", HEADER, rows)
    write_table(tmp_path / "routes.csv", "from,to,conductor", [("S", "A", "tin"), ("S", "Z", ""), ("S", "C", "")])
    ended = cli("plan", "nodes.csv", "--set", "routes=routes.csv")
    assert ended.status == 2
    for message in (
        "nodes.csv, row 5, column 'id': duplicate id 'A', first in row 3",
        "nodes.csv, row 6, column 'load_kva': 'four' is not a number",
        "nodes.csv, row 7, column 'load_kva': no cable can carry load 'D'",
        "nodes.csv, row 8, column 'y_m': 'n/a' is not a number",
        "nodes.csv, row 4, column 'id': load 'B' is unreachable",
        "routes.csv, row 2, column 'conductor': unknown conductor 'tin'",
        "routes.csv, row 3, column 'to': unknown node 'Z'",
    ):
        assert message in ended.err
    assert not (tmp_path / "plan").exists()


def test_a_blank_load_is_zero_with_a_warning(tmp_path):
    case = gapower.load_case(write_table(tmp_path / "n.csv", HEADER, [*GOOD, ("C", "load", 1, 1, ""), ("D", "", 2, 2)]))
    assert list(case.nodes["load_kw"]) == [90, 90, 0, 0, 0]
    assert "rows 5, 6, column 'load_kva': blank load" in case.warnings[0]


def test_an_ambiguous_number_is_never_guessed(tmp_path):
    path = write_table(tmp_path / "n.csv", HEADER, [*GOOD, ("C", "load", 1, 1, "1.250")], ";")
    with pytest.raises(gapower.InputError, match=r"'1\.250' could be 1\.25 or 1250; pass --decimal"):
        gapower.load_case(path)
    assert gapower.load_case(path, {"decimal": "comma"}).nodes["load_kw"][2] == pytest.approx(1125)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("n.csv", b"", "holds no table"),
        ("n.csv", HEADER.encode(), "no rows below the header"),
        ("n.csv", b"id,kind,x_m,y_m,load\nS,source,0,0,0\nA,load,900,0,5", "column 'load' has no known unit"),
        ("n.csv", HEADER.encode() + b'\nS,source,0,0,0\n"A,load,1,1,5\nB,load,2,2,5\n', "never closed"),
        ("n.csv", HEADER.encode() + b"\nS,source,0,0,0\nA,load,900,0,1,500\n", "more cells than headers"),
        ("n.csv", b"id,kind,lon,lat,kw\nS,source,34,108,0\nA,load,34.1,108,5\n", "are the two swapped"),
        ("n.csv", HEADER.encode() + b"\nS,source,0,0,0\nA,,900,0,5\nTotal,,900,0,5", "row 4: a row of totals, or"),
        ("n.csv", f"{HEADER}\nTölä-Seçnî,source,0,0,0\n".encode() + b"A\xff,load,900,0,5", "line 3: UTF-8 text with"),
        ("n.xlsx", b"PK\x03\x04broken", "not a readable .xlsx"),
        ("n.parquet", b"PAR1broken", "not a readable Parquet"),
        ("n.geojson", b'{"features": 3}', "not a GeoJSON FeatureCollection"),
        ("case.yaml", b"- a list", "not a case file"),
        ("case.yaml", b"voltage_kv: 10\nvoltage_kv: 20", "line 2: not valid YAML: 'voltage_kv' is given twice"),
        ("case.yaml", b"voltage: 10", "voltage: unknown key; did you mean 'voltage_kv'?"),
    ],
)
def test_broken_files(cli, tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    ended = cli("plan", name)
    assert (ended.status, name in ended.err, message in ended.err) == (2, True, True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "limits.voltage_drop=7"], "limits.voltage_drop: should be less than or equal to 1"),
        (["--set", "limits.voltage_dorp=0.1"], "did you mean 'voltage_drop'?"),
        (["--set", "limits"], "KEY=VALUE"),
        (["--algo", "memtic"], "did you mean 'memetic'?"),
        (["--time-limit", "0"], "time_limit_s: should be greater than 0"),
        (["--seed", "-1"], "seed: must be a whole number"),
        (["--source", "nowhere"], "--source nowhere: neither an id"),
        (["--crs", "EPSG:0"], "not a known coordinate system"),
        (["--out", "taken/plan"], "taken is not a writable folder"),
    ],
)
def test_bad_flags(cli, tmp_path, flags, message):
    (tmp_path / "taken").touch()
    ended = cli("plan", "yangling", *flags)
    assert (ended.status, message in ended.err) == (2, True)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "n.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(gapower.InputError, match="larger than the limit of 100 MB"):
        gapower.load_case(tmp_path / "n.csv")


@given(st.data())
def test_a_damaged_table_loads_or_is_refused_but_never_crashes(tmp_path_factory, data):
    clean = "\n".join([HEADER, *(",".join(map(str, row)) for row in GOOD)]).encode()
    at = data.draw(st.integers(0, len(clean)))
    path = tmp_path_factory.mktemp("damaged") / "n.csv"
    path.write_bytes(clean[:at] + data.draw(st.binary(max_size=4)) + clean[at + data.draw(st.integers(0, 6)) :])
    try:
        outcome = gapower.load_case(path).load_count > 0
    except gapower.InputError as error:
        outcome = all("n.csv" in problem for problem in error.problems)
    assert outcome
