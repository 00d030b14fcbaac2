"""What a plan does to a laid network, as a list and as the user's own net."""

import math
from typing import Any

import numpy as np

from gapower.audit.laid.assess import LaidAssessment
from gapower.audit.laid.elements import kinds_of
from gapower.inputs.networks.net import Elements, Net

Row = dict[str, Any]
COLUMNS = "measure element index name from to length_km before type parallel beside capital_cost".split()
_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
# These describe the old equipment, and the catalogue has nothing in their place.
_OUTDATED = {
    "line": ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"),
    "trafo": ("vk0_percent", "vkr0_percent"),
}


class Measures:
    """`rows` lists them, and `net` has them applied. Every element keeps its index."""

    def __init__(self, plan: LaidAssessment) -> None:
        case, elements, purchases = plan.case, plan.elements, plan.purchases
        assert case.network
        assert case.origin.net_json
        self._case, self._network = case, case.network
        self.net, self.rows = Net.from_json(case.name, case.origin.net_json), list[Row]()
        self._row_of = {name: {index: k for k, index in enumerate(self.net[name].index)} for name in _ENDS}
        laid_sizes = np.append(case.network.branches["size"], 0)[elements["branch"]]
        kinds, laid_kinds = (kinds_of(case, elements, sizes)[0] for sizes in (elements["conductor"], laid_sizes))
        is_changed = elements["is_added"] | (elements["conductor"] != laid_sizes)
        changes = np.flatnonzero(is_changed | purchases["is_switched"])
        # What is added copies the branch beside it as that is in the end.
        for k in changes[np.lexsort((elements["branch"][changes], elements["is_added"][changes]))].tolist():
            element, purchase, own = elements[k], purchases[k], plan.element_rows[k]
            name = "trafo" if k >= len(plan.plan) else "line"
            table, index = self.net[name], int(case.network.branches["index"][element["branch"]])
            row = self._add(table, element, index, own) if element["is_added"] else self._row_of[name][index]
            about = {"element": name, "index": table.index[row], "name": table.row(row).get("name") or None}
            about |= {key: own[key] for key in ("from", "to", "length_km", "parallel")} | {"type": own["conductor"]}
            if purchase["is_switched"]:
                self._switch(table, row, own["normally_open"])
                self._note("open" if own["normally_open"] else "close", about, purchase["switching"])
            if is_changed[k]:
                is_same_type = not element["is_added"] and kinds[k] == laid_kinds[k]
                table.set(
                    row, {"parallel": own["parallel"]} | ({} if is_same_type else self._figures(table, kinds[k], own))
                )
                if element["is_added"]:
                    about["beside"] = index if element["branch"] >= 0 else None
                else:
                    about["before"] = self._laid_name(name, laid_sizes[k])
                self._note(
                    "add" if element["is_added"] or (is_same_type and purchase["bought"]) else "replace",
                    about,
                    purchase["capital"],
                )

    def _note(self, measure: str, about: Row, capital: float) -> None:
        self.rows.append(dict.fromkeys(COLUMNS) | about | {"measure": measure, "capital_cost": float(capital)})

    def _laid_name(self, table: str, size: int) -> str:
        if table == "line":
            return self._case.size_name(int(size))
        kind, count = self._network.units_of(np.array(size))
        return f"{count} × " * bool(count > 1) + self._network.transformer_names[kind]

    def _switches(self, table: Elements, index: int) -> list[int]:
        switch = self.net["switch"]
        own = zip(switch.cells("et"), switch.cells("element"), strict=True)
        return [row for row, pair in enumerate(own) if pair == (table.name[0], index)]

    def _switch(self, table: Elements, row: int, opens: bool) -> None:
        """A line is opened at its first switch, or else taken out of service."""
        switches = self._switches(table, table.index[row])
        for switch in switches[:1] if opens else switches:
            self.net["switch"].set(switch, {"closed": not opens})
        table.set(row, {"in_service": bool(switches) or not opens})

    def _add(self, table: Elements, element: Any, beside: int, own: Row) -> int:
        """Return its row."""
        is_closed = not own["normally_open"]
        if element["branch"] < 0:
            buses = self._network.buses
            ends = {
                key: int(buses["index"][buses["node"] == element[end]].min())
                for key, end in zip(_ENDS["line"], ("start", "end"), strict=True)
            }
            table.append(
                ends
                | {
                    "name": f"{own['from']} - {own['to']}",
                    "length_km": own["length_km"],
                    "df": 1.0,
                    "in_service": is_closed,
                }
            )
            return len(table) - 1
        laid = table.row(self._row_of[table.name][beside])
        index = table.append(
            laid | {"name": f"beside {laid.get('name') or f'{table.name} {beside}'}", "in_service": is_closed}
        )
        for switch in self._switches(table, beside):
            self.net["switch"].append(self.net["switch"].row(switch) | {"name": None, "element": index, "closed": True})
        return len(table) - 1

    def _figures(self, table: Elements, kind: int, own: Row) -> Row:
        if table.name == "line":
            cable, hertz = self._case.conductors[kind], self._case.origin.reading["frequency_hz"]
            figures = {key: cable[key] for key in ("r_ohm_per_km", "x_ohm_per_km")} | {"g_us_per_km": 0}
            figures |= {
                "c_nf_per_km": round(1000 * cable["b_us_per_km"] / (2 * math.pi * hertz), 9),
                "max_i_ka": cable["ampacity_a"] / 1000,
            }
        else:
            unit = self._network.transformers[kind]
            figures = {
                "sn_mva": unit["rating_kva"] / 1000,
                "vk_percent": unit["uk_percent"],
                "vkr_percent": unit["ur_percent"],
            }
            no_load_kva = math.hypot(unit["no_load_kw"], unit["no_load_kvar"])
            figures |= {"pfe_kw": unit["no_load_kw"], "i0_percent": 100 * no_load_kva / unit["rating_kva"]}
        unknown = dict.fromkeys(key for key in _OUTDATED[table.name] if key in table.columns)
        # A standard type would have to be in the net's library, so the catalogue's name gets a column of its own.
        return (
            {key: float(value) for key, value in figures.items()}
            | unknown
            | {"std_type": None, "catalogue_type": own["conductor"]}
        )
