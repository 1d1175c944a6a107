"""The whole chain, from a reset."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.monitor import (
    BeatWindow,
    Decisions,
    MonitorSpec,
    OximetrySegments,
    Samples,
    Trace,
)
from hwgen.golden.chain.alarm import alarm_levels
from hwgen.golden.chain.beats import detect_qrs, pulse_beats, railed
from hwgen.golden.chain.intervals import Intervals, level_after, signal_lost, sort_intervals
from hwgen.golden.chain.oximetry import oximetry_segments
from hwgen.golden.chain.windows import Due, beat_windows, rhythm_windows
from hwgen.golden.network import classify, run
from hwgen.network import Network


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensed:
    """All that comes before the network."""

    intervals: Intervals
    due: Due


def sense(spec: MonitorSpec, samples: Samples) -> Sensed:
    front, count = spec.front_end, len(samples)
    use_pulse = samples.use_pulse & (not isinstance(front, BeatWindow))
    from_ecg = np.flatnonzero(~use_pulse)
    ecg = samples.ecg[from_ecg].astype(np.int64)
    found, noisy = detect_qrs(spec.detector, ecg)
    pulses = pulse_beats(spec.pulse, np.flatnonzero(samples.pulse))
    beats = np.union1d(from_ecg[found], pulses[use_pulse[pulses]])

    spoilt = samples.lead_off.copy()
    spoilt[from_ecg[railed(spec.detector, ecg)]] = True
    spoilt[from_ecg[found[noisy]]] = True
    spoilt_before = np.searchsorted(np.flatnonzero(spoilt), beats, "right")
    intervals = sort_intervals(spec.intervals, beats, np.diff(spoilt_before, prepend=0) == 0)

    lost, period = signal_lost(spec.check, intervals, count), spec.check.period
    if isinstance(front, BeatWindow):
        r_peaks = beats - spec.detector.delay
        due = beat_windows(front, ecg, r_peaks, spoilt, level_after(lost, period, count))
    elif isinstance(front, OximetrySegments):
        spo2 = samples.spo2.astype(np.int64)
        due = oximetry_segments(front, spo2, intervals, level_after(lost, period, count))
    else:
        due = rhythm_windows(front, intervals, spec.intervals.reference, period, lost, count)
    return Sensed(intervals=intervals, due=due)


def run_monitor(spec: MonitorSpec, network: Network, samples: Samples) -> Trace:
    sensed = sense(spec, samples)
    due = sensed.due
    classes, scores = np.zeros((2, len(due.at)), np.int64)
    classes[due.judged], scores[due.judged] = _decide(spec, network, due.readings)
    decisions = Decisions(
        at=due.at,
        judged=due.judged,
        classes=classes,
        scores=scores,
        alarm=alarm_levels(spec.alarm, due.judged, classes),
    )
    return Trace(decisions=decisions, no_signal=due.no_signal, beats=sensed.intervals.at)


def _decide(spec: MonitorSpec, network: Network, readings: Ints) -> tuple[Ints, Ints]:
    outputs = run(network, spec.codes[readings].reshape(-1, network.input.size))
    scores = outputs[:, -1].reshape(readings.shape[:2]).sum(axis=1)
    if isinstance(spec.front_end, OximetrySegments):
        return (scores >= spec.front_end.threshold).astype(np.int64), scores
    return classify(network, outputs), scores
