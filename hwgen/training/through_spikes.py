"""The last step of a training: a spiking network for each of the recipe's encoders."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.catalog import WEIGHTS_FILE, AnyRecipe, CnnRecipe
from hwgen.catalog.info import tuned_file
from hwgen.datasets import Examples
from hwgen.datasets.on_disk import OnDisk, spread_rows
from hwgen.frontend import read_keras
from hwgen.spiking import SpikingOptions, save_rates, to_rates
from hwgen.tools.progress import Progress
from hwgen.training.cnn.augment import augment
from hwgen.training.spiking import fine_tune

_BLOCKS_FROM_DISK = 8


def check_spiking(recipe: AnyRecipe) -> list[SpikingOptions]:
    schedule = recipe.spiking
    encoders = dict.fromkeys(schedule.encoders)
    return [SpikingOptions(steps=schedule.steps, encoder=encoder) for encoder in encoders]


def tune_encoders(
    recipe: AnyRecipe, examples: Examples, folder: Path, progress: Progress
) -> dict[str, Any] | None:
    """Tunes the model in ``folder``, and writes beside it. Returns the training's record."""
    if not (wanted := check_spiking(recipe)):
        return None
    schedule, graph = recipe.spiking, read_keras(folder / WEIGHTS_FILE)
    rows = np.arange(len(examples.y))
    if isinstance(examples.x, OnDisk):
        rows = spread_rows(examples.x, _BLOCKS_FROM_DISK)
    x, y = examples.x[rows], examples.y[rows]
    vary = None
    if isinstance(recipe, CnnRecipe) and recipe.augmentation.active:
        vary = partial(augment, settings=recipe.augmentation)
    for options in wanted:
        progress(f"Converting for the {options.encoder} encoder")
        tuned = fine_tune(
            to_rates(graph, x, options),
            x,
            y,
            epochs=schedule.epochs,
            warm_up=schedule.warm_up,
            learning_rate=schedule.learning_rate,
            target_rate=schedule.target_rate,
            distillation=schedule.distillation,
            batch=schedule.batch,
            seed=recipe.seed,
            teacher=graph,
            augment=vary,
            progress=progress,
        )
        save_rates(tuned, folder / tuned_file(options.encoder))
    return {**vars(schedule), "encoders": [own.encoder for own in wanted], "samples": len(y)}
