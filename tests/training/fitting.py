"""Training in the test's own process, which has TensorFlow loaded already."""

import numpy as np
from typer.testing import CliRunner

from hwgen.cli.main import app
from hwgen.datasets import Examples
from hwgen.training.backend import load_tensorflow


def fit_rows(recipe, x, y, rows=None):
    load_tensorflow()
    from hwgen.training.fitting import fit

    everything = np.arange(len(y))
    examples, rows = Examples(x=x, y=y, groups=everything), everything if rows is None else rows
    (model,) = fit(examples, [], recipe, [rows], lambda done, loss: None)
    return model


def kernels(graph):
    return np.concatenate([node.weights.ravel() for node, _ in graph.linears()])


def hwgen(*arguments):
    """The command, without a new interpreter."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done
