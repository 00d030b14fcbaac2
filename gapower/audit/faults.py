"""The loop of a fault at each node, and the least current that it draws, after IEC 60909."""

import math

import numpy as np

from gapower.audit.state import State
from gapower.case.model import Array, Case
from gapower.case.transformers import source_loops_ohm

# The standard's factor on the voltage, for the least current where low voltage may vary by 10 %. Above that it is 1.
_LOW_VOLTAGE_KV, _LOW_VOLTAGE_FACTOR = 1.0, 0.9


def loops_ohm(case: Case, state: State) -> Array:
    """R + jX to the end of each line and back along a conductor of the same size, with the source's own part."""
    per_km = state.cables["r_ohm_per_km"] + 1j * state.cables["x_ohm_per_km"]
    at_source: Array | complex = case.settings.source_loop_ohm
    if case.transformers is not None:
        own_ohm = source_loops_ohm(case, state.transformers(case))
        at_source = np.where(state.sources < case.fed_count, own_ohm, at_source)[state.source_of]
    return at_source + state.from_source(2 * per_km * state.length_km)


def is_low_voltage(case: Case) -> bool:
    return case.settings.voltage_kv < _LOW_VOLTAGE_KV


def voltage_factor(case: Case) -> float:
    return _LOW_VOLTAGE_FACTOR if is_low_voltage(case) else 1.0


def fault_voltage_v(case: Case) -> float:
    """Of a fault between phase and neutral at low voltage, and between two phases where there is no neutral."""
    settings = case.settings
    return (
        1000 * voltage_factor(case) * settings.voltage_kv / (math.sqrt(settings.phases) if is_low_voltage(case) else 1)
    )
