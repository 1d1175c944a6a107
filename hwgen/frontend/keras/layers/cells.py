"""One step of an LSTM, a GRU or a SimpleRNN, as ordinary nodes.

Each gate is a dense layer of its own on the row and the state side by side. In a product, the
gate comes second.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hwgen.arrays import Floats
from hwgen.frontend.builder import Builder, Tensor
from hwgen.frontend.keras.layers.activations import activate
from hwgen.graph import Graph, Linear, Node, Reshape, simplify
from hwgen.window import Window

_GATE, _VALUE = "recurrent_activation", "activation"
# For these, 1 - f(x) is f(-x).
_SYMMETRIC = ("sigmoid", "hard_sigmoid")


class _Cell:
    """Tensor 0 is the row, and the states follow."""

    def __init__(self, owner: Builder, features: int, states: int) -> None:
        self.owner, self.features = owner, features
        self.units = owner.settings.size("units")
        self.row = Tensor(0, (features,))
        self.states = [Tensor(1 + k, (self.units,)) for k in range(states)]
        # Stand-ins for the states keep the builder's numbering.
        self.nodes: list[Node] = [Reshape(name="", inputs=(), shape=(self.units,))] * states

    def part(self, name: str, nodes: list[Node] | None = None) -> Builder:
        owner = self.owner
        label = f"{owner.layer.label}: {name}"
        builder = Builder(
            self.nodes if nodes is None else nodes, owner.layer, owner.architecture, label
        )
        builder.settings = owner.settings
        return builder

    def weights(self, gates: int, biases: int = 1) -> tuple[list[Floats], ...]:
        """The kernel, the recurrent kernel and each bias, cut into gates."""
        b, width = self.owner, gates * self.units
        bias = np.zeros((biases, width))
        if b.settings.flag("use_bias", True):
            bias = b.weight("bias", (width,) if biases == 1 else bias.shape).reshape(bias.shape)
        kernel = b.weight("kernel", (self.features, width))
        recurrent = b.weight("recurrent_kernel", (self.units, width))
        return tuple(np.split(array, gates, axis=-1) for array in (kernel, recurrent, *bias))

    def join(self, name: str, state: Tensor) -> Tensor:
        return self.part(name).concatenate([self.row, state], -1)

    def dense(
        self, name: str, x: Tensor, kernels: list[Floats], bias: Floats, activation: str | None
    ) -> Tensor:
        """``activation`` names a setting. A hard sigmoid's slope ends up in the weights."""
        nodes: list[Node] = []
        b = self.part(name, nodes)
        y = b.node(
            Linear,
            [Tensor(0, x.shape)],
            (self.units,),
            window=Window.pointwise(1, x.size),
            weights=np.concatenate(kernels)[np.newaxis, np.newaxis],
            bias=bias.copy(),
        )
        y = activate(b, y, activation) if activation else y
        b.check_no_softmax(y)
        chain = simplify(Graph(name=name, input_shape=x.shape, nodes=tuple(nodes), parameters=0))
        index = x.index
        for node in chain.nodes:
            self.nodes.append(replace(node, inputs=(index,)))
            index = len(self.nodes)
        return replace(y, index=index)


def _lstm(cell: _Cell) -> list[Tensor]:
    cell.owner.settings.ignore("unit_forget_bias")
    output, memory = cell.states
    joined = cell.join("input and state", output)
    names = ("input gate", "forget gate", "candidate", "output gate")
    admit, retain, candidate, reveal = (
        cell.dense(name, joined, [kernel, recurrent], bias, _VALUE if k == 2 else _GATE)
        for k, (name, kernel, recurrent, bias) in enumerate(
            zip(names, *cell.weights(4), strict=True)
        )
    )
    kept = cell.part("kept").multiply([memory, retain])
    admitted = cell.part("admitted").multiply([candidate, admit])
    memory = cell.part("cell state").add([kept, admitted])
    squashed = activate(cell.part("cell activation"), memory)
    return [cell.part("output").multiply([squashed, reveal]), memory]


def _gru(cell: _Cell) -> list[Tensor]:
    """Keras's ``z * h + (1 - z) * candidate`` as ``h + (1 - z) * (candidate - h)``.

    That takes one product, and a closed gate holds the state exactly. The gates read ``-h``, which
    may then be narrower than the state.
    """
    b = cell.owner
    after = b.settings.flag("reset_after", b.architecture.generation >= 3)
    kernel, recurrent, *biases = cell.weights(3, biases=1 + after)
    bias = np.sum(biases, axis=0)
    (state,) = cell.states
    negated = cell.part("negated state").affine(state, -1.0, 0.0)
    joined = cell.join("input and state", negated)
    if b.settings.get(_GATE) in _SYMMETRIC:
        update = cell.dense("update gate", joined, [-kernel[0], recurrent[0]], -bias[0], _GATE)
    else:
        retain = cell.dense("update gate", joined, [kernel[0], -recurrent[0]], bias[0], _GATE)
        update = cell.part("update share").affine(retain, -1.0, 1.0)
    reset = cell.dense("reset gate", joined, [kernel[1], -recurrent[1]], bias[1], _GATE)
    if after:
        new = cell.dense("from input", cell.row, [kernel[2]], biases[0][2], None)
        old = cell.dense("from state", negated, [-recurrent[2]], biases[1][2], None)
        old = cell.part("reset state").multiply([old, reset])
        candidate = activate(cell.part("candidate"), cell.part("candidate").add([new, old]))
    else:
        old = cell.part("reset state").multiply([negated, reset])
        joined = cell.join("input and reset state", old)
        candidate = cell.dense("candidate", joined, [kernel[2], -recurrent[2]], bias[2], _VALUE)
    gap = cell.part("gap").add([candidate, negated])
    change = cell.part("change").multiply([gap, update])
    return [cell.part("state").add([state, change])]


def _simple(cell: _Cell) -> list[Tensor]:
    (kernel,), (recurrent,), (bias,) = cell.weights(1)
    joined = cell.join("input and state", cell.states[0])
    return [cell.dense("state", joined, [kernel, recurrent], bias, _VALUE)]


# Each with its number of states, and the activations that it needs.
CELLS: dict[str, tuple[Callable[[_Cell], list[Tensor]], int, tuple[str, ...]]] = {
    "LSTM": (_lstm, 2, (_VALUE, _GATE)),
    "GRU": (_gru, 1, (_VALUE, _GATE)),
    "SimpleRNN": (_simple, 1, (_VALUE,)),
}


def build_cell(b: Builder, features: int) -> tuple[tuple[Node, ...], list[Tensor]]:
    """The nodes of one step, and the new states, the output first."""
    lower, states, activations = CELLS[b.layer.kind.removesuffix("Cell")]
    for key in activations:
        if key not in b.layer.config:  # Keras always writes it, and has changed its default
            raise b.refusal(f"doesn't name its {key}. Save the model again.")
    b.settings.ignore("dropout", "recurrent_dropout", "seed", "implementation", "use_cudnn")
    cell = _Cell(b, features, states)
    new = lower(cell)
    return tuple(cell.nodes[states:]), new
