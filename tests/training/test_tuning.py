from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hwgen.catalog import find_recipe
from hwgen.catalog.tuning import Tuning, parse_grid
from hwgen.datasets import Examples
from hwgen.errors import InputError
from hwgen.flow.source import load_source
from hwgen.tools.progress import silent
from hwgen.training import train, validation
from hwgen.training.progress import Diverged
from hwgen.training.run import check_recipe
from hwgen.training.stopping import EarlyStopping, hold_back
from hwgen.training.validation import pool_repeats, search_grid
from tests.datasets.recordings import write_ecg
from tests.training.fitting import fit_rows, kernels

ROWS = np.arange(60)
EXAMPLES = Examples(x=np.zeros((60, 2)), y=ROWS % 2, groups=ROWS // 3)


def ignore(done, loss):
    pass


def tuned(name="infant-fnn", **tuning):
    return replace(find_recipe(name), tuning=Tuning(**tuning))


def test_options_become_typed_values():
    grid = parse_grid(["learning-rate=1e-3, .01", "batch=5", "batch=8", "cosine_decay=true"])
    assert grid == {"learning_rate": [0.001, 0.01], "batch": [5, 8], "cosine_decay": [True]}
    assert parse_grid(["constraint=dorefa:2"]) == {"constraint": ["dorefa:2"]}


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("epochs", "NAME=A,B"),
        ("speed=1", "speed is not one of epochs"),
        ("epochs=2,1.5", "whole number"),
        ("learning_rate=0.1,7", "must be from"),
        ("folds=2,3", "Use --folds"),
        ("constraint=round", "dorefa:N"),
    ],
)
def test_a_bad_grid_is_refused_before_training(option, cause):
    with pytest.raises(InputError, match=cause):
        check_recipe(tuned(grid=parse_grid([option])))


def test_the_best_point_wins_on_shared_folds_and_divergence_ends_nothing(monkeypatch):
    seen, model = [], SimpleNamespace(graph=load_source("infant-fnn").graph)

    def fit(recipe, subsets, on_step):
        seen.append(tuple(map(tuple, subsets)))
        if recipe.training.learning_rate == 1:
            raise Diverged
        return [model] * len(subsets)

    def scores(recipe, graph, x, rows):
        right = {1: 30, 2: 54, 3: 42}[recipe.training.epochs] > rows
        return 1.0 * (EXAMPLES.y[rows] == right)[:, None]

    monkeypatch.setattr(validation, "scores", scores)
    recipe = tuned(grid={"epochs": [1, 2, 3], "learning_rate": [1, 0.1]}, repeats=2)
    best, record = search_grid(recipe, EXAMPLES, fit, silent, ignore)
    assert (best.training.epochs, best.training.learning_rate, record["best"]) == (2, 0.1, 3)
    assert [point["accuracy"] for point in record["points"]] == [None, 50, None, 90, None, 70]
    assert len(set(seen)) == 2


def test_repeats_do_not_shrink_the_error_between_folds():
    runs = [
        {"folds": 2, "accuracy": a, "standard_error": 3.0, "by_fold": [a, a]} for a in (90.0, 94.0)
    ]
    pooled = pool_repeats(runs)
    assert (pooled["accuracy"], pooled["standard_error"], pooled["repeats"]) == (92, 3, 2)
    assert pooled["repeat_error"] == pytest.approx(2)


def test_patience_keeps_the_best_weights():
    patience, states = EarlyStopping(2), []
    for epoch, loss in enumerate([5, 3, 4, 2, 2, 6], 1):
        patience.observe(epoch, loss, f"weights {epoch}")
        states.append(patience.record["stopped"])
    assert states == [False] * 5 + [True] and patience.best == "weights 4"


@pytest.mark.parametrize("seed", range(8))
def test_whole_groups_are_held_back_but_never_a_classs_last(seed):
    groups, y = ROWS // 20, (ROWS < 5).astype(int)
    fitted, watched = hold_back(ROWS, groups, y, seed)
    assert len(watched) == 20 and not set(groups[fitted]) & set(groups[watched])
    assert y[fitted].sum() == 5


def test_learning_noise_stops_early_and_still_ends_on_powers_of_two():
    rng, recipe = np.random.default_rng(0), tuned(patience=2)
    recipe = replace(recipe, training=replace(recipe.training, epochs=5000, batch=4, restarts=2))
    x, y = rng.normal(size=(400, 2)), rng.integers(2, size=400)
    model = fit_rows(recipe, x, y)
    assert model.stopping["stopped"] and model.stopping["last_epoch"] < 100
    assert np.isin(np.frexp(abs(kernels(model.graph)))[0], (0, 0.5)).all()


def tuned_cnn(**tuning):
    recipe = tuned("ecg-arrhythmia", grid={"learning_rate": [1e-9, 0.01]}, **tuning)
    return replace(
        recipe,
        network=replace(recipe.network, convolutions=recipe.network.convolutions[:1], hidden=()),
        training=replace(recipe.training, epochs=12, batch=16, folds=2),
        spiking=replace(recipe.spiking, encoders=()),
    )


def test_a_recipe_on_signals_is_tuned_by_mean_recall(tmp_path):
    write_ecg(tmp_path / "mitdb", "100", np.random.default_rng(0).choice([*"NAVF"], 120))
    record = train(tuned_cnn(repeats=2, patience=1), tmp_path / "model", tmp_path).training
    assert (record["grid"]["criterion"], record["grid"]["best"]) == ("mean_recall", 1)
    assert record["settings"]["learning_rate"] == 0.01
    assert record["early_stopping"]["best_epoch"] >= 1
    assert record["cross_validation"]["repeats"] == 2
