"""Builds the outside Keras models for the Artix-7, with no option but `--calibration`.

Name some models to build only those.
"""

import json
import sys

import numpy as np
from keras_models import MODELS, WAKEWORD_INPUTS, spread_inputs
from measuring import print_header, print_row, run_hwgen, warm_tools_only

from hwgen.frontend import read_keras


def main() -> None:
    print_header(
        *("Model", "Engine", "LUTs", "Yosys's cells", "Block RAMs", "Multipliers", "Cycles"),
        *("PEs busy", "Mismatches", "Build, s", "GB"),
    )
    for name in sys.argv[1:] or MODELS:
        with warm_tools_only() as scratch:
            samples = WAKEWORD_INPUTS if "wakeword" in name else scratch / "x.npy"
            if not samples.exists():
                np.save(samples, spread_inputs(read_keras(MODELS[name]), name, 1000, seed=1))
            options = ("--calibration", samples, "--out", f"build/{name}-artix7", "--json")
            run = run_hwgen("build", MODELS[name], *options)
        report = json.loads(run.output)
        used, timing, checked = (report[key] for key in ("resources", "timing", "verification"))
        pes = report["network"]["pes"]
        print_row(
            name,
            f"folded, {pes} PEs" if pes else "parallel",
            used["luts_placed"],
            used["luts"],
            f"{used['brams']:g}",
            used["multiplier_cells"] + used["dsps"],
            timing["latency_cycles"],
            f"{timing['busy_pct']:.1f}%" if pes else "",
            f"{checked['mismatches']} in {checked['vectors']:,}",
            f"{run.seconds:.0f}",
            f"{run.gigabytes:.1f}",
        )


if __name__ == "__main__":
    main()
