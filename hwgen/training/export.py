"""A fitted network as a Keras model of standard layers."""

from typing import Any

import keras

from hwgen.training.fitting import Fitted


def to_keras(fitted: Fitted) -> Any:
    kernels, biases = fitted.parameters[::2], fitted.parameters[1::2]
    scaling = keras.layers.Normalization(
        mean=fitted.offset.tolist(), variance=(fitted.spread**2).tolist(), name="scaling"
    )
    dense = [
        keras.layers.Dense(kernel.shape[1], "relu", name=f"hidden{number}")
        for number, kernel in enumerate(kernels[:-1], 1)
    ]
    dense.append(keras.layers.Dense(1, "sigmoid", name="output"))
    features = keras.Input(fitted.offset.shape, name="features")
    model = keras.Sequential([features, scaling, *dense], name="model")
    for layer, kernel, bias in zip(dense, kernels, biases, strict=True):
        layer.set_weights([kernel, bias[0]])
    return model
