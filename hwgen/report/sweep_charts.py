"""The plots of a sweep: accuracy against each cost. Every mark links to its row."""

from collections.abc import Callable
from itertools import accumulate

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from hwgen.report import text
from hwgen.report.charts import COLOURS, inline_svg, plotting
from hwgen.report.sweep_summary import Row, Sweep, chosen_row, comparable, energy

_ENGINES = {"parallel": ("accent", "o"), "folded": ("golden", "s"), "spiking": ("failed", "^")}
_TITLES = {"energy_nj": "Energy an inference", "luts": "LUTs", "latency_us": "Mean latency"}
_LIMITS = {"energy_nj": "max_energy", "luts": "max_luts"}
_LABELS: dict[str, Callable[[float], str]] = {
    "energy_nj": energy,
    "luts": text.significant,
    "latency_us": lambda value: text.quantity(value, "s", 1e-6),
}
# The close view reaches this many percentage points below the best point.
_CLOSE_SPAN = 3.0


def trade_off(sweep: Sweep, cost: str, *, close: bool) -> Markup:
    """The close view leaves out the points far below the best.

    The other has every point at the fast model's own estimate, which is the one basis of all.
    """
    rows = comparable(sweep)
    if not close:
        usable = (row for row in sweep["points"] if row["status"] in ("built", "estimated"))
        rows = [{**row, cost: row[f"{cost}_estimate"], "status": "estimated"} for row in usable]
    floor = max(row["accuracy"] for row in rows) - _CLOSE_SPAN if close else 0
    rows = [row for row in rows if row["accuracy"] >= floor]
    validation, name = sweep["validation"], cost if close else f"all-{cost}"
    metric = validation["metric"].capitalize()
    with plotting(name, _TITLES[cost], f"{metric}, %") as axes:
        axes.set_xscale("log")
        axes.axhline(validation["float"], color=COLOURS["float"], lw=2)
        if validation["majority"] >= floor:
            axes.axhline(validation["majority"], color=COLOURS["muted"], lw=1, ls=(0, (3, 3)))
        ordered = sorted(rows, key=lambda row: row[cost])
        reached = list(accumulate((row["accuracy"] for row in ordered), max))
        costs = [row[cost] for row in ordered]
        axes.step(costs, reached, where="post", color=COLOURS["muted"], lw=0.8)
        _draw_limits(axes, sweep, cost if close else "", floor)
        chosen = (chosen_row(sweep) or {}).get("point")
        for row in sorted(rows, key=lambda row: (row["status"] == "built", row["pareto"])):
            _draw_point(axes, row, cost, chosen=row["point"] == chosen)
        low, high = axes.get_xlim()
        steps = (1,) if high > 60 * low else (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=7))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _LABELS[cost](value)))
        return inline_svg(axes, name, f"{metric} of each point against its {_TITLES[cost].lower()}")


def _draw_limits(axes: Axes, sweep: Sweep, cost: str, floor: float) -> None:
    limits = sweep["limits"] or {}
    if (needed := limits.get("min_accuracy")) is not None and needed >= floor:
        axes.axhline(needed, color=COLOURS["failed"], lw=1, ls=":")
    if (ceiling := limits.get(_LIMITS.get(cost))) is not None:
        axes.axvline(ceiling, color=COLOURS["failed"], lw=1, ls=":")


def _draw_point(axes: Axes, row: Row, cost: str, *, chosen: bool) -> None:
    colour, marker = _ENGINES[row["engine"]]
    place, built = (row[cost], row["accuracy"]), row["status"] == "built"
    if chosen:
        axes.plot(*place, marker="o", ms=14, mfc="none", mec=COLOURS["muted"], mew=1.2)
    axes.plot(
        *place,
        ls="none",
        marker=marker,
        ms=6.5 if built else 5.5 if row["pareto"] else 3.5,
        color=COLOURS[colour],
        mfc=COLOURS[colour] if built else "none",
        alpha=1 if built or row["pareto"] else 0.45,
        url=f"#point-{row['point']}",
    )
