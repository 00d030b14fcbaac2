"""A case from the JSON that a results folder stores."""

from typing import Any

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.case.json_form import LAID_TABLES, RARE_COLUMNS
from gapower.case.laid import TRANSFORMER, LaidNetwork
from gapower.case.model import Case, Origin
from gapower.case.scenarios import DEFAULT_CLASS
from gapower.case.settings import CaseSettings
from gapower.case.tables import CONDUCTOR, NODE, ROUTE, records
from gapower.ground.model import Ground


def from_json(data: dict[str, Any]) -> Case:
    zeros = dict.fromkeys(RARE_COLUMNS, 0)
    nodes = records(NODE, zeros | {"fixed_cost": 0} | data["nodes"])
    scenarios = {name: data["settings"]["scenarios"][name] for name in data.get("scenario_order", ())}
    if stored := data.get("frame"):
        frame = Frame(stored["crs"], stored["metres_per_unit"], stored["centre"] and tuple(stored["centre"]))
    else:
        frame = Frame() if np.isnan(nodes["lon"]).any() else Frame.about(nodes["lon"], nodes["lat"])
    return Case(
        CaseSettings.parse(data["settings"] | {"scenarios": scenarios}),
        tuple(data["nodes"]["id"]),
        nodes,
        tuple(data["conductors"]["name"]),
        records(CONDUCTOR, zeros | data["conductors"]),
        data["routes"] and records(ROUTE, zeros | data["routes"]),
        origin=Origin(frame=frame),
        courses=shapely.from_wkb(data["courses"]) if "courses" in data else None,
        other_routes=data.get("other_routes", False),
        ground=Ground.from_json(data["ground"]) if "ground" in data else None,
        class_names=tuple(data.get("class_names", [DEFAULT_CLASS])),
        network=_network_from_json(data["network"]) if "network" in data else None,
        transformers=records(TRANSFORMER, data["transformers"]) if "transformers" in data else None,
        transformer_names=tuple(data.get("transformers", {}).get("name", ())),
        supply=from_json(data["supply"]) if "supply" in data else None,
    )


def _network_from_json(data: dict[str, Any]) -> LaidNetwork:
    return LaidNetwork(
        **{key: records(kind, data[key]) for key, kind in LAID_TABLES.items()},
        transformer_names=tuple(data["transformer_names"]),
        conductor_kv=np.array(data["conductor_kv"], float),
        is_to_scale=data["is_to_scale"],
    )
