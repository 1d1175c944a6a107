"""Writes this folder's models, and Keras 2's own answers for them.

Needs tf-keras: ``python -m tests.frontend.keras2.make``.
"""

from pathlib import Path

import numpy as np
import tensorflow as tf
import tf_keras as keras

from tests.frontend import topologies
from tests.frontend.comparison import sample_inputs
from tests.frontend.random_models import randomise


def build():
    """Everything that Keras 2 writes or computes otherwise than Keras 3."""
    layers = keras.layers
    x = keras.Input((4, 3))
    y = layers.SeparableConv1D(3, 2, padding="causal")(layers.LeakyReLU(0.1)(x))
    y = layers.BatchNormalization(axis=[1, 2])(layers.DepthwiseConv1D(2, padding="same")(y))
    y = tf.concat([tf.nn.leaky_relu(y, 0.3), layers.ThresholdedReLU(0.2)(y), tf.tanh(y)], axis=-1)
    y = tf.reshape(tf.squeeze(tf.expand_dims(tf.transpose(y, [0, 2, 1]), 1), 1), [-1, 36])
    y = layers.Dense(3)(layers.Normalization()(y))
    column = keras.Input((3, 1))  # calling this model adds the missing axis
    branches = [
        keras.Model(column, layers.Conv1D(2, 2)(column))(y),
        topologies.shared_across_levels(keras)(y),
        topologies.nested_with_frozen_parts(keras)(x),
        topologies.arithmetic(keras)(x),
    ]
    return randomise(keras.Model(x, layers.Concatenate()([layers.Flatten()(b) for b in branches])))


if __name__ == "__main__":
    folder, model = Path(__file__).parent, build()
    model.save(folder / "model.h5")
    model.save(folder / "model.keras")
    x = sample_inputs(model.input_shape[1:])
    np.savez(folder / "answers.npz", x=x, y=model(x), parameters=model.count_params())
