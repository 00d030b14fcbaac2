"""What a later release may add to a case is refused by name, until a solver or the bound lists it."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pytest
import shapely
from numpy.lib.recfunctions import append_fields

import gapower
from gapower.bound.climb import Budget, find_bound
from gapower.case.features import (
    AC,
    BASIC,
    BUSBARS,
    DETAILED,
    LAID,
    N_MINUS_1,
    NO_CROSSINGS,
    OPTIONAL_LOADS,
    POLES,
    SERVICE,
    SHARED_ROUTES,
    STOCK,
    SUPPLY,
)
from gapower.case.laid import TRANSFORMER
from gapower.case.model import Case
from gapower.case.settings import CaseSettings, Economics, Limits, NewSources, Poles, Service
from gapower.case.tables import CONDUCTOR, NODE, ROUTE
from gapower.configs.keys import with_overrides
from gapower.configs.presets import preset_names
from gapower.configs.schema import Settings
from gapower.ground.model import Ground
from tests.builders import YANGLING


class Fences(Settings):
    cost: float = 100.0


class MoreLimits(Limits):
    noise_db: float | None = 40.0


class MoreEconomics(Economics):
    subsidy: float = 0.0


class MoreSettings(CaseSettings):
    flow: Literal["nominal", "ac", "dc"] = "nominal"
    limits: MoreLimits
    economics: MoreEconomics
    fences: Fences | None = None


@dataclass(frozen=True)
class MoreGround(Ground):
    marsh: object = None


@dataclass(frozen=True, eq=False)
class MoreCase(Case):
    batteries: object = None


PLAIN = gapower.load_case("yangling")


def with_keys(keys):
    return replace(PLAIN, settings=MoreSettings.parse(with_overrides(PLAIN.settings.model_dump(), keys)))


def with_column(table, value):
    own = getattr(PLAIN, table)
    return replace(PLAIN, **{table: append_fields(own, "age", np.full(len(own), value), usemask=False)})


MADE_UP = {
    "limits.noise_db": with_keys({"limits.noise_db": 0}),
    "economics.subsidy": with_keys({"economics.subsidy": 0.1}),
    "fences": with_keys({"fences": {}}),
    "flow=dc": with_keys({"flow": "dc"}),
    "nodes.age": with_column("nodes", -1.0),
    "conductors.age": with_column("conductors", 3),
    "ground.marsh": replace(PLAIN, ground=MoreGround(marsh=shapely.box(0, 0, 1, 1))),
    "batteries": MoreCase(
        PLAIN.settings, PLAIN.node_ids, PLAIN.nodes, PLAIN.conductor_names, PLAIN.conductors, batteries=np.ones(2)
    ),
}


@pytest.mark.parametrize("name", MADE_UP)
def test_a_made_up_feature_is_refused_by_every_solver_and_by_the_bound(name):
    case, ending = MADE_UP[name], rf" {re.escape(name)}$"
    for algo in [*preset_names("algo"), lambda problem, seed: None]:
        with pytest.raises(gapower.InputError, match=ending):
            gapower.solve(case, algo)
    with pytest.raises(gapower.InputError, match=ending):
        gapower.problem(case)
    assert find_bound(case, Budget(1))[:2] == (None, f"it is not worked out for a case with {name}")


def test_a_key_or_a_column_that_is_not_used_is_no_feature():
    for case in (with_keys({}), with_column("nodes", 0.0), with_column("nodes", np.nan)):
        assert case.features == PLAIN.features
    assert gapower.solve(with_keys({}), "exact").cost_total == pytest.approx(YANGLING)


def test_a_plan_is_still_checked_and_saved_without_a_baseline_or_a_bound(tmp_path):
    summary = gapower.save(gapower.check(MADE_UP["fences"], gapower.solve(PLAIN, "exact").best), tmp_path)
    assert (summary["feasible"], summary["baseline"], summary["lower_bound"]) == (True, None, None)
    assert summary["optimality"]["text"].endswith("it is not worked out for a case with fences.")


def test_the_lists_name_all_that_a_case_can_hold_today():
    def keys(model, prefix=""):
        return {prefix + key for key in model}

    real = keys(CaseSettings.model_fields) | keys(Case.__annotations__) | keys(Ground.__annotations__, "ground.")
    sections = {"limits": Limits, "economics": Economics, "new_sources": NewSources, "poles": Poles, "service": Service}
    for name, model in sections.items():
        real |= keys(model.model_fields, f"{name}.")
    for name, table in {"nodes": NODE, "conductors": CONDUCTOR, "routes": ROUTE, "transformers": TRANSFORMER}.items():
        real |= keys(table.names, f"{name}.")
    labels = {"settings", "node_ids", "conductor_names", "assumptions", "warnings", "origin", "class_names"}
    listed = BASIC | DETAILED | BUSBARS | LAID | POLES | SERVICE | OPTIONAL_LOADS | {AC, N_MINUS_1, NO_CROSSINGS, STOCK}
    unused = {"flow", "unstaked", "chosen", "transformer_names", "transformers.no_load_kvar", "transformers.voltage_kv"}
    assert listed | {SUPPLY, SHARED_ROUTES} == real - labels - unused | {"flow=ac"}
