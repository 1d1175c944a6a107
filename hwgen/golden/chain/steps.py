"""The steps that every signal chain has, and what its window gets and gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.steps import (
    LONGEST_COUNT,
    Alarm,
    Flags,
    IntervalFilter,
    PulseInput,
    QrsDetector,
    SignalCheck,
    Window,
)
from hwgen.rules import Rules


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals:
    """One entry a beat, for the interval that it ends."""

    at: Ints
    lengths: Ints
    trusted: Flags
    accepted: Flags
    odd: Flags


def sort_intervals(rules: IntervalFilter, beats: Ints, trusted: Flags) -> Intervals:
    lengths = np.minimum(np.diff(beats, prepend=-LONGEST_COUNT), LONGEST_COUNT)
    possible = trusted & (lengths >= rules.shortest) & (lengths <= rules.longest)
    accepted, usual = possible.copy(), possible.copy()
    if not rules.any_rhythm:
        accepted[possible] = _steady(rules, lengths[possible].tolist())
        earlier = np.append([0, 0, 0], lengths)
        near = [abs(lengths - earlier[back:][: len(lengths)]) <= lengths // 8 for back in range(3)]
        usual &= np.any(near, axis=0)
    odd = ~usual & (lengths <= rules.longest)
    return Intervals(at=beats, lengths=lengths, trusted=trusted, accepted=accepted, odd=odd)


def _steady(rules: IntervalFilter, lengths: list[int]) -> list[bool]:
    reference, unchanged, verdicts = rules.reference, 0, []
    for length in lengths:
        error = length - reference
        unchanged = unchanged + 1 if -2 <= error <= 1 else 0
        steady = abs(error) <= reference // 4
        verdicts.append(steady and unchanged <= rules.frozen)
        if steady:
            reference += error // 2
        else:
            reference += reference // 8 if error > 0 else -(reference // 8)
    return verdicts


def signal_lost(check: SignalCheck, intervals: Intervals, samples: int) -> Flags:
    """One entry for each whole period."""
    periods = np.arange(samples // check.period)
    heard = np.isin(periods, intervals.at[intervals.accepted] // check.period)
    silence = periods - np.maximum.accumulate(np.where(heard, periods, -check.silence))
    odd = np.isin(periods, intervals.at[intervals.odd] // check.period)
    steps = np.select([odd, silence >= check.gap], [check.odd_cost, 1], -1)
    doubt, doubtful, verdicts = check.limit, True, []
    for step in steps.tolist():
        if step > 0 or doubt:
            doubt = min(doubt + step, check.most)
            doubtful = doubt >= (check.limit // 2 if doubtful else check.limit)
        verdicts.append(doubtful)
    return np.array(verdicts, bool) | (silence >= check.silence)


def level_after(levels: Flags, period: int, samples: int) -> Flags:
    """After each sample, a level that starts high and is set with each period's last sample."""
    return np.append(True, levels).repeat(period)[1 : samples + 1]


def alarm_levels(alarm: Alarm, judged: Flags, classes: Ints) -> Flags:
    """The level after each decision."""
    abnormal = np.append(0, np.cumsum(classes[judged] != 0))
    votes = np.cumsum(judged)
    return np.asarray(abnormal[votes] - abnormal[np.maximum(votes - alarm.n, 0)] >= alarm.k)


@dataclass(frozen=True, eq=False, kw_only=True)
class Signals:
    """``lost`` has an entry a period, and the other arrays one a sample."""

    intervals: Intervals
    lost: Flags
    ecg: Ints
    spo2: np.ndarray
    spoilt: Flags


@dataclass(frozen=True, eq=False, kw_only=True)
class Due:
    """``readings`` is (judged decisions, inferences, inputs), as indices into the table of codes.

    ``no_signal`` has an entry a sample, and the others one a decision.
    """

    at: Ints
    judged: Flags
    readings: Ints
    no_signal: Flags


# A rule takes the window, its MonitorSpec and the Signals.
WINDOW_MODELS = Rules[Callable[..., Due]]("the chain's golden model", over=Window)
