"""Segments of SpO2 and R-R intervals, without their artefacts."""

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain import MonitorSpec
from hwgen.chain.oximetry import OximetrySegments
from hwgen.chain.steps import Flags
from hwgen.golden.chain.steps import WINDOW_MODELS, Due, Signals, level_after

_MOST_INTERVALS, _AROUND = 255, 5


def artefacts(rules: OximetrySegments, spo2: Ints) -> Flags:
    steps = np.abs(np.diff(spo2.astype(np.int16), prepend=np.int16(0)))
    return (spo2 < rules.lowest) | (spo2 > 100) | (steps > rules.step)


def regular_intervals(lengths: Ints) -> Ints:
    lengths = lengths[:_MOST_INTERVALS]
    if len(lengths) < _AROUND:
        return lengths[:0]
    sums = np.pad(np.convolve(lengths, [1] * _AROUND, "valid"), _AROUND // 2, "edge")
    return lengths[5 * np.abs(_AROUND * lengths - sums) <= sums]


@WINDOW_MODELS(OximetrySegments)
def oximetry_segments(rules: OximetrySegments, spec: MonitorSpec, signals: Signals) -> Due:
    spo2, intervals = signals.spo2, signals.intervals
    no_beats = level_after(signals.lost, spec.check.period, len(spo2))
    seconds = len(spo2) // rules.second
    usable = ~artefacts(rules, spo2)[: seconds * rules.second].reshape(-1, rules.second)
    counts = usable.sum(axis=1)
    totals = spo2[: usable.size].reshape(usable.shape).sum(axis=1, where=usable, dtype=np.int64)
    starts = np.arange(0, seconds - rules.pairs + 1, rules.seconds)
    lost, pairs = np.ones(seconds, bool), {}
    for start in starts.tolist():
        own = slice(start, start + rules.pairs)
        first, last = np.searchsorted(intervals.at, np.array([own.start, own.stop]) * rules.second)
        lengths = regular_intervals(intervals.lengths[first:last])
        if len(lengths) < rules.pairs or 10 * (~usable[own]).sum() > usable[own].size:
            continue
        heard = np.flatnonzero(counts[own])
        latest = np.maximum(np.searchsorted(heard, np.arange(rules.pairs), "right") - 1, 0)
        saturation = (4 * totals[own][heard] // counts[own][heard])[latest]
        pairs[start] = np.column_stack([saturation, lengths[: rules.pairs] + rules.saturations])
        until_next = slice(own.stop - 1, own.stop - 1 + rules.seconds)
        lost[until_next] = np.logical_or.accumulate(counts[until_next] == 0)
    no_signal = level_after(lost, rules.second, len(spo2)) | no_beats
    at = (starts + rules.pairs) * rules.second - 1
    judged = ~no_signal[at]
    readings = np.array([pairs[start] for start in starts[judged].tolist()], np.int64)
    return Due(
        at=at, judged=judged, readings=readings.reshape(-1, rules.pairs, 2), no_signal=no_signal
    )
