import sys
import time

from gapower.system.waiting import counting


def test_a_log_gets_a_few_lines_however_long_the_work_takes(capsys, monkeypatch):
    monkeypatch.setattr(time, "monotonic", iter(range(0, 10**6, 60)).__next__)
    with counting("trial", 0, 1000) as advance:
        for _ in range(1000):
            advance(1)
    monkeypatch.undo()
    lines = capsys.readouterr().err.split("\n")
    assert (len(lines), lines[0], lines[-2]) == (
        11,
        "100/1,000 trials after 1:40:00",
        "1,000/1,000 trials after 16:40:00",
    )


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with counting("trial", 1, 3) as advance:
        advance(2)
    assert "\r100%|" in capsys.readouterr().err
