"""What conversion to spikes costs in accuracy, and what each option changes.

`shipped [MODEL...]` scores each variant on the held-out data, calibrated as `hwgen build` does.
`keras` converts outside models. `large` converts a network of the full EEG size.
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from keras_models import MODELS, spread_inputs

from hwgen import golden
from hwgen import graph as g
from hwgen.catalog import ModelInfo, shipped_folder
from hwgen.flow.held_out import require_held_out
from hwgen.frontend import read_keras
from hwgen.network import Network
from hwgen.spiking import ENCODERS, SpikingOptions, convert, load_rates, study
from hwgen.window import Window

SHIPPED = ("ecg-arrhythmia", "emg-gesture", "eeg-seizure")
OUTSIDE = ("hls4ml-jet-3layer", "jet-tutorial-nrp", "mlperf-tiny-resnet8")
CONVERTED = [
    {"mapping": "paper"},
    {"mapping": "paper", "reset": "subtract"},
    {},
    {"reset": "zero"},
    {"pool": "first"},
    {"pool": "any"},
    *({"encoder": encoder} for encoder in ENCODERS[1:]),
    {"steps": 10},
    {"steps": 100},
]
TUNED = [{}, {"steps": 10}, *({"encoder": encoder} for encoder in ENCODERS[1:])]
STATISTICS_SAMPLES, STATISTICS_VALUES = 8192, 1 << 21
MOST_SCORED = 2000


def flags(options: dict) -> str:
    return " ".join(f"`--{name} {value}`" for name, value in options.items())


def score(network: Network, x: np.ndarray, y: np.ndarray) -> float:
    return 100 * np.mean(golden.run(network, golden.encode(network, x)).argmax(axis=1) == y)


def shipped_column(name: str) -> dict[str, str]:
    folder = shipped_folder(name) or Path(name)
    info, graph = ModelInfo.load(folder), read_keras(folder / "model.keras")
    count = min(STATISTICS_SAMPLES, STATISTICS_VALUES // int(np.prod(graph.input_shape)))
    held, samples = require_held_out(info, None), info.sample_inputs(max(count, 16), 0)
    chosen = np.random.default_rng(0).permutation(len(held.x))[:MOST_SCORED]
    x, y = held.x[chosen], held.y[chosen]
    column = {
        "Samples": str(len(y)),
        "Commonest class": f"{100 * np.bincount(y).max() / len(y):.1f}",
        "Float network": f"{100 * np.mean(g.classify(graph, g.run(graph, x)) == y):.1f}",
    }
    for options in CONVERTED:
        network = convert(graph, samples, SpikingOptions(**options)).network
        column[f"Converted {flags(options)}".strip()] = f"{score(network, x, y):.1f}"
    activity = {}
    for options in TUNED:
        asked = SpikingOptions(**options)
        if not (path := folder / f"spiking-{asked.encoder}.npz").is_file():
            continue
        network = convert(graph, samples[:16], asked, tuned=load_rates(path)).network
        column[f"Fine-tuned {flags(options)}".strip()] = f"{score(network, x, y):.1f}"
        if not options:
            found = study(graph, network, x[:256], None)
            saving = found["dense_synaptic_ops"] / found["synaptic_ops"]
            activity["Fine-tuned: mean steps"] = f"{found['mean_steps']:.1f}"
            activity["Fine-tuned: additions, dense run ÷ counted"] = f"{saving:.1f}"
    return column | activity


def shipped(names: list[str]) -> None:
    columns = [shipped_column(name) for name in names]
    print(f"| Accuracy, % | {' | '.join(names)} |\n|---|{'---|' * len(names)}")
    for row in dict.fromkeys(row for column in columns for row in column):
        print(f"| {row} | {' | '.join(column.get(row, '–') for column in columns)} |")


def keras() -> None:
    settings = [{}, {"steps": 100}, {"steps": 100, "encoder": "current"}]
    heads = " | ".join(flags(options) or "Default" for options in settings)
    print(f"| Same class as float, % | Samples | {heads} |\n|---|---|{'---|' * len(settings)}")
    for name in OUTSIDE:
        graph, count = read_keras(MODELS[name]), 100 if "resnet" in name else 2000
        samples, x = (spread_inputs(graph, name, count, seed) for seed in (0, 1))
        classes = g.classify(graph, g.run(graph, x))
        networks = (convert(graph, samples, SpikingOptions(**o)).network for o in settings)
        cells = " | ".join(f"{score(network, x, classes):.1f}" for network in networks)
        print(f"| {name} | {count} | {cells} |", flush=True)


def large_graph(rng: np.random.Generator) -> g.Graph:
    """Five convolutions and pools along time and two dense layers, with seeded weights."""
    nodes: list[g.Node] = []

    def add(kind: type, shape: tuple[int, ...], /, **fields: object) -> None:
        nodes.append(kind(name=f"layer {len(nodes)}", inputs=(len(nodes),), shape=shape, **fields))

    def linear(window: Window, shape: tuple[int, ...]) -> None:
        weights = rng.normal(size=(*window.kernel, window.channels, shape[-1]))
        weights *= np.sqrt(2 / (window.taps * window.channels))
        add(g.Linear, shape, window=window, weights=weights, bias=np.zeros(shape[-1]))

    shape = (23, 5120, 1)
    for channels in (8, 16, 16, 16, 16):
        wide = (*shape[:2], channels)
        linear(Window(shape, shape[:2], kernel=(1, 5), before=(0, 2)), wide)
        add(g.Relu, wide)
        shape = (23, shape[1] // 4, channels)
        add(g.Pool, shape, window=Window(wide, shape[:2], (1, 4), (1, 4)), kind="max")
    linear(Window.pointwise(1, int(np.prod(shape))), (32,))
    add(g.Relu, (32,))
    linear(Window.pointwise(1, 32), (2,))
    size = sum(node.weights.size for node in nodes if isinstance(node, g.Linear))
    return g.Graph(
        name="large", input_shape=(23, 5120, 1), nodes=tuple(nodes), parameters=size, softmax=True
    )


def large() -> None:
    rng = np.random.default_rng(0)
    graph = large_graph(rng)
    samples, start = rng.normal(size=(8, *graph.input_shape)), time.process_time()
    network = convert(graph, samples, SpikingOptions()).network
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{sum(network.sizes):,} values a step: {seconds:.0f} CPU-seconds, {peak / 1e6:.1f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["shipped", "keras", "large"])
    parser.add_argument("models", nargs="*", help="shipped names or model folders")
    arguments = parser.parse_args()
    if arguments.part == "shipped":
        shipped(arguments.models or list(SHIPPED))
    else:
        {"keras": keras, "large": large}[arguments.part]()


if __name__ == "__main__":
    main()
