import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gapower
from gapower.kernels.flow import Branch, solve_flow
from gapower.kernels.ga.block import new_block
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import Weights, new_population, new_scratch
from gapower.kernels.ga.variation import randomise
from gapower.kernels.processor import vector_bits
from gapower.kernels.rng import seeded
from gapower.solvers.network import network_of
from tests import reference
from tests.builders import random_case, read, with_demand, with_some_demand

WEIGHTS = Weights(current=2.0, voltage=3.0, flow=5.0, source=7.0)


def decode(net, row):
    arcs = net.arc[net.node["first"][: net.fed_count] + row[: 2 * net.fed_count : 2]]
    sizes = np.where(arcs["forced_conductor"] >= 0, arcs["forced_conductor"], row[1 : 2 * net.fed_count : 2])
    return [(int(u), v, int(size), False) for v, (u, size) in enumerate(zip(arcs["to"], sizes, strict=True))]


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(14))
def test_trees_and_invalid_chromosomes_match_the_reference(seed, flow):
    case, size = random_case(seed, [2, 5, 9, 17][seed % 4], flow), 70
    net, rng = network_of(case, 30), np.random.default_rng(seed)
    pop, parents, scratch = new_population(net, size), new_population(net, size), new_scratch(net, size)
    randomise(seeded(seed), net, parents.genes, np.zeros(len(net.node), np.uint32))
    pop.genes[:] = parents.genes
    pop.genes[::2, : 2 * net.fed_count : 2] = rng.integers(
        net.node["degree"][: net.fed_count], size=(size // 2, net.fed_count)
    )
    scratch.todo[:size] = scratch.parents[:size] = np.arange(size)
    chromosomes = [decode(net, row) for row in pop.genes]

    invalid = evaluate(net, WEIGHTS, pop, parents.genes, scratch, size, new_block(net))

    states = [reference.flow(case, lines, flow == "ac") for lines in chromosomes]
    assert sorted(scratch.todo[:invalid]) == [k for k, state in enumerate(states) if state is None]
    for k, (lines, state) in enumerate(zip(chromosomes, states, strict=True)):
        if state is None:
            assert k % 2 == 0
            assert pop.cost[k] == pop.violation[k] == np.inf
            continue
        excess = sum(getattr(WEIGHTS, kind) * value for kind, value in reference.excesses(case, state).items())
        assert pop.cost[k] == pytest.approx(reference.cost(case, lines), rel=1e-9)
        assert pop.violation[k] == pytest.approx(excess, rel=1e-6, abs=1e-6)
        assert (pop.violation[k] == 0) == reference.feasible(case, lines)

    for _ in range(net.fed_count):
        invalid = evaluate(net, WEIGHTS, pop, parents.genes, scratch, invalid, new_block(net))
    assert all(reference.flow(case, decode(net, row), False) for row in pop.genes)


def assert_scores_as_one_lane_does(case, size, rtol=0, **layout):
    net, rng = network_of(case, 12), np.random.default_rng(size)
    parents, outcomes = new_population(net, size), []
    randomise(seeded(size), net, parents.genes, np.zeros(len(net.node), np.uint32))
    genes, todo = parents.genes.copy(), rng.permutation(size)
    genes[1::3, : 2 * net.fed_count : 2] = rng.integers(
        net.node["degree"][: net.fed_count], size=(len(genes[1::3]), net.fed_count)
    )
    for block in (new_block(net, **layout), new_block(net, lanes=1)):
        pop, scratch = new_population(net, size), new_scratch(net, size)
        pop.genes[:], scratch.todo[:size], scratch.parents[:size] = genes, todo, np.arange(size)
        invalid = evaluate(net, WEIGHTS, pop, parents.genes, scratch, size - size % 2, block)
        outcomes.append((pop.cost, pop.genes, sorted(scratch.todo[:invalid]), pop.violation == 0, pop.violation))
    for wide, narrow in zip(outcomes[0][:-1], outcomes[1], strict=False):
        np.testing.assert_allclose(wide, narrow, rtol=rtol)
    np.testing.assert_allclose(outcomes[0][-1], outcomes[1][-1], rtol=1e-12 + 1000 * rtol)


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("loads", [1, 4, 9, 12, 13, 17, 24, 25, 45])
def test_a_plan_scores_the_same_whatever_is_in_the_other_lanes(loads, flow):
    for seed in range(12):
        keys = {"junctions": loads // 3 * (seed % 5 == 4), "max_parallel": [1, 7, 12][seed % 3]}
        assert_scores_as_one_lane_does(random_case(seed, loads, flow, **keys), 1 + 7 * seed)


@pytest.mark.parametrize("loads", [3, 12, 20])
def test_lanes_agree_under_any_demand(loads):
    for seed in range(20):
        case = with_some_demand(random_case(seed, loads, ["nominal", "ac"][seed % 3 == 0]), seed)
        assert_scores_as_one_lane_does(case, 1 + 3 * seed, rtol=1e-12)


@pytest.mark.parametrize(("share", "is_solved"), [(0.99, True), (0.99999, False), (1.01, False)])
def test_flows_at_the_edge_of_collapse_end_as_in_the_scalar_kernel(tmp_path, share, is_solved):
    """A line of 10 ohms at 10 kV carries 2.5 MW at most, and just below that the sweeps run out."""
    nodes = f"id,kind,x_m,y_m,load_kw,load_kvar\nS,source,0,0,,\nA,load,1000,0,{2500 * share},0"
    conductors = "name,ampacity_a,r_ohm_per_km,x_ohm_per_km,price_per_km\n"
    conductors += "\n".join(f"r{ohms},900,{ohms},0,1" for ohms in (10, 9.9, 9, 5, 4, 3, 2, 1))
    case = read(tmp_path, nodes, conductors=conductors, flow="ac", voltage_kv=10)
    assert_scores_as_one_lane_does(case, 300)

    net, branch = network_of(case, 12), np.zeros(1, Branch)
    size = case.conductor_names.index("r10")
    branch["load"], branch["r_pu"], branch["up"] = net.node["demand"][0], net.cable["r_pu_per_km"][size], -1
    assert solve_flow(branch, 1, True, 1.0) == is_solved
    cost = net.cable["cost_per_km"][size] + net.rules.loss_cost_per_kw * branch["r_pu"] * branch["burden"]["loss_kva2"]
    assert gapower.problem(case).evaluate([[0, size]] * 20).cost.tolist() == cost.tolist() * 20


def test_a_feeder_whose_flow_overflows_is_not_hidden_by_a_sound_one(tmp_path):
    """Without reactance, an infinite current makes the voltages NaN."""
    nodes = "id,kind,x_m,y_m,load_kw\nS,source,0,0,\n"
    nodes += "".join(f"B{k},load,{-k},0,1\n" for k in range(1, 31))
    nodes += "".join(f"A{k},load,{1000 * k},0,9000\n" for k in range(1, 21))
    routes = "from,to\n" + "".join(
        f"{f'{side}{k}' if k else 'S'},{side}{k + 1}\n" for side, count in (("A", 20), ("B", 30)) for k in range(count)
    )
    conductors = "name,ampacity_a,r_ohm_per_km,x_ohm_per_km,price_per_km\nbare,900,1,0,1"
    case = read(tmp_path, nodes, routes=routes, conductors=conductors, flow="ac", voltage_kv=10)
    problem = gapower.problem(case)
    genes = problem.random(20, 0)
    checked = gapower.check(case, problem.plan(genes[0]))
    assert not checked.state.solved
    assert problem.evaluate(genes).cost == pytest.approx([checked.cost_total] * 20)


@pytest.mark.slow
@pytest.mark.parametrize("loads", [3, 9, 24, 45])
def test_permutations_find_what_loads_do(loads):
    for seed in range(12):
        case = random_case(seed, loads, max_feeders=None, max_parallel=[1, 7, 12][seed % 3])
        assert_scores_as_one_lane_does(case, 1 + 7 * seed, lanes=16, permutes=True)
        detailed = with_demand(case, seed, "generation", "classes")
        assert_scores_as_one_lane_does(detailed, 1 + 7 * seed, rtol=1e-12, lanes=16, permutes=True)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are targets of x86")
@pytest.mark.parametrize(("target", "bits"), [("x86-64-v3", 256), ("x86-64", 128)])
def test_narrower_processors_pass_the_same_tests(target, bits):
    if bits >= vector_bits():
        pytest.skip("this processor is no wider")
    program = f"""if True:
        import pytest
        from gapower.kernels.processor import vector_bits
        assert vector_bits() == {bits}
        raise SystemExit(pytest.main([{__file__!r}, "-q", "-m", "not slow", "-p", "no:cacheprovider"]))
    """
    environment = os.environ | {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("loads", [9, 40])
def test_a_row_scores_the_same_alone_as_in_a_matrix(loads, flow):
    keys = {"synthetic.loads": loads, "flow": flow, "limits.voltage_drop": 0.001}
    problem = gapower.problem(gapower.load_case("uniform", keys))
    genes = problem.random(50, 0)
    np.testing.assert_array_equal(np.hstack([problem.evaluate([row]) for row in genes]), problem.evaluate(genes))


def test_threads_that_solve_one_case_do_not_share_a_block():
    case = gapower.load_case("uniform", {"synthetic.loads": 30, "flow": "ac"})

    def solve(seed):
        result = gapower.solve(case, "plain", seed=seed, settings={"generations": 20}, bound_seconds=0)
        return result.evaluations, result.attempt.cost_total

    alone = list(map(solve, range(4)))
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(solve, range(4))) == alone
