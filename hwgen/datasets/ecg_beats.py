"""From an ECG record and its beat times to one window a beat."""

from pathlib import Path

import numpy as np

from hwgen.arrays import Floats
from hwgen.chain import SAMPLE_HZ
from hwgen.chain.beat_window import LIMIT_MV, BeatWindow
from hwgen.datasets.signals import cut_windows, decimate_and_centre, in_blocks
from hwgen.errors import InputError
from hwgen.formats.recording import Recording, resample, unit_in_volts

# The chip cuts the same window.
RATE_HZ, BEFORE, AFTER = SAMPLE_HZ, BeatWindow.before, BeatWindow.after
DECIMATION = BeatWindow.decimation

_LEAD_NAMES = ("MLII", "ML2", "II", "LEADII", "ECGII", "ECGLEADII")
_UNNAMED = ("", "ECG", "EKG")
_LOWEST_HZ = 100
_PLAUSIBLE_MV = (0.05, 20.0)


def lead_channel(recording: Recording) -> int | None:
    """Lead II, or else the only ECG that names no lead."""
    names = _lead_names(recording)
    unnamed = [index for index, name in enumerate(names) if name in _UNNAMED]
    named = (names.index(name) for name in _LEAD_NAMES if name in names)
    return next(named, unnamed[0] if len(unnamed) == 1 else None)


def read_lead(recording: Recording) -> tuple[Floats, tuple[str, ...]]:
    """Lead II in mV at ``RATE_HZ``, and what the user should know of it."""
    record = recording.base
    if (channel := lead_channel(recording)) is None:
        found = ", ".join(signal.name or "one without a name" for signal in recording.channels)
        raise InputError(
            f"{record} has no lead MLII or II, which this model reads. "
            f"Its signals: {found or 'none'}."
        )
    notes = []
    if _lead_names(recording)[channel] in _UNNAMED:
        notes.append(f"{record.name}: its ECG names no lead, and is read as lead II.")
    if (rate_hz := recording.channels[channel].rate_hz) < _LOWEST_HZ:
        raise InputError(
            f"{record} is sampled at {rate_hz:g} Hz. A beat's shape needs {_LOWEST_HZ} Hz."
        )
    lead = recording.read(channel)
    signal = lead.values
    signal *= 1e3 * unit_in_volts(recording.channels[channel].unit, f"The ECG of {record}")
    for path, stretches in (lead.calibrations or {recording.path: [slice(None)]}).items():
        _check_size(np.concatenate([signal[own] for own in stretches]), rate_hz, path)
    if rate_hz != RATE_HZ:
        notes.append(f"{record.name}: resampled from {rate_hz:g} Hz to {RATE_HZ} Hz.")
    return resample(signal, rate_hz, RATE_HZ), (*lead.notes, *notes)


def beat_windows(signal: Floats, beats_s: Floats) -> Floats:
    """(beats, 1, samples, 1). NaN for a beat too near an end, or near invalid samples."""
    starts = np.round(beats_s * RATE_HZ).astype(np.int64) - BEFORE * DECIMATION
    length = (BEFORE + AFTER) * DECIMATION
    blocks = [
        decimate_and_centre(cut_windows(signal[None], block, length), DECIMATION, LIMIT_MV)
        for block in in_blocks(starts, 4096)
    ]
    return np.concatenate([np.empty((0, 1, BEFORE + AFTER, 1)), *blocks])


def _lead_names(recording: Recording) -> list[str]:
    return ["".join(filter(str.isalnum, signal.name)).upper() for signal in recording.channels]


def _check_size(signal: Floats, rate_hz: float, header: Path) -> None:
    """A wrong gain or unit in the header would otherwise give confident nonsense."""
    length = round(2 * rate_hz)
    swings = np.ptp(signal[: len(signal) // length * length].reshape(-1, length), axis=1)
    swings = swings[swings > 0]
    if len(swings) and not _PLAUSIBLE_MV[0] <= np.median(swings) <= _PLAUSIBLE_MV[1]:
        raise InputError(
            f"The ECG of {header} swings by {np.median(swings):.3g} mV, and an ECG by about 1 mV. "
            "Check the gain and the unit in that header."
        )
