"""R-R intervals, held and resampled into a sliding window."""

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain import MonitorSpec
from hwgen.chain.rhythm import RhythmWindow
from hwgen.golden.chain.steps import WINDOW_MODELS, Due, Intervals, Signals, level_after


def rhythm_readings(
    window: RhythmWindow, spec: MonitorSpec, intervals: Intervals, points: int
) -> Ints:
    first, period = spec.intervals.reference, spec.check.period
    changes = np.append(0, intervals.at[intervals.accepted])
    held = np.append(first, intervals.lengths[intervals.accepted])
    areas = np.append(0, np.cumsum(np.diff(changes) * held[:-1]))
    edges = np.arange(points + 1) * period
    last = np.searchsorted(changes, edges, "right") - 1
    sums = np.diff(areas[last] + (edges - changes[last]) * held[last])
    unit, readings = 2**window.baseline_shift, []
    baseline = first * period // 2**window.shift * unit
    for point in (sums // 2**window.shift).tolist():
        readings.append(reading := point - baseline // unit)
        baseline += reading
    return np.clip(np.array(readings, np.int64), window.reading.low, window.reading.high)


@WINDOW_MODELS(RhythmWindow)
def rhythm_windows(window: RhythmWindow, spec: MonitorSpec, signals: Signals) -> Due:
    lost, period = signals.lost, spec.check.period
    readings = rhythm_readings(window, spec, signals.intervals, len(lost))
    lost = lost | (np.arange(1, len(lost) + 1) < window.points)
    ends = np.arange(window.stride, len(lost) + 1, window.stride)
    judged = ~lost[ends - 1]
    rows = readings[ends[judged, None] + np.arange(-window.points, 0)]
    return Due(
        at=ends * period - 1,
        judged=judged,
        readings=rows[:, None] - window.reading.low,
        no_signal=level_after(lost, period, len(signals.spoilt)),
    )
