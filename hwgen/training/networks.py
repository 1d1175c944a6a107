"""A recipe's network as a Keras model of standard layers, and the Graph that trains for it."""

import math
from collections.abc import Iterator
from typing import Any

import keras
import numpy as np
from keras import layers

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.catalog import Recipe
from hwgen.catalog.architectures import Cnn, Crnn, Mlp
from hwgen.datasets import Rows
from hwgen.training import parts
from hwgen.training.layers import layers_of, with_weights

_FIRST_BIAS = 0.1  # keeps the units of narrow layers active at the start
_FIRST_KINKS = 3  # in deviations of a feature
_LSTM_GATES = 4


def keras_model(recipe: Recipe, x: Rows) -> Any:
    """With seeded weights. A network on features scales them by the statistics of ``x``."""
    keras.utils.set_random_seed(recipe.seed)
    stacks: dict[type, Any] = {Mlp: _mlp, Cnn: _cnn, Crnn: _crnn}
    stack = list(stacks[type(recipe.network)](recipe, recipe.network, x))
    output = layers.Dense(n := recipe.layers[-1], "softmax" if n > 1 else "sigmoid", name="output")
    return keras.Sequential([*stack, output], name="model")


def set_weights(model: Any, graph: g.Graph) -> None:
    """From a Graph that was imported from this model, and then trained."""
    nodes = iter(layers_of(graph).values())
    for layer in model.layers:
        if isinstance(layer, layers.Bidirectional):
            for half in (layer.forward_layer, layer.backward_layer):
                gates = [next(nodes) for _ in range(_LSTM_GATES)]
                kernels = np.split(np.hstack([own.weights[0, 0] for own in gates]), [-half.units])
                half.set_weights([*kernels, np.hstack([own.bias for own in gates])])
        elif layer.trainable_weights:
            node = next(nodes)
            layer.set_weights([node.weights.reshape(layer.kernel.shape), node.bias])


def training_parts(recipe: Recipe, graph: g.Graph) -> list[parts.Part]:
    schedule, network = recipe.training, recipe.network
    linear = [tensor for tensor, node in enumerate(graph.nodes, 1) if isinstance(node, g.Linear)]
    if isinstance(network, Mlp):
        scaled = int(isinstance(graph.nodes[0], g.Affine))
        return [
            parts.Noise([scaled], schedule.input_noise),
            parts.Dropout([graph.nodes[t - 1].inputs[0] for t in linear[1:2]], network.dropout),
        ]
    convolutions = len(linear) - len(network.hidden) - 1
    normalised = linear[: -1 if isinstance(network, Cnn) else convolutions]
    recurrent = [node for node in graph.nodes if isinstance(node, g.Recurrent)]
    dropped = [node.inputs[0] for node in (*recurrent, graph.nodes[linear[convolutions] - 1])]
    return [
        parts.BatchNorm(normalised),
        parts.Noise(normalised, schedule.activation_noise),
        parts.ActivityCost(normalised, schedule.activity_cost),
        parts.Dropout(dropped, schedule.dropout),
    ]


def restarted(graph: g.Graph, rng: np.random.Generator) -> g.Graph:
    """A network on features with new first weights: LeCun normal."""
    weights = {}
    for layer, node in layers_of(graph).items():
        kernel = rng.normal(0, math.prod(node.weights.shape[:3]) ** -0.5, node.weights.shape)
        bias = np.full(len(node.bias), _FIRST_BIAS)
        if node.window.positions > 1:  # spreads the filters' ReLU thresholds over the feature
            bias = kernel.ravel() * rng.uniform(-_FIRST_KINKS, _FIRST_KINKS, len(bias))
        weights[layer] = kernel, bias
    return with_weights(graph, weights)


def _mlp(recipe: Recipe, network: Mlp, x: Floats) -> Iterator[Any]:
    """Of a k-bit network's activations it keeps the caps. No standard layer rounds."""
    scheme, by_range = recipe.training.kbit, network.scaling == "min-max"
    offset, spread = (x.min(0), np.ptp(x, 0)) if by_range else (x.mean(0), x.std(0))
    spread = np.where(spread > 1e-6, spread, 1.0)
    if scheme:  # the input port's zero point is whole
        offset = np.rint(offset / (spread * scheme.input_step)) * spread * scheme.input_step

    def rectified(kind: Any, *sizes: int, name: str) -> Iterator[Any]:
        yield kind(*sizes, activation=None if scheme else "relu", name=name)
        if scheme:
            yield layers.ReLU(scheme.cap, name=f"{name}_relu")

    yield keras.Input(offset.shape, name="features")
    yield layers.Normalization(mean=offset.tolist(), variance=(spread**2).tolist(), name="scaling")
    if network.filters:
        yield layers.Reshape((len(offset), 1), name="sequence")
        yield from rectified(layers.Conv1D, network.filters, 1, name="conv")
        yield from (layers.MaxPooling1D(1, name="pool"), layers.Flatten(name="flatten"))
    for number, width in enumerate(network.hidden, 1):
        yield from rectified(layers.Dense, width, name=f"hidden{number}")


def _cnn(recipe: Recipe, network: Cnn, x: Rows) -> Iterator[Any]:
    yield keras.Input(x.shape[1:], name="window")
    for number, layer in enumerate(network.convolutions, 1):
        window = (1, layer.kernel), (1, layer.stride), layer.padding
        yield layers.Conv2D(layer.filters, *window, activation="relu", name=f"conv{number}")
        if layer.pool > 1:
            pooling = layers.MaxPooling2D if layer.pooling == "max" else layers.AveragePooling2D
            yield pooling((1, layer.pool), name=f"pool{number}")
    yield layers.Flatten(name="flatten")
    for number, width in enumerate(network.hidden, 1):
        yield layers.Dense(width, "relu", name=f"dense{number}")


def _crnn(recipe: Recipe, network: Crnn, x: Rows) -> Iterator[Any]:
    yield keras.Input(x.shape[1:], name="spectrogram")
    for number, stage in enumerate(network.stages, 1):
        name, window = f"conv{number}", (stage.kernel, stage.stride, "same")
        if stage.separable:
            yield layers.DepthwiseConv2D(*window, activation="relu", name=f"{name}_depthwise")
            window = ((1, 1), (1, 1), "same")
        yield layers.Conv2D(stage.filters, *window, name=name)
        if max(stage.pool) > 1:
            yield layers.MaxPooling2D(stage.pool, name=f"{name}_pool")
        yield layers.ReLU(name=f"{name}_relu")
    yield layers.Permute((2, 1, 3), name="by_time")
    yield layers.Reshape((network.frames(x.shape[1:]), -1), name="steps")
    if network.lstm:
        cell = layers.LSTM(network.lstm, return_sequences=True, name="cell")
        yield layers.Bidirectional(cell, name="lstm")
    yield layers.GlobalMaxPooling1D(name="peak")
    for number, width in enumerate(network.hidden, 1):
        yield layers.Dense(width, "relu", name=f"dense{number}")
