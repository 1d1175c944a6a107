import pytest

from hwgen.report import summary
from hwgen.report.record import read_report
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


def test_a_baseline_may_multiply():
    verdict, states = judge(network={"multipliers": "dsp"}, resources={"dsps": 16})
    assert (verdict, states["Multipliers"]) == ("Verified", "open")


def test_agreement_is_not_passed_off_as_accuracy():
    first = summary.headlines(read_report(samples.unbuilt()))[0]
    assert (first.title, first.value) == ("Agreement", "99.3%")
    assert "(seeded inputs); accuracy not measured" in first.detail
    assert summary.headlines(read_report(samples.regression()))[0].value is None
