from dataclasses import replace

import numpy as np

from hwgen.catalog import find_recipe
from hwgen.flow import open_design
from hwgen.flow.held_out import require_held_out
from hwgen.network import Pool
from hwgen.training import train
from tests.datasets.nights import write_night


def test_the_recipe_learns_made_up_nights_from_altered_copies(tmp_path):
    for seed, name in enumerate(["a01", "a02", "x01"]):
        write_night(tmp_path / "data", name, np.repeat([0, 1, 0, 1, 0], 8), seed)
    recipe = find_recipe("apnea-cnn")
    schedule = replace(recipe.training, epochs=20, batch=16, augmentations=2)
    info = train(replace(recipe, training=schedule), tmp_path / "model", tmp_path / "data")
    design, held = open_design(tmp_path / "model"), require_held_out(info, tmp_path / "data")
    assert held.judged.tolist() == [False] * 2 + [True] * 36 + [False] * 2
    assert (design.classify(held.x) == held.y).mean() > 0.8
    pools = [layer.kind for layer in design.network.layers if isinstance(layer, Pool)]
    assert pools[0] == pools[3] != pools[1] == pools[2]
