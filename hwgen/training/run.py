"""From a recipe and recordings to a model folder."""

from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.catalog import WEIGHTS_FILE, ModelInfo, Recipe, Statistics, WindowStatistics
from hwgen.catalog.info import tuned_file
from hwgen.catalog.record import SpikingRecord, TrainingRecord
from hwgen.catalog.unused import POWER_SCHEMES, check_settings, unused_notes
from hwgen.datasets import Examples, OnDisk, get_dataset, spread_rows, take_rows
from hwgen.errors import InputError
from hwgen.frontend import read_keras
from hwgen.quantize.schemes.fixed import MAX_BITS
from hwgen.spiking import SpikingOptions, save_rates, to_rates
from hwgen.tools.progress import Progress, silent
from hwgen.training import validation
from hwgen.training.augment import augmenter
from hwgen.training.backend import check_installed, load_tensorflow
from hwgen.training.model_folder import check_destination, writing_model
from hwgen.training.progress import OnStep
from hwgen.training.spiking import fine_tune

_BLOCKS_FROM_DISK = 8


def train(
    recipe: Recipe,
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
    examples, copies = load_examples(recipe, data, progress)
    draws = validation.draw_folds(recipe, examples, recipe.training.folds)

    progress("Loading TensorFlow")
    versions = load_tensorflow()
    from hwgen.training import fitting, networks

    fit, everything = partial(fitting.fit, examples, copies), np.arange(len(examples.y))
    recipe, grid = validation.search_grid(recipe, examples, fit, progress, on_step)
    # The first draw's folds share the final model's compiled loop.
    subsets = validation.training_rows(draws[0]) if draws else []
    model, *by_fold = fit(recipe, [everything, *subsets], on_step)
    runs = [validation.score_folds(recipe, examples, by_fold, own) for own in draws[:1]]
    runs += validation.cross_validate(recipe, examples, draws[1:], fit, on_step)
    called = g.classify(model.graph, validation.scores(recipe, model.graph, examples.x, everything))
    kernels = np.concatenate([node.weights.ravel() for node, _ in model.graph.linears()])
    with writing_model(out) as made:
        saved = networks.keras_model(recipe, examples.x)
        networks.set_weights(saved, model.graph)
        saved.save(made / WEIGHTS_FILE)
        record = TrainingRecord(
            samples=len(examples.y),
            counts=examples.counts,
            notes=[*examples.notes, *unused],
            majority_accuracy=100 * float(np.bincount(examples.y).max() / len(examples.y)),
            accuracy=100 * float((called == examples.y).mean()),
            weights=len(kernels),
            zero_weights=int((kernels == 0).sum()),
            early_stopping=model.stopping,
            cross_validation=validation.pool_repeats(runs) if runs else None,
            grid=grid,
            settings=recipe.settings,
            versions=versions,
            spiking=_tune_encoders(recipe, examples, made, progress),
        )
        info = _describe(recipe, examples, record)
        info.save(made)
    return info


def check_recipe(recipe: Recipe) -> None:
    """All that can be refused without the recordings."""
    _spiking_options(recipe)
    check_settings(recipe)


def load_examples(
    recipe: Recipe, data: Path | None, progress: Progress
) -> tuple[Examples, list[Floats]]:
    """The training part's rows that can be judged, and the data set's altered copies of them."""
    dataset = get_dataset(recipe.dataset)
    folder = dataset.locate(data, "train")
    loaded = dataset.load(folder, "train", recipe.split, recipe.seed, progress)
    examples = loaded.take(judged := loaded.judged)
    if absent := [name for label, name in enumerate(dataset.classes) if label not in examples.y]:
        raise InputError(f"The training part in {folder} has no sample of {absent[0]!r}.")
    copies: list[np.ndarray] = []
    rng = np.random.default_rng([recipe.seed, 1])
    count = max(point.training.augmentations for point in recipe.grid_points())
    for number in range(count):
        progress(f"Augmenting, {number + 1} of {count}")
        copies.append(dataset.varied(folder, rng)[judged].astype(np.float32))
    return examples, copies


def _spiking_options(recipe: Recipe) -> list[SpikingOptions]:
    encoders = dict.fromkeys(recipe.spiking.encoders)
    return [SpikingOptions(steps=recipe.spiking.steps, encoder=encoder) for encoder in encoders]


def _tune_encoders(
    recipe: Recipe, examples: Examples, folder: Path, progress: Progress
) -> SpikingRecord | None:
    """Writes a spiking network for each encoder beside the model in ``folder``."""
    if not (wanted := _spiking_options(recipe)):
        return None
    graph, rows = read_keras(folder / WEIGHTS_FILE), np.arange(len(examples.y))
    if isinstance(examples.x, OnDisk):
        rows = spread_rows(examples.x, _BLOCKS_FROM_DISK)
    x, y, table = examples.x[rows], examples.y[rows], vars(recipe.spiking)
    settings = {name: own for name, own in table.items() if name not in ("encoders", "steps")}
    settings |= {"seed": recipe.seed, "augment": augmenter(recipe.augmentation)}
    for options in wanted:
        progress(f"Converting for the {options.encoder} encoder")
        rates = to_rates(graph, x, options)
        tuned = fine_tune(rates, x, y, teacher=graph, progress=progress, **settings)
        save_rates(tuned, folder / tuned_file(options.encoder))
    record = {**table, "encoders": [own.encoder for own in wanted], "samples": len(y)}
    return cast(SpikingRecord, record)


def _statistics(recipe: Recipe, examples: Examples) -> Statistics | WindowStatistics:
    if not recipe.network.reads_windows:
        return Statistics.fit(examples.values, examples.y)
    members = (np.flatnonzero(examples.y == label) for label in np.unique(examples.y))
    rows = np.concatenate([own[spread_rows(take_rows(examples.x, own))] for own in members])
    stationary = recipe.signals.stationary
    return WindowStatistics.fit(examples.x[rows], examples.y[rows], stationary=stationary)


def _build_defaults(recipe: Recipe) -> dict[str, str | int]:
    defaults = {name: value for name, value in vars(recipe.build).items() if value is not None}
    if scheme := recipe.training.kbit:
        kept = {name: value for name, value in defaults.items() if name == "sigmoid"}
        return ({"weights": str(scheme)} if scheme.bits <= MAX_BITS else {}) | kept
    unconstrained = "constraint" in recipe.settings and not recipe.training.freezes
    if unconstrained and defaults.get("weights") in POWER_SCHEMES:
        del defaults["weights"]
    return defaults


def _describe(recipe: Recipe, examples: Examples, record: TrainingRecord) -> ModelInfo:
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
