"""The commands that gapower prints can be pasted."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from gapower.system import shell

WORDS = ["seed=range(50)", "algo=a,b", "my plans\\", 'say "x"', "a&b|c^d<e>", "it's", "", "杨凌"]


def test_the_shell_gives_the_words_back():
    line = shell.command(sys.executable, "-c", "import sys; print(ascii(sys.argv[1:]))", *WORDS)
    assert subprocess.run(line, shell=True, capture_output=True, text=True).stdout.strip() == ascii(WORDS)


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("out=runs\\paper", "out=runs\\paper"),
        ("seed=range(50)", '"seed=range(50)"'),
        ("a&b", '"a&b"'),
        ("my plans\\", '"my plans\\\\"'),
        ('x "y"', '"x \\"y\\""'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes(monkeypatch, word, typed):
    monkeypatch.setattr(shell, "IS_WINDOWS", True)
    assert shell.quoted(word) == typed


def test_single_quotes_that_cmd_leaves_on_an_override_are_dropped(cli):
    assert (
        cli("run", "-m", "'seed=range(2)'", "--cfg", "job").out
        == cli("run", "-m", "seed=range(2)", "--cfg", "job").out
        != ""
    )


@pytest.mark.parametrize(
    ("flags", "names"),
    [([], ["case.yaml"]), (["--town"], ["houses.kml", "streets.geojson"]), (["--village"], ["houses.csv"])],
)
def test_init_quotes_its_advice(cli, flags, names):
    advice = cli("init", "my site", *flags).out
    assert re.findall(r"""['"](my site.*?)['"]""", advice) == [str(Path("my site", name)) for name in names]
