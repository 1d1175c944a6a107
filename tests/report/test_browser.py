"""The page as headless Chromium shows it."""

import json
import re
from functools import cache, reduce

import numpy as np
import pytest

from hwgen.report import render_html
from tests.report import samples
from tests.report.samples import HOSTILE_NAMES, SAMPLES

# What sticks out of the screen or of its card, unless a box around it clips or scrolls.
OVERFLOWING = """() => {
  const clipped = (element) => {
    for (let box = element.parentElement; box; box = box.parentElement)
      if (getComputedStyle(box).overflowX !== "visible") return true;
    return false;
  };
  const screen = document.documentElement;
  const found = [...document.body.querySelectorAll("*")].filter((element) => {
    if (element.closest("svg") && element.tagName !== "svg" || clipped(element)) return false;
    const limit = (element.parentElement.closest(".card") ?? screen).getBoundingClientRect();
    const box = element.getBoundingClientRect();
    const spills = element.matches("td, th, dd, p") && element.scrollWidth > element.clientWidth + 1
      && getComputedStyle(element).overflowX === "visible";
    return spills || box.width && (box.right > limit.right + 1 || box.left < limit.left - 1);
  });
  if (screen.scrollWidth > screen.clientWidth) found.push(screen);
  return found.map((element) => element.outerHTML.slice(0, 120));
}"""
CUT_PLOT_LABELS = """() => [...document.querySelectorAll(".plot text")].filter((label) => {
  const box = label.getBoundingClientRect(), plot = label.closest("svg").getBoundingClientRect();
  return box.left < plot.left - 1 || box.right > plot.right + 1 || box.top < plot.top - 1
    || box.bottom > plot.bottom + 1;
}).map((label) => label.textContent)"""
PREFIXES = {"": 1, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12}


