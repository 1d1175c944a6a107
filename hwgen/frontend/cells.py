"""Recurrent layers for all importers: one step of an LSTM, GRU or plain RNN, as ordinary nodes.

Each gate is a dense layer of its own on the row and the state side by side. In a product, the
gate comes second.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hwgen.arrays import Floats
from hwgen.frontend.builder import Builder, Tensor
from hwgen.graph import Graph, Node, Recurrent, Reshape, simplify

Activation = Callable[[Any, Tensor], Tensor]  # takes a part of the layer's builder


@dataclass(frozen=True, eq=False, kw_only=True)
class Cell:
    """``kind`` is a key of ``GATES``. Each array holds the gates side by side, in that order.

    ``kernel`` has a row a feature, and ``recurrent`` one a unit. ``biases`` has one row, or two
    for a GRU that resets after its recurrent product: the input's and the state's.
    """

    kind: str
    kernel: Floats
    recurrent: Floats
    biases: Floats
    value: Activation
    gate: Activation
    symmetric: bool = False  # whether 1 - gate(x) is gate(-x)


GATES = {
    "LSTM": ("input gate", "forget gate", "candidate", "output gate"),
    "GRU": ("update gate", "reset gate", "candidate"),
    "SimpleRNN": ("state",),
}


def recurrent_layer(b: Builder, x: Tensor, cell: Cell, *, keep: str, backwards: bool) -> Tensor:
    """``x`` is (steps, features). ``keep`` and ``backwards`` are as in ``Recurrent``."""
    lower, count = {"LSTM": (_lstm, 2), "GRU": (_gru, 1), "SimpleRNN": (_simple, 1)}[cell.kind]
    states = lower(step := _Step(b, cell, count), cell)
    y = b.node(
        Recurrent,
        [x],
        states[0].shape if keep == "last" else (x.shape[0], *states[0].shape),
        rows=x.shape[0],
        cell=tuple(step.nodes[count:]),
        states=tuple(state.index for state in states),
        keep=keep,
        backwards=backwards,
    )
    return replace(y, probability=states[0].probability)


class _Step:
    """Tensor 0 is the row, and the states follow."""

    def __init__(self, owner: Builder, cell: Cell, states: int) -> None:
        self.owner, self.row, shape = owner, Tensor(0, (len(cell.kernel),)), (len(cell.recurrent),)
        self.states = [Tensor(1 + k, shape) for k in range(states)]
        # Stand-ins for the states keep the builder's numbering.
        self.nodes: list[Node] = [Reshape(name="", inputs=(), shape=shape)] * states
        arrays = (cell.kernel, cell.recurrent, *cell.biases)
        self.weights = [np.split(array, len(GATES[cell.kind]), axis=-1) for array in arrays]

    def part(self, name: str) -> Builder:
        return self.owner.part(name, self.nodes)

    def join(self, name: str, state: Tensor) -> Tensor:
        return self.part(name).concatenate([self.row, state], -1)

    def dense(
        self, name: str, x: Tensor, kernels: list[Floats], bias: Floats, activation: Activation
    ) -> Tensor:
        """Simplified on its own, so that a hard sigmoid's slope ends up in the weights."""
        b, row = self.owner.part(name, []), Tensor(0, x.shape)
        y = activation(b, b.dense(row, np.concatenate(kernels), bias.copy()))
        b.check_no_softmax(y)
        chain = simplify(Graph(name=name, input_shape=x.shape, nodes=tuple(b.nodes), parameters=0))
        index = x.index
        for node in chain.nodes:
            self.nodes.append(replace(node, inputs=(index,)))
            index = len(self.nodes)
        return replace(y, index=index)


def _lstm(step: _Step, cell: Cell) -> list[Tensor]:
    output, memory = step.states
    joined = step.join("input and state", output)
    activations = (cell.gate, cell.gate, cell.value, cell.gate)
    gates = zip(GATES["LSTM"], *step.weights, activations, strict=True)
    admit, retain, candidate, reveal = (
        step.dense(name, joined, [kernel, recurrent], bias, activation)
        for name, kernel, recurrent, bias, activation in gates
    )
    kept = step.part("kept").multiply([memory, retain])
    admitted = step.part("admitted").multiply([candidate, admit])
    memory = step.part("cell state").add([kept, admitted])
    squashed = cell.value(step.part("cell activation"), memory)
    return [step.part("output").multiply([squashed, reveal]), memory]


def _gru(step: _Step, cell: Cell) -> list[Tensor]:
    """The usual ``z * h + (1 - z) * candidate`` as ``h + (1 - z) * (candidate - h)``.

    That takes one product, and a closed gate holds the state exactly. The gates read ``-h``, which
    may then be narrower than the state.
    """
    kernel, recurrent, *biases = step.weights
    bias = np.sum(biases, axis=0)
    (state,) = step.states
    negated = step.part("negated state").affine(state, -1.0, 0.0)
    joined = step.join("input and state", negated)
    if cell.symmetric:
        update = step.dense("update gate", joined, [-kernel[0], recurrent[0]], -bias[0], cell.gate)
    else:
        retain = step.dense("update gate", joined, [kernel[0], -recurrent[0]], bias[0], cell.gate)
        update = step.part("update share").affine(retain, -1.0, 1.0)
    reset = step.dense("reset gate", joined, [kernel[1], -recurrent[1]], bias[1], cell.gate)
    if len(biases) == 2:
        new = step.dense("from input", step.row, [kernel[2]], biases[0][2], lambda b, y: y)
        old = step.dense("from state", negated, [-recurrent[2]], biases[1][2], lambda b, y: y)
        old = step.part("reset state").multiply([old, reset])
        candidate = cell.value(step.part("candidate"), step.part("candidate").add([new, old]))
    else:
        old = step.part("reset state").multiply([negated, reset])
        joined = step.join("input and reset state", old)
        candidate = step.dense("candidate", joined, [kernel[2], -recurrent[2]], bias[2], cell.value)
    gap = step.part("gap").add([candidate, negated])
    change = step.part("change").multiply([gap, update])
    return [step.part("state").add([state, change])]


def _simple(step: _Step, cell: Cell) -> list[Tensor]:
    (kernel,), (recurrent,), (bias,) = step.weights
    joined = step.join("input and state", step.states[0])
    return [step.dense("state", joined, [kernel, recurrent], bias, cell.value)]
