"""A search or a bound as seen from the terminal: how far it is, its best cost, and Ctrl-C to end it early."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from tqdm import tqdm

from gapower.report.words import number
from gapower.solvers.progress import Progress
from gapower.system.waiting import shown_meanwhile

# A program that started this one may pass on the signal that both got. So soon after, it is no second Ctrl-C.
_ECHO_S = 0.5
_BAR = "{percentage:3.0f}%|{bar}| {elapsed}, {desc}"
_LINE = "{percentage:3.0f}% after {elapsed}, {desc}"


class Watcher:
    """The first Ctrl-C ends what runs and lets the command write its plan; a second one ends the command.

    While nothing runs and there is no plan yet, the first one ends the command too.
    """

    def __init__(self, currency: str) -> None:
        self.has_plan = False
        self._currency = currency
        self._running: Progress | None = None
        self._pressed_s: float | None = None

    @property
    def is_interrupted(self) -> bool:
        return self._pressed_s is not None

    @contextmanager
    def taking_ctrl_c(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        # A command that was started in the background ignores the signal, and must go on doing so.
        if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
            yield
            return
        signal.signal(signal.SIGINT, self._press)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def search(self, progress: Progress) -> Iterator[None]:
        with self._watch("best", progress):
            yield
            self.has_plan = True

    def bound(self, progress: Progress) -> AbstractContextManager[None]:
        return self._watch("lower bound", progress)

    @contextmanager
    def _watch(self, name: str, progress: Progress) -> Iterator[None]:
        def line(seconds: float, columns: int | None) -> str:
            form, text = _LINE if columns is None else _BAR, _state(name, self._currency, progress)
            return tqdm.format_meter(progress.share_done, 1, progress.seconds, columns, prefix=text, bar_format=form)

        self._running = progress
        if self.is_interrupted:
            progress.stops[0].set()
        try:
            with shown_meanwhile(line):
                yield
        finally:
            self._running = None

    def _press(self, *_: object) -> None:
        if self._pressed_s is None and (self._running or self.has_plan):
            self._pressed_s = time.monotonic()
            if self._running:
                self._running.stops[0].set()
        elif self._pressed_s is None or time.monotonic() - self._pressed_s > _ECHO_S:
            raise KeyboardInterrupt


def _state(name: str, currency: str, progress: Progress) -> str:
    if progress.best_cost == 0:
        return f"{name}: preparing."
    if math.isfinite(progress.best_cost):
        return f"{name} {number(progress.best_cost + progress.left_out_cost, 2)} {currency} a year. Ctrl-C keeps it."
    return "preparing." if progress.running else "no feasible plan yet."