@pytest.fixture(scope="module")
def watched_page(browser):
    """One offline tab, and all that it has asked for or complained of."""
    context, events = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("request", lambda r: r.url.startswith("data:") or events.append(r.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: events.append(str(happening)))
    yield page, events
    context.close()


@pytest.fixture
def show(watched_page, tmp_path):
    """Opens a report, and fails the test if the page asks for or complains of anything."""
    (page, events), path = watched_page, tmp_path / "report.html"
    events.clear()
    page.set_viewport_size({"width": 1280, "height": 720})
    page.emulate_media(color_scheme="light")

    def open_report(report):
        path.write_text(rendered(json.dumps(report)), encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield open_report
    assert set(events) == {path.as_uri()}


@cache
def rendered(text):
    return render_html(json.loads(text))


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\.?\d*", text)]


@pytest.mark.parametrize("sample", SAMPLES)
def test_fits_every_width(show, sample):
    page = show(SAMPLES[sample]())
    for width in (1440, 780, 600, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OVERFLOWING) == [], width
        assert page.evaluate(CUT_PLOT_LABELS) == [], width
    assert not re.search(r"\b(None|nan|inf|Undefined)\b", page.inner_text("body"))
    assert "research tool and no medical device" in page.inner_text("footer")
    identifiers = page.eval_on_selector_all("[id]", "all => all.map(element => element.id)")
    assert len(identifiers) == len(set(identifiers))
    links = page.eval_on_selector_all("nav a", "all => all.map(link => link.hash.slice(1))")
    assert set(links) <= set(identifiers)


def test_the_overflow_check_can_fail(show):
    page = show(samples.dense())
    page.eval_on_selector("#confusion", "table => table.style.minWidth = '2000px'")
    assert page.evaluate(OVERFLOWING)


@pytest.mark.parametrize("sample", ["dense", "cnn", "failed", "by-segment", "spiking", "board"])
def test_figures_match_the_json(show, sample):
    report = SAMPLES[sample]()
    cells = show(report).eval_on_selector_all(
        "[data-key]", "all => all.map(cell => [cell.dataset.key, cell.innerText])"
    )
    assert len(cells) > 50
    for key, shown in cells:
        steps = (int(step) if step.isdigit() else step for step in key.split("."))
        value = reduce(lambda item, step: item[step], steps, report)
        if value is None:
            assert numbers(shown) == [], key
        elif isinstance(value, str):
            assert shown == value, key
        elif unit := re.search(r"\s([mµnp]?)([WJ])$", shown):
            in_base_units = numbers(shown)[0] * PREFIXES[unit[1]]
            scale = 1e-3 if unit[2] == "W" else 1e-12 if key.endswith("_pj") else 1e-9
            assert in_base_units / scale == pytest.approx(value, rel=0.005), key
        else:
            assert numbers(shown)[0] == pytest.approx(value, abs=0.01), key


def test_verdict_and_headlines_come_on_the_first_screen(show):
    page = show(samples.dense())
    page.set_viewport_size({"width": 360, "height": 740})
    expected = {
        "#verdict strong": "Verified",
        "#headline-accuracy strong": "86.2%",
        "#headline-area strong": "2,874 LUTs",
        "#headline-latency strong": "180 ns",
        "#headline-energy strong": "824 pJ",
    }
    for selector, shown in expected.items():
        assert page.inner_text(selector) == shown
        assert page.locator(selector).bounding_box()["y"] < 700
    assert "majority class 62.1%" in page.inner_text("#headline-accuracy")
    assert "estimate" in page.inner_text("#headline-energy")


def test_draws_every_part(show):
    report = samples.dense()
    page = show(report)
    counts = page.locator("#confusion tbody strong").all_inner_texts()
    assert (
        numbers(" ".join(counts)) == np.ravel(report["evaluation"]["integer"]["confusion"]).tolist()
    )
    assert [tile.locator("circle").count() for tile in page.locator(".diagram li").all()[1:]] == [
        8,
        6,
        4,
        1,
    ]
    assert page.locator(".histograms figure").count() == 4
    for plot in ("trace", "scatter", "roc"):
        assert page.locator(f"#{plot}-plot").bounding_box()["height"] > 200
    assert page.locator("#scatter-plot [clip-path] use").count() == 2 * 256
    track, used = (page.locator(f"#area .track{part}").first.bounding_box() for part in ("", " i"))
    assert used["width"] / track["width"] == pytest.approx(2874 / 63400, abs=0.002)
    error = np.abs(np.subtract(report["comparison"]["golden"], report["comparison"]["float"]))
    assert float(page.inner_text("#largest-error")) == pytest.approx(error.max(), rel=0.05)


def test_a_hundred_classes_become_a_picture(show):
    page = show(samples.cnn())
    assert page.locator("#confusion-plot image").count() == 1
    assert page.locator("#mistakes tbody tr").count() == 9
    assert page.locator(".diagram li").count() == 31
    assert page.locator(".branch path").count() == 9


def test_a_failure_leads_the_page_and_marks_the_plot(show):
    report = samples.failed()
    page = show(report)
    assert page.inner_text("#verdict strong") == "Failed"
    assert page.locator("header .message.failed bdi").all_inner_texts() == report["failures"]
    assert page.locator("header .option").all_inner_texts() == ["--pes"]
    assert "2 vectors" in page.inner_text("#rtl-differs")
    assert page.locator('#scatter-plot use[style*="--failed"]').count() == 2


def test_stages_that_did_not_run_say_so(show):
    page = show(samples.unbuilt())
    assert page.inner_text("#verdict strong") == "Not verified"
    assert page.locator(".passed").count() == 0
    for section in ("fidelity", "accuracy", "area", "power"):
        assert page.locator(f"#{section} .absent").count() == 1


def test_a_spiking_design_shows_its_activity_and_keeps_the_papers_model_apart(show):
    page = show(samples.spiking())
    assert page.locator("#steps-plot").bounding_box()["height"] > 200
    assert page.locator("#rates tr").count() == 4
    assert "not measured" in page.inner_text(".card:has(#paper-model) h3")
    assert "8.6 times as many" in page.inner_text("#spikes")
    assert "48 µs on average" in page.inner_text("#headline-latency")
    assert page.locator("#errors, #largest-error, img").count() == 0
    assert "Agreement against" in show(samples.spiking(labelled=False)).inner_text("#spikes")
    assert show(samples.dense()).locator("#spikes").count() == 0


def test_names_stay_text(show):
    page = show(samples.hostile())
    assert page.locator("script, img, [onload], [onerror]").count() == 0
    names = page.eval_on_selector_all("#layers bdi", "all => all.map(name => name.title)")
    for index in (0, 1, 2, 3, 6, 7):
        assert names[index] == HOSTILE_NAMES[index]
    assert names[4] == r"bell\x07 escape\x1b[31m null\x00 line\nbreak \u202eflipped \ud800"
    assert "W" * 100 not in page.inner_text("body")


def test_plots_follow_dark_mode(show):
    page, colours = show(samples.dense()), []
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        label = page.eval_on_selector("#roc-plot text", "text => getComputedStyle(text).fill")
        assert label == page.eval_on_selector(".caption", "text => getComputedStyle(text).color")
        colours.append(label)
    assert colours[0] != colours[1]
