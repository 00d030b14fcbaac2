"""What `gapower plan` runs, for how long, and what it shows meanwhile."""

import json
import os
import re
import signal
import sys
from pathlib import Path
from threading import Event

import pytest

import gapower
from gapower.commands import watching
from gapower.solvers import automatic
from gapower.solvers.progress import Progress
from gapower.system.waiting import waiting
from tests.builders import YANGLING, start_gapower


def summary(folder="plan"):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("arguments", "algo"),
    [
        ([], "exact"),
        (["--time-limit", 60], "exact"),
        (["--search-seconds", 3600], "exact"),
        (["--algo", "memetic", "--bound-seconds", 0], "memetic"),
        (["--set", "algo.effort=0.1", "--bound-seconds", 0], "memetic"),
    ],
)
def test_a_small_case_is_proven_unless_the_search_is_asked_for(cli, arguments, algo):
    done, search = cli("plan", "yangling", *arguments), summary()["search"]
    assert (search["algo"], search["proven"]) == (algo, algo == "exact")
    assert ("none is cheaper" in done.out) == (algo == "exact")
    assert summary()["cost_total"] == pytest.approx(YANGLING)


@pytest.mark.parametrize("keys", [{"flow": "ac"}, {"limits.no_crossings": True}, {"synthetic.loads": 15}])
def test_no_proof_is_tried_where_it_is_slow_or_impossible(keys):
    assert automatic.is_quick_to_prove(gapower.load_case("uniform", {"synthetic.loads": 14}))
    assert not automatic.is_quick_to_prove(gapower.load_case("uniform", {"synthetic.loads": 14} | keys))


@pytest.mark.parametrize(("name", "value"), [("PROOF_LIMIT_S", 1e-9), ("MANY_LABELS", 100)])
def test_the_search_takes_over_from_a_proof_that_runs_out_of_time_or_room(cli, monkeypatch, name, value):
    monkeypatch.setattr(f"gapower.tuning.exact.{name}", value)
    assert cli("plan", "yangling").status == 0
    assert (summary()["search"]["algo"], summary()["cost_total"]) == ("memetic", pytest.approx(YANGLING))


def test_only_a_proof_says_that_nothing_is_feasible(cli):
    impossible = ("plan", "yangling", "--set", "limits.voltage_drop=0.001", "--force")
    proven, searched = cli(*impossible).out, cli(*impossible, "--set", "algo.effort=0.1").out
    assert "No feasible plan exists." in proven
    assert "may still exist" not in proven
    assert "No feasible plan was found." in searched
    assert searched.index("--algo exact for a proof") < searched.index("allow limits.voltage_drop")


def test_a_proof_that_nothing_is_feasible_comes_with_the_nearest_miss(cli):
    done = cli("plan", "yangling", "--set", "limits.max_feeders=1", "--set", "limits.current_density=0.5")
    assert (done.status, summary()["verdict"]) == (3, "No feasible plan exists.")
    assert summary()["feeders"] < 9


@pytest.mark.parametrize("algo", ["memetic", "annealed"])
def test_search_seconds_lifts_the_budget(cli, monkeypatch, algo):
    monkeypatch.setattr("gapower.solvers.memetic.standard_work", lambda loads: 1e4)
    cli("plan", "yangling_tight", "--algo", algo, "--set", "algo.population=10", "--search-seconds", 0.5)
    assert summary()["search"]["seconds"] >= 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--search-seconds", 0], "--search-seconds: must be a number above 0"),
        (["--search-seconds", "inf"], "--search-seconds: must be a number above 0"),
        (["--search-seconds", 1, "--algo", "savings"], "algo=savings ends by itself"),
        (["--cores", 0], "cores: must be a whole number from 1"),
    ],
)
def test_flags_that_make_no_sense_are_refused(cli, arguments, message):
    done = cli("plan", "yangling", *arguments)
    assert (done.status, message in done.err, Path("plan").exists()) == (2, True, False)


def test_the_share_done_follows_the_nearest_rule_and_never_falls():
    progress, shares = Progress(generations=10), []
    with progress.part(0.2) as own:
        own.work_share = 0.5
        shares.append(progress.share_done)
    shares.append(progress.share_done)
    progress.work_share = 0.5
    shares.append(progress.share_done)
    progress.generation = 9
    assert [*shares, progress.share_done] == pytest.approx([0.1, 0.2, 0.6, 0.9])


def test_a_second_ctrl_c_ends_the_command_but_an_echo_does_not(monkeypatch):
    progress, before = Progress(stops=(Event(),)), signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(watching, "_ECHO_S", 3600)
    try:
        with (watcher := watching.Watcher("EUR")).taking_ctrl_c(), watcher.search(progress):
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
            assert progress.interrupted
            monkeypatch.setattr(watching, "_ECHO_S", -1)
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.slow
def test_a_long_search_shows_its_best_cost_and_ctrl_c_writes_that_plan(tmp_path):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    arguments = "uniform", "--set", "synthetic.loads=400", "--search-seconds", 3600, "--out", tmp_path / "plan"
    process, shown = start_gapower("plan", *arguments, stderr=terminal), ""
    os.close(terminal)
    while not (bar := re.search(r"%\|.*\| \d\d:\d\d, best ([\d,.]+) CNY a year", shown)):
        shown += os.read(screen, 4096).decode(errors="replace")
    os.killpg(process.pid, signal.SIGINT)
    process.communicate(timeout=120)
    os.close(screen)
    written, case = summary(tmp_path / "plan"), gapower.load_case("uniform", {"synthetic.loads": 400})
    assert (process.returncode, written["search"]["stopped"]) == (130, True)
    assert written["cost_total"] <= float(bar[1].replace(",", "")) + 0.01
    assert gapower.check(case, tmp_path / "plan" / "lines.csv").feasible


def test_a_slow_step_says_what_it_is(capsys, monkeypatch):
    with waiting("Quick"):
        pass
    monkeypatch.setattr("gapower.system.waiting._QUIET_S", 0)
    said = ""
    with waiting("Reading"):
        while not said.endswith("\n"):
            said += capsys.readouterr().err
    assert said.startswith("Reading: ")


def test_a_warning_names_three_places_and_counts_the_rest(cli):
    cli("plan", "uniform", "--set", "synthetic.loads=1000", "--algo", "savings", "--bound-seconds", 0)
    (warning,) = [each for each in summary()["warnings"] if "current density" in each]
    assert (warning.count("line "), " more. " in warning) == (3, True)
