"""From a recipe and its windows to a trained CNN, with its cross-validation."""

from functools import partial
from typing import Any

import numpy as np

from hwgen.catalog import CnnRecipe
from hwgen.datasets import Examples
from hwgen.training.cnn.fitting import Trainer
from hwgen.training.fitting import OnStep
from hwgen.training.validation import fold_figures


def train_cnn(
    recipe: CnnRecipe, examples: Examples, fold_of: np.ndarray | None, on_step: OnStep
) -> tuple[Any, dict[str, Any]]:
    """The Keras model, and its part of the training's record."""
    x, y, folds = examples.x, examples.y, recipe.training.folds
    trainer, everything = Trainer(recipe, x.shape[1:], int(y.max()) + 1), np.arange(len(y))

    def report(fits_done: int, done: float, loss: float) -> None:
        on_step((fits_done + done) / (folds + 1), loss)

    right = np.zeros(len(y), bool)
    for fold in range(folds):
        unseen = fold_of == fold
        trainer.fit(x, y, everything[~unseen], partial(report, fold))
        right[unseen] = trainer.classify(x, everything[unseen]) == y[unseen]
    model = trainer.fit(x, y, everything, partial(report, folds))
    return model, {
        "accuracy": 100 * float((trainer.classify(x, everything) == y).mean()),
        "weights": sum(int(np.prod(own.shape)) for own in model.weights if own.name == "kernel"),
        "cross_validation": None if fold_of is None else fold_figures(right, fold_of),
    }
