"""Measures the spiking infant-cnn: its encoders, the Poisson softmax, and a sweep of the threshold.

    python benchmarks/infant_spiking.py [--plot FILE.png] [--data DIR]

Accuracy is the integer network's on the whole test part. Spikes, hops and energy are per inference,
on a seeded 4,096 of those samples. The energy is the paper's cost model of a neuromorphic chip, and
no estimate for an FPGA. The sweep describes the shipped network, and chooses nothing.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from measuring import print_header, print_row

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.errors import HwgenError
from hwgen.flow.held_out import HeldOut, require_held_out
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import quantize_model
from hwgen.flow.source import Source, load_source
from hwgen.spiking import study
from hwgen.spiking.poisson import poisson_softmax
from hwgen.tools.progress import silent

ENCODERS = ("gaussian", "rate", "isi")
THRESHOLDS = (0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
POISSON_SPIKES = 16
SAMPLES_A_POINT = 500


@dataclass(frozen=True)
class Result:
    right: Ints
    probabilities: Floats
    activity: dict[str, Any]

    @property
    def accuracy(self) -> float:
        return 100 * float(self.right.mean())


def measure(source: Source, held: HeldOut, **options: Any) -> Result:
    """As `hwgen build --spiking` with those options converts it."""
    network = quantize_model(source, None, BuildOptions(spiking=True, **options), silent).network
    codes, row_of = np.unique(golden.encode(network, held.x), axis=0, return_inverse=True)
    counts = golden.run(network, codes)[row_of.ravel()]
    right = golden.classify(network, counts) == held.y
    return Result(right, golden.decode(network, counts), study(source.graph, network, held.x, None))


def print_encoders(results: dict[str, Result], held: HeldOut) -> None:
    print_header("Encoder", "Read-out", "Accuracy, %", "Steps", "Spikes", "Hops", "Energy, pJ")
    for encoder, result in results.items():
        own = result.activity
        counts, classes = poisson_softmax(result.probabilities, POISSON_SPIKES, seed=0)
        read_outs = {
            "counter": (result.accuracy, 0.0),
            "Poisson": (100 * np.mean(classes == held.y), counts.sum(axis=1).mean()),
        }
        for name, (accuracy, extra) in read_outs.items():
            figures = (own["mean_steps"], own["spikes"] + extra, own["hops"])
            energy = round(own["energy_pj"] + extra * own["tiles"]["spike_pj"])
            print_row(
                f"`{encoder}`", name, f"{accuracy:.2f}", *(f"{f:.1f}" for f in figures), energy
            )


def print_sweep(sweep: dict[str, list[Result]]) -> None:
    print_header("Threshold", *(f"`{e}`, {unit}" for e in sweep for unit in ("%", "pJ")))
    for threshold, row in zip(THRESHOLDS, zip(*sweep.values(), strict=True), strict=True):
        cells = [c for r in row for c in (f"{r.accuracy:.2f}", round(r.activity["energy_pj"]))]
        print_row(f"{threshold:g}", *cells)


def block_accuracies(right: Ints) -> Floats:
    """Of disjoint random blocks, the same ones at every call."""
    order = np.random.default_rng(0).permutation(len(right))
    blocks = order[: len(order) - len(order) % SAMPLES_A_POINT].reshape(-1, SAMPLES_A_POINT)
    return 100 * right[blocks].mean(axis=1)


def limits_of_agreement(differences: Floats) -> tuple[float, float, float]:
    bias, reach = differences.mean(), 1.96 * differences.std(ddof=1)
    return bias - reach, bias, bias + reach


def plot(path: Path, sweep: dict[str, list[Result]], cnn: Floats, spiking: Floats) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    accuracy, energy, agreement = figure.subplots(1, 3)
    for (encoder, results), marker in zip(sweep.items(), "os^", strict=True):
        accuracy.plot(THRESHOLDS, [r.accuracy for r in results], marker=marker, label=encoder)
        energy.plot(THRESHOLDS, [r.activity["energy_pj"] for r in results], marker=marker)
    accuracy.axhline(cnn.mean(), color="grey", linestyle=":", label="float CNN")
    accuracy.set(title="Accuracy by threshold", ylabel="Accuracy, %")
    energy.set(title="Energy by threshold (cost model)", ylabel="pJ an inference", ylim=(0, None))
    accuracy.legend()
    for axes in (accuracy, energy):
        axes.set_xlabel("Threshold, times the tuned one")
    agreement.scatter((cnn + spiking) / 2, cnn - spiking, alpha=0.5)
    lines = zip(limits_of_agreement(cnn - spiking), ("−1.96 SD", "mean", "+1.96 SD"), strict=True)
    for level, name in lines:
        agreement.axhline(level, color="grey", linestyle="-" if name == "mean" else "--")
        place = agreement.get_yaxis_transform()
        agreement.text(1.01, level, f"{name}\n{level:+.2f}", transform=place, va="center")
    agreement.set(
        title=f"Bland–Altman, {SAMPLES_A_POINT} samples a point",
        xlabel="Mean of the two accuracies, %",
        ylabel="CNN minus spiking, points",
    )
    figure.savefig(path, dpi=100)


def run(model: str, path: Path, data: Path | None) -> None:
    source = load_source(model)
    held = require_held_out(source.info, data)
    sweep = {
        encoder: [measure(source, held, encoder=encoder, threshold=own) for own in THRESHOLDS]
        for encoder in ENCODERS
    }
    tuned = {encoder: results[THRESHOLDS.index(1)] for encoder, results in sweep.items()}
    print_encoders(tuned, held)
    print()
    print_sweep(sweep)
    cnn = block_accuracies(g.classify(source.graph, g.run(source.graph, held.x)) == held.y)
    spiking = block_accuracies(tuned[ENCODERS[0]].right)
    low, bias, high = limits_of_agreement(cnn - spiking)
    print(f"\nCNN minus {ENCODERS[0]}: {bias:+.2f} points, limits {low:+.2f} to {high:+.2f}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    plot(path, sweep, cnn, spiking)
    print(f"Wrote {path}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", default="infant-cnn", help="or a folder from `hwgen train`")
    parser.add_argument("--plot", type=Path, default=Path("build/infant-spiking.png"))
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    arguments = parser.parse_args()
    try:
        run(arguments.model, arguments.plot, arguments.data)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
