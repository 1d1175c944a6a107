"""Prints what a refactoring must leave as it is. Run it on two commits, and compare the output.

A line a design: a hash of its integers, its cycles, a hash of its own weight update, and a hash
of its Verilog. Equal Verilog under an equal script gives equal cells, so the designs are only
generated. `--synth` builds each on to its counts of cells. Name some models to take only those.
"""

import argparse
import hashlib
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from keras_models import MODELS, WAKEWORD_INPUTS, spread_inputs

import hwgen
from hwgen.frontend import read_keras
from hwgen.rtl import update_packet

TARGETS = ("artix7", "ecp5", "ice40")
SHIPPED = ("apnea-rr", "apnea-cnn", "infant-fnn", "infant-cnn", "ecg-arrhythmia")
SHIPPED += ("eeg-seizure", "emg-gesture", "lung-sounds")
VARIANTS: dict[str, list[dict[str, Any]]] = {
    "apnea-rr": [{"arch": "folded"}, {"portable": True}, {"multipliers": "dsp"}],
    "infant-fnn": [{"spiking": True}, {"weights": "log:3", "pes": 2}],
    "infant-cnn": [{"spiking": True}],
    "ecg-arrhythmia": [{"spiking": True}],
}
BOARDS = {"apnea-rr": {}, "apnea-cnn": {"monitor": True}, "ecg-arrhythmia": {"monitor": True}}


def designs(name: str) -> Iterator[dict[str, Any]]:
    for options in ({}, *VARIANTS.get(name, ())):
        yield from ({"target": target} | options for target in TARGETS)
    if name in BOARDS:
        yield from ({"board": b} | BOARDS[name] for b in ("nexys4ddr", "ulx3s", "icebreaker"))


def short_hash(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:10]


def describe(design: hwgen.Design) -> str:
    with np.load(design.path / "network.npz") as stored:
        integers = short_hash(*(stored[key].tobytes() for key in stored if key != "header"))
    texts = sorted(path for path in design.path.glob("[rv][ti]*/*") if path.is_file())
    network, timing = design.report["network"], design.report["timing"]
    update = network["engine"] == "folded" and design.engine_options.reload
    return " ".join(
        f"{key}={value}"
        for key, value in {
            "engine": f"{network['engine']}:{network['pes']}",
            "integers": integers,
            "outputs": short_hash((design.path / "vectors/expected.npy").read_bytes()),
            "cycles": f"{timing['max_latency_cycles']}:{timing['latency_cycles']}",
            "update": update and short_hash(update_packet(design.network, design.engine_options)),
            "verilog": short_hash(*(path.read_bytes() for path in texts)),
            "cells": ":".join(
                str(count) for _, count in sorted(design.report["resources"].items())
            ),
            "nj": design.report["power"]["energy_per_inference_nj"],
        }.items()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[*SHIPPED, *MODELS])
    parser.add_argument("--synth", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.models:
        given: dict[str, Any] = {"until": "synth" if arguments.synth else "rtl"}
        if "wakeword" in name:
            given["calibration"] = WAKEWORD_INPUTS
        elif name in MODELS:
            given["calibration"] = spread_inputs(read_keras(MODELS[name]), name, 200, seed=1)
        for options in designs(name):
            with tempfile.TemporaryDirectory() as scratch:
                try:
                    out = Path(scratch, "design")
                    line = describe(
                        hwgen.build(MODELS.get(name, name), out=out, **given, **options)
                    )
                except hwgen.HwgenError as error:
                    line = str(error).splitlines()[0]
            print(name, *(f"{key}={value}" for key, value in options.items()), line, flush=True)


if __name__ == "__main__":
    main()
