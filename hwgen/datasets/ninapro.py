"""NinaPro DB1 as windows of 120 ms, for rest and two finger movements."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import ClassVar

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Examples, Part, Windows, draw_test_rows
from hwgen.datasets.labelled import Labelled, Patient
from hwgen.datasets.signals import SignalDataset, cut_windows, draw_balanced, remainder_note
from hwgen.errors import InputError
from hwgen.formats.mat import MatFile, find_mat_files, is_mat_file
from hwgen.tools.progress import Progress, silent

RATE_HZ = 100
TEST_REPETITIONS = (2, 5, 7)

_ELECTRODES, _SAMPLES = 10, 12
# Exercise 1's numbers for rest, thumb extension and index flexion.
_MOVEMENTS = (0, 12, 1)
_FULL_SCALE_V = 5.0
_KNEE_V = 0.005  # two steps of the converter
_RATE_NAMES = ("frequency", "fs", "Fs", "FS", "srate", "sfreq", "rate", "sampling_rate")
_TEST_SHARE = 0.2
_OVERLAPPING_HOP = 3


class Ninapro(SignalDataset):
    name = folder_name = "ninapro-db1"
    how_to_get = "Download DB1's s1.zip to s27.zip from https://ninapro.hevs.ch into one folder."
    version = 1
    classes = ("rest", "thumb extension", "index flexion")
    splits: ClassVar = {
        "repetitions": "tests on repetitions 2, 5 and 7 of every subject",
        "paper": "overlapping windows, split 4:1 at random",
        "disjoint": "windows that share no sample, split 4:1 at random",
    }
    channels = tuple(f"electrode {number}" for number in range(1, _ELECTRODES + 1))
    samples = _SAMPLES
    has_patients = True

    def files(self, folder: Path, part: Part) -> list[Path]:
        return sorted({file.path for file in list_subjects(folder).values()})

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        subjects, rng, found = list_subjects(folder), np.random.RandomState(seed), []
        overlapping = split == "paper" or (split, part) == ("repetitions", "train")
        for number, file in subjects.items():
            progress(f"Reading subject {number}")
            x, y, repetitions = _labelled_windows(
                file, _OVERLAPPING_HOP if overlapping else _SAMPLES
            )
            rows = np.arange(len(y))
            if split == "repetitions":
                rows = rows[np.isin(repetitions, TEST_REPETITIONS) == (part == "test")]
            fewest = np.bincount(y[rows], minlength=len(self.classes)).min()
            if not fewest:
                raise InputError(f"{file} lacks rest, movement 1 or movement 12. Is it cut short?")
            rows = rows[draw_balanced(y[rows], len(self.classes), fewest, rng)]
            found.append((x[rows], y[rows], 100 * number + repetitions[rows]))
        x, y, groups = map(np.concatenate, zip(*found, strict=True))
        examples = Examples(x=x, y=y, groups=groups, counts={"subjects": len(subjects)})
        if split == "repetitions":
            return examples
        rows = np.arange(len(y))
        sizes = [(number, len(own[1])) for number, own in zip(subjects, found, strict=True)]
        digest = hashlib.sha256(repr(sizes).encode()).hexdigest()[:32]
        tested = draw_test_rows(rows, _TEST_SHARE, seed)
        return replace(examples, groups=rows, source_digest=digest).take(tested == (part == "test"))

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if not is_mat_file(path):
            return None
        file = MatFile(path)
        emg = _checked_emg(file, content := file.read(("emg", *_RATE_NAMES)))
        starts = np.arange(0, max(emg.shape[1] - _SAMPLES, 0) + 1, _SAMPLES)
        notes = remainder_note(path.name, (emg.shape[1] - _SAMPLES * len(starts)) / RATE_HZ)
        if len(content) == 1:
            notes += (f"{path.name}: it states no rate, so DB1's {RATE_HZ} Hz is assumed.",)
        x = _scaled_windows(emg, starts)[:, None]
        return Windows(x=x, start_s=starts / RATE_HZ, notes=notes)

    def labelled_parts(self, path: Path, table: Path | None) -> list[Labelled] | None:
        own = is_mat_file(path) and table is None
        return _repetitions(MatFile(path), f"{path.with_suffix('')}, ") if own else None

    def patients(self, folder: Path) -> list[str]:
        return list(map(str, list_subjects(folder)))

    def read_patient(self, folder: Path, name: str, split: str) -> Patient:
        parts = _repetitions(list_subjects(folder)[int(name)])
        return replace(Patient.of(name, parts, seen=True), unit="repetition")


def rest_repetitions(repetitions: Ints) -> Ints:
    """Rest has repetition 0. It gets the next movement's, or at the very end the last one's."""
    moving = np.flatnonzero(repetitions)
    if not len(moving):
        return repetitions
    following = np.searchsorted(moving, np.arange(len(repetitions))).clip(max=len(moving) - 1)
    return repetitions[moving[following]]


def _repetitions(file: MatFile, prefix: str = "") -> list[Labelled]:
    """Rest is thinned out, as it is in training."""
    x, y, repetitions = _labelled_windows(file, _OVERLAPPING_HOP)
    most = np.bincount(y, minlength=len(_MOVEMENTS))[1:].max()
    rows = draw_balanced(y, len(_MOVEMENTS), most, np.random.RandomState(0))
    members = {number: rows[repetitions[rows] == number] for number in np.unique(repetitions[rows])}
    return [Labelled(f"{prefix}repetition {n}", x[own], y[own]) for n, own in members.items()]


def list_subjects(folder: Path) -> dict[int, MatFile]:
    found = find_mat_files(folder, r"s\d+_a1_e1", r"(db1_)?s\d+")
    return dict(sorted((int(stem[1:].split("_")[0]), file) for stem, file in found.items()))


def _labelled_windows(file: MatFile, hop: int) -> tuple[Floats, Ints, Ints]:
    """Each lies within one movement or one rest. Returns their classes and repetitions too."""
    content = file.read(("emg", "frequency", "restimulus", "rerepetition"))
    emg = _checked_emg(file, content)
    if not {"restimulus", "rerepetition"} <= set(content):
        raise InputError(f"{file} lacks the labels restimulus and rerepetition.")
    columns = [content[name].ravel().astype(np.int64) for name in ("restimulus", "rerepetition")]
    length = min(emg.shape[1], *map(len, columns))  # they needn't end on the same sample
    movements, repetitions = columns[0][:length], rest_repetitions(columns[1][:length])
    edges = [0, *(np.flatnonzero(np.diff(movements)) + 1), length]
    runs = pairwise(edges)
    starts = np.concatenate([np.arange(first, end - _SAMPLES + 1, hop) for first, end in runs])
    starts = starts[np.isin(movements[starts], _MOVEMENTS)]
    labels = (movements[starts, None] == _MOVEMENTS).argmax(axis=1)
    return _scaled_windows(emg, starts), labels, repetitions[starts]


def _checked_emg(file: MatFile, content: dict[str, Floats]) -> Floats:
    """(electrodes, samples)."""
    if (emg := content.get("emg")) is None:
        raise InputError(f"{file} has no variable emg, as NinaPro's files do.")
    if _ELECTRODES not in emg.shape:
        raise InputError(
            f"emg in {file} has {min(emg.shape)} channels. This model reads DB1's {_ELECTRODES}."
        )
    for rates in (content[name] for name in _RATE_NAMES if name in content):
        if (rates != RATE_HZ).any():
            raise InputError(
                f"{file} is sampled at {rates.flat[0]:g} Hz. This model reads DB1's {RATE_HZ} Hz."
            )
    finite = emg[np.isfinite(emg)]
    low, high = finite.min(initial=0), finite.max(initial=0)
    if low < -0.05 * high or high > 2 * _FULL_SCALE_V or (len(finite) and high < _KNEE_V / 4):
        raise InputError(
            f"emg in {file} runs from {low:.3g} to {high:.3g}. This model reads the rectified "
            f"envelope that DB1's electrodes give, from 0 to {_FULL_SCALE_V:g} V."
        )
    return emg.T if emg.shape[1] == _ELECTRODES else emg


def _scaled_windows(emg: Floats, starts: Ints) -> Floats:
    """From 0 to 1 on a logarithmic scale, since half of all samples are under 1% of the range."""
    windows = cut_windows(emg, starts, _SAMPLES)
    volts = np.where(np.isfinite(windows), windows.clip(0, _FULL_SCALE_V), np.nan)
    return (np.log1p(volts / _KNEE_V) / np.log1p(_FULL_SCALE_V / _KNEE_V))[..., np.newaxis]
