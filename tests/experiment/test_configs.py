"""The user's own config files, as Hydra composes them."""

import shlex
from itertools import product
from pathlib import Path

import hydra
import pandas as pd
import pytest
import yaml
from omegaconf import OmegaConf

import gapower
from gapower.configs.composing import Composer
from gapower.system.folders import CONF_DIR
from tests.builders import expanded, write_files, write_table, yangling_rows

GLOBAL = "# @package _global_\n"
FILES = {
    "conf/algo/small.yaml": "defaults: [annealed]\nname: small\npopulation: 30\ngenerations: 5\nmutation_min: 1e-3",
    "conf/algo/mine/tiny.yaml": "defaults: [/algo/small@_here_]\nname: tiny\npopulation: 4",
    "conf/case/site.yaml": "defaults: [yangling]\nname: site\nlimits:\n  voltage_drop: ${..power_factor}",
    "conf/budget/short.yaml": GLOBAL + "algo: {generations: 2}",
    "conf/budget/long.yaml": GLOBAL + "algo: {generations: 3}",
    "conf/experiment/study.yaml": GLOBAL
    + "defaults: [{override /algo: plain}, {override /case: site}]\nsize: 10\nseed: 4\n"
    + "algo: {population: '${size}', generations: 3}",
    "conf/mine.yaml": "defaults: [config, _self_, {override algo: small}]\ncase: {limits: {voltage_drop: 0.03}}",
}
DIR = "--config-dir=conf"
QUICK = ["algo=mst", "n_jobs=1"]


@pytest.fixture(autouse=True)
def conf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(FILES)


@pytest.fixture
def whole(tmp_path):
    """Our files and the user's in one folder, for Hydra's own `compose`."""
    write_files({path.relative_to(CONF_DIR): path.read_text() for path in CONF_DIR.rglob("*.yaml")}, "whole")
    write_files({key.removeprefix("conf/"): text for key, text in FILES.items()}, "whole")
    return tmp_path / "whole"


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("config", ["algo=small"]),
        ("config", ["algo=mine/tiny", "case=site", "case.power_factor=0.5"]),
        ("config", ["experiment=study"]),
        ("config", ["experiment=study", "algo=small", "size=12", "+budget=short"]),
        ("config", ["case=uniform", "seed=5", "case.synthetic.seed=${seed}", "case.limits={voltage_drop:0.1}"]),
        ("mine", []),
        ("mine", ["case=yangling_tight", "algo.population=${algo.generations}"]),
    ],
)
def test_a_config_is_what_hydra_itself_gives(name, overrides, whole):
    with hydra.initialize_config_dir(str(whole), version_base="1.3"):
        theirs = OmegaConf.to_container(hydra.compose(name, overrides), resolve=True)
        [config] = expanded(DIR, "--config-name", name, *overrides).configs
    assert config.job.config == theirs
    assert config.settings.population == theirs["algo"]["population"]
    assert config.case.settings.limits.voltage_drop == theirs["case"]["limits"]["voltage_drop"]


def test_hydra_composes_once_for_each_choice_of_groups(monkeypatch):
    calls, real = [], Composer._load
    monkeypatch.setattr(Composer, "_load", lambda *given: calls.append(1) or real(*given))
    sweep = expanded("experiment=paper", "algo.population=range(10,30)", "out=runs/${algo.name}")
    assert (len(sweep.configs), len(calls), list(sweep.work)) == (40, 2, ["runs/annealed", "runs/plain"])
    tables = [write_table(Path(f"{name}.csv"), "id,kind,x_m,y_m,load_kva", yangling_rows()) for name in "abc"]
    calls.clear()
    assert (len(expanded("algo=mst,savings", f"case={','.join(map(str, tables))}").configs), len(calls)) == (6, 2)


def test_the_job_is_named_gapower_within_any_application(whole):
    with hydra.initialize_config_dir(str(whole), "theirs", "1.3"):
        assert list(expanded("algo=mst", "out=${hydra:job.name}").work) == ["gapower"]
        assert hydra.compose("config", return_hydra_config=True).hydra.job.name == "theirs"


