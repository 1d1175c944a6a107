"""Scores the monitor's QRS detector on MIT-BIH, and ecg-arrhythmia on the beats that it cuts.

    python benchmarks/qrs_detector.py [--data DIR] [--detector-only]

Every annotated beat of the 44 unpaced records counts, from the first sample on. The flutter waves
of record 207 are no beats, so one that is detected counts as a false beat.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import print_header, print_row

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.chain import SAMPLE_HZ, Samples
from hwgen.chain.steps import QrsDetector
from hwgen.datasets import ecg_beats
from hwgen.datasets.mitdb import DS1, DS2, Mitdb, beat_classes, choose_beats
from hwgen.datasets.sensor_samples import beat_samples, ecg_samples
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.held_out import require_held_out
from hwgen.flow.monitor import decision_start_s, monitor_spec
from hwgen.formats.wfdb.files import WfdbRecord, read_annotations, read_beats, sibling
from hwgen.golden.chain import sense
from hwgen.golden.chain.steps import detect_qrs
from hwgen.metrics import UNJUDGED

TOLERANCE = round(0.15 * SAMPLE_HZ)


def match(annotated: Ints, detected: Ints) -> Ints:
    """For each annotated beat its detection, or -1. No detection serves two beats."""
    after = np.searchsorted(detected, annotated).clip(1, len(detected) - 1)
    nearest = after - (annotated - detected[after - 1] <= detected[after] - annotated)
    nearest[np.abs(detected[nearest] - annotated) > TOLERANCE] = -1
    first = np.isin(np.arange(len(nearest)), np.unique(nearest, return_index=True)[1])
    return np.where(first, nearest, -1)


def score_detector(folder: Path, recordings: dict[int, Samples]) -> None:
    detector, counts = QrsDetector(), {}
    for number, samples in recordings.items():
        annotated = beat_samples(read_beats(folder / f"{number}.atr"))
        detected = detect_qrs(detector, samples.ecg.astype(np.int64))[0] - detector.delay
        counts[number] = len(annotated), len(detected), (match(annotated, detected) >= 0).sum()
    print_header("Records", "Beats", "Missed", "False", "Sensitivity, %", "Precision, %")
    for name, numbers in (("All 44", DS1 + DS2), ("DS1, tuned on", DS1), ("DS2", DS2)):
        beats, found, right = np.sum([counts[number] for number in numbers], axis=0).tolist()
        shares = (f"{100 * right / whole:.2f}" for whole in (beats, found))
        print_row(name, beats, beats - right, found - right, *shares)
    worst = sorted(counts.items(), key=lambda item: 2 * item[1][2] - item[1][0] - item[1][1])[:4]
    print(
        "\nMissed and false:", "; ".join(f"{n}: {a - r}, {d - r}" for n, (a, d, r) in worst), "\n"
    )


def score_classifier(folder: Path, recordings: dict[int, Samples]) -> None:
    design = open_design("ecg-arrhythmia")
    assert design.info is not None
    network, spec = design.network, monitor_spec("ecg-arrhythmia", design.info, design.network)
    held = require_held_out(design.info, folder)
    listed, chosen = choose_beats(folder, "test", held.split, design.info.seed)
    records, times = listed.records[chosen], listed.times[chosen]
    found, judged = np.full(len(times), UNJUDGED), np.zeros((2, len(design.class_names)))
    for number, samples in recordings.items():
        due = sense(spec, samples).due
        peaks = beat_samples(decision_start_s(spec, due))
        row_of = np.append(np.where(due.judged, np.cumsum(due.judged) - 1, -1), -1)
        own = np.flatnonzero(records == number)
        rows = row_of[match(beat_samples(times[own]), peaks)]
        outputs = golden.run(network, spec.codes[due.readings[rows[rows >= 0], 0]])
        found[own[rows >= 0]] = golden.classify(network, outputs)
        for label, beats in _by_class(folder / str(number)):
            judged[:, label] += (row_of[match(beats, peaks)] >= 0).sum(), len(beats)

    print_header("Held-out beats, %", "Beats", "Accuracy", *map(str.capitalize, design.class_names))
    by_host, everything = design.classify(held.x), np.ones(len(found), bool)
    for name, classes, chosen in (
        ("Cut by the host at the annotation", by_host, everything),
        ("Cut by the chip; missed and unjudged beats are wrong", found, everything),
        ("Cut by the chip, judged beats only", found, found != UNJUDGED),
        ("Always normal", np.zeros_like(found), everything),
    ):
        right, labels = (classes == held.y)[chosen], held.y[chosen]
        parts = (right, *(right[labels == label] for label in np.unique(labels)))
        print_row(name, len(right), *(f"{100 * part.mean():.2f}" for part in parts))
    shares = zip(design.class_names, 100 * judged[0] / judged[1], strict=True)
    print("\nJudged, of all annotated beats:", ", ".join(f"{n} {s:.1f}%" for n, s in shares))


def _by_class(record: Path) -> Iterator[tuple[int, Ints]]:
    times, codes = read_annotations(sibling(record, ".atr"))
    labels = beat_classes(codes)
    for label in np.unique(labels[labels >= 0]).tolist():
        yield label, beat_samples(times[labels == label])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    parser.add_argument("--detector-only", action="store_true")
    arguments = parser.parse_args()
    try:
        folder = Mitdb().locate(arguments.data, "test")
        recordings = {
            n: ecg_samples(ecg_beats.read_lead(WfdbRecord(folder / str(n)))[0]) for n in DS1 + DS2
        }
        score_detector(folder, recordings)
        if not arguments.detector_only:
            score_classifier(folder, recordings)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
