"""Models whose wiring or weight order is easy to misread. Each takes the Keras module to use."""

import numpy as np


def nested_with_frozen_parts(keras):
    layers = keras.layers
    innermost = keras.Sequential([layers.BatchNormalization(), layers.Dense(3)])
    block = keras.Sequential(
        [
            keras.Input((4, 3)),
            layers.Dense(3, trainable=False),
            layers.BatchNormalization(trainable=False),
            innermost,
            layers.BatchNormalization(scale=False),
            layers.TimeDistributed(layers.Dense(3, activation="hard_sigmoid")),
        ]
    )
    x = keras.Input((4, 3))
    return keras.Model(x, block(layers.Dense(3)(block(x))))


def frozen_base(keras):
    layers = keras.layers
    x = keras.Input((3,))
    base = keras.Model(x, layers.Dense(3)(layers.BatchNormalization()(layers.Dense(3)(x))))
    base.trainable = False
    return keras.Sequential([base, layers.Dense(2, activation="softmax")])


def shared_across_levels(keras):
    layers = keras.layers
    shared = layers.Dense(3, activation="tanh")
    inner_x, x = keras.Input((3,)), keras.Input((3,))
    inner = keras.Model(inner_x, layers.Dense(3)(shared(inner_x)))
    return keras.Model(x, inner(layers.Dense(3)(shared(inner(x)))))


def shared_before_nesting(keras):
    layers = keras.layers
    shared = layers.Dense(3, activation="tanh")
    block = keras.Sequential([keras.Input((3,)), shared, layers.Dense(3)])
    return keras.Sequential([keras.Input((3,)), layers.Dense(3), shared, block])


def same_names_in_two_blocks(keras):
    layers = keras.layers
    blocks = [
        keras.Sequential([keras.Input((3,)), layers.Dense(3, name="fc")], name=name)
        for name in ("first", "second")
    ]
    return keras.Sequential([keras.Input((3,)), *blocks])


def nested_with_two_inputs_and_outputs(keras):
    layers = keras.layers
    a, b, x = keras.Input((3,)), keras.Input((3,)), keras.Input((3,))
    inner = keras.Model([a, b], [layers.Dense(2)(b), layers.Subtract()([a, b])])
    first, second = inner([x, layers.Dense(3)(x)])
    return keras.Model(x, layers.Concatenate()([layers.Average()([second, x, x]), first]))


def cut_from_a_larger_model(keras):
    dense = keras.layers.Dense(3)
    dense(keras.Input((3,)))
    x = keras.Input((3,))
    return keras.Model(x, dense(keras.layers.ReLU()(dense(x))))


def named_output(keras):
    x = keras.Input((3,), name="rr")
    return keras.Model(x, {"score": keras.layers.Dense(2, name="score")(x)})


def built_late(keras):
    model = keras.Sequential([keras.layers.Dense(4, activation="relu"), keras.layers.Dense(2)])
    model.build((None, 3))
    return model


def arithmetic(keras):
    x = keras.Input((4, 3))
    y = keras.layers.Dense(3)((x - np.array([1, 2, 3], np.float32)) / 4)
    y = keras.layers.Dropout(0.5)(1 - 2 * (y + x) - y * 0.5, training=False)
    return keras.Model(x, keras.layers.Dense(2)(-y))


def activation_layers_as_settings(keras):
    layers = keras.layers
    return keras.Sequential(
        [
            keras.Input((3,)),
            layers.Dense(4, activation=layers.LeakyReLU(0.1)),
            layers.Dense(4, activation=layers.ReLU(1.0, 0.2, 0.1)),
        ]
    )


TOPOLOGIES = (
    nested_with_frozen_parts,
    frozen_base,
    shared_across_levels,
    shared_before_nesting,
    same_names_in_two_blocks,
    nested_with_two_inputs_and_outputs,
    cut_from_a_larger_model,
    named_output,
    built_late,
    arithmetic,
    activation_layers_as_settings,
)
