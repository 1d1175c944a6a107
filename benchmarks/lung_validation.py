"""The choices in lung-sounds, measured on patients who are in neither test part.

    python benchmarks/lung_validation.py settings|bits [--data DIR] [--keep DIR]

`settings` sweeps the bias for the normal class, the costs of tuning and the limit for screening.
`bits` draws docs/reference/lung-bits.png. Both need the recordings, and the extra `train`.
"""

import argparse
from pathlib import Path

import numpy as np
from lung_models import (
    ABNORMAL_PATIENT_PCT,
    Models,
    abnormal_shares,
    classes_of,
    figures,
    quantized,
    run,
    weight_bits,
)
from model_cards import table

from hwgen import graph
from hwgen.datasets.icbhi.splits import VALIDATION
from hwgen.training.last_stage import LastStage, leave_one_out
from hwgen.training.validation import normal_bias

PLOT = Path(__file__).parent.parent / "docs" / "reference" / "lung-bits.png"
SPECIFICITIES = (60, 70, 75, 80, 90)
COSTS = ((30.0, 0.3), (10.0, 1.0), (10.0, 0.3), (3.0, 0.3), (1.0, 1.0))
LIMITS_PCT = (0, 5, 10, 20, 30, 40, 50)
# Each scheme's N, and the bits that it stores beyond N.
SCHEMES = {
    "log": ((1, 2, 3, 4, 5), 1),
    "log-global": ((1, 2, 3, 4, 5), 1),
    "fixed": ((2, 3, 4, 5, 6), 0),
}
_SCORES = ("sensitivity", "specificity", "score")


def settings(models: Models) -> None:
    parts = [models.test_part(split) for split in VALIDATION]
    parts = [part.take(part.judged) for part in parts]
    graphs = [models.source(split).graph for split in VALIDATION]
    scores = [graph.run(own, part.values) for own, part in zip(graphs, parts, strict=True)]
    y, patients = np.concatenate([p.y for p in parts]), np.concatenate([p.groups for p in parts])
    # Each model was trained on the other two thirds.
    normal = [
        np.concatenate([graph.run(own, p.values[p.y == 0]) for p in parts if p is not tested])
        for own, tested in zip(graphs, parts, strict=True)
    ]
    rows = []
    for specificity in SPECIFICITIES:
        odds = [[np.exp(normal_bias(own, specificity)), 1, 1, 1] for own in normal]
        called = np.concatenate(list(map(np.multiply, scores, odds))).argmax(axis=1)
        rows.append([specificity, *figures(y, called, _SCORES)])
    print(table(["`training.specificity`", *_SCORES], rows), end="\n\n", flush=True)

    shares = abnormal_shares(np.concatenate(scores).argmax(axis=1), patients)
    ill = abnormal_shares(y, patients) >= ABNORMAL_PATIENT_PCT
    flags = {limit: shares > limit for limit in LIMITS_PCT}
    rows = [[n, 100 * own[ill].mean(), 100 * (~own[~ill]).mean()] for n, own in flags.items()]
    head = ["Limit, %", f"Flagged, of {ill.sum()}", f"Cleared, of {(~ill).sum()}"]
    print(table(head, rows), end="\n\n", flush=True)

    stages = zip(map(LastStage.of, graphs), VALIDATION, strict=True)
    own = [(s, s.features(p.x), p) for s, split in stages for p in models.patients(split)]
    y, rows = np.concatenate([patient.y for _, _, patient in own]), []
    for costs in COSTS:
        answers = [leave_one_out(s, features, p.y, p.units, costs) for s, features, p in own]
        pooled = {name: np.concatenate([a[name] for a in answers]) for name in answers[0]}
        rows.append([str(costs), *(figures(y, called)[0] for called in pooled.values())])
    print(table(["Costs of weights and biases", *pooled], rows))


def bits(models: Models) -> None:
    source, examples = models.source(VALIDATION[1]), models.test_part(VALIDATION[1])
    floats = classes_of(source.graph, examples)
    points: dict[str, list[tuple[float, ...]]] = {}
    print(table(["`--weights`", "Stored bits", "Times less", "Score", "Same class"], []))
    float_score = figures(examples.y, floats)[0]
    print(f"| float32 | {32 * source.graph.parameters:,} | 1 | {float_score:.2f} | 100 |")
    for name, (widths, extra) in SCHEMES.items():
        for width in widths:
            network = quantized(source, f"{name}:{width}")
            called, stored = classes_of(network, examples), weight_bits(network)
            score, same = figures(examples.y, called)[0], 100 * float((called == floats).mean())
            points.setdefault(name, []).append((width + extra, score, same))
            less = 32 * source.graph.parameters / stored
            row = f"| `{name}:{width}` | {stored:,} | {less:.2f} | {score:.2f} | {same:.1f} |"
            print(row, flush=True)
    draw(points, float_score)


def draw(points: dict[str, list[tuple[float, ...]]], float_score: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    score, same = figure.subplots(1, 2)
    score.axhspan(float_score - 1, float_score + 1, color="0.9", label="float32 ± 1")
    score.axhline(50, color="0.4", linestyle=":", label="always normal")
    for (name, own), marker in zip(points.items(), "os^", strict=True):
        widths, scores, shares = zip(*own, strict=True)
        score.plot(widths, scores, marker=marker, label=f"{name}:N")
        same.plot(widths, shares, marker=marker)
    for axes, label in ((score, "Score on validation patients"), (same, "Same class as float, %")):
        axes.set(xlabel="Bits a weight (N + 1 for log, N for fixed)", ylabel=label)
        axes.set_xticks(widths)
        axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(PLOT, dpi=100)


def measure(models: Models, arguments: argparse.Namespace) -> None:
    {"settings": settings, "bits": bits}[arguments.part](models)


if __name__ == "__main__":
    run(__doc__, measure, "settings", "bits")
