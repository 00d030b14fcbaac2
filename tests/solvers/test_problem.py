"""`gapower.problem`, and algorithms of the user's that are handed to `solve`."""

import copy
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gapower
from gapower.case.plan import plan_from_rows
from gapower.solvers import problem as problem_module
from tests import reference
from tests.builders import YANGLING, equipped, random_case


@pytest.fixture(scope="module")
def yangling():
    return gapower.load_case("yangling")


def any_genes(problem, count, seed=0):
    return np.random.default_rng(seed).integers(problem.ranges, size=(count, len(problem.ranges)))


def suppliers(problem, row):
    return {line["to"]: line["from"] for line in problem.plan(row)}


def cycles(problem, row):
    up, found = suppliers(problem, row), set()
    for node in up:
        path = []
        while node in up and node not in path:
            path.append(node)
            node = up[node]
        found |= {frozenset(path[path.index(node) :])} if node in path else set()
    return found


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_scores_agree_with_the_slow_model(flow, monkeypatch):
    monkeypatch.setattr(problem_module, "_PIECE_GENES", 100)
    kinds = set()
    for seed in range(20):
        case = random_case(seed, 1 + seed % 8, flow)
        problem = gapower.problem(case)
        genes = np.r_[problem.random(12, seed), any_genes(problem, 12, seed)]
        given = genes.copy()
        for row, cost, violation in zip(genes, *problem.evaluate(genes), strict=True):
            if cycles(problem, row):
                assert cost == violation == np.inf
            else:
                lines = plan_from_rows(case, [line | {"normally_open": False} for line in problem.plan(row)]).tolist()
                assert (violation == 0) == reference.feasible(case, lines)
                assert violation or cost == pytest.approx(reference.cost(case, lines))
            kinds.add(np.sign(violation) + np.isinf(violation))
        assert (genes == given).all()
    assert kinds == {0, 1, 2}


def test_repair_keeps_trees_and_changes_one_gene_for_each_cycle(yangling):
    problem = gapower.problem(yangling)
    genes = any_genes(problem, 300)
    repaired = problem.repair(genes)
    counts = [len(cycles(problem, row)) for row in genes]
    assert list((genes != repaired).sum(axis=1)) == counts
    assert {0, 1, 2} <= set(counts)
    ids, xy = yangling.node_ids, yangling.nodes[["x_m", "y_m"]].tolist()
    for row, mended in zip(genes, repaired, strict=True):
        assert not cycles(problem, mended)
        for cycle in cycles(problem, row) if len(cycles(problem, row)) == 1 else ():
            up, fed = suppliers(problem, row), {"0"}
            for _ in up:
                fed |= {node for node in up if up[node] in fed}
            gaps = {(a, b): np.hypot(*np.subtract(xy[ids.index(a)], xy[ids.index(b)])) for a in cycle for b in fed}
            [new] = suppliers(problem, mended).items() - up.items()
            assert gaps[new] == min(gaps.values())


def test_repair_on_sparse_routes_turns_lines_round():
    cases = [random_case(seed, 7) for seed in range(40)] + [gapower.load_case("clustered", {"synthetic.loads": 150})]
    turned = 0
    for case in cases:
        problem = gapower.problem(case, neighbours=1)
        genes = any_genes(problem, 20)
        for row, mended in zip(genes, problem.repair(genes), strict=True):
            assert not cycles(problem, mended)
            assert (row[1::2] == mended[1::2]).all()
            turned += (row != mended).sum() > len(cycles(problem, row))
    assert turned


def test_every_numeric_type_and_layout_scores_alike(yangling):
    problem = gapower.problem(yangling)
    genes = problem.random(7, np.random.default_rng(1))
    frozen = genes.copy()
    frozen.flags.writeable = False
    forms = [genes.astype(kind) for kind in ("u1", "i2", "u2", "i4", "u8", "f4", "f8", ">i8")]
    for form in [
        *forms,
        frozen,
        np.asfortranarray(genes),
        genes.repeat(2, 0)[::2],
        genes.tolist(),
        pd.DataFrame(genes),
    ]:
        assert list(problem.evaluate(form).cost) == list(problem.evaluate(genes).cost)
    assert len(problem.evaluate(genes[:0]).cost) == 0


