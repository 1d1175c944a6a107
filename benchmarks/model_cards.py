"""Measures the shipped dense models, and writes the figures into their cards.

    python benchmarks/model_cards.py [NAME ...] [--data DIR]

It needs the recordings, and the extra `train` for the networks that it trains to compare with.
The shipped weights stay as they are.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.catalog import ModelInfo, Recipe, find_recipe
from hwgen.datasets import Examples
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.design import Design
from hwgen.flow.evaluate import HeldOut, require_held_out, score
from hwgen.metrics import UNJUDGED, classification_metrics
from hwgen.training import train

MODELS = Path(__file__).parent.parent / "models"
NAMES = ("apnea-rr", "infant-fnn")
COLUMNS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "auc": "AUC",
}
FIGURES = re.compile(r"(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)", re.DOTALL)

# Inputs to margins: class 1 from zero up.
Baseline = Callable[[Floats], Floats]


def best_threshold(x: Floats, y: Ints) -> tuple[int, float, Baseline]:
    """The one feature and threshold that get most training samples right."""
    candidates = []
    for feature, values in enumerate(x.T):
        levels, level_of = np.unique(values, return_inverse=True)
        right = y.sum() + np.cumsum(np.bincount(level_of, 1 - 2 * y))[:-1]
        for sign, counts in ((1, right), (-1, len(y) - right)):
            cut = levels[counts.argmax() :][:2].mean()
            candidates.append((counts.max(), feature, float(cut), sign))
    _, feature, cut, sign = max(candidates)
    return feature, cut, lambda inputs: sign * (inputs[:, feature] - cut)


def logistic_regression(x: Floats, y: Ints) -> Baseline:
    def terms(inputs: Floats) -> Floats:
        return np.column_stack([(inputs - x.mean(0)) / x.std(0), np.ones(len(inputs))])

    a, weights = terms(x), np.zeros(x.shape[1] + 1)
    for _ in range(25):  # Newton's method, with a unit ridge
        p = 0.5 + 0.5 * np.tanh(a @ weights / 2)
        curvature = (a.T * (p * (1 - p))) @ a + np.eye(len(weights))
        weights -= np.linalg.solve(curvature, a.T @ (p - y) + weights)
    return lambda inputs: terms(inputs) @ weights


def score_baseline(baseline: Baseline, held: HeldOut) -> dict[str, Any]:
    predicted, margins = np.full(len(held.labels), UNJUDGED), np.zeros(len(held.labels))
    margins[held.judged] = baseline(held.x)
    predicted[held.judged] = margins[held.judged] >= 0
    return classification_metrics(held.labels, predicted, 2, margins)


def training_part(info: ModelInfo, data: Path | None) -> Examples:
    dataset = info.open_dataset()
    examples = dataset.load(dataset.locate(data, "train"), "train", info.split, info.seed)
    return examples.take(examples.judged)


def trained(recipe: Recipe, data: Path | None) -> Design:
    print(f"Training {recipe.name}, {recipe.split}, {recipe.training.constraint}", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        train(recipe, Path(scratch, "model"), data)
        return open_design(Path(scratch, "model"))


def table(head: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        return (
            "| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    head = list(head)
    return "\n".join([line(head), "|---|" + "---:|" * (len(head) - 1), *map(line, rows)])


def main_figures(design: Design, info: ModelInfo, recipe: Recipe, data: Path | None) -> list[str]:
    held, examples = require_held_out(info, data), training_part(info, data)
    result = score(design.graph, design.network, held)
    free = trained(replace(recipe, training=replace(recipe.training, constraint="none")), data)
    feature, cut, threshold = best_threshold(examples.x, examples.y)
    rows = {
        "**Integer network, as built**": result["integer"],
        "Float network, the same weights": result["float"],
        "Float network, trained without the constraint": score(free.graph, free.network, held)[
            "float"
        ],
        "Logistic regression": score_baseline(logistic_regression(examples.x, examples.y), held),
        f"One threshold, {cut:.2f} on `{info.features[feature]}`": score_baseline(threshold, held),
        f"Always {info.classes[info.majority_class]}": result["majority"],
    }
    record, folds = info.training, info.training["cross_validation"]
    (right_0, wrong_0), (wrong_1, right_1) = result["integer"]["confusion"]
    unjudged = f" {result['unjudged']} can't be judged, and count as wrong except in the last row."
    return [
        f"Percentages on the {result['samples']:,} test samples of the split `{info.split}`."
        + unjudged * bool(result["unjudged"]),
        table(["", *COLUMNS.values()], ([n, *(r[k] for k in COLUMNS)] for n, r in rows.items())),
        f'The integer network gets {right_0:,} of {right_0 + wrong_0:,} "{info.classes[0]}" and '
        f'{right_1:,} of {right_1 + wrong_1:,} "{info.classes[1]}" samples right. '
        f"{record['zero_weights']} of its {record['weights']} weights are zero. "
        f"{folds['folds']}-fold cross-validation on the {record['samples']:,} training samples "
        f"gives {folds['accuracy']:.2f}%, with a standard error of {folds['standard_error']:.2f}.",
    ]


def split_figures(design: Design, info: ModelInfo, recipe: Recipe, data: Path | None) -> list[str]:
    rows, shared = [], None
    for split, meaning in info.open_dataset().splits.items():
        # Without a random draw, the splits differ only in what they test on.
        same_training = split == info.split or info.source_digest is None
        model = design if same_training else trained(replace(recipe, split=split), data)
        assert model.info is not None
        held = require_held_out(replace(model.info, split=split), data)
        result, examples = score(model.graph, model.network, held), training_part(model.info, data)
        threshold = score_baseline(best_threshold(examples.x, examples.y)[2], held)
        accuracies = (r["accuracy"] for r in (result["integer"], threshold, result["majority"]))
        rows.append([f"`{split}`: {meaning}", f"{result['samples']:,}", *accuracies])
        if split == info.split:
            shared = held.counts.get("test_rows_also_in_training")
    parts = [table(["Split", "Test samples", "Integer network", "One threshold", "Majority"], rows)]
    if shared is not None:
        parts.append(f"In the split `{info.split}`, {shared:,} test rows equal a training row.")
    return parts


def write_card(name: str, data: Path | None) -> None:
    design, recipe = open_design(MODELS / name), find_recipe(name)
    assert design.info is not None
    parts = [
        p for make in (main_figures, split_figures) for p in make(design, design.info, recipe, data)
    ]
    put_figures(name, parts)


def put_figures(name: str, parts: list[str]) -> None:
    figures = "\n" + "\n\n".join(parts) + "\n\n"
    card = MODELS / name / "README.md"
    text, found = FIGURES.subn(lambda _: figures, card.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{card} has no place marked for its figures.")
    card.write_text(text, encoding="utf-8")
    print(f"# {name}\n{figures}", end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", default=NAMES)
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    arguments = parser.parse_args()
    try:
        for name in arguments.names:
            write_card(name, arguments.data)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
