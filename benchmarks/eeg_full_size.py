"""Builds and verifies eeg-prediction's network at its full size of 23 x 5120, with seeded weights.

    python benchmarks/eeg_full_size.py [--steps T] [--out DIR]

It needs the extra `train`, and no recordings. The weights are untrained and the inputs are noise,
so this shows that the flow copes with the size, and nothing about seizures. It writes the figures
into the recipe's card.
"""

import argparse
import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from model_cards import put_figures, table

import hwgen
from hwgen.catalog import Recipe, find_recipe
from hwgen.errors import HwgenError
from hwgen.training.backend import load_tensorflow

WINDOWS = 24


def seeded_model(recipe: Recipe, windows: np.ndarray) -> object:
    """Each hidden layer's sums are standardised on the windows, so that every layer fires."""
    load_tensorflow()
    from hwgen.training.networks import keras_model

    model, values = keras_model(recipe, windows), windows
    for layer in model.layers[:-1]:
        if layer.trainable_weights:
            kernel, _ = layer.get_weights()
            convolves = kernel.ndim > 2
            sums = layer.convolution_op(values, kernel) if convolves else np.dot(values, kernel)
            sums = np.reshape(sums, (-1, kernel.shape[-1]))
            gain = 1 / np.sqrt(sums.var(axis=0) + 1e-3)
            layer.set_weights([kernel * gain, -sums.mean(axis=0) * gain])
        values = layer(values)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=10)
    parser.add_argument("--out", type=Path, help="default: a scratch folder")
    arguments = parser.parse_args()
    recipe = find_recipe("eeg-prediction")
    rng, shape = np.random.default_rng(0), recipe.signals.shape
    levels = rng.uniform(10, 60, (WINDOWS, shape[0], 1, 1))
    windows = (levels * rng.standard_normal((WINDOWS, *shape))).astype(np.float32)
    model = seeded_model(recipe, windows)

    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            design = hwgen.build(
                model,
                out=arguments.out or Path(scratch, "design"),
                calibration=windows,
                spiking=True,
                steps=arguments.steps,
                until="verify",
            )
        except HwgenError as error:
            sys.exit(str(error))
    report = design.report
    figures = {
        "Inputs": math.prod(shape),
        "Parameters": report["model"]["parameters"],
        "Neurons and pool outputs": sum(design.network.sizes[2:-1]),
        "Steps": arguments.steps,
        "Spikes an inference": round(report["neuromorphic"]["spikes"]),
        "Vectors simulated": report["verification"]["vectors"],
        "Mismatches": report["verification"]["mismatches"],
        "Cycles an inference": round(report["timing"]["latency_cycles"]),
    }
    rows = [[name, f"{value:,}"] for name, value in figures.items()]
    put_figures(recipe.name, [table(["", "Value"], rows)])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    print(
        f"It took {time.perf_counter() - start:.0f} s, and {megabytes:,} MB without the simulator."
    )


if __name__ == "__main__":
    main()
