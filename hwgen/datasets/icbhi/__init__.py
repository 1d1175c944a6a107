"""The ICBHI 2017 respiratory sound database, as one spectrogram a breathing cycle."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.datasets.base import Examples, MissingData, Part, Windows, judged_rows
from hwgen.datasets.icbhi import spectrograms
from hwgen.datasets.icbhi.spectrograms import RATE_HZ, cycle_spectrograms
from hwgen.datasets.icbhi.splits import SPLITS, choose, list_files, patient_of
from hwgen.datasets.labelled import Labelled, Patient
from hwgen.datasets.physionet import Download
from hwgen.datasets.signals import SignalDataset, remainder_note
from hwgen.errors import InputError
from hwgen.formats.audio import Audio
from hwgen.formats.recording import Recording
from hwgen.formats.registry import open_recording
from hwgen.formats.spans import Spans
from hwgen.formats.stored_files import StoredFile, zip_members
from hwgen.formats.tables import read_table
from hwgen.formats.tables.files import parse_table
from hwgen.tools.progress import Progress, silent

DATABASE = "ICBHI_final_database"
WINDOW_S = 3.0

_RECORDINGS = 920
_NAME = re.compile(r"(\d+_[^_]+_[^_]+_[sm]c_[^_.]+)\.(wav|flac|txt)", re.IGNORECASE)
# Where the publisher's zip file and Kaggle's copy put the recordings.
_INNER = (".", DATABASE, f"{DATABASE}/{DATABASE}", "audio_and_txt_files")
_KAGGLE = "Respiratory_Sound_Database"


class Icbhi(SignalDataset):
    name = folder_name = "icbhi"
    how_to_get = "`hwgen data fetch icbhi` downloads it."
    download = Download(
        url=f"https://bhichallenge.med.auth.gr/sites/default/files/{DATABASE}",
        archive=f"{DATABASE}.zip",
    )
    version = 2
    classes = ("normal", "crackle", "wheeze", "both")
    splits = SPLITS
    channels = tuple(f"{centre:.0f} Hz" for centre in spectrograms.band_edges()[1:-1])
    samples = spectrograms.FRAMES
    planes = spectrograms.PLANES
    stationary = has_patients = True
    sound_window_s = (0.5, 10.0)

    def files(self, folder: Path, part: Part) -> list[Path]:
        recordings = list_recordings(folder).values()
        paths = sorted({path for sound, cycles in recordings for path in (sound.path, cycles.path)})
        return [*list_files(places(folder)), *paths] if paths else []

    def load(
        self, folder: Path, part: Part, split: str, seed: int, progress: Progress = silent
    ) -> Examples:
        recordings = list_recordings(folder)
        names = choose(list(recordings), part, split, places(folder))
        if not names:
            raise MissingData(f"{folder} has nothing of {split}'s {part} part. {self.how_to_get}")
        found, notes = [], _lacks(folder)
        progress(f"Reading {len(names):,} recordings")
        for name in names:
            windows, y = self.read_cycles(*recordings[name])
            found.append((np.asarray(windows.x)[:, 0], y, np.full(len(y), int(patient_of(name)))))
            notes += windows.notes
        x, y, patients = map(np.concatenate, zip(*found, strict=True))
        counts = {"patients": len(np.unique(patients)), "recordings": len(names)}
        return Examples(x=x, y=y, groups=patients, counts=counts, notes=tuple(notes))

    def read_cycles(self, sound: Recording, cycles: StoredFile) -> tuple[Windows, Ints]:
        with cycles.open() as stream:
            spans = Spans.of(parse_table(stream.read(), str(cycles)))
        labels = spans.labels(self.classes)
        mono, times = sound.mono(RATE_HZ), spans.times[labels >= 0]
        return _windows(mono.values, times, (*mono.notes, *spans.notes)), labels[labels >= 0]

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        return self.read_sound(sound) if (sound := open_recording(path, "sound")) else None

    def labelled_parts(self, path: Path, table: Path | None) -> list[Labelled] | None:
        sound = open_recording(path, "sound")
        if not sound or not (cycles := table or _cycles_beside(path)):
            return None
        return [Labelled.of(str(sound.base), *self.read_cycles(sound, StoredFile(cycles)))]

    def patients(self, folder: Path) -> list[str]:
        return list(dict.fromkeys(map(patient_of, list_recordings(folder))))

    def read_patient(self, folder: Path, name: str, split: str) -> Patient:
        own = {k: files for k, files in list_recordings(folder).items() if patient_of(k) == name}
        parts = [Labelled.of(key, *self.read_cycles(*files)) for key, files in own.items()]
        return Patient.of(name, parts, seen=bool(choose(list(own), "train", split, places(folder))))

    def read_sound(
        self, sound: Recording, cycles: Path | None = None, window_s: float | None = None
    ) -> Windows:
        """With neither option, a text file of the recording's name gives the cycles, if any."""
        path, mono = sound.path, sound.mono(RATE_HZ)
        signal, notes = mono.values, mono.notes
        if cycles is None and window_s is None:
            cycles = _cycles_beside(path)
            notes += (f"{path.name}: cut at the times in {cycles.name}.",) if cycles else ()
        if cycles is None:
            times = _fixed_windows(len(signal) / RATE_HZ, window_s or WINDOW_S)
            note = f"{path.name}: without cycle times, it is cut every {WINDOW_S:g} s."
            notes += (note,) * (window_s is None)
            notes += remainder_note(path.name, len(signal) / RATE_HZ - times[-1, 1])
        else:
            try:
                spans = Spans.of(read_table(cycles))
            except InputError as error:
                raise InputError(f"{error} Or use --window, which needs no cycle times.") from error
            times, notes = spans.times, (*notes, *spans.notes)
        windows = _windows(signal, times, notes)
        if lost := int((~judged_rows(windows.x)).sum()):
            note = (
                f"{path.name}: {lost} of {len(times)} can't be judged: silent, too short, or past "
                f"the recording's end at {len(signal) / RATE_HZ:.2f} s."
            )
            return replace(windows, notes=(*notes, note))
        return windows


