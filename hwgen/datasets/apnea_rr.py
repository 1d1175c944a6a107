"""Apnea-ECG as features of the R-R intervals, one row a minute."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np

from hwgen.arrays import Floats
from hwgen.datasets import apnea_ecg
from hwgen.datasets.base import Dataset, Examples, MissingData, Part, Windows
from hwgen.formats.wfdb.files import as_record, beat_file, find_beats, night_seconds, read_beats
from hwgen.formats.wfdb.headers import sibling
from hwgen.tools.progress import Progress, silent


class ApneaNights(Dataset):
    """One row a labelled minute, made from beat times."""

    folder_name = apnea_ecg.FOLDER
    how_to_get = apnea_ecg.HOW_TO_GET
    classes = apnea_ecg.CLASSES
    splits = MappingProxyType(
        {
            "official": "trains on a01-c10, and tests on x01-x35",
            "unseen-people": "trains on a01-c10, and tests on the x nights of other people",
        }
    )

    @abstractmethod
    def minutes(self, record: Path, starts: Floats) -> Floats: ...

    @abstractmethod
    def varied_minutes(self, beats: Floats, starts: Floats) -> Floats: ...

    def files(self, folder: Path, part: Part) -> list[Path]:
        return [
            path
            for record in _present(folder, _names(part, "official"))
            for path in (sibling(record, ".hea"), beat_file(record), apnea_ecg.label_file(record))
            if path and path.is_file()
        ]

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        names = _names(part, split)
        records = _present(folder, names)
        if not records:
            raise MissingData(f"{folder} has none of {', '.join(names)}. {self.how_to_get}")
        x, y, people = [], [], []
        for record in records:
            progress(f"Reading {record.name}")
            starts, labels = apnea_ecg.read_labels(record)
            x.append(self.minutes(record, starts))
            y.append(labels)
            people.append(np.full(len(labels), apnea_ecg.person(record.name)))
        missing = [name for name in names if folder / name not in records]
        note = (
            f"Only {len(records)} of the {len(names)} {part} nights are in this copy, with beats "
            f"and labels. Missing: {', '.join(missing)}."
        )
        return Examples(
            x=np.concatenate(x),
            y=np.concatenate(y),
            groups=np.concatenate(people),
            counts={"nights": len(records), "people": len({int(p[0]) for p in people})},
            notes=(note,) if missing else (),
        )

    def varied(self, folder: Path, rng: np.random.Generator) -> Floats:
        from hwgen.datasets.rr_variation import vary_night

        nights = (
            vary_night(read_beats(record), apnea_ecg.read_labels(record)[0], rng)
            for record in _present(folder, apnea_ecg.TRAINING)
        )
        return np.concatenate([self.varied_minutes(beats, starts) for beats, starts in nights])

    def read_night(
        self, path: Path, ignore_columns: Sequence[str], ready_width: int
    ) -> tuple[Floats, float, tuple[str, ...]] | None:
        """Beat times, the night's length and notes. None for what may be ready inputs."""
        from hwgen.formats.rr.text import read_intervals

        if record := as_record(path):
            marked = find_beats(record, path)
            return marked.beats, night_seconds(record, marked.beats), marked.notes
        found = read_intervals(path, ignore_columns, ready_width)
        return (found.beats, float(found.beats[-1]), found.notes) if found else None


class ApneaRr(ApneaNights):
    version = 1

    def feature_names(self) -> tuple[str, ...]:
        from hwgen.datasets.rr_features import feature_names

        return feature_names()

    def minutes(self, record: Path, starts: Floats) -> Floats:
        return self.varied_minutes(read_beats(record), starts)

    def varied_minutes(self, beats: Floats, starts: Floats) -> Floats:
        from hwgen.datasets.rr_features import minute_features

        return minute_features(beats, starts)

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        from hwgen.datasets.rr_features import minute_features

        if not (found := self.read_night(path, ignore_columns, len(self.feature_names()))):
            return None
        beats, seconds, notes = found
        starts = apnea_ecg.minute_starts(seconds)
        return Windows(x=minute_features(beats, starts)[:, None], start_s=starts, notes=notes)


def _names(part: Part, split: str) -> tuple[str, ...]:
    if part == "train":
        return apnea_ecg.TRAINING
    seen = set(map(apnea_ecg.person, apnea_ecg.TRAINING)) if split == "unseen-people" else set()
    return tuple(name for name in apnea_ecg.TEST if apnea_ecg.person(name) not in seen)


def _present(folder: Path, names: Sequence[str]) -> list[Path]:
    records = (folder / name for name in names)
    return [record for record in records if beat_file(record) and apnea_ecg.label_file(record)]
