import csv
import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta, fisher_exact

import gapower
from gapower.comparison.quantiles import quantile
from gapower.comparison.significance import holm
from tests.builders import YANGLING, YANGLING_TIGHT


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    sweep = ["algo=annealed,plain", "case=yangling,yangling_tight", "algo.generations=90", "seed=range(12)"]
    return gapower.sweep(*sweep, "n_jobs=1", f"out={tmp_path_factory.mktemp('run')}")


def test_figures_match_a_calculation_by_hand(run):
    found = gapower.compare(run)
    trials, history = (pd.read_parquet(run / f"{name}.parquet") for name in ("trials", "history"))
    trials["hit"] = trials.cost_total < trials.case.map({"yangling": YANGLING, "yangling_tight": YANGLING_TIGHT}) + 0.01
    reached = trials.trial_id.map(history.groupby("trial_id").evaluations.max())
    trials["spent"] = np.where(trials.hit, reached, trials.evaluations)
    groups = dict(iter(trials.groupby(["case", "algo"])))
    assert any(0 < rows.hit.sum() < 12 for rows in groups.values())
    for row in found.summary.to_pylist():
        rows, hits = groups[row["case"], row["variant"]], groups[row["case"], row["variant"]].hit.sum()
        assert (row["runs"], row["hits"], row["target_kind"]) == (12, hits, "proven")
        assert row["median"] == pytest.approx(rows.cost_total.median())
        assert row["hit_rate_low"] == pytest.approx(beta.ppf(0.025, hits, 13 - hits) if hits else 0)
        assert row["expected_evaluations_to_target"] == pytest.approx(rows.spent.sum() / hits if hits else None)
    for row in found.pairs.to_pylist():
        first, second = (groups[row["case"], row[side]] for side in ("first", "second"))
        if row["measure"] == "cost":
            signs = np.sign(np.subtract.outer(second.cost_total.to_numpy(), first.cost_total.to_numpy()).round(3))
            assert row["a12"] == pytest.approx((signs.mean() + 1) / 2)
        elif row["measure"] == "hits":
            table = [[side.hit.sum(), (~side.hit).sum()] for side in (first, second)]
            assert row["p"] == pytest.approx(fisher_exact(table).pvalue)


def test_holm_on_a_worked_example():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005, 0.9])) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])


def test_infeasible_runs_rank_last():
    costs = np.array([1.0, 3.0, 4.0, np.inf, np.inf])
    assert [quantile(costs, share) for share in (0, 0.25, 0.5, 0.6, 1)] == [1, 3, 4, None, None]


def test_other_settings_are_never_pooled_and_a_repeated_trial_counts_once(run, tmp_path):
    other = ["algo.generations=90,5", "seed=range(10,14)", "case.economics.loss_hours=2000,3000", "n_jobs=1"]
    rows = gapower.compare(run, gapower.sweep(*other, f"out={tmp_path}"), run).summary.to_pylist()
    runs = {(row["case"], row["variant"]): row["runs"] for row in rows}
    assert runs["yangling economics.loss_hours=2000.0", "annealed generations=90"] == 14
    assert runs["yangling economics.loss_hours=2000.0", "annealed generations=5"] == 4
    assert runs["yangling economics.loss_hours=3000.0", "annealed generations=90"] == 4


def test_without_a_proof_the_target_is_the_best_seen(tmp_path):
    summary = gapower.compare(gapower.sweep("algo=mst,savings", "case=roads", "n_jobs=1", f"out={tmp_path}")).summary
    assert set(summary["target_kind"].to_pylist()) == {"best seen"}
    assert summary["hits"].to_pylist() == [0, 1]


def test_text_formats_keep_names_as_text(cli):
    cli("run", "-m", "algo=mst,savings", "seed=0,1", "case.name='=a|b_<i>&'", "n_jobs=1", "out=run")
    assert next(csv.DictReader(io.StringIO(cli("compare", "run", "--format", "csv").out)))["case"] == "'=a|b_<i>&"
    assert r"## =a\|b\_\<i\>\&: target 651,727.31" in cli("compare", "run", "--format", "markdown").out
    assert cli("compare", "run", "--format", "latex").out.count(r"\begin{tabular}") == 4
    assert "p_holm" in cli("compare", "run", "--format", "csv", "--table", "pairs").out
    assert "not a results folder" in cli("compare", ".").err


@pytest.mark.slow
@pytest.mark.ci
def test_the_report_works_offline_and_its_figures_are_files_too(run, cli, tmp_path, open_page):
    assert cli("compare", run, "--out", "report").status == 0
    page = open_page(tmp_path / "report" / "report.html")
    assert page.locator("h2").first.inner_text() == "yangling: target 651,727.31 CNY a year (proven)"
    assert page.locator("figure svg").count() == len(list(tmp_path.glob("report/*.pdf"))) >= 8
    assert "Gap of the best cost so far (%)" in page.locator("figure svg").first.text_content()
    assert "--force" in cli("compare", run, "--out", "report").err


def test_a_case_with_no_feasible_run_still_gets_its_report(cli, tmp_path):
    cli("run", "-m", "algo=mst,savings", "seed=0,1", "case.limits.voltage_drop=0.001", "n_jobs=1", "out=run")
    ended = cli("compare", "run", "--out", "report")
    assert (ended.status, "no feasible plan (proven)" in ended.out) == (0, True)
    assert (tmp_path / "report" / "report.html").exists()
