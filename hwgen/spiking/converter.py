"""The converter's entry points, and what they tell the user."""

import math
from dataclasses import replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.network import Network, Neurons, SpikePool
from hwgen.quantize import Quantized, sample_range
from hwgen.quantize.analysis.samples import affordable, check_range, check_samples, shuffled
from hwgen.quantize.summary import LayerSummary, summarise
from hwgen.spiking.balanced import map_balanced
from hwgen.spiking.encoder_fit import fit_input
from hwgen.spiking.integer import to_network
from hwgen.spiking.options import SpikingOptions
from hwgen.spiking.paper_mapping import map_paper
from hwgen.spiking.rates import RateNetwork, fingerprint
from hwgen.spiking.simulate import trace_values
from hwgen.spiking.spikable import as_classifier, spikable
from hwgen.tools.progress import Progress, silent

# Budgets in values and in neuron steps, which bound time and memory for any number of samples.
_VALUES_TO_SCALE = 30_000_000
_STEPS_TO_FIT = 120_000_000
_STEPS_TO_COMPARE = 120_000_000
_MADE_UP_VALUES = 1 << 22
_LARGEST_VALUE = 1e30
_FEW_SAMPLES = 100
_POOR_AGREEMENT = 90
_COARSE_THRESHOLD = 32


def to_rates(graph: g.Graph, samples: Floats, options: SpikingOptions) -> RateNetwork:
    """The calibrated float spiking network. The same arguments give the same one."""
    from hwgen.spiking.lowering import lower  # SciPy is slow to import

    logits = spikable(graph)
    samples = check_samples(samples, graph.input_shape)
    size = sum(map(math.prod, graph.shapes))
    samples = shuffled(samples, affordable(size, _VALUES_TO_SCALE, 8, 2048))
    _check_magnitudes(logits, samples)
    fitted = fit_input(logits, samples, options.encoder, options.steps)
    layers = tuple(
        replace(layer, rule=options.pool) if isinstance(layer, SpikePool) else layer
        for layer in lower(logits, fitted)
    )
    plain = RateNetwork(
        encoding=fitted.encoding,
        layers=layers,
        options=options,
        softmax=logits.softmax,
        origin=fingerprint(graph),
    )
    values = trace_values(layers, fitted.encoding.mean_rates(samples))
    count = affordable(plain.size * options.steps, _STEPS_TO_FIT, 1, 1024)
    drive = fitted.encoding.drive(samples[:count], options.steps)
    return (map_paper if options.mapping == "paper" else map_balanced)(plain, values, drive)