def test_choices_that_share_files_do_not_leak_into_each_other(whole):
    write_files(
        {"algo/bold.yaml": GLOBAL + "defaults: [small]\ncase: {power_factor: 0.8}\nhydra: {job: {name: b}}"}, whole
    )
    write_files({"linked.yaml": "defaults: [config, {optional extra: '${algo}_${case}'}, _self_]"}, whole)
    write_files({"extra/small_site.yaml": GLOBAL + "seed: 9"}, whole)
    axes = {"algo": ["small", "bold", "plain"], "case": ["site", "roads"], "+budget": ["short", "long"]}
    composer = Composer([("main", f"file://{whole}")], "linked")
    with hydra.initialize_config_dir(str(whole), version_base="1.3"):
        for options in product(*axes.values()):
            words = [f"{group}={option}" for group, option in zip(axes, options, strict=True)]
            theirs = OmegaConf.to_container(hydra.compose("linked", words, return_hydra_config=True))
            ours = composer.compose(dict(word.lstrip("+").split("=") for word in words))
            their_node, our_node = theirs.pop("hydra"), ours.pop("hydra")
            assert (ours, our_node["runtime"]["choices"]) == (theirs, their_node["runtime"]["choices"])
            assert (our_node["job"]["name"] == "b", our_node["sweep"]) == ("bold" in options, their_node["sweep"])


def test_a_config_applies_to_a_case_file_too(tmp_path):
    table = write_table(tmp_path / "loads.csv", "id,kind,x_m,y_m,load_kva", yangling_rows())
    sweep = expanded(DIR, "-cn", "mine", f"case={table},site", "out=${case.name}_${case.voltage_kv}")
    assert [config.case.settings.limits.voltage_drop for config in sweep.configs] == [0.03, 0.03]
    assert list(sweep.work) == ["loads_10", "site_10"]
    write_files({"conf/experiment/table.yaml": GLOBAL + "case: loads.csv"})
    assert expanded(DIR, "experiment=table", "case.voltage_kv=20").configs[0].case.name == "loads"


def test_the_config_path_wins_and_a_hidden_file_is_named():
    write_files({"own/algo/mst.yaml": "{name: mine, solver: constructive, method: savings}"})
    assert expanded("--config-path=own", "algo=mst").configs[0].settings.name == "mine"
    hidden = expanded("--config-dir=own", "algo=mst")
    assert (hidden.configs[0].settings.name, "mst.yaml: not read" in hidden.warnings[0]) == ("mst", True)


def test_a_primary_config_needs_only_an_algorithm_and_a_case():
    write_files({"own/bare.yaml": "defaults: [{algo: '???'}, _self_]\nhydra: {sweeper: {params: {algo: 'mst,exact'}}}"})
    sweep = expanded("-cp", "own", "-cn", "bare", "case=yangling")
    assert ([config.settings.name for config in sweep.configs], sweep.launch.n_jobs) == (["mst", "exact"], -1)
    with pytest.raises(gapower.InputError, match="You must specify 'algo'"):
        expanded("-cp", "own", "-cn", "bare", "case=yangling", multirun=False)


def test_a_case_in_the_config_dir_finds_its_tables_and_keeps_its_ids():
    rows = [("1.1", 0, 0, 0), ("1.10", 50, 0, 0), ("a", 90, 9, 100)]
    write_table(Path("conf/case/地块.csv"), "id,x_m,y_m,load_kw", rows)
    write_files({"conf/case/地块.yaml": "nodes: 地块.csv\nsources: [1.10]\nconductors: yjv22\nvoltage_kv: 10"})
    Path("conf/case/地块.yaml").write_text(Path("conf/case/地块.yaml").read_text("utf-8") + ECONOMICS, "utf-16")
    case = expanded(DIR, "case=地块").configs[0].case
    assert (case.name, case.node_ids[-1]) == ("地块", "1.10")


ECONOMICS = "\neconomics: {discount_rate: 0.07, years: 15, energy_price: 0.5, loss_hours: 2000}"


def test_experiments_and_groups_of_the_user_are_swept(cli):
    write_files({"else where/b.yml": "defaults: [base]\nseed: 7", "else where/base.yaml": GLOBAL + "algo: {name: b}"})
    sweep = expanded(DIR, "experiment=study,else where/b.yml")
    assert [(config.settings.name, seeds) for config, seeds in sweep.work[None]] == [("plain", [4]), ("b", [7])]
    assert cli("run", "-m", DIR, "algo=small", "budget=glob(*)", "n_jobs=1", "out=run").status == 0
    assert list(pd.read_parquet("run/trials.parquet")["algo.generations"]) == [3, 2]


def test_parameters_may_refer_to_keys():
    write_files({"e.yaml": "runs: 2\nhydra: {sweeper: {params: {seed: 'range(${runs})', algo.stagnation: null}}}"})
    sweep = expanded("experiment=e.yaml", "runs=3")
    assert (sweep.work[None][0][1], sweep.warnings) == ([0, 1, 2], [])


