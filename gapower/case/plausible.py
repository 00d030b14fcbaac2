"""Settings that are valid, but more likely a slip of the unit than meant."""

from collections.abc import Iterator
from typing import NamedTuple

from gapower.case.settings import CaseSettings
from gapower.configs.keys import dotted


class _Usual(NamedTuple):
    low: float
    high: float
    hint: str


_FRACTION = "it is a fraction: 7 % is 0.07 or 7%"
# Wide enough for any distribution network, and narrow enough to catch per cent and volts.
_USUAL = {
    "voltage_kv": _Usual(0.1, 99, "it is in kV: 400 V is 0.4"),
    "source_voltage_pu": _Usual(0.9, 1.15, "it is a share of voltage_kv, near 1"),
    "power_factor": _Usual(0.6, 1, "it is kW over kVA, often 0.9"),
    "economics.discount_rate": _Usual(0, 0.4, _FRACTION),
    "economics.annuity": _Usual(0, 1, _FRACTION),  # 1 is the way to minimise capital.
    "economics.years": _Usual(1, 100, "it is the life of the lines in years"),
    "economics.loss_hours": _Usual(1, 8784, "it is in hours a year, not a share of the year"),
    "limits.voltage_drop": _Usual(0, 0.25, _FRACTION),
    "limits.voltage_rise": _Usual(0, 0.25, _FRACTION),
    "limits.min_voltage_pu": _Usual(0.7, 1.15, "it is a share of voltage_kv, such as 0.9"),
    "limits.emergency_voltage_drop": _Usual(0, 0.3, _FRACTION),
    "limits.power_factor_deviation": _Usual(0, 0.5, "it is the allowed distance from power_factor, such as 0.05"),
    "poles.max_span_m": _Usual(15, 500, "it is in metres, often 30 to 100"),
    "limits.current_density": _Usual(0.2, 20, "it is in A/mm2, often 1 to 4"),
}


def doubts(settings: CaseSettings) -> Iterator[str]:
    values = dotted(settings.model_dump())
    for key, usual in _USUAL.items():
        if (value := values.get(key)) and not usual.low <= value <= usual.high:
            meaning = f", which is {100 * value:g} %," if usual.hint == _FRACTION else ""
            yield f"{key}: {value:g}{meaning} is implausible; {usual.hint}"
    if settings.poles and settings.economics.route_cost_per_km:
        yield "economics.route_cost_per_km: is paid on top of the poles; set it to 0 if it stands for them"
