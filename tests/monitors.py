"""Monitors that are small enough to simulate, and signals for them."""

from dataclasses import replace

import numpy as np

from hwgen.chain import SAMPLE_HZ, Alarm, MonitorSpec, Samples
from hwgen.chain.beat_window import BeatWindow
from hwgen.chain.oximetry import OximetrySegments
from hwgen.chain.rhythm import RhythmWindow
from hwgen.chain.steps import SignalCheck
from hwgen.datasets.sensor_samples import ecg_samples, pulse_samples
from hwgen.verify.monitor.stimulus import made_up_beats, made_up_ecg

QUICK_CHECK = SignalCheck(gap=4, silence=7, limit=8, most=15)
SMALL_WINDOWS = {
    "rhythm": RhythmWindow(points=12, stride=4, before=4),
    "beats": BeatWindow(before=8, after=28),
    "oximetry": OximetrySegments(threshold=0, pairs=6, seconds=8),
}
FULL_WINDOWS = {
    "rhythm": RhythmWindow(),
    "beats": BeatWindow(),
    "oximetry": OximetrySegments(threshold=0),
}


def spec_of(window, **changes):
    """Its codes are random bytes, so that a reading which is off by one shows."""
    codes = np.random.default_rng(0).integers(-128, 128, len(window.readings))
    spec = MonitorSpec(front_end=window, codes=codes, alarm=Alarm(k=2, n=3))
    return replace(spec, **{"intervals": window.intervals} | changes)


def healthy(seconds, *, use_pulse=False, seed=0):
    beats, count = made_up_beats(seconds - 0.01, seed=seed), round(seconds * SAMPLE_HZ)
    samples = pulse_samples(beats, seconds) if use_pulse else ecg_samples(made_up_ecg(beats, count))
    return replace(samples, spo2=np.full(count, 96, np.uint8))


def joined(*parts):
    names = vars(parts[0])
    return Samples(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in names})
