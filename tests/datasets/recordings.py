"""Made-up ECG, EMG and EEG, in the files and names that their publishers use."""

import edfio
import numpy as np
import wfdb
from scipy.io import savemat

from hwgen.datasets.eeg.montage import CHBMIT
from tests.datasets.nights import write_annotations

# Each class has a pulse of its own height and width.
PULSES = {"N": (1.0, 0.02), "A": (0.5, 0.02), "V": (-1.2, 0.05), "F": (1.2, 0.06), "/": (2, 0.01)}


def write_ecg(folder, name, symbols, rate=360, leads=("MLII", "V1"), unit="mV", scale=1.0):
    """A beat every 0.8 s from 0.4 s on. Any lead but the one with II in its name is inverted."""
    folder.mkdir(parents=True, exist_ok=True)
    beats = 0.4 + 0.8 * np.arange(len(symbols))
    time = np.arange(round((beats[-1] + 0.4) * rate)) / rate
    signal = 0.3 + sum(
        PULSES[symbol][0] * np.exp(-(((time - beat) / PULSES[symbol][1]) ** 2))
        for beat, symbol in zip(beats, symbols, strict=True)
    )
    columns = [signal if "II" in lead or len(leads) == 1 else -signal for lead in leads]
    wfdb.wrsamp(
        name,
        rate,
        [unit] * len(leads),
        list(leads),
        p_signal=scale * np.column_stack(columns),
        fmt=["212"] * len(leads),
        write_dir=str(folder),
    )
    write_annotations(folder, name, "atr", beats, symbols, rate)
    return folder / name


def write_ninapro(path, seed=0):
    """Electrode 1 is high in movement 1 and electrode 2 in movement 12. The last counts the
    repetition, which for a rest is the next movement's."""
    path.parent.mkdir(parents=True, exist_ok=True)
    runs = [(m, r) for m in (1, 5, 12) for r in range(1, 11)]
    movements = np.concatenate([[0] * 50 + [movement] * 40 for movement, _ in runs])
    repetitions = np.repeat([repetition for _, repetition in runs], 90)
    emg = np.random.default_rng(seed).uniform(0.002, 0.02, (len(movements), 10))
    emg[:, 0] += movements == 1
    emg[:, 1] += movements == 12
    emg[:, 9] = repetitions / 10
    labels = {"restimulus": movements, "rerepetition": repetitions * (movements > 0)}
    columns = {name: values[:-1, None].astype(np.uint8) for name, values in labels.items()}
    savemat(path, {"emg": emg, "glove": np.zeros((3, 22)), **columns})
    return emg


def write_edf(path, signals, labels=CHBMIT, rate=256, unit="uV", limit=800, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        [
            edfio.EdfSignal(
                signal, rate, label=label, physical_dimension=unit, physical_range=(-limit, limit)
            )
            for signal, label in zip(signals, labels, strict=True)
        ],
        **options,
    ).write(path)
    return path


def tones(seconds, rate=256, channels=23):
    """Channel ``i`` is 40 µV at ``i + 2`` Hz."""
    return 40 * np.sin(
        np.outer(np.arange(channels) + 2, np.arange(seconds * rate)) * 2 * np.pi / rate
    )


def summary_text(files):
    """``files`` holds each one's name, start and length in seconds, and seizures."""

    def clock(seconds):
        return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    lines = ["Data Sampling Rate: 256 Hz", ""]
    for name, start, seconds, seizures in files:
        lines += [f"File Name: {name}", f"File Start Time: {clock(start)}"]
        lines += [f"File End Time: {clock(start + seconds)}"]
        lines += [f"Number of Seizures in File: {len(seizures)}"]
        for number, (onset, end) in enumerate(seizures, 1):
            lines += [f"Seizure {number} Start Time: {onset} seconds"]
            lines += [f"Seizure {number} End Time: {end} seconds"]
        lines.append("")
    return "\n".join(lines)


def write_case(folder, case, seizures=2, seconds=80):
    """A quiet file; then for each seizure a loud file 10 min before it, and the seizure's own."""
    files, rng = [(f"{case}_00.edf", 0, seconds * seizures * 2, [])], np.random.default_rng(0)
    for number in range(1, seizures + 1):
        start = number * 6 * 3600
        files.append((f"{case}_{number}0.edf", start - 600 - seconds, seconds, []))
        files.append((f"{case}_{number}1.edf", start, 40, [(12, 38)]))
    for name, start, length, times in files:
        signals = rng.normal(0, 60 if start and not times else 10, (23, length * 256))
        for onset, end in times:
            signals[:, onset * 256 : end * 256] += 3 * tones(end - onset)
        write_edf(folder / case / name, signals)
    (folder / case / f"{case}-summary.txt").write_text(summary_text(files))
    return folder / case
