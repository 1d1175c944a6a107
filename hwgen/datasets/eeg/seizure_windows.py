"""What the two sets for seizure detection share: windows of 2 s, and thirds to hold out."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Examples, MissingData, Part
from hwgen.datasets.eeg import RATE_HZ
from hwgen.datasets.signals import SignalDataset, cut_windows, decimate_and_centre
from hwgen.tools.progress import Progress, silent

SECONDS = 2
DECIMATION = 4
LIMIT_UV = 300.0
THIRDS = ("third-1", "third-2", "third-3")

_LENGTH = SECONDS * RATE_HZ
_TRAINING_HOP = RATE_HZ // 2


@dataclass(frozen=True, kw_only=True)
class Segment:
    """``signal`` is (channels, samples), in µV at ``RATE_HZ``."""

    signal: Floats
    label: int
    group: int


class SeizureWindows(SignalDataset):
    """Training windows overlap. Test windows don't."""

    classes = ("no seizure", "seizure")
    samples = SECONDS * RATE_HZ // DECIMATION
    stationary = True
    group_name: str

    @abstractmethod
    def segments(self, folder: Path, thirds: set[int], notes: list[str]) -> Iterator[Segment]:
        """Those in the ``thirds``, which count from 0. It adds what it leaves out to ``notes``."""

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        held = {THIRDS.index(split)}
        thirds, hop = (held, _LENGTH) if part == "test" else ({0, 1, 2} - held, _TRAINING_HOP)
        progress(f"Reading {folder.name}")
        found, notes = [], list[str]()
        for segment in self.segments(folder, thirds, notes):
            x, _ = segment_windows(segment.signal, hop)
            found.append((x, np.full(len(x), segment.label), np.full(len(x), segment.group)))
        if not found:
            raise MissingData(f"{folder} has nothing of {split}'s {part} part. {self.how_to_get}")
        x, y, groups = map(np.concatenate, zip(*found, strict=True))
        counts = {self.group_name: len(np.unique(groups))}
        return Examples(x=x, y=y, groups=groups, counts=counts, notes=tuple(notes))


def segment_windows(signal: Floats, hop: int = _LENGTH) -> tuple[Floats, Ints]:
    """The windows, and their first samples. A segment that is too short gives one of NaN."""
    starts = np.arange(0, max(signal.shape[1] - _LENGTH, 0) + 1, hop)
    return decimate_and_centre(cut_windows(signal, starts, _LENGTH), DECIMATION, LIMIT_UV), starts
