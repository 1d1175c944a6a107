"""Beats, from the ECG or from a strap's pulse."""

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.steps import Flags, PulseInput, QrsDetector


def heights(detector: QrsDetector, ecg: Ints) -> Ints:
    kernel = np.ones(1, np.int64)
    for length in detector.boxes:
        kernel = np.convolve(kernel, np.ones(length, np.int64))
    for lag in detector.combs:
        kernel = np.convolve(kernel, [1, *[0] * (lag - 1), -1])
    # Doubles hold these sums exactly, and NumPy convolves them much faster.
    filtered = np.convolve(np.append(ecg, 0.0), kernel)[: len(ecg)].astype(np.int64)
    scaled = filtered // 2**detector.shift
    found = np.minimum(np.where(scaled < 0, -1 - scaled, scaled), 2**detector.height_bits - 1)
    found[: detector.warm_up] = 0
    return found


def peaks(height: Ints, hold: int) -> Ints:
    """The local maxima that none of the next ``hold`` heights passes."""
    found, candidate = [], 0
    while candidate + hold < len(height):
        if ahead := int(height[candidate : candidate + hold + 1].argmax()):
            candidate += ahead
        else:
            found.append(candidate)
            candidate += hold + 1
    return np.array(found, np.int64)


def detect_qrs(detector: QrsDetector, ecg: Ints) -> tuple[Ints, Flags]:
    """The samples at which beats are reported, and which of them are noisy."""
    height = heights(detector, ecg)
    tops = peaks(height, detector.hold)
    times, running = tops + detector.hold, np.append(0, np.cumsum(height))
    sums = running[times + 1] - running[np.maximum(times + 1 - detector.background, 0)]
    beats, faint, stands_out, level, last = [], [], [False], 0, -detector.overdue
    for time, peak, total in zip(times.tolist(), height[tops].tolist(), sums.tolist(), strict=True):
        threshold = max(detector.floor, level // 4 + total // detector.background)
        if time - last < detector.t_wave:
            threshold = max(threshold, level // 2)
        if peak > threshold:
            beats.append(last := time)
            faint.append(peak <= detector.faint)
            stands_out.append(peak > 4 * total // detector.background)
            level += (peak - level) // 8
        elif time - last >= detector.overdue:
            level += -level // 8
    at, clear = np.array(beats, np.int64), np.array(stands_out)
    excused = clear[:-1] & (np.diff(at, prepend=0) < detector.overdue)
    return at, np.array(faint, bool) | ~(clear[1:] | excused)


def railed(detector: QrsDetector, ecg: Ints) -> Flags:
    return (ecg >= detector.rail) | (ecg < -detector.rail)


def pulse_beats(settings: PulseInput, high: Ints) -> Ints:
    """``high`` are the samples at which the pulse is high."""
    return high[np.diff(high, prepend=-1) > settings.quiet]
