"""New weights for a Network that is already built, within its scales, formats and limits."""

from dataclasses import fields, replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen import network as n
from hwgen.arrays import Floats, Ints
from hwgen.errors import InputError
from hwgen.quantize.analysis.centring import centre_logits, common_mode_dominates
from hwgen.quantize.analysis.coding import from_groups, on_codes
from hwgen.quantize.analysis.plan import Plan, make_plan
from hwgen.quantize.analysis.samples import affordable, check_samples, shuffled
from hwgen.quantize.lower.cells import trace_codes
from hwgen.quantize.rounding.exact import exact_scheme
from hwgen.quantize.rounding.gptq import corrected_bias, measure, round_gptq
from hwgen.quantize.schemes import Codebook, signed_digits

_VALUES_TO_FIT = 24_000_000
_REBUILD = "Build a new design for it."
# What tuning may change. All else, and all of any other operation, is structure.
_TUNABLE = {g.Linear: ("weights", "bias"), g.Affine: ("gain", "offset")}


def refit(network: n.Network, graph: g.Graph, tuned_graph: g.Graph, samples: Floats) -> n.Network:
    """``network``, built from ``graph``, with new weights and biases where ``tuned_graph`` differs.

    Shifts, formats and ports stay as they are, and so does every channel that was not tuned. A
    weight beyond ``weight_limits`` is clipped, and the others make up for it as far as ``samples``
    show how. Outputs beyond a layer's range saturate.
    """
    samples = check_samples(samples, graph.input_shape)
    if graph.input_shape != tuned_graph.input_shape or not _alike(graph.nodes, tuned_graph.nodes):
        raise InputError(f"The tuned model differs in more than its weights. {_REBUILD}")
    if exact_scheme(graph, None) is None and common_mode_dominates(graph, samples):
        graph, tuned_graph = centre_logits(graph), centre_logits(tuned_graph)
    plan = _plan_of(network, graph)
    tuned = make_plan(tuned_graph, keep_weights=plan.keep_weights)
    if not np.array_equal([plan.gain, plan.offset], [tuned.gain, tuned.offset]):
        raise InputError(f"The tuned model scales its input in another way. {_REBUILD}")
    samples = shuffled(samples, affordable(plan.values, _VALUES_TO_FIT, 16, 4096))

    for tensor, (layer, format) in zip(plan.linears, list(n.linear_layers(network)), strict=True):
        old, new = plan.linears[tensor], tuned.linears[tensor]
        if np.array_equal(old.weights, new.weights) and np.array_equal(old.bias, new.bias):
            continue
        if not np.isfinite(new.weights.sum() + new.bias.sum()):
            raise InputError(f"Layer {new.name!r} has NaN or infinite weights. Tune it again.")
        codes, targets = [], []
        for batch in plan.batches(np.arange(len(samples))):
            inputs = golden.encode(network, samples[batch])
            codes.append(trace_codes(plan, network, inputs)[new.inputs[0]])
            targets.append(tuned.trace(samples[batch])[0][tensor])
        fitted = _fit(layer, format, old, new, np.concatenate(codes), np.concatenate(targets))
        network = replace(network, layers=_exchanged(network.layers, layer, fitted))
    return network


def _fit(
    layer: n.Linear, format: n.Format, old: g.Linear, new: g.Linear, codes: Ints, targets: Floats
) -> n.Linear:
    """GPTQ with bias correction, on the layer's own scales."""
    if (meaning := layer.meaning) is None:
        raise InputError("The design is from before weights could be refitted. Build it again.")
    weights, bias = on_codes(new, meaning.input_scale, meaning.input_offset)
    moments = measure(new, weights, codes, targets.reshape(len(codes), -1, len(bias)) - bias)
    kept, units = (weights != 0).astype(np.float64), meaning.sum_scale.reshape(new.groups, 1, -1)
    aim = (weights + moments.correction * kept) / units
    limits = n.weight_limits(layer, format)
    whole = round_gptq(aim, kept, moments, _grid(limits))
    bias = corrected_bias(bias, weights - whole * units, moments)
    sums = (bias - meaning.sum_offset) / meaning.sum_scale

    retrained = (old.weights != new.weights).any(axis=(0, 1, 2))
    sums = np.where(retrained, sums, layer.bias + (new.bias - old.bias) / meaning.sum_scale)
    whole = np.where(retrained, from_groups(whole, layer.weights.shape), layer.weights)
    return replace(
        layer,
        weights=whole.astype(np.int64),
        bias=np.clip(np.rint(sums), -limits.bias, limits.bias).astype(np.int64),
    )


def _grid(limits: n.WeightLimits) -> Codebook:
    if limits.levels:
        return Codebook("", limits.levels)
    sizes = np.arange(limits.peak + 1)
    return Codebook("", tuple(sizes[signed_digits(sizes) <= limits.terms].tolist()))


def _plan_of(network: n.Network, graph: g.Graph) -> Plan:
    """Keeping trained weights may have added layers that change scales."""
    built = [layer.weights.shape for layer, _ in n.linear_layers(network)]
    for keep_weights in (False, True):
        plan = make_plan(graph, keep_weights=keep_weights)
        shapes = [node.weights.shape for node in plan.linears.values()]
        if shapes == built and len(plan.outer) == len(network.sizes):
            return plan
    raise InputError(f"The design was not built from this model, or it spikes. {_REBUILD}")


def _alike(nodes: tuple[g.Node, ...], others: tuple[g.Node, ...]) -> bool:
    def same(node: g.Node, other: g.Node) -> bool:
        if type(node) is not type(other):
            return False
        free = ("name", "cell", *_TUNABLE.get(type(node), ()))
        names = (field.name for field in fields(node) if field.name not in free)
        equal = all(np.array_equal(getattr(node, name), getattr(other, name)) for name in names)
        return equal and _alike(getattr(node, "cell", ()), getattr(other, "cell", ()))

    return len(nodes) == len(others) and all(map(same, nodes, others))


def _exchanged(layers: tuple[n.Layer, ...], old: n.Layer, new: n.Layer) -> tuple[n.Layer, ...]:
    def exchange(layer: n.Layer) -> n.Layer:
        if isinstance(layer, n.Recurrent) and old in layer.cell:
            return replace(layer, cell=_exchanged(layer.cell, old, new))
        return new if layer is old else layer

    return tuple(map(exchange, layers))
