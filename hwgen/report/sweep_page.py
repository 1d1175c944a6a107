"""A sweep as one HTML page that needs no other file and no script."""

import re

from markupsafe import Markup

from hwgen.report import sweep_summary
from hwgen.report.migration import with_all_keys
from hwgen.report.schema import SweepRecord


def render_sweep(stored: SweepRecord) -> str:
    from hwgen.report.sweep_charts import Axis, engine_marks, trade_off
    from hwgen.report.templating import page_environment, unbroken

    sweep: SweepRecord = with_all_keys(stored, SweepRecord)

    def plot(cost: Axis, *, close: bool = True) -> Markup:
        """Each mark names its point when the pointer rests on it."""

        def link(found: re.Match[str]) -> str:
            row = sweep["points"][int(found[1]) - 1]
            opening = Markup('<a href="#point-{0}"><title>{0}: {1}</title>')
            return opening.format(row["point"], sweep_summary.options_of(row))

        drawn = str(trade_off(sweep, cost, close=close))
        return Markup(re.sub(r'<a [^>]*href="#point-(\d+)"[^>]*>', link, drawn))

    environment = page_environment(
        energy=unbroken(sweep_summary.energy), options=sweep_summary.options_of
    )
    template = environment.get_template("sweep.html")
    return template.render(sweep=sweep, marks=engine_marks(sweep), words=sweep_summary, plot=plot)
