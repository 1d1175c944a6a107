"""``--monitor``: the signal chain that a model names, its check and its recordings."""

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

from hwgen import golden
from hwgen.arrays import Floats
from hwgen.catalog import ModelInfo
from hwgen.chain import WINDOWS, Alarm, MonitorSpec, PlaybackResult, Samples
from hwgen.chain.monitor import MONITOR_FILE, Decisions, load_monitor, save_monitor
from hwgen.chain.steps import MOST_VOTES
from hwgen.datasets.sensor_samples import read_sensors
from hwgen.errors import InputError
from hwgen.golden.chain.steps import Due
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


def check_monitor(
    name: str, info: ModelInfo | None, k: int | None = None, n: int | None = None
) -> Alarm:
    """Refuses what can't become a monitor. A lone k or n moves the other only as far as it must."""
    window = WINDOWS.get(info.chain or "") if info else None
    if info is None or window is None or window.features != info.features:
        raise InputError(
            f"The chip has no signal chain that makes the inputs of {name}. --monitor takes "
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
    n = max(window.alarm.n, k or 0) if n is None else n
    k = min(window.alarm.k, n) if k is None else k
    if k > n:
        raise InputError(f"An alarm on {k} of {n} decisions never rises. Lower --alarm-k.")
    return Alarm(k=int(k), n=int(n))


def monitor_spec(
    name: str, info: ModelInfo | None, network: Network, k: int | None = None, n: int | None = None
) -> MonitorSpec:
    alarm = check_monitor(name, info, k, n)
    assert info and info.chain
    window = WINDOWS[info.chain].for_network(network)
    codes = [
        golden.encode(network, np.repeat(values[:, None], network.input.size, axis=1))[:, feature]
        for feature, values in enumerate(window.values())
    ]
    return MonitorSpec(
        front_end=window, codes=np.concatenate(codes), alarm=alarm, intervals=window.intervals
    )


describe_monitor = MonitorSpec.summary


def decision_start_s(spec: MonitorSpec, decisions: Decisions | Due) -> Floats:
    return spec.start_s(decisions.at)


def read_samples(
    spec: MonitorSpec, path: Path, source: str | None = None, ignore_columns: Sequence[str] = ()
) -> tuple[Samples, tuple[str, ...]]:
    """A WFDB record or a table of R-R intervals, and what the user should know of it."""
    return read_sensors(spec.window, Path(path), source, ignore_columns)


def verify_monitor(
    rtl_folder: Path,
    spec: MonitorSpec,
    network: Network,
    hardware: Hardware,
    samples: Samples | None = None,
    progress: Progress = silent,
) -> PlaybackResult:
    """Without ``samples`` it plays a made-up signal, which an interpreter gets in short."""
    if samples is None:
        samples = made_up_samples(spec, decisions=None if find_simulator().compiled else 1)
    return check_playback(rtl_folder, spec, network, hardware, samples, progress)
