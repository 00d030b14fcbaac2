"""What Hydra's own keys mean here. Hydra launches no jobs, since it would compose and write files for each trial."""

from collections.abc import Mapping
from typing import Any

from gapower.errors import InputError
from gapower.schema import dotted

RUN_DIR, SWEEP_DIR, N_JOBS = "hydra.run.dir", "hydra.sweep.dir", "hydra.launcher.n_jobs"
SEARCH_PATH, MODE = "hydra.searchpath", "hydra.mode"
_DEFAULT_DIRS = {f"{root}/${{now:%Y-%m-%d}}/${{now:%H-%M-%S}}" for root in ("outputs", "multirun")}
_ROWS = "a trial is a row of trials.parquet, with no folder of its own"
_NO_LOGS = "trials write no logs; an error is a row of trials.parquet"
_CLUSTER = "use n_jobs=N, or backend=dask scheduler=ADDRESS for a cluster"
_TUNING = "list the values, or let a tuner such as Optuna call gapower.solve"
_ENVIRONMENT = "set the variable before the command"
_JOBLIB_DEFAULTS: dict[str, list[Any]] = {
    "backend": [None, "loky"],
    "prefer": ["processes"],
    "require": [None],
    "verbose": [0],
    "timeout": [None],
    "pre_dispatch": ["2*n_jobs"],
    "batch_size": ["auto"],
}
# By key or section: the values that ask for nothing that we lack, and what to do instead.
_LIMITED: dict[str, tuple[list[Any], str]] = {
    "hydra.sweep.subdir": (["${hydra.job.num}"], f"{_ROWS}; out=runs/${{algo.name}} splits a sweep"),
    "hydra.output_subdir": ([".hydra", None], "run.json holds the resolved settings"),
    "hydra.job.chdir": ([None, False], _ROWS),
    "hydra.job.env_set": ([], _ENVIRONMENT),
    "hydra.job.env_copy": ([[]], _ENVIRONMENT),
    "hydra.callbacks": ([], "call gapower.sweep from a script, and read its tables"),
    "hydra.verbose": ([False], _NO_LOGS),
    "hydra.sweeper.max_batch_size": ([None], "trials are batched by their duration"),
    **{f"hydra.launcher.{key}": (values, _CLUSTER) for key, values in _JOBLIB_DEFAULTS.items()},
}
_TYPEABLE = (RUN_DIR, SWEEP_DIR, N_JOBS, SEARCH_PATH, MODE, "hydra.job.name", "hydra.job.config", *_LIMITED)
_GROUPS = {
    "hydra/launcher": (["basic", "joblib"], _CLUSTER),
    "hydra/sweeper": (["basic"], _TUNING),
    "hydra/job_logging": (["default", "none", "disabled", "stdout"], _NO_LOGS),
    "hydra/hydra_logging": (["default", "none", "disabled"], _NO_LOGS),
}


def is_hydra(key: str) -> bool:
    return key == "hydra" or key.startswith(("hydra.", "hydra/"))


def _section(key: str, sections: Any) -> str | None:
    return next((section for section in sections if f"{key}.".startswith(f"{section}.")), None)


def check_typed(key: str, values: list[Any]) -> None:
    if len(values) > 1:
        raise InputError(f"{key}: cannot be swept, since it changes no result")
    if key.startswith("hydra/"):
        check_choices({key: values[0]})
    elif not _section(key, _TYPEABLE):
        advice = {"launcher": _CLUSTER, "sweeper": _TUNING, "job_logging": _NO_LOGS, "hydra_logging": _NO_LOGS}
        general = f"gapower reads {SWEEP_DIR}, {RUN_DIR} and {N_JOBS}"
        raise InputError(f"{key}: does not apply here; {advice.get(f'{key}.'.split('.')[1], general)}")


def check_choices(choices: Mapping[str, Any]) -> None:
    for group, (allowed, advice) in _GROUPS.items():
        if choices.get(group) not in (None, *allowed):
            raise InputError(f"{group}={choices[group]}: does not apply here; {advice}")


def check_node(hydra: Mapping[str, Any]) -> None:
    check_choices(hydra["runtime"]["choices"])
    for key, value in dotted(hydra, "hydra.").items():
        if (section := _section(key, _LIMITED)) and value not in _LIMITED[section][0]:
            raise InputError(f"{section}: does not apply here; {_LIMITED[section][1]}")


def launch_keys(config: Mapping[str, Any], hydra: Mapping[str, Any], typed: Mapping[str, Any], multirun: bool) -> Any:
    """`out` and `n_jobs`, from our keys or from Hydra's. What is typed wins over a file."""
    own, other = (SWEEP_DIR, RUN_DIR) if multirun else (RUN_DIR, SWEEP_DIR)
    folder = hydra["sweep" if multirun else "run"]["dir"]
    if other in typed and own not in typed and "out" not in typed:
        raise InputError(f"{other}: Hydra reads this only {'without' if multirun else 'with'} -m; use {own} or out")
    workers = (hydra.get("launcher") or {}).get("n_jobs", -1)
    if typed.get("hydra/launcher") == ["basic"] or workers is None:
        workers = 1
    values = {}
    for key, theirs, value, unset in (("out", own, folder, _DEFAULT_DIRS), ("n_jobs", N_JOBS, workers, {-1})):
        values[key] = config.get(key, None if key == "out" else -1)
        if key in typed and theirs in typed and values[key] != value:
            raise InputError(f"{key} and {theirs} mean the same; give one of them")
        if key not in typed and (theirs in typed or (value not in [*unset] and values[key] in (None, -1))):
            values[key] = value
    return values
