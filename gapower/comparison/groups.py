"""Trials by case and variant. Cases with other data, or variants with other settings, are never pooled."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from gapower.case.model import Array, Case
from gapower.case.settings import CaseSettings
from gapower.configs.keys import TARGET, dotted
from gapower.configs.schema import Settings
from gapower.experiment.results import Results
from gapower.experiment.tables import FRONTS, TRACES
from gapower.experiment.trial import FAILED
from gapower.solvers.base import OnePassSettings, Solver
from gapower.solvers.registry import solver_named
from gapower.system.errors import InputError

_MOST_CASE_KEYS = 4


class Cut(NamedTuple):
    effort: str  # Evaluations or seconds.
    budget: float


@dataclass
class Variant:
    settings: dict[str, Any]
    label: str = ""
    # By seed: the folder and the row of each trial.
    trials: dict[int, tuple[Results, int]] = field(default_factory=dict, repr=False)
    tables: dict[Results, pa.Table] = field(default_factory=dict, repr=False)
    # Of the trials that are left out because another folder holds them too.
    repeat_versions: set[str] = field(default_factory=set)
    cut: Cut | None = None

    def at(self, cut: Cut) -> Self:
        """As its runs stood at that budget."""
        return replace(self, cut=cut)

    @cached_property
    def rows(self) -> pa.Table:
        taken = (table.take(self._rows_in(results)) for results, table in self.tables.items())
        return pa.concat_tables(taken).sort_by("seed")

    def column(self, name: str, missing: float = np.nan) -> Array:
        return self.rows[name].cast(pa.float64()).fill_null(missing).to_numpy()

    @cached_property
    def _share_kept(self) -> Array:
        """Of each run's effort."""
        if not self.cut:
            return np.ones(len(self.rows))
        return self.cut.budget / np.maximum(self.column(self.cut.effort, 0), self.cut.budget)

    @property
    def is_cut_short(self) -> bool:
        return bool((self._share_kept < 1).any())

    def spent(self, total: str) -> Array:
        """By each run. A run that is cut in one measure of effort keeps the same share of the others."""
        spent = self.column(total, 0) * self._share_kept
        return spent if total == "seconds" else spent.round()

    @cached_property
    def costs(self) -> Array:
        """A run with no feasible plan is worse than any with one."""
        costs = self.column("cost_total", np.inf).copy()
        for run in np.flatnonzero(self._share_kept < 1):
            costs[run] = self.histories[run]["best_cost"].min(initial=np.inf)
        return costs

    @cached_property
    def histories(self) -> list[dict[str, Array]]:
        """The improvements of each run, in the order of `rows`."""
        runs = self._by_run("history")
        if not (cut := self.cut):
            return runs
        return [{name: values[run[cut.effort] <= cut.budget] for name, values in run.items()} for run in runs]

    @cached_property
    def fronts(self) -> list[Array]:
        """A row of investment and losses for each point of each run. Only a run's last front is stored."""
        if self.is_cut_short or not self.has_fronts:
            return []
        return [np.column_stack([run["cost_investment"], run["cost_losses"]]) for run in self._by_run(FRONTS)]

    @property
    def has_fronts(self) -> bool:
        return bool(self.column("front_points", 0).any())

    def _by_run(self, table: str) -> list[dict[str, Array]]:
        rows = pa.concat_tables(results.rows(table, self._ids_in(results)) for results in self.tables)
        columns = {name: rows[name].to_numpy() for name in rows.column_names}
        ids, first, count = np.unique(columns.pop("trial_id"), return_index=True, return_counts=True)
        spans = {trial: slice(start, start + length) for trial, start, length in zip(ids, first, count, strict=True)}
        return [
            {name: values[spans.get(trial, slice(0))] for name, values in columns.items()}
            for trial in self.rows["trial_id"].to_pylist()
        ]

    @cached_property
    def traces(self) -> pa.Table:
        return pa.concat_tables(results.rows(TRACES, self._ids_in(results)) for results in self.tables)

    @cached_property
    def versions(self) -> list[str]:
        return sorted(self.rows["gapower_version"].unique().to_pylist())

    @property
    def full_settings(self) -> dict[str, Any]:
        """By dotted keys, with the defaults of those that the release which ran it did not have."""
        return dotted(_with_defaults(self.settings, self._traits.settings) if self._traits else self.settings)

    @property
    def solver(self) -> str:
        return "own" if TARGET in self.settings else self.settings["solver"]

    @property
    def evaluation(self) -> str:
        """Equal for variants whose evaluations are the same work."""
        return "a plan" if self.evaluates_plans else self.solver

    @property
    def evaluates_plans(self) -> bool:
        return bool(self._traits and self._traits.evaluates_plans)

    @property
    def ends_by_itself(self) -> bool:
        return bool(self._traits and issubclass(self._traits.settings, OnePassSettings))

    @cached_property
    def is_deterministic(self) -> bool:
        """A user's algorithm counts as such if its seeds all took the very same course."""
        outcome = ("cost_total", "generations", "evaluations", "violations", "error", "front_points")
        if len(set(self.costs)) > 1 or any(len(self.rows[column].unique()) > 1 for column in outcome):
            return False
        if self.solver != "own":
            return bool(self._traits and not self._traits.reads_seed)
        courses = {(each["evaluations"].tobytes(), each["best_cost"].tobytes()) for each in self.histories}
        return len(self.trials) > 1 and len(courses) == 1

    @cached_property
    def _traits(self) -> Solver | None:
        """None for a solver that only the checkout had which ran the trials."""
        with suppress(InputError):
            return solver_named(self.solver)
        return None

    def best_lines(self) -> list[dict[str, Any]]:
        best = self.rows.slice(int(self.costs.argmin()), 1).to_pylist()[0]
        return self.trials[best["seed"]][0].rows("lines", [best["trial_id"]]).to_pylist()

    def _rows_in(self, results: Results) -> pa.Array:
        return pa.array([row for owner, row in self.trials.values() if owner is results], pa.int64())

    def _ids_in(self, results: Results) -> list[str]:
        return self.tables[results]["trial_id"].take(self._rows_in(results)).to_pylist()


