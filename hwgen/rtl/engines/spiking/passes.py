"""Lowers spiking layers to passes over words of spikes.

A word holds ``pes`` channels of one position, so one read shows which of them need no work.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np

from hwgen.arrays import Ints
from hwgen.network import Encoder, Layer, Neurons, SpikeCounter, SpikePool, SpikingLayer, Synapses
from hwgen.rtl.engines.walk.loops import Walk
from hwgen.rtl.engines.walk.taps import Bound, Taps
from hwgen.rules import Rules
from hwgen.window import Window


class Kind(IntEnum):
    NEURONS = 0
    POOL = 1
    COUNT = 2


@dataclass(frozen=True)
class Buffer:
    """Where a layer's spikes lie."""

    address: int
    positions: int
    channels: int
    pes: int

    @classmethod
    def of(cls, layer: Layer, pes: int, address: int = 0) -> "Buffer":
        return cls(address, layer.size // layer.shape[-1], layer.shape[-1], pes)

    @property
    def lanes(self) -> int:
        return min(self.channels, self.pes)

    @property
    def blocks(self) -> int:
        return -(-self.channels // self.pes)

    @property
    def words(self) -> int:
        return self.positions * self.blocks

    def seen_through(self, window: Window) -> Window:
        return replace(window, input=(*window.input[:2], self.blocks))


@dataclass(frozen=True, eq=False, kw_only=True)
class Pass:
    """Its units are the layer's blocks of channels from ``first_block`` on.

    ``taps.weight`` walks the rows of ``weights``, or a pool's lags. A neuron's first input
    ``opens`` its step and brings the bias, and its last ``fires``. ``dense_cycles`` is how long the
    pass takes if every input spikes.
    """

    kind: Kind
    taps: Taps
    dense_cycles: int
    first_block: int = 0
    weights: Ints | None = None
    lag_words: int = 0
    opens: bool = False
    fires: bool = True


# From a layer, the buffers that it reads and the one that it writes.
PASSES: Rules[Callable[[Any, list[Buffer], Buffer], Iterator[Pass]]] = Rules(
    "the spiking engine", over=SpikingLayer, but=(Encoder,)
)


@PASSES(Neurons)
def _neurons(layer: Neurons, sources: list[Buffer], target: Buffer) -> Iterator[Pass]:
    for index, (group, source) in enumerate(zip(layer.synapses, sources, strict=True)):
        for work in _synapse_passes(group, source, target):
            yield replace(work, opens=index == 0, fires=index == len(sources) - 1)


def _synapse_passes(group: Synapses, source: Buffer, target: Buffer) -> Iterator[Pass]:
    window, weights, pes, lanes = group.window, group.weights, source.pes, source.lanes
    if window.channels != source.channels:  # a dense layer: one kernel over all positions
        window = Window((source.positions, 1, source.channels), (1, 1), (source.positions, 1))
        weights = weights.reshape(source.positions, 1, source.channels, -1)
    fan_in, fan_out = weights.shape[2], target.channels // group.groups
    full = np.zeros((*window.kernel, source.blocks * lanes, target.blocks * pes), np.int64)
    for k in range(group.groups):
        outputs = slice(k * fan_out, (k + 1) * fan_out)
        full[:, :, k * fan_in : (k + 1) * fan_in, outputs] = weights[..., outputs]

    # A block reads only the words that its groups own.
    spans = []
    for first in range(0, target.channels, pes):
        last = min(first + pes, target.channels) - 1
        spans.append((first // fan_out * fan_in // pes, -(-(last // fan_out + 1) * fan_in // pes)))
    steps = {(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(spans)}
    regular = len(steps) <= 1 and all(start == stop for start, stop in steps)
    for blocks in [range(len(spans))] if regular else [range(b, b + 1) for b in range(len(spans))]:
        start, stop = spans[blocks[0]]
        taps = Taps.of_window(
            source.seen_through(window),
            source.address + start,
            units=len(blocks),
            unit_stride=spans[blocks[1]][0] - start if len(blocks) > 1 else 0,
            depth=stop - start,
        )
        rows = [
            full[:, :, spans[b][0] * lanes : spans[b][1] * lanes, b * pes : (b + 1) * pes]
            for b in blocks
        ]
        depth = (stop - start) * lanes
        strides = (0, 0, window.taps * depth, window.kernel[1] * depth, depth, lanes)
        read = sum(min(spans[b][1] * pes, source.channels) - spans[b][0] * pes for b in blocks)
        yield Pass(
            kind=Kind.NEURONS,
            taps=replace(taps, weight=Walk(0, strides)),
            dense_cycles=_taps_inside(window) * read + window.positions * len(blocks),
            first_block=blocks[0],
            weights=np.stack(rows).reshape(-1, pes),
        )


def _taps_inside(window: Window) -> int:
    total = 1
    for axis in (0, 1):
        origins = np.arange(window.output[axis]) * window.stride[axis] - window.before[axis]
        places = origins[:, np.newaxis] + np.arange(window.kernel[axis]) * window.dilation[axis]
        total *= int(((places >= 0) & (places < window.input[axis])).sum())
    return total


@PASSES(SpikePool)
def _pool(layer: SpikePool, sources: list[Buffer], _: Buffer) -> Iterator[Pass]:
    """Sweeps each window twice: to find the output, and then to update the lags by it."""
    (source,) = sources
    window, blocks = source.seen_through(layer.window), source.blocks
    taps = Taps.of_window(window, source.address, units=blocks, unit_stride=1)
    sweeps = 1 if layer.rule == "any" else 2

    def swept(walk: Walk) -> Walk:
        return Walk(walk.start, (*walk.strides[:3], 0, *walk.strides[3:5]))

    each = window.taps
    lags = (window.output[1] * blocks * each, blocks * each, each, 0, window.kernel[1], 1)
    words = window.positions * blocks * each
    yield Pass(
        kind=Kind.POOL,
        taps=Taps(
            counts=(*taps.counts[:3], sweeps, *window.kernel),
            source=swept(taps.source),
            weight=Walk(0, lags),
            row=Bound(swept(taps.row.walk), taps.row.limit),
            column=Bound(swept(taps.column.walk), taps.column.limit),
        ),
        dense_cycles=words * sweeps,
        lag_words=words * (sweeps - 1),
    )


@PASSES(SpikeCounter)
def _count(_: SpikeCounter, sources: list[Buffer], __: Buffer) -> Iterator[Pass]:
    """Reads each word once for each of its channels."""
    (source,) = sources
    channel = Bound(Walk(0, (0, 0, source.lanes, 0, 0, 1)), source.channels)
    taps = Taps(
        counts=(1, source.positions, source.blocks, 1, 1, source.lanes),
        source=Walk(source.address, (0, source.blocks, 1, 0, 0, 0)),
        column=channel if source.channels % source.lanes else Bound(),
    )
    yield Pass(kind=Kind.COUNT, taps=taps, dense_cycles=source.words * source.lanes, fires=False)
