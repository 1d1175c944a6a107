import numpy as np
import pytest

from hwgen.errors import InputError
from hwgen.graph import (
    Graph,
    Linear,
    Pool,
    Relu,
    Sigmoid,
    classify,
    evaluate,
    load_graph,
    patches,
    run,
    run_node,
    save_graph,
    trace,
)
from hwgen.window import Window

WINDOW = Window((5, 6, 4), (4, 3), kernel=(2, 3), stride=(2, 1), dilation=(1, 2), before=(1, -1))
X = np.random.default_rng(0).normal(size=(5, *WINDOW.input))


def convolution(groups, channels):
    rng = np.random.default_rng(1)
    return Linear(
        name="conv",
        inputs=(0,),
        shape=(*WINDOW.output, channels),
        window=WINDOW,
        weights=rng.normal(size=(*WINDOW.kernel, 4 // groups, channels)),
        bias=rng.normal(size=channels),
        groups=groups,
    )


def small_graph():
    relu = Relu(name="ü", inputs=(1,), shape=(4, 3, 2), max_value=2.0)
    nodes = (convolution(1, 2), relu)
    return Graph(name="g", input_shape=WINDOW.input, nodes=nodes, parameters=50, softmax=True)


def test_patches_follow_the_windows_definition():
    found = patches(X, WINDOW)
    assert found.shape == (5, 4, 3, 2, 3, 4)
    for row, column, i, j in np.ndindex(4, 3, 2, 3):
        y, x = row * 2 + i - 1, column + 2 * j + 1
        expected = X[:, y, x] if 0 <= y < 5 and x < 6 else 0
        np.testing.assert_array_equal(found[:, row, column, i, j], expected)


@pytest.mark.parametrize(("groups", "channels"), [(1, 3), (2, 6), (4, 4), (4, 8)])
def test_each_output_channel_reads_its_group(groups, channels):
    node, fan_in = convolution(groups, channels), 4 // groups
    y = run_node(node, [X])
    for channel in range(channels):
        first = channel // (channels // groups) * fan_in
        products = patches(X, WINDOW)[..., first : first + fan_in] * node.weights[..., channel]
        np.testing.assert_allclose(y[..., channel], products.sum((3, 4, 5)) + node.bias[channel])


@pytest.mark.parametrize(("kind", "expected"), [("max", [-2, -2, -4]), ("average", [-3, -4, -5])])
def test_pools_ignore_padding(kind, expected):
    window = Window((3, 1, 1), (3, 1), kernel=(3, 1), before=(1, 0))
    node = Pool(name="pool", inputs=(0,), shape=(3, 1), window=window, kind=kind)
    assert run_node(node, [np.array([[[-2], [-4], [-6]]])]).ravel().tolist() == expected


def test_sigmoid_does_not_overflow():
    node = Sigmoid(name="s", inputs=(0,), shape=(3,))
    assert run_node(node, [np.array([[-1e9, 0, 1e9]])]).tolist() == [[0, 0.5, 1]]


def test_run_is_the_same_in_batches_and_keeps_float32(monkeypatch):
    graph = small_graph()
    exponentials = np.exp(trace(graph, X)[-1])
    expected = (exponentials / exponentials.sum(-1, keepdims=True)).reshape(5, -1)
    monkeypatch.setattr(evaluate, "_VALUES_A_BATCH", 400)
    np.testing.assert_allclose(run(graph, X), expected)
    assert {tensor.dtype for tensor in trace(graph, X.astype(np.float32))} == {np.dtype("float32")}
    assert run(graph, X[:0]).shape == (0, 24)


def test_classes():
    three = Graph(name="g", input_shape=(3,), nodes=(), parameters=0)
    assert classify(three, np.array([[1.0, 3, 3]])).tolist() == [1]
    graph = Graph(name="g", input_shape=(1,), nodes=(), parameters=0, probability=True)
    assert classify(graph, np.array([[0.49], [0.5]])).tolist() == [0, 1]


def test_file_keeps_the_graph(tmp_path):
    path = tmp_path / "graph.npz"
    save_graph(small_graph(), path)
    loaded = load_graph(path)
    assert (loaded.nodes[1].name, loaded.parameters) == ("ü", 50)
    np.testing.assert_array_equal(run(loaded, X), run(small_graph(), X))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        load_graph(path)
