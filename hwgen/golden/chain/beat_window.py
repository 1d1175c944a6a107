"""The ECG around each beat, decimated and centred."""

import numpy as np

from hwgen.chain import MonitorSpec
from hwgen.chain.beat_window import BeatWindow
from hwgen.golden.chain.steps import WINDOW_MODELS, Due, Signals, level_after


@WINDOW_MODELS(BeatWindow)
def beat_windows(window: BeatWindow, spec: MonitorSpec, signals: Signals) -> Due:
    ecg, r_peaks = signals.ecg, signals.intervals.at - spec.detector.delay
    no_signal = level_after(signals.lost, spec.check.period, len(ecg))
    length = window.inputs * window.decimation
    at = r_peaks + window.after * window.decimation - 1
    at = at[at < len(ecg)]
    last_spoilt = np.append(-1, np.flatnonzero(signals.spoilt))
    clean = at - last_spoilt[np.searchsorted(last_spoilt, at, "right") - 1]
    judged = (clean >= length) & ~no_signal[at]
    cut = ecg[at[judged, None] + np.arange(1 - length, 1)]
    sums = cut.reshape(-1, 1, window.inputs, window.decimation).sum(axis=-1, dtype=np.int64)
    centred = sums - sums.sum(axis=-1, keepdims=True) // window.inputs
    rounded = (centred + 2**window.shift // 2) // 2**window.shift
    readings = np.clip(rounded, window.reading.low, window.reading.high) - window.reading.low
    return Due(at=at, judged=judged, readings=readings, no_signal=no_signal)