@pytest.mark.parametrize("kind", ["i8", "f8"])
@pytest.mark.parametrize("value", [-1, 9, 65_536, 2**32, -(2**62), 0.5, np.nan, np.inf])
def test_a_gene_out_of_range_is_named_and_not_counted(yangling, kind, value):
    problem = gapower.problem(yangling)
    genes = problem.random(100, 0).astype(kind if isinstance(value, int) else float)
    genes[77, 4] = value
    for call in (problem.evaluate, problem.repair):
        with pytest.raises(gapower.InputError, match=r"row 77, column 4 \(the supplier of load '3'\) .* from 0 to 8"):
            call(genes)
    with pytest.raises(gapower.InputError, match="column 4"):
        problem.plan(genes[77])
    assert (problem.evaluations, problem.best) == (0, None)


@pytest.mark.parametrize(
    ("genes", "message"),
    [
        ([0] * 18, r"pass \[row\]"),
        ([[0] * 17], r"shape \(rows, 18\), not \(1, 17\)"),
        ([[0] * 18, [0]], "every row must have 18"),
        ([["0"] * 18], "whole numbers"),
        ([[True] * 18], "whole numbers"),
        (None, "shape"),
    ],
)
def test_a_wrong_shape_is_refused(yangling, genes, message):
    with pytest.raises(gapower.InputError, match=message):
        gapower.problem(yangling).evaluate(genes)


def test_a_limit_that_the_kernel_lacks_is_refused(yangling):
    with pytest.raises(gapower.InputError, match=r"limits\.n_minus_1"):
        gapower.problem(yangling.varied({"limits.n_minus_1": True}))


def test_threads_and_copies_share_one_count(yangling):
    problem = gapower.problem(yangling)
    batches = [problem.random(300, seed) for seed in range(40)]
    alone = [list(pickle.loads(pickle.dumps(problem)).evaluate(genes).cost) for genes in batches]
    with ThreadPoolExecutor(4) as pool:
        assert [list(each.cost) for each in pool.map(copy.deepcopy(problem).evaluate, batches)] == alone
    assert problem.evaluations == 12_000
    assert gapower.check(yangling, problem.plan(problem.best)).cost_total == pytest.approx(
        problem.history[-1].best_cost
    )


def test_a_plan_may_be_rows_or_a_frame(yangling):
    best = gapower.solve(yangling, "exact").best
    frame = pd.DataFrame(best.lines)
    bare = frame[["from", "to", "conductor"]]
    forms = [
        *(best.lines, iter(best.lines), frame, pa.Table.from_pandas(frame), frame.to_dict("list")),
        *(bare.to_numpy(), bare.to_records(index=False), [tuple(row) for row in bare.to_numpy()]),
        bare.astype({"from": int, "to": float}).assign(normally_open=pd.NA, length_km=np.nan),
        bare.set_index(["from", "to"]),
        bare.rename(columns={"from": "Von", "to": "Nach", "conductor": "Kabel"}),
    ]
    assert [gapower.check(yangling, form).cost_total for form in forms] == pytest.approx([YANGLING] * len(forms))
    assert gapower.solve(yangling, start=bare, settings={"generations": 0}).cost_total == pytest.approx(YANGLING)
    assert gapower.check(yangling, bare.assign(length_km=9.0)).cost_total > 2 * YANGLING


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([("0", "1", "YJV22-50"), ("0", "x", "YJV22-50")], "the given plan, row 2, column 'to'"),
        ([{"from": "0", "to": "1"}], "no column conductor"),
        ([], "has no rows"),
        ([0, 1, 2], "each row must be a dict"),
        ([(0, 1, 2, 3, 4)], "at most"),
        ({"from": 0}, "a list for each column"),
        (7, "not int"),
    ],
)
def test_mistakes_in_rows_are_named(yangling, plan, message):
    with pytest.raises(gapower.InputError, match=message):
        gapower.check(yangling, plan)


