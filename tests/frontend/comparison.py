"""Keras's own answer beside the Graph's, through each way of handing over a model."""

import numpy as np

from hwgen.frontend import from_keras_model, read_keras
from hwgen.graph import run

FORMS = ("live", "keras", "h5", "json")


def convert(model, form, folder):
    if form == "live":
        return from_keras_model(model)
    path = folder / f"model.{form}"
    if form == "json":
        path.write_text(model.to_json())
        model.save_weights(str(folder / "model.weights.h5"))
    else:
        model.save(str(path))
    return read_keras(path)


def sample_inputs(shape, count=8):
    return np.random.default_rng(0).normal(0, 2, (count, *shape)).astype(np.float32)


def assert_same(model, graph):
    x = sample_inputs(graph.input_shape)
    (expected,) = [np.asarray(y) for y in _outputs(model(x))]
    assert graph.output_shape == expected.shape[1:]
    scores = run(graph, x.astype(np.float64))
    np.testing.assert_allclose(scores, expected.reshape(len(x), -1), rtol=0, atol=1e-4)


def _outputs(result):
    if isinstance(result, dict):
        return result.values()
    return result if isinstance(result, list) else [result]
