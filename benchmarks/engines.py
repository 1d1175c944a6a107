"""Each shipped model on the Artix-7's folded engine, with shifts and with multipliers.

No design has the update port. Each netlist must give the golden model's answers on the inputs
from which its energy is estimated: real ones, with the recordings in HWGEN_DATA. Name some models
to measure only those.

The inputs are few and far apart. That suits only the folded engine: an unrolled network switches
with the difference between one input and the next, so take its energy from `hwgen build`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import print_header, print_row

import hwgen
from hwgen import golden, synth
from hwgen.power import estimate

MODELS = (
    *("apnea-rr", "infant-fnn", "infant-cnn", "apnea-cnn"),
    *("ecg-arrhythmia", "emg-gesture", "eeg-seizure", "lung-sounds"),
)
CYCLES = 30_000
MOST_INFERENCES = 200


def main() -> None:
    print_header(
        *("Model", "Arithmetic", "PEs", "LUTs", "Yosys's cells"),
        *("DSPs", "Block RAMs", "Cycles", "nJ"),
    )
    for model in sys.argv[1:] or MODELS:
        pes = measure(model, "shifts")
        for multipliers in ("logic", "dsp"):
            measure(model, multipliers, multipliers=multipliers, pes=pes)
        if model == "apnea-rr":
            measure(model, "logic, `fixed:9`", multipliers="logic", weights="fixed:9")


def measure(model: str, arithmetic: str, **options: object) -> int | None:
    """Prints a row, and returns the number of PEs."""
    options |= {"until": "rtl", "arch": "folded", "reload": False}
    with tempfile.TemporaryDirectory() as scratch:
        design = hwgen.build(model, out=Path(scratch, "d"), **options)
        hardware, inputs = design.hardware, np.load(design.path / "vectors/inputs.npy")
        allow_dsp = hardware.multipliers == "dsp"
        synthesis = synth.synthesize(design.path / "rtl", "artix7", allow_dsp=allow_dsp)
    # The last quarter of the vectors are extremes.
    count = int(np.clip(CYCLES // hardware.max_latency, 1, MOST_INFERENCES))
    inputs = inputs[np.arange(count) * (len(inputs) // 2) // count]
    power = estimate(
        synthesis,
        hardware,
        inputs,
        golden.run(design.network, inputs),
        clock_mhz=design.engine_options.clock_mhz,
        real_inputs=design.report["evaluation"] is not None,
        seconds_per_inference=None,
    ).report
    nanojoules, resources = power["energy_per_inference_nj"], synthesis.resources
    cycles = round(nanojoules * design.engine_options.clock_mhz / power["dynamic_mw"])
    energy = f"{float(f'{nanojoules:.3g}'):,.10g}"
    blocks = f"{resources['brams']:g}"
    print_row(
        *(model, arithmetic, hardware.pes, resources["luts_placed"], resources["luts"]),
        *(resources["dsps"], blocks, cycles, energy),
    )
    return hardware.pes


if __name__ == "__main__":
    main()