@dataclass
class CaseGroup:
    case_id: str
    settings: dict[str, Any]
    results: Results = field(repr=False)
    label: str = ""
    changed_keys: list[str] = field(default_factory=list)  # Those that a command set, and that change costs.
    variants: dict[str, Variant] = field(default_factory=dict)

    @cached_property
    def case(self) -> Case:
        return self.results.case(self.case_id)


def group_trials(folders: Sequence[Path]) -> list[CaseGroup]:
    """A trial that stands in several folders counts once, and a retry that succeeded replaces its failure."""
    groups: dict[tuple[str, str], CaseGroup] = {}
    for results in map(Results, folders):
        table = results.trials()
        homes = {}
        for config_id in table["config_id"].unique().to_pylist():
            config = results.manifest["configs"][config_id]
            stored = dotted(_with_defaults(config["case"], CaseSettings))
            settings = stored | {
                key.removeprefix("case."): value
                for key, value in config["overrides"].items()
                if key.startswith("case.")
            }
            group = CaseGroup(config["case_id"], settings | stored, results)
            group = groups.setdefault((config["case_id"], config["case"]["name"]), group)
            changed = (key for key in config["overrides"] if key.startswith("case.") and key != "case.name")
            group.changed_keys = list(dict.fromkeys([*group.changed_keys, *changed]))
            # The id leaves out defaults, so it is the same in a release that knew fewer settings.
            homes[config_id] = group.variants.setdefault(config_id, Variant(config["algo"]))
            homes[config_id].tables[results] = table
        columns = (table[name].to_pylist() for name in ("config_id", "seed", "status", "gapower_version"))
        for row, (config_id, seed, status, version) in enumerate(zip(*columns, strict=True)):
            trials = homes[config_id].trials
            if seed not in trials or (status != FAILED and _status(homes[config_id], seed) == FAILED):
                trials[seed] = results, row
            else:
                homes[config_id].repeat_versions.add(version)
    cases = list(groups.values())
    for group, label in zip(cases, labels_of([group.settings for group in cases], _MOST_CASE_KEYS), strict=True):
        group.label = label
    labels = [group.label for group in cases]
    for group in cases:
        group.label += f" #{group.case_id[:6]}" if labels.count(group.label) > 1 else ""
    variants = [variant for group in cases for variant in group.variants.values()]
    for variant, label in zip(variants, labels_of([variant.full_settings for variant in variants]), strict=True):
        variant.label = label
    return cases


def _with_defaults(stored: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
    """A key that an older release lacked has its default, in each section too."""
    whole = dict(stored)
    for key, known in kind.model_fields.items():
        section = known.annotation
        if isinstance(section, type) and issubclass(section, Settings):
            whole[key] = _with_defaults(stored.get(key, {}), section)
        elif not known.is_required():
            whole.setdefault(key, known.get_default(call_default_factory=True))
    return whole


def _status(variant: Variant, seed: int) -> str:
    results, row = variant.trials[seed]
    return variant.tables[results]["status"][row].as_py()


def labels_of(settings: list[dict[str, Any]], most_keys: int | None = None) -> list[str]:
    """Each name, with the settings that tell it from others of that name."""
    differing = {}
    for name in {each["name"] for each in settings}:
        rivals = [each for each in settings if each["name"] == name]
        keys = dict.fromkeys(key for each in rivals for key in each)
        differing[name] = [key for key in keys if len({repr(each.get(key)) for each in rivals}) > 1][:most_keys]
    return [
        " ".join([each["name"], *(f"{key}={_spelt(each.get(key))}" for key in differing[each["name"]])])
        for each in settings
    ]


def _spelt(value: Any) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
