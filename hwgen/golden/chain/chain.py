"""The whole chain, from a reset."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.monitor import Decisions, MonitorSpec, Samples, Trace
from hwgen.golden.chain.steps import (
    WINDOW_MODELS,
    Due,
    Intervals,
    Signals,
    alarm_levels,
    detect_qrs,
    pulse_beats,
    railed,
    signal_lost,
    sort_intervals,
)
from hwgen.golden.network import classify, run
from hwgen.network import Network


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensed:
    """The outputs of the steps before the network."""

    intervals: Intervals
    due: Due


def sense(spec: MonitorSpec, samples: Samples) -> Sensed:
    use_pulse = samples.use_pulse & (not spec.window.needs_ecg)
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

    lost = signal_lost(spec.check, intervals, len(samples))
    signals = Signals(intervals=intervals, lost=lost, ecg=ecg, spo2=samples.spo2, spoilt=spoilt)
    return Sensed(intervals=intervals, due=WINDOW_MODELS[spec.window](spec.window, spec, signals))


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
    if (threshold := spec.window.score_threshold) is not None:
        return (scores >= threshold).astype(np.int64), scores
    return classify(network, outputs), scores
