"""From a recipe and its features to a trained dense network, with its cross-validation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.catalog import Recipe
from hwgen.datasets import Examples, get_dataset
from hwgen.tools.progress import Progress
from hwgen.training.fitting import OnStep, fit
from hwgen.training.validation import cross_validate


def augmented_copies(
    recipe: Recipe, folder: Path, judged: np.ndarray, progress: Progress
) -> list[Floats]:
    copies, rng = [], np.random.default_rng([recipe.seed, 1])
    for number in range(count := recipe.training.augmentations):
        progress(f"Augmenting, {number + 1} of {count}")
        copies.append(get_dataset(recipe.dataset).varied(folder, rng)[judged])
    return copies


def train_dense(
    recipe: Recipe,
    examples: Examples,
    copies: Sequence[Floats],
    fold_of: Ints | None,
    on_step: OnStep,
) -> tuple[Any, dict[str, Any]]:
    """The Keras model, and its part of the training's record."""
    from hwgen.training.export import to_keras

    x, y = examples.values, examples.y
    subsets = [np.arange(len(y))]
    subsets += [np.flatnonzero(fold_of != fold) for fold in range(recipe.training.folds)]
    model, *fold_models = fit(recipe, [x, *copies], y, subsets, on_step)
    kernels = np.concatenate([kernel.ravel() for kernel in model.parameters[::2]])
    by_segment = get_dataset(recipe.dataset).scored_by_segment
    return to_keras(model), {
        "accuracy": 100 * float(((model.scores(x) >= 0.5) == y).mean()),
        "weights": len(kernels),
        "zero_weights": int((kernels == 0).sum()),
        "cross_validation": (
            None if fold_of is None else cross_validate(fold_models, examples, fold_of, by_segment)
        ),
    }
