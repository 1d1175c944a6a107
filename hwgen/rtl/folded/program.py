"""Compiles a Network to the folded engine's tables: descriptors, weight codes, channel settings."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from amaranth import Shape

from hwgen.network import Arithmetic, Layer, Linear, Network, Piecewise
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.folded.codes import BinaryCodes, Codes, ShiftCodes
from hwgen.rtl.folded.passes import Pass, lower
from hwgen.rtl.walk.buffers import place_tensors
from hwgen.rtl.walk.loops import LoopNest, Walk
from hwgen.rtl.walk.packing import pack_rows
from hwgen.rtl.walk.table import Row, Table
from hwgen.rtl.walk.taps import TapReader, address_bits


class Step(NamedTuple):
    """A pass, the index of its layer, and the cycles that a non-zero input takes in it."""

    work: Pass
    layer: int
    terms: int


class Program:
    def __init__(self, network: Network, pes: int, *, multiply: bool) -> None:
        self.network = network
        self.addresses = [*place_tensors(network, network.sizes[:-1]), 0]
        passes = [
            (work, index)
            for index in range(len(network.layers))
            for work in lower(network, index, self.addresses, pes)
        ]
        tensors = [work.weights for work, _ in passes]
        self.codes: Codes = (BinaryCodes if multiply else ShiftCodes).fitting(tensors)
        self.steps = [Step(work, index, self.codes.terms(work.weights)) for work, index in passes]
        # PEs beyond the widest layer would never work.
        self.pes = max(step.work.outputs for step in self.steps)

        stored = network.formats[:-1]
        self.activation: Shape = shape_of(min(f.low for f in stored), max(f.high for f in stored))
        ends = [address + size for address, size in zip(self.addresses, network.sizes, strict=True)]
        self.activation_words = max(ends[:-1])
        self.weight_words = sum(len(step.work.weights) * step.terms for step in self.steps)
        curves = (_curve(layer) for layer in network.layers)
        self.curves = list(dict.fromkeys(curves))
        self.formats = list(dict.fromkeys(network.formats[1:]))

        self.reader = TapReader(
            (step.work.taps for step in self.steps),
            source_words=self.activation_words,
            weight_words=self.weight_words,
        )
        self.drain_loops = LoopNest("drain", 1, {"setting": address_bits(len(self.settings.rows))})
        self.store_loops = LoopNest("store", 2, {"target": address_bits(max(ends[1:]))})

    @cached_property
    def sum_bounds(self) -> tuple[int, int]:
        """What an accumulator can end at, for any input codes. On the way there it may wrap."""
        low = high = 0
        for work, index, _ in self.steps:
            formats = [self.network.formats[k] for k in self.network.layers[index].inputs]
            least, most = min(f.low for f in formats), max(f.high for f in formats)
            if isinstance(self.network.layers[index], Linear):
                units = work.weights.reshape(work.taps.units, -1, work.outputs)
            else:
                repeats = 1 if work.maximum else work.taps.each // len(work.weights)
                units = work.weights[np.newaxis] * repeats
            low = min(low, int(np.minimum(units * least, units * most).sum(axis=1).min()))
            high = max(high, int(np.maximum(units * least, units * most).sum(axis=1).max()))
        return low, high

    @cached_property
    def settings(self) -> Table:
        """Each output channel's bias, with the half that rounds it, and its shift."""
        return Table([row for layer in self.network.layers for row in _settings(layer)])

    @cached_property
    def weights(self) -> list[int]:
        """A code for every PE in each word, the first in the low bits."""
        rows = (self.codes.encode(step.work.weights) for step in self.steps)
        return [word for codes in rows for word in pack_rows(codes, self.codes.bits)]

    @cached_property
    def descriptors(self) -> Table:
        rows, weight = [], 0
        firsts = np.cumsum([0, *(len(_settings(layer)) for layer in self.network.layers)])
        for step in self.steps:
            rows.append(self._describe(step, weight, int(firsts[step.layer])))
            weight += len(step.work.weights) * step.terms
        return Table(rows)

    @property
    def stored_bits(self) -> int:
        weights = self.weight_words * self.pes * self.codes.bits
        return weights + self.settings.bits + self.descriptors.bits

    def cycles(self, overhead: int) -> int:
        """At most, which is when no input is zero. ``overhead`` is the pipeline's length."""
        total = self.network.input.size + self.network.output.size
        for work, _, terms in self.steps:
            units = work.taps.positions * work.taps.units
            total += units * max(work.taps.each * terms, work.outputs) + work.outputs + overhead
        return total

    def _describe(self, step: Step, weight: int, setting: int) -> Row:
        work, layer = step.work, self.network.layers[step.layer]
        walk = Walk(weight, tuple(stride * step.terms for stride in work.taps.weight.strides))
        written = (work.taps.positions, work.channels)
        per_channel = isinstance(layer, Linear)
        return {
            **self.reader.describe(replace(work.taps, weight=walk)),
            **self.drain_loops.describe(
                (work.channels,), setting=Walk(setting + work.first_channel, (int(per_channel),))
            ),
            **self.store_loops.describe(written, target=Walk(work.target, (work.target_stride, 1))),
            "last_term": step.terms - 1,
            "last_output": work.outputs - 1,
            "diagonal": int(work.diagonal),
            "maximum": int(work.maximum),
            "curve": self.curves.index(_curve(layer)),
            "format": self.formats.index(layer.format),
            "is_result": int(step.layer == len(self.network.layers) - 1),
            "layer": step.layer,
            "layer_address": self.addresses[step.layer + 1],
        }


def _curve(layer: Layer) -> Piecewise | None:
    return layer.activation if isinstance(layer, Arithmetic) else None


def _settings(layer: Layer) -> list[Row]:
    shift = layer.shift if isinstance(layer, Arithmetic) else np.zeros(1, np.int64)
    bias = (layer.bias if isinstance(layer, Linear) else 0) + 2**shift // 2
    shifts = np.broadcast_to(shift, bias.shape).tolist()
    return [{"bias": b, "shift": s} for b, s in zip(bias.tolist(), shifts, strict=True)]
