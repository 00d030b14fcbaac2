"""What the figures of a comparison share."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from gapower.case.model import Array
from gapower.system.threads import SETTINGS_LOCK

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f"]
_DASHES = ["-", "--", ":", "-."]
_CJK_FONTS = ["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "SimHei"]
# A gap below 0.001 % is as good as none.
_FINEST_GAP_DECADE = -3
BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


@contextmanager
def paper_style() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    style: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _CJK_FONTS if name in installed), "sans-serif"],
        "font.size": 9,
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "svg.hashsalt": "gapower",
    }
    with SETTINGS_LOCK, mpl.rc_context(style), warnings.catch_warnings():
        # The browser draws the page's text with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def image(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=200)
    return buffer.getvalue()


def inline_svg(figure: Figure) -> str:
    text = image(figure, "svg").decode()
    return re.sub(r"(?s)<metadata>.*?</metadata>", "", text[text.index("<svg") :])


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)]}


def with_legend(labels: Sequence[str], height_in: float = 3.0) -> Figure:
    """An empty figure, with `labels` below it in the styles of their positions. Empty ones are left out."""
    columns = max(1, min(len(labels), 100 // (max(map(len, labels)) + 8)))
    figure = Figure((7.2, height_in + 0.19 * -(-len(labels) // columns)), layout="constrained")
    handles = [Line2D([], [], **line_style(index)) for index, label in enumerate(labels) if label]
    figure.legend(handles, [*filter(None, labels)], loc="outside lower center", ncols=columns)
    return figure


def log_axis(axis: Axis) -> None:
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")  # type: ignore[attr-defined]
    axis.set(major_locator=LogLocator(numticks=6), major_formatter=PLAIN, minor_formatter=NullFormatter())


def gap_axis(axis: Axis, gaps_percent: Array) -> None:
    """Logarithmic over these gaps, but with a place for 0."""
    positive = gaps_percent[np.isfinite(gaps_percent) & (gaps_percent > 0)]
    low, high = (np.log10(extreme(positive)) if len(positive) else 0 for extreme in (np.min, np.max))
    first = max(np.floor(low), _FINEST_GAP_DECADE)
    ticks = 10 ** np.arange(first, max(first, np.ceil(high)) + 1)
    axes, name = axis.axes, axis.axis_name  # type: ignore[attr-defined]
    getattr(axes, f"set_{name}scale")("symlog", linthresh=ticks[0], linscale=0.6)
    axes.set(**{f"{name}lim": (-0.2 * ticks[0], ticks[-1] * 1.1), f"{name}ticks": [0, *ticks]})
    axis.set(major_formatter=PLAIN, minor_locator=NullLocator())
