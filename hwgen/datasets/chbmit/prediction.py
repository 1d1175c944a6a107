"""CHB-MIT for seizure prediction: raw windows of 20 s, read from the EDF files when needed."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets import chbmit
from hwgen.datasets.base import Examples, MissingData, Part, Windows, draw_test_rows
from hwgen.datasets.chbmit import Chbmit, Interval, find_summaries, read_summary
from hwgen.datasets.eeg import RATE_HZ, EegFile, eeg_windows, montage
from hwgen.datasets.on_disk import OnDisk
from hwgen.datasets.signals import decimate_and_centre
from hwgen.formats.edf import Edf
from hwgen.tools.progress import Progress, silent

SECONDS = 20
PREICTAL_HOP_S = 15
LIMIT_UV = 500.0

_TEST_SHARE = 0.2
# A row of the table of windows.
_FILE, _START, _LABEL, _GROUP = range(4)


class ChbmitPrediction(Chbmit):
    name = "chbmit-prediction"
    version = 1
    classes = ("interictal", "preictal")
    splits: ClassVar = {
        "paper": "windows split 4:1 at random",
        "last-seizure": "tests on each case's last lead seizure, and on as many of its last "
        "interictal windows",
    }
    channels = montage.CHBMIT
    samples = SECONDS * RATE_HZ
    stationary = True
    streams = True

    def files(self, folder: Path, part: Part) -> list[Path]:
        summaries = find_summaries(folder)
        listed = [own.path for summary in summaries for own in read_summary(summary)]
        present = [path for path in listed if path.is_file()]
        return [*summaries, *present] if present else []

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        source, tables, tested = _Source(progress), [], []
        rng = np.random.RandomState(seed)
        for summary in find_summaries(folder):
            table = source.case_windows(summary, rng)
            if not len(table):
                continue
            if split == "last-seizure":
                if len(np.unique(table[table[:, _LABEL] == 1, _GROUP])) < 2:
                    source.notes.append(f"Left out {summary.parent.name}: it has one lead seizure.")
                    continue
                tested.append(_last_rows(table))
            tables.append(table)
        if not tables:
            raise MissingData(
                f"{folder} has no case with recordings that suit the split {split}: before lead "
                f"seizures, and 4 h from all seizures. {self.how_to_get}"
            )
        table = np.concatenate(tables)
        rows = np.arange(len(table))
        held = np.concatenate(tested) if tested else draw_test_rows(rows, _TEST_SHARE, seed)
        names = [(source.files[row[_FILE]].path.name, row[_START]) for row in table.tolist()]
        if len(tables) > 1:
            source.notes.append(
                f"One model serves {len(tables)} cases. The paper trains one a case: give --data "
                "a case's folder."
            )
        return Examples(
            x=OnDisk(table[:, [_FILE, _START]], self.shape, source.read),
            y=table[:, _LABEL],
            groups=table[:, _GROUP] if tested else rows,
            source_digest=hashlib.sha256(repr(names).encode()).hexdigest()[:32],
            counts={"cases": len(tables)},
            notes=tuple(source.notes),
        ).take(held == (part == "test"))

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        return eeg_windows(path, self.channels, SECONDS, 1, LIMIT_UV)


class _Source:
    """The files that windows lie in, by number."""

    def __init__(self, progress: Progress) -> None:
        self.files: list[EegFile] = []
        self.notes: list[str] = []
        self._numbers: dict[Path, int | None] = {}
        self._progress = progress

    def case_windows(self, summary: Path, rng: np.random.RandomState) -> Ints:
        """Equally many of both classes, each class in the order of time."""
        recordings = read_summary(summary)
        classes = (
            self._windows(chbmit.interictal_intervals(recordings), SECONDS),
            self._windows(chbmit.preictal_intervals(recordings), PREICTAL_HOP_S),
        )
        count = min(map(len, classes))
        present = sum(recording.path.is_file() for recording in recordings)
        if present and not count:
            lacking = "interictal" if len(classes[1]) else "preictal"
            self.notes.append(f"Left out {summary.parent.name}: it has no {lacking} window.")
        elif count and present < len(recordings):
            self.notes.append(f"{summary.parent.name} has {present} of {len(recordings)} files.")
        return np.concatenate([own[np.sort(rng.permutation(len(own))[:count])] for own in classes])

    def read(self, keys: Ints) -> Floats:
        x = np.empty((len(keys), len(montage.CHBMIT), SECONDS * RATE_HZ, 1))
        for number in np.unique(keys[:, 0]):
            own = keys[:, 0] == number
            x[own] = decimate_and_centre(
                self.files[number].read(keys[own, 1], SECONDS), 1, LIMIT_UV
            )
        return x

    def _windows(self, intervals: Sequence[Interval], hop: int) -> Ints:
        """A group is a lead seizure's windows, or an interictal file's."""
        rows: list[tuple[int, int, int, int]] = []
        groups: dict[int, int] = {}
        for interval in intervals:
            if (number := self._number(interval.path)) is None:
                continue
            label, group = 0, 2 * number
            if interval.onset is not None:
                label, group = 1, groups.setdefault(interval.onset, 2 * number + 1)
            last = min(interval.end, self.files[number].seconds) - SECONDS
            starts = range(interval.start, last + 1, hop)
            rows += [(number, start, label, group) for start in starts]
        return np.array(rows, np.int64).reshape(-1, 4)

    def _number(self, path: Path) -> int | None:
        if path not in self._numbers and path.is_file():
            self._progress(f"Opening {path.name}")
            try:
                self.files.append(EegFile(Edf(path), montage.CHBMIT))
                self._numbers[path] = len(self.files) - 1
                self.notes += self.files[-1].notes
            except montage.MissingChannels:
                self._numbers[path] = None
                self.notes.append(f"Left out {path.name}: it lacks some of the 23 channels.")
        return self._numbers.get(path)


def _last_rows(table: Ints) -> np.ndarray:
    preictal = table[:, _LABEL] == 1
    held = table[:, _GROUP] == table[preictal, _GROUP][-1]
    held[np.flatnonzero(~preictal)[-held.sum() :]] = True
    return held
