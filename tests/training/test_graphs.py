"""The trainer on graphs that no recipe made, and the way between a Graph and its Keras file."""

from dataclasses import replace

import numpy as np
import pytest

from hwgen import graph as g
from hwgen.catalog import find_recipe
from hwgen.catalog.architectures import Stage
from hwgen.catalog.schedule import Schedule
from hwgen.errors import InputError
from hwgen.frontend import from_keras_model
from hwgen.training.batches import Batches, class_weights, shuffled
from hwgen.training.layers import layers_of, with_weights
from tests.quantize.graphs import dense_graph, normal_samples
from tests.training.fitting import kernels

keras = pytest.importorskip("keras")

from hwgen.training import parts  # noqa: E402
from hwgen.training.graphs import GraphTrainer  # noqa: E402
from hwgen.training.networks import keras_model, set_weights, training_parts  # noqa: E402
from hwgen.training.operations import run_nodes  # noqa: E402
from hwgen.training.trainer import Step  # noqa: E402

FREE = Schedule(epochs=12, batch=32, learning_rate=0.02, constraint="none", staged=False)


def batches(x, targets, **more):
    rng = np.random.default_rng(0)
    rows, samplers = len(x), [shuffled(np.arange(len(x)), rng)]
    fields = {"samplers": samplers, "batch": 32, "epoch_rows": rows, "rng": rng}
    return Batches(x=x, targets=targets, weights=np.ones(rows), **fields, **more)


def test_an_imported_model_trains_on_and_onto_powers_of_two():
    keras.utils.set_random_seed(0)
    k, window = keras.layers, keras.Input((6, 2))
    maps = k.BatchNormalization()(k.Conv1D(4, 3, padding="causal", activation="relu")(window))
    maps = k.Add()([maps, k.DepthwiseConv1D(2, padding="same", dilation_rate=2)(maps)])
    graph = from_keras_model(keras.Model(window, k.Dense(2, "softmax")(k.GRU(4)(maps))))
    x = normal_samples(graph, 900)
    y = (x[:, 1, 0] > x[:, 4, 1]).astype(int)
    trainer = GraphTrainer(graph, replace(FREE, constraint="power-of-two", epochs=40))
    (fitted,) = trainer.fit([graph], batches(x[:600], np.eye(2)[y[:600]]))
    before, after = (np.mean(g.run(m, x[600:]).argmax(1) == y[600:]) for m in (graph, fitted.graph))
    assert before < 0.65 and after > 0.9
    assert np.isin(np.frexp(np.abs(kernels(fitted.graph)))[0], (0, 0.5)).all()


def test_a_teacher_can_replace_the_labels():
    teacher, pupil = (replace(dense_graph(seed, (4, 16, 3)), softmax=True) for seed in (0, 1))
    x = normal_samples(teacher, 900)
    taught = batches(x[:600], np.zeros((600, 3)), teacher=teacher, distillation=1)
    (fitted,) = GraphTrainer(pupil, FREE).fit([pupil], taught)
    before, after = (
        abs(g.run(m, x[600:]) - g.run(teacher, x[600:])) for m in (pupil, fitted.graph)
    )
    assert after.mean() < before.mean() / 4


def test_cross_entropy_needs_probabilities():
    with pytest.raises(InputError, match="loss mse"):
        GraphTrainer(replace(dense_graph(), softmax=False), FREE)


def test_batch_norm_folds_into_what_training_computed():
    graph, rng = dense_graph(sizes=(5, 3)), np.random.default_rng(0)
    part, (node,), x = parts.BatchNorm([1]), graph.nodes, 2 + 3 * normal_samples(graph, 50)
    own = part.parameters(graph) | {"1/gain": rng.normal(size=3), "1/bias": node.bias}
    used = with_weights(graph, {"1": part.weights("1", node.weights[None], node.bias[None])})
    for _ in range(150):
        step = Step({name: values.reshape(1, 3) for name, values in own.items()}, None)
        found = part.output(1, run_nodes(used.nodes, [x[None]])[1], step)[0].numpy()
        own |= {name: np.ravel(values) for name, values in step.updates.items()}
    assert np.allclose(found.std(axis=0), abs(own["1/gain"]), rtol=1e-3)
    folded = with_weights(graph, {"1": part.final("1", node.weights, node.bias, own)})
    assert np.allclose(g.trace(folded, x)[-1], found, atol=1e-4)


def test_noise_and_dropout_differ_by_tensor_and_step_and_activity_costs():
    ones = np.ones((1, 100, 50), np.float32)
    noise, dropout = parts.Noise([1, 2], 0.5), parts.Dropout([1, 2], 0.25)
    for part, deviation in ((noise, 0.5), (dropout, 3**-0.5)):
        found = [part.output(t, ones, Step({}, [7, n])) for t, n in ((1, 0), (1, 1), (2, 0))]
        assert np.allclose(np.corrcoef(np.reshape(found, (3, -1))), np.eye(3), atol=0.05)
        assert (np.mean(found), np.std(found)) == pytest.approx((1, deviation), abs=0.02)
        assert part.output(3, ones, None) is ones
    parts.ActivityCost([1, 2], 0.5).output(1, np.float32([[[-4, 4]]]), step := Step({}, None))
    assert np.ravel(step.penalties).tolist() == [0.5]


def test_class_weights_have_a_mean_of_one():
    y = np.repeat([0, 2], [90, 10])
    assert np.allclose(class_weights(y, 3, 1)[[0, 2]], [5 / 9, 5])
    assert class_weights(y, 3, 0.5)[y].mean() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "change", "normalised", "dropped"),
    [
        ("infant-cnn", {}, "", "hidden1"),
        ("apnea-cnn", {"hidden": (5,)}, "conv1 conv2 conv3 conv4 dense1", "dense1"),
        ("lung-sounds", {}, "conv1 conv2 conv3", "lstm lstm dense1"),
        (
            "lung-sounds",
            {"lstm": 0, "stages": (Stage(filters=3, separable=True),)},
            "conv1_depthwise conv1",
            "dense1",
        ),
    ],
)
def test_a_recipes_parts_and_weights_reach_the_right_layers(name, change, normalised, dropped):
    recipe, rng = find_recipe(name), np.random.default_rng(0)
    recipe = replace(recipe, network=replace(recipe.network, **change))
    x = rng.normal(size=(4, *recipe.input_shape))
    graph = from_keras_model(model := keras_model(recipe, x))
    at = {type(part): part.tensors for part in training_parts(recipe, graph)}
    assert [graph.nodes[t - 1].name for t in at.get(parts.BatchNorm, ())] == normalised.split()
    readers = [n.name.split()[0] for n in graph.nodes if n.inputs[0] in at[parts.Dropout]]
    assert readers == dropped.split()

    drawn = {
        layer: [rng.normal(0, 0.1, own.shape) for own in (node.weights, node.bias)]
        for layer, node in layers_of(graph).items()
    }
    set_weights(model, trained := with_weights(graph, drawn))
    assert np.allclose(g.run(from_keras_model(model), x), g.run(trained, x), atol=1e-6)
