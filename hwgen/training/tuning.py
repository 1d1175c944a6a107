"""Repeated cross-validation and grid search, for any kind of recipe, within the training part."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hwgen.arrays import Ints
from hwgen.catalog import AnyRecipe, Recipe
from hwgen.datasets import Examples
from hwgen.errors import InputError
from hwgen.tools.progress import Progress
from hwgen.training.fitting import Diverged, OnStep
from hwgen.training.validation import assign_folds

Figures = dict[str, Any]
# Trains a model for each fold, and scores it on that fold.
Validate = Callable[[Any, Ints, OnStep], Figures]

_FOLDS_FOR_A_GRID = 3


def check_tuning(recipe: AnyRecipe) -> None:
    searches = len(recipe.tuning.points(recipe.training)) > 1
    if recipe.tuning.repeats > 1 and not (recipe.training.folds or searches):
        raise InputError("--repeats repeats a cross-validation. Give --folds too.")


def draw_folds(recipe: AnyRecipe, examples: Examples, folds: int) -> list[Ints]:
    """Each row's fold, for each repeat."""
    seeds = range(recipe.seed, recipe.seed + recipe.tuning.repeats)
    return [assign_folds(examples.groups, folds, seed) for seed in seeds]


def search_grid(
    recipe: AnyRecipe, examples: Examples, validate: Validate, progress: Progress, on_step: OnStep
) -> tuple[AnyRecipe, Figures | None]:
    """The recipe with the best point of its grid, the first on a tie, and every point's figures."""
    points: list[Any] = recipe.tuning.points(recipe.training)
    if len(points) == 1:
        return replace(recipe, training=points[0]), None
    folds = recipe.training.folds or _FOLDS_FOR_A_GRID
    draws = draw_folds(recipe, examples, folds)
    # A CNN learns every class equally, and accuracy would reward it for neglecting the rare ones.
    criterion = "accuracy" if isinstance(recipe, Recipe) else "mean_recall"
    rows = []
    for number, point in enumerate(points):
        progress(f"Grid point {number + 1} of {len(points)}")
        row: Figures = {"settings": {name: getattr(point, name) for name in recipe.tuning.grid}}
        step = partial(_within, on_step, number, len(points))
        try:
            row |= pool_repeats(repeat(replace(recipe, training=point), draws, validate, step))
        except Diverged:
            row |= {"accuracy": None, "mean_recall": None, "standard_error": None}
        rows.append(row)
    best = max(range(len(rows)), key=lambda index: rows[index][criterion] or 0)
    if rows[best][criterion] is None:
        raise Diverged
    record = {"criterion": criterion, "folds": folds, "best": best, "points": rows}
    return replace(recipe, training=points[best]), record


def repeat(
    recipe: AnyRecipe, draws: Sequence[Ints], validate: Validate, on_step: OnStep
) -> list[Figures]:
    return [
        validate(recipe, fold_of, partial(_within, on_step, number, len(draws)))
        for number, fold_of in enumerate(draws)
    ]


def pool_repeats(runs: Sequence[Figures]) -> Figures:
    """The repeats' means.

    Repeats reuse the same rows, so ``standard_error`` stays that between folds. The spread between
    the repeats, Eq. 7 of Paul et al., is ``repeat_error``: the luck of the draw alone.
    """
    if len(runs) == 1:
        return runs[0]
    means = {
        name: float(np.mean([run[name] for run in runs]))
        for name, value in runs[0].items()
        if isinstance(value, float)
    }
    by_repeat = np.array([run["accuracy"] for run in runs])
    return {
        "folds": runs[0]["folds"],
        "repeats": len(runs),
        **means,
        "repeat_error": float(by_repeat.std(ddof=1) / np.sqrt(len(runs))),
        "by_repeat": by_repeat.round(2).tolist(),
        "by_fold": [accuracy for run in runs for accuracy in run["by_fold"]],
    }


def _within(on_step: OnStep, part: int, parts: int, done: float, loss: float) -> None:
    on_step((part + done) / parts, loss)
