"""The AC flow of many trees on one grid, beside power-grid-model's batch calculation. Both use one core."""

from functools import partial

import numpy as np

import gapower
from gapower.solvers.network import network_of
from tests.benchmarks.figures import figures, spread
from tests.benchmarks.probe import POPULATION, seconds, site

# Few routes, since power-grid-model spends time on open lines too.
NEIGHBOURS = 3
TURNS = 7
METHODS = ("newton_raphson", "iterative_current")
# A source that holds its voltage, as ours does.
STIFF_VA = 1e30


def solvable_trees(case, problem):
    """On the conductor of least resistance, since a batch cannot change a line's impedance. Also their worst drops."""
    genes = problem.random(2 * POPULATION, 0)
    genes[:, 1::2] = case.conductors["r_ohm_per_km"].argmin()
    states = [gapower.check(case, problem.plan(row)).state for row in genes]
    kept = np.flatnonzero([state.solved for state in states])[:POPULATION]
    return genes[kept], np.array([states[row].drop.max() for row in kept])


def rival_model(case, genes):
    """The grid with all its routes, a batch that switches it to each tree, and one that leaves the first in place."""
    from power_grid_model import PowerGridModel, initialize_array

    def table(kind, component, shape, **columns):
        rows = initialize_array(kind, component, shape)
        for name, values in columns.items():
            rows[name] = values
        return rows

    net, nodes = network_of(case, NEIGHBOURS), len(case.nodes)
    starts, ends = np.repeat(np.arange(nodes), net.node["degree"]), net.arc["to"]
    routes = np.flatnonzero(starts < ends)
    used = net.node["first"][: net.fed_count] + genes[:, ::2]
    closed = np.array([np.isin(routes, [*arcs, *net.arc["back"][arcs]]) for arcs in used])
    forced = net.arc["forced_conductor"][routes]
    cables, km = case.conductors[np.where(forced < 0, genes[0, 1], forced)], net.arc["length_km"][routes]
    lines = {"id": 2 * nodes + np.arange(len(routes))}
    ohms = {"r1": cables["r_ohm_per_km"] * km, "x1": cables["x_ohm_per_km"] * km, "c1": 0, "tan1": 0}
    first = {"from_node": starts[routes], "to_node": ends[routes], "from_status": closed[0], "to_status": closed[0]}
    loads, sources = np.arange(net.fed_count), np.arange(net.fed_count, nodes)
    watts = {"id": nodes + loads, "p_specified": 1e3 * net.node["demand"]["p_kw"][loads]}
    watts["q_specified"] = 1e3 * net.node["demand"]["q_kvar"][loads]
    held = {"u_ref": net.rules.source_pu, "sk": STIFF_VA}
    grid = {
        "node": table("input", "node", nodes, id=np.arange(nodes), u_rated=1e3 * case.settings.voltage_kv),
        "line": table("input", "line", len(routes), **lines, **ohms, **first),
        "sym_load": table("input", "sym_load", len(loads), node=loads, status=1, type=0, **watts),
        "source": table("input", "source", len(sources), id=nodes + sources, node=sources, status=1, **held),
    }
    switched = {"line": table("update", "line", closed.shape, **lines, from_status=closed, to_status=closed)}
    return PowerGridModel(grid), switched, {"sym_load": table("update", "sym_load", (len(genes), len(loads)), **watts)}


def side_by_side(case):
    problem = gapower.problem(case, neighbours=NEIGHBOURS)
    genes, drops = solvable_trees(case, problem)
    model, switched, unswitched = rival_model(case, genes)

    def rival(batch, method):
        options = {"calculation_method": method, "max_iterations": 200, "output_component_types": {"node": ["u_pu"]}}
        return model.calculate_power_flow(update_data=batch, **options)["node"]["u_pu"]

    def rival_s(batch):
        return min(seconds(partial(rival, batch, method)) for method in METHODS)

    found = case.settings.source_voltage_pu - rival(switched, METHODS[0])[:, : case.load_count].min(axis=1)
    turns = [(seconds(partial(problem.evaluate, genes)), rival_s(switched), rival_s(unswitched)) for _ in range(TURNS)]
    ours, theirs, fixed = 1e6 * np.array(turns).T / len(genes)
    measures = {"ours, µs a tree": np.median(ours), "theirs": np.median(theirs)} | spread("× as fast", theirs / ours)
    return measures | {
        "theirs on one tree": np.median(fixed),
        "worst drops differ, ppm": 1e6 * abs(found - drops).max(),
    }


def against_power_grid_model(cases=()):
    """Of the given cases, those that list their routes under the AC flow."""
    named = {f"{loads} loads": site(loads, "ac") for loads in (9, 100)}
    for _, case, _ in cases:
        if case.settings.flow == "ac" and case.routes is not None:
            named[case.name] = case
    for name, case in named.items():
        yield from figures("The AC flow beside power-grid-model", name, side_by_side(case))
