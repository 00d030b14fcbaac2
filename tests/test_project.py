"""The package's shape."""

import ast
import inspect
from pathlib import Path

import hydra
import pytest
from omegaconf import OmegaConf

import gapower
from gapower.configs.presets import preset, preset_names
from gapower.system.folders import CONF_DIR

ROOT = Path(__file__).parents[1]
# A module imports only from its own package and from earlier rows.
LAYERS = [
    "system tuning",
    "configs",
    "ground",
    "case",
    "kernels",
    "audit",
    "solvers",
    "bound",
    "inputs",
    "experiment report",
    "comparison",
    "api commands",
    "cli",
    "__init__ __main__ run",
]


def test_imports_point_one_way():
    level = {name: row for row, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "gapower").rglob("*.py"):
        own = path.relative_to(ROOT / "gapower").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gapower."):
                other = node.module.split(".")[1]
                assert other == own or level[other] < level[own], f"{path} imports {node.module}"


def test_the_public_api_keeps_its_names_and_arguments():
    public = {name: getattr(gapower, name) for name in gapower.__all__}
    assert {name: list(inspect.signature(each).parameters) for name, each in public.items() if name.islower()} == {
        "load_case": ["source", "overrides"],
        "solve": ["case", "algo", "seed", "settings", "start", "cores", "bound_seconds"],
        "front": ["case", "time_limit_s", "seed", "cores"],
        "problem": ["case", "neighbours"],
        "check": ["case", "plan"],
        "save": ["outcome", "out", "force", "bound_seconds", "exports"],
        "sweep": ["overrides", "progress"],
        "compare": ["folders", "known", "bound_seconds", "at_evaluations", "at_seconds"],
    }


@pytest.mark.parametrize("group", ["algo", "case"])
def test_a_preset_is_what_hydra_composes(group):
    with hydra.initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        for name in preset_names(group):
            assert preset(group, name) == OmegaConf.to_container(hydra.compose("config", [f"{group}={name}"])[group])


def test_in_a_notebook(tmp_path, capsys, open_page):
    assert [name for name in dir(gapower) if not name.startswith("_")] == sorted(gapower.__all__)
    for progress in (False, True):
        gapower.sweep("algo=mst", f"out={tmp_path / str(progress)}", progress=progress)
        assert ("1/1" in capsys.readouterr().err) == progress
    case = gapower.load_case("yangling", {"name": "<script>alert(1)</script>"})
    best, miss = gapower.solve(case, "exact"), gapower.solve(case.varied({"limits.voltage_drop": 0.001}), "mst")
    (tmp_path / "cell.html").write_text("<meta charset=utf-8>" + best._repr_html_(), "utf-8")
    page = open_page(tmp_path / "cell.html")
    assert page.locator("p").first.inner_text().startswith(f"{case.name}, exact, seed 0: 651,727.31 CNY a year, proven")
    assert (page.locator("svg path").count(), page.locator("svg text").count()) == (9 + 10, 10)
    assert ("must not be built" in miss._repr_html_(), "a year" in miss.attempt._repr_html_()) == (True, False)
