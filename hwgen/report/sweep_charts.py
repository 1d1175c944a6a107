"""The plots of a sweep: accuracy against each cost. Every mark links to its row."""

from collections.abc import Callable
from itertools import accumulate, cycle
from typing import Literal, NamedTuple

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from hwgen.report import text
from hwgen.report.charts import COLOURS, inline_svg, plotting
from hwgen.report.schema import SweepRecord, SweepRow
from hwgen.report.sweep_summary import comparable, energy
from hwgen.rtl.engines import ENGINES

Axis = Literal["energy_nj", "luts", "latency_us"]


class Mark(NamedTuple):
    colour: str
    marker: str  # Matplotlib's name for the ``sign``
    sign: str


_MARKS = (("accent", "o", "●"), ("golden", "s", "■"), ("failed", "^", "▲"), ("muted", "D", "◆"))
_TITLES = {"energy_nj": "Energy an inference", "luts": "LUTs", "latency_us": "Mean latency"}
_LIMITS = {"energy_nj": "max_energy", "luts": "max_luts"}
_LABELS: dict[str, Callable[[float], str]] = {
    "energy_nj": energy,
    "luts": text.significant,
    "latency_us": lambda value: text.quantity(value, "s", 1e-6),
}
# The close view reaches this many percentage points below the best point.
_CLOSE_SPAN = 3.0


def engine_marks(sweep: SweepRecord) -> dict[str, Mark]:
    """An engine has the same mark in every sweep."""
    names = dict.fromkeys([*ENGINES, *(row["engine"] for row in sweep["points"])])
    return {name: Mark(*mark) for name, mark in zip(names, cycle(_MARKS))}


def trade_off(sweep: SweepRecord, cost: Axis, *, close: bool) -> Markup:
    """The close view leaves out the points far below the best.

    The other has every point at the fast model's own estimate of its energy, which all have.
    """
    rows = comparable(sweep)
    if not close:
        usable = (row for row in sweep["points"] if row["status"] in ("built", "estimated"))
        rows = [r | {"energy_nj": r["energy_nj_estimate"], "status": "estimated"} for r in usable]
    places = {row["point"]: (row[cost] or 0, row["accuracy"] or 0) for row in rows}
    floor = max(accuracy for _, accuracy in places.values()) - _CLOSE_SPAN if close else 0
    rows = [row for row in rows if places[row["point"]][1] >= floor]
    validation, name = sweep["validation"], cost if close else f"all-{cost}"
    metric = validation["metric"].capitalize()
    with plotting(name, _TITLES[cost], f"{metric}, %") as axes:
        axes.set_xscale("log")
        axes.axhline(validation["float"], color=COLOURS["float"], lw=2)
        if validation["majority"] >= floor:
            axes.axhline(validation["majority"], color=COLOURS["muted"], lw=1, ls=(0, (3, 3)))
        ordered = sorted((places[row["point"]] for row in rows), key=lambda place: place[0])
        costs, accuracies = zip(*ordered, strict=True)
        reached = list(accumulate(accuracies, max))
        axes.step(costs, reached, where="post", color=COLOURS["muted"], lw=0.8)
        _draw_limits(axes, sweep, cost if close else "", floor)
        marks, chosen = engine_marks(sweep), sweep["pick"] or sweep["closest"]
        for row in sorted(rows, key=lambda row: (row["status"] == "built", row["pareto"])):
            place, mark = places[row["point"]], marks[row["engine"]]
            _draw_point(axes, row, place, mark, chosen=row["point"] == chosen)
        low, high = axes.get_xlim()
        steps = (1,) if high > 60 * low else (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=7))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _LABELS[cost](value)))
        return inline_svg(axes, name, f"{metric} of each point against its {_TITLES[cost].lower()}")


def _draw_limits(axes: Axes, sweep: SweepRecord, cost: str, floor: float) -> None:
    limits = sweep["limits"] or {}
    if (needed := limits.get("min_accuracy")) is not None and needed >= floor:
        axes.axhline(needed, color=COLOURS["failed"], lw=1, ls=":")
    if (ceiling := limits.get(_LIMITS.get(cost, ""))) is not None:
        axes.axvline(ceiling, color=COLOURS["failed"], lw=1, ls=":")


def _draw_point(
    axes: Axes, row: SweepRow, place: tuple[float, float], mark: Mark, *, chosen: bool
) -> None:
    (colour, marker, _), built = mark, row["status"] == "built"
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
