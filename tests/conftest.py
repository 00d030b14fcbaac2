import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gapower.cli import main
from gapower.system.imports import collect_seldom
from tests.browsing import chromium

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
collect_seldom()


@pytest.fixture
def no_plots(monkeypatch):
    """A comparison then draws only its networks, which saves seconds."""
    monkeypatch.setattr("gapower.comparison.page._drawn", lambda *_: [])


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    if (path := chromium()) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """Opens a file offline. The test fails if the page asks for anything else or its script raises."""
    contexts, faults = [], []

    def visit(path, **device):
        path = Path(path).resolve()
        contexts.append(browser.new_context(offline=True, **{"viewport": {"width": 1200, "height": 900}} | device))
        page = contexts[-1].new_page()
        page.set_default_timeout(15_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or faults.append(request))
        page.goto(path.as_uri())
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def faults(request, tmp_path, monkeypatch):
    """The working folder holds small files that are easy to misread."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(request.config.rootpath / "tests" / "fixtures" / "faults", tmp_path, dirs_exist_ok=True)
