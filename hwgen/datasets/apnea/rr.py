"""Apnea-ECG as features of the R-R intervals, one row a minute."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets import apnea
from hwgen.datasets.base import Examples, MissingData, Part, Windows
from hwgen.formats.recording import Beats
from hwgen.formats.registry import open_recording
from hwgen.formats.wfdb.files import beat_file, read_beats
from hwgen.formats.wfdb.headers import sibling
from hwgen.tools.progress import Progress, silent


class ApneaNights(apnea.ApneaEcg):
    """One row a labelled minute, made from beat times."""

    splits: ClassVar = {
        "official": "trains on a01-c10, and tests on x01-x35",
        "unseen-people": "trains on a01-c10, and tests on the x nights of other people",
    }

    def minutes(self, record: Path, starts: Floats) -> Floats:
        return self.varied_minutes(read_beats(record), starts)

    @abstractmethod
    def varied_minutes(self, beats: Floats, starts: Floats) -> Floats: ...

    def files(self, folder: Path, part: Part) -> list[Path]:
        return [
            path
            for record in apnea.labelled_nights(folder, _names(part, "official"))
            for path in (sibling(record, ".hea"), beat_file(record), apnea.label_file(record))
            if path and path.is_file()
        ]

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        names = _names(part, split)
        records = apnea.labelled_nights(folder, names)
        if not records:
            raise MissingData(f"{folder} has none of {', '.join(names)}. {self.how_to_get}")
        found = []
        for record in records:
            progress(f"Reading {record.name}")
            starts, labels = apnea.read_labels(record)
            person = np.full(len(labels), apnea.person(record.name))
            found.append((self.minutes(record, starts), labels, person))
        x, y, people = map(np.concatenate, zip(*found, strict=True))
        missing = [name for name in names if folder / name not in records]
        note = (
            f"Only {len(records)} of the {len(names)} {part} nights are in this copy, with beats "
            f"and labels. Missing: {', '.join(missing)}."
        )
        counts = {"nights": len(records), "people": len(np.unique(people))}
        return Examples(x=x, y=y, groups=people, counts=counts, notes=(note,) if missing else ())

    def varied(self, folder: Path, rng: np.random.Generator) -> Floats:
        from hwgen.datasets.apnea.rr_variation import vary_night

        nights = (
            vary_night(read_beats(record), apnea.read_labels(record)[0], rng)
            for record in apnea.labelled_nights(folder, apnea.TRAINING)
        )
        return np.concatenate([self.varied_minutes(beats, starts) for beats, starts in nights])


class ApneaRr(ApneaNights):
    name = "apnea-rr"
    version = 1

    def feature_names(self) -> tuple[str, ...]:
        from hwgen.datasets.apnea.rr_features import feature_names

        return feature_names()

    def varied_minutes(self, beats: Floats, starts: Floats) -> Floats:
        from hwgen.datasets.apnea.rr_features import minute_features

        return minute_features(beats, starts)

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if not (found := read_night(path, ignore_columns, len(self.feature_names()))):
            return None
        starts = apnea.minute_starts(found.seconds)
        x = self.varied_minutes(found.beats, starts)
        return Windows(x=x[:, None], start_s=starts, notes=found.notes)


def read_night(path: Path, ignore_columns: Sequence[str], ready_width: int) -> Beats | None:
    """From a recording, or a table of R-R intervals. None for what may be ready inputs."""
    from hwgen.formats.rr.text import read_intervals

    recording = open_recording(path, "beats")
    return recording.beats() if recording else read_intervals(path, ignore_columns, ready_width)


def _names(part: Part, split: str) -> tuple[str, ...]:
    if part == "train":
        return apnea.TRAINING
    seen = set(map(apnea.person, apnea.TRAINING)) if split == "unseen-people" else set()
    return tuple(name for name in apnea.TEST if apnea.person(name) not in seen)
