"""Pruning in training."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hwgen.catalog.recipe import load_recipe
from hwgen.errors import InputError
from hwgen.graph import run
from hwgen.training.layers import layers_of
from hwgen.training.pruning import prune
from tests.quantize.graphs import dense_graph
from tests.training.fitting import fit_rows, kernels

RECIPE = Path(__file__).parents[2] / "models/apnea-rr/recipe.toml"


def pruned(share, done, scale=1.0):
    rng, graph, parameters = np.random.default_rng(0), dense_graph(sizes=(20, 8, 6, 1)), {}
    for layer, node in layers_of(graph).items():
        shape = node.weights.shape
        parameters[f"{layer}/kernel"] = rng.normal(size=(2, *shape)) * (
            scale if shape[2] == 8 else 1
        )
        parameters[f"{layer}/bias"] = rng.normal(size=(2, shape[3]))
    pace = {name: np.ones_like(values) for name, values in parameters.items()}
    prune(graph, parameters, pace, share, done)
    for name, values in parameters.items():
        np.testing.assert_array_equal(values == 0, pace[name] == 0)
    return [own.reshape(2, -1, own.shape[-1]) == 0 for own in pace.values()]


def test_share_grows_to_its_target_and_spares_biases():
    def share(done):
        frozen = pruned(0.5, done)
        assert not any(held.any() for held in frozen[1::2])
        return sum(held.sum() for held in frozen) / (2 * 214)

    assert 0 == share(0.05) < share(0.3) < share(0.8) == share(1)
    assert 0.5 <= share(1) < 0.6


def test_a_layers_scale_does_not_matter():
    for plain, scaled in zip(pruned(0.6, 1), pruned(0.6, 1, scale=2.0**-9), strict=True):
        np.testing.assert_array_equal(plain, scaled)


def test_unit_that_nothing_reads_loses_its_inputs():
    first, _, second, _, last, _ = pruned(0.85, 1)
    unread = second.all(axis=2)
    assert unread.any()
    assert first.all(axis=1)[unread].all()
    assert not last.all(axis=(1, 2)).any()


def test_pruned_network_learns_on_powers_of_two():
    recipe = load_recipe(RECIPE)
    schedule = replace(recipe.training, pruning=0.7, epochs=40, restarts=2, exponents=7)
    x = np.random.default_rng(0).normal(size=(2000, 20))
    y = (x[:, 3] - x[:, 7] > 0).astype(np.int64)
    graph = fit_rows(replace(recipe, training=schedule), x, y, np.arange(1500)).graph
    weights = kernels(graph)
    assert np.mean(weights == 0) >= 0.69
    assert (np.frexp(np.abs(weights[weights != 0]))[0] == 0.5).all()
    assert np.mean((run(graph, x[1500:])[:, 0] >= 0.5) == y[1500:]) > 0.95


def test_k_bit_weights_cannot_be_pruned():
    recipe = load_recipe(RECIPE)
    with pytest.raises(InputError, match="pruning"):
        replace(recipe, training=replace(recipe.training, pruning=0.5, constraint="dorefa:4"))
