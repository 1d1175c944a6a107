"""The Graph computes what Keras computes."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks import keras_fidelity
from hwgen.frontend import from_keras_model, read_keras
from hwgen.graph import Affine, Linear, classify, run
from tests.frontend.comparison import FORMS, assert_same, convert, sample_inputs
from tests.frontend.random_models import random_keras_model, randomise
from tests.frontend.topologies import TOPOLOGIES

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:keras", "ignore::UserWarning")

SEQUENCE, IMAGE = (9, 4), (6, 7, 4)
FIRST = {"data_format": "channels_first"}
# Each is an input shape and a function from keras.layers to a stack of layers.
PITFALLS = {
    "dilation": (IMAGE, lambda k: [k.Conv2D(2, (2, 3), dilation_rate=(3, 2), padding="same")]),
    "groups": (SEQUENCE, lambda k: [k.Conv1D(6, 3, groups=2)]),
    "causal": (SEQUENCE, lambda k: [k.Conv1D(2, 3, padding="causal", dilation_rate=2)]),
    "causal with stride": (SEQUENCE, lambda k: [k.Conv1D(2, 4, strides=2, padding="causal")]),
    "same, even kernel": (IMAGE, lambda k: [k.Conv2D(2, (2, 4), padding="same")]),
    "same with stride": (IMAGE, lambda k: [k.Conv2D(2, 3, strides=2, padding="same")]),
    "stride over kernel": (IMAGE, lambda k: [k.Conv2D(2, 1, strides=4, padding="same")]),
    "depth multiplier": (IMAGE, lambda k: [k.DepthwiseConv2D(2, depth_multiplier=3)]),
    "separable": (SEQUENCE, lambda k: [k.SeparableConv1D(3, 2, depth_multiplier=2)]),
    "pool of 1, stride 2": (SEQUENCE, lambda k: [k.MaxPool1D(1, strides=2)]),
    "padding in a maximum": (IMAGE, lambda k: [k.Rescaling(1, -9), k.MaxPool2D(3, 2, "same")]),
    "padding in an average": (IMAGE, lambda k: [k.AveragePooling2D(3, 2, "same")]),
    "explicit zeros do count": (SEQUENCE, lambda k: [k.ZeroPadding1D(2), k.AveragePooling1D(3)]),
    "crop, then same": (SEQUENCE, lambda k: [k.Cropping1D(2), k.Conv1D(2, 3, padding="same")]),
    "norm first": (SEQUENCE, lambda k: [k.BatchNormalization(), k.Conv1D(2, 3, padding="same")]),
    "norm after an activation": (
        SEQUENCE,
        lambda k: [k.Dense(3, "relu"), k.BatchNormalization(), k.Conv1D(2, 3, padding="same")],
    ),
    "bare norm": ((5,), lambda k: [k.Dense(3), k.BatchNormalization(center=False, scale=False)]),
    "negative gain before a maximum": (
        SEQUENCE,
        lambda k: [k.ReLU(), k.Rescaling([1, -2, 3, -1]), k.MaxPool1D(2), k.Dense(2)],
    ),
    "norm over time": (SEQUENCE, lambda k: [k.Dense(9), k.BatchNormalization(axis=1)]),
    "inverse normalisation": ((3,), lambda k: [k.Normalization(invert=True)]),
    "one mean for all": ((3,), lambda k: [k.Normalization(mean=2, variance=9)]),
    "flatten": (IMAGE, lambda k: [k.Conv2D(3, 2), k.Flatten(), k.Dense(2)]),
    "channels first": (IMAGE, lambda k: [k.Conv2D(3, 2, **FIRST), k.Flatten(), k.Dense(2)]),
    "flatten channels first": (IMAGE, lambda k: [k.Flatten(**FIRST), k.Dense(2)]),
    "softmax, channels first": (IMAGE, lambda k: [k.Conv2D(3, 2, activation="softmax", **FIRST)]),
    "padding channels first": (SEQUENCE, lambda k: [k.ZeroPadding1D((1, 2), **FIRST)]),
    "no bias": (SEQUENCE, lambda k: [k.Conv1D(2, 2, use_bias=False), k.Dense(2, use_bias=False)]),
    "hard sigmoid": ((9,), lambda k: [k.Activation("hard_sigmoid")]),
    "relu's options": ((30,), lambda k: [k.ReLU(1.5, negative_slope=0.2, threshold=0.5)]),
    "leaky defaults": ((30,), lambda k: [k.LeakyReLU(), k.Activation("leaky_relu")]),
    "softmax, then moves": (
        IMAGE,
        lambda k: [
            k.GlobalAveragePooling2D(keepdims=True),
            k.Softmax(),
            k.Flatten(),
            k.Dropout(0.1),
        ],
    ),
    "training aids": (
        IMAGE,
        lambda k: [
            k.SpatialDropout2D(0.5),
            k.GaussianDropout(0.5),
            k.AlphaDropout(0.5),
            k.ActivityRegularization(l1=1),
            k.Identity(),
            k.Dense(
                2, kernel_regularizer="l2", activity_regularizer="l1", bias_constraint="non_neg"
            ),
        ],
    ),
}


def stack(keras, shape, layers):
    return randomise(keras.Sequential([keras.Input(shape), *layers]))


@pytest.mark.parametrize("name", PITFALLS)
def test_known_pitfall(keras, name, tmp_path):
    shape, layers = PITFALLS[name]
    model = stack(keras, shape, layers(keras.layers))
    assert_same(model, convert(model, "keras", tmp_path))


@pytest.mark.parametrize("seed", range(120))
def test_random_model(seed, tmp_path):
    model = random_keras_model(seed)
    graph = convert(model, FORMS[seed % len(FORMS)], tmp_path)
    assert_same(model, graph)
    assert graph.parameters == model.count_params()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("build", TOPOLOGIES)
def test_topology(keras, build, form, tmp_path):
    model = randomise(build(keras))
    graph = convert(model, form, tmp_path)
    assert_same(model, graph)
    assert graph.parameters == model.count_params()


@pytest.mark.parametrize("form", FORMS)
def test_operations(keras, form, tmp_path):
    ops, x = keras.ops, keras.Input((4, 3))
    parts = [f(x) for f in (ops.relu, ops.relu6, ops.sigmoid, ops.hard_sigmoid, ops.tanh)]
    parts += [ops.leaky_relu(x, 0.4), keras.activations.relu(x, 0.1, 2.0, 0.5), ops.divide(x, 3)]
    y = ops.transpose(ops.concatenate(parts, axis=1), (0, 2, 1))
    y = ops.reshape(ops.squeeze(ops.expand_dims(y, -1), 3), (-1, 96))
    model = keras.Model(x, ops.softmax(y))
    assert_same(model, convert(model, form, tmp_path))


@pytest.mark.parametrize("name", ["model.h5", "model.keras"])
def test_files_of_keras_2(name):
    folder = Path(__file__).parent / "keras2"
    graph, answers = read_keras(folder / name), np.load(folder / "answers.npz")
    np.testing.assert_allclose(run(graph, answers["x"]), answers["y"], rtol=0, atol=1e-4)
    assert graph.parameters == answers["parameters"]


@pytest.mark.parametrize("name", keras_fidelity.MODELS)
def test_model_that_others_trained(data_root, name):
    assert keras_fidelity.largest_difference(data_root / "keras-models", name, samples=16) < 1e-4


def test_adapted_normalisation_stays_at_the_input(keras):
    normalise = keras.layers.Normalization()
    normalise.adapt(sample_inputs((3,), 50) * [1, 100, 0.01] + [0, 500, 1])
    layers = [keras.Input((3,)), keras.layers.Rescaling(2.0), normalise, keras.layers.Dense(2)]
    model = keras.Sequential(layers)
    graph = from_keras_model(model)
    assert [type(node) for node in graph.nodes] == [Affine, Linear]
    x = sample_inputs((3,))
    np.testing.assert_allclose(run(graph, x), model(x), rtol=1e-4)


def test_channels_first_needs_one_transpose(keras):
    layers, x = keras.layers, keras.Input((2, 6, 6))
    y = layers.ReLU()(layers.BatchNormalization(axis=1)(layers.Conv2D(3, 3, **FIRST)(x)))
    y = layers.Add()([y, layers.Conv2D(3, 1, activation="hard_sigmoid", **FIRST)(y)])
    y = layers.Flatten()(layers.MaxPool2D(**FIRST)(y))
    model = randomise(keras.Model(x, layers.Dense(2)(y)))
    graph = from_keras_model(model)
    assert_same(model, graph)
    kinds = " ".join(type(node).__name__ for node in graph.nodes)
    assert kinds == "Transpose Linear Relu Linear Relu Add Pool Reshape Linear"


@pytest.mark.parametrize("activation", ["sigmoid", "hard_sigmoid"])
def test_one_probability_decides_at_one_half(keras, activation):
    model = stack(keras, (3,), [keras.layers.Dense(1, activation), keras.layers.Dropout(0.1)])
    graph, x = from_keras_model(model), sample_inputs((3,), 40)
    expected = np.asarray(model(x))[:, 0] >= 0.5
    assert 0 < expected.sum() < len(x)
    np.testing.assert_array_equal(classify(graph, run(graph, x)), expected)


@pytest.mark.parametrize(("units", "activation"), [(1, None), (1, "tanh"), (2, "sigmoid")])
def test_other_outputs_are_no_probability(keras, units, activation):
    model = stack(keras, (3,), [keras.layers.Dense(units, activation)])
    assert not from_keras_model(model).probability


def test_mixed_precision_is_computed_in_full(keras, tmp_path):
    model = stack(keras, (3,), [keras.layers.Dense(2, dtype="mixed_float16")])
    assert_same(stack(keras, (3,), [keras.layers.Dense(2)]), convert(model, "keras", tmp_path))


def test_integer_input(keras):
    model = keras.Sequential([keras.Input((2,), dtype="uint8"), keras.layers.Rescaling(1 / 255)])
    np.testing.assert_allclose(run(from_keras_model(model), np.array([[0, 255]])), [[0, 1]])


@pytest.mark.parametrize("form", FORMS)
def test_names_may_hold_any_text(keras, form, tmp_path):
    name = 'größe "1" <b>[red] $(x) \\ 心\n'
    model = randomise(
        keras.Sequential([keras.Input((3,)), keras.layers.Dense(2, name="a")], name="m")
    )
    model.layers[0].name = model.name = name
    graph = convert(model, form, tmp_path)
    assert (graph.name, graph.nodes[0].name) == (name, name)
    assert_same(model, graph)
