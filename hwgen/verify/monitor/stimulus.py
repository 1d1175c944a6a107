"""A made-up sensor signal that takes a monitor through its states. It has no medical meaning."""

import numpy as np

from hwgen.arrays import Floats
from hwgen.chain import SAMPLE_HZ, MonitorSpec, Samples
from hwgen.chain.steps import ECG, ECG_CODES_A_MV

# P, Q, R, S and T, as offset and width in seconds, and size in mV.
_NARROW = ((-0.17, 0.025, 0.12), (-0.03, 0.01, -0.1), (0, 0.011, 1.2), (0.03, 0.01, -0.25))
_NARROW_T = (0.26, 0.05, 0.25)
_WIDE = ((0, 0.028, 1.6), (0.22, 0.07, -0.6))
_FAULTS_S = 24
_ECG_S = 12


def made_up_beats(seconds: float, *, swings_from_s: float = np.inf, seed: int = 0) -> Floats:
    """Beat times of calm breathing, and then of the slow swings that apnea brings."""
    rng, times = np.random.RandomState(seed), [0.4]
    while (now := times[-1]) < seconds:
        phase = 2 * np.pi * now / 48
        if now < swings_from_s:
            change = 0.03 * np.sin(2 * np.pi * now / 4.1)
        else:
            change = 0.12 * np.sin(phase) - 0.04 * np.sin(2 * phase)
        times.append(now + 0.8 + change + rng.normal(0, 0.006))
    return np.array(times[:-1])


def made_up_ecg(beats: Floats, count: int, *, wide: Floats | None = None, seed: int = 0) -> Floats:
    """In mV, with some wander and noise. ``wide`` are the times of further, ventricular beats."""
    time = np.arange(count) / SAMPLE_HZ
    ecg = 0.1 * np.sin(2 * np.pi * 0.23 * time) + np.random.RandomState(seed).normal(0, 0.01, count)
    for times, waves in ((beats, (*_NARROW, _NARROW_T)), (() if wide is None else wide, _WIDE)):
        for beat in times:
            near = slice(*np.searchsorted(time, (beat - 0.4, beat + 0.6)))
            for offset, width, size in waves:
                ecg[near] += size * np.exp(-0.5 * ((time[near] - beat - offset) / width) ** 2)
    return ecg


def made_up_samples(spec: MonitorSpec, *, decisions: int | None = None) -> Samples:
    """Start-up, about that many judged decisions, and then lead faults until the signal is gone.

    The default leaves room for the alarm to rise. Beats come from the pulse where they can, which
    simulates ten times faster, and from the ECG just before the faults.
    """
    length, hop, _ = spec.window.timing(spec.check.period)
    wanted = min(spec.alarm.k, 8) + 1 if decisions is None else decisions
    wide = None
    if hop is None:
        healthy_s = spec.check.limit * spec.check.period / SAMPLE_HZ / 2 + 6 + 0.8 * wanted
        beats = made_up_beats(healthy_s)
        beats, wide = beats[:-wanted], beats[-wanted:] - 0.25
    else:
        healthy_s = (length + hop * (wanted - 1)) / SAMPLE_HZ + 1
        beats = made_up_beats(healthy_s, swings_from_s=max(length / 4, hop) / SAMPLE_HZ)

    healthy = round(healthy_s * SAMPLE_HZ)
    samples = Samples.silent(healthy + _FAULTS_S * SAMPLE_HZ)
    samples.pulse[np.rint(beats * SAMPLE_HZ).astype(np.int64)] = True
    samples.use_pulse[: max(healthy - _ECG_S * SAMPLE_HZ, 0)] = not spec.window.needs_ecg
    # The detector reports its beats late, and the pulses must not jump at the change.
    lag_s = 0 if spec.window.needs_ecg else spec.detector.delay / SAMPLE_HZ
    millivolts = np.append(made_up_ecg(beats - lag_s, healthy, wide=wide), _lead_faults())
    samples.ecg[:] = np.clip(np.rint(millivolts * ECG_CODES_A_MV), ECG.low, ECG.high)
    time = np.arange(healthy) / SAMPLE_HZ
    samples.spo2[:healthy] = np.rint(97 - (time > 60) * (13 + 4 * np.sin(2 * np.pi * time / 48)))
    samples.lead_off[-SAMPLE_HZ:] = True
    # The silence at the end needs no detector.
    samples.use_pulse[-_FAULTS_S // 2 * SAMPLE_HZ :] = True
    return samples


def _lead_faults() -> Floats:
    """Noise, mains hum, a railed converter, and a flat line."""
    each = 3 * SAMPLE_HZ
    hum = 2 * np.sin(2 * np.pi * 50 * np.arange(each) / SAMPLE_HZ)
    faults = np.concatenate([np.random.RandomState(1).normal(0, 1, each), hum, np.full(each, 99)])
    return np.pad(faults, (0, _FAULTS_S * SAMPLE_HZ - len(faults)))
