"""The front ends: when a decision falls due, and what the network reads for it."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.monitor import BeatWindow, Flags, RhythmWindow
from hwgen.golden.chain.intervals import Intervals, level_after


@dataclass(frozen=True, eq=False, kw_only=True)
class Due:
    """``readings`` is (judged decisions, inferences, inputs), as indices into the table of codes.

    ``no_signal`` has an entry a sample, and the others one a decision.
    """

    at: Ints
    judged: Flags
    readings: Ints
    no_signal: Flags


def rhythm_readings(
    window: RhythmWindow, intervals: Intervals, first: int, period: int, points: int
) -> Ints:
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


def rhythm_windows(
    window: RhythmWindow, intervals: Intervals, first: int, period: int, lost: Flags, samples: int
) -> Due:
    """``lost`` has an entry a period."""
    readings = rhythm_readings(window, intervals, first, period, len(lost))
    lost = lost | (np.arange(1, len(lost) + 1) < window.points)
    ends = np.arange(window.stride, len(lost) + 1, window.stride)
    judged = ~lost[ends - 1]
    rows = readings[ends[judged, None] + np.arange(-window.points, 0)]
    return Due(
        at=ends * period - 1,
        judged=judged,
        readings=rows[:, None] - window.reading.low,
        no_signal=level_after(lost, period, samples),
    )


def beat_windows(
    window: BeatWindow, ecg: Ints, r_peaks: Ints, spoilt: Flags, no_signal: Flags
) -> Due:
    length = window.inputs * window.decimation
    at = r_peaks + window.after * window.decimation - 1
    at = at[at < len(ecg)]
    last_spoilt = np.append(-1, np.flatnonzero(spoilt))
    clean = at - last_spoilt[np.searchsorted(last_spoilt, at, "right") - 1]
    judged = (clean >= length) & ~no_signal[at]
    cut = ecg[at[judged, None] + np.arange(1 - length, 1)]
    sums = cut.reshape(-1, 1, window.inputs, window.decimation).sum(axis=-1, dtype=np.int64)
    centred = sums - sums.sum(axis=-1, keepdims=True) // window.inputs
    rounded = (centred + 2**window.shift // 2) // 2**window.shift
    readings = np.clip(rounded, window.reading.low, window.reading.high) - window.reading.low
    return Due(at=at, judged=judged, readings=readings, no_signal=no_signal)
