"""The operators that know trees, each against a slow twin."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import gapower
from gapower.solvers.ga.starts import draw_grown
from gapower.solvers.network import network_of
from tests.builders import equipped, random_case
from tests.kernels.test_sizing import sized, tight_trees

FEATURES = [(), ("parallel",), ("placed", "trench"), ("priced", "phase")]


def cases(flow="nominal"):
    for seed in range(16):
        case = random_case(seed, 3 + seed % 6, flow, junctions=seed % 3, max_feeders=None)
        yield equipped(case, seed, *FEATURES[seed % 4])


def lines_of(problem, row):
    return frozenset(tuple(line.values()) for line in problem.plan(row))


def routes_of(problem, row):
    return {frozenset((v, int(u))) for v, u in enumerate(problem.suppliers[np.arange(len(row) // 2), row[::2]])}


def watch(case, generations=6, **keys):
    """For each generation of `decoded`: the parents, the chosen ones, and the children as they were scored."""
    seen = []

    def selection(problem, population, rng):
        seen.append([population, rng.integers(len(population), size=len(population))])
        return seen[-1][1]

    def survival(problem, population, rng):
        size = len(population) // 2
        seen[-1].append(replace(population, **{key: value[size:] for key, value in vars(population).items()}))
        return np.arange(size, 2 * size)

    keys = {"generations": generations, "population": 21, "selection": selection, "survival": survival} | keys
    return gapower.solve(case, "decoded", settings=keys, bound_seconds=0), seen


@pytest.mark.parametrize(("flow", "tolerance"), [("nominal", 1e-9), ("ac", 1e-3)])
def test_decoding_gives_the_cheapest_conductors_of_all(flow, tolerance):
    binding = 0
    for (case, tree, every, least), share in product(tight_trees(flow, range(24)), (0.1, 0.6)):
        limit = least * (1 + tolerance) + share * (every[0][1] - least)
        problem = gapower.problem(tight := case.varied({"limits.voltage_drop": limit}))
        row = problem.encode(sized(case, tree))
        rows = np.r_[problem.size([row]), problem.size([row], voltage=False)]
        (bought, economic), violation = problem.evaluate(rows)
        assert bought == pytest.approx(next(cost for cost, drop in every if drop <= limit), rel=tolerance), tight.name
        assert (violation[0], economic) == (0, pytest.approx(every[0][0], rel=tolerance))
        assert (rows[:, ::2] == row[::2]).all()
        binding += bought > economic
    assert binding > 15


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_no_other_conductors_beat_the_decoded_ones(flow, monkeypatch):
    monkeypatch.setattr("gapower.solvers.problem.DECODING_LABELS", 4096)
    feasible = 0
    for case in cases(flow):
        problem, rng = gapower.problem(case), np.random.default_rng(0)
        rows = np.repeat(problem.size(problem.random(10, rng)), 100, axis=0)
        others = np.where(rng.random(rows.shape) < 0.3, rng.integers(problem.ranges, size=rows.shape), rows)
        others[:, ::2] = rows[:, ::2]
        own, other = problem.evaluate(rows), problem.evaluate(others)
        holds = other.violation == 0
        assert (own.cost[holds] <= other.cost[holds] * (1 + 1e-9 if flow == "nominal" else 1.001)).all()
        # Losses also change a power factor and a source's load, which sizing does not weigh.
        assert flow == "ac" or not own.violation[holds].any()
        feasible += holds.sum()
    assert feasible > 1000


def test_conductors_do_not_depend_on_what_is_remembered():
    case = gapower.load_case("uniform", {"synthetic.loads": 40, "limits.voltage_drop": 0.002})
    _, seen = watch(case, 40, population=50)
    genes = np.concatenate([children.genes for *_, children in seen])[::-37]
    blank = genes * np.tile([1, 0], 40)
    assert all((gapower.problem(case).size([row]) == own).all() for row, own in zip(blank, genes, strict=True))


def test_a_route_with_more_cables_than_a_gene_can_name_keeps_its_conductor():
    case = next(case for seed in range(99) if (case := random_case(seed, 5)).routes is not None)
    routes = case.routes.copy()
    routes["existing"], routes["conductor"] = 2 + len(case.conductors), -1
    problem = gapower.problem(replace(case, routes=routes))
    assert (problem.size(problem.random(20, 0))[:, 1::2] == 2).all()


@pytest.mark.parametrize("conductors", ["genes", "sized"])
def test_exactly_the_new_plans_are_evaluated_and_every_score_is_true(conductors):
    spared = 0
    for case in cases():
        problem = gapower.problem(case)
        result, seen = watch(case, conductors=conductors, mutation="redraw", start="random")
        new = len({lines_of(problem, row) for row in seen[0][0].genes})
        for parents, _, children in seen:
            known, bred = ({lines_of(problem, row) for row in each.genes} for each in (parents, children))
            new += len(bred - known)
            cost, violation = problem.evaluate(children.genes)
            assert list(children.cost) == pytest.approx(list(cost), rel=1e-12)
            # An unused junction counts the low voltage of its supplier once more.
            scale = np.sign if case.is_junction.any() else list
            assert list(scale(children.violation)) == pytest.approx(list(scale(20 * violation)), rel=1e-9)
            assert np.isfinite(cost).all()
        assert result.evaluations == new, case.name
        spared += 7 * 21 - result.evaluations
    assert spared > 200


def test_an_exchange_swaps_one_route_and_can_reach_every_neighbouring_tree():
    case = gapower.load_case("uniform", {"synthetic.loads": 4})
    problem = gapower.problem(case)
    chain = problem.encode([(a, b, "YJV22-25") for a, b in zip(["S1", "1", "2", "3"], "1234", strict=True)])
    keys = {"population": 20_000, "fixed_crossover": 0, "fixed_mutation": 0.02}
    _, [(*_, children)] = watch(case, 1, start=lambda problem, count, rng: np.tile(chain, (count, 1)), **keys)
    own = routes_of(problem, chain)
    rows, counts = np.unique(children.genes, axis=0, return_counts=True)
    apart = np.array([len(routes_of(problem, row) - own) for row in rows])
    # A route that spans k lines of the chain can replace any of them.
    assert (apart == 1).sum() == 3 * 2 + 2 * 3 + 1 * 4
    assert counts[apart == 0].sum() / 20_000 == pytest.approx(0.98**4, abs=0.01)


def test_a_line_that_is_turned_round_keeps_its_conductor():
    case = gapower.load_case("uniform", {"synthetic.loads": 6})
    problem = gapower.problem(case)
    row = problem.random(1, 3)[0]
    row[1::2] = 1, 4, 7, 10, 1, 4
    keys = {"population": 3000, "fixed_crossover": 0, "fixed_mutation": 0.03, "conductors": "genes"}
    _, [(*_, children)] = watch(case, 1, start=lambda problem, count, rng: np.tile(row, (count, 1)), **keys)
    before, steps = {frozenset(line[:2]): line for line in lines_of(problem, row)}, Counter()
    for child in np.unique(children.genes, axis=0):
        is_one_exchange = len(routes_of(problem, child) - routes_of(problem, row)) < 2
        for line in lines_of(problem, child):
            if is_one_exchange and (old := before.get(frozenset(line[:2]))):
                sizes = [case.conductor_names.index(each[2]) for each in (line, old)]
                steps[line[0] != old[0], sizes[0] - sizes[1]] += 1
    assert {step for _, step in steps} == {-1, 0, 1}
    assert steps[True, 0] > 10


def test_a_child_takes_one_whole_feeder_of_the_mate():
    case = gapower.load_case("uniform", {"synthetic.loads": 30})
    problem = gapower.problem(case)
    keys = {"crossover": "feeders", "fixed_crossover": 1, "fixed_mutation": 0, "conductors": "genes", "population": 20}
    _, [(parents, chosen, children)] = watch(case, 1, **keys)
    for k, child in enumerate(children.genes.reshape(20, 30, 2)):
        own, mate = (parents.genes[chosen[j]].reshape(30, 2) for j in (k, k ^ 1))
        up, heads = problem.suppliers[np.arange(30), mate[:, 0]], np.arange(30)
        for _ in range(30):
            heads = np.where(up[heads] < 30, up[heads], heads)
        options = [np.where((heads == head)[:, None], mate, own) for head in heads[own[:, 0] != mate[:, 0]]]
        assert any((child == option).all() for option in options or [own])


def test_the_fittest_different_plans_survive():
    case, seen = gapower.load_case("uniform", {"synthetic.loads": 5}), []
    problem = gapower.problem(case)

    def selection(problem, population, rng):
        seen.append(population)
        return np.arange(len(population))

    def mutation(problem, genes, rng):
        seen.append(problem.size(np.where(rng.random((len(genes), 1)) < 0.3, genes, problem.random(len(genes), rng))))
        return seen[-1]

    keys = {"population": 15, "generations": 12, "selection": selection, "mutation": mutation, "start": "random"}
    gapower.solve(case, "decoded", settings=keys, bound_seconds=0)
    for parents, children, following in zip(seen[::2], seen[1::2], seen[2::2], strict=False):
        pool = np.unique(np.r_[parents.genes, children], axis=0)
        assert sorted(following.cost) == sorted(problem.evaluate(pool).cost)[:15]
        assert list(problem.evaluate(following.genes).cost) == list(following.cost)


def test_grown_trees_differ_and_are_far_cheaper_than_random_ones():
    for case in [*cases(), gapower.load_case("town", {"synthetic.loads": 30}), gapower.load_case("uniform")]:
        problem = gapower.problem(case)
        genes = np.zeros((30, len(problem.ranges)), np.uint16)
        draw_grown(np.random.default_rng(0), network_of(case, 12), genes)
        assert np.isfinite(cost := problem.evaluate(problem.size(genes)).cost).all()
    assert len(set(cost)) == 30
    assert np.median(cost) < 0.6 * problem.evaluate(problem.size(problem.random(30, 0))).cost.min()
