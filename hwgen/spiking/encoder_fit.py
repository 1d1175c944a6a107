"""Fits an encoder's origin, gain, Vup and Vdown to the data, for little error and few spikes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.network import Format, Port
from hwgen.quantize.analysis.coding import collapse
from hwgen.spiking.encoders import Encoding, code_format, code_rates, codes_a_unit

_VALUES_FOR_RANGES = 1 << 21
_VALUES_TO_FIT = 1 << 13
_SPREAD_PERCENTILE = 99.5
_MEANS = np.arange(0.5, 2.6, 0.125)
_GAINS = 2.0 ** np.arange(-2, 3, 0.125)
# Prices, as shares of the input's variance: a spike an input and step, and an offset under padding,
# which takes a layer of neurons that always fire.
_SPIKE_PRICE = 0.02
_OFFSET_PRICE = 0.02
_STEPS_AT_FULL_PRICE = 25
# The variance of a count, in spikes squared.
_COUNT_NOISE = {"gaussian": 0.3, "rate": 0.3, "isi": 1 / 12, "current": 0.0}


@dataclass(frozen=True, eq=False)
class FittedInput:
    """The graph's tensor ``tensor`` is about ``gain * (rate - negated copy's rate) + offset``."""

    encoding: Encoding
    tensor: int
    gain: Floats
    offset: Floats
    nonnegative: bool


@dataclass(frozen=True, eq=False)
class _Trial:
    cost: float
    format: Format
    mean: float
    origin: Floats
    step: Floats
    gain: Floats
    offset: Floats


def fit_input(graph: g.Graph, samples: Floats, kind: str, steps: int) -> FittedInput:
    """A leading Affine goes into the port."""
    first, width = graph.nodes[0], graph.input_shape[-1]
    tensor, gain, offset = 0, np.ones(width), np.zeros(width)
    alone = not any(0 in node.inputs for node in graph.nodes[1:])
    if isinstance(first, g.Affine) and first.gain.shape == (width,) and first.gain.all() and alone:
        tensor, gain, offset = 1, first.gain, first.offset
    shape, padded = _first_reading(graph, tensor)
    values = samples[: max(1, _VALUES_FOR_RANGES // math.prod(shape))] * gain + offset
    # The port scales along the input's last axis, and weights along the encoder's.
    by_channel = shape[-1] == width
    columns = values.reshape(-1, width if by_channel else 1)
    best = min(_trials(columns, kind, steps, padded), key=lambda trial: trial.cost)

    zero_point = np.rint((offset - best.origin) / best.step)
    remainder = offset - zero_point * best.step - best.origin
    carried = remainder if by_channel and not padded else 0
    port = Port(
        shape=graph.input_shape,
        format=best.format,
        scale=collapse(best.step / gain),
        zero_point=collapse(np.clip(zero_point, -(2.0**52), 2.0**52)).astype(np.int64),
    )
    return FittedInput(
        Encoding(kind=kind, port=port, shape=shape, v_down=0.0, v_up=2 * best.mean),
        tensor,
        gain=np.broadcast_to(best.gain, shape[-1:]),
        offset=np.broadcast_to(best.offset + carried, shape[-1:]),
        nonnegative=bool(values.min() >= 0),
    )


def _first_reading(graph: g.Graph, tensor: int) -> tuple[tuple[int, ...], bool]:
    """The shape in which the first window reads the input, and whether any such window pads."""
    views, windows = {tensor}, []
    for index, node in enumerate(graph.nodes, 1):
        if views.isdisjoint(node.inputs):
            continue
        if isinstance(node, g.Linear | g.Pool | g.Pad):
            windows.append(node.window)
        else:
            views.add(index)
    size = math.prod(graph.input_shape)
    sliding = [w.input for w in windows if w.channels < size == math.prod(w.input)]
    regrouped = sliding and sliding[0][-1] != graph.input_shape[-1]
    return sliding[0] if regrouped else graph.input_shape, any(w.padded for w in windows)


def _trials(columns: Floats, kind: str, steps: int, padded: bool) -> Iterator[_Trial]:
    rng = np.random.default_rng(0)
    picked = tuple(rng.integers(size, size=_VALUES_TO_FIT) for size in columns.shape)
    deviation = columns.std(axis=0)
    varies = deviation > 1e-9 * np.abs(columns).max(axis=0)
    deviation = np.where(varies, deviation, np.maximum(np.abs(columns).max(axis=0), 1))
    zero = np.zeros(columns.shape[1])
    least, median = np.percentile(columns, [100 - _SPREAD_PERCENTILE, 50], axis=0)
    origins = [(zero, True), (median, True), (least, False)]
    if columns.min() >= 0:
        origins.insert(0, (zero, False))
    for origin, signed in origins:
        format = code_format(kind, signed)
        spread = np.percentile(np.abs(columns - origin), _SPREAD_PERCENTILE, axis=0)
        spread = np.maximum(spread, deviation)
        level = (columns[picked] - origin[picked[1]]) / spread[picked[1]]
        weight = (spread / deviation)[picked[1]] ** 2 / _VALUES_TO_FIT
        shifted = bool(origin.any())
        surcharge = _OFFSET_PRICE * _discount(steps) * (padded and shifted)
        cost, mean, codes, slope, intercept = _best_curve(
            level, weight, kind, format, steps, intercept=shifted or not padded
        )
        gain, offset = slope * spread, origin + intercept * spread
        yield _Trial(cost + surcharge, format, mean, origin, spread / codes, gain, offset)


def _best_curve(
    level: Floats, weight: Floats, kind: str, format: Format, steps: int, *, intercept: bool
) -> tuple[float, float, float, float, float]:
    """Grid search for the encoder's mean and gain, with a least-squares line from rate to level.

    Gives the cost, the mean, the codes a level, and the line's slope and intercept.
    Arrays run over gains, means and codes.
    """
    every_code = np.arange(format.low, format.high + 1)
    means = _MEANS if kind == "gaussian" else np.zeros(1)
    rates = np.stack([code_rates(kind, format, mean, every_code) for mean in means])
    net = rates @ np.array([1, -1])[: rates.shape[2]]
    noise = np.minimum(np.abs(net) * np.abs(1 - np.abs(net)) / steps, _COUNT_NOISE[kind] / steps**2)
    codes = _GAINS * codes_a_unit(kind, format)
    hit = np.clip(np.rint(np.outer(codes, level)), format.low, format.high).astype(int) - format.low
    # One copy of the Gaussian fires at rest, which an intercept takes off again.
    free = intercept and kind == "gaussian" and not format.signed
    centre = np.average(level, weights=weight) if free else 0.0
    mass, moment, share = (
        np.stack([np.bincount(row, w, len(every_code)) for row in hit])
        for w in (weight, weight * (level - centre), np.full(len(level), 1 / len(level)))
    )
    rest = free * (mass @ net.T) / weight.sum()
    power = mass @ (net**2 + noise).T - rest**2 * weight.sum()
    slope = np.maximum(moment @ net.T, 0) / np.maximum(power, 1e-12 * weight.sum())
    error = weight @ (level - centre) ** 2 - slope * (moment @ net.T)
    spikes = 0 if kind == "current" else share @ rates.sum(axis=2).T
    cost = np.round(error + _SPIKE_PRICE * _discount(steps) * spikes, 9)
    at = np.unravel_index(cost.argmin(), cost.shape)
    line = slope[at] or 1 / _GAINS[at[0]]
    return cost[at], float(means[at[1]]), codes[at[0]], float(line), centre - line * rest[at]


def _discount(steps: int) -> float:
    """The factor on the penalties, which fall with more steps as the counting noise does."""
    return min(_STEPS_AT_FULL_PRICE / steps, 1) ** 2
