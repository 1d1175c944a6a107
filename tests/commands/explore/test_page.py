"""The table as a spreadsheet reads it, and the page as Chromium shows it."""

import csv

import pytest

from hwgen.commands.explore.record import write_record
from tests.commands.explore.outcomes import costs, guess, sweep_of
from tests.report.test_browser import CUT_PLOT_LABELS, OVERFLOWING

HOSTILE = "=1+1</title><script>alert(1)</script>  \n\u202e" + "x" * 200
OUTCOMES = [
    (guess(97, 900, 90), costs(1000, 100)),
    (guess(95.5, 500, 20), costs(400, 25)),
    (guess(94.5, 600, 30), None),
    (guess(70, 30, 0.02), None),
    ({"error": HOSTILE}, None),
]


@pytest.fixture
def show(browser, tmp_path):
    context, events = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("request", lambda r: r.url.startswith(("data:", "file:")) or events.append(r.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: events.append(str(happening)))

    def open_sweep(outcomes, **options):
        record = sweep_of(tmp_path, outcomes, name=HOSTILE, words=["hwgen", HOSTILE], **options)[0]
        write_record(tmp_path, record)
        page.goto((tmp_path / "sweep.html").as_uri())
        return page, record

    yield open_sweep
    context.close()
    assert not events


def test_the_page_shows_what_is_measured_and_links_marks_to_commands(show, tmp_path):
    page, record = show(OUTCOMES, builds=1, min_accuracy=95)
    assert "Point 2" in page.inner_text("#verdict")
    assert "60.00%" in page.inner_text("#validation")
    assert page.locator("#point-2 td").all_inner_texts()[2:6:3] == ["400", "measured"]
    assert page.locator("#point-1 td").all_inner_texts()[2:6:3] == ["~720", "estimated"]
    assert page.inner_text("#errors [data-key=luts]") == "25.0%"
    assert page.locator("#front tbody th").all_inner_texts() == ["1", "2", "4"]
    assert page.locator("script").count() == 0
    page.click("#luts-plot a[href='#point-3']")
    assert page.inner_text(":target .command") == record["points"][2]["command"]
    for width in (1200, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OVERFLOWING) == page.evaluate(CUT_PLOT_LABELS) == []

    with (tmp_path / "sweep.csv").open(newline="", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["figures"] for row in rows] == ["estimated", "measured", *["estimated"] * 2, ""]
    assert (rows[1]["luts"], rows[1]["luts_estimate"], rows[1]["picked"]) == ("400", "500", "1")
    assert float(rows[1]["energy_nj_error_pct"]) == -20
    assert rows[4]["error"].startswith("'=1+1") and "\n" not in rows[4]["error"]


def test_estimates_are_plotted_beside_measurements_only_once_corrected(show):
    engines = ["folded", "folded", "spiking"]
    page, record = show(OUTCOMES[:3], builds=1, min_accuracy=95, engines=engines)
    assert [row["corrected"] for row in record["points"]] == [True, False, False]
    assert [row["energy_nj"] for row in record["points"]] == [112.5, 25, 30]
    assert page.locator("#energy_nj-plot a").count() == 2
    assert page.locator("#all-energy_nj-plot a").count() == 3
    assert "spiking points are only in the last plot" in page.inner_text("#trade-offs")


def test_a_sweep_of_failures_still_has_a_page(show):
    page, _ = show(OUTCOMES[-1:], max_luts=10)
    assert "No point" in page.inner_text("#verdict")
    assert "=1+1</title>" in page.inner_text("#point-1 .cause")
