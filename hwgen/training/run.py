"""From a recipe and recordings to a model folder."""

import os
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.catalog import INFO_FILE, WEIGHTS_FILE, ModelInfo, Recipe, Statistics
from hwgen.catalog.info import is_model_folder
from hwgen.datasets import Examples, get_dataset
from hwgen.errors import InputError
from hwgen.tools.folders import replacing_folder
from hwgen.tools.progress import Progress, silent
from hwgen.training.backend import check_installed, load_tensorflow
from hwgen.training.fitting import Fitted, OnStep, fit
from hwgen.training.validation import assign_folds, cross_validate


def train(
    recipe: Recipe,
    out: Path,
    data: Path | None = None,
    *,
    progress: Progress = silent,
    on_step: OnStep = lambda done, loss: None,
) -> ModelInfo:
    """Writes ``out`` whole or not at all. The test part is never scored here."""
    _check_destination(out)
    check_installed()
    dataset, schedule = get_dataset(recipe.dataset), recipe.training
    folder = dataset.locate(data, "train")
    loaded = dataset.load(folder, "train", recipe.split, recipe.seed, progress)
    examples = loaded.take(loaded.judged)
    if absent := [name for label, name in enumerate(dataset.classes) if label not in examples.y]:
        raise InputError(f"The training part in {folder} has no sample of {absent[0]!r}.")

    subsets = [np.arange(len(examples.y))]
    if schedule.folds:
        fold_of = assign_folds(examples.groups, schedule.folds, recipe.seed)
        subsets += [np.flatnonzero(fold_of != fold) for fold in range(schedule.folds)]
    copies, rng = [examples.x], np.random.default_rng([recipe.seed, 1])
    for number in range(schedule.augmentations):
        progress(f"Augmenting, {number + 1} of {schedule.augmentations}")
        copies.append(dataset.varied(folder, rng)[loaded.judged])

    progress("Loading TensorFlow")
    versions = load_tensorflow()
    from hwgen.training.export import save_keras

    model, *fold_models = fit(recipe, copies, examples.y, subsets, on_step)
    record = {
        **_training_record(model, examples),
        "cross_validation": (
            cross_validate(fold_models, examples, fold_of, dataset.scored_by_segment)
            if fold_models
            else None
        ),
        "settings": asdict(schedule),
        "versions": versions,
    }
    info = _describe(recipe, examples, record)
    _check_destination(out)
    with replacing_folder(out) as fresh:
        if out.is_dir():  # a card or a recipe beside an earlier model stays
            shutil.copytree(out, fresh, symlinks=True, dirs_exist_ok=True)
        for name in (WEIGHTS_FILE, INFO_FILE):
            (fresh / name).unlink(missing_ok=True)
        save_keras(model, fresh / WEIGHTS_FILE)
        info.save(fresh)
    return info


def _check_destination(out: Path) -> None:
    if Path.cwd().is_relative_to(out.resolve()):
        raise InputError(f"{out} is or holds the current folder. Choose another --out.")
    if out.exists() and not (out.is_dir() and (is_model_folder(out) or not any(out.iterdir()))):
        raise InputError(f"{out} exists and is no model from `hwgen train`. Choose another --out.")
    parent = next(folder for folder in out.resolve().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Can't create {out}: {parent} is no writable folder.")


def _training_record(model: Fitted, examples: Examples) -> dict[str, Any]:
    kernels = np.concatenate([kernel.ravel() for kernel in model.parameters[::2]])
    return {
        "samples": len(examples.y),
        "counts": examples.counts,
        "notes": list(examples.notes),
        "accuracy": 100 * float(((model.scores(examples.x) >= 0.5) == examples.y).mean()),
        "majority_accuracy": 100 * float(np.bincount(examples.y).max() / len(examples.y)),
        "weights": len(kernels),
        "zero_weights": int((kernels == 0).sum()),
    }


def _describe(recipe: Recipe, examples: Examples, record: dict[str, Any]) -> ModelInfo:
    dataset = get_dataset(recipe.dataset)
    defaults = {name: value for name, value in asdict(recipe.build).items() if value is not None}
    if recipe.training.constraint == "none":
        defaults.pop("weights", None)  # they assume powers of two
    return ModelInfo(
        name=recipe.name,
        description=recipe.description,
        dataset=recipe.dataset,
        dataset_version=dataset.version,
        split=recipe.split,
        seed=recipe.seed,
        source_digest=examples.source_digest,
        classes=dataset.classes,
        majority_class=int(np.bincount(examples.y).argmax()),
        features=dataset.feature_names(),
        layers=(examples.x.shape[1], *recipe.network.hidden, 1),
        defaults=defaults,
        notes=recipe.notes,
        seconds_per_inference=recipe.seconds_per_inference,
        training=record,
        statistics=Statistics.fit(examples.x, examples.y),
    )
