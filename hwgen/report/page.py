"""The report as one HTML page that needs no other file and no script."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from markupsafe import Markup

from hwgen.report import summary, text
from hwgen.report.record import read_report

# A larger confusion matrix has no room for its counts on a phone, and becomes a picture.
_MAX_TABLE_COLUMNS = 7
_METRICS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "score": "Score (their mean)",
    "precision": "Precision",
    "f1": "F1",
    "mean_recall": "Mean recall",
    "auc": "Area under ROC",
}
_POWER_PARTS = {"flip_flops": "Flip-flops", "block_ram": "Block RAM", "dsp": "DSP blocks"}


def render_html(report: Mapping[str, Any]) -> str:
    """The same report always gives the same page."""
    # Loaded late: a build that finds its page in the cache needs only the terminal view.
    import jinja2

    from hwgen.report import charts, diagram, scores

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
        counted=text.counted,
        duration=_unbroken(text.duration),
        label=text.label,
        message=_message,
        percent=text.percent,
        quantity=_unbroken(text.quantity),
        shape=text.shape,
        significant=text.significant,
        span=text.span,
        histogram_bars=diagram.draw_histogram,
    )
    record = read_report(report)
    return environment.get_template("page.html").render(
        report=record,
        description=summary.describe(record),
        verdict=summary.verdict(record),
        checks=summary.checks(record),
        headlines=summary.headlines(record),
        uses=summary.uses(record),
        disclaimer=summary.DISCLAIMER,
        diagram=diagram.draw_network(record),
        comparison=scores.compare(record),
        confusion=scores.confusion(record),
        charts=charts,
        metrics=_METRICS,
        power_parts=_POWER_PARTS,
        max_table_columns=_MAX_TABLE_COLUMNS,
    )


def _message(content: object) -> Markup:
    """Sets options as code, which also keeps a line from breaking after their hyphens."""
    pieces = re.split(r"((?<![\w-])--[a-z][a-z-]{0,20}\b)", text.message(content))
    option = Markup('<code class="option">{}</code>')
    return Markup().join(
        option.format(piece) if at % 2 else piece for at, piece in enumerate(pieces)
    )


def _unbroken(write: Callable[..., str]) -> Callable[..., str]:
    """Keeps a figure on one line with its unit."""
    return lambda *values: write(*values).replace(" ", "\N{NO-BREAK SPACE}")


def _shown(value: object) -> object:
    """Sees every value on its way into the page, ahead of the escaping."""
    if value is None:
        return text.ABSENT
    if isinstance(value, str) and not hasattr(value, "__html__"):
        return text.printable(value, keep="\n")
    return value
