"""Each layer's figures for the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats, Ints
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.coding import Candidate
from hwgen.quantize.analysis.plan import Plan, Step
from hwgen.quantize.analysis.samples import affordable
from hwgen.quantize.analysis.unroll import Exit
from hwgen.quantize.lower.bounds import accumulator_bits
from hwgen.quantize.lower.cells import trace_codes
from hwgen.quantize.schemes import signed_digits

_VALUES_TO_COMPARE = 12_000_000
_HISTOGRAM_BARS = 65


class Histogram(TypedDict):
    values: list[int]
    counts: list[int]


class LayerSummary(TypedDict):
    """A recurrent layer's row sums up its cell, and lists the cell's own rows under ``cell``."""

    name: str
    kind: str
    inputs: list[int]
    shape: list[int]
    scheme: str | None
    parameters: int
    terms: int | None
    zero_pct: float | None
    histogram: Histogram | None
    act_bits: int
    accumulator_bits: int | None
    activation: str | None
    error_pct: float | None
    saturated_pct: float | None
    state_bits: NotRequired[list[int]]
    cell: NotRequired[list["LayerSummary"]]


@dataclass(frozen=True, eq=False)
class Errors:
    """By the plan's tensors, as shares of 1: RMS error over the float RMS, and values cut off."""

    relative: Floats
    saturated: Floats


def measure_errors(calibration: Calibration, candidate: Candidate) -> Errors:
    plan, network = calibration.plan, candidate.network
    chosen = calibration.validation[: affordable(plan.values, _VALUES_TO_COMPARE, 48, 2048)]
    error, power, saturated = np.zeros((3, len(candidate.codings)))
    sums = {maker for loop in plan.loops for maker in loop.sums}
    for batch in plan.batches(chosen):
        samples = calibration.samples[batch]
        codes = trace_codes(plan, network, golden.encode(network, samples))
        floats = plan.trace(samples)
        for tensor, (coding, exact) in enumerate(zip(candidate.codings, floats[1], strict=True)):
            error[tensor] += np.sum((coding.decode(codes[tensor]) - exact) ** 2)
            power[tensor] += np.sum(exact**2)
            ends = np.array([[coding.format.low - 1], [coding.format.high + 1]])
            low, high = coding.decode(np.repeat(ends, exact.shape[1], axis=1))
            cut = (exact < low) | (exact > high)
            if tensor in sums:  # these can drift into their limits on their own
                cut |= np.abs(codes[tensor]) >= coding.format.high
            saturated[tensor] += np.mean(cut, axis=1).sum()
    relative = np.sqrt(error / np.where(power > 0, power, np.where(error > 0, error, 1)))
    return Errors(relative, saturated / len(chosen))


def worst_tensor(plan: Plan, network: n.Network, errors: Errors) -> int:
    """The tensor whose error most exceeds that of the tensors it is made from."""
    squared = errors.relative[list(plan.outer)] ** 2
    inherited = [0.0, *(squared[list(layer.inputs)].max() for layer in network.layers)]
    return int(np.argmax(squared - inherited))


def summarise(layer: n.Layer, kind: str, kernels: Sequence[Ints], biases: int) -> LayerSummary:
    """What can be told from the layer alone, spiking or not."""
    weights = np.concatenate([np.zeros(0, np.int64), *(kernel.ravel() for kernel in kernels)])
    return {
        "name": layer.name,
        "kind": kind,
        "inputs": list(layer.inputs),
        "shape": [int(size) for size in layer.shape],
        "scheme": None,
        "parameters": weights.size + biases,
        "terms": None,
        "zero_pct": 100 * float(np.mean(weights == 0)) if kernels else None,
        "histogram": _histogram(weights) if kernels else None,
        "act_bits": layer.format.bits,
        "accumulator_bits": None,
        "activation": None,
        "error_pct": None,
        "saturated_pct": None,
    }


def describe_layers(plan: Plan, network: n.Network, errors: Errors) -> list[LayerSummary]:
    def describe(tensor: int, layer: n.Layer, formats: Sequence[n.Format]) -> LayerSummary:
        step, read = plan.steps[tensor - 1], [formats[source] for source in layer.inputs]
        parts = layer.cell if isinstance(layer, n.Recurrent) else (layer,)
        linears = [part for part in parts if isinstance(part, n.Linear)]
        kernels, biases = [k.weights for k in linears], sum(k.bias.size for k in linears)
        row = summarise(layer, _kind(step), kernels, biases)
        row["error_pct"] = 100 * float(errors.relative[tensor])
        row["saturated_pct"] = 100 * float(errors.saturated[tensor])
        if linears:
            dense = [linear for linear in linears if linear.groups == 1] or linears
            row["scheme"] = ", ".join(sorted({linear.scheme for linear in dense}))
            row["terms"] = sum(int(signed_digits(kernel).sum()) for kernel in kernels)
        if isinstance(layer, n.Arithmetic):
            row["accumulator_bits"] = accumulator_bits(layer, read)
            saturating = "relu" if step.activation else None
            row["activation"] = layer.activation.kind if layer.activation else saturating
        if isinstance(layer, n.Recurrent):
            loop, inner = plan.loop_of(tensor), layer.cell_formats(read[0])
            cell = [describe(*pair, inner) for pair in zip(loop.body, layer.cell, strict=False)]
            row["accumulator_bits"] = max(part["accumulator_bits"] or 0 for part in cell)
            row["saturated_pct"] = 100 * float(errors.saturated[list(loop.makers)].max())
            row["state_bits"] = [state.format.bits for state in layer.state_layers]
            row["cell"] = cell
        return row

    layers = zip(plan.outer[1:], network.layers, strict=True)
    return [describe(tensor, layer, network.formats) for tensor, layer in layers]


def _kind(step: Step) -> str:
    """The operation's tag, unless there is a more telling word."""
    match step.node:
        case Exit():
            return "recurrent"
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
    return step.node.tag.lower()


def _histogram(weights: Ints) -> Histogram:
    """Each distinct weight, or where there are too many, the centres of even bins."""
    values, counts = np.unique(weights, return_counts=True)
    if len(values) > _HISTOGRAM_BARS:
        width = math.ceil(int(np.abs(values).max()) / (_HISTOGRAM_BARS // 2)) | 1
        values, counts = np.unique((weights + width // 2) // width * width, return_counts=True)
    return {"values": values.tolist(), "counts": counts.tolist()}
