"""CHB-MIT for seizure detection: 10 s before each onset, against 10 s within the seizure."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets import chbmit_summaries
from hwgen.datasets.base import Part, Windows
from hwgen.datasets.chbmit_summaries import find_summaries, read_summary
from hwgen.datasets.seizure_windows import (
    DECIMATION,
    LIMIT_UV,
    SECONDS,
    THIRDS,
    Segment,
    SeizureWindows,
)
from hwgen.errors import InputError
from hwgen.formats.edf import montage
from hwgen.formats.edf.files import RATE_HZ, EegFile, edf_windows

_SEGMENT_S = 10
_INTO_SEIZURE_S = 10


@dataclass(frozen=True, kw_only=True)
class _Seizure:
    """``files`` is its EDF file, or its two ready-cut segments."""

    case: int
    index: int
    onset: int
    end: int
    files: tuple[Path, ...]


class ChbmitSeizures(SeizureWindows):
    folder_name = chbmit_summaries.FOLDER
    how_to_get = chbmit_summaries.HOW_TO_GET
    version = 1
    splits = MappingProxyType(
        {
            name: f"tests on every third seizure of each case, from its {ordinal} on"
            for name, ordinal in zip(THIRDS, ("first", "second", "third"), strict=True)
        }
    )
    channels = montage.LONGITUDINAL
    group_name = "seizures"

    def files(self, folder: Path, part: Part) -> list[Path]:
        found = dict.fromkeys(path for seizure in _seizures(folder) for path in seizure.files)
        return [*find_summaries(folder), *found] if found else []

    def cases(self, folder: Path) -> list[int]:
        return sorted({seizure.case for seizure in _seizures(folder)})

    def segments(
        self, folder: Path, thirds: set[int], notes: list[str], case: int | None = None
    ) -> Iterator[Segment]:
        for seizure in _seizures(folder):
            if seizure.index % len(THIRDS) not in thirds or case not in (None, seizure.case):
                continue
            try:
                signals = self._read(seizure, notes)
            except montage.MissingChannels:
                notes.append(f"Left out a seizure in {seizure.files[0].name}: it lacks channels.")
                continue
            for label, signal in enumerate(signals):
                yield Segment(signal=signal, label=label, group=1000 * seizure.case + seizure.index)

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        return edf_windows(path, self.channels, SECONDS, DECIMATION, LIMIT_UV)

    def _read(self, seizure: _Seizure, notes: list[str]) -> list[Floats]:
        if len(seizure.files) == 2:
            return [_read_segment(path)[: len(self.channels)] for path in seizure.files]
        file = EegFile(seizure.files[0], self.channels)
        notes += [note for note in file.notes if note not in notes]
        seconds = min(_SEGMENT_S, seizure.end - seizure.onset)
        inside = min(seizure.onset + _INTO_SEIZURE_S, seizure.end - seconds)
        return [
            file.read(np.array([start]), seconds)[0] for start in (seizure.onset - seconds, inside)
        ]


def _seizures(folder: Path) -> list[_Seizure]:
    """Those at hand. Their numbers come from the summaries, so a partial copy splits alike."""
    found = []
    for summary in find_summaries(folder):
        case = summary.name.removesuffix("-summary.txt")
        cut = summary.parent.parent / "segments" / case
        listed = [(own, times) for own in read_summary(summary) for times in own.seizures]
        for index, (recording, (onset, end)) in enumerate(listed):
            stem = recording.path.stem
            ready = (cut / f"preictal_10s/{stem}_preictal10s.npy", cut / f"ictal/{stem}_ictal.npy")
            if recording.path.is_file():
                files: tuple[Path, ...] = (recording.path,)
            elif len(recording.seizures) == 1 and all(path.is_file() for path in ready):
                files = ready
            else:
                continue
            number = int(re.sub(r"\D", "", case) or 0)
            found.append(_Seizure(case=number, index=index, onset=onset, end=end, files=files))
    return found


def _read_segment(path: Path) -> Floats:
    try:
        signal = np.load(path, allow_pickle=False).astype(float)
        if signal.ndim != 2 or len(signal) != len(montage.CHBMIT):
            raise ValueError(f"its shape is {signal.shape}")
    except (OSError, EOFError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is no segment of 23 channels: {error}.") from error
    return np.asarray(signal[:, : _SEGMENT_S * RATE_HZ])
