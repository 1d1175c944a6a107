import pytest

from hwgen.report import summary
from hwgen.report.migration import read_report
from tests.report import samples


def judge(**changes):
    report = samples.dense()
    for section, change in changes.items():
        report[section] = report[section] | change if isinstance(change, dict) else change
    record = read_report(report)
    states = {check.title: check.state for check in summary.checks(record)}
    return summary.verdict(record).title, states


def test_a_clock_that_was_not_routed_is_not_claimed():
    states = {"RTL": "passed", "Multipliers": "passed", "Fit": "passed", "Clock": "open"}
    assert judge() == ("Verified", states)


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"verification": {"mismatches": 1}}, "RTL"),
        ({"resources": {"multiplier_cells": 1}}, "Multipliers"),
        ({"resources": {"dsps": 1}}, "Multipliers"),
        ({"resources": {"brams": 135.5}}, "Fit"),
        ({"timing": {"fmax_mhz": 49.99}}, "Clock"),
        ({"timing": {"logic_delay_ns": 20.01}}, "Clock"),
    ],
)
def test_a_bad_figure_fails_even_with_no_message(changes, check):
    verdict, states = judge(**changes)
    assert (verdict, states[check]) == ("Failed", "failed")


def test_a_message_fails_even_with_good_figures():
    verdict, states = judge(failures=["The design can't be placed."])
    assert (verdict, states["Fit"]) == ("Failed", "open")


@pytest.mark.parametrize("change", [{"vectors": 0}, {"vectors": None}, {"mismatches": None}])
def test_no_vectors_verify_nothing(change):
    assert judge(verification=change)[0] == "Not verified"


def test_a_design_beyond_its_tolerance_is_not_plainly_verified():
    assert judge(agreement={"beyond_tolerance": True})[0] == "Verified, but beyond the tolerance"


def test_a_baseline_may_multiply():
    verdict, states = judge(network={"multipliers": "dsp"}, resources={"dsps": 16})
    assert (verdict, states["Multipliers"]) == ("Verified", "open")


def test_agreement_is_not_passed_off_as_accuracy():
    first = summary.headlines(read_report(samples.unbuilt()))[0]
    assert (first.title, first.value) == ("Agreement", "99.3%")
    assert "(seeded inputs); accuracy not measured" in first.detail
    assert summary.headlines(read_report(samples.regression()))[0].value is None


@pytest.mark.parametrize(
    ("sample", "titles"),
    [
        ("dense", ["Accuracy", "Agreement"]),
        ("values", ["Mean R²", "Error"]),
        ("labels", ["Macro F1", "Agreement"]),
        ("steps", ["Dice", "Agreement"]),
    ],
)
def test_each_task_leads_with_its_own_figures(sample, titles):
    found = summary.all_headlines(read_report(samples.SAMPLES[sample]()))
    assert [headline.title for headline in found[:2]] == titles


def test_the_worst_class_is_named_beside_the_agreement():
    report = samples.dense()
    report["agreement"]["per_class"] = [
        {"class": 0, "samples": 1980, "top1": 99.5},
        {"class": 1, "samples": 20, "top1": 85.0},
    ]
    assert 'least in "event", 85.0% of 20' in summary.all_headlines(read_report(report))[1].detail


def test_with_an_input_rate_the_headline_is_the_mean_power():
    report = samples.dense()
    assert summary.headlines(read_report(report))[-1].title == "Energy"
    report["power"] |= {"input_rate_hz": 2, "mean_mw": 97.5}
    last = summary.headlines(read_report(report))[-1]
    assert (last.title, last.value) == ("Power", "97.5 mW") and "mean at 2 Hz" in last.detail


def test_the_area_and_the_fit_count_placed_luts():
    report = samples.dense()
    report["resources"]["luts_placed"] = 4000
    area = summary.headlines(read_report(report))[1]
    assert area.value == "4,000 LUTs" and "from 2,874 LUT cells" in area.detail
    assert judge(resources={"luts_placed": 70_000})[1]["Fit"] == "failed"
