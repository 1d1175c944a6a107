"""A recipe's tables that are each sound, but don't suit its data set."""

import pytest

from hwgen.catalog import find_recipe
from hwgen.errors import InputError

STAGES_ON_BEATS = """
name = "mine"
description = "Stages on heartbeats"
dataset = "{recipe.dataset}"
split = "{recipe.split}"
network = {{ stages = [{{ filters = 4 }}], lstm = 0, hidden = [] }}
training = {{ epochs = 1, batch = 8, learning_rate = 0.01 }}
"""


def test_waveforms_are_not_augmented_as_spectrograms(tmp_path):
    path = tmp_path / "recipe.toml"
    text = STAGES_ON_BEATS.format(recipe=find_recipe("ecg-arrhythmia"))
    path.write_text(text)
    assert find_recipe(str(path)).outline == "1 conv, 1 dense"
    path.write_text(text + "augmentation = { noise_db = -10 }")
    with pytest.raises(InputError, match="mitdb has no spectrograms"):
        find_recipe(str(path))