def test_a_case_may_follow_the_seed():
    folder = gapower.sweep(*QUICK, "case=uniform", "case.synthetic.loads=4", "case.synthetic.seed=${seed}", "seed=3,4")
    rows = pd.read_parquet(folder / "trials.parquet")
    assert (list(rows["case.synthetic.seed"]), list(rows.seed), rows.case_id.nunique()) == ([3, 4], [3, 4], 2)


def test_out_may_split_a_sweep(cli, monkeypatch):
    words = ["algo=mst,savings", "n_jobs=1", "out=runs/${now:%f}/${hydra:runtime.choices.algo}"]
    with monkeypatch.context() as patch:
        patch.setattr("gapower.experiment.trial.run_solver", None)
        failed = cli("run", "-m", DIR, *words)
    again = shlex.split(failed.err.partition("To retry them: ")[2])
    assert (DIR.split("=") == again[4:6], cli("run", *again[3:]).status) == (True, 0)
    [parent] = Path("runs").iterdir()
    assert [list(pd.read_parquet(parent / algo / "trials.parquet").algo) for algo in ("mst", "savings")] == [
        ["mst"],
        ["savings"],
    ]
    assert len(gapower.compare(*gapower.sweep(*words)).summary) == 2


@pytest.mark.parametrize(
    ("words", "multirun", "out", "n_jobs"),
    [
        ("hydra.sweep.dir=负荷,1", True, "负荷,1", -1),
        ("hydra.run.dir=a/${algo.name} hydra.sweep.dir=b", False, "a/annealed", -1),
        ("hydra.sweep.dir=${hydra.job.override_dirname} algo=mst seed=1", True, "algo=mst,seed=1", -1),
        ("hydra/launcher=joblib hydra.launcher.n_jobs=3", True, None, 3),
        ("hydra/launcher=joblib hydra/job_logging=disabled hydra.job.chdir=false", True, None, -1),
        ("hydra/launcher=basic", True, None, 1),
        ("experiment=e.yaml", False, "from_file", 5),
        ("experiment=e.yaml out=typed n_jobs=2", False, "typed", 2),
        ("hydra.mode=MULTIRUN seed=1,2 hydra.sweep.dir=s", False, "s", -1),
    ],
)
def test_hydras_own_keys(words, multirun, out, n_jobs):
    hydra_node = "hydra: {sweep: {dir: from_file}, run: {dir: other}, launcher: {n_jobs: 5}}"
    write_files({"e.yaml": f"defaults: [{{override /hydra/launcher: joblib}}]\n{hydra_node}"})
    sweep = expanded(*words.split(), multirun=multirun)
    assert (list(sweep.work), sweep.launch.n_jobs) == ([out], n_jobs)


def test_cfg_prints_references_unless_asked_to_resolve(cli):
    words = ["run", DIR, "experiment=study", "out=runs/${algo.name}"]
    written, resolved = (yaml.safe_load(cli(*words, "--cfg", "job", *more).out) for more in ([], ["--resolve"]))
    assert (written["algo"]["population"], written["out"]) == ("${size}", "runs/${algo.name}")
    assert (resolved["algo"]["population"], resolved["out"], resolved["seed"]) == (10, "runs/plain", 4)
    assert yaml.safe_load(cli(*words, "-c", "job", "-p", "case.limits", "--resolve").out)["voltage_drop"] == 0.9
    whole = yaml.safe_load(cli(*words, "--cfg", "all", "--resolve").out)
    assert (whole["hydra"]["runtime"]["choices"]["algo"], "$" in whole["hydra"]["run"]["dir"]) == ("plain", False)
    assert not Path("runs").exists()


def test_slips_that_hydra_lets_pass_are_warned_of():
    write_files({"conf/algo/copy.yaml": "defaults: [annealed]\npopulation: 9", "e.yaml": "sed: 3"})
    unread, inherited = expanded(DIR, "algo=copy", "experiment=e.yaml").warnings
    assert ("did you mean 'seed'" in unread, "algo=copy: its results bear the name 'annealed'" in inherited) == (1, 1)


def test_a_guessed_encoding_is_warned_of():
    Path("conf/algo/old.yaml").write_text("defaults: [mst]\nname: Größe der Straße", "cp1252")
    assert "old.yaml: not UTF-8" in expanded(DIR, "algo=old").warnings[0]


def test_a_file_does_not_hide_an_experiment():
    write_files({"paper": "not a config"})
    assert len(expanded("experiment=paper").configs) == 2


