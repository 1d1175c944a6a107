"""Measures infant-cnn against the baselines, and writes the figures into its card.

    python benchmarks/infant_card.py [--seeds] [--data DIR]

It needs the Bellypatch table and the extra `benchmark`. The shipped weights stay as they are.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from baselines import Threshold
from model_cards import against_baselines, put_figures, table

from hwgen.catalog import find_recipe
from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.design import Design
from hwgen.flow.held_out import require_held_out
from hwgen.flow.scoring import score
from hwgen.training import train

NAME = "infant-cnn"
SEEDS = range(5)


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


def over_seeds(designs: list[Design], data: Path | None) -> list[str]:
    rows = []
    for design in designs:
        info, held = design.info, require_held_out(design.info, data)
        result, dataset = score(design.graph, design.network, held), info.open_dataset()
        known = dataset.load(dataset.locate(data, "train"), "train", info.split, info.seed)
        threshold = 100 * Threshold().fit(known.values, known.y).score(held.x, held.y)
        rows.append([result["integer"]["accuracy"], result["float"]["accuracy"], threshold])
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


def write_card(scratch: Path, data: Path | None, *, seeds: bool) -> None:
    shipped = open_design(NAME)
    if seeds:
        others = [retrained(scratch / str(seed), data, seed=seed) for seed in SEEDS[1:]]
        put_figures(NAME, over_seeds([shipped, *others], data), "seeds")
    else:
        designs = shipped, retrained(scratch / "by-time", data, split="last-quarter")
        put_figures(NAME, [p for own in designs for p in against_baselines(own, own.info, data)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    parser.add_argument("--seeds", action="store_true", help="write the table of five seeds")
    arguments = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            write_card(Path(scratch), arguments.data, seeds=arguments.seeds)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
