"""Once there is a plan, one Ctrl-C does not lose it."""

import json
import signal
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

from gapower.commands import watching
from tests.builders import write_nodes, write_table

PLAN, CHECK = ["plan", "nodes.csv", "--algo", "savings"], ["check", "nodes.csv", "mine.csv"]
WRITING = ["commands.planning.summarise", "report.bundle.workbook_bytes", "system.files.TemporaryDirectory"]


@pytest.fixture
def press_in(cli, monkeypatch):
    """Presses Ctrl-C at the first call of a function."""
    write_nodes("nodes.csv", S=(0, 0), A=(900, 0, 50))
    write_table(Path("mine.csv"), "from,to,conductor", [("S", "A", "YJV22-25")])

    def press_in(name):
        real = resolve_name(f"gapower.{name}")

        def pressing(*arguments, **keys):
            monkeypatch.setattr(f"gapower.{name}", real)
            signal.raise_signal(signal.SIGINT)
            return real(*arguments, **keys)

        monkeypatch.setattr(f"gapower.{name}", pressing)

    return press_in


@pytest.mark.parametrize(
    ("command", "step"),
    [
        *((PLAN, step) for step in ("solvers.running.audited", "bound.beside.find_bound", *WRITING)),
        *((CHECK, step) for step in ("bound.beside.find_bound", *WRITING)),
    ],
)
def test_the_plan_is_written(cli, press_in, command, step):
    press_in(step)
    assert cli(*command, "--out", "out").status == 130
    assert json.loads(Path("out/summary.json").read_text("utf-8"))["feasible"]
    assert {"lines.csv", "plan.xlsx", "report.html"} < {path.name for path in Path("out").iterdir()}
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_pipe_that_the_same_ctrl_c_broke_does_not_lose_it(cli, press_in, monkeypatch):
    def broken(text):
        if text.startswith("Interrupted"):
            raise BrokenPipeError

    press_in("solvers.running.audited")
    monkeypatch.setattr(sys.stderr, "write", broken)
    assert (cli(*PLAN).status, Path("plan/lines.csv").exists()) == (130, True)


@pytest.mark.parametrize("steps", [["solvers.running.make_ready"], ["solvers.running.audited", WRITING[0]]])
def test_one_before_the_search_or_a_second_writes_nothing(cli, press_in, monkeypatch, steps):
    monkeypatch.setattr(watching, "_ECHO_S", 0)
    for step in steps:
        press_in(step)
    assert (cli(*PLAN).status, Path("plan").exists()) == (130, False)


def test_a_front_keeps_its_points_so_far(cli, press_in):
    press_in("solvers.front.weighted.assess")
    assert cli("front", "nodes.csv", "--set", "flow=ac").status == 130
    assert len(Path("front/front.csv").read_text().splitlines()) == 2


def test_a_front_without_a_point_does_not_call_the_case_infeasible(cli, press_in):
    press_in("solvers.front.exact.front_of_sums")
    ended = cli("front", "nodes.csv")
    assert (ended.status, "No feasible" in ended.out, Path("front").exists()) == (130, False, False)
