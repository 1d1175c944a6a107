"""Measures infant-cnn against five baselines, and writes the figures into its card.

    python benchmarks/infant_card.py [--shipped-only] [--data DIR]

It needs the Bellypatch table and the extra `benchmark`. The shipped weights stay as they are.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from model_cards import (
    COLUMNS,
    best_threshold,
    logistic_regression,
    put_figures,
    score_baseline,
    table,
    training_part,
)

from hwgen.catalog import find_recipe
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.design import Design
from hwgen.flow.evaluate import require_held_out, score
from hwgen.training import train

NAME = "infant-cnn"
SEEDS = range(5)
INTEGER = "**Integer network, as built**"


def retrained(
    out: Path, data: Path | None, training: dict[str, Any] | None = None, **changes: Any
) -> Design:
    """The recipe without its spiking networks."""
    print(f"Training {NAME}, {training or changes}", file=sys.stderr)
    recipe = find_recipe(NAME)
    schedule = replace(recipe.training, **training or {})
    spiking = replace(recipe.spiking, encoders=())
    train(replace(recipe, training=schedule, spiking=spiking, **changes), out, data)
    return open_design(out)


def against_baselines(design: Design, data: Path | None) -> list[str]:
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    info = design.info
    held, examples = require_held_out(info, data), training_part(info, data)
    x, y, result = examples.values, examples.y, score(design.graph, design.network, held)
    feature, cut, threshold = best_threshold(x, y)
    forest = RandomForestClassifier(random_state=0).fit(x, y)
    baselines = {
        f"One threshold, {cut:.2f} on `{info.features[feature]}`": threshold,
        "Logistic regression": logistic_regression(x, y),
        "SVM, radial kernel": make_pipeline(StandardScaler(), SVC()).fit(x, y).decision_function,
        "Random forest, 100 trees": lambda inputs: forest.predict_proba(inputs)[:, 1] - 0.5,
    }
    rows = {
        INTEGER: result["integer"],
        "Float network": result["float"],
        **{name: score_baseline(baseline, held) for name, baseline in baselines.items()},
        f"Always {info.classes[info.majority_class]}": result["majority"],
    }
    return [
        f"Percentages on the {result['samples']:,} test samples of the split `{info.split}`, which "
        f"{info.open_dataset().splits[info.split]}. "
        f"{held.counts['test_rows_also_in_training']:,} of them equal a training row.",
        table(["", *COLUMNS.values()], ([n, *(r[k] for k in COLUMNS)] for n, r in rows.items())),
    ]


def over_seeds(designs: list[Design], data: Path | None) -> list[str]:
    rows = []
    for design in designs:
        held, examples = require_held_out(design.info, data), training_part(design.info, data)
        result = score(design.graph, design.network, held)
        threshold = score_baseline(best_threshold(examples.values, examples.y)[2], held)
        rows.append([own["accuracy"] for own in (result["integer"], result["float"], threshold)])
    accuracies = np.array(rows)
    lead = accuracies[:, 0] - accuracies[:, 2]
    named = ([design.info.seed, *row] for design, row in zip(designs, rows, strict=True))
    return [
        "Accuracy on the split `random`. A seed draws both the split and the first weights.",
        table(
            ["Seed", "Integer network", "Float network", "One threshold"],
            [*named, ["**Mean**", *accuracies.mean(axis=0).tolist()]],
        ),
        f"The integer network differs from the threshold by {lead.mean():+.3f} points, with a "
        f"standard error of {lead.std(ddof=1) / np.sqrt(len(lead)):.3f}.",
    ]


def write_card(scratch: Path, data: Path | None, *, shipped_only: bool) -> None:
    shipped = open_design(NAME)
    parts = against_baselines(shipped, data)
    if shipped_only:
        parts.append(
            "Written with `--shipped-only`, which leaves out the split by time and the mean of "
            "five seeds."
        )
    else:
        others = [retrained(scratch / str(seed), data, seed=seed) for seed in SEEDS[1:]]
        by_time = retrained(scratch / "by-time", data, split="last-quarter")
        parts += [*against_baselines(by_time, data), *over_seeds([shipped, *others], data)]
    put_figures(NAME, parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    parser.add_argument("--shipped-only", action="store_true", help="train no other network")
    arguments = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            write_card(Path(scratch), arguments.data, shipped_only=arguments.shipped_only)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
