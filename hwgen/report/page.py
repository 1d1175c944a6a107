"""The report as one HTML page that needs no other file and no script."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from hwgen.report import quality, summary
from hwgen.report.migration import read_report
from hwgen.targets import FAMILIES

# A larger confusion matrix has no room for its counts on a phone, and becomes a picture.
_MAX_TABLE_COLUMNS = 7
_MOST_ROWS = 24
_METRICS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "score": "Score (their mean)",
    "precision": "Precision",
    "f1": "F1",
    "mean_recall": "Mean recall",
    "macro_f1": "Macro F1",
    "auc": "Area under ROC",
    "dice": "Dice",
}
_POWER_PARTS = {
    "flip_flops": "Flip-flops",
    "block_ram": "Block RAM",
    "dsp": "DSP blocks",
    "around_network": "Around the network",
}


def render_html(report: Mapping[str, Any]) -> str:
    """The same report always gives the same page."""
    # Loaded late: a build that finds its page in the cache needs only the terminal view.
    from hwgen.report import charts, diagram, scores
    from hwgen.report.templating import page_environment

    environment = page_environment(histogram_bars=diagram.draw_histogram)
    record = read_report(report)
    family = FAMILIES.get(record["target"]["name"])
    return environment.get_template("page.html").render(
        report=record,
        description=summary.describe(record),
        verdict=summary.verdict(record),
        checks=[*summary.checks(record), *summary.system_checks(record)],
        headlines=summary.headlines(record),
        uses=summary.uses(record),
        disclaimer=summary.DISCLAIMER,
        diagram=diagram.draw_network(record),
        comparison=scores.compare(record),
        confusion=scores.confusion(record),
        charts=charts,
        class_name=partial(quality.class_name, record),
        class_names=quality.class_names(record),
        family=family,
        vendor=family and family.vendor_flow,
        noun=quality.noun(record),
        tested=quality.tested,
        lut_key=summary.lut_key,
        most_rows=_MOST_ROWS,
        metrics=_METRICS,
        power_parts=_POWER_PARTS,
        max_table_columns=_MAX_TABLE_COLUMNS,
    )
