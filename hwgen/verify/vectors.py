"""Choosing the input codes of a verification."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hwgen.arrays import Ints
from hwgen.errors import ToolError
from hwgen.network import Encoder, Hardware, Linear, Network, Neurons, Synapses
from hwgen.verify.cost import cycle_seconds, likely_cycles
from hwgen.verify.simulators import find_simulator

USUAL_VECTORS = 1_000
FEWEST_VECTORS = 8
_BUDGET_SECONDS = 60
# More than the usual number of vectors are taken only while they cost this little.
_CHEAP_SECONDS = 20
_MOST_CODES = 20_000_000
_TRIAL_VECTORS = 3
_SEED = 0


def make_vectors(
    network: Network, hardware: Hardware, real: Ints | None, seeded: Ints
) -> tuple[Ints, int]:
    """The input codes to verify with, and how many at their start are real.

    ``seeded`` are codes drawn to resemble real ones. They follow the real ones, and the extremes
    come last. Where not all real ones fit, those taken are spread evenly over them.
    """
    size = network.input.size
    real = np.empty((0, size), np.int64) if real is None else real.reshape(len(real), size)
    seeded = seeded.reshape(len(seeded), size)
    seconds = _seconds_a_vector(network, hardware, real if len(real) else seeded)
    count = int(np.clip(_BUDGET_SECONDS / seconds, FEWEST_VECTORS, USUAL_VECTORS))
    extremes = max(3, count // 4)
    if count == USUAL_VECTORS:
        affordable = int(min(_CHEAP_SECONDS / seconds, _MOST_CODES / size))
        count = max(count, min(len(real) + extremes, affordable))
    real = real[_spread(len(real), count - extremes)]
    seeded = seeded[: count - extremes - len(real)]
    rest = list(islice(_extremes(network), count - len(real) - len(seeded)))
    return np.concatenate([real, seeded, rest]).astype(np.int64), len(real)


def _seconds_a_vector(network: Network, hardware: Hardware, typical: Ints) -> float:
    """For the mix that a verification runs: three typical vectors to each extreme one."""
    extremes = np.array(list(islice(_extremes(network), _TRIAL_VECTORS)))
    trial = np.concatenate([typical[_spread(len(typical), 3 * _TRIAL_VECTORS)], extremes])
    seconds = cycle_seconds(network, hardware, compiled=_has_compiled_simulator())
    return seconds * likely_cycles(network, hardware, trial)


def _has_compiled_simulator() -> bool:
    try:
        return find_simulator().compiled
    except ToolError:
        return True  # a build that stops before verification needs none


def _spread(available: int, wanted: int) -> Ints:
    """Rows at even distances. Every other one comes first: timing is measured on the first half."""
    if wanted >= available:
        return np.arange(available)
    rows = np.arange(wanted) * available // wanted
    return np.concatenate([rows[::2], rows[1::2]])


def _extremes(network: Network) -> Iterator[Ints]:
    """Endless, and with the most telling first, since a slow design gets only a few."""
    form, size = network.input.format, network.input.size
    random = np.random.default_rng(_SEED)
    worst = _worst_cases(network)
    yield np.full(size, form.high)
    yield np.full(size, form.low)
    yield from islice(worst, 2)
    yield np.zeros(size, np.int64)
    while True:
        yield random.integers(form.low, form.high, size, endpoint=True)
        yield from islice(worst, 4)
        yield random.choice([form.low, form.high], size)
        # Mostly zeros, which an engine may skip.
        codes = random.integers(form.low, form.high, size, endpoint=True)
        yield codes * (random.random(size) < 0.1)


def _worst_cases(network: Network) -> Iterator[Ints]:
    """For each neuron that reads the input, the codes of its largest and its smallest sum."""
    form = network.input.format
    for synapses, copies in _first_synapses(network):
        gains = np.abs(synapses.weights).sum(axis=(0, 1, 2))
        for channel in np.argsort(-gains, kind="stable"):
            signs = _weight_signs(synapses, int(channel))[::copies]
            yield np.where(signs > 0, form.high, form.low)
            yield np.where(signs < 0, form.high, form.low)


def _first_synapses(network: Network) -> Iterator[tuple[Linear | Synapses, int]]:
    """Weights on the input, or on its encoder's spikes, and the spikes that a code drives."""
    first = network.layers[0]
    for layer in network.layers:
        if isinstance(layer, Linear) and layer.inputs == (0,):
            yield layer, 1
        elif isinstance(layer, Neurons) and isinstance(first, Encoder) and 1 in layer.inputs:
            yield layer.synapses[layer.inputs.index(1)], first.copies


def _weight_signs(synapses: Linear | Synapses, channel: int) -> Ints:
    """The sign with which each input enters a channel's sum at the middle position."""
    window, weights = synapses.window, synapses.weights
    fan_in, channels = weights.shape[2:]
    first = channel // (channels // synapses.groups) * fan_in
    signs = np.zeros(window.input, np.int64)
    for tap in np.ndindex(*window.kernel):
        row, column = (
            window.output[axis] // 2 * window.stride[axis]
            + tap[axis] * window.dilation[axis]
            - window.before[axis]
            for axis in (0, 1)
        )
        if 0 <= row < window.input[0] and 0 <= column < window.input[1]:
            signs[row, column, first : first + fan_in] = np.sign(weights[tap][:, channel])
    return signs.ravel()
