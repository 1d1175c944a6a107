"""Time and memory of a whole folded build, against the number of weights. Needs Keras."""

import json

import keras
import numpy as np
from measuring import print_header, print_row, run_hwgen, warm_tools_only


def main() -> None:
    print_header("Parameters", "Seconds", "GB", "LUTs", "Yosys's cells", "Block RAMs")
    with warm_tools_only() as scratch:
        np.save(scratch / "x.npy", np.random.default_rng(0).normal(size=(1000, 100)))
        for width in (60, 267):
            keras.utils.set_random_seed(0)
            hidden = [keras.layers.Dense(width, activation="relu") for _ in range(2)]
            model = keras.Sequential([keras.Input((100,)), *hidden, keras.layers.Dense(4)])
            model.save(scratch / "model.keras")
            run = run_hwgen(
                *("build", scratch / "model.keras", "--calibration", scratch / "x.npy"),
                *("--pes", 16, "--out", scratch / "design", "--json"),
            )
            used = json.loads(run.output)["resources"]
            cells = (used[name] for name in ("luts_placed", "luts", "brams"))
            print_row(model.count_params(), f"{run.seconds:.0f}", f"{run.gigabytes:.2f}", *cells)


if __name__ == "__main__":
    main()
