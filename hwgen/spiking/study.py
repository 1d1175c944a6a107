"""What a spiking network does on given inputs: its activity, and its accuracy against the steps."""

from typing import TypedDict

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.golden.spiking import running_steps
from hwgen.graph.evaluate import tap_positions
from hwgen.network import Network, Neurons, Synapses
from hwgen.quantize.analysis.samples import affordable, shuffled
from hwgen.spiking.paper_cost import PaperModel, paper_model
from hwgen.spiking.spikable import as_classifier
from hwgen.spiking.tiles import TileSize, price_spikes
from hwgen.spiking.tiles.mapping import SpikeCost

_NEURON_STEPS = 250_000_000
_NEURONS_A_BATCH = 1 << 18


class LayerRate(TypedDict):
    name: str
    rate_pct: float


class StepScore(TypedDict):
    """Of the classes that the counts give after that many steps."""

    steps: int
    accuracy: float | None
    agreement: float


class SpikeStudy(SpikeCost):
    """The report's ``neuromorphic``. Activity is per inference, up to the early stop."""

    samples: int
    spikes: float
    synaptic_ops: float
    dense_synaptic_ops: int
    mean_steps: float
    layers: list[LayerRate]
    by_steps: list[StepScore]
    paper_model: PaperModel


def study(
    graph: g.Graph, network: Network, x: Floats, labels: Ints | None, tile: TileSize | None = None
) -> SpikeStudy:
    """Runs the network on the inputs, or on a seeded few if they are many or it is large."""
    assert network.steps is not None
    size = sum(network.sizes)
    count = affordable(size * network.steps, _NEURON_STEPS, 1, 4096)
    chosen = np.sort(shuffled(np.arange(len(x)), count))
    x, labels = np.asarray(x)[chosen], None if labels is None else np.asarray(labels)[chosen]
    batch = max(1, _NEURONS_A_BATCH // size)
    totals = [np.zeros(layer.size, np.int64) for layer in network.layers[:-1]]
    runs = [_observe(network, x[at : at + batch], totals) for at in range(0, len(x), batch)]
    spikes = [total / len(x) for total in totals]
    classes = np.concatenate([found for found, _ in runs], axis=1)
    mean_steps = sum(steps for _, steps in runs) / len(x)
    expected = g.classify(as_classifier(graph), g.run(graph, x))
    additions = [
        (spikes[source - 1], fan_out(group))
        for layer in network.layers
        if isinstance(layer, Neurons)
        for group, source in zip(layer.synapses, layer.inputs, strict=True)
    ]
    synaptic_ops = sum(float(fired @ reached) for fired, reached in additions)
    return {
        "samples": len(x),
        "spikes": sum(float(layer.sum()) for layer in spikes),
        "synaptic_ops": synaptic_ops,
        "dense_synaptic_ops": network.steps * sum(int(reached.sum()) for _, reached in additions),
        **price_spikes(network, spikes, tile or TileSize()),
        "mean_steps": mean_steps,
        "layers": [
            {"name": layer.name, "rate_pct": 100 * float(fired.mean()) / mean_steps}
            for layer, fired in zip(network.layers, spikes, strict=False)
        ],
        "by_steps": [
            {
                "steps": step,
                "accuracy": None if labels is None else 100 * float(np.mean(found == labels)),
                "agreement": 100 * float(np.mean(found == expected)),
            }
            for step, found in enumerate(classes, 1)
        ],
        "paper_model": paper_model(graph, network, synaptic_ops, labels, expected, classes[-1]),
    }


def fan_out(group: Synapses) -> Ints:
    """For each input, the additions that one spike of it causes."""
    window, read = group.window, tap_positions(group.window)
    reached = np.bincount(read[read >= 0], minlength=window.input[0] * window.input[1])
    return np.repeat(reached, window.channels) * (group.weights.shape[3] // group.groups)


def _observe(network: Network, x: Floats, totals: list[Ints]) -> tuple[Ints, int]:
    """The classes by step, and all samples' steps. Each neuron's spikes are added to ``totals``."""
    assert network.steps is not None
    counts, classes, steps = np.zeros((len(x), network.output.size), np.int64), [], 0
    for spikes, running in running_steps(network, golden.encode(network, x)):
        steps += int(running.sum())
        for total, fired in zip(totals, spikes[:-1], strict=True):
            total += fired[running].sum(axis=0)
        counts += spikes[-1]
        classes.append(counts.argmax(axis=1))
    return np.array(classes + classes[-1:] * (network.steps - len(classes))), steps
