"""Compiles a spiking Network to its engine's tables: descriptors, weights and biases."""

from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np
from amaranth import Shape

from hwgen.arrays import Ints
from hwgen.network import Layer, Network, Neurons, SpikePool
from hwgen.rtl.blocks.encoders import encoder_bits
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.engines.spiking.passes import PASSES, Buffer, Kind, Pass
from hwgen.rtl.engines.walk.buffers import place_tensors
from hwgen.rtl.engines.walk.loops import LoopNest, Walk
from hwgen.rtl.engines.walk.table import Row, Table
from hwgen.rtl.engines.walk.taps import TapReader
from hwgen.rtl.memories import address_bits

CLUSTER_PES = 4
# Cycles in which a pass's descriptor is read and its pipeline fills and drains.
_PASS_OVERHEAD = 8
_ENCODER_OVERHEAD = 4
_SEND_CYCLES = 2
_NEURON_FIELDS = ("threshold", "initial", "low", "high", "to_zero", "clusters")


class SpikingProgram:
    def __init__(self, network: Network, pes: int) -> None:
        assert network.steps is not None
        self.network, self.steps = network, network.steps
        layers = network.layers[:-1]
        self.pes = min(pes, max(layer.shape[-1] for layer in layers))
        # The input's codes have a RAM of their own, and take no room among the spikes.
        words = [0, *(Buffer.of(layer, self.pes).words for layer in layers)]
        addresses = place_tensors(network, words)[1:]
        self.buffers = [Buffer.of(x, self.pes, at) for x, at in zip(layers, addresses, strict=True)]
        self.spike_words = max(buffer.address + buffer.words for buffer in self.buffers)
        self.passes = [
            (index, work) for index in range(1, len(layers) + 1) for work in self._lower(index)
        ]

        self._neurons = {k: layer for k, layer in enumerate(layers) if isinstance(layer, Neurons)}
        self._membranes = _offsets({k: self.buffers[k].words for k in self._neurons}, 0)
        # Row 0 of the biases is zero, for the passes that bring none.
        self._bias_rows = _offsets({k: self.buffers[k].blocks for k in self._neurons}, 1)
        self.membrane_words = sum(self.buffers[k].words for k in self._neurons)
        self.lag_words = sum(work.lag_words for _, work in self.passes)
        formats = [layer.membrane for layer in self._neurons.values()]
        self.membrane = shape_of(
            min((f.low for f in formats), default=0), max((f.high for f in formats), default=1)
        )
        self.clusters = max((self._clusters(k) for k in self._neurons), default=0)

        self.reader = TapReader(
            (work.taps for _, work in self.passes),
            source_words=self.spike_words,
            weight_words=max(len(self.weights), self.lag_words),
        )
        membrane_bits = address_bits(self.membrane_words)
        opened = {"recall": membrane_bits, "bias": address_bits(len(self.biases))}
        self.open_loops = LoopNest("open", 2, opened)
        stored = {"keep": membrane_bits, "target": address_bits(self.spike_words)}
        self.store_loops = LoopNest("store", 2, stored)

    @cached_property
    def weights(self) -> Ints:
        """A row for each synapse of a block, and a column for each PE."""
        blocks = [work.weights for _, work in self.passes if work.weights is not None]
        return np.concatenate(blocks or [np.zeros((1, self.pes), np.int64)])

    @cached_property
    def biases(self) -> Ints:
        """With the leak taken off. A PE without a channel has none, and so never fires."""
        rows = [np.zeros(self.pes, np.int64)]
        for layer in self._neurons.values():
            rows.append(np.pad(layer.bias - layer.leak, (0, -len(layer.bias) % self.pes)))
        return np.concatenate(rows).reshape(-1, self.pes)

    @cached_property
    def total(self) -> Shape:
        """Holds a membrane plus anything that one pass can add."""
        low, high = 0, 1
        for layer in self._neurons.values():
            bias = layer.bias - layer.leak
            for group in layer.synapses:
                down = np.minimum(group.weights, 0).sum(axis=(0, 1, 2)) + np.minimum(bias, 0)
                up = np.maximum(group.weights, 0).sum(axis=(0, 1, 2)) + np.maximum(bias, 0)
                low = min(low, layer.membrane.low + int(down.min()))
                high = max(high, layer.membrane.high + int(up.max()))
        return shape_of(min(low, -1), high)

    @cached_property
    def descriptors(self) -> Table:
        rows, weight, lag = [], 0, 0
        for index, work in self.passes:
            start = {Kind.NEURONS: weight, Kind.POOL: lag, Kind.COUNT: 0}[work.kind]
            taps = replace(work.taps, weight=replace(work.taps.weight, start=start))
            rows.append({**self.reader.describe(taps), **self._describe(index, work)})
            weight += 0 if work.weights is None else len(work.weights)
            lag += work.lag_words
        return Table(rows)

    @property
    def stored_bits(self) -> int:
        lanes = min(self.clusters * CLUSTER_PES, self.pes)
        roms = sum(len(rom) * lanes * array_shape(rom).width for rom in (self.weights, self.biases))
        return int(roms + self.descriptors.bits + encoder_bits(self.network.layers[0]))

    @property
    def dense_cycles(self) -> int:
        """An inference in which every input spikes at every step, and no step is left out."""
        step = self.network.layers[0].size + _ENCODER_OVERHEAD
        step += sum(work.dense_cycles + _PASS_OVERHEAD for _, work in self.passes)
        return self.network.input.size + self.steps * step + self.network.output.size + _SEND_CYCLES

    @property
    def max_cycles(self) -> int:
        """A word of padding has no spike, but may cost a cycle."""
        scans = (w.taps.positions * w.taps.units * w.taps.each for _, w in self.passes)
        return self.dense_cycles + self.steps * sum(scans)

    def _clusters(self, index: int) -> int:
        return -(-self.buffers[index].lanes // CLUSTER_PES)

    def _lower(self, index: int) -> list[Pass]:
        layer = self.network.layers[index]
        sources = [self.buffers[tensor - 1] for tensor in layer.inputs]
        return list(PASSES[layer](layer, sources, self.buffers[min(index, len(self.buffers) - 1)]))

    def _describe(self, index: int, work: Pass) -> Row:
        layer = self.network.layers[index]
        target = self.buffers[min(index, len(self.buffers) - 1)]
        counts, strides = (work.taps.positions, work.taps.units), (target.blocks, 1)
        membrane = Walk(self._membranes.get(index, 0) + work.first_block, strides)
        bias = Walk(0, (0, 0))
        if work.opens:
            bias = Walk(self._bias_rows[index] + work.first_block, (0, 1))
        spikes = Walk(target.address + work.first_block, strides)
        rule = layer.rule if isinstance(layer, SpikePool) else None
        return {
            **self.open_loops.describe(counts, recall=membrane, bias=bias),
            **self.store_loops.describe(counts, keep=membrane, target=spikes),
            **dict(zip(_NEURON_FIELDS, self._neuron_settings(index, layer), strict=True)),
            "kind": int(work.kind),
            "opens": int(work.opens),
            "fires": int(work.fires),
            "lagging": None if rule is None else int(rule != "any"),
            "first_wins": None if rule is None else int(rule == "first"),
            "layer": index,
            "layer_address": target.address,
        }

    def _neuron_settings(self, index: int, layer: Layer) -> tuple[int | None, ...]:
        if not isinstance(layer, Neurons):
            return (None,) * len(_NEURON_FIELDS)
        limits, to_zero = (layer.membrane.low, layer.membrane.high), int(layer.reset == "zero")
        return (layer.threshold, layer.initial, *limits, to_zero, self._clusters(index))


def array_shape(values: Ints) -> Shape:
    return shape_of(int(values.min()), int(values.max()))


def _offsets(sizes: dict[int, int], start: int) -> dict[int, int]:
    return dict(zip(sizes, accumulate(sizes.values(), initial=start), strict=False))
