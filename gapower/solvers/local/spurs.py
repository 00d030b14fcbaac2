"""Making a greedy tree take the spurs, though each load's own service drop is its shortest way."""

import numpy as np

from gapower.case.model import Case
from gapower.case.routing import listed_rows
from gapower.case.tables import SERVICE_DROP
from gapower.kernels.network import Network


def along_spurs(case: Case, net: Network) -> Network | None:
    """For `grow`: a spur's links have no length, and its loads' own service drops come last. None without spurs."""
    if case.routes is None or case.ground is None or case.ground.spurs is None:
        return None
    services = case.routes[case.routes["kind"] == SERVICE_DROP]
    # Only a node on a spur has a service drop of no length beside a real one.
    own = services[
        (services["length_km"] == 0) & np.isin(services["start"], services["start"][services["length_km"] > 0])
    ]
    arc = net.arc.copy()
    ends = np.array([arc["to"], arc["to"][arc["back"]]])
    touches_load = np.isin(ends, own["start"][case.is_load[own["start"]]]).any(axis=0)
    is_own = touches_load & ((arc["length_km"] == 0) | (ends == net.rules.hub).any(axis=0))
    arc["length_km"][touches_load & ~is_own] += arc["length_km"].max()
    between = np.flatnonzero(np.isin(ends, own["end"]).all(axis=0))
    arc["length_km"][between[listed_rows(case, ends[0, between], ends[1, between]) >= 0]] = 0
    return net._replace(arc=arc)
