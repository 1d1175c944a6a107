"""Measures the shipped apnea-cnn beside its baselines, and writes the figures into its card.

    python benchmarks/apnea_cnn_card.py [--data DIR]

It needs the recordings and the extra `benchmark`, and trains nothing but the baselines.
"""

import argparse
import sys
from pathlib import Path

from model_cards import MODELS, against_baselines, by_split, put_figures

from hwgen.errors import HwgenError
from hwgen.flow import open_design
from hwgen.flow.held_out import require_held_out

NAME = "apnea-cnn"


def figures(data: Path | None) -> list[str]:
    design = open_design(MODELS / NAME)
    assert design.info is not None
    held = require_held_out(design.info, data)
    judged_accuracy = 100 * (design.classify(held.x) == held.y).mean()
    return [
        *against_baselines(design, design.info, data),
        f"Of the minutes that it judges, the integer network gets {judged_accuracy:.2f}% right.",
        by_split(dict.fromkeys(design.info.open_dataset().splits, design), data),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    try:
        put_figures(NAME, figures(parser.parse_args().data))
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
