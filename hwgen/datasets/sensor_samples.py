"""Recordings as the samples that a monitor's sensors would deliver."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.chain import SAMPLE_HZ, Samples
from hwgen.chain.steps import ECG, ECG_CODES_A_MV, SPO2, Window
from hwgen.datasets import ecg_beats
from hwgen.datasets.apnea.rr import read_night
from hwgen.datasets.apnea.spo2 import kin_records, night_beats, read_saturation
from hwgen.errors import InputError
from hwgen.formats.recording import Recording
from hwgen.formats.registry import open_recording

SOURCES = ("ecg", "pulse")
Notes = tuple[str, ...]


def beat_samples(beats_s: Floats) -> Ints:
    """The nearest samples. Rounded first, so that times and summed intervals agree."""
    return np.unique(np.rint((beats_s * SAMPLE_HZ).round(3)).astype(np.int64))


def sample_count(beats: Ints, seconds: float) -> int:
    return max(round(seconds * SAMPLE_HZ), int(beats[-1]) + 1)


def pulse_samples(beats_s: Floats, seconds: float) -> Samples:
    beats = beat_samples(beats_s)
    samples = Samples.silent(sample_count(beats, seconds), use_pulse=True)
    samples.pulse[beats] = True
    return samples


def ecg_samples(millivolts: Floats) -> Samples:
    """``millivolts`` is at ``SAMPLE_HZ``. An invalid sample reads as a lead that is off."""
    codes = np.clip(np.rint(np.nan_to_num(millivolts) * ECG_CODES_A_MV), ECG.low, ECG.high)
    silent = Samples.silent(len(codes))
    return replace(silent, ecg=codes.astype(np.int16), lead_off=np.isnan(millivolts))


def read_sensors(
    window: Window, path: Path, source: str | None = None, ignore_columns: Sequence[str] = ()
) -> tuple[Samples, Notes]:
    """By default beats come from the record's ECG, if it has one and ``path`` marks no beats."""
    if source not in (None, *SOURCES):
        raise InputError(f"The source of beats is {' or '.join(SOURCES)}, not {source!r}.")
    recording = open_recording(path, "beats")
    if window.needs_ecg and source == "pulse":
        raise InputError("This monitor judges the shape of each beat, so it needs the ECG.")
    if recording is None:
        if source == "ecg" or window.needs_ecg or window.needs_spo2:
            raise InputError(f"{path} is no WFDB record, which is needed here. Name its .hea file.")
    elif ignore_columns:
        raise InputError(
            f"--ignore-column goes with a table, and {path} is a {recording.name} record."
        )
    elif window.needs_spo2:
        return _with_oximeter(recording, source)
    elif window.needs_ecg or takes_ecg(recording, source):
        millivolts, notes = ecg_beats.read_lead(recording)
        unused = f"{path.name}: its marks are left out, since the monitor finds the beats itself."
        return ecg_samples(millivolts), notes + (unused,) * recording.names_beats
    if (found := read_night(path, ignore_columns, ready_width=1 << 30)) is None:
        raise InputError(f"{path} is an array. Name a WFDB record, or a table of R-R intervals.")
    return pulse_samples(found.beats, found.seconds), found.notes


def takes_ecg(recording: Recording, source: str | None = None) -> bool:
    if source is not None:
        return source == "ecg"
    if recording.names_beats or (channel := _lead(recording)) is None:
        return False
    # With neither signal nor beats, the missing signal file is the more useful complaint.
    return recording.channels[channel].file is not None or not recording.has_beats


def _lead(recording: Recording) -> int | None:
    return ecg_beats.lead_channel(recording) if recording.has_channels else None


def _with_oximeter(recording: Recording, source: str | None) -> tuple[Samples, Notes]:
    spo2, rate_hz = read_saturation(recording)
    count = round(len(spo2.values) / rate_hz * SAMPLE_HZ)
    kin = (own for own in kin_records(recording) if takes_ecg(own, source))
    if with_ecg := next((own for own in kin if _lead(own) is not None), None):
        millivolts, notes = ecg_beats.read_lead(with_ecg)
        samples = ecg_samples(np.pad(millivolts, (0, max(count - len(millivolts), 0))))
    elif source == "ecg":
        raise InputError(
            f"{recording.path} has no ECG beside its SpO2. Take the beats from the pulse."
        )
    else:
        found = night_beats(recording)
        samples, notes = pulse_samples(found.beats, count / SAMPLE_HZ), found.notes
    # An oximeter's reading stands until the next, and an invalid one reads as 0.
    readings = np.clip(np.rint(np.nan_to_num(spo2.values)), SPO2.low, SPO2.high).astype(np.uint8)
    held = np.minimum(np.arange(count) * rate_hz // SAMPLE_HZ, len(readings) - 1).astype(np.int64)
    return replace(samples.cut(0, count), spo2=readings[held]), (*spo2.notes, *notes)
