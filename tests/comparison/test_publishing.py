"""Verdicts, budgets, fronts, and the tables and figures for a paper."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.indicators.igd_plus import IGDPlus

import gapower
from gapower.comparison import plots, plots_across
from gapower.comparison.across import Across
from gapower.comparison.fronts import indicators
from gapower.comparison.study import study_folders
from gapower.comparison.tables import _ranks
from tests.builders import write_files

SITE = ["case=uniform", "case.synthetic.loads=25", "n_jobs=1"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """`decoded` is far better than `plain`, on a tenth of its budget."""
    out = tmp_path_factory.mktemp("run")
    for algo, budget in (("decoded", 2000), ("plain", 20000)):
        gapower.sweep(*SITE, f"algo={algo}", f"algo.max_evaluations={budget}", "seed=range(8)", f"out={out}")
    return out


@pytest.fixture(scope="module")
def fronts(tmp_path_factory):
    keys = ["case=uniform", "case.synthetic.loads=5", "algo=nsga2", "algo.population=30", "n_jobs=1"]
    return gapower.sweep(*keys, "algo.max_evaluations=60,1500", "seed=range(8)", f"out={tmp_path_factory.mktemp('f')}")


def test_it_opens_with_the_winner_warns_of_unequal_budgets_and_keeps_a_file_of_the_user_s(cli, run, no_plots):
    write_files({"report/iohanalyzer.csv": "mine"})
    printed = cli("compare", run, "--out", "report")
    assert (Path("report/iohanalyzer.csv").read_text(), "iohanalyzer.csv was not" in printed.err) == ("mine", True)
    assert re.fullmatch(r"uniform: decoded wins, .* The budgets are unequal\.", printed.out.splitlines()[0])
    assert "plain spent up to 20,000 evaluations, and decoded 2,000; --at-evaluations 2000" in printed.err
    assert re.search(r"decoded +plain +cost .* decoded\n", printed.out)
    assert printed.out.splitlines()[0] in Path("report/report.html").read_text("utf-8")
    trials = pd.read_parquet(run / "trials.parquet").groupby("algo")
    summary = pd.read_csv("report/summary.csv").set_index("variant")
    assert list(summary["mean"]) == pytest.approx(list(trials.cost_total.mean()))
    assert list(summary.standard_deviation) == pytest.approx(list(trials.cost_total.std()))
    assert list(summary.median_evaluations) == [2000, 20000]


@pytest.mark.parametrize(
    ("sweep", "verdict"),
    [
        ("algo=mst,exact", "exact wins, with a median cost of 651,727.31"),
        ("algo=mst", "mst is the only variant"),
        ("algo=mst,savings case.limits.voltage_drop=0.0001", "no variant wins"),
        ("algo=mst,plain algo.generations=50", "no clear winner"),
        ("algo=decoded,annealed algo.target_cost=651727.32 seed=range(12)", "decoded wins on speed"),
    ],
)
def test_verdicts(tmp_path, sweep, verdict):
    [said] = gapower.compare(gapower.sweep(*sweep.split(), "n_jobs=1", f"out={tmp_path}")).verdicts
    assert verdict in said


def test_a_cut_gives_what_shorter_runs_would_have(run, tmp_path):
    history = pd.read_parquet(run / "history.parquet").merge(
        pd.read_parquet(run / "trials.parquet")[["trial_id", "algo"]]
    )
    best = history[history.evaluations <= 2000].groupby(["algo", "trial_id"]).best_cost.min().groupby("algo").median()
    cut, whole = gapower.compare(run, at_evaluations=2000), gapower.compare(run)
    assert cut.summary["median"].to_pylist() == pytest.approx(list(best))
    assert cut.summary["median"][1].as_py() > whole.summary["median"][1].as_py()
    assert (cut.summary["median_evaluations"].to_pylist(), cut.warnings) == ([2000, 2000], [])
    assert cut.summary["target"] == whole.summary["target"]
    assert gapower.compare(run, at_seconds=1e-9).summary["feasible"].to_pylist() == [0, 0]
    other = gapower.sweep(*SITE, "algo=savings", f"out={tmp_path}")
    assert "savings: not cut" in gapower.compare(run, other, at_evaluations=2000).warnings[0]


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize("cut", [1, 1000])
def test_a_cut_has_a_report(cli, fronts, cut):
    printed = cli("compare", fronts, "--out", "report", "--at-evaluations", cut)
    assert (printed.status, "Each run is judged by its best plan after" in printed.out) == (0, True)
    assert "their fronts are left out" in printed.err


@pytest.mark.parametrize("keys", [{"at_evaluations": 0}, {"at_evaluations": 1.5}, {"at_seconds": np.nan}])
def test_a_bad_cut_is_named(run, keys):
    with pytest.raises(gapower.InputError, match=f"{next(iter(keys))}: must be"):
        gapower.compare(run, **keys)


def test_the_convergence_plot_ends_at_the_table_s_median(run):
    [analysis] = study_folders([run], bound_seconds=0).cases
    ends = [line.get_ydata()[-1] for line in plots.convergence(analysis).axes[0].lines]
    assert ends == pytest.approx([row["median_gap_percent"] for row in analysis.summary])


def test_the_ecdf_ends_at_the_share_of_targets_that_runs_reach(run):
    [analysis] = study_folders([run], bound_seconds=0).cases
    costs = pd.read_parquet(run / "trials.parquet").query("algo == 'decoded'").cost_total.to_numpy()
    reached = [costs <= costs.min() * (1 + gap / 100) + 0.01 for gap in plots.ECDF_GAPS_PERCENT]
    assert plots.ecdf(analysis).axes[0].lines[0].get_ydata()[-1] == pytest.approx(100 * np.mean(reached))


def test_latex_has_captions_bold_best_values_and_marks(cli, run):
    text = cli("compare", run, "--format", "latex").out
    assert text.count(r"\begin{table}") == text.count(r"\caption{") == text.count(r"\end{table}") == 4
    decoded, plain = (re.search(rf"\n{name} &.*", text)[0] for name in ("decoded", "plain"))
    assert (decoded.count(r"\textbf"), "dagger" in decoded, r"\textbf" in plain) == (3, False, False)
    assert re.search(r"\d\$\^\\dagger\$ & [\d.]+ \\\\$", plain)


def test_the_export_for_iohanalyzer_has_each_run_from_its_first_plan_to_its_end(cli, run):
    table = pd.read_csv(io.StringIO(cli("compare", run, "--format", "csv", "--table", "iohanalyzer").out))
    runs, trials = table.groupby(["algorithm", "run"]), pd.read_parquet(run / "trials.parquet")
    assert list(runs.raw_y.last()) == pytest.approx(list(trials.cost_total))
    assert list(runs.evaluations.last()) == list(trials.evaluations)
    assert (runs.evaluations.diff().dropna() > 0).all()


@pytest.mark.parametrize(("p", "text"), [(1 / 20001, "p < 5e-05"), (2 / 20001, "p = 0.0001")])
def test_a_p_at_the_floor_of_sampling_is_an_upper_limit(p, text):
    row = {"variant": "a", "cases": 9, "mean_rank": 1, "friedman_chi2": 30, "friedman_p": p}
    assert text in _ranks(Across(ranks=[row])).note


def test_bars_join_the_variants_that_no_test_sets_apart():
    ranks = [{"variant": name, "mean_rank": 1 + rank} for rank, name in enumerate("abcde")]
    pairs = [{"first": a, "second": b, "better": "first"} for a, b in ("ac", "ad", "ae", "be", "ce", "de")]
    assert plots_across.cliques(across := Across(ranks=ranks, rank_pairs=pairs)) == [(0, 1), (1, 3)]
    assert len(plots_across.critical_difference(across).axes[0].lines) == 5 + 2


def test_indicators_on_a_worked_example():
    reference, front = np.array([[10, 300], [15, 150], [20, 100.0]]), np.array([[12, 300], [20, 140.0]])
    whole, own = 0.5 * 0.1 + 0.5 * 0.85 + 0.1 * 1.1, 0.8 * 0.1 + 0.1 * 0.9
    distance = IGDPlus((reference - [10, 100]) / [10, 200])((front - [10, 100]) / [10, 200])
    assert indicators(front, reference) == pytest.approx((own / whole, distance))
    assert (indicators(front[:0], reference), indicators(front[:1], front[:1])) == ((0, np.inf), (1, 0))


def test_fronts_are_measured_against_the_proven_one_and_tested(cli, fronts):
    printed = cli("compare", fronts, "--out", "report")
    assert "On the hypervolume, nsga2 max_evaluations=1500 wins." in printed.out
    short, long = pd.read_csv("report/fronts.csv").itertuples()
    exact = gapower.front(gapower.load_case("uniform", {"synthetic.loads": 5}))
    assert (long.reference_kind, long.reference_points) == ("proven", len(exact.plans))
    assert short.median_hypervolume < long.worst_hypervolume <= 1
    assert short.median_igd_plus > long.worst_igd_plus >= 0
    pairs = pd.read_csv("report/pairs.csv").set_index("measure")
    assert list(pairs.better_variant[["hypervolume", "IGD+"]]) == [long.variant] * 2
    assert Path("report/figure_1_uniform_attainment.pdf").exists()
