"""Cross-validation, its repeats and grid search, all within the training part."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Literal, cast

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.catalog import Recipe
from hwgen.catalog.record import CrossValidation, GridPoint, GridSearch
from hwgen.datasets import Examples, Rows, get_dataset, in_blocks, on_disk
from hwgen.errors import InputError
from hwgen.metrics import group_means
from hwgen.quantize.trained import run_trained
from hwgen.tools.progress import Progress
from hwgen.training.progress import Diverged, OnStep, within
from hwgen.training.stopping import Fitted

# Trains a model on each subset of the rows.
Fit = Callable[[Recipe, Sequence[Ints], OnStep], list[Fitted]]

_FOLDS_FOR_A_GRID = 3
_ROWS_A_BLOCK = 4096


def scores(recipe: Recipe, graph: g.Graph, x: Rows, rows: Ints) -> Floats:
    """With a k-bit network's rounding, and in a fixed amount of memory."""
    size = min(_ROWS_A_BLOCK, max(1, on_disk.VALUES_A_BLOCK // math.prod(x.shape[1:])))
    blocks = (x[block] for block in in_blocks(rows, size))
    if scheme := recipe.training.kbit:
        return np.concatenate([run_trained(graph, scheme, own) for own in blocks])
    return np.concatenate([g.run(graph, own.astype(np.float32)) for own in blocks])


def normal_bias(scores: Floats, specificity: float) -> float:
    """What class 0's logit lacks to win on that percentage of these samples of class 0.

    Many samples lie near a tie, so a fixed bias would give each run another sensitivity.
    """
    logits = np.log(scores + 1e-30)
    return float(np.percentile(logits[:, 1:].max(axis=1) - logits[:, 0], specificity))


def assign_folds(groups: Ints, folds: int, seed: int) -> Ints:
    """Each row's fold. A group stays in one."""
    names, member_of = np.unique(groups, return_inverse=True)
    if folds > len(names):
        raise InputError(
            f"The training part has {len(names)} people, segments or other groups, too few for "
            f"{folds} folds. Lower --folds."
        )
    return np.random.default_rng(seed).permutation(len(names))[member_of] % folds


def draw_folds(recipe: Recipe, examples: Examples, folds: int) -> list[Ints]:
    """Each row's fold, for each repeat."""
    seeds = range(recipe.seed, recipe.seed + recipe.tuning.repeats) if folds else ()
    return [assign_folds(examples.groups, folds, seed) for seed in seeds]


def training_rows(fold_of: Ints) -> list[Ints]:
    """For each fold, the rows of the others."""
    return [np.flatnonzero(fold_of != fold) for fold in np.unique(fold_of)]


def score_folds(
    recipe: Recipe, examples: Examples, models: Sequence[Fitted], fold_of: Ints
) -> CrossValidation:
    """Scores each fold's model on the rows that it never saw."""
    graph, y = models[0].graph, examples.y
    found = np.empty((len(y), *graph.output_shape))
    for fold, model in enumerate(models):
        rows = np.flatnonzero(fold_of == fold)
        found[rows] = scores(recipe, model.graph, examples.x, rows)
    right = 1.0 * (g.classify(graph, found) == y)
    by_fold = 100 * group_means(right, fold_of)
    result = CrossValidation(
        folds=len(by_fold),
        accuracy=100 * float(right.mean()),
        mean_recall=100 * float(group_means(right, y).mean()),
        standard_error=_standard_error(by_fold),
        by_fold=by_fold.round(2).tolist(),
    )
    if get_dataset(recipe.dataset).scored_by_segment:
        called, labels = (group_means(own, examples.groups) for own in (found[:, 0], y))
        result["segment_accuracy"] = 100 * float(((called >= 0.5) == labels).mean())
    return result


def cross_validate(
    recipe: Recipe, examples: Examples, draws: Sequence[Ints], fit: Fit, on_step: OnStep
) -> list[CrossValidation]:
    """Once for each draw of folds."""
    runs = []
    for number, fold_of in enumerate(draws):
        models = fit(recipe, training_rows(fold_of), within(on_step, number, 1, len(draws)))
        runs.append(score_folds(recipe, examples, models, fold_of))
    return runs


def pool_repeats(runs: Sequence[CrossValidation]) -> CrossValidation:
    """The repeats' means.

    Repeats reuse the same rows, so ``standard_error`` stays that between folds. The spread between
    the repeats, Eq. 7 of Paul et al., is ``repeat_error``: the effect of the random draw alone.
    """
    if len(runs) == 1:
        return runs[0]
    means: Any = {
        name: float(np.mean([cast(Any, run)[name] for run in runs]))
        for name, value in runs[0].items()
        if isinstance(value, float)
    }
    by_repeat, pooled = np.array([run["accuracy"] for run in runs]), runs[0] | means
    pooled["by_fold"] = [accuracy for run in runs for accuracy in run["by_fold"]]
    pooled["repeats"], pooled["repeat_error"] = len(runs), _standard_error(by_repeat)
    pooled["by_repeat"] = by_repeat.round(2).tolist()
    return pooled


def search_grid(
    recipe: Recipe, examples: Examples, fit: Fit, progress: Progress, on_step: OnStep
) -> tuple[Recipe, GridSearch | None]:
    """The recipe with the best point of its grid, the first on a tie, and every point's figures."""
    if len(points := recipe.grid_points()) == 1:
        return points[0], None
    folds = recipe.training.folds or _FOLDS_FOR_A_GRID
    draws, rows = draw_folds(recipe, examples, folds), []
    # A CNN learns every class equally, and accuracy would reward it for neglecting the rare ones.
    criterion: Literal["mean_recall", "accuracy"]
    criterion = "mean_recall" if recipe.network.reads_windows else "accuracy"
    for number, point in enumerate(points):
        progress(f"Grid point {number + 1} of {len(points)}")
        settings = {name: point.settings[name] for name in recipe.tuning.grid}
        figures: Any = dict.fromkeys(("accuracy", "mean_recall", "standard_error"))
        with suppress(Diverged):
            step = within(on_step, number, 1, len(points))
            figures = pool_repeats(cross_validate(point, examples, draws, fit, step))
        rows.append(cast(GridPoint, {"settings": settings, **figures}))
    best = max(range(len(rows)), key=lambda index: rows[index][criterion] or 0)
    if rows[best][criterion] is None:
        raise Diverged
    return points[best], GridSearch(criterion=criterion, folds=folds, best=best, points=rows)


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))
