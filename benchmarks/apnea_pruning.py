"""What `training.pruning` saves and costs on apnea-rr, cross-validated within the training part.

HWGEN_DATA=... python benchmarks/apnea_pruning.py [SHARE ...]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import print_header, print_row

from hwgen.catalog.recipe import load_recipe
from hwgen.quantize import quantize
from hwgen.rtl import EngineOptions
from hwgen.rtl.engines import ENGINES
from hwgen.tools.progress import silent
from hwgen.training.backend import load_tensorflow
from hwgen.training.run import load_examples
from hwgen.training.validation import draw_folds, score_folds, training_rows

RECIPE = Path(__file__).parents[1] / "models/apnea-rr/recipe.toml"
SHARES = (0.0, 0.6, 0.8, 0.9)


def main() -> None:
    recipe = load_recipe(RECIPE)
    examples, copies = load_examples(recipe, None, silent)
    folds = draw_folds(recipe, examples, recipe.training.folds)[0]
    subsets = [np.arange(len(folds)), *training_rows(folds)]
    load_tensorflow()
    from hwgen.training.fitting import fit

    commonest = 100 * np.bincount(examples.y).max() / len(examples.y)
    print(f"Always the commonest class: {commonest:.2f}%\n")
    print_header("Pruning", "Validation accuracy", "Weights not zero", "LUTs, estimated")
    for share in map(float, sys.argv[1:] or SHARES):
        pruned = replace(recipe, training=replace(recipe.training, pruning=share))
        model, *by_fold = fit(examples, copies, pruned, subsets, lambda done, loss: None)
        network = quantize(model.graph, examples.values, weights="shift").network
        scores = score_folds(pruned, examples, by_fold, folds)
        print_row(
            f"{share:g}",
            f"{scores['accuracy']:.2f}% ± {scores['standard_error']:.2f}",
            sum(np.count_nonzero(node.weights) for node, _ in model.graph.linears()),
            ENGINES["parallel"].size(network, EngineOptions()).luts,
        )


if __name__ == "__main__":
    main()
