"""Deterministic solvers, unlike solvers, several cases, known costs and versions."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import gapower
from gapower.inputs.known import read_known
from tests.builders import write_files

SIZES = range(20, 27)


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    words = ["case=uniform", f"case.synthetic.loads={','.join(map(str, SIZES))}", "case.name=u${case.synthetic.loads}"]
    words += ["n_jobs=1", f"out={tmp_path_factory.mktemp('sites')}"]
    gapower.sweep(*words, "algo=mst,savings")
    return gapower.sweep(*words, "algo=plain", "algo.max_evaluations=${case.synthetic.loads}", "seed=range(3)")


def pairs_of(folder):
    return gapower.compare(folder).pairs.to_pandas().set_index(["first", "second", "measure"])


def test_repeats_of_a_deterministic_result_are_one_observation(cli, tmp_path):
    words = ["case=roads", "n_jobs=1", "out=run"]
    gapower.sweep("algo=mst,savings", "seed=range(8)", *words)
    assert (set(pairs_of("run").p_holm), set(pairs_of("run").test)) == ({1}, {"none"})
    assert gapower.compare("run").summary["hit_rate_low"].to_pylist() == pytest.approx([0, 0.025])
    assert "deterministic" in cli("compare", "run").out
    same = "def f(problem, seed):\n    problem.evaluate(problem.random(9, {}))"
    write_files({"own.py": same.format(0) + "\n" + same.format("seed").replace("f(", "g(")})
    write_files({f"conf/algo/{name}.yaml": f"_target_: own.{name}" for name in "fg"})
    gapower.sweep("-cd", "conf", "algo=f,g", "seed=range(6)", *words)
    assert gapower.compare("run").summary["observations"].to_pylist() == [1, 1, 1, 6]
    assert tuple(pairs_of("run").loc["savings", "g", "cost"][["test", "p"]]) == ("sign, exact", 2 / 2**6)


def test_unlike_solvers_are_tested_on_seconds(tmp_path):
    words = ["algo=annealed,plain,ils", "algo.generations=5", "seed=range(3)", "n_jobs=1", f"out={tmp_path}"]
    efforts = {(a, b): measure for a, b, measure in pairs_of(gapower.sweep(*words)).index if "target" in measure}
    assert efforts == {
        ("annealed", "plain"): "evaluations to target",
        ("annealed", "ils"): "seconds to target",
        ("plain", "ils"): "seconds to target",
    }


def test_gaps_and_ranks_match_a_calculation_by_hand(sites):
    found, trials = gapower.compare(sites), pd.read_parquet(sites / "trials.parquet")
    medians = trials.fillna({"cost_total": 1e99}).pivot_table("cost_total", "case", "algo", "median")
    gaps = found.gaps.to_pandas().pivot(index="case", columns="variant", values="median_gap_percent")
    expected = 100 * (medians.div(trials.groupby("case").cost_total.min(), axis=0) - 1).where(medians < 1e98)
    pd.testing.assert_frame_equal(gaps, expected, check_names=False)
    ranks = found.ranks.to_pandas().set_index("variant")
    assert ranks.mean_rank.to_dict() == pytest.approx(medians.rank(axis=1).mean().to_dict())
    assert ranks.friedman_p.iloc[0] < 0.01
    pair = found.rank_pairs.to_pandas().set_index(["first", "second"]).loc["savings", "plain"]
    assert (pair.wins, pair.p, pair.p_holm, pair.better) == (7, 2 / 2**7, 6 / 2**7, "first")


def test_a_variant_that_missed_a_case_is_not_ranked(sites, cli):
    gapower.sweep("algo=mst,savings", "n_jobs=1", "out=more")
    assert "Not run on every case: plain." in cli("compare", sites, "more").out
    assert set(gapower.compare(sites, "more").ranks["cases"].to_pylist()) == {8}


def test_known_costs(sites, cli):
    best = pd.read_parquet(sites / "trials.parquet").groupby("case").cost_total.min()
    rows = [
        f"u20,21,{best.u20:.2f},optimal",
        f"u21,22,{best.u21 / 1.25},best_known",
        f"u22,,{best.u22 * 1.25},baseline",
        f"u23,,{best.u23 * 1.25},optimal",
        "u24,99,1,optimal",
        "elsewhere,5,1,",
    ]
    Path("known.csv").write_text("\n".join(["case,nodes,cost,status", *rows]))
    found = gapower.compare(sites, known="known.csv")
    gaps = found.gaps.to_pandas().groupby("case").agg({"best_gap_percent": "min", "reference_kind": "first"})
    assert list(gaps.best_gap_percent) == pytest.approx([0, 25, -20, 0, 0, 0, 0])
    assert list(gaps.reference_kind) == ["optimal", "best known", "baseline", *["best seen"] * 4]
    hits = found.summary.to_pandas().groupby("case").hits.max()
    assert list(hits[:3]) == [1, 0, 1]
    for text in ("u23: its known cost of", "u24: it has 25 nodes", "u25: the table of known costs has no row"):
        assert any(warning.startswith(text) for warning in found.warnings)
    printed = cli("compare", sites, "--known", "known.csv", "--format", "csv", "--table", "gaps")
    assert (printed.out.count("\n"), "u24" in printed.err) == (22, True)


def test_a_known_cost_is_not_lent_to_a_changed_case(cli):
    Path("known.csv").write_text("case,cost\nyangling,651727.31")
    for out, hours, text in (("a", "3000", "the proven cost is 759,995.52"), ("b", "2000,3000", "several cases")):
        gapower.sweep("algo=mst", f"case.economics.loss_hours={hours}", "n_jobs=1", f"out={out}")
        found = gapower.compare(out, known="known.csv")
        assert (text in found.warnings[0], set(found.gaps["reference_kind"].to_pylist())) == (True, {"proven"})


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("case,cost\na,139.551", (139.551, 0.0005)),
        ("Case;Cost;Status\na;1.139,5;Best known", (1139.5, 0.005)),
        ("case;cost\na;139.551", "decimals or thousands"),
        ("case,cost\na,-1", "row 2, column 'cost': '-1' is not a cost"),
        ("case,cost\na,", "is not a cost"),
        ("case,cost\na,1\na,2", "duplicate case"),
        ("case,cost,status\na,1,proved", "none of optimal"),
        ("case,cost,nodes\na,1,2.5", "not a whole number"),
        ("case,price\na,1", "no column cost"),
    ],
)
def test_reading_known_costs(tmp_path, text, outcome):
    (tmp_path / "known.csv").write_text(text)
    if isinstance(outcome, str):
        with pytest.raises(gapower.InputError, match=outcome):
            read_known(tmp_path / "known.csv")
    else:
        assert read_known(tmp_path / "known.csv")[0]["a"][:2] == pytest.approx(outcome)


@pytest.mark.slow
def test_the_report_across_cases_can_be_replaced(cli, tmp_path, open_page):
    words = ["case=yangling,yangling_tight", "algo=annealed,ils", "algo.generations=3", "trace=1", "n_jobs=1"]
    gapower.sweep(*words, "algo.name='<i>${algo.solver}|'", "out=run")
    assert r"\<i\>genetic\|" in cli("compare", "run", "--out", "report", "--format", "markdown").out.split("##")[-1]
    page = open_page(tmp_path / "report" / "report.html")
    assert (page.locator("h2").last.inner_text(), page.locator("i").count()) == ("Across cases", 0)
    assert "Median cost above the best" in page.locator("figure svg").last.text_content()
    assert {"gaps.csv", "ranks.csv", "figure_1_yangling_traces.pdf"} < {path.name for path in Path("report").iterdir()}
    cli("compare", gapower.sweep("algo=mst", "case.limits.voltage_drop=0.001"), "--out", "report", "--force")
    assert {path.name for path in Path("report").iterdir()} == {"report.html", "summary.csv", "pairs.csv"}


def test_mixed_versions_are_pooled_and_named(cli, request):
    shutil.copytree(request.config.rootpath / "tests" / "fixtures" / "results_v1", "old")
    assert gapower.compare("old").warnings == []
    gapower.sweep("algo.generations=20", "algo.population=40", "seed=1,2", "n_jobs=1", "out=new")
    found = gapower.compare("old", "new")
    assert found.summary["runs"].to_pylist() == [3, 2]
    assert found.warnings[0].startswith("yangling: mixes versions of gapower: annealed by 0.1.0 and ")
    gapower.sweep("algo.generations=20", "algo.population=40", "seed=1", "n_jobs=1", "out=repeat")
    assert "left out; compare their folder alone" in cli("compare", "old", "repeat").err
    gapower.sweep("algo.generations=20", "algo.population=40", "seed=2", "n_jobs=1", "out=old")
    assert list(pd.read_parquet("old/trials.parquet").gapower_version == "0.1.0") == [True, True, False, True, True]


@pytest.mark.parametrize(("header", "status"), [("a12,p,p_holm", 0), ("a12,my notes", 2)])
def test_force_replaces_the_pairs_of_an_earlier_release_but_not_the_users(cli, header, status):
    write_files({"report/pairs.csv": f"case,first,second,measure,{header}\n"})
    folder = gapower.sweep("algo=mst", "case.limits.voltage_drop=0.001")
    assert cli("compare", folder, "--out", "report", "--force").status == status
