"""From a recipe and recordings to a model folder."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.catalog import (
    WEIGHTS_FILE,
    AnyRecipe,
    CnnRecipe,
    ModelInfo,
    Recipe,
    Statistics,
    WindowStatistics,
)
from hwgen.catalog.unused import POWER_SCHEMES, check_settings, unused_notes
from hwgen.datasets import Examples, get_dataset
from hwgen.datasets.on_disk import spread_rows, take_rows
from hwgen.errors import InputError
from hwgen.quantize.schemes.fixed import MAX_BITS
from hwgen.tools.progress import Progress, silent
from hwgen.training.backend import check_installed, load_tensorflow
from hwgen.training.dense import augmented_copies, train_dense, validate_dense
from hwgen.training.fitting import OnStep
from hwgen.training.model_folder import check_destination, writing_model
from hwgen.training.through_spikes import check_spiking, tune_encoders
from hwgen.training.tuning import (
    Validate,
    check_tuning,
    draw_folds,
    pool_repeats,
    repeat,
    search_grid,
)


def train(
    recipe: AnyRecipe,
    out: Path,
    data: Path | None = None,
    *,
    progress: Progress = silent,
    on_step: OnStep = lambda done, loss: None,
) -> ModelInfo:
    """Writes ``out`` whole or not at all. The test part is never scored here."""
    check_destination(out)
    check_recipe(recipe)
    unused = unused_notes(recipe)
    check_installed()
    dataset = get_dataset(recipe.dataset)
    folder = dataset.locate(data, "train")
    loaded = dataset.load(folder, "train", recipe.split, recipe.seed, progress)
    examples = loaded.take(judged := loaded.judged)
    if absent := [name for label, name in enumerate(dataset.classes) if label not in examples.y]:
        raise InputError(f"The training part in {folder} has no sample of {absent[0]!r}.")

    folds = recipe.training.folds
    draws = draw_folds(recipe, examples, folds) if folds else []
    dense = isinstance(recipe, Recipe)
    copies = (
        augmented_copies(recipe, folder, judged, progress)
        if isinstance(recipe, Recipe | CnnRecipe)
        else []
    )

    progress("Loading TensorFlow")
    versions = load_tensorflow()
    from hwgen.training.cnn.folds import validate_cnn
    from hwgen.training.cnn.run import train_cnn

    validate: Validate = (
        partial(validate_dense, examples, copies)
        if dense
        else partial(validate_cnn, examples, copies=copies)
    )
    recipe, grid = search_grid(recipe, examples, validate, progress, on_step)
    fold_of = draws[0] if draws else None
    if isinstance(recipe, Recipe):
        model, figures = train_dense(recipe, examples, copies, fold_of, on_step)
    else:
        model, figures = train_cnn(recipe, examples, fold_of, on_step, copies)
    if draws:
        runs = [figures["cross_validation"], *repeat(recipe, draws[1:], validate, on_step)]
        figures["cross_validation"] = pool_repeats(runs)
    record = {
        "samples": len(examples.y),
        "counts": examples.counts,
        "notes": [*examples.notes, *unused],
        "majority_accuracy": 100 * float(np.bincount(examples.y).max() / len(examples.y)),
        **figures,
        "grid": grid,
        "settings": asdict(recipe.training),
        "versions": versions,
    }
    with writing_model(out) as made:
        model.save(made / WEIGHTS_FILE)
        record["spiking"] = tune_encoders(recipe, examples, made, progress)
        info = _describe(recipe, examples, record)
        info.save(made)
    return info


def check_recipe(recipe: AnyRecipe) -> None:
    """All that can be refused without the recordings."""
    check_spiking(recipe)
    check_tuning(recipe)
    check_settings(recipe)


def _statistics(recipe: AnyRecipe, examples: Examples) -> Statistics | WindowStatistics:
    if isinstance(recipe, Recipe):
        return Statistics.fit(examples.values, examples.y)
    members = (np.flatnonzero(examples.y == label) for label in np.unique(examples.y))
    rows = np.concatenate([own[spread_rows(take_rows(examples.x, own))] for own in members])
    stationary = recipe.signals.stationary
    return WindowStatistics.fit(examples.x[rows], examples.y[rows], stationary=stationary)


def _build_defaults(recipe: AnyRecipe) -> dict[str, Any]:
    defaults = {name: value for name, value in asdict(recipe.build).items() if value is not None}
    if not isinstance(recipe, Recipe):
        return defaults
    if scheme := recipe.training.kbit:
        kept = {name: value for name, value in defaults.items() if name == "sigmoid"}
        return ({"weights": str(scheme)} if scheme.bits <= MAX_BITS else {}) | kept
    if not recipe.training.freezes and defaults.get("weights") in POWER_SCHEMES:
        del defaults["weights"]
    return defaults


def _describe(recipe: AnyRecipe, examples: Examples, record: dict[str, Any]) -> ModelInfo:
    dataset = get_dataset(recipe.dataset)
    return ModelInfo(
        name=recipe.name,
        description=recipe.description,
        dataset=recipe.dataset,
        dataset_version=dataset.version,
        chain=recipe.chain,
        split=recipe.split,
        seed=recipe.seed,
        source_digest=examples.source_digest,
        classes=dataset.classes,
        majority_class=int(np.bincount(examples.y).argmax()),
        features=dataset.feature_names(),
        layers=recipe.layers,
        defaults=_build_defaults(recipe),
        notes=recipe.notes,
        seconds_per_inference=recipe.seconds_per_inference,
        training=record,
        statistics=_statistics(recipe, examples),
        spiking_steps=recipe.spiking.steps if recipe.spiking.encoders else None,
    )
