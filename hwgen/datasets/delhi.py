"""The Neurology and Sleep Centre's EEG segments: one channel, ictal against all the others."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets.base import Part, Windows
from hwgen.datasets.eeg import RATE_HZ
from hwgen.datasets.eeg import seizure_windows as windows
from hwgen.datasets.eeg.seizure_windows import THIRDS, Segment, SeizureWindows
from hwgen.datasets.signals import remainder_note
from hwgen.errors import InputError
from hwgen.formats.mat import MatFile, find_mat_files, is_mat_file
from hwgen.formats.recording import resample

_OWN_HZ = 200
_STAGES = ("interictal", "preictal", "ictal")


class Delhi(SeizureWindows):
    name = folder_name = "eeg-delhi"
    how_to_get = (
        "It is the 'EEG Epilepsy Datasets' of Swami et al. 2016: folders or zip files named "
        "ictal, preictal and interictal."
    )
    version = 1
    splits: ClassVar = {
        name: f"tests on the {ordinal} third of each stage's segments, by their numbers"
        for name, ordinal in zip(THIRDS, ("first", "second", "last"), strict=True)
    }
    channels = ("EEG",)
    group_name = "segments"

    def files(self, folder: Path, part: Part) -> list[Path]:
        return sorted({file.path for _, _, file in _listed(folder)})

    def segments(self, folder: Path, thirds: set[int], notes: list[str]) -> Iterator[Segment]:
        seen, copies = set(), []
        for stage, number, file in _listed(folder):
            signal = _read(file)
            if signal.tobytes() in seen:
                copies.append(f"{_STAGES[stage]}{number}")
                continue
            seen.add(signal.tobytes())
            # Neighbours may come from one recording, so a third is a run of the 50 numbers.
            if min((number - 1) // 17, 2) in thirds:
                label = int(_STAGES[stage] == "ictal")
                yield Segment(signal=signal, label=label, group=1000 * stage + number)
        if copies:
            notes.append(f"Left out {', '.join(copies)}: each is a copy of an earlier segment.")

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if not is_mat_file(path):
            return None
        x, starts = windows.segment_windows(signal := _read(MatFile(path)))
        assumed = f"{path.name}: taken to be in µV at {_OWN_HZ} Hz."
        rest = remainder_note(path.name, signal.shape[1] / RATE_HZ - windows.SECONDS * len(starts))
        return Windows(x=x[:, None], start_s=starts / RATE_HZ, notes=(assumed, *rest))


def _listed(folder: Path) -> list[tuple[int, int, MatFile]]:
    stages, listed = "|".join(_STAGES), []
    for stem, file in find_mat_files(folder, rf"(?:{stages})\d+", rf"{stages}|eeg.*").items():
        stage = stem.rstrip("0123456789")
        listed.append((_STAGES.index(stage), int(stem.removeprefix(stage)), file))
    return sorted(listed, key=lambda entry: entry[:2])


def _read(file: MatFile) -> Floats:
    found = list(file.read(_STAGES).values())
    if len(found) != 1 or 1 not in found[0].shape or not found[0].size:
        raise InputError(f"{file} must hold one vector, named {' or '.join(_STAGES)}.")
    return resample(np.reshape(found[0], (1, -1)), _OWN_HZ, RATE_HZ)
