"""What Hydra's own keys mean here. Hydra launches no jobs, since it would compose and write files for each trial."""

from collections.abc import Mapping
from typing import Any

from gapower.configs.documents import is_below
from gapower.configs.keys import dotted
from gapower.system.errors import InputError

RUN_DIR, SWEEP_DIR, N_JOBS = "hydra.run.dir", "hydra.sweep.dir", "hydra.launcher.n_jobs"
SEARCH_PATH, MODE = "hydra.searchpath", "hydra.mode"
_DEFAULT_DIRS = [f"{root}/${{now:%Y-%m-%d}}/${{now:%H-%M-%S}}" for root in ("outputs", "multirun")]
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


def check_typed(key: str, values: list[Any]) -> None:
    if len(values) > 1:
        raise InputError(f"{key}: cannot be swept, since it changes no result")
    if key.startswith("hydra/"):
        check_choices({key: values[0]})
    elif not is_below(key, _TYPEABLE):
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
        for section, (allowed, advice) in _LIMITED.items():
            if is_below(key, [section]) and value not in allowed:
                raise InputError(f"{section}: does not apply here; {advice}")


def launch_keys(
    config: Mapping[str, Any], hydra: Mapping[str, Any], typed: Mapping[str, Any], multirun: bool
) -> dict[str, Any]:
    """`out` and `n_jobs`, from our keys or from Hydra's. What is typed wins over a file, and then ours over Hydra's."""
    dir_key, idle_key = (SWEEP_DIR, RUN_DIR) if multirun else (RUN_DIR, SWEEP_DIR)
    if idle_key in typed and dir_key not in typed and "out" not in typed:
        raise InputError(
            f"{idle_key}: Hydra reads this only {'without' if multirun else 'with'} -m; use {dir_key} or out"
        )

    def either(key: str, default: Any, their_key: str, theirs: Any) -> Any:
        ours = config.get(key, default)
        if key in typed and their_key in typed and ours != theirs:
            raise InputError(f"{key} and {their_key} mean the same; give one of them")
        return ours if key in typed or (their_key not in typed and ours != default) else theirs

    folder, workers = hydra["sweep" if multirun else "run"]["dir"], (hydra["launcher"] or {}).get("n_jobs", -1)
    is_serial = typed.get("hydra/launcher") == ["basic"] or workers is None
    return {
        "out": either("out", None, dir_key, None if folder in _DEFAULT_DIRS else folder),
        "n_jobs": either("n_jobs", -1, N_JOBS, 1 if is_serial else workers),
    }
