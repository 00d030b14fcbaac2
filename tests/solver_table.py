"""The table in docs/solvers.md of what takes which feature. It asks each solver about a small case that has it.

`python -m tests.solver_table` prints it.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import gapower
from gapower.bound.relaxation import obstacle_to_proof
from gapower.solvers.alternatives import refuse_alternatives
from gapower.solvers.front.finding import refuse_front
from gapower.solvers.registry import objection, preset_settings
from tests.builders import write_table
from tests.nets import UNITS, Draft, street

COLUMNS = {
    "`memetic`, `ils`": ["memetic", "ils"],
    "`mst`, `savings`": ["mst", "savings"],
    "`exact`": ["exact"],
    "genetic algorithms": ["annealed", "plain", "decoded", "nsga2"],
    "your own": [lambda problem, seed: None],
}


def _plain_feeder(path):
    net = Draft()
    net.add("ext_grid", bus=(source := net.bus(0, 0)))
    net.line(source, load := net.bus(100, 0))
    net.add("load", bus=load, p_mw=0.01)
    return net.write(path)


def examples(folder):
    def town(keys):
        return gapower.load_case("town", {"synthetic.loads": 5, "preset": "lv_aerial"} | keys)

    def houses(keys, uk_percent=""):
        rows = [("S", "source", 500, 500, 0, 50, uk_percent), ("A", "load", 540, 500, 1, "", "")]
        path = write_table(folder / "nodes.csv", "id,kind,x_m,y_m,load_kw,capacity_kva,uk_percent", rows)
        return gapower.load_case(path, {"preset": "lv_aerial"} | keys)

    (folder / "units.csv").write_text(UNITS)
    coincidence = {"coincidence.default": {"limit": 0.07, "exponent": 0.75}}
    return {
        "[Streets and obstacles](ground.md)": town({}),
        "[New sources](equipment.md#sources)": houses({"new_sources": {}}),
        "[Scenarios and coincidence](demand.md)": houses(
            {"scenarios": {"peak": {}, "low": {"load": 0.2}}} | coincidence
        ),
        "[The AC flow](cases.md#the-model)": houses({"flow": "ac"}),
        "[The cost of a connection](villages.md#service-drops)": houses({"economics.connection_cost": 100}),
        "[Few conductor types](equipment.md#lines)": houses({"limits.max_conductor_types": 1}),
        "[No crossings](ground.md#no-crossings)": houses({"limits.no_crossings": True}),
        "[A feeder limit at new sources](equipment.md#sources)": houses({"new_sources": {}, "limits.max_feeders": 2}),
        "[A conductor for service drops](villages.md#service-drops)": town({"service.conductor": "ABC 4x35"}),
        "[Shared trenches](equipment.md#shared-trenches)": town({"economics.share_routes": True}),
        "[A source's own impedance](equipment.md#sources)": houses({}, uk_percent=4),
        "[A catalogue of transformers](equipment.md#transformers)": houses({"transformers": str(folder / "units.csv")}),
        "[N-1](n-minus-1.md)": houses({"limits.n_minus_1": True}),
        "[Poles](villages.md#poles)": houses({"poles": {"cost": 800, "max_span_m": 50}}),
        "[Loads off the grid](villages.md#loads-off-the-grid)": houses({"economics.off_grid_cost": 1000}),
        "[Two voltage levels](levels.md)": houses({"supply": {"preset": "mv_overhead", "sources": ["0,0"]}}),
        "[An existing plain feeder](networks.md#standard-feeders)": gapower.load_case(_plain_feeder(folder / "a.json")),
        "[Any other existing grid](networks.md)": gapower.load_case(street().write(folder / "b.json")),
    }


def _passes(refuse, *arguments):
    try:
        refuse(*arguments)
    except gapower.InputError:
        return False
    return True


def _answers(case):
    for algos in COLUMNS.values():
        # Those that share a column must agree.
        (takes,) = {objection(case, preset_settings(algo)) is None for algo in algos}
        yield takes
    yield from (obstacle_to_proof(case) is None, _passes(refuse_front, case), _passes(refuse_alternatives, case, 1))


def table():
    header = ["feature", *COLUMNS, "lower bound", "`front`", "`--alternatives`"]
    with TemporaryDirectory() as folder:
        cases = examples(Path(folder))
        rows = [[name, *("yes" if takes else "-" for takes in _answers(case))] for name, case in cases.items()]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


if __name__ == "__main__":
    print(table(), end="")
