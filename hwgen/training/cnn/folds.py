"""Cross-validation of a CNN on its own, as a grid search and repeats need it."""

from functools import partial
from typing import Any

import numpy as np

from hwgen.arrays import Ints
from hwgen.catalog import CnnRecipe
from hwgen.datasets import Examples
from hwgen.training.cnn.fitting import Trainer
from hwgen.training.fitting import OnStep
from hwgen.training.validation import fold_figures


def validate_cnn(
    examples: Examples, recipe: CnnRecipe, fold_of: Ints, on_step: OnStep
) -> dict[str, Any]:
    x, y, folds = examples.x, examples.y, int(fold_of.max()) + 1
    trainer, right = Trainer(recipe, x.shape[1:], int(y.max()) + 1), np.zeros(len(y), bool)

    def report(fits_done: int, done: float, loss: float) -> None:
        on_step((fits_done + done) / folds, loss)

    for fold in range(folds):
        unseen = fold_of == fold
        trainer.fit(x, y, np.flatnonzero(~unseen), partial(report, fold))
        right[unseen] = trainer.classify(x, np.flatnonzero(unseen)) == y[unseen]
    return fold_figures(right, fold_of, y)
