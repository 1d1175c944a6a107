"""Compiles a Network to the folded engine's tables: descriptors, weight codes, channel settings."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from amaranth import Shape

from hwgen.network import Arithmetic, Layer, Linear, Network, Piecewise
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.folded.buffers import place_tensors
from hwgen.rtl.folded.codes import BinaryCodes, Codes, ShiftCodes
from hwgen.rtl.folded.loops import LoopNest
from hwgen.rtl.folded.passes import UNIT, Pass, Walk, lower
from hwgen.rtl.folded.table import Row, Table


class Step(NamedTuple):
    """A pass, the index of its layer, and the cycles that a non-zero input takes in it."""

    work: Pass
    layer: int
    terms: int


class Program:
    def __init__(self, network: Network, pes: int, *, multiply: bool) -> None:
        self.network = network
        self.addresses = place_tensors(network)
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

        fetched = {"source": self.activation_words, "weight": self.weight_words}
        fetched |= self._padded_spans()
        self.fetch_loops = LoopNest("fetch", 6, {k: _bits(n) for k, n in fetched.items()})
        self.drain_loops = LoopNest("drain", 1, {"setting": _bits(len(self.settings.rows))})
        self.store_loops = LoopNest("store", 2, {"target": _bits(max(ends[1:]))})

    @cached_property
    def sum_bounds(self) -> tuple[int, int]:
        """What an accumulator can end at, for any input codes. On the way there it may wrap."""
        low = high = 0
        for work, index, _ in self.steps:
            formats = [self.network.formats[k] for k in self.network.layers[index].inputs]
            least, most = min(f.low for f in formats), max(f.high for f in formats)
            if isinstance(self.network.layers[index], Linear):
                units = work.weights.reshape(work.counts[UNIT], -1, work.outputs)
            else:
                repeats = 1 if work.maximum else work.taps // len(work.weights)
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
        words: list[int] = []
        for step in self.steps:
            codes = self.codes.encode(step.work.weights)
            bits = (codes[..., np.newaxis] >> np.arange(self.codes.bits) & 1).astype(np.uint8)
            packed = np.packbits(bits.reshape(len(codes), -1), axis=1, bitorder="little")
            words += (int.from_bytes(row.tobytes(), "little") for row in packed)
        return words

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
            units = work.positions * work.counts[UNIT]
            total += units * max(work.taps * terms, work.outputs) + work.outputs + overhead
        return total

    def _padded_spans(self) -> dict[str, int]:
        """Wide enough that a position before the input wraps to one beyond it."""
        spans: dict[str, int] = {}
        for work, _, _ in self.steps:
            for name, (walk, limit) in _coordinates(work).items():
                low, high = walk.bounds(work.counts)
                spans[name] = max(spans.get(name, 1), max(high + 1, limit) - min(low, 0))
        return spans if any(step.work.padding for step in self.steps) else {}

    def _describe(self, step: Step, weight: int, setting: int) -> Row:
        work, layer = step.work, self.network.layers[step.layer]
        coordinates = _coordinates(work)
        written = (work.positions, work.channels)
        per_channel = isinstance(layer, Linear)
        return {
            **self.fetch_loops.describe(
                work.counts,
                source=work.source,
                weight=Walk(weight, tuple(stride * step.terms for stride in work.weight_strides)),
                **{name: walk for name, (walk, _) in coordinates.items()},
            ),
            **{f"{name}_limit": limit for name, (_, limit) in coordinates.items()},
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


def _bits(words: int) -> int:
    return max((words - 1).bit_length(), 1)


def _curve(layer: Layer) -> Piecewise | None:
    return layer.activation if isinstance(layer, Arithmetic) else None


def _settings(layer: Layer) -> list[Row]:
    shift = layer.shift if isinstance(layer, Arithmetic) else np.zeros(1, np.int64)
    bias = (layer.bias if isinstance(layer, Linear) else 0) + 2**shift // 2
    shifts = np.broadcast_to(shift, bias.shape).tolist()
    return [{"bias": b, "shift": s} for b, s in zip(bias.tolist(), shifts, strict=True)]


def _coordinates(work: Pass) -> dict[str, tuple[Walk, int]]:
    """A tap's row and column in the input, each with the limit that it must stay under."""
    window = work.padding
    if window is None:
        return dict.fromkeys(("row", "column"), (Walk(0, (0,) * 6), 1))
    row = Walk(-window.before[0], (window.stride[0], 0, 0, window.dilation[0], 0, 0))
    column = Walk(-window.before[1], (0, window.stride[1], 0, 0, window.dilation[1], 0))
    return {"row": (row, window.input[0]), "column": (column, window.input[1])}
