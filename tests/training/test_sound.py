from dataclasses import replace

import numpy as np
import pytest

from hwgen import graph
from hwgen.catalog import find_recipe, shipped_folder
from hwgen.catalog.architectures import Stage
from hwgen.catalog.schedule import SpectrogramAugmentation
from hwgen.datasets import get_dataset
from hwgen.errors import InputError
from hwgen.flow.source import load_source
from hwgen.training import train
from hwgen.training.augment import vary_spectrograms
from hwgen.training.validation import normal_bias
from tests.datasets.breaths import write_icbhi

X = np.random.default_rng(0).normal(size=(6, 32, 128, 2)).astype(np.float32)
X -= X.mean(axis=(1, 2), keepdims=True)


def test_from_sound_files_to_a_recurrent_model(tmp_path):
    write_icbhi(tmp_path, ("101_1b1_Al", "103_1b1_Al", "105_1b1_Al"), cycles=12)
    recipe = find_recipe("lung-sounds")
    stages = (Stage(filters=8, stride=(2, 2), pool=(4, 16), separable=True),)
    quick = replace(
        recipe,
        network=replace(recipe.network, stages=stages, lstm=8),
        training=replace(
            recipe.training, epochs=80, batch=16, learning_rate=0.02, dropout=0, specificity=None
        ),
        augmentation=SpectrogramAugmentation(shift=True),
    )
    info = train(quick, tmp_path / "model", tmp_path)
    assert info.training["counts"]["patients"] == 2
    assert info.sample_inputs(2, 0).shape == (2, 32, 128, 2)
    model = load_source(tmp_path / "model").graph
    assert sum(isinstance(node, graph.Recurrent) for node in model.nodes) == 2
    unseen = get_dataset("icbhi").load(tmp_path, "test", "official", 0)
    assert (graph.run(model, unseen.x).argmax(axis=1) == unseen.y).mean() > 0.9


def test_the_comparison_recipes_differ_only_in_their_networks():
    shipped = find_recipe("lung-sounds")
    for name in ("plain-cnn", "separable-cnn"):
        other = find_recipe(str(shipped_folder("lung-sounds") / f"{name}.toml"))
        assert (other.training, other.augmentation) == (shipped.training, shipped.augmentation)
        assert not other.network.lstm


def test_stages_that_leave_nothing_are_refused():
    recipe = find_recipe("lung-sounds")
    with pytest.raises(InputError, match="Stage 1 leaves nothing"):
        replace(recipe, network=replace(recipe.network, stages=(Stage(filters=8, pool=(33, 1)),)))


def test_no_augmentation_changes_nothing():
    assert np.allclose(
        vary_spectrograms(X, np.random.default_rng(0), SpectrogramAugmentation()), X, atol=1e-6
    )


@pytest.mark.parametrize(
    "setting",
    [{"shift": True}, {"speed": 0.2}, {"pitch": 1}, {"noise_db": 0}, {"colour_db": 3}],
    ids=str,
)
def test_each_augmentation_acts_and_keeps_the_level(setting):
    varied = vary_spectrograms(X, np.random.default_rng(0), SpectrogramAugmentation(**setting))
    assert np.abs(varied - X).mean() > 0.02
    assert np.allclose(varied[..., 0].mean(axis=(1, 2)), 0, atol=1e-5)


def test_levels_and_crests_move_together():
    alike, moves = X[..., [0, 0]], SpectrogramAugmentation(shift=True, speed=0.2, pitch=1)
    varied = vary_spectrograms(alike, np.random.default_rng(0), moves)
    assert np.ptp(varied[..., 0] - varied[..., 1], axis=(1, 2)).max() < 1e-5


def test_the_normal_bias_reaches_the_specificity():
    scores = np.random.default_rng(0).dirichlet([1] * 4, 200)
    moved = scores * [np.exp(normal_bias(scores, 75)), 1, 1, 1]
    assert (moved.argmax(axis=1) == 0).sum() == 150
