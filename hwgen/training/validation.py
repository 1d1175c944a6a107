"""Cross-validation within the training part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hwgen.arrays import Ints
from hwgen.datasets import Examples
from hwgen.errors import InputError
from hwgen.metrics import group_means
from hwgen.training.fitted import Fitted


def assign_folds(groups: Ints, folds: int, seed: int) -> Ints:
    """Each row's fold. A group stays in one."""
    names, member_of = np.unique(groups, return_inverse=True)
    if folds > len(names):
        raise InputError(
            f"The training part has {len(names)} people, segments or other groups, too few for "
            f"{folds} folds. Lower --folds."
        )
    return np.random.default_rng(seed).permutation(len(names))[member_of] % folds


def fold_figures(right: np.ndarray, fold_of: Ints, y: Ints) -> dict[str, Any]:
    by_fold = 100 * group_means(right.astype(float), fold_of)
    return {
        "folds": len(by_fold),
        "accuracy": 100 * float(right.mean()),
        "mean_recall": 100 * float(group_means(1.0 * right, y).mean()),
        "standard_error": float(by_fold.std(ddof=1) / np.sqrt(len(by_fold))),
        "by_fold": by_fold.round(2).tolist(),
    }


def cross_validate(
    models: Sequence[Fitted], examples: Examples, fold_of: Ints, by_segment: bool
) -> dict[str, Any]:
    """Percentages over the rows that each fold's model never saw."""
    scores = np.empty(len(fold_of))
    for fold, model in enumerate(models):
        scores[fold_of == fold] = model.scores(examples.values[fold_of == fold])
    result = fold_figures((scores >= 0.5) == examples.y, fold_of, examples.y)
    if by_segment:
        called = group_means(scores, examples.groups) >= 0.5
        labels = group_means(examples.y, examples.groups)
        result["segment_accuracy"] = 100 * float((called == labels).mean())
    return result
