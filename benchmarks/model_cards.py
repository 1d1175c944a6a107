"""Measures the shipped dense models, and writes the figures into their cards.

    python benchmarks/model_cards.py [NAME ...] [--data DIR]

It needs the recordings, and the extra `benchmark` for the networks and baselines that it trains to
compare with. The shipped weights stay as they are.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from baselines import Baseline, fit_baselines

from hwgen.arrays import Floats, Ints
from hwgen.catalog import ModelInfo, Recipe, find_recipe
from hwgen.catalog.schedule import Schedule
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.design import Design
from hwgen.flow.held_out import require_held_out
from hwgen.flow.scoring import score
from hwgen.metrics import UNJUDGED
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
INTEGER = "**Integer network, as built**"
RESAMPLINGS = 10_000


def baselines_of(info: ModelInfo, data: Path | None) -> dict[str, Baseline]:
    return fit_baselines(info.dataset, info.split, info.seed, data)


def interval(values: Floats, groups: Ints) -> str:
    """The 95% interval of the mean in percent, from resampling whole groups."""
    _, member_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    sums, rng = np.bincount(member_of, values), np.random.default_rng(0)
    draws = (rng.integers(len(sizes), size=len(sizes)) for _ in range(RESAMPLINGS))
    means = [100 * sums[drawn].sum() / sizes[drawn].sum() for drawn in draws]
    return "{:.1f} to {:.1f}".format(*np.percentile(means, (2.5, 97.5)))


def lead(network: Ints, baseline: Ints, labels: Ints, groups: Ints) -> str:
    gains = 1.0 * (network == labels) - (baseline == labels)
    return (
        f"The integer network's accuracy less that baseline's is {100 * gains.mean():+.2f} points, "
        f"with a 95% interval of {interval(gains, groups)}."
    )


def against_baselines(
    design: Design, info: ModelInfo, data: Path | None, **networks: dict[str, Any]
) -> list[str]:
    """The table of a model with two classes. ``networks`` are further rows."""
    held, baselines = require_held_out(info, data), baselines_of(info, data)
    result = score(design.graph, design.network, held)
    rows = {
        INTEGER: result["integer"],
        "Float network, the same weights": result["float"],
        **networks,
        **{kind: own.metrics for kind, own in baselines.items()},
        f"Always {info.classes[info.majority_class]}": result["majority"],
    }
    called = np.full(len(held.labels), UNJUDGED)
    called[held.judged] = design.classify(held.x)
    kind, best = next(iter(baselines.items()))
    shared = held.counts.get("test_rows_also_in_training")
    unjudged = f" {result['unjudged']} can't be judged, and count as wrong except in the last row."
    return [
        f"Percentages on the {result['samples']:,} test samples of the split `{info.split}`, which "
        f"{info.open_dataset().splits[info.split]}."
        + unjudged * bool(result["unjudged"])
        + (f" {shared:,} of them equal a training row." if shared else ""),
        table(["", *COLUMNS.values()], ([n, *(r[k] for k in COLUMNS)] for n, r in rows.items())),
        f"Strongest baseline: {kind}, on {best.choice}. "
        + lead(called, best.classes, best.labels, best.groups),
    ]


def by_split(designs: dict[str, Design], data: Path | None) -> str:
    rows = []
    for split, design in designs.items():
        info = replace(design.info, split=split)
        result = score(design.graph, design.network, require_held_out(info, data))
        kind, best = next(iter(baselines_of(info, data).items()))
        rows.append(
            [
                f"`{split}`: {info.open_dataset().splits[split]}",
                f"{result['samples']:,}",
                result["integer"]["accuracy"],
                f"{kind}, {best.metrics['accuracy']:.2f}",
                result["majority"]["accuracy"],
            ]
        )
    head = ["Split", "Test samples", "Integer network", "Strongest baseline", "Majority"]
    return table(head, rows)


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
    held = require_held_out(info, data)
    schedule = replace(recipe.training, constraint="none", exponents=Schedule.exponents, folds=0)
    free = trained(replace(recipe, training=schedule), data)
    unconstrained = score(free.graph, free.network, held)["float"]
    rows = {"Float network, trained without the constraint": unconstrained}
    record, folds = info.training, trained(recipe, data).info.training["cross_validation"]
    confusion = score(design.graph, design.network, held)["integer"]["confusion"]
    (right_0, wrong_0), (wrong_1, right_1) = confusion
    return [
        *against_baselines(design, info, data, **rows),
        f'The integer network gets {right_0:,} of {right_0 + wrong_0:,} "{info.classes[0]}" and '
        f'{right_1:,} of {right_1 + wrong_1:,} "{info.classes[1]}" samples right. '
        f"{record['zero_weights']} of its {record['weights']} weights are zero. The recipe's "
        f"{folds['folds']}-fold cross-validation on the {record['samples']:,} training samples "
        f"gives {folds['accuracy']:.2f}%, with a standard error of {folds['standard_error']:.2f}.",
    ]


def write_card(name: str, data: Path | None) -> None:
    design, recipe = open_design(MODELS / name), find_recipe(name)
    info = design.info
    assert info is not None
    # Without a random draw, the splits differ only in what they test on.
    designs = {
        split: design
        if split == info.split or info.source_digest is None
        else trained(replace(recipe, split=split), data)
        for split in info.open_dataset().splits
    }
    put_figures(name, [*main_figures(design, info, recipe, data), by_split(designs, data)])


def put_figures(name: str, parts: list[str], block: str = "figures") -> None:
    figures = "\n" + "\n\n".join(parts) + "\n\n"
    card = MODELS / name / "README.md"
    marked = re.compile(rf"(?<=<!-- {block} -->\n).*(?=<!-- end of {block} -->)", re.DOTALL)
    text, found = marked.subn(lambda _: figures, card.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{card} has no place marked for its {block}.")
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
