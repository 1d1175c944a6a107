"""How often the default integer network picks the float network's class, on unseen inputs.

HWGEN_DATA=... python benchmarks/agreement.py [--weights SCHEME] [MODEL ...]
"""

import argparse
import sys
import time

import numpy as np
from keras_models import FOLDER, MODELS, WAKEWORD_INPUTS, spread_inputs

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.frontend import read_keras
from hwgen.network import Network, linear_layers
from hwgen.quantize import quantize
from hwgen.quantize.schemes import signed_digits

CALIBRATION_INPUTS = 1000
TEST_INPUTS = 2000
TARGET_PCT = 99
FOLDS = 5
ALLOWED_REAL_MISSES = 1


def integer_classes(network: Network, x: Floats) -> np.ndarray:
    return golden.classify(network, golden.run(network, golden.encode(network, x)))


def seeded_row(name: str, weights: str, seed: int) -> bool:
    graph = read_keras(MODELS[name])
    samples = spread_inputs(graph, name, CALIBRATION_INPUTS, seed)
    unseen = spread_inputs(graph, name, TEST_INPUTS, seed + 1)
    start = time.process_time()
    network = quantize(graph, samples, weights=weights).network
    seconds = time.process_time() - start

    classes = g.classify(graph, g.run(graph, unseen))
    counts = np.bincount(classes, minlength=network.classes)
    kept = integer_classes(network, unseen) == classes
    same, worst = 100 * kept.mean(), 100 * min(kept[classes == c].mean() for c in set(classes))
    digits = [signed_digits(layer.weights.ravel()) for layer, _ in linear_layers(network)]
    terms, longest = np.concatenate(digits).mean(), [int(layer.max()) for layer in digits]
    cells = [part for layer in network.layers for part in getattr(layer, "cell", ())]
    bits = [format.bits for format in (*network.formats[:-1], *(part.format for part in cells))]
    print(
        f"| {name} | {same:.2f}% | {worst:.2f}% | {100 * counts.max() / TEST_INPUTS:.1f}% "
        f"| {counts.min()} to {counts.max()} | {terms:.1f} | {min(longest)} to {max(longest)} "
        f"| {min(bits)} to {max(bits)} | {seconds:.1f} |",
        flush=True,
    )
    return bool(same >= TARGET_PCT)


def real_wakeword(weights: str) -> bool:
    graph = read_keras(MODELS["mlperf-tiny-wakeword"])
    x = np.load(WAKEWORD_INPUTS)["x"].astype(np.float64)
    classes, folds = g.classify(graph, g.run(graph, x)), np.arange(len(x)) % FOLDS
    misses = 0
    for held in (folds == fold for fold in range(FOLDS)):
        network = quantize(graph, x[~held], weights=weights).network
        misses += np.count_nonzero(integer_classes(network, x[held]) != classes[held])
    print(f"\nWake-word model, {len(x)} real inputs in {FOLDS} folds: {misses} changed class")
    return misses <= ALLOWED_REAL_MISSES


def uncalibrated_lstm(weights: str, seed: int) -> bool:
    """The default range ends at ±1, so the test inputs do too."""
    graph = read_keras(MODELS["hls4ml-lstm"])
    x = spread_inputs(graph, "hls4ml-lstm", TEST_INPUTS, seed + 1).clip(-1, 1)
    network = quantize(graph, None, weights=weights).network
    same = 100 * np.mean(integer_classes(network, x) == g.classify(graph, g.run(graph, x)))
    print(f"\nhls4ml-lstm without samples, on inputs clipped to ±1: {same:.2f}% same class")
    return bool(same >= TARGET_PCT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(MODELS)}; default all")
    parser.add_argument("--weights", default="auto")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if not FOLDER.is_dir():
        parser.error("set HWGEN_DATA to the folder that holds keras-models")
    if unknown := set(args.models) - set(MODELS):
        parser.error(f"no model is called {', '.join(sorted(unknown))}")
    names = args.models or list(MODELS)
    print("| Model | Same class | In the worst class | Commonest class | Inputs a class ", end="")
    print("| Terms a weight | Most in a layer | Bits | CPU s |")
    print("|---" * 9 + "|")
    met = [seeded_row(name, args.weights, args.seed) for name in names]
    if "mlperf-tiny-wakeword" in names:
        met.append(real_wakeword(args.weights))
    if "hls4ml-lstm" in names:
        met.append(uncalibrated_lstm(args.weights, args.seed))
    sys.exit(0 if all(met) else "A target was missed")


if __name__ == "__main__":
    main()
