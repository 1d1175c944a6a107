"""The definition of a false alarm, which the published rates rest on."""

import numpy as np

from benchmarks.alarms import AlarmCounts, label_alarms, spans
from hwgen.chain.monitor import Alarm


def test_an_alarm_lasts_until_it_is_cleared_or_the_recording_ends():
    high = np.array([0, 1, 1, 0, 1], bool)
    assert spans(10.0 * np.arange(5), high, 45).tolist() == [[10, 30], [40, 45]]
    assert spans(10.0 * np.arange(5), high, 25).tolist() == [[10, 25]]


def test_an_unlabelled_beat_casts_no_vote():
    labels = np.array([2, -1, -1, 1, 0, 0])
    assert label_alarms(Alarm(k=2, n=2), np.arange(6.0), labels, 6).tolist() == [[3, 4]]


def test_only_an_overlap_makes_an_alarm_true():
    raised = np.array([[0, 10.05], [12, 14], [16, 30], [50, 60]])
    counts = AlarmCounts.of(raised, np.array([[10.0, 20], [70, 80]]), 1800)
    assert counts.cells()[1:7] == [4, 2, "4.00", 2, 1, "50.0"]
    assert round(counts.wrongly_high_s, 6) == 30
    assert AlarmCounts.pooled([counts, counts]).cells()[1:4] == [8, 4, "4.00"]
