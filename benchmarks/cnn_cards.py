"""Measures the shipped CNNs on each of their splits, and writes the figures into their cards.

    python benchmarks/cnn_cards.py [NAME ...] [--data DIR] [--keep DIR]

It needs the recordings, and the extra `benchmark`: every split but the shipped one gets a model of
its own. The shipped weights stay as they are.
"""

import argparse
import hashlib
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from baselines import fit_baselines
from model_cards import MODELS, interval, lead, put_figures, table

from hwgen import golden, graph
from hwgen.arrays import Ints
from hwgen.catalog import INFO_FILE, Recipe, find_recipe
from hwgen.errors import HwgenError
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import quantize_model
from hwgen.flow.source import Source, load_source
from hwgen.network import Network
from hwgen.tools.progress import silent
from hwgen.training import train

FLOAT = "Float CNN"
INTEGER = "Integer CNN"
SHOWN = 6  # baselines, beside the shipped weights


@dataclass(frozen=True)
class Answers:
    """The classes that each network and each baseline gives the test windows."""

    labels: Ints
    groups: Ints
    by_network: dict[str, Ints]
    by_baseline: dict[str, Ints]
    majority: dict[str, Ints]

    @classmethod
    def pooled(cls, parts: list["Answers"]) -> "Answers":
        def joined(tables: list[dict[str, Ints]]) -> dict[str, Ints]:
            names = [name for name in tables[0] if all(name in own for own in tables)]
            return {name: np.concatenate([own[name] for own in tables]) for name in names}

        return cls(
            np.concatenate([part.labels for part in parts]),
            np.concatenate([part.groups for part in parts]),
            joined([part.by_network for part in parts]),
            joined([part.by_baseline for part in parts]),
            joined([part.majority for part in parts]),
        )


@dataclass(frozen=True)
class Bench:
    data: Path | None
    keep: Path

    def answers(self, recipe: Recipe, shipped: bool) -> Answers:
        source = load_source(MODELS / recipe.name if shipped else self.trained(recipe))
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
        baselines = fit_baselines(recipe.dataset, recipe.split, seed, self.data)
        majority = source.info.majority_class
        return Answers(
            test.y,
            test.groups,
            found,
            {kind: own.classes for kind, own in baselines.items()},
            {f"Always {dataset.classes[majority]}": np.full(len(x), majority)},
        )

    def trained(self, recipe: Recipe) -> Path:
        mark = hashlib.sha256(repr(recipe).encode()).hexdigest()[:8]
        out = self.keep / f"{recipe.name}-{recipe.split}-{mark}"
        if not (out / INFO_FILE).is_file():
            print(f"Training {recipe.name}, {recipe.split}", file=sys.stderr)
            train(recipe, out, self.data)
        return out


def _networks(source: Source, recipe: Recipe, shipped: bool) -> Iterator[tuple[str, Network]]:
    """Each as `hwgen build` makes it."""

    def built(model: Source, **options: object) -> Network:
        return quantize_model(model, None, BuildOptions(**options), silent).network

    yield INTEGER, built(source)
    for encoder in recipe.spiking.encoders:
        yield f"**Spiking, `{encoder}`, fine-tuned**", built(source, spiking=True, encoder=encoder)
    if shipped:
        yield "Spiking, `gaussian`, not tuned", built(replace(source, folder=None), spiking=True)
        yield "Spiking, `--mapping paper`", built(source, spiking=True, mapping="paper")


def section(
    title: str, answers: Answers, classes: tuple[str, ...], resampled: str, baselines: int = 1
) -> str:
    """With so many of the strongest ``baselines``."""
    rows, labels, groups = [], answers.labels, answers.groups
    ranked = sorted(answers.by_baseline.items(), key=lambda item: -(item[1] == labels).sum())
    for name, found in (answers.by_network | dict(ranked[:baselines]) | answers.majority).items():
        right = found == labels
        recalls = [100 * right[labels == label].mean() for label in range(len(classes))]
        span = interval(right.astype(float), groups)
        rows.append([name, 100 * right.mean(), span, np.mean(recalls), *recalls])
    head = ["%", "Accuracy", "95% interval", "Mean recall", *map(str.capitalize, classes)]
    count = len(np.unique(groups))
    basis = f"the {count} {resampled}" if count < len(labels) else "them"
    kind, strongest = ranked[0]
    return "\n\n".join(
        [
            f"{title} {len(labels):,} test windows; the interval resamples {basis}.",
            table(head, rows),
            f"Strongest baseline: {kind}. "
            + lead(answers.by_network[INTEGER], strongest, labels, groups),
        ]
    )


def other_split(recipe: Recipe, split: str) -> Recipe:
    """It is tuned for the first encoder alone."""
    spiking = replace(recipe.spiking, encoders=recipe.spiking.encoders[:1])
    return replace(recipe, split=split, spiking=spiking)


def each_split(bench: Bench, recipe: Recipe, resampled: str) -> Iterator[str]:
    dataset = recipe.signals
    for split, meaning in dataset.splits.items():
        shipped = split == recipe.split
        answers = bench.answers(recipe if shipped else other_split(recipe, split), shipped)
        whose = "shipped weights" if shipped else "other weights"
        title = f"### Split `{split}`, {whose}\n\n{meaning[0].upper()}{meaning[1:]}."
        yield section(title, answers, dataset.classes, resampled, SHOWN if shipped else 1)


def by_thirds(bench: Bench, recipe: Recipe) -> Iterator[str]:
    classes, splits = recipe.signals.classes, recipe.signals.splits
    parts = {s: bench.answers(replace(recipe, split=s), s == recipe.split) for s in splits}
    meaning = splits[recipe.split]
    title = f"### Split `{recipe.split}`, shipped weights\n\n{meaning[0].upper()}{meaning[1:]}."
    yield section(title, parts[recipe.split], classes, "seizures", SHOWN)
    title = (
        "### Cross-validation by seizure\n\n"
        "That model and two others, each tested on the third it left out."
    )
    yield section(title, Answers.pooled(list(parts.values())), classes, "seizures")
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
