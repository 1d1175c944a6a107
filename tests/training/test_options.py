"""Each option of ``train`` and each key of a recipe has an effect, or the user hears of it."""

import inspect
from dataclasses import replace
from itertools import combinations

import pytest

from hwgen import training
from hwgen.catalog import find_recipe, recipe_names, shipped_folder
from hwgen.catalog.unused import unused_keys, unused_notes
from hwgen.cli.train import train
from hwgen.datasets import get_dataset
from hwgen.errors import InputError
from hwgen.training.run import _build_defaults, check_recipe

# Each differs from what any shipped recipe has. `split` is the data set's last.
OPTIONS = {
    "seed": 7,
    "epochs": 3,
    "folds": 4,
    "repeats": 2,
    "grid": ["batch=8,16"],
    "patience": 2,
    "weights": "dorefa:4",
    "unconstrained": True,
    "spiking": ["isi"],
    "steps": 11,
}


class Accepted(Exception):
    pass


@pytest.fixture
def recipe_for(monkeypatch, tmp_path):
    """The recipe that the command would train."""

    def check_only(recipe, *_, **__):
        check_recipe(recipe)
        raise Accepted(recipe)

    def run(name, **options):
        with pytest.raises(Accepted) as caught:
            train(str(name), tmp_path / "m", **options)
        return caught.value.args[0]

    monkeypatch.delenv("HWGEN_DATA", raising=False)
    monkeypatch.setattr(training, "train", check_only)
    return run


def edited(tmp_path, name, old, new):
    text = (shipped_folder(name) / "recipe.toml").read_text()
    assert old in text
    (path := tmp_path / "mine.toml").write_text(text.replace(old, new, 1))
    return path


def test_every_option_is_tried():
    others = {"recipe", "out", "data", "split", "json"}
    assert set(inspect.signature(train).parameters) == set(OPTIONS) | others


@pytest.mark.parametrize("name", ["apnea-rr", "ecg-arrhythmia", "lung-sounds"])
def test_in_any_pair_each_option_changes_the_training_or_is_refused(recipe_for, name):
    options = OPTIONS | {"split": list(get_dataset(find_recipe(name).dataset).splits)[-1]}
    accepted = {}
    for names in (own for size in range(3) for own in combinations(options, size)):
        try:
            accepted[names] = recipe_for(name, **{own: options[own] for own in names})
        except InputError:
            continue
        assert not unused_keys(accepted[names])
        for fewer in combinations(names, len(names) - 1) if names else ():
            assert accepted.get(fewer) != accepted[names], names
    assert ("epochs", "split") in accepted and ("weights", "unconstrained") not in accepted


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ecg-arrhythmia", {"unconstrained": True}, "Leave out --unconstrained"),
        ("lung-sounds", {"unconstrained": True}, "Leave out --unconstrained"),
        ("apnea-rr", {"steps": 9}, "--steps goes with"),
        ("infant-cnn", {"steps": 9, "spiking": ["none"]}, "--steps goes with"),
        ("infant-cnn", {"repeats": 2, "grid": ["batch=8"]}, "Give --folds"),
        ("infant-cnn", {"repeats": 2, "grid": ["batch=8,8"]}, "Give --folds"),
        ("infant-cnn", {"grid": ["exponents=2,3"]}, "exponents would change nothing"),
        ("apnea-rr", {"grid": ["exponents=2"], "weights": "dorefa:4"}, "constraint is dorefa:4"),
        ("apnea-rr", {"grid": ["staged=true,false"]}, "staged would change nothing"),
        ("infant-cnn", {"grid": ["staged=true,false"], "patience": 2}, "has one stage"),
        ("apnea-rr", {"grid": ["pruning=0,0.5", "constraint=none,dorefa:2"]}, "k-bit"),
        ("apnea-rr", {"grid": ["epochs=2,3"], "epochs": 4}, "The grid searches epochs"),
    ],
)
def test_an_option_without_effect_is_refused(recipe_for, name, options, message):
    with pytest.raises(InputError, match=message):
        recipe_for(name, **options)


def test_a_setting_that_some_points_use_can_be_searched(recipe_for):
    found = recipe_for("apnea-rr", grid=["exponents=2,3", "constraint=none,power-of-two"])
    assert len(found.grid_points()) == 4


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("infant-fnn", "hidden = [8, 6, 4]", "hidden = []\ndropout = 0.5", "there is none"),
        ("apnea-cnn", "pool = 3, ", "", "Convolution 1 has a `pooling`"),
        ("infant-fnn", '"shift"', '"round"', "build.weights: 'round' is no weight scheme"),
        ("apnea-cnn", "act_bits = 9", "act_bits = 99", "build.act_bits must be from 2"),
        ("infant-fnn", "[build]", '[build]\nsigmoid = "fast"', "build.sigmoid must be"),
    ],
)
def test_a_key_that_cannot_be_followed_is_refused(recipe_for, tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        recipe_for(edited(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "keys"),
    [
        ("ecg-arrhythmia", '["gaussian", "current"]', "[]", "spiking.epochs, spiking.warm_up"),
        ("apnea-rr", "folds", 'constraint = "none"\nfolds', "training.exponents, build.weights"),
        ("infant-fnn", "folds", 'constraint = "dorefa:4"\nfolds', "build.weights"),
        ("infant-fnn", "folds", "staged = false\nfolds", "training.staged"),
        ("apnea-cnn", "[build]", '[build]\nsigmoid = "paper"', "build.sigmoid"),
    ],
)
def test_a_key_of_a_step_that_is_off_is_named(recipe_for, tmp_path, name, old, new, keys):
    (note,) = unused_notes(recipe_for(edited(tmp_path, name, old, new)))
    assert f"The recipe's {keys} had no effect" in note


@pytest.mark.parametrize("name", recipe_names())
def test_a_shipped_recipe_has_no_idle_key(name):
    check_recipe(recipe := find_recipe(name))
    assert not unused_keys(recipe)


def test_k_bit_training_keeps_the_recipes_sigmoid():
    recipe = find_recipe("apnea-spo2")
    recipe = replace(recipe, training=replace(recipe.training, constraint="dorefa:4"))
    assert _build_defaults(recipe) == {"weights": "dorefa:4", "sigmoid": "paper"}
