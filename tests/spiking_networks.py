"""Small seeded spiking networks."""

import math

import numpy as np

from hwgen.network import (
    CurrentEncoder,
    Format,
    IntervalEncoder,
    Neurons,
    SampledEncoder,
    SpikeCounter,
    SpikePool,
    Synapses,
)
from hwgen.window import Window
from tests.networks import network_of, random_window


def random_spiking_network(seed, stop_early=True):
    """Every encoder, pool rule and reset, grouped windows, two inputs, and tight membranes."""
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(1, 5)), int(rng.integers(1, 3)), int(rng.choice([1, 2, 3])))
    format, steps = (
        Format(int(rng.integers(3, 7)), bool(rng.random() < 0.6)),
        int(rng.integers(1, 9)),
    )
    layers = [_encoder(rng, seed % 3, shape, format, steps)]
    for _ in range(rng.integers(1, 4)):
        layers.append(rng.choice([_neurons, _neurons, _pool])(rng, layers))
    if rng.random() < 0.7:
        layers.append(_neurons(rng, layers, dense=True))
    counter = SpikeCounter(
        name="counter",
        inputs=(len(layers),),
        shape=layers[-1].shape,
        format=Format.holding(0, steps),
        stop_early=stop_early,
    )
    return network_of(shape, format, [*layers, counter], steps=steps)


def _encoder(rng, kind, shape, format, steps):
    copies = format.bits if kind == 2 else 1 + format.signed
    common = {"name": "encoder", "inputs": (0,), "copies": copies}
    common["shape"] = (*shape[:2], shape[2] * copies)
    if kind == 0:
        table = rng.integers(format.low // 2 - 1, format.high + 2, 16)
        return SampledEncoder(**common, kind="rate", table=table, input_stride=5, step_stride=7)
    if kind == 1:
        trains = rng.integers(0, 2, (rng.integers(2, 7), steps))
        return IntervalEncoder(**common, trains=trains, shift=int(rng.integers(0, 3)))
    return CurrentEncoder(**common)


def _synapses(rng, window, groups, channels):
    shape = (*window.kernel, window.channels // groups, channels)
    weights = rng.integers(-24, 32, shape) // math.isqrt(math.prod(shape[:3]) // 4 + 1)
    return Synapses(window=window, weights=weights, groups=groups)


def _neurons(rng, layers, dense=False):
    source = layers[-1]
    window = Window.pointwise(1, source.size) if dense else random_window(rng, source.shape)
    divisors = [g for g in range(1, window.channels + 1) if window.channels % g == 0]
    groups = 1 if dense or rng.random() < 0.6 else int(rng.choice(divisors))
    channels = groups * int(rng.integers(2, 8) if groups == 1 else rng.choice([1, 2]))
    inputs, synapses = [len(layers)], [_synapses(rng, window, groups, channels)]
    if rng.random() < 0.4:
        inputs.append(int(rng.integers(len(layers))) + 1)
        other = layers[inputs[-1] - 1]
        second = Window.pointwise(1, other.size) if dense else Window(other.shape, window.output)
        synapses.append(_synapses(rng, second, 1, channels))
    threshold = int(rng.integers(8, 30))
    return Neurons(
        name=f"neurons {len(layers)}",
        inputs=tuple(inputs),
        shape=(*window.output, channels),
        synapses=tuple(synapses),
        bias=rng.integers(-6, 12, channels),
        threshold=threshold,
        membrane=Format(int(rng.integers(6, 10)), bool(rng.random() < 0.8)),
        leak=int(rng.integers(0, 3)),
        initial=int(rng.integers(0, threshold)),
        reset=str(rng.choice(["subtract", "zero"])),
    )


def _pool(rng, layers):
    window = random_window(rng, layers[-1].shape)
    return SpikePool(
        name=f"pool {len(layers)}",
        inputs=(len(layers),),
        shape=(*window.output, window.channels),
        window=window,
        rule=str(rng.choice(["count", "count", "first", "any"])),
    )
