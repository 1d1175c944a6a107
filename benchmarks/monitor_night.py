"""Plays a whole recording through a monitor's Verilog, and compares it with the golden model.

    python benchmarks/monitor_night.py [RECORD] [--design DIR] [--data DIR]

By default it builds `apnea-cnn --monitor` for the iCE40, and plays the beats of the night x01.
Every beat, decision, score, alarm and change of `no_signal` must be equal.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from measuring import print_header, print_row

import hwgen
from hwgen.chain import SAMPLE_HZ
from hwgen.datasets import get_dataset
from hwgen.errors import HwgenError
from hwgen.flow.folder import RTL
from hwgen.flow.monitor import MONITOR_FILE, load_monitor, read_samples, verify_monitor

COUNTS = ("cycles", "beats", "decisions", "judged", "abnormal", "alarms", "signal_losses")


def play(design: hwgen.Design, record: Path) -> None:
    assert design.hardware is not None
    spec, start = load_monitor(design.path / MONITOR_FILE), time.perf_counter()
    samples, _ = read_samples(spec, record)
    result = verify_monitor(design.path / RTL, spec, design.network, design.hardware, samples)
    names = (*COUNTS, "mismatches")
    print_header("Record", "Hours", *(n.replace("_", " ").capitalize() for n in names), "Seconds")
    hours, seconds = len(samples) / SAMPLE_HZ / 3600, round(time.perf_counter() - start)
    print_row(record.stem, f"{hours:.1f}", *(result[name] for name in names), seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", nargs="?", type=Path, help="default: x01 of apnea-ecg")
    parser.add_argument("--design", type=Path, help="a design that was built with --monitor")
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    arguments = parser.parse_args()
    try:
        nights = get_dataset("apnea-windows")
        record = arguments.record or nights.locate(arguments.data, "test") / "x01.qrs"
        with tempfile.TemporaryDirectory() as scratch:
            options = {"monitor": True, "target": "ice40", "until": "rtl"}
            folder = arguments.design or hwgen.build("apnea-cnn", out=scratch, **options).path
            play(hwgen.Design.load(folder), record)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
