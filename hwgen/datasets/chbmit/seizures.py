"""CHB-MIT for seizure detection: 10 s before each onset, against 10 s within the seizure."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets.base import Part, Windows
from hwgen.datasets.chbmit import Chbmit, find_summaries, read_summary
from hwgen.datasets.eeg import RATE_HZ, EegFile, eeg_windows, montage
from hwgen.datasets.eeg import seizure_windows as windows
from hwgen.datasets.eeg.seizure_windows import THIRDS, Segment, SeizureWindows
from hwgen.datasets.labelled import Labelled, Patient
from hwgen.errors import InputError
from hwgen.formats.edf import Edf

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


class ChbmitSeizures(Chbmit, SeizureWindows):
    name = "chbmit-seizures"
    version = 1
    splits: ClassVar = {
        name: f"tests on every third seizure of each case, from its {ordinal} on"
        for name, ordinal in zip(THIRDS, ("first", "second", "third"), strict=True)
    }
    channels = montage.LONGITUDINAL
    group_name = "seizures"
    has_patients = True

    def files(self, folder: Path, part: Part) -> list[Path]:
        found = dict.fromkeys(path for seizure in _seizures(folder) for path in seizure.files)
        return [*find_summaries(folder), *found] if found else []

    def patients(self, folder: Path) -> list[str]:
        return [f"chb{case:02}" for case in sorted({own.case for own in _seizures(folder)})]

    def read_patient(self, folder: Path, name: str, split: str) -> Patient:
        parts, notes = [], list[str]()
        for segment in self.segments(folder, {0, 1, 2}, notes, case=int(name[3:])):
            x, _ = windows.segment_windows(segment.signal)
            title = f"seizure {segment.group % 1000 + 1}"
            parts.append(Labelled(title, x, np.full(len(x), segment.label)))
        return replace(Patient.of(name, parts, seen=True, notes=tuple(notes)), unit="seizure")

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
        return eeg_windows(
            path, self.channels, windows.SECONDS, windows.DECIMATION, windows.LIMIT_UV
        )

    def _read(self, seizure: _Seizure, notes: list[str]) -> list[Floats]:
        if len(seizure.files) == 2:
            return [_read_segment(path)[: len(self.channels)] for path in seizure.files]
        file = EegFile(Edf(seizure.files[0]), self.channels)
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
