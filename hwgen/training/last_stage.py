"""Retraining a model's output layer on one patient. It needs no TensorFlow.

The rest of the network stays as it is, so this is a logistic regression on the layer's inputs, with
an L2 penalty on the distance from the original weights.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hwgen import graph as float_model
from hwgen.arrays import Floats, Ints
from hwgen.datasets import Rows, row_blocks
from hwgen.errors import InputError
from hwgen.graph import Graph, Linear, Reshape, Sigmoid

# The L2 penalties on changes of the weights and the biases, against the summed loss. Chosen on
# ICBHI's validation patients.
COSTS = (10.0, 1.0)


@dataclass(frozen=True, eq=False)
class LastStage:
    """The last layer with weights, which is node ``index`` of ``graph``."""

    graph: Graph
    index: int
    layer: Linear

    @classmethod
    def of(cls, graph: Graph) -> "LastStage":
        index = len(graph.nodes) - 1
        while index > 0 and isinstance(graph.nodes[index], Sigmoid | Reshape):
            index -= 1
        layer = graph.nodes[index]
        dense = isinstance(layer, Linear) and math.prod(layer.shape) == len(layer.bias)
        if not (isinstance(layer, Linear) and dense and (graph.softmax or graph.probability)):
            raise InputError("Tuning needs a model that ends in a Dense softmax or sigmoid.")
        return cls(graph, index, layer)

    @property
    def kernel(self) -> Floats:
        return self.layer.weights.reshape(-1, len(self.layer.bias))

    def features(self, x: Rows) -> Floats:
        """What the layer reads, a row for each input."""
        before = self.graph.nodes[: self.layer.inputs[0]]
        if not before:
            return np.concatenate([x[rows].reshape(len(rows), -1) for rows in row_blocks(x)])
        trunk = replace(self.graph, nodes=before, softmax=False, probability=False)
        blocks = [float_model.run(trunk, x[rows].astype(np.float32)) for rows in row_blocks(x)]
        return np.concatenate(blocks).astype(np.float64)

    def classify(self, features: Floats) -> Ints:
        logits = features @ self.kernel + self.layer.bias
        return (logits[:, 0] >= 0).astype(np.int64) if logits.shape[1] == 1 else logits.argmax(1)

    def tuned(self, features: Floats, y: Ints, costs: tuple[float, float] = COSTS) -> "LastStage":
        kernel, bias = fit_layer(self.kernel, self.layer.bias, features, y, costs)
        # In float32, as the Keras file holds them.
        weights, bias = (own.astype(np.float32).astype(np.float64) for own in (kernel, bias))
        layer = replace(self.layer, weights=weights.reshape(self.layer.weights.shape), bias=bias)
        nodes = (*self.graph.nodes[: self.index], layer, *self.graph.nodes[self.index + 1 :])
        return LastStage(replace(self.graph, nodes=nodes), self.index, layer)


def fit_layer(
    kernel: Floats,
    bias: Floats,
    features: Floats,
    y: Ints,
    costs: tuple[float, float] = COSTS,
) -> tuple[Floats, Floats]:
    """No weight outgrows the largest that its class had, so a built design can hold them all."""
    from scipy.optimize import minimize

    # About the patient's own mean and in units of their spread, so that one cost suits any model.
    centre = features.mean(axis=0)
    spread = math.sqrt((features - centre).var(axis=0).sum()) or 1.0
    inputs = np.column_stack([(features - centre) / spread, np.ones(len(y))])
    logits, outputs = features @ kernel + bias, len(bias)
    wanted = y[:, None] if outputs == 1 else np.eye(outputs)[y]
    cost = np.append(np.full(len(kernel), costs[0]), costs[1])[:, None]

    def loss(flat: Floats) -> tuple[float, Floats]:
        change = flat.reshape(-1, outputs)
        moved = logits + inputs @ change
        rivals = np.column_stack([moved, np.zeros(len(y))]) if outputs == 1 else moved
        total = np.logaddexp.reduce(rivals, axis=1, keepdims=True)
        slope = inputs.T @ (np.exp(moved - total) - wanted) + cost * change
        return total.sum() - (wanted * moved).sum() + (cost * change**2).sum() / 2, slope.ravel()

    peak = np.abs(kernel).max(axis=0)
    room = np.column_stack([(side * peak - kernel).ravel() * spread for side in (-1, 1)])
    bounds = [*room.tolist(), *[(None, None)] * outputs]
    found = minimize(loss, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds)
    change = found.x.reshape(-1, outputs)
    return kernel + change[:-1] / spread, bias + change[-1] - centre @ change[:-1] / spread


def leave_one_out(
    stage: LastStage, features: Floats, y: Ints, units: Ints, costs: tuple[float, float] = COSTS
) -> dict[str, Ints]:
    """Each sample's class, by three models that never saw the labels of its unit."""
    tuned, commonest = np.empty_like(y), np.empty_like(y)
    for unit in np.unique(units):
        out = units == unit
        tuned[out] = stage.tuned(features[~out], y[~out], costs).classify(features[out])
        commonest[out] = np.bincount(y[~out]).argmax()
    return {"commonest": commonest, "untuned": stage.classify(features), "tuned": tuned}
