import pytest

from hwgen import graph as g
from hwgen.errors import InputError
from hwgen.tasks import Evidence, choose_task
from hwgen.window import Window
from tests.quantize.graphs import Builder


def chosen(shape, activation="other", loss=None, name="auto", input_shape=(12,)):
    evidence = Evidence(
        input_shape=input_shape,
        shape=shape,
        activation=activation,
        probabilities=activation == "sigmoid",
        loss=loss,
    )
    return choose_task(evidence, name)


@pytest.mark.parametrize(
    ("shape", "activation", "loss", "readings"),
    [
        ((4,), "softmax", None, "classification"),
        ((1, 4), "softmax", "regression", "classification"),
        ((16, 3), "softmax", None, "segmentation"),
        ((1,), "sigmoid", None, "binary"),
        ((1,), "sigmoid", "regression", "binary regression"),
        ((4,), "sigmoid", None, "multilabel classification"),
        ((4,), "sigmoid", "binary", "multilabel"),
        ((4,), "sigmoid", "categorical", "classification"),
        ((4,), "sigmoid", "regression", "regression multilabel"),
        ((16, 1), "sigmoid", None, "segmentation"),
        ((1,), "other", None, "regression binary"),
        ((1,), "other", "binary", "binary"),
        ((1,), "other", "regression", "regression"),
        ((3,), "other", None, "classification regression"),
        ((3,), "other", "categorical", "classification"),
        ((3,), "other", "binary", "multilabel"),
        ((3,), "other", "regression", "regression"),
        ((16, 3), "other", None, "segmentation regression"),
        ((16, 1), "other", None, "regression segmentation"),
    ],
)
def test_auto_reads_the_activation_the_loss_and_the_shape(shape, activation, loss, readings):
    assert [task.name for task in chosen(shape, activation, loss).readings] == readings.split()


@pytest.mark.parametrize(
    ("shape", "activation", "readings"),
    [
        ((64,), "other", "regression"),
        ((64,), "sigmoid", "regression multilabel"),
        ((64, 1), "sigmoid", "segmentation regression"),
        ((32, 2), "other", "regression segmentation"),
        ((4,), "other", "classification regression"),
    ],
)
def test_an_output_shaped_like_the_input(shape, activation, readings):
    task = chosen(shape, activation, input_shape=shape)
    assert [own.name for own in task.readings] == readings.split()


@pytest.mark.parametrize(
    ("shape", "activation", "name", "description"),
    [
        ((1,), "other", "binary", "class 1 from 0 up"),
        ((1,), "sigmoid", "regression", "1 value"),
        ((5,), "other", "multilabel", "5 labels, each 1 from 0 up"),
        ((5,), "sigmoid", "classification", "5 classes"),
        ((20,), "sigmoid", "segmentation", "2 classes at each of 20 steps"),
        ((16, 3), "other", "segmentation", "3 classes at each of 16 steps"),
        ((16, 3), "sigmoid", "segmentation", "3 labels at each of 16 steps"),
        ((16, 3), "other", "regression", "3 values at each of 16 steps"),
    ],
)
def test_a_named_task_has_one_reading(shape, activation, name, description):
    task = chosen(shape, activation, name=name)
    assert (task.name, task.describe(), task.alternative) == (name, description, None)


@pytest.mark.parametrize(
    ("shape", "activation", "name", "message"),
    [
        ((2,), "softmax", "binary", "softmax over 2 classes, so its task is classification"),
        ((16, 3), "softmax", "classification", "its task is segmentation"),
        ((3,), "other", "binary", "needs one output, and this model has 3"),
        ((1,), "other", "multilabel", "needs several outputs"),
        ((1,), "other", "ranking", "--task can't be 'ranking'"),
    ],
)
def test_a_task_that_the_outputs_cannot_have_is_refused(shape, activation, name, message):
    with pytest.raises(InputError, match=message):
        chosen(shape, activation, name=name)


def test_a_pooled_sigmoid_still_decides_at_one_half():
    window = Window((8, 1, 1), (1, 1), kernel=(8, 1))
    builder = Builder((8, 2)).dense(1).add(g.Sigmoid).add(g.Pool, (1,), window=window, kind="max")
    assert builder.graph(loss="binary").task.threshold == 0.5