def sampling(problem, seed, batch=70):
    rng = np.random.default_rng(seed)
    while True:
        with suppress(Exception):
            problem.evaluate(problem.random(batch, rng))


def test_an_algorithm_that_never_looks_is_stopped(yangling):
    result = gapower.solve(yangling, sampling, seed=3, settings={"max_evaluations": 1000, "batch": 300})
    assert (result.algo, result.evaluations, result.generations) == ("sampling", 1000, 3)
    problem, rng = gapower.problem(yangling), np.random.default_rng(3)
    cost, violation = problem.evaluate(np.concatenate([problem.random(300, rng) for _ in range(4)])[:1000])
    assert result.cost_total == pytest.approx(cost[violation == 0].min()) == result.history[-1].best_cost
    assert gapower.solve(yangling, sampling, settings={"generations": 4}).evaluations == 350
    assert gapower.solve(yangling, sampling, settings={"time_limit_s": 1e-9}).evaluations == 70
    aimed = gapower.solve(yangling, sampling, settings={"target_cost": 2 * YANGLING})
    assert (aimed.cost_total <= 2 * YANGLING, aimed.history[-1].evaluations) == (True, aimed.evaluations)


def test_a_stop_that_a_library_wraps_is_still_a_stop(yangling):
    def wrapping(problem, seed):
        try:
            sampling(problem, seed)
        except BaseException as error:
            raise RuntimeError("the objective failed") from error

    assert gapower.solve(yangling, wrapping, settings={"max_evaluations": 500}).evaluations == 500


def test_a_function_keeps_the_keys_that_it_names(yangling):
    def looping(problem, seed, generations, max_evaluations, neighbours):
        assert (max_evaluations, neighbours, problem.ranges[0]) == (99, 2, 9)
        for _ in range(5 * generations):
            problem.evaluate(problem.random(1, random.randrange(10**6) + np.random.randint(10**6)))

    settings, state = {"generations": 3, "max_evaluations": 99, "neighbours": 2}, random.getstate()
    results = [gapower.solve(yangling, looping, seed=seed, settings=settings) for seed in (1, 2, 1)]
    assert results[0].evaluations == 15
    assert [one.attempt.lines == other.attempt.lines for one, other in combinations(results, 2)] == [False, True, False]
    assert random.getstate() == state


def test_an_infeasible_search_gives_no_result(yangling):
    result = gapower.solve(yangling.varied({"limits.voltage_drop": 0.001}), sampling, settings={"max_evaluations": 99})
    assert (result.best, result.history, result.attempt.violations != []) == (None, [], True)


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        (sampling, {"bach": 1}, "algo.bach: sampling has no such argument; did you mean 'batch'"),
        (sampling, {"max_evaluations": 0}, "algo.max_evaluations: should be greater"),
        (lambda problem: 0, {}, "is called as"),
        (lambda problem, seed, rate: 0, {}, "missing a required argument: 'rate'"),
        (lambda problem, seed: 0, {}, "evaluated nothing"),
        (lambda problem, seed: problem.evaluate([[0] * 18]), {}, "only cycles"),
        (lambda problem, seed: pickle.dumps(problem), {}, "another process"),
    ],
)
def test_mistakes_in_an_algorithm_are_named(yangling, function, settings, message):
    with pytest.raises(gapower.InputError, match=message):
        gapower.solve(yangling, function, settings=settings)


def test_a_loop_that_would_never_finish_is_warned_of(yangling):
    with pytest.warns(UserWarning, match="no stop rule"):
        gapower.solve(yangling, lambda problem, seed: problem.finished or problem.evaluate(problem.random(1, seed)))


