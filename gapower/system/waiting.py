"""Saying what takes so long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A step that ends sooner shows nothing.
_QUIET_S = 2.0
# A terminal redraws its line. A log gets a new line each time, and so gets few.
_REDRAW_S, _NEW_LINE_S = 0.25, 15.0
_MOST_LINES = 10


@contextmanager
def waiting(text: str) -> Iterator[None]:
    """Show the text and the time on stderr, for a step that cannot tell how far it is."""
    with shown_meanwhile(lambda seconds, _: f"{text}: {seconds:.0f} s"):
        yield


@contextmanager
def counting(unit: str, done: int, total: int) -> Iterator[Callable[[int], object]]:
    """Yields what to call with each number that is done. A terminal gets a bar, and a log a few lines."""
    from tqdm import tqdm

    if sys.stderr.isatty():
        with tqdm(total=total, initial=done, unit=unit) as bar:
            yield bar.update
        return
    began_s = shown_s = time.monotonic()
    shown = done

    def advance(count: int) -> None:
        nonlocal done, shown, shown_s
        done, now_s = done + count, time.monotonic()
        if done == total or ((done - shown) * _MOST_LINES >= total and now_s - shown_s >= _QUIET_S):
            print(
                f"{done:,}/{total:,} {unit}s after {tqdm.format_interval(now_s - began_s)}", file=sys.stderr, flush=True
            )
            shown, shown_s = done, now_s

    yield advance


@contextmanager
def shown_meanwhile(line: Callable[[float, int | None], str]) -> Iterator[None]:
    """`line` is given the seconds so far, and the columns of a terminal or None for a log."""
    ended = threading.Event()
    shown = threading.Thread(target=_show, args=(line, ended), daemon=True)
    shown.start()
    try:
        yield
    finally:
        ended.set()
        shown.join()


def _show(line: Callable[[float, int | None], str], ended: threading.Event) -> None:
    began_s = time.monotonic()
    if ended.wait(_QUIET_S):
        return
    if not sys.stderr.isatty():
        while True:
            print(line(time.monotonic() - began_s, None), file=sys.stderr, flush=True)
            if ended.wait(_NEW_LINE_S):
                return
    from tqdm import tqdm

    with tqdm(bar_format="{desc}", leave=False, dynamic_ncols=True) as bar:
        while True:
            bar.set_description_str(line(time.monotonic() - began_s, bar.format_dict["ncols"] or 80))
            if ended.wait(_REDRAW_S):
                return
