"""A fitted network as a Keras model of standard layers."""

from typing import Any

import keras
from keras import layers

from hwgen.training.fitted import Fitted


def to_keras(fitted: Fitted, dropout: float = 0.0) -> Any:
    """Of a k-bit network's activations it keeps the caps. No standard layer rounds."""
    kernels, biases = fitted.parameters[::2], fitted.parameters[1::2]
    scaling = layers.Normalization(
        mean=fitted.offset.tolist(), variance=(fitted.spread**2).tolist(), name="scaling"
    )
    stack = [keras.Input(fitted.offset.shape, name="features"), scaling]
    activation = None if fitted.scheme else "relu"

    def rectified(layer: Any) -> list[Any]:
        if fitted.scheme is None:
            return [layer]
        return [layer, layers.ReLU(fitted.scheme.cap, name=f"{layer.name}_relu")]

    for number, kernel in enumerate(kernels[:-1], 1 - fitted.pointwise):
        if number:
            stack += rectified(layers.Dense(kernel.shape[1], activation, name=f"hidden{number}"))
        else:
            stack.append(layers.Reshape((len(fitted.offset), 1), name="sequence"))
            stack += rectified(
                layers.Conv1D(kernel.shape[1], 1, activation=activation, name="conv")
            )
            stack += [layers.MaxPooling1D(1, name="pool"), layers.Flatten(name="flatten")]
        if dropout and kernel is kernels[0]:
            stack.append(layers.Dropout(dropout, name="dropout"))
    model = keras.Sequential([*stack, layers.Dense(1, "sigmoid", name="output")], name="model")
    weighted = [layer for layer in model.layers if layer.trainable_weights]
    for layer, kernel, bias in zip(weighted, kernels, biases, strict=True):
        layer.set_weights([kernel.reshape(layer.kernel.shape), bias[0]])
    return model
