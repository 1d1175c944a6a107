"""EEG from EDF and EDF+ files, a stretch at a time."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Windows
from hwgen.datasets.montage import derive_channels
from hwgen.datasets.on_disk import OnDisk
from hwgen.datasets.signals import decimate_and_centre, resample, unit_in_volts
from hwgen.errors import InputError

RATE_HZ = 256

_LOWEST_HZ = 100
_PLAUSIBLE_UV = (0.5, 5000.0)
_PROBES = 8


class EegFile:
    """The wanted channels in µV at ``RATE_HZ``. It holds no samples, and no open file."""

    def __init__(self, path: Path, channels: Sequence[str]) -> None:
        self.path = path
        edf = _open(path)
        self._derivations = derive_channels(edf.labels, channels, str(path))
        used = sorted({index for terms in self._derivations for index, _ in terms})
        self._microvolts = {index: _microvolts(edf.signals[index], path) for index in used}
        self._duration = float(edf.duration)
        self.seconds = math.floor(self._duration + 1e-6)
        rates = sorted({edf.signals[index].sampling_frequency for index in used} - {RATE_HZ})
        self.notes = [f"{path.name}: resampled from {r:g} Hz to {RATE_HZ} Hz." for r in rates]
        if any(len(terms) > 1 for terms in self._derivations):
            self.notes.append(f"{path.name}: bipolar channels derived from a common reference.")
        self._check_size()

    def read(self, starts_s: Ints, seconds: int) -> Floats:
        """(stretches, channels, samples). One that runs off an end is NaN."""
        signals = _open(self.path).signals
        stretches = np.full((len(starts_s), len(self._derivations), seconds * RATE_HZ), np.nan)
        for stretch, start in zip(stretches, starts_s.tolist(), strict=True):
            if 0 <= start <= self.seconds - seconds:
                read = {
                    index: scale * self._slice(signals[index], start, seconds)
                    for index, scale in self._microvolts.items()
                }
                stretch[...] = [sum(sign * read[i] for i, sign in own) for own in self._derivations]
        return stretches

    def _slice(self, signal: Any, start: int, seconds: int) -> Floats:
        rate = signal.sampling_frequency
        margin = int(rate != RATE_HZ)  # for the filter to settle in
        first, end = max(start - margin, 0), min(start + seconds + margin, self._duration)
        values = resample(signal.get_data_slice(first, end), rate, RATE_HZ)
        values = values[(start - first) * RATE_HZ :][: seconds * RATE_HZ]
        missing = seconds * RATE_HZ - len(values)  # one sample, where the rate is not whole
        return np.pad(values, (0, missing), "edge") if missing else values

    def _check_size(self) -> None:
        """A wrong unit in the header would otherwise give confident nonsense."""
        starts = np.unique(np.linspace(0, self.seconds - 1, _PROBES).astype(np.int64))
        spreads = self.read(starts, 1).std(axis=2)
        spreads = spreads[spreads > 1e-9]
        if len(spreads) and not _PLAUSIBLE_UV[0] <= np.median(spreads) <= _PLAUSIBLE_UV[1]:
            raise InputError(
                f"{self.path} varies by {np.median(spreads):.3g} µV, and an EEG by 5 to 200 µV. "
                "Check the unit and the physical range in its header."
            )


def edf_windows(
    path: Path, channels: Sequence[str], seconds: int, decimation: int, limit_uv: float
) -> Windows | None:
    """A whole recording as windows that follow each other. None for another kind of file."""
    if path.suffix.lower() == ".bdf":
        raise InputError(f"{path} is a BDF file. Export it as EDF.")
    if path.suffix.lower() not in (".edf", ".rec"):
        return None
    file = EegFile(path, channels)
    starts = np.arange(max(file.seconds // seconds, 1)) * seconds
    x = OnDisk(
        starts,
        (1, len(channels), seconds * RATE_HZ // decimation, 1),
        lambda chosen: decimate_and_centre(file.read(chosen, seconds), decimation, limit_uv),
    )
    return Windows(x=x, start_s=starts.astype(float), notes=tuple(file.notes))


def _open(path: Path) -> Any:
    import edfio

    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            edf = edfio.read_edf(path.absolute(), header_encoding="latin-1")
        version, gaps = edf.version, edf.reserved.startswith("EDF+D") and not edf.is_continuous
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}.") from error
    except Exception as error:  # a damaged header can raise almost anything in edfio
        raise InputError(f"{path} is damaged, or is no EDF file ({error}).") from error
    if version != 0:
        raise InputError(f"{path} is no EDF file: it starts with the version {version}.")
    # A recorder that was never stopped leaves -1 for the length, and that is no damage.
    texts = [str(complaint.message) for complaint in complaints]
    if any("header indicates" in text and "indicates -1 " not in text for text in texts):
        raise InputError(f"{path} is cut short, or its header is wrong. Copy or download it again.")
    if gaps:
        raise InputError(f"{path} is EDF+D with gaps. Export each continuous stretch as a file.")
    return edf


def _microvolts(signal: Any, path: Path) -> float:
    name = f"{signal.label} in {path}"
    try:
        ranges = (
            signal.physical_max - signal.physical_min,
            signal.digital_max - signal.digital_min,
        )
    except ValueError:
        ranges = (0, 0)
    if not all(ranges):
        raise InputError(f"{name} has no physical or digital range in its header.")
    if signal.sampling_frequency < _LOWEST_HZ:
        raise InputError(
            f"{name} is sampled at {signal.sampling_frequency:g} Hz, under {_LOWEST_HZ} Hz."
        )
    # The header is read as Latin-1, and some recorders write the micro sign in UTF-8.
    return 1e6 * unit_in_volts(re.sub("Âµ|Î¼", "u", signal.physical_dimension), name)
