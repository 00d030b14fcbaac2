"""A search or a bound as seen from the terminal: how far it is, its best cost, and Ctrl-C to end it early."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from gapower.report.words import number
from gapower.solvers.progress import Progress
from gapower.waiting import shown_meanwhile

# A program that started this one may pass on the signal that both got. So soon after, it is no second Ctrl-C.
_ECHO_S = 0.5
_BAR = "{percentage:3.0f}%|{bar}| {elapsed}, {desc}"
_LINE = "{percentage:3.0f}% after {elapsed}, {desc}"


@contextmanager
def watch(currency: str, progress: Progress, name: str = "best") -> Iterator[None]:
    """`name` says what the cost is."""

    def line(seconds: float, columns: int | None) -> str:
        form, text = _LINE if columns is None else _BAR, _state(name, currency, progress)
        return tqdm.format_meter(progress.share_done, 1, progress.seconds, columns, prefix=text, bar_format=form)

    with _stop_on_ctrl_c(progress), shown_meanwhile(line):
        yield


@contextmanager
def _stop_on_ctrl_c(progress: Progress) -> Iterator[None]:
    """The first ends the search with its best plan; a second one ends the command."""

    pressed_s: list[float] = []

    def stop(*_: object) -> None:
        pressed_s.append(time.monotonic())
        if pressed_s[-1] - pressed_s[0] > _ECHO_S:
            raise KeyboardInterrupt
        progress.stops[0].set()

    is_main = threading.current_thread() is threading.main_thread()
    # A command that was started in the background ignores the signal, and must go on doing so.
    if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _state(name: str, currency: str, progress: Progress) -> str:
    if progress.best_cost == 0:
        return f"{name}: preparing."
    if math.isfinite(progress.best_cost):
        return f"{name} {number(progress.best_cost, 2)} {currency} a year. Ctrl-C keeps it."
    return "preparing." if progress.running else "no feasible plan yet."