def convert(
    graph: g.Graph,
    samples: Floats | None,
    options: SpikingOptions,
    *,
    tuned: RateNetwork | None = None,
    input_range: tuple[float, float] | None = None,
    progress: Progress = silent,
) -> Quantized:
    """The integer spiking network for a graph. The same arguments give the same network.

    Without samples, inputs are made up from ``input_range``. With ``tuned``, the samples only
    measure the result.
    """
    spikable(graph)
    warnings = _check_tuned(tuned, graph, options) if tuned else []
    basis = "calibration samples that nothing was fitted to"
    if input_range is not None:
        check_range(*input_range)
    if samples is None:
        low, high = input_range or (-1.0, 1.0)
        count = affordable(math.prod(graph.input_shape), _MADE_UP_VALUES, 16, 2000)
        samples = sample_range(graph.input_shape, low, high, count, seed=0)
        basis = "random inputs from the input range"
        if tuned is None:
            warnings.append(
                f"No calibration samples: the encoder and the thresholds were fitted to random "
                f"inputs from {low:g} to {high:g}, and real inputs may be classified differently. "
                "Give real samples with --calibration."
            )
    count = affordable(math.prod(graph.input_shape), _VALUES_TO_SCALE, _FEW_SAMPLES, 4096)
    samples = shuffled(check_samples(samples, graph.input_shape), count)
    rates, unseen = tuned, samples
    if rates is None:
        progress("Calibrating")
        if len(samples) < _FEW_SAMPLES:
            basis = "the samples that the thresholds were fitted to"
            warnings.append(
                f"Too few calibration samples ({len(samples)}) to set the thresholds well. "
                f"Give {_FEW_SAMPLES} or more."
            )
        else:
            unseen, samples = np.split(samples, [len(samples) // 3])
        rates = to_rates(graph, samples, options)
    network = to_network(rates, options)

    progress("Comparing with the float network")
    unseen = unseen[: affordable(rates.size * options.steps, _STEPS_TO_COMPARE, 4, 2048)]
    run = golden.run_spiking(network, golden.encode(network, unseen))
    scores = golden.decode(network, run.counts[-1])
    agreement = as_classifier(graph).task.compare(g.run(graph, unseen), scores, basis)
    if (top1 := agreement["top1"] or 0.0) < _POOR_AGREEMENT and tuned is None:
        changed = round(len(unseen) * (1 - top1 / 100))
        warnings.append(
            f"The spiking network changes the class of {changed} of {len(unseen)} samples. "
            f"{_remedy(network, options)}"
        )
    if not network.softmax:
        warnings.append(
            "The model ends without a softmax. Spike counts keep the order of its outputs, "
            "and so the class, but not their values."
        )
    return Quantized(network, tuple(warnings), agreement, _describe_layers(network, run))


def _check_magnitudes(graph: g.Graph, samples: Floats) -> None:
    largest = np.abs(samples).reshape(len(samples), -1).max(axis=1).argmax()
    with np.errstate(all="ignore"):
        tensors = g.trace(graph, samples[[largest]])
    if not all(np.abs(tensor).max() < _LARGEST_VALUE for tensor in tensors):
        raise InputError(
            f"On these samples the model's values pass {_LARGEST_VALUE:g}. Check their units."
        )


def _check_tuned(tuned: RateNetwork, graph: g.Graph, options: SpikingOptions) -> list[str]:
    if not tuned.comes_from(graph):
        raise InputError(
            "The fine-tuned spiking network was made from other weights than this model's. "
            "Train the model again, or remove its spiking-*.npz files."
        )
    made_for = tuned.options
    for name in ("encoder", "mapping"):
        if getattr(made_for, name) != getattr(options, name):
            raise InputError(
                f"The network was fine-tuned for --{name} {getattr(made_for, name)}, "
                f"and can't serve {getattr(options, name)}."
            )
    changed = [n for n in ("reset", "pool") if getattr(made_for, n) != getattr(options, n)]
    return [
        f"The network was fine-tuned for --{name} {getattr(made_for, name)}, "
        f"and may lose accuracy with {getattr(options, name)}."
        for name in changed + ["steps"] * (options.steps < made_for.steps)
    ]


def _remedy(network: Network, options: SpikingOptions) -> str:
    default = SpikingOptions()
    ways = ["Raise --steps"]
    ways += [
        f"leave out --{name}"
        for name in ("mapping", "reset", "pool", "leak", "threshold")
        if getattr(options, name) != getattr(default, name)
    ]
    thresholds = [layer.threshold for layer in network.layers if isinstance(layer, Neurons)]
    if min(thresholds) < _COARSE_THRESHOLD:
        ways.append("widen --weights")
    if options.encoder != "current":
        ways.append("use --encoder current")
    return f"{', '.join(ways)}, or build without --spiking."


def _describe_layers(network: Network, run: golden.SpikingRun) -> list[LayerSummary]:
    encoder, *hidden, counter = network.layers
    rows = [summarise(encoder, "encoder", (), 0)]
    for layer, counts in zip(hidden, run.counts[1:-1], strict=True):
        if isinstance(layer, SpikePool):
            rows.append(summarise(layer, "max pool", (), 0))
            continue
        assert isinstance(layer, Neurons)
        first = layer.synapses[0]
        kind = "dense" if first.window.positions == 1 else "convolution"
        if 1 < first.groups == first.window.channels:
            kind = "depthwise"
        row = summarise(layer, kind, [group.weights for group in layer.synapses], layer.bias.size)
        row["scheme"], row["accumulator_bits"] = layer.scheme, layer.membrane.bits
        row["activation"] = "spike"
        row["saturated_pct"] = 100 * float(np.mean(counts == run.steps[:, np.newaxis]))
        rows.append(row)
    return [*rows, summarise(counter, "counter", (), 0)]
