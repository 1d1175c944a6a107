"""Compiles a Network to the folded engine's tables: descriptors, weight codes, channel settings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from amaranth import Shape

from hwgen.network import Arithmetic, Layer, Linear, Network, Piecewise, weight_limits
from hwgen.rtl.datapath import shape_of
from hwgen.rtl.engines.folded.passes import Pass
from hwgen.rtl.engines.folded.product import SETUP_CYCLES
from hwgen.rtl.engines.folded.schedule import Schedule, Task
from hwgen.rtl.engines.folded.storage import CodebookStorage, choose_storage
from hwgen.rtl.engines.walk.loops import LoopNest, Walk
from hwgen.rtl.engines.walk.table import Row, Table
from hwgen.rtl.engines.walk.taps import TapReader
from hwgen.rtl.memories import address_bits, pack_rows


class Step(NamedTuple):
    """A pass, its layer's index, the cycles that a non-zero input takes, and how often it runs."""

    work: Pass
    layer: int
    terms: int
    rounds: int


class Program:
    """With ``reload``, every width suits any weights that the memories can hold."""

    def __init__(self, network: Network, pes: int, *, multiply: bool, reload: bool = False) -> None:
        self.network, self.reload = network, reload
        schedule = Schedule(network, pes)
        self.addresses, self.tasks = schedule.addresses, schedule.tasks
        tasks = self.tasks
        self.storage = choose_storage(tasks, multiply=multiply, reload=reload)
        self.codes = self.storage.codes
        rounds = [1] * len(tasks)
        for end, task in enumerate(tasks, start=1):
            if task.repeat:
                rounds[end - task.repeat.length : end] = [task.repeat.rounds] * task.repeat.length
        self.steps = [
            Step(task.work, task.index, task.inputs[1].bits if task.work.product else terms, times)
            for task, terms, times in zip(tasks, self.storage.terms, rounds, strict=True)
        ]
        # PEs beyond the widest layer would never work.
        self.pes = max(task.work.outputs for task in tasks)

        stored = [network.input.format, *(t.format for t in tasks if not self._is_result(t))]
        self.activation: Shape = shape_of(min(f.low for f in stored), max(f.high for f in stored))
        self.activation_words = schedule.words
        words = (len(t.work.weights) * n for t, n in zip(tasks, self.storage.words, strict=True))
        *self._first_weights, self.weight_words = accumulate(words, initial=0)
        self.curves = list(dict.fromkeys(_curve(task.layer) for task in tasks))
        self.formats = list(dict.fromkeys(task.format for task in tasks))

        self.reader = TapReader(
            (task.work.taps for task in tasks),
            source_words=self.activation_words,
            weight_words=self.weight_words,
        )
        target_words = max(self.activation_words, network.output.size)
        self.drain_loops = LoopNest("drain", 1, {"setting": address_bits(len(self.settings.rows))})
        self.store_loops = LoopNest("store", 2, {"target": address_bits(target_words)})

    @cached_property
    def sum_bounds(self) -> tuple[int, int]:
        """What an accumulator can end at, for any input codes. On the way there it may wrap."""
        low = high = 0
        for position, task in enumerate(self.tasks):
            work = task.work
            if work.product:
                continue
            least, most = min(f.low for f in task.inputs), max(f.high for f in task.inputs)
            if not isinstance(task.layer, Linear):
                repeats = 1 if work.maximum else work.taps.each // len(work.weights)
                units = work.weights[np.newaxis] * repeats
            elif self.reload:
                taps = len(work.weights) // work.taps.units
                reach = taps * self.storage.largest(position) * max(-least, most)
                low, high = min(low, -reach), max(high, reach)
                continue
            else:
                units = work.weights.reshape(work.taps.units, -1, work.outputs)
            low = min(low, int(np.minimum(units * least, units * most).sum(axis=1).min()))
            high = max(high, int(np.maximum(units * least, units * most).sum(axis=1).max()))
        return low, high

    @cached_property
    def product_bounds(self) -> tuple[int, int] | None:
        """Of the products of two tensors, if there are any."""
        pairs = [task.inputs for task in self.tasks if task.work.product]
        ends = [x * y for a, b in pairs for x in (a.low, a.high) for y in (b.low, b.high)]
        return (min(ends), max(ends)) if ends else None

    @property
    def total_bounds(self) -> tuple[int, int]:
        """The range of every sum that reaches the requantiser."""
        ends = (*self.sum_bounds, *(self.product_bounds or ()))
        return min(ends), max(ends)

    @cached_property
    def settings(self) -> Table:
        """Each output channel's bias, with the half that rounds it, and its shift."""
        return Table(_settings(self.tasks)[0])

    @cached_property
    def bias_shape(self) -> Shape:
        """Of a bias that can be reloaded, with its half."""
        peaks = [
            weight_limits(task.layer, task.inputs[0]).bias + 2 ** int(task.layer.shift.max()) // 2
            for task in self.tasks
            if isinstance(task.layer, Linear)
        ]
        peak = max(1, *peaks, *map(abs, self.settings.bounds("bias")))
        return shape_of(-peak, peak)

    def weights_of(self, tasks: Sequence[Task]) -> list[int]:
        """Words with a code for every PE, the first in the low bits.

        ``tasks`` are this program's, or those of a network that differs only in its weights.
        """
        rows = (self.storage.encode(k, task.work.weights) for k, task in enumerate(tasks))
        return [word for codes in rows for word in pack_rows(codes, self.storage.bits)]

    def biases_of(self, tasks: Sequence[Task]) -> list[int]:
        return [row["bias"] or 0 for row in _settings(tasks)[0]]

    @cached_property
    def descriptors(self) -> Table:
        firsts = _settings(self.tasks)[1]
        return Table([self._describe(position, first) for position, first in enumerate(firsts)])

    @property
    def stored_bits(self) -> int:
        """Each PE has its own copy of the codebooks' table, and all count."""
        storage, settings = self.storage, self.settings
        each_pe = self.weight_words * storage.bits
        if isinstance(storage, CodebookStorage):
            each_pe += len(storage.table) * self.codes.bits
        channels = settings.bits
        if self.reload:
            channels = settings.without("bias").bits + len(settings.rows) * self.bias_shape.width
        return int(each_pe * self.pes + channels + self.descriptors.bits)

    def cycles(self, overhead: int) -> int:
        """An upper bound, reached when no input is zero. ``overhead`` is the pipeline's length."""
        total = self.network.input.size + self.network.output.size
        for work, _, terms, rounds in self.steps:
            # A unit's sums take one more cycle to leave the accumulators.
            unit = max((1 if work.maximum else work.taps.each) * terms + 1, work.taps.each)
            unit = terms + SETUP_CYCLES if work.product else max(unit, work.outputs)
            total += rounds * (
                work.taps.positions * work.taps.units * unit + work.outputs + overhead
            )
        return total

    def _is_result(self, task: Task) -> bool:
        return task.index == len(self.network.layers) - 1 and not task.inner

    def _describe(self, position: int, setting: int) -> Row:
        task, storage = self.tasks[position], self.storage
        work, words = task.work, storage.words[position]
        strides = tuple(stride * words for stride in work.taps.weight.strides)
        taps = replace(work.taps, weight=Walk(self._first_weights[position], strides))
        written = (work.taps.positions, work.channels)
        per_channel = isinstance(task.layer, Linear)
        repeat = task.repeat
        return {
            **self.reader.describe(taps),
            **self.drain_loops.describe(
                (work.channels,), setting=Walk(setting + work.first_channel, (int(per_channel),))
            ),
            **self.store_loops.describe(written, target=Walk(work.target, (work.target_stride, 1))),
            "last_term": self.steps[position].terms - 1,
            "last_output": work.outputs - 1,
            "book": storage.first_rows[position] if isinstance(storage, CodebookStorage) else 0,
            "diagonal": int(work.diagonal),
            "maximum": int(work.maximum),
            "product": int(work.product),
            "factor_signed": int(task.inputs[1].signed) if work.product else None,
            "curve": self.curves.index(_curve(task.layer)),
            "format": self.formats.index(task.format),
            "is_result": int(self._is_result(task)),
            "source_slides": int(task.source_slides),
            "target_slides": int(task.target_slides),
            "ends_round": int(repeat is not None),
            "round_start": position + 1 - repeat.length if repeat else None,
            "last_round": repeat.rounds - 1 if repeat else None,
            "source_slide": repeat.source_stride if repeat else None,
            "target_slide": repeat.target_stride if repeat else None,
            "inner": int(task.inner),
            "layer": task.index,
            "layer_address": self.addresses[task.index + 1],
        }


def _curve(layer: Layer | None) -> Piecewise | None:
    return layer.activation if isinstance(layer, Arithmetic) else None


def _settings(tasks: Sequence[Task]) -> tuple[list[Row], list[int]]:
    """The rows, and each task's first. A layer's passes follow each other, and share its rows."""
    rows: list[Row] = []
    firsts: list[int] = []
    for position, task in enumerate(tasks):
        if position and task.layer is tasks[position - 1].layer:
            firsts.append(firsts[-1])
            continue
        layer = task.layer
        shift = layer.shift if isinstance(layer, Arithmetic) else np.zeros(1, np.int64)
        bias = (layer.bias if isinstance(layer, Linear) else 0) + 2**shift // 2
        shifts = np.broadcast_to(shift, bias.shape).tolist()
        firsts.append(len(rows))
        rows += [{"bias": b, "shift": s} for b, s in zip(bias.tolist(), shifts, strict=True)]
    return rows, firsts
