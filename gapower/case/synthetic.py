"""Seeded synthetic sites."""

import math
from typing import Any, Literal

import numpy as np
import shapely
from pydantic import Field

from gapower.case.model import Array, Case
from gapower.case.settings import CaseSettings
from gapower.case.tables import CONDUCTOR, NODE
from gapower.configs.schema import Settings
from gapower.ground.segments import norm
from gapower.ground.town import Town, town

_SPACING_M = 250.0
_LOADS_PER_SOURCE = 250


class Synthetic(Settings):
    layout: Literal["uniform", "clustered", "roads", "town"] = "uniform"
    loads: int = Field(100, ge=1, le=100_000)
    sources: int | None = Field(None, ge=1, le=10_000)
    mean_load_kva: float = Field(150.0, ge=0)
    seed: int = Field(0, ge=0)


def synthetic_site(
    site: Synthetic, power_factor: float, load_kw: float | None = None
) -> tuple[tuple[str, ...], Array, Town | None]:
    """Ids and nodes of a square site whose area grows with its loads, and its ground. `load_kw` sets every load."""
    rng = np.random.default_rng(site.seed)
    sources = site.sources or math.ceil(site.loads / _LOADS_PER_SOURCE)
    built = town(rng, site.loads) if site.layout == "town" else None
    if built:
        loads_m, corners_m = built.houses_m, shapely.get_coordinates(shapely.get_point(built.streets, 0))
        sources_m = np.array([corners_m[norm(corners_m - at).argmin()] for at in _centres(loads_m, sources)])
    else:
        place = {"uniform": _uniform, "clustered": _clustered, "roads": _roads}[site.layout]
        loads_m = _SPACING_M * math.sqrt(site.loads) * place(rng, site.loads)
        sources_m = _centres(loads_m, sources)
    nodes = np.zeros(site.loads + sources, NODE)
    nodes["x_m"], nodes["y_m"] = np.vstack([loads_m, sources_m]).round(1).T
    nodes["lon"] = nodes["lat"] = nodes["capacity_kva"] = np.nan
    load_kva = (site.mean_load_kva * rng.uniform(0.2, 1.8, site.loads)).round(1)
    if load_kw is not None:
        load_kva[:] = load_kw / power_factor
    nodes["load_kw"][: site.loads] = load_kva * power_factor
    nodes["load_kvar"][: site.loads] = load_kva * math.sqrt(1 - power_factor**2)
    nodes["secure"][: site.loads] = nodes["is_source"][site.loads :] = True
    return (*(str(i + 1) for i in range(site.loads)), *(f"S{i + 1}" for i in range(sources))), nodes, built


def toy_case(limits: dict[str, Any], junctions: int = 0) -> Case:
    """A small case on which solvers rehearse. Its drop limit binds, so that the kernels for the voltage run too."""
    ids, nodes, _ = synthetic_site(Synthetic.parse({"loads": 9, "mean_load_kva": 1000}), 0.9)
    nodes["optional"][9 - junctions : 9] = True
    nodes["load_kw"][nodes["optional"]] = nodes["load_kvar"][nodes["optional"]] = 0
    conductors = np.array([(mm2, 3 * mm2, 18 / mm2, 0.1, 2000 * mm2, 0, 0, 0) for mm2 in (50, 120, 300)], CONDUCTOR)
    economics, limits = {"annuity": 0.1, "energy_price": 0.1, "loss_hours": 2000}, {"voltage_drop": 0.002} | limits
    settings = CaseSettings.parse({"name": "toy", "voltage_kv": 10, "economics": economics, "limits": limits})
    return Case(settings, ids, nodes, ("thin", "medium", "thick"), conductors)


def _uniform(rng: np.random.Generator, count: int) -> Array:
    return rng.random((count, 2))


def _clustered(rng: np.random.Generator, count: int) -> Array:
    villages = rng.random((math.ceil(count / 20), 2))
    return villages[rng.integers(len(villages), size=count)] + rng.normal(0, 0.7 / math.sqrt(count), (count, 2))


def _roads(rng: np.random.Generator, count: int) -> Array:
    roads = math.ceil(math.sqrt(count) / 2)
    ends = rng.random((roads, 2))
    road, along = rng.integers(roads, size=count), rng.random(count)
    across = ends[road, 0] * (1 - along) + ends[road, 1] * along + rng.normal(0, 0.1 / math.sqrt(count), count)
    return np.where(road % 2, [along, across], [across, along]).T


def _centres(points: Array, count: int) -> Array:
    """Centres of `count` parts with equal shares of the points, so that no source is left idle or swamped."""
    if count == 1 or len(points) < 2:
        return np.tile(points.mean(axis=0), (count, 1))
    ordered = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
    split = max(1, len(points) * (count // 2) // count)
    return np.vstack([_centres(ordered[:split], count // 2), _centres(ordered[split:], count - count // 2)])
