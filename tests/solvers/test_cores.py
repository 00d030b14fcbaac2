"""One search on several cores."""

import threading
from functools import partial

import numba
import pytest

import gapower
from gapower.kernels.rng import seeded
from gapower.solvers import cores
from gapower.solvers.cores import Job, count_cores, in_order
from gapower.solvers.local.descent import Schedule
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.progress import Progress

_SEARCHES = {
    "population": ("uniform", {"synthetic.loads": 40, "limits.voltage_drop": 0.001}, {"effort": 0.15}),
    "districts": ("uniform", {"synthetic.loads": 400, "flow": "ac"}, {"effort": 0.01}),
    "junctions": ("town", {"synthetic.loads": 25}, {"effort": 0.3}),
    "no crossings": ("uniform", {"synthetic.loads": 40, "limits.no_crossings": True}, {"effort": 0.1}),
    "N-1": ("uniform", {"synthetic.loads": 120, "limits.n_minus_1": True}, {"effort": 0.01}),
    "evaluations": ("uniform", {"synthetic.loads": 40}, {"effort": None, "max_evaluations": 600_000}),
    "stagnation": ("uniform", {"synthetic.loads": 40}, {"stagnation": 15}),
    "target": ("uniform", {"synthetic.loads": 400}, {"target_cost": 2_680_000}),
}


@pytest.mark.parametrize("kind", _SEARCHES)
def test_a_seed_gives_the_same_search_on_any_number_of_cores(kind):
    name, keys, settings = _SEARCHES[kind]
    case = gapower.load_case(name, keys)
    one, five = (gapower.solve(case, seed=3, settings=settings, cores=count) for count in (1, 5))
    assert one.best.lines == five.best.lines
    assert (one.generations, one.evaluations) == (five.generations, five.evaluations)
    assert [step._replace(seconds=0) for step in one.history] == [step._replace(seconds=0) for step in five.history]
    assert one.generations > 2
    assert one.evaluations <= settings.get("max_evaluations", one.evaluations)


def test_a_descent_does_not_depend_on_what_its_thread_did_before():
    graph = search_graph(gapower.load_case("town", {"synthetic.loads": 40, "limits.voltage_drop": 0.005}))
    fresh, used = RadialSearch(graph), RadialSearch(graph)
    start = RadialSearch(graph).shortest_tree()
    for name in ("extra_cost", "drop", "worst_drop", "nominal_share", "ac_losses"):
        used.forest.node[name] = 1e4
    for searcher in (fresh, used):
        searcher.set_plan(start.choices)
        searcher.set_weights(start.cost)
        searcher.annealed(seeded(0), Schedule(0.5, 0.1, 100_000), start.cost / 80, Progress())
    assert used.plan_in_hand().score == fresh.plan_in_hand().score
    assert used.forest.tally == fresh.forest.tally


def test_jobs_run_side_by_side_and_are_taken_in_order():
    together = threading.Barrier(3, timeout=60)
    jobs = (Job(partial(lambda number, _: (together.wait(), number)[1], number), 1e6) for number in range(9))
    assert list(in_order(jobs, 3, Progress(cores=3))) == list(range(9))


def test_a_stop_rule_ends_the_jobs_that_still_run():
    def wait_for_the_end(own):
        assert own.stops[-1].wait(60)
        assert own.interrupted

    jobs = iter([Job(lambda _: "first", 1e6), Job(wait_for_the_end, 1e6)])
    assert list(in_order(jobs, 2, Progress(generations=1, cores=2))) == ["first"]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("gapower-search")]


def test_a_plan_uses_all_cores_and_a_trial_one(cli, monkeypatch):
    used, real = [], cores.ThreadPoolExecutor
    gapower.solve(case := gapower.load_case("uniform", {"synthetic.loads": 20}), settings={"generations": 1})
    monkeypatch.setattr(cores, "ThreadPoolExecutor", lambda count, name: used.append(count) or real(count, name))
    monkeypatch.setattr(cores.joblib, "cpu_count", lambda: 3)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    gapower.solve(case, settings={"generations": 1})
    for flags in ([], ["--cores", 2]):
        cli("plan", "uniform", "--set", "synthetic.loads=20", "--set", "algo.generations=1", "--force", *flags)
    cli("run", "algo=memetic", "case=uniform", "case.synthetic.loads=20", "algo.generations=1", "n_jobs=1")
    assert used == [3, 3, 2, 1]


def test_a_worker_of_joblib_keeps_to_its_share(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert (count_cores(None), count_cores(4)) == (1, 4)


@pytest.mark.parametrize("count", [0, -1, 1.5, True, "all"])
def test_cores_must_be_a_count(count):
    with pytest.raises(gapower.InputError, match="cores: must be a whole number"):
        gapower.solve(gapower.load_case("yangling"), cores=count)
