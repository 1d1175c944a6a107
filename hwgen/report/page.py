"""The report as one HTML page that needs no other file and no script."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from hwgen.report import quality, summary
from hwgen.report.migration import read_report
from hwgen.targets import FAMILIES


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
        summary=summary,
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
    )
