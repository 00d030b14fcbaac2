"""A case as JSON, which a results folder stores and from which its hash is made."""

import hashlib
import json
from typing import TYPE_CHECKING, Any

from gapower.case.laid import BRANCH, BUS, LEVEL, TRANSFORMER, LaidNetwork
from gapower.case.tables import Array
from gapower.ground.model import to_text

if TYPE_CHECKING:
    from gapower.case.model import Case

# Stored cases hold these columns only where they are not all 0.
RARE_COLUMNS = frozenset(
    """optional generation_kw generation_kvar customers load_class voltage_pu uk_percent ur_percent
    off_grid_cost weight has_off_grid_cost b_us_per_km single_phase withdrawn kind""".split()
)
LAID_TABLES = {"buses": BUS, "levels": LEVEL, "branches": BRANCH, "transformers": TRANSFORMER}


def to_json(case: "Case") -> dict[str, Any]:
    """What a case does not use is left out, so that a new feature keeps old hashes."""
    content = {
        "settings": case.settings.model_dump(),
        "nodes": {"id": list(case.node_ids), **_columns(case.nodes, "fixed_cost")},
        "conductors": {"name": list(case.conductor_names), **_columns(case.conductors)},
        "routes": None if case.routes is None else _columns(case.routes),
    }
    features = {
        "courses": case.courses is not None and to_text(case.courses).tolist(),
        "other_routes": case.other_routes,
        "ground": case.ground and case.ground.to_json(),
        "class_names": len(case.class_names) > 1 and list(case.class_names),
        # The first has the loss hours, and a hash does not see the order of keys.
        "scenario_order": list(case.settings.scenarios),
        "frame": (case.has_courses or case.supply) and case.origin.frame._asdict(),
        "network": case.network and _network_to_json(case.network),
        "supply": case.supply and to_json(case.supply),
        "draws_kva": case.draws_kva is not None and [case.draws_kva.real.tolist(), case.draws_kva.imag.tolist()],
        "transformers": case.transformers is not None
        and {"name": list(case.transformer_names), **_columns(case.transformers)},
    }
    return content | {key: value for key, value in features.items() if value}


def _network_to_json(network: LaidNetwork) -> dict[str, Any]:
    tables = {key: _columns(getattr(network, key)) for key in LAID_TABLES}
    others = {"transformer_names": list(network.transformer_names), "conductor_kv": network.conductor_kv.tolist()}
    return tables | others | {"is_to_scale": network.is_to_scale}


def _columns(table: Array, *unless_zero: str) -> dict[str, list[Any]]:
    rare = RARE_COLUMNS.union(unless_zero)
    names = [name for name in table.dtype.names or () if name not in rare or table[name].any()]
    # NaN, which JSON lacks, is the only value that differs from itself.
    return {name: [x if x == x else None for x in table[name].tolist()] for name in names}


def content_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
