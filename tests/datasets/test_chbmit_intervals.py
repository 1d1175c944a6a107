import numpy as np
import pytest

from hwgen.datasets.chbmit import (
    find_summaries,
    interictal_intervals,
    lead_onsets,
    preictal_intervals,
    read_summary,
    seizure_spans,
)
from hwgen.errors import InputError
from tests.datasets.recordings import summary_text

HOUR = 3600


def summary(tmp_path, text, encoding="utf-8"):
    (tmp_path / "chb01-summary.txt").write_text(text, encoding)
    return read_summary(tmp_path / "chb01-summary.txt")


def spans(intervals):
    return [(interval.path.stem, interval.start, interval.end) for interval in intervals]


def test_intervals_cross_files_gaps_and_midnight(tmp_path):
    files = [
        ("a.edf", 19 * HOUR, 2 * HOUR, []),
        ("b.edf", 23 * HOUR, HOUR, []),
        ("c.edf", 24 * HOUR + 100, HOUR, [(500, 560)]),
        ("d.edf", 28 * HOUR, HOUR, [(659, 700)]),  # one second too early to lead
        ("e.edf", 32 * HOUR, 5 * HOUR, [(700, 710)]),
    ]
    recordings = summary(tmp_path, summary_text(files).replace("\n", "\r\n"), "utf-16")
    assert lead_onsets(recordings) == [24 * HOUR + 600, 32 * HOUR + 700]
    assert spans(preictal_intervals(recordings)) == [
        ("b", 2100, 3600),
        ("c", 0, 200),
        ("e", 0, 400),
    ]
    assert spans(interictal_intervals(recordings)) == [
        ("a", 0, HOUR + 600),
        ("e", 4 * HOUR + 710, 5 * HOUR),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Seizure 1 End Time: 20 seconds", "", "incomplete"),
        ("20 seconds", "5 seconds", "incomplete"),
        ("a.edf", "../a.edf", "no EDF file beside it"),
        ("File Name", "Name", "no CHB-MIT summary"),
    ],
)
def test_a_damaged_summary_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        summary(tmp_path, summary_text([("a.edf", 0, 60, [(10, 20)])]).replace(old, new))


def test_the_first_real_case_by_its_summary(data_root):
    recordings = read_summary(data_root / "chbmit/chb01/chb01-summary.txt")
    # chb01_03 starts at 13:43:04, and its seizure 2,996 s later. chb01_04's follows within 1 h.
    assert lead_onsets(recordings)[0] == 13 * HOUR + 43 * 60 + 4 + 2996
    assert spans(preictal_intervals(recordings))[0] == ("chb01_03", 896, 2696)
    assert len(seizure_spans(recordings)) == 7 and len(lead_onsets(recordings)) == 3


def test_all_real_summaries_against_a_second_by_second_reading(data_root):
    cases = {path.parent.name: read_summary(path) for path in find_summaries(data_root / "chbmit")}
    assert len(cases) == 24
    assert sum(len(own.seizures) for case in cases.values() for own in case) == 198
    untimed = cases.pop("chb24")
    assert not preictal_intervals(untimed) and not interictal_intervals(untimed)
    for recordings in cases.values():
        offset = 5 * HOUR
        recorded = np.zeros(recordings[-1].start + 15 * HOUR, int)
        near, before, ictal = np.zeros((3, len(recorded)), bool)
        for own in recordings:
            recorded[offset + own.start :][: own.seconds] += 1
            for onset, end in np.add(own.seizures, offset + own.start).reshape(-1, 2).astype(int):
                if not ictal[onset - 4 * HOUR : onset].any():
                    before[onset - 2100 : onset - 300] = True
                ictal[onset:end] = near[onset - 4 * HOUR : end + 4 * HOUR] = True
        assert recorded.max() == 1
        starts = {own.path: offset + own.start for own in recordings}
        for choose, wanted in ((preictal_intervals, before), (interictal_intervals, ~near)):
            chosen = np.zeros_like(recorded)
            for interval in choose(recordings):
                chosen[starts[interval.path] :][interval.start : interval.end] += 1
            assert np.array_equal(chosen, wanted * recorded)
