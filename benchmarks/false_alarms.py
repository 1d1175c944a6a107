"""Counts each monitor's false alarms on whole recordings, with its default rule.

    python benchmarks/false_alarms.py [NAME ...] [--data DIR] [--keep DIR]

It runs the golden model of the whole chain. `alarms.py` defines what counts. The shipped
ecg-arrhythmia has trained on beats of DS2, so a model of the split `patients` stands beside it,
which needs the extra `train`.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from alarms import HEAD, AlarmCounts, label_alarms, monitor_alarms
from cnn_cards import Bench, other_split
from measuring import print_header, print_row

from hwgen.arrays import Floats, Ints
from hwgen.catalog import find_recipe
from hwgen.chain import SAMPLE_HZ
from hwgen.datasets import apnea, ecg_beats, get_dataset
from hwgen.datasets.base import judged_rows
from hwgen.datasets.mitdb import DS2, beat_classes
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.design import Design
from hwgen.flow.monitor import check_monitor, monitor_spec, read_samples
from hwgen.formats.wfdb.files import WfdbRecord, read_annotations, sibling
from hwgen.golden.chain import run_monitor
from hwgen.metrics import UNJUDGED

# The 2000 challenge's class C, its controls.
FEWEST_APNEA_MINUTES = 5
# Most of its beats are supraventricular, so its labels raise most of DS2's alarms.
MOSTLY_ABNORMAL = 232

Rows = Iterator[tuple[str, list[AlarmCounts]]]


def play(design: Design, path: Path, times_s: Floats, labels: Ints, end_s: float) -> AlarmCounts:
    """Up to ``end_s``, where the labels end, or to the recording's end if that is earlier."""
    spec = monitor_spec(design.info.name, design.info, design.network)
    samples, _ = read_samples(spec, path)
    seconds = min(len(samples) / SAMPLE_HZ, end_s)
    raised = monitor_alarms(spec, run_monitor(spec, design.network, samples).decisions, seconds)
    return AlarmCounts.of(raised, label_alarms(spec.alarm, times_s, labels, seconds), seconds)


def cut_by_host(design: Design, record: Path) -> AlarmCounts:
    """The same rule on the annotated beats, without the chip's detector and signal check."""
    rule, signal = (
        check_monitor(design.info.name, design.info),
        ecg_beats.read_lead(WfdbRecord(record))[0],
    )
    times, labels = beat_labels(record)
    x = ecg_beats.beat_windows(signal, times)
    called, judged = np.full(len(times), UNJUDGED), judged_rows(x) & (labels >= 0)
    called[judged], seconds = design.classify(x[judged]), len(signal) / ecg_beats.RATE_HZ
    return AlarmCounts.of(
        *(label_alarms(rule, times, y, seconds) for y in (called, labels)), seconds
    )


def beat_labels(record: Path) -> tuple[Floats, Ints]:
    times, codes = read_annotations(sibling(record, ".atr"))
    return times, beat_classes(codes)


def apnea_nights(bench: Bench) -> Rows:
    design, folder = open_design("apnea-cnn"), get_dataset("apnea-rr").locate(bench.data, "test")
    seen, counts, controls = set(map(apnea.person, apnea.TRAINING)), {}, []
    for night in apnea.TEST:
        starts, labels = apnea.read_labels(folder / night)
        counts[night] = play(design, folder / f"{night}.qrs", starts, labels, starts[-1] + 60)
        if labels.sum() < FEWEST_APNEA_MINUTES:
            controls.append(counts[night])
    unseen = [own for night, own in counts.items() if apnea.person(night) not in seen]
    yield "x01 to x35", list(counts.values())
    yield f"The {len(unseen)} nights of `unseen-people`", unseen
    yield f"The {len(controls)} nights with under {FEWEST_APNEA_MINUTES} apnea minutes", controls


def ecg(bench: Bench) -> Rows:
    folder = get_dataset("mitdb").locate(bench.data, "test")
    recipe, others = find_recipe("ecg-arrhythmia"), [n for n in DS2 if n != MOSTLY_ABNORMAL]
    for title, model in (
        ("shipped weights", recipe.name),
        ("weights of the split `patients`", bench.trained(other_split(recipe, "patients"))),
    ):
        design, counts = open_design(model), {}
        for number in DS2:
            times, labels = beat_labels(folder / str(number))
            counts[number] = play(design, folder / f"{number}.hea", times, labels, np.inf)
        yield f"DS2, {title}", list(counts.values())
        yield f"The same without {MOSTLY_ABNORMAL}", [counts[number] for number in others]
        if model == recipe.name:
            yield (
                "Those, cut at the annotations",
                [cut_by_host(design, folder / str(n)) for n in others],
            )
        worst = sorted(counts, key=lambda number: -counts[number].false)
        listed = ", ".join(f"{n}: {counts[n].false}" for n in worst if counts[n].false)
        print(f"False alarms by record, {title}: {listed}", file=sys.stderr)


MONITORS = {"apnea-cnn": apnea_nights, "ecg-arrhythmia": ecg}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(MONITORS))
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    parser.add_argument("--keep", type=Path, help="keeps the trained model, as for cnn_cards.py")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(MONITORS):
        parser.error(f"{unknown.pop()} is not one of {', '.join(MONITORS)}")
    print_header("Monitor", "Recordings", *HEAD)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, arguments.keep or Path(scratch))
        try:
            for name in arguments.names:
                for title, parts in MONITORS[name](bench):
                    print_row(f"`{name}`", title, *AlarmCounts.pooled(parts).cells())
        except HwgenError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
