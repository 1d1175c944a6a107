"""Measures the shipped CNNs on each of their splits, and writes the figures into their cards.

    python benchmarks/cnn_cards.py [NAME ...] [--data DIR] [--keep DIR]

It needs the recordings, and the extra `train`: every split but the shipped one gets a model of its
own. The shipped weights stay as they are.
"""

import argparse
import hashlib
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from model_cards import MODELS, best_threshold, put_figures, table

from hwgen import golden, graph
from hwgen.arrays import Floats, Ints
from hwgen.catalog import INFO_FILE, AnyRecipe, find_recipe
from hwgen.errors import HwgenError
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import quantize_model
from hwgen.flow.source import Source, load_source
from hwgen.network import Network
from hwgen.tools.progress import silent
from hwgen.training import train

FLOAT = "Float CNN"
RESAMPLINGS = 10_000


@dataclass(frozen=True)
class Answers:
    """Each network's classes for the test windows."""

    labels: Ints
    groups: Ints
    by_network: dict[str, Ints]

    @classmethod
    def pooled(cls, parts: list["Answers"]) -> "Answers":
        names = [name for name in parts[0].by_network if all(name in p.by_network for p in parts)]
        return cls(
            np.concatenate([part.labels for part in parts]),
            np.concatenate([part.groups for part in parts]),
            {name: np.concatenate([part.by_network[name] for part in parts]) for name in names},
        )


@dataclass(frozen=True)
class Bench:
    data: Path | None
    keep: Path

    def answers(self, recipe: AnyRecipe, shipped: bool) -> Answers:
        source = load_source(MODELS / recipe.name if shipped else self._trained(recipe))
        assert source.info is not None
        dataset, seed = source.info.open_dataset(), source.info.seed
        folder = dataset.locate(self.data, "test")
        test = dataset.load(folder, "test", recipe.split, seed)
        if test.source_digest != source.info.source_digest or not test.judged.all():
            sys.exit(f"{folder} holds other data than {recipe.name} was trained on.")
        x = test.values
        found = {FLOAT: graph.classify(source.graph, graph.run(source.graph, x))}
        for name, network in _networks(source, recipe, shipped):
            print(f"Scoring {recipe.name}, {recipe.split}: {name}", file=sys.stderr)
            found[name] = golden.classify(network, golden.run(network, golden.encode(network, x)))
        if len(dataset.classes) == 2:
            known = dataset.load(folder, "train", recipe.split, seed)
            rule = best_threshold(_amplitude(known.values), known.y)[2]
            found["One threshold on the amplitude"] = (rule(_amplitude(x)) >= 0).astype(np.int64)
        majority = source.info.majority_class
        found[f"Always {dataset.classes[majority]}"] = np.full(len(x), majority)
        return Answers(test.y, test.groups, found)

    def _trained(self, recipe: AnyRecipe) -> Path:
        mark = hashlib.sha256(repr(recipe).encode()).hexdigest()[:8]
        out = self.keep / f"{recipe.name}-{recipe.split}-{mark}"
        if not (out / INFO_FILE).is_file():
            print(f"Training {recipe.name}, {recipe.split}", file=sys.stderr)
            train(recipe, out, self.data)
        return out


def _networks(source: Source, recipe: AnyRecipe, shipped: bool) -> Iterator[tuple[str, Network]]:
    """Each as `hwgen build` makes it."""

    def built(model: Source, **options: object) -> Network:
        return quantize_model(model, None, BuildOptions(**options), silent).network

    yield "Integer CNN", built(source)
    for encoder in recipe.spiking.encoders:
        yield f"**Spiking, `{encoder}`, fine-tuned**", built(source, spiking=True, encoder=encoder)
    if shipped:
        yield "Spiking, `gaussian`, not tuned", built(replace(source, folder=None), spiking=True)
        yield "Spiking, `--mapping paper`", built(source, spiking=True, mapping="paper")


def _amplitude(x: Floats) -> Floats:
    return x.std(axis=2).mean(axis=1)


def _interval(values: Floats, groups: Ints) -> str:
    """Of the mean, from resampling whole groups."""
    _, member_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    drawn = np.random.default_rng(0).integers(len(sizes), size=(RESAMPLINGS, len(sizes)))
    means = np.bincount(member_of, values)[drawn].sum(axis=1) / sizes[drawn].sum(axis=1)
    return "{:.1f} to {:.1f}".format(*np.percentile(100 * means, (2.5, 97.5)))


def section(title: str, answers: Answers, classes: tuple[str, ...], resampled: str) -> str:
    rows, labels = [], answers.labels
    for name, found in answers.by_network.items():
        right = found == labels
        recalls = [100 * right[labels == label].mean() for label in range(len(classes))]
        interval = _interval(right.astype(float), answers.groups)
        rows.append([name, 100 * right.mean(), interval, np.mean(recalls), *recalls])
    head = ["%", "Accuracy", "95% interval", "Mean recall", *map(str.capitalize, classes)]
    count = len(np.unique(answers.groups))
    basis = f"the {count} {resampled}" if count < len(labels) else "them"
    return f"{title} {len(labels):,} test windows; the interval resamples {basis}.\n\n" + table(
        head, rows
    )


def each_split(bench: Bench, recipe: AnyRecipe, resampled: str) -> Iterator[str]:
    """The other splits are tuned for the first encoder alone."""
    dataset = recipe.signals
    spiking = replace(recipe.spiking, encoders=recipe.spiking.encoders[:1])
    for split, meaning in dataset.splits.items():
        shipped = split == recipe.split
        own = recipe if shipped else replace(recipe, split=split, spiking=spiking)
        title = f"### Split `{split}`{', shipped' * shipped}\n\n{meaning[0].upper()}{meaning[1:]}."
        yield section(title, bench.answers(own, shipped), dataset.classes, resampled)


def by_thirds(bench: Bench, recipe: AnyRecipe) -> Iterator[str]:
    classes, splits = recipe.signals.classes, recipe.signals.splits
    parts = {s: bench.answers(replace(recipe, split=s), s == recipe.split) for s in splits}
    title = "### Cross-validation by seizure\n\nThree models, each tested on the third it left out."
    yield section(title, Answers.pooled(list(parts.values())), classes, "seizures")
    title = f"### Split `{recipe.split}`, shipped\n\nOne of those three."
    yield section(title, parts[recipe.split], classes, "seizures")
    delhi = find_recipe(str(MODELS / recipe.name / "delhi.toml"))
    pooled = Answers.pooled([bench.answers(replace(delhi, split=s), False) for s in splits])
    title = "### The Delhi set\n\nThree other models, each tested on the third it left out."
    yield section(title, pooled, classes, "segments")


CARDS = {
    "ecg-arrhythmia": lambda bench, recipe: each_split(bench, recipe, "records"),
    "emg-gesture": lambda bench, recipe: each_split(
        bench, recipe, "pairs of subject and repetition"
    ),
    "eeg-seizure": by_thirds,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(CARDS))
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    parser.add_argument("--keep", type=Path, help="keeps the other splits' models, and reuses them")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(CARDS):
        parser.error(f"{unknown.pop()} is not one of {', '.join(CARDS)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, arguments.keep or Path(scratch))
        try:
            for name in arguments.names:
                put_figures(name, list(CARDS[name](bench, find_recipe(name))))
        except HwgenError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
