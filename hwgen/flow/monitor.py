"""``--monitor``: the chain that suits a model, its file, its check and its recordings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hwgen import golden
from hwgen.archive import Schema, load_archive, save_archive
from hwgen.arrays import Floats, Ints
from hwgen.catalog import ModelInfo
from hwgen.chain.monitor import (
    ECG_CODES_A_MV,
    MOST_VOTES,
    SAMPLE_HZ,
    Alarm,
    BeatWindow,
    Decisions,
    IntervalFilter,
    MonitorSpec,
    OximetrySegments,
    PulseInput,
    QrsDetector,
    RhythmWindow,
    Samples,
    SignalCheck,
)
from hwgen.datasets import apnea_windows, ecg_beats
from hwgen.datasets.sensor_samples import read_sensors
from hwgen.errors import InputError
from hwgen.golden.chain.windows import Due
from hwgen.network import Hardware, Network
from hwgen.tools.progress import Progress, silent
from hwgen.verify import find_simulator
from hwgen.verify.monitor import check_playback, made_up_samples

__all__ = [
    "MONITOR_FILE",
    "check_monitor",
    "decision_start_s",
    "describe_monitor",
    "load_monitor",
    "made_up_samples",
    "monitor_spec",
    "read_samples",
    "save_monitor",
    "verify_monitor",
]

MONITOR_FILE = "monitor.npz"
SCHEMA = Schema(
    kind="monitor",
    version=1,
    types={
        "MonitorSpec": MonitorSpec,
        "RhythmWindow": RhythmWindow,
        "BeatWindow": BeatWindow,
        "OximetrySegments": OximetrySegments,
        "QrsDetector": QrsDetector,
        "PulseInput": PulseInput,
        "IntervalFilter": IntervalFilter,
        "SignalCheck": SignalCheck,
        "Alarm": Alarm,
    },
)
# The data sets whose inputs the chip can make, with the alarm that each starts from.
_ALARMS = {
    "apnea-windows": Alarm(k=3, n=5),
    "apnea-spo2": Alarm(k=3, n=5),
    "mitdb": Alarm(k=6, n=8),
}


def check_monitor(
    name: str, info: ModelInfo | None, k: int | None = None, n: int | None = None
) -> Alarm:
    """Refuses what can't become a monitor. A lone k or n moves the other only as far as it must."""
    if info is None or info.dataset not in _ALARMS:
        raise InputError(
            f"The chip has no front end that makes the inputs of {name}. --monitor takes "
            "apnea-cnn, apnea-spo2 and ecg-arrhythmia, and models trained from their recipes. "
            "Choose one of those, or leave out --monitor."
        )
    info.open_dataset()
    for option, value in (("--alarm-k", k), ("--alarm-n", n)):
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if value is not None and not (whole and 1 <= value <= MOST_VOTES):
            raise InputError(
                f"{option} must be a whole number from 1 to {MOST_VOTES}, not {value}."
            )
    usual = _ALARMS[info.dataset]
    n = max(usual.n, k or 0) if n is None else n
    k = min(usual.k, n) if k is None else k
    if k > n:
        raise InputError(f"An alarm on {k} of {n} decisions never rises. Lower --alarm-k.")
    return Alarm(k=int(k), n=int(n))


def monitor_spec(
    name: str, info: ModelInfo | None, network: Network, k: int | None = None, n: int | None = None
) -> MonitorSpec:
    alarm = check_monitor(name, info, k, n)
    assert info is not None
    if info.dataset == "apnea-spo2":
        return _oximetry(network, alarm)
    if info.dataset == "apnea-windows":
        codes = _codes(network, apnea_windows.reading_values())[:, 0]
        return MonitorSpec(front_end=apnea_windows.WINDOW, codes=codes, alarm=alarm)
    window = BeatWindow(
        before=ecg_beats.BEFORE, after=ecg_beats.AFTER, decimation=ecg_beats.DECIMATION
    )
    millivolts = window.readings * 2**window.shift / window.decimation / ECG_CODES_A_MV
    codes = _codes(network, millivolts.clip(-ecg_beats.LIMIT_MV, ecg_beats.LIMIT_MV))[:, 0]
    rules = IntervalFilter(any_rhythm=True, shortest=QrsDetector.hold)
    return MonitorSpec(front_end=window, codes=codes, alarm=alarm, intervals=rules)


