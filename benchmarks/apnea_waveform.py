"""Plays a night's ECG through the QRS detector, and its annotated beats through the strap's pin.

    python benchmarks/apnea_waveform.py RECORD [--minutes N] [--data DIR]

RECORD is a night of Apnea-ECG with its signal file. The beats and labels of that name come from
the data set. Both go through the golden model of the apnea-cnn monitor.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from alarms import AlarmCounts, label_alarms, monitor_alarms
from measuring import print_header, print_row
from qrs_detector import match

from hwgen.chain import SAMPLE_HZ
from hwgen.datasets import apnea, get_dataset
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.monitor import decision_start_s, monitor_spec, read_samples
from hwgen.golden.chain import run_monitor

NAME = "apnea-cnn"


def compare(record: Path, minutes: int | None, data: Path | None) -> None:
    design = open_design(NAME)
    spec = monitor_spec(NAME, design.info, design.network)
    night = get_dataset("apnea-windows").locate(data, "train") / record.stem
    ecg, _ = read_samples(spec, record, "ecg")
    strap, _ = read_samples(spec, night.with_suffix(".qrs"), "pulse")
    count = min(len(ecg), len(strap), 60 * SAMPLE_HZ * minutes if minutes else len(ecg))
    seconds, (starts, labels) = count / SAMPLE_HZ, apnea.read_labels(night)
    traces = {
        "The annotation": run_monitor(spec, design.network, strap.cut(0, count)),
        "The QRS detector": run_monitor(spec, design.network, ecg.cut(0, count)),
    }
    labelled = label_alarms(spec.alarm, starts, labels, seconds)
    print_header("Beats from", "Beats", "Judged minutes", "Apnea", "As labelled", "Alarms", "False")
    for name, trace in traces.items():
        own = trace.decisions
        minute = np.rint(decision_start_s(spec, own)[own.judged] / 60).astype(np.int64)
        classes = own.classes[own.judged][minute < len(labels)]
        right = int((classes == labels[minute[minute < len(labels)]]).sum())
        alarms = AlarmCounts.of(monitor_alarms(spec, own, seconds), labelled, seconds)
        counts = len(trace.beats), len(classes), int(classes.sum()), right
        print_row(name, *counts, alarms.raised, alarms.false)

    annotated, detected = traces.values()
    pulses = np.flatnonzero(strap.pulse[:count])
    found = int((match(pulses, detected.beats - spec.detector.delay) >= 0).sum())
    first, second = annotated.decisions, detected.decisions
    both = first.judged & second.judged
    correlation = np.corrcoef(first.scores[both], second.scores[both])[0, 1]
    print(
        f"\n{seconds / 60:.0f} minutes, {labels[starts < seconds].sum()} labelled apnea. "
        f"The detector finds {found:,} of {len(pulses):,} annotated beats, and "
        f"{len(detected.beats) - found} others.\n"
        f"Of {both.sum()} minutes that both judge, "
        f"{(first.classes == second.classes)[both].sum()} get the same class. The apnea scores "
        f"correlate at {correlation:.4f}. The alarm is "
        f"the same after {(first.alarm == second.alarm).sum()} of {len(both)} decisions."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", type=Path, help="such as apnea-ecg/a01.hea")
    parser.add_argument("--minutes", type=int, help="default: the whole record")
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    arguments = parser.parse_args()
    try:
        compare(arguments.record, arguments.minutes, arguments.data)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
