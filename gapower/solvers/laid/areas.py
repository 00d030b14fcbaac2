"""The areas of a laid network: what a few neighbouring busbars supply, with their transformers."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import graph_of, nearest_origins
from gapower.kernels.laid.model import Laid, Tree
from gapower.solvers.laid.network import links_of
from gapower.tuning.reinforcement import AREA_NODES


def draw_areas(laid: Laid, tree: Tree, rng: np.random.Generator) -> list[Array]:
    """The corridors of each. Busbars are joined along ties: in pairs, and further while an area stays small."""
    from scipy.cluster.hierarchy import DisjointSet

    corridor, twigs, count = laid.corridor, tree.twig[: tree.tally["twigs"][0]], len(laid.place)
    is_usable = corridor["first"] < corridor["last"]
    start, end = (corridor[key][is_usable & ~corridor["is_transformer"]] for key in ("start", "end"))
    # By node. One without supply goes with the nearest that has it.
    busbar, graph = np.arange(count), graph_of(count, np.append(start, end), np.append(end, start))
    busbar[twigs["node"]] = twigs["node"][twigs["busbar"]]
    nearest = nearest_origins(graph, twigs["node"])[2]
    busbar = np.where(nearest >= 0, busbar[nearest.clip(0)], busbar)
    sets, sizes = DisjointSet(np.unique(busbar).tolist()), np.bincount(busbar, minlength=count)
    for pair in rng.permutation(np.column_stack([busbar[start], busbar[end]])[busbar[start] != busbar[end]]).tolist():
        joined = [*sets.subset(pair[0]) | sets.subset(pair[1])]
        if len(joined) == 2 or sizes[joined].sum() <= AREA_NODES:
            sets.merge(*pair)
    group = np.array([sets[each] for each in busbar.tolist()])
    far, fed = corridor["end"].copy(), twigs[twigs["corridor"] >= 0]
    far[fed["corridor"]] = fed["node"]
    inside = np.flatnonzero(
        is_usable & (corridor["is_transformer"] | (group[corridor["start"]] == group[corridor["end"]]))
    )
    inside = inside[np.argsort(group[far[inside]], kind="stable")]
    return np.split(inside, np.flatnonzero(np.diff(group[far[inside]])) + 1) if len(inside) else []


def cut_out(laid: Laid, tree: Tree, area: Array) -> Laid:
    """An area of a solved tree as a network. The voltages above it and the loads below it stay as they are."""
    corridor, twigs = laid.corridor[area], tree.twig[: tree.tally["twigs"][0]]
    nodes, ends = np.unique([corridor["start"], corridor["end"]], return_inverse=True)
    corridor["start"], corridor["end"] = ends.reshape(2, -1)
    place, load, number = laid.place[nodes], laid.load[nodes], np.full(len(laid.place), -1)
    number[nodes] = np.arange(len(nodes))
    ties = laid.corridor[np.setdiff1d(np.flatnonzero(tree.choice < 0), area)]
    for end in ("start", "end"):
        is_here = number[ties[end]] >= 0
        np.add.at(place["shunt"], number[ties[end][is_here]], ties[f"hang_{end}"][is_here])
    others = twigs[(twigs["corridor"] >= 0) & ~np.isin(twigs["corridor"], area)]
    place["is_root"][number[others["node"]][number[others["node"]] >= 0]] = True
    below = others[(number[twigs["node"][others["up"]]] >= 0) & (number[others["node"]] < 0)]
    option, far = (
        laid.option[2 * tree.choice[below["corridor"]] + below["is_reversed"]][:, None],
        tree.state[below["node"]],
    )
    near_v, near_i = (option[v] * far["v"] + option[i] * far["i"] for v, i in ("ab", "cd"))
    np.add.at(load, suppliers := number[twigs["node"][below["up"]]], near_v * np.conj(near_i))
    place["needs_supply"][suppliers] = True
    first_link, link = links_of(corridor, len(nodes))
    root_pu = np.abs(tree.state["v"][nodes])
    return laid._replace(place=place, load=load, root_pu=root_pu, corridor=corridor, first_link=first_link, link=link)
