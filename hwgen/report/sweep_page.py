"""A sweep as one HTML page that needs no other file and no script."""

import re

from markupsafe import Markup

from hwgen.report import summary, sweep_summary, text
from hwgen.report.page import _message, _shown, _unbroken
from hwgen.report.sweep_summary import Sweep


def render_sweep(sweep: Sweep) -> str:
    import jinja2

    from hwgen.report.sweep_charts import trade_off

    def plot(cost: str, *, close: bool = True) -> Markup:
        """Each mark names its point when the pointer rests on it."""

        def link(found: re.Match[str]) -> str:
            row = sweep["points"][int(found[1]) - 1]
            opening = Markup('<a href="#point-{0}"><title>{0}: {1}</title>')
            return opening.format(row["point"], sweep_summary.options_of(row))

        drawn = str(trade_off(sweep, cost, close=close))
        return Markup(re.sub(r'<a [^>]*href="#point-(\d+)"[^>]*>', link, drawn))

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hwgen.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        count=text.count,
        duration=_unbroken(text.duration),
        energy=_unbroken(sweep_summary.energy),
        label=text.label,
        message=_message,
        options=sweep_summary.options_of,
        percent=text.percent,
    )
    return environment.get_template("sweep.html").render(
        sweep=sweep, words=sweep_summary, plot=plot, disclaimer=summary.DISCLAIMER
    )
