"""Each layer's figures for the report."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats, Ints
from hwgen.quantize.assemble import Candidate
from hwgen.quantize.calibration import Calibration
from hwgen.quantize.plan import Step
from hwgen.quantize.ranges import accumulator_bits
from hwgen.quantize.samples import affordable, batches
from hwgen.quantize.schemes import signed_digits

_VALUES_TO_COMPARE = 12_000_000
_HISTOGRAM_BARS = 65


@dataclass(frozen=True, eq=False)
class Errors:
    """By tensor, as shares of 1: RMS error over the float tensor's RMS, and values cut off."""

    relative: Floats
    saturated: Floats


def measure_errors(calibration: Calibration, candidate: Candidate) -> Errors:
    plan, network = calibration.plan, candidate.network
    chosen = calibration.split.judge[: affordable(plan, _VALUES_TO_COMPARE, 48, 2048)]
    error, power, saturated = np.zeros((3, len(candidate.codings)))
    for batch in batches(plan, chosen):
        samples = calibration.samples[batch]
        codes, floats = golden.trace(network, golden.encode(network, samples)), plan.trace(samples)
        for tensor, (coding, exact) in enumerate(zip(candidate.codings, floats[1], strict=True)):
            error[tensor] += np.sum((coding.decode(codes[tensor]) - exact) ** 2)
            power[tensor] += np.sum(exact**2)
            ends = np.array([[coding.format.low - 1], [coding.format.high + 1]])
            low, high = coding.decode(np.repeat(ends, exact.shape[1], axis=1))
            saturated[tensor] += np.mean((exact < low) | (exact > high), axis=1).sum()
    relative = np.sqrt(error / np.where(power > 0, power, np.where(error > 0, error, 1)))
    return Errors(relative, saturated / len(chosen))


def worst_tensor(network: n.Network, errors: Errors) -> int:
    """The tensor whose error most exceeds that of the tensors it is made from."""
    squared = errors.relative**2
    inherited = [0.0, *(squared[list(layer.inputs)].max() for layer in network.layers)]
    return int(np.argmax(squared - inherited))


def describe_layers(
    steps: tuple[Step, ...], network: n.Network, errors: Errors
) -> list[dict[str, Any]]:
    rows = []
    for tensor, (step, layer) in enumerate(zip(steps, network.layers, strict=True), 1):
        formats = [network.formats[source] for source in layer.inputs]
        sums = accumulator_bits(layer, formats) if isinstance(layer, n.Arithmetic) else None
        row: dict[str, Any] = {
            "name": layer.name,
            "kind": _kind(step),
            "inputs": list(layer.inputs),
            "shape": [int(size) for size in layer.shape],
            "scheme": None,
            "parameters": 0,
            "terms": None,
            "zero_pct": None,
            "act_bits": layer.format.bits,
            "accumulator_bits": sums,
            "activation": _activation(step, layer),
            "error_pct": 100 * float(errors.relative[tensor]),
            "saturated_pct": 100 * float(errors.saturated[tensor]),
            "histogram": None,
        }
        if isinstance(layer, n.Linear):
            row["scheme"] = layer.scheme
            row["parameters"] = layer.weights.size + layer.bias.size
            row["terms"] = int(signed_digits(layer.weights).sum())
            row["zero_pct"] = 100 * float(np.mean(layer.weights == 0))
            row["histogram"] = weight_histogram(layer.weights)
        rows.append(row)
    return rows


def _kind(step: Step) -> str:
    match step.node:
        case g.Linear() if step.gain_only:
            return "scale"
        case g.Linear(groups=groups, window=window):
            if groups > 1 and groups == window.channels:
                return "depthwise"
            dense = groups == window.taps == window.input[1] == 1
            return "dense" if dense and window.output == window.input[:2] else "convolution"
        case g.Pool(kind=kind):
            return f"{kind} pool"
        case g.Add(inputs=(_,)):
            return "activation" if step.activation else "copy"
    return type(step.node).__name__.lower()


def _activation(step: Step, layer: n.Layer) -> str | None:
    if isinstance(layer, n.Arithmetic) and layer.activation is not None:
        return layer.activation.kind
    return "relu" if step.activation else None


def weight_histogram(weights: Ints) -> dict[str, list[int]]:
    """Each distinct weight, or where there are too many, the centres of even bins."""
    values, counts = np.unique(weights, return_counts=True)
    if len(values) > _HISTOGRAM_BARS:
        width = math.ceil(int(np.abs(values).max()) / (_HISTOGRAM_BARS // 2)) | 1
        values, counts = np.unique((weights + width // 2) // width * width, return_counts=True)
    return {"values": values.tolist(), "counts": counts.tolist()}