def varied_cases():
    for seed in range(40):
        case = random_case(seed, 2 + seed % 7, junctions=seed % 3 % (1 + seed % 7), max_feeders=None)
        yield equipped(case, seed, *[(), ("parallel",), ("placed",), ("priced", "trench")][seed % 4])


def test_suppliers_and_lengths_say_what_each_gene_names():
    for case in varied_cases():
        problem = gapower.problem(case)
        assert list((problem.suppliers >= 0).sum(axis=1)) == list(problem.ranges[::2])
        assert (np.isinf(problem.lengths_km) == (problem.suppliers == -1)).all()
        assert (problem.lengths_km == np.sort(problem.lengths_km)).all()
        plan = gapower.check(case, problem.plan(row := problem.random(1, 0)[0]) or gapower.solve(case, "mst").attempt)
        for line in plan.rows() if problem.plan(row) else ():
            v = case.node_ids.index(line["to"])
            assert case.node_ids[problem.suppliers[v, row[2 * v]]] == line["from"]
            assert problem.lengths_km[v, row[2 * v]] == line["length_km"]
    with pytest.raises(ValueError, match="read-only"):
        problem.suppliers[0, 0] = 0


def test_a_plan_is_encoded_as_a_row_of_the_same_cost():
    towns = [gapower.load_case("town", {"synthetic.loads": 25, "synthetic.seed": seed}) for seed in range(4)]
    towns.append(gapower.load_case("town", {"synthetic.loads": 25, "preset": "lv_cable", "new_sources": {}}))
    for case in [*varied_cases(), *towns]:
        problem, plan = gapower.problem(case), gapower.solve(case, "decoded", settings={"generations": 2}).attempt
        cost, violation = problem.evaluate([problem.encode(plan)])
        assert (cost[0], violation[0] == 0) == (pytest.approx(plan.cost_total), plan.feasible), case.name


def test_a_plan_is_encoded_from_any_form_and_its_ties_are_left_out(yangling, tmp_path):
    problem, best = gapower.problem(yangling), gapower.solve(yangling, "exact").best
    gapower.save(best, tmp_path / "plan", exports=[])
    row = problem.encode(best)
    turned = [(line["to"], line["from"], line["conductor"]) for line in best.lines]
    tied = [*best.lines, {"from": "1", "to": "9", "conductor": "YJV22-25", "normally_open": True}]
    for form in (tmp_path / "plan" / "lines.csv", problem.plan(row), turned, tied, pd.DataFrame(best.lines)):
        assert list(problem.encode(form)) == list(row)
    assert (problem.evaluations, problem.evaluate([row]).cost[0]) == (0, pytest.approx(YANGLING))


def test_a_plan_that_the_genes_cannot_say_is_refused_by_its_line(yangling):
    lines = gapower.solve(yangling, "exact").best.lines
    chain = [(str(v), str((v + 4) % 10 or 5), "YJV22-25") for v in (0, 4, 8, 2, 6, 5, 9, 3, 7)]
    for plan, message in [
        (lines[:-1], "is no tree: node .* is not connected"),
        ([*lines, {"from": "1", "to": "9", "conductor": "YJV22-25"}], "is no tree: .* closes a loop"),
        ([lines[0] | {"parallel": 2}, *lines[1:]], "line 0 - .* has more cables than limits.max_parallel"),
    ]:
        with pytest.raises(gapower.InputError, match=message):
            gapower.problem(yangling).encode(plan)
    with pytest.raises(gapower.InputError, match="is no candidate route; more `neighbours`"):
        gapower.problem(yangling, neighbours=1).encode(chain)


def test_sizing_leaves_a_cycle_and_its_argument_alone(yangling):
    problem = gapower.problem(yangling)
    genes = any_genes(problem, 50)
    sized, is_cycle = problem.size(genes), np.isinf(problem.evaluate(genes).cost)
    assert list((sized == genes).all(axis=1)) == list(is_cycle)
    assert (genes == any_genes(problem, 50)).all()
    assert 0 < is_cycle.sum() < 50
