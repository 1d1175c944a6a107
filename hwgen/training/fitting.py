"""Training a recipe's network on subsets of its examples, with the parts that it asks for."""

from collections.abc import Sequence
from functools import partial

import keras
import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.catalog import Recipe
from hwgen.datasets import Examples, Rows, judged_rows
from hwgen.frontend import from_keras_model
from hwgen.training.augment import augmenter
from hwgen.training.batches import Batches, balanced, class_weights, shuffled
from hwgen.training.graphs import GraphTrainer
from hwgen.training.layers import layers_of, with_weights
from hwgen.training.networks import keras_model, restarted, training_parts
from hwgen.training.progress import OnStep, within
from hwgen.training.stopping import Fitted, hold_back
from hwgen.training.validation import normal_bias, scores


def fit(
    examples: Examples,
    copies: Sequence[Floats],
    recipe: Recipe,
    subsets: Sequence[Ints],
    on_step: OnStep,
) -> list[Fitted]:
    """One network for each subset of the rows: the best of its restarts, by its own rows.

    ``copies`` are augmented versions of the inputs, with NaN in a row that has none.
    Networks on features are small, and train side by side. Others train one after another.
    """
    fitting = _Fitting(recipe, examples, copies[: recipe.training.augmentations])
    rounds = [[rows] for rows in subsets] if recipe.network.reads_windows else [list(subsets)]
    return [
        model
        for number, own in enumerate(rounds)
        for model in fitting.side_by_side(own, within(on_step, number, 1, len(rounds)))
    ]


class _Fitting:
    def __init__(self, recipe: Recipe, examples: Examples, copies: Sequence[Floats]) -> None:
        self._recipe, self._examples, self._windows = recipe, examples, recipe.network.reads_windows
        self._graph = graph = from_keras_model(keras_model(recipe, examples.x))
        parts = training_parts(recipe, graph)
        self._trainer = GraphTrainer(graph, recipe.training, parts, warm_up=self._windows)
        self._x: Rows = examples.x
        if copies or not self._windows:
            self._x = np.concatenate([examples.values, *copies], dtype=np.float32)
            missing = np.flatnonzero(~judged_rows(self._x))
            self._x[missing] = self._x[missing % len(examples.y)]
        self._y, outputs = np.tile(examples.y, 1 + len(copies)), graph.output_shape[-1]
        smoothing = recipe.training.label_smoothing
        smoothed = (1 - smoothing) * np.eye(outputs) + smoothing / outputs
        self._targets = smoothed[self._y] if outputs > 1 else self._y[:, None].astype(float)

    def side_by_side(self, subsets: list[Ints], on_step: OnStep) -> list[Fitted]:
        recipe, examples, restarts = self._recipe, self._examples, self._recipe.training.restarts
        rng, fitted, watched = np.random.default_rng(recipe.seed), subsets, []
        if patience := recipe.tuning.patience:
            cuts = [hold_back(rows, examples.groups, examples.y, recipe.seed) for rows in subsets]
            fitted, watched = [rows for rows, _ in cuts], [rows for _, rows in cuts]
        batches = self._batches([rows for rows in fitted for _ in range(restarts)], rng)
        losses = [partial(self._loss, rows, batches.weights) for rows in watched]
        first = [self._graph] * len(batches.samplers)
        members = self._trainer.fit(
            first if self._windows else [restarted(graph, rng) for graph in first],
            batches,
            on_step,
            seed=int(rng.integers(2**31)),
            patience=patience,
            validation=[loss for loss in losses for _ in range(restarts)],
        )
        return [
            self._with_specificity(self._best(members[place * restarts :][:restarts], rows), own)
            for place, (rows, own) in enumerate(zip(subsets, fitted, strict=True))
        ]

    def _batches(self, subsets: list[Ints], rng: np.random.Generator) -> Batches:
        """The first subset sets the class weights, and the length of an epoch."""
        schedule, y, first = self._recipe.training, self._y, subsets[0]
        starts = np.arange(0, len(y), len(self._examples.y))[:, None]
        pools = [(rows + starts).ravel() for rows in subsets]  # the rows, and their copies
        samplers = [balanced(p, y, rng) if schedule.balanced else shuffled(p, rng) for p in pools]
        _, patient = np.unique(self._examples.groups[first], return_inverse=True)
        chances: np.ndarray = np.bincount(patient)[patient] ** -float(schedule.patient_balance)
        chances /= chances.sum()
        if schedule.patient_balance:
            samplers = [lambda count: rng.choice(first, count, p=chances)]
        return Batches(
            x=self._x,
            targets=self._targets,
            weights=class_weights(y[first], y.max() + 1, schedule.class_weighting, chances)[y],
            samplers=samplers,
            batch=schedule.batch,
            epoch_rows=len(first if self._windows else pools[0]),
            rng=rng,
            augment=augmenter(self._recipe.augmentation),
        )

    def _scores(self, graph: g.Graph, rows: Ints) -> Floats:
        return scores(self._recipe, graph, self._examples.x, rows)

    def _loss(self, rows: Ints, weights: Floats, graph: g.Graph) -> float:
        """With the classes counting as they do in training."""
        schedule, kind = self._recipe.training, "binary" if graph.probability else "categorical"
        loss = keras.losses.get("mse" if schedule.loss == "mse" else f"{kind}_crossentropy")
        losses = np.array(loss(self._targets[rows], self._scores(graph, rows)))
        y = self._y[rows]
        shares = 1 / np.bincount(y)[y] if schedule.balanced else None
        return float(np.average(losses * weights[rows], weights=shares))

    def _best(self, members: list[Fitted], rows: Ints) -> Fitted:
        def error(member: Fitted) -> float:
            return float(np.mean((self._scores(member.graph, rows) - self._targets[rows]) ** 2))

        return min(members, key=error) if len(members) > 1 else members[0]

    def _with_specificity(self, model: Fitted, rows: Ints) -> Fitted:
        specificity, normal = self._recipe.training.specificity, rows[self._y[rows] == 0]
        if specificity is None or not len(normal):
            return model
        name, last = layers_of(model.graph).popitem()
        bias = last.bias.copy()
        bias[0] += normal_bias(self._scores(model.graph, normal), specificity)
        return Fitted(with_weights(model.graph, {name: (last.weights, bias)}), model.stopping)
