"""What a transformer costs, and its impedance."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gapower.case.laid import TRANSFORMER
from gapower.case.model import Array, Case

# Its core loses as much at any load.
_HOURS_A_YEAR = 8760


def transformers_at(case: Case, sources: Array, types: Array | None) -> Array:
    """By source, of which the new ones come last and have these `types`. NaN is the rating of one without a limit."""
    found, nodes = np.zeros(len(sources), TRANSFORMER), case.nodes[sources]
    found["rating_kva"], is_new = nodes["capacity_kva"], ~nodes["is_source"]
    found["uk_percent"], found["ur_percent"] = nodes["uk_percent"], nodes["ur_percent"]
    found[is_new] = sizes_of_new_sources(case) if case.transformers is None else case.transformers[types]
    return found


def with_types(case: Case, names: Mapping[str, str]) -> Case:
    """With these types, by the ids of new sources, as its choice. One that the catalogue lacks is chosen anew."""
    known = tuple(
        (node, case.transformer_names.index(name)) for node, name in names.items() if name in case.transformer_names
    )
    return replace(case, chosen=case.chosen._replace(transformers=known)) if known else case


def sizes_of_new_sources(case: Case) -> Array:
    """By rising rating."""
    if case.transformers is not None:
        return np.sort(case.transformers, order="rating_kva")
    size, offer = np.zeros(1, TRANSFORMER), case.settings.new_sources
    size["rating_kva"], size["price"] = (offer and offer.capacity_kva) or np.nan, offer.cost if offer else 0
    return size


def impedances_pu(transformers: Array) -> Array:
    """R + jX on a base of 1 kVA."""
    uk, ur = transformers["uk_percent"] / 100, transformers["ur_percent"] / 100
    return (ur + 1j * np.sqrt(uk**2 - ur**2)) / np.where(uk > 0, transformers["rating_kva"], 1)


def source_loops_ohm(case: Case, transformers: Array) -> Array:
    """What each adds to the loop of a fault: its own impedance, or the case's `source_loop_ohm` if that is more."""
    own_ohm, usual_ohm = impedances_pu(transformers) * 1000 * case.settings.voltage_kv**2, case.settings.source_loop_ohm
    return np.where(np.abs(own_ohm) > abs(usual_ohm), own_ohm, usual_ohm)


def no_load_costs(case: Case, transformers: Array) -> Array:
    """A year."""
    return case.settings.economics.energy_price * _HOURS_A_YEAR * transformers["no_load_kw"]
