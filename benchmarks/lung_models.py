"""What the lung-sound benchmarks share: models for other splits, and scores by patient."""

import argparse
import hashlib
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from model_cards import MODELS

from hwgen import golden, graph
from hwgen.arrays import Floats, Ints
from hwgen.catalog import INFO_FILE, find_recipe
from hwgen.datasets import Examples, get_dataset, load_patient
from hwgen.datasets.labelled import Patient
from hwgen.errors import HwgenError
from hwgen.flow.generating import generate_rtl
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import quantize_model
from hwgen.flow.source import Source, load_source
from hwgen.metrics import UNJUDGED, classification_metrics, group_means
from hwgen.network import Network
from hwgen.rtl import EngineOptions
from hwgen.tools.progress import silent
from hwgen.training import train

NAME = "lung-sounds"
FOLDER = MODELS / NAME
ICBHI = get_dataset("icbhi")
# Screening should find the patients who have at least this share of abnormal cycles.
ABNORMAL_PATIENT_PCT = 25


class Models:
    """Trains each recipe and split once, into ``keep``."""

    def __init__(self, data: Path | None, keep: Path) -> None:
        self.data, self._keep = data, keep
        self.test_part = cache(self._test_part)

    def source(self, split: str, file: str = "recipe.toml") -> Source:
        shipped = find_recipe(NAME)
        recipe = replace(find_recipe(str(FOLDER / file)), split=split)
        if recipe == shipped:
            return load_source(FOLDER)
        settings = (recipe.network, recipe.training, recipe.augmentation, recipe.seed)
        key = hashlib.sha256(repr(settings).encode()).hexdigest()[:8]
        folder = self._keep / f"{recipe.name}-{split}-{key}"
        if not (folder / INFO_FILE).is_file():
            print(f"Training {folder.name}", file=sys.stderr)
            train(recipe, folder, self.data)
        return load_source(folder)

    def patients(self, split: str) -> list[Patient]:
        """The split's test patients with two or more recordings."""
        numbers = np.unique(self.test_part(split).groups)
        found = (load_patient(ICBHI, self.data, str(number), split) for number in numbers)
        return [patient for patient in found if patient.unit == "recording"]

    def _test_part(self, split: str) -> Examples:
        return ICBHI.load(ICBHI.locate(self.data, "test"), "test", split, 0)


def quantized(source: Source, weights: str | None = None) -> Network:
    scheme = weights or find_recipe(NAME).build.weights
    return quantize_model(source, None, BuildOptions(weights=scheme), silent).network


def weight_bits(network: Network) -> int:
    """As a build with 16 PEs and no update port reports them."""
    return generate_rtl(network, EngineOptions(engine="folded", pes=16), silent).weight_bits


def classes_of(model: graph.Graph | Network, examples: Examples) -> Ints:
    found, x = np.full(len(examples.y), UNJUDGED), examples.values[examples.judged]
    if isinstance(model, Network):
        found[examples.judged] = golden.classify(model, golden.run(model, golden.encode(model, x)))
    else:
        found[examples.judged] = graph.classify(model, graph.run(model, x))
    return found


def figures(y: Ints, called: Ints, names: Iterable[str] = ("score",)) -> list[float]:
    found = classification_metrics(y, called, len(ICBHI.classes))
    return [found[name] for name in names]


def abnormal_shares(classes: Ints, patients: Ints) -> Floats:
    return 100 * group_means(1.0 * (classes > 0), patients)


def run(
    description: str, measure: Callable[[Models, argparse.Namespace], None], *parts: str
) -> None:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    if parts:
        parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    parser.add_argument("--keep", type=Path, help="a folder for the trained models, to use again")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            measure(Models(arguments.data, arguments.keep or Path(scratch)), arguments)
        except HwgenError as error:
            sys.exit(str(error))
