"""The page's plots, as inline SVG from Matplotlib.

No user's text goes into a plot: names stand in the HTML around it, where the browser escapes,
wraps and shapes them. Colours become the page's CSS variables, so plots follow its dark mode.
"""

import contextlib
import io
import re
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hwgen.report.schema import Evaluation
from hwgen.report.scores import Comparison, Confusion
from hwgen.spiking.study import StepScore

TRACED_VECTORS = 32

# Placeholders that ``inline_svg`` swaps for CSS variables of the same name.
COLOURS = {
    name: f"#0101{index:02x}"
    for index, name in enumerate(("muted", "line", "float", "golden", "accent", "failed"))
}
_STYLE = {
    "svg.fonttype": "none",
    "font.size": 9,
    "text.color": COLOURS["muted"],
    "axes.labelcolor": COLOURS["muted"],
    "axes.edgecolor": COLOURS["line"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 4),
    "grid.color": COLOURS["line"],
    "grid.linewidth": 0.6,
    "xtick.color": COLOURS["muted"],
    "ytick.color": COLOURS["muted"],
    "xtick.major.size": 0,
    "ytick.major.size": 0,
}
_SETTINGS_LOCK = threading.Lock()  # Matplotlib's settings are global


def score_trace(comparison: Comparison) -> Markup:
    shown = slice(TRACED_VECTORS)
    index = np.arange(len(comparison.golden))[shown]
    with plotting("trace", "Vector", "Score") as axes:
        if comparison.same_scale:
            floating = comparison.floating[shown]
            axes.plot(index, floating, color=COLOURS["float"], lw=1.2, marker=".", ms=3)
        _mark_integers(axes, index, comparison, shown)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.grid(False, axis="x")
        return inline_svg(axes, "trace", "Float, golden and RTL scores of the first vectors")


def score_scatter(comparison: Comparison) -> Markup:
    with plotting("scatter", "Float score", "Integer score") as axes:
        finite = comparison.floating[np.isfinite(comparison.floating)]
        ends = [finite.min(), finite.max()] if finite.size and comparison.same_scale else []
        axes.plot(ends, ends, color=COLOURS["float"], lw=1.2)
        _mark_integers(axes, comparison.floating, comparison, slice(None))
        return inline_svg(axes, "scatter", "Golden and RTL scores against float scores")


def roc(evaluation: Evaluation) -> Markup | None:
    styles = ((evaluation["float"], "float", 3.5), (evaluation["integer"], "accent", 1.5))
    curves = [(own["roc"], colour, width) for own, colour, width in styles if own and own["roc"]]
    if not curves:
        return None
    with plotting("roc", "False positives, %", "True positives, %") as axes:
        axes.plot([0, 100], [0, 100], color=COLOURS["muted"], lw=1, ls=(0, (3, 3)))
        for curve, colour, width in curves:
            axes.plot(curve["fpr"], curve["tpr"], color=COLOURS[colour], lw=width)
        axes.set(xlim=(-1, 101), ylim=(-1, 101))
        return inline_svg(axes, "roc", "ROC curves of the float and the integer network")


def by_steps(points: list[StepScore], float_accuracy: float | None) -> Markup:
    steps = [point["steps"] for point in points]
    with plotting("steps", "Steps", "Share of samples, %") as axes:
        if float_accuracy is not None:
            axes.axhline(float_accuracy, color=COLOURS["float"], lw=2.5)
        curves = zip(*((point["agreement"], point["accuracy"]) for point in points), strict=True)
        for shares, colour in zip(curves, ("golden", "accent"), strict=True):
            if shares[0] is not None:
                axes.plot(steps, shares, color=COLOURS[colour], marker="o", ms=4, markevery=[-1])
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, -1), min(high, 100 + 0.02 * (high - low)))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        return inline_svg(axes, "steps", "Accuracy and agreement with float after each step")


def confusion_map(confusion: Confusion) -> Markup:
    shades = LinearSegmentedColormap.from_list("share", [(0.1, 0.6, 0.6, 0.04), (0.1, 0.6, 0.6, 1)])
    with plotting("confusion", "Predicted class", "True class") as axes:
        # The root lifts rare mistakes into sight.
        depth = np.sqrt(np.array(confusion.shares) / 100)
        axes.imshow(depth, cmap=shades, vmin=0, vmax=1, interpolation="none", aspect="auto")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.grid(False)
        return inline_svg(axes, "confusion", "Confusion matrix of the integer network")


def _mark_integers(axes: Axes, x: np.ndarray, comparison: Comparison, shown: slice) -> None:
    """A golden ring a vector, with the RTL's dot inside it where the two agree."""
    _mark(axes, x, comparison.golden[shown], "golden", marker="o", ms=5.5, mfc="none", mew=1)
    if comparison.rtl is not None:
        rtl, differs = comparison.rtl[shown], comparison.rtl_differs[shown]
        _mark(axes, x[~differs], rtl[~differs], "accent", marker="o", ms=2.6, mew=0)
        _mark(axes, x[differs], rtl[differs], "failed", marker="x", ms=6, mew=1.6)


def _mark(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str, **style: Any) -> None:
    axes.plot(x, y, ls="none", color=COLOURS[colour], **style)


@contextlib.contextmanager
def plotting(name: str, x_label: str, y_label: str) -> Iterator[Axes]:
    with _SETTINGS_LOCK, mpl.rc_context():
        mpl.rcdefaults()  # a user's matplotlibrc must not change the page
        settings: Any = _STYLE | {"svg.hashsalt": name}
        mpl.rcParams.update(settings)
        figure = Figure(figsize=(4.4, 3.2))
        FigureCanvasSVG(figure)
        axes = figure.add_axes((0.16, 0.14, 0.8, 0.79), xlabel=x_label, ylabel=y_label)
        axes.locator_params(nbins=5)
        yield axes


def inline_svg(axes: Axes, name: str, description: str) -> Markup:
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(buffer, format="svg", transparent=True, metadata=no_metadata)
    opening, body = buffer.getvalue().split("<svg", 1)[1].split(">", 1)
    (view_box,) = re.findall(r'viewBox="[^"]*"', opening)
    # Matplotlib's own style sheet and group ids would leak into the page that holds several plots.
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r"font(-family)?: (\S+px )?'[^;\"]*", lambda m: _font_size(m[2]), body)
    for colour, placeholder in COLOURS.items():
        body = body.replace(placeholder, f"var(--{colour})")
    attributes = f'id="{name}-plot" class="plot" role="img" aria-label="{escape(description)}"'
    return Markup(f"<svg {attributes} {view_box}>{body}")


def _font_size(size: str | None) -> str:
    """Keeps the size of a ``font`` shorthand, and leaves the family to the page."""
    return f"font-size: {size}" if size else "font-family: inherit"
