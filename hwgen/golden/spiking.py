"""A spiking network, step by step: its encoder, neurons, pools and counter."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hwgen import network as n
from hwgen.arrays import Ints
from hwgen.golden.layers import convolve, saturate, window_taps
from hwgen.rules import Rules

_SPIKES_A_BATCH = 1 << 20

Spikes = NDArray[np.bool_]
ENCODERS = Rules[Callable[..., np.ndarray]]("the golden encoders", over=n.Encoder)

# A rule puts a batch of the layer at rest, and gives the function that runs its next step.
Stepper = Callable[[Sequence[Spikes]], Spikes]
_AT_THE_ENDS = (n.Encoder, n.SpikeCounter)
STEPPERS = Rules[Callable[..., Stepper]]("golden spiking", over=n.SpikingLayer, but=_AT_THE_ENDS)


def encode_step(encoder: n.Encoder, codes: Ints, step: int) -> Spikes:
    """(batch, spikes) from (batch, inputs)."""
    return ENCODERS[encoder](encoder, codes, step).astype(bool, copy=False)


@ENCODERS(n.CurrentEncoder)
def _current(encoder: n.CurrentEncoder, codes: Ints, step: int) -> Ints:
    planes = codes[..., np.newaxis] >> np.arange(encoder.copies) & 1
    return planes.reshape(len(codes), encoder.size)


@ENCODERS(n.SampledEncoder)
def _sampled(encoder: n.SampledEncoder, codes: Ints, step: int) -> Spikes:
    address = np.arange(encoder.size) * encoder.input_stride + step * encoder.step_stride
    return _copies(encoder, codes) > encoder.table[address % len(encoder.table)]


@ENCODERS(n.IntervalEncoder)
def _interval(encoder: n.IntervalEncoder, codes: Ints, step: int) -> Ints:
    level = np.clip(_copies(encoder, codes) >> encoder.shift, 0, len(encoder.trains) - 1)
    return encoder.trains[level, step]


def _copies(encoder: n.Encoder, codes: Ints) -> Ints:
    signed = codes[..., np.newaxis] * np.array([1, -1])[: encoder.copies]
    return signed.reshape(len(codes), encoder.size)


@dataclass(frozen=True)
class SpikingRun:
    """Each inference up to the step that ended it. ``counts[i]`` sums the spikes of layer ``i``."""

    counts: list[Ints]
    steps: Ints


def spike_steps(network: n.Network, codes: Ints) -> Iterator[list[Spikes]]:
    """For each of all the steps, the spikes of every layer but the counter, as (batch, size)."""
    encoder, *hidden, _ = network.layers
    assert isinstance(encoder, n.Encoder) and network.steps is not None
    steppers = [STEPPERS[layer](layer, len(codes)) for layer in hidden]
    for step in range(network.steps):
        spikes = [encode_step(encoder, codes, step)]
        for layer, advance in zip(hidden, steppers, strict=True):
            fired = advance([spikes[tensor - 1] for tensor in layer.inputs])
            spikes.append(fired.reshape(len(codes), layer.size))
        yield spikes


def running_steps(network: n.Network, codes: Ints) -> Iterator[tuple[list[Spikes], Spikes]]:
    """Up to the last early stop: the spikes, with the counter's input, and which inferences run."""
    counter = network.layers[-1]
    assert isinstance(counter, n.SpikeCounter) and network.steps is not None
    counts, running = np.zeros((len(codes), counter.size), np.int64), np.ones(len(codes), bool)
    for step, spikes in enumerate(spike_steps(network, codes), 1):
        spikes = [*spikes, spikes[counter.inputs[0] - 1]]
        yield spikes, running
        counts += spikes[-1]
        if counter.stop_early:
            running = running & ~is_decided(counts, network.steps - step)
        if not running.any():
            break


def run_spiking(network: n.Network, codes: Ints) -> SpikingRun:
    batch = max(1, _SPIKES_A_BATCH // sum(network.sizes))
    starts = range(0, max(len(codes), 1), batch)
    runs = [_run_batch(network, np.asarray(codes[start : start + batch])) for start in starts]
    counts = [np.concatenate(layer) for layer in zip(*(run.counts for run in runs), strict=True)]
    return SpikingRun(counts, np.concatenate([run.steps for run in runs]))


def integrate(layer: n.Neurons, membranes: Ints, inputs: Sequence[Spikes]) -> Spikes:
    """One step. It changes ``membranes``, which is (batch, positions, channels)."""
    membranes += layer.bias - layer.leak
    for group, spikes in zip(layer.synapses, inputs, strict=True):
        sums = convolve(group.window, group.weights, group.groups, spikes)
        membranes[...] = saturate(membranes + sums.reshape(membranes.shape), layer.membrane)
    fired = membranes > layer.threshold
    membranes -= fired * (layer.threshold if layer.reset == "subtract" else membranes)
    return fired


def pool_spikes(layer: n.SpikePool, lags: Ints, spikes: Spikes) -> Spikes:
    """One step. It changes ``lags``: (tap row, tap column, batch, row, column, channel)."""
    image = spikes.reshape(len(spikes), *layer.window.input)
    taps = np.zeros(lags.shape, bool)
    for tap, written, read in window_taps(layer.window):
        taps[tap][written] = image[read]
    fired = np.logical_or.reduce(taps & (lags == 0), axis=(0, 1))
    if layer.rule == "count":
        lags[...] = np.minimum(lags + fired - taps, n.MAX_LAG)
    elif layer.rule == "first":
        lags |= fired & ~taps
    return fired


def is_decided(counts: Ints, remaining: int) -> Spikes:
    """Whether the class survives the worst that ``remaining`` more steps could do."""
    winners = counts.argmax(axis=1)
    worst = counts + remaining
    worst[np.arange(len(counts)), winners] -= remaining
    return worst.argmax(axis=1) == winners


@STEPPERS(n.Neurons)
def _neurons(layer: n.Neurons, batch: int) -> Stepper:
    shape = (batch, layer.size // layer.shape[-1], layer.shape[-1])
    return partial(integrate, layer, np.full(shape, layer.initial, np.int64))


@STEPPERS(n.SpikePool)
def _pool(layer: n.SpikePool, batch: int) -> Stepper:
    window = layer.window
    lags: np.ndarray = np.zeros((*window.kernel, batch, *window.output, window.channels), np.int8)
    return lambda inputs: pool_spikes(layer, lags, *inputs)


def _run_batch(network: n.Network, codes: Ints) -> SpikingRun:
    counts = [np.zeros((len(codes), layer.size), np.int16) for layer in network.layers]
    steps = np.zeros(len(codes), np.int64)
    for spikes, running in running_steps(network, codes):
        steps += running
        for total, fired in zip(counts, spikes, strict=True):
            total += fired & running[:, np.newaxis]
    return SpikingRun([total.astype(np.int64) for total in counts], steps)
