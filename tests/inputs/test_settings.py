"""Case files and --set: names stay names, slips of the unit are questioned, and hostile YAML costs nothing."""

import pytest

import gapower
from gapower.configs.documents import parse_yaml
from tests.builders import expanded, write_table


def sources(case):
    return list(case.node_ids[case.load_count :])


def test_a_source_in_a_case_file_keeps_its_zeros(faults):
    assert sources(gapower.load_case("zeros_src2.yaml")) == ["1.10"]


@pytest.mark.parametrize("name", ["1.10", "007", "1e3", "no", "2024-01-05", "1:30", "0x1F", "1_0"])
def test_ids_stay_text_wherever_they_are_typed(faults, cli, name):
    write_table(faults / "z2.csv", "id,x_m,y_m,load_kva", [("1.1", 0, 0, 9), ("7", 0, 300, 9), (name, 300, 0, 9)])
    case_file = faults / "zeros_src2.yaml"
    case_file.write_text(case_file.read_text().replace("[1.10]", name).replace("North site", name))
    case = gapower.load_case(case_file)
    assert (case.name, sources(case)) == (name, [name])

    assert cli("plan", "z2.csv", "--set", f"sources=[{name}]", "--algo", "mst").status == 0
    assert (faults / "plan" / "lines.csv").read_text().splitlines()[1].startswith(f"{name},")

    (faults / "mine.yaml").write_text(f"hydra:\n sweeper:\n  params:\n   case.sources: [{name}]\n")
    for override in (f"case.sources=[{name}]", "experiment=mine.yaml"):
        assert sources(expanded("case=z2.csv", override).configs[0].case) == [name]


def test_numbers_are_decimal():
    assert gapower.load_case("yangling", parse_yaml("economics.years: 015", "")) == gapower.load_case("yangling")
    with pytest.raises(gapower.InputError, match="loss_hours: should be a valid number"):
        gapower.load_case("yangling", parse_yaml("economics.loss_hours: 2:30", ""))


@pytest.mark.parametrize("text", ["7%", "7 %", "7,0%", "7.0 ％"])
def test_per_cent_is_read(text):
    typed = {"limits.voltage_drop": text, "economics.discount_rate": text, "power_factor": "90%"}
    assert gapower.load_case("yangling", typed) == gapower.load_case("yangling")


def test_per_cent_in_a_sweep():
    configs = expanded("case.limits.voltage_drop=5%,7%").configs
    assert [config.case.settings.limits.voltage_drop for config in configs] == [0.05, 0.07]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({}, "limits.voltage_drop: 1, which is 100 %, is implausible"),
        (
            {"economics.annuity": 11, "economics.years": None, "economics.discount_rate": None},
            "economics.annuity: 11, which is 1100 %, is implausible",
        ),
        ({"voltage_kv": 400}, "voltage_kv: 400 is implausible; it is in kV"),
        ({"economics.loss_hours": 0.25}, "loss_hours: 0.25 is implausible"),
    ],
)
def test_implausible_settings_get_a_warning(faults, overrides, message):
    assert message in "\n".join(gapower.load_case("p1.yaml", overrides).warnings)


def test_usual_settings_get_none():
    capital_only = {"economics": {"annuity": 1, "energy_price": 0, "loss_hours": 0}, "voltage_kv": 66}
    assert gapower.load_case("yangling").warnings == gapower.load_case("yangling", capital_only).warnings == ()


def aliases(levels, copies, link="[{}]"):
    lines = (f"a{k}: &a{k} " + link.format(", ".join([f"*a{k - 1}"] * copies)) for k in range(1, levels))
    return "\n".join(["a0: &a0 {x: 1}", *lines])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (aliases(10, 10), "more than 100,000 values"),
        (aliases(9, 10, "{{<<: [{}]}}"), "more than 100,000 values"),
        (aliases(2000, 1), "nested more than 20 deep"),
        ("name: &a [*a]", "more than 100,000 values"),
        ("".join(f"{' ' * k}a:\n" for k in range(2000)), "nested more than 20 deep"),
        ("voltage_kv: !!bool maybe", "not valid YAML"),
        ("? [a, b]\n: 1", "not valid YAML"),
    ],
    ids=["aliases", "merges", "chain", "cycle", "blocks", "tag", "key"],
)
def test_yaml_that_is_deep_or_multiplies_itself_is_refused(cli, tmp_path, text, message):
    (tmp_path / "case.yaml").write_text(text)
    for command in (["plan", "case.yaml"], ["run", "experiment=case.yaml"], ["plan", "yangling", f"--set=k={text}"]):
        ended = cli(*command)
        assert (ended.status, message in ended.err) == (2, True)


def test_deep_brackets_are_refused(faults, cli):
    for command in (["plan", "deep.yaml"], ["run", "case.sources=" + "[" * 400 + "]" * 400]):
        ended = cli(*command)
        assert (ended.status, "nested" in ended.err) == (2, True)


def test_modest_aliases_are_read():
    assert parse_yaml("a: &x {b: 1}\nc: {<<: *x, d: 2}", "") == {"a": {"b": 1}, "c": {"b": 1, "d": 2}}
