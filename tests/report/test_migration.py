import json

import jinja2
import pytest

from hwgen.report.migration import read_report, with_all_keys
from hwgen.report.quality import accuracy
from hwgen.report.schema import Report
from hwgen.report.templating import page_environment
from tests.report import samples


def test_a_builds_report_has_the_schemas_keys_and_needs_no_migration(infant_design):
    stored = json.loads((infant_design.path / "report.json").read_bytes())
    assert read_report(stored, optional=False) == stored == infant_design.report
    assert list(stored) == list(Report.__annotations__)


def test_what_an_old_report_lacks_is_none_and_an_unknown_key_is_an_error():
    report = read_report({"layers": [{"name": "a"}], "evaluation": {"integer": {"f1": 50}}})
    assert report["timing"]["busy_pct"] is report["layers"][0]["histogram"] is None
    assert report["evaluation"]["integer"]["dice"] is report["board"] is None
    assert report["failures"] == []
    with pytest.raises(KeyError):
        report["timing"]["busy"]


def test_keys_of_a_later_release_are_kept():
    assert with_all_keys({"model": {"new": [1]}}, Report)["model"]["new"] == [1]


@pytest.mark.parametrize("text", ["{{ r.timing.fmax }}", "{{ r.timing.fmax is none }}"])
def test_a_mistyped_key_is_an_error_in_a_template(text):
    with pytest.raises(jinja2.UndefinedError, match="fmax"):
        page_environment().from_string(text).render(r=read_report(samples.dense()))


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        ({}, "held-out samples"),
        ({"basis": "held-out recordings"}, "held-out samples"),
        ({"basis": "calibration samples"}, "calibration samples"),
        ({"basis": "the samples in the x.npz"}, "samples in the x.npz"),
        ({"origin": "file", "split": "x.npz", "basis": "any other words"}, "samples in x.npz"),
    ],
)
def test_the_origin_of_the_samples_is_a_field_that_old_reports_get_from_their_basis(stored, words):
    report = samples.dense()
    report["evaluation"] |= {"samples": 9, **stored}
    assert accuracy(read_report(report)).detail.startswith(f"on 9 {words};")
