"""The trials of a results folder as a new sweep, and which of them then end otherwise."""

import math
from collections.abc import Iterator
from pathlib import Path

from gapower.configs.keys import TARGET
from gapower.experiment.provenance import installed, restored_settings, targets_of, versions
from gapower.experiment.results import Results
from gapower.experiment.sweep import Batch, Config
from gapower.experiment.tables import MANIFEST
from gapower.experiment.trial import Row, trial_id
from gapower.solvers.progress import TARGET_TOLERANCE
from gapower.solvers.registry import refuse_unfit
from gapower.system.errors import InputError

_COLUMNS = ["trial_id", "config_id", "case", "algo", "seed", "status", "cost_total", "front_points", "error"]


class Repetition:
    def __init__(self, folder: Path) -> None:
        """This only reads."""
        self._results, self._new_ids = Results(folder), dict[str, str]()
        self.trials: dict[str, list[Row]] = {}
        for row in self._results.trials(_COLUMNS).to_pylist():
            self.trials.setdefault(row["config_id"], []).append(row)
        if not self.trials:
            raise InputError(f"no trial has finished yet in {folder}")
        self.refusals: list[str] = []

    def functions(self) -> list[str]:
        """The names of the stored code that `batches` will import."""
        configs = (self._results.manifest["configs"][config_id] for config_id in self.trials)
        return list(dict.fromkeys(str(each[TARGET]) for own in configs for each in targets_of(own).values()))

    def other_versions(self) -> Iterator[str]:
        manifest = self._results.manifest
        for stored in [*manifest["versions"], *(code["versions"] for code in manifest.get("code", {}).values())]:
            here = installed(stored) | versions()
            for name, then in stored.items():
                if here.get(name) != then and name != "platform":
                    yield f"{name} was {then}, and is {here.get(name, 'not installed')}"

    def batches(self, scratch: Path) -> list[Batch]:
        """Configs that cannot run go to `refusals`."""
        work, manifest = [], self._results.manifest
        cases = {key: self._results.case(key) for key in {manifest["configs"][each]["case_id"] for each in self.trials}}
        for config_id, rows in self.trials.items():
            stored = manifest["configs"][config_id]
            try:
                case = cases[stored["case_id"]].varied({"name": stored["case"]["name"]})
                refuse_unfit(case, settings := restored_settings(manifest, stored, scratch))
            except (InputError, LookupError, TypeError, AttributeError, UnicodeError) as error:
                cause = str(error) if isinstance(error, InputError) else f"{MANIFEST} is damaged ({error!r})"
                self.refusals.append(f"{len(rows):,} trials of {rows[0]['algo']} on {rows[0]['case']}: {cause}")
                continue
            work.append((config := Config(case, settings, stored["overrides"]), [row["seed"] for row in rows]))
            self._new_ids[config_id] = config.id
        return work

    def pairs(self, out: Path) -> list[tuple[Row, Row]]:
        """Each trial that was repeated, and its repeat."""
        repeats = {row["trial_id"]: row for row in Results(out).trials(_COLUMNS).to_pylist()}
        return [
            (row, repeats[trial_id(new_id, row["seed"])])
            for config_id, new_id in self._new_ids.items()
            for row in self.trials[config_id]
        ]

    def has_time_limit(self, trial: Row) -> bool:
        return bool(self._results.manifest["configs"][trial["config_id"]]["algo"].get("time_limit_s"))


def ends_alike(stored: Row, repeat: Row) -> bool:
    is_same = stored["status"] == repeat["status"] and stored["front_points"] == repeat["front_points"]
    return is_same and math.isclose(stored["cost_total"] or 0, repeat["cost_total"] or 0, rel_tol=TARGET_TOLERANCE)
