"""Whether the sources can carry the loads at all. Losses only add to those, so this holds under either flow."""

import numpy as np

from gapower.audit.limits import TOLERANCE
from gapower.case.model import Case
from gapower.case.scenarios import customers_of, generates


def shortfall(case: Case) -> str | None:
    """The reason why no plan can be feasible, if the capacities give one."""
    nodes, scenarios, offer = case.nodes, case.scenarios, case.settings.new_sources
    sources = nodes[case.fed_count :]
    capacity_kva = np.append(sources["capacity_kva"], [offer.capacity_kva or np.nan] if offer else [])
    only_draws = not (case.has_charging or generates(nodes).any() or (nodes["load_kvar"] < 0).any())
    has_transformers = bool(sources["uk_percent"].any() or case.transformers is not None) and case.settings.flow == "ac"
    # A transformer's capacity is a current, and its busbar may rise above its own voltage unless the nodes only draw.
    if np.isnan(capacity_kva).any() or (has_transformers and not only_draws):
        return None
    own_pu = case.own_voltages_pu[case.fed_count :]
    capacity_kva[: len(sources)] *= np.where(has_transformers & (sources["uk_percent"] > 0), own_pu, 1)
    capacity_kva[len(sources) :] *= case.settings.source_voltage_pu if has_transformers else 1
    capacity_kva *= case.settings.limits.loading
    # No group has a lower coincidence than all of its class together.
    factors, classes = scenarios.load_factors.copy(), nodes["load_class"]
    factors[:, scenarios.reduced] *= scenarios.coincidence_of(
        np.bincount(classes, customers_of(nodes), factors.shape[1])[scenarios.reduced]
    )
    loads_kva = factors[:, classes] * (nodes["load_kw"] + 1j * nodes["load_kvar"] * only_draws) * ~case.may_be_left
    for name, own_kva, share in zip(scenarios.names, loads_kva, scenarios.generation_factors, strict=True):
        when, fed_kw = f" in scenario {name}" * (len(scenarios) > 1), share * nodes["generation_kw"].sum()
        total_kva, largest = abs(own_kva.sum()) - fed_kw, int(np.abs(own_kva).argmax())
        if not offer and total_kva > capacity_kva.sum() * (1 + TOLERANCE):
            most = f"all sources together may supply only {capacity_kva.sum():,.1f} kVA"
            return f"the loads draw at least {total_kva:,.1f} kVA{when}, but {most}"
        if (single_kva := abs(own_kva[largest]) - fed_kw) > capacity_kva.max() * (1 + TOLERANCE):
            most = f"no source may supply more than {capacity_kva.max():,.1f} kVA"
            return f"node {case.node_ids[largest]} alone draws at least {single_kva:,.1f} kVA{when}, but {most}"
    return None