def test_nothing_in_a_case_file_is_resolved(monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    for name in ("${oc.env:SECRET}", "\\${oc.env:SECRET}", "${"):
        write_files({"site.yaml": f"name: '{name}'\nsynthetic: {{layout: uniform, loads: 3}}\nvoltage_kv: 10"})
        Path("site.yaml").write_text(Path("site.yaml").read_text() + "\nconductors: yjv22" + ECONOMICS)
        sweep = expanded("case=site.yaml", "out=${case.name}", "algo.name=${out}")
        assert (sweep.configs[0].case.name, sweep.configs[0].settings.name, list(sweep.work)) == (name, name, [name])


@pytest.mark.parametrize(
    ("words", "file", "message"),
    [
        ("case=x", "case/x: name: ${oc.env:HOME}", "may not name code or call a resolver"),
        ("case=x", "case/x: name: ${${case.flow}:HOME}", "may not name code or call a resolver"),
        ("case=x", "case/x: nodes: {_target_: os.getcwd}", "may not name code"),
        ("case=x", f"case/x: {GLOBAL}algo: {{population: 5}}", "only the keys of a case"),
        ("case=x", "case/x: defaults: [site@_global_.algo]", "only the keys of a case"),
        ("algo=x", "algo/x: defaults: [anealed]", "algo/anealed"),
        ("algo=x", "algo/x: defaults: [x]", "includes its own file"),
        ("algo=x", "algo/x: defaults: annealed", "defaults must be a list"),
        ("algo=x", "algo/x: population: 5", "needs _target_"),
        ("algo=x", "algo/x: a: 1\na: 2", "x.yaml, line 2: not valid YAML: 'a' is given twice"),
        ("algo=x", "algo/x: [1]", "must hold keys"),
        ("algo=x", "algo/x: a: ${", "x.yaml: a: "),
        ("algo=x", "algo/x: defaults: [annealed]\nrate: ???", "give algo.rate=VALUE"),
        ("experiment=x", f"experiment/x: # About\n{GLOBAL}seed: 3", "only in the first line"),
        ("experiment=x", "experiment/x: seed: 3", "# @package _global_"),
        ("experiment=x", f"experiment/x: {GLOBAL}algo: plain", "override /algo: plain"),
        ("experiment=x", f"experiment/x: {GLOBAL}defaults: [{{algo: plain}}]", "algo"),
        ("experiment=x", f"experiment/x: {GLOBAL}hydra: {{job: {{chdir: true}}}}", "hydra.job.chdir: does not apply"),
        ("experiment=x", f"experiment/x: {GLOBAL}hydra: {{callbacks: {{a: {{b: c}}}}}}", "hydra.callbacks: does not"),
        ("experiment=x", f"experiment/x: {GLOBAL}hydra: {{swep: {{dir: a}}}}", "swep"),
        ("experiment=x", f"experiment/x: {GLOBAL}defaults: [{{override /hydra/launcher: ray}}]", "backend=dask"),
        ("hydra/launcher=submitit_slurm", "", "backend=dask"),
        ("hydra/sweeper=optuna", "", "Optuna"),
        ("hydra.launcher.backend=threading", "", "n_jobs=N"),
        ("hydra.sweep.subdir=${seed}", "", "a trial is a row"),
        ("experiment=x", f"experiment/x: {GLOBAL}hydra: {{job: {{env_copy: [NOT_SET]}}}}", "hydra.job.env_copy: "),
        ("hydra.job.env_set.A=1", "", "set the variable"),
        ("hydra.swep.dir=a", "", "gapower reads hydra.sweep.dir"),
        ("hydra.run.dir=a", "", "only without -m"),
        ("hydra.sweep.dir=a out=b", "", "mean the same"),
        ("out=${algo.nam}", "", "out: Interpolation key 'algo.nam' not found"),
        ("out=${oc.env:NOT_SET_ANYWHERE}", "", "NOT_SET_ANYWHERE"),
        ("out=${out}", "", "out: "),
        ("algo=annealed,plain n_jobs=${algo.population} algo.population=2,3", "", "must be the same"),
        ("algo=smal", "", "did you mean 'small'"),
        ("case=sit", "", "did you mean 'site'"),
        ("budget=shor", "", "did you mean 'short'"),
        ("algo=glob(z*)", "", "matches none"),
        ("~algo", "", "algo: the config has none"),
        ("trace=-1", "", "trace: should be"),
        ("--config-name=none", "", "Cannot find primary config 'none'"),
        ("--config-path=none", "", "no such folder"),
        ("--info", "", "--cfg all"),
        ("--resolve", "", "with --cfg"),
    ],
)
def test_mistakes_are_refused_in_one_line(cli, words, file, message):
    if file:
        write_files({f"conf/{file.partition(': ')[0]}.yaml": file.partition(": ")[2]})
    ended = cli("run", "-m", DIR, *words.split())
    assert message in ended.err
    assert (ended.status, ended.err.count("\n"), Path("runs").exists()) == (2, 1, False)