def _oximetry(network: Network, alarm: Alarm) -> MonitorSpec:
    if network.threshold is None:
        raise InputError(
            "A segment's mean score decides, and a spiking network has no such score. "
            "Leave out --spiking or --monitor."
        )
    rules, port = OximetrySegments(threshold=0), network.output
    half = 0.5 / float(port.scale[0]) + int(port.zero_point[0])
    saturations, lengths = np.split(rules.readings, [rules.saturations])
    codes = [_codes(network, saturations / 4)[:, 0], _codes(network, lengths / SAMPLE_HZ)[:, 1]]
    rules = replace(rules, threshold=math.ceil(rules.pairs * half))
    return MonitorSpec(front_end=rules, codes=np.concatenate(codes), alarm=alarm)


def _codes(network: Network, values: Floats) -> Ints:
    """A row for each value, with its code at each of the inputs."""
    return golden.encode(network, np.repeat(values[:, None], network.input.size, axis=1))


def save_monitor(spec: MonitorSpec, path: Path) -> None:
    save_archive(path, spec, SCHEMA)


def load_monitor(path: Path) -> MonitorSpec:
    spec: MonitorSpec = load_archive(path, SCHEMA)
    return spec


def describe_monitor(spec: MonitorSpec) -> dict[str, Any]:
    """``delay_s`` runs from the start of what is judged to the decision."""
    front, period_s = spec.front_end, spec.check.period / SAMPLE_HZ
    pace_s: float | None
    if isinstance(front, BeatWindow):
        window_s, pace_s = front.inputs * front.decimation / SAMPLE_HZ, None
        note = "The chip detects the beats, and cuts and centres their windows."
    elif isinstance(front, OximetrySegments):
        window_s, pace_s = (n * front.second / SAMPLE_HZ for n in (front.pairs, front.seconds))
        note = "The chip cleans SpO2 and R-R intervals, and averages each segment's scores."
    else:
        window_s, pace_s = front.points * period_s, front.stride * period_s
        note = "The chip detects the beats, and filters and resamples their intervals."
    return {
        "kind": front.kind,
        "sample_hz": SAMPLE_HZ,
        "k": spec.alarm.k,
        "n": spec.alarm.n,
        "window_s": round(window_s, 3),
        "delay_s": round((_delay(spec) + 1) / SAMPLE_HZ, 3),
        "seconds_per_decision": pace_s,
        "notes": [note],
    }


def decision_start_s(spec: MonitorSpec, decisions: Decisions | Due) -> Floats:
    """The start of each decision's minute, or its R peak. Start-up gives negative ones."""
    return (decisions.at - _delay(spec)) / SAMPLE_HZ


def _delay(spec: MonitorSpec) -> int:
    front = spec.front_end
    if isinstance(front, BeatWindow):
        return front.after * front.decimation - 1
    if isinstance(front, OximetrySegments):
        return front.pairs * front.second - 1
    return (front.points - front.before) * spec.check.period - 1


def read_samples(
    spec: MonitorSpec, path: Path, source: str | None = None, ignore_columns: Sequence[str] = ()
) -> tuple[Samples, tuple[str, ...]]:
    """A WFDB record or a table of R-R intervals, and what the user should know of it."""
    return read_sensors(spec.front_end, Path(path), source, ignore_columns)


def verify_monitor(
    rtl_folder: Path,
    spec: MonitorSpec,
    network: Network,
    hardware: Hardware,
    samples: Samples | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Without ``samples`` it plays a made-up signal, which an interpreter gets in short."""
    if samples is None:
        samples = made_up_samples(spec, decisions=None if find_simulator().compiled else 1)
    return check_playback(rtl_folder, spec, network, hardware, samples, progress)