def _cycles_beside(sound: Path) -> Path | None:
    return next((p for s in (".txt", ".TXT") if (p := sound.with_suffix(s)).is_file()), None)


def list_recordings(folder: Path) -> dict[str, tuple[Audio, StoredFile]]:
    """Those with both sound and cycles, by name."""
    sounds, cycles = _list_files(folder)
    both = sorted(sounds.keys() & cycles.keys())
    return {name: (Audio(sounds[name].path, sounds[name].member), cycles[name]) for name in both}


def _lacks(folder: Path) -> list[str]:
    sounds, cycles = _list_files(folder)
    notes = []
    if (whole := len(sounds.keys() & cycles.keys())) < _RECORDINGS:
        notes.append(f"This copy has {whole} of ICBHI's {_RECORDINGS} recordings.")
    if lone := sorted(sounds.keys() - cycles.keys()):
        notes.append(f"Left out {len(lone)} sound file(s) without cycle times, such as {lone[0]}.")
    return notes


def _list_files(folder: Path) -> tuple[dict[str, StoredFile], dict[str, StoredFile]]:
    """The sounds and the cycle times. An unpacked file goes before a packed one."""
    files = [StoredFile(p) for place in places(folder) for p in sorted(place.iterdir())]
    if (packed := folder / f"{DATABASE}.zip").is_file():
        files += [StoredFile(packed, member) for member in zip_members(packed)]
    sounds: dict[str, StoredFile] = {}
    cycles: dict[str, StoredFile] = {}
    for file in files:
        if match := _NAME.fullmatch(file.name):
            (cycles if match[2].lower() == "txt" else sounds).setdefault(match[1], file)
    return sounds, cycles


def places(folder: Path) -> list[Path]:
    roots = (folder, folder / _KAGGLE, folder / _KAGGLE / _KAGGLE)
    return [root / inner for root in roots for inner in _INNER if (root / inner).is_dir()]


def _windows(signal: Floats, times: Floats, notes: tuple[str, ...]) -> Windows:
    return Windows(x=cycle_spectrograms(signal, times)[:, None], start_s=times[:, 0], notes=notes)


def _fixed_windows(seconds: float, window_s: float) -> Floats:
    """A last window under half full overhangs the end, and so isn't judged."""
    starts = np.arange(0, max(seconds - spectrograms.SHORTEST_S, window_s / 2), window_s)
    ends = starts + window_s
    shortened = np.where(seconds - starts >= window_s / 2, np.minimum(ends, seconds), ends)
    return np.column_stack([starts, shortened])
