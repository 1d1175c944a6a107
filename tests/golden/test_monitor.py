"""What the monitor must do, above all on a bad signal. The benches tie the gateware to it."""

from dataclasses import replace

import numpy as np
import pytest

from hwgen.chain import SAMPLE_HZ, Alarm, Samples
from hwgen.chain.steps import IntervalFilter, QrsDetector
from hwgen.datasets.apnea import spo2 as apnea_spo2
from hwgen.datasets.sensor_samples import ecg_samples, pulse_samples
from hwgen.golden.chain import run_monitor, sense
from hwgen.golden.chain.steps import alarm_levels, detect_qrs, sort_intervals
from hwgen.verify.monitor.stimulus import made_up_beats, made_up_ecg
from tests.monitors import FULL_WINDOWS, healthy, joined, spec_of
from tests.networks import dense_network

FAULT_S, SETTLED_S = 300, 500
TIME = np.arange(FAULT_S * SAMPLE_HZ) / SAMPLE_HZ


def hum(millivolts, hz):
    return ecg_samples(millivolts * np.sin(2 * np.pi * hz * TIME))


def noise(millivolts, smoothing=1):
    white = np.random.default_rng(0).normal(0, millivolts, len(TIME))
    return ecg_samples(np.convolve(white, np.ones(smoothing) / smoothing**0.5, "same"))


def strap(intervals):
    beats = np.cumsum(intervals)
    return pulse_samples(beats[beats < FAULT_S - 0.01], FAULT_S)


def level(high):
    return replace(Samples.silent(len(TIME), use_pulse=True), pulse=high)


def random_gaps(mean_s):
    return np.random.default_rng(0).exponential(mean_s, 4000)


ECG_FAULTS = {
    "flat": lambda: ecg_samples(np.full(len(TIME), 1.3)),
    "flat with the converter's noise": lambda: noise(0.01),
    "railed": lambda: ecg_samples(np.full(len(TIME), 99.0)),
    "from rail to rail": lambda: ecg_samples(99 * np.sign(np.sin(TIME * 3.7 + np.sin(TIME)))),
    "50 Hz": lambda: hum(1, 50),
    "strong 49.8 Hz": lambda: hum(9, 49.8),
    "strong 60.2 Hz": lambda: hum(9, 60.2),
    "clipped hum": lambda: hum(40, 50.1),
    "weak noise": lambda: noise(0.05),
    "noise": lambda: noise(1),
    "noise in the band of a QRS": lambda: noise(0.5, 12),
    "lead-off pin": lambda: replace(healthy(FAULT_S), lead_off=np.ones(len(TIME), bool)),
}
# A monitor of single beats has to take any rhythm, so these are for those of the rhythm.
RHYTHM_FAULTS = {
    "strap stops": lambda: level(np.zeros(len(TIME), bool)),
    "strap stuck high": lambda: level(np.ones(len(TIME), bool)),
    "hum on the strap": lambda: level(np.sin(2 * np.pi * 50 * TIME) > 0),
    "even chatter": lambda: strap([0.15] * 4000),
    "random chatter": lambda: strap(random_gaps(0.2)),
    "random pulses at a heart's rate": lambda: strap(random_gaps(0.9)),
    "random pulses with a dead time": lambda: strap(0.3 + random_gaps(0.5)),
    "strap repeats its last interval": lambda: strap([0.8137] * 400),
    "a pair of beats now and then": lambda: strap([0.8, 9.6] * 40),
    "spikes on the ECG": lambda: ecg_samples(
        made_up_ecg(np.cumsum(random_gaps(0.9))[:400], len(TIME))
    ),
}
CASES = [
    *((kind, fault) for kind in FULL_WINDOWS for fault in ECG_FAULTS),
    *((kind, fault) for kind in ("rhythm", "oximetry") for fault in RHYTHM_FAULTS),
]


@pytest.fixture(scope="module")
def settled():
    return healthy(SETTLED_S)


@pytest.mark.parametrize(("kind", "fault"), CASES)
def test_a_bad_signal_is_never_judged(kind, fault, settled):
    spec, bad = spec_of(FULL_WINDOWS[kind]), (ECG_FAULTS | RHYTHM_FAULTS)[fault]()
    bad.spo2[:] = 96
    due = sense(spec, joined(settled, bad)).due
    start = len(settled)
    assert not due.no_signal[start - 1]
    # Random beats and a frozen strap have to be watched for a while.
    slow = fault in RHYTHM_FAULTS and not ("stop" in fault or "stuck" in fault or "hum" in fault)
    seconds = 120 if "now and then" in fault else 50 if slow else 12
    gone = start + seconds * SAMPLE_HZ
    assert due.no_signal[gone:].all()
    assert not due.judged[due.at > (start + SAMPLE_HZ if kind == "beats" else gone)].any()


@pytest.mark.parametrize(("kind", "seconds"), [("rhythm", None), ("oximetry", 30), ("beats", 19)])
def test_there_is_no_signal_until_start_up_is_over(kind, seconds, settled):
    front = FULL_WINDOWS[kind]
    due = sense(spec_of(front), settled).due
    first = due.no_signal.argmin() + 1
    assert first / SAMPLE_HZ == pytest.approx(seconds or front.points / 2, abs=1)
    assert not due.no_signal[first:].any()
    assert due.judged.tolist() == (due.at + 1 >= first).tolist()


def test_the_alarm_stays_while_the_signal_is_gone(settled):
    spec = spec_of(FULL_WINDOWS["rhythm"], alarm=Alarm(k=1, n=1))
    always_abnormal = replace(dense_network(0, (spec.window.points, 1)), threshold=-2048)
    trace = run_monitor(spec, always_abnormal, joined(settled, Samples.silent(len(settled))))
    assert not trace.decisions.judged[-7:].any()
    assert trace.decisions.alarm[-8:].all()


def test_the_signal_returns_the_later_the_longer_it_was_gone(settled):
    waits = []
    for gap_s in (15, 60, 300):
        before = joined(settled, Samples.silent(gap_s * SAMPLE_HZ))
        due = sense(spec_of(FULL_WINDOWS["rhythm"]), joined(before, settled)).due
        waits.append(due.no_signal[len(before) :].argmin() / SAMPLE_HZ)
    assert 0 < waits[0] < 3 and 30 < waits[1] < 50 and 75 < waits[2] < 90


def test_the_alarm_counts_judged_decisions_only():
    judged, classes = np.array([1, 1, 0, 0, 0, 1, 1, 1], bool), np.array([2, 1, 0, 0, 0, 0, 0, 3])
    assert alarm_levels(Alarm(k=2, n=3), judged, classes).tolist() == [0, 1, 1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("gain", [0.2, 1, -1, 3])
def test_beats_come_a_fixed_time_after_the_r_peak_through_hum_and_offset(gain):
    beats = made_up_beats(59)
    ecg = (
        gain * made_up_ecg(beats, 60 * SAMPLE_HZ) + 0.5 * np.sin(2 * np.pi * 50 * TIME[:21600]) + 1
    )
    found, noisy = detect_qrs(QrsDetector(), ecg_samples(ecg).ecg.astype(int))
    late = found[found > 5 * SAMPLE_HZ] - QrsDetector().delay
    assert late == pytest.approx(beats[-len(late) :] * SAMPLE_HZ, abs=1.5)
    assert len(late) > 65 and not noisy[-len(late) :].any()


def test_the_ectopic_filter_drops_early_late_and_missed_beats_and_follows_a_new_rate():
    lengths = np.array([300, 305, 296, 190, 410, 303, 600, 298, *[170, 174] * 4])
    beats = np.cumsum([0, *lengths])
    accepted = sort_intervals(IntervalFilter(), beats, np.ones(len(beats), bool)).accepted[1:]
    assert accepted[:8].tolist() == [1, 1, 1, 0, 0, 1, 0, 1]
    assert accepted[-4:].all()


def test_oximetry_segments_are_those_that_training_saw():
    rng, front = np.random.default_rng(0), FULL_WINDOWS["oximetry"]
    lengths = rng.integers(230, 300, 1000) + 150 * (rng.random(1000) < 0.05)
    beats = np.cumsum(lengths) / SAMPLE_HZ
    samples = pulse_samples(beats[beats < 599], 600)
    samples.spo2[:] = np.rint(90 + 6 * np.sin(np.arange(len(samples)) / 2000))
    samples.spo2[rng.integers(0, len(samples), 500)] = 20
    samples.spo2[125 * SAMPLE_HZ : 130 * SAMPLE_HZ] = 0
    due = sense(spec_of(front), samples).due
    starts = np.arange(60, 600, 60.0)
    pairs, _ = apnea_spo2.segment_pairs(samples.spo2.astype(float), SAMPLE_HZ, beats, starts)
    kept = np.isfinite(pairs).all(axis=(1, 2))
    assert due.judged[1:].tolist() == kept.tolist() and kept.sum() == 8
    readings = front.readings[due.readings[-8:]]
    assert readings[..., 0] / 4 == pytest.approx(pairs[kept][..., 0], abs=0.25)
    assert readings[..., 1] / SAMPLE_HZ == pytest.approx(pairs[kept][..., 1])


def test_an_oximeter_that_falls_off_is_no_signal_within_two_seconds(settled):
    samples = replace(settled, spo2=np.where(np.arange(len(settled)) < 36_100, 96, 0))
    due = sense(spec_of(FULL_WINDOWS["oximetry"]), samples).due
    assert not due.no_signal[36_100] and due.no_signal[36_100 + 2 * SAMPLE_HZ :].all()


@pytest.mark.parametrize("kind", FULL_WINDOWS)
@pytest.mark.parametrize("count", [0, 1, 500])
def test_a_short_signal_gives_no_decision(kind, count):
    spec = spec_of(FULL_WINDOWS[kind])
    network = dense_network(0, (spec.window.inputs, 2))
    trace = run_monitor(spec, network, Samples.silent(count))
    assert not len(trace.decisions) and trace.no_signal.tolist() == [True] * count
