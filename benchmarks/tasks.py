"""How each task's tolerance holds on inputs that the quantiser never saw.

Seeded, untrained networks with default options. Their margins are dense near every border, which
makes them harder than most trained ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.quantize import quantize
from hwgen.window import Window

SEEDS, CALIBRATION, FRESH = range(100, 110), 2_000, 50_000


@dataclass(frozen=True)
class Case:
    title: str
    shape: tuple[int, ...]
    outputs: int
    ending: str
    task: str
    bias: Callable[[Floats], Floats] = lambda logits: -logits.mean(axis=0)
    inputs: Callable[[Floats], Floats] = lambda normal: normal
    gains: tuple[float, ...] = (1.0,)


def one_percent(logits: Floats) -> Floats:
    """The last class wins on 1% of the inputs."""
    bias = -logits.mean(axis=0)
    centred = logits + bias
    rivals = centred[:, :-1].max(axis=1) if len(bias) > 1 else 0
    bias[-1] -= np.quantile(centred[:, -1] - rivals, 0.99)
    return bias


CASES = (
    Case("One logit", (12,), 1, "linear", "binary"),
    Case("3 classes at each of 16 steps", (16, 2), 3, "softmax", "segmentation"),
    Case("4 labels", (12,), 4, "sigmoid", "multilabel"),
    Case("A class of 1%, of two", (12,), 1, "sigmoid", "binary", one_percent),
    Case("A class of 1%, of four", (12,), 4, "softmax", "classification", one_percent),
    Case("Values 10,000 times apart", (12,), 3, "linear", "regression", gains=(100, 1, 0.01)),
    Case("Values from log-normal inputs", (12,), 2, "linear", "regression", inputs=np.exp),
    Case("An autoencoder of 64 values", (64,), 64, "linear", "regression"),
)


def seeded_graph(case: Case, x: Floats, rng: np.random.Generator) -> g.Graph:
    nodes: list[g.Node] = []
    width, rows = case.shape[-1], int(np.prod(case.shape[:-1]))
    for units in (16, 8, case.outputs):
        shape = (*case.shape[:-1], units)
        linear = g.Linear(
            name=f"dense {units}",
            inputs=(len(nodes),),
            shape=shape,
            window=Window.pointwise(rows, width),
            weights=rng.normal(size=(1, 1, width, units)) / np.sqrt(width),
            bias=rng.normal(size=units) / 4,
        )
        nodes += [linear, g.Relu(name="relu", inputs=(len(nodes) + 1,), shape=shape)]
        width = units
    graph = g.Graph(name=case.title, input_shape=case.shape, nodes=tuple(nodes[:-1]), parameters=0)
    bias = linear.bias + case.bias(g.run(graph, x).reshape(-1, width))
    nodes[-2:] = [replace(linear, weights=linear.weights * case.gains, bias=bias * case.gains)]
    if case.ending == "sigmoid":
        nodes.append(g.Sigmoid(name="sigmoid", inputs=(len(nodes),), shape=shape))
    return replace(
        graph,
        nodes=tuple(nodes),
        softmax=case.ending == "softmax",
        probability=case.ending == "sigmoid" and width == 1,
        stated_task=case.task,
    )


def measure(case: Case, seed: int) -> float:
    """The worst output's error, the rare class's agreement, or else the overall agreement."""
    rng = np.random.default_rng(seed)
    x = case.inputs(rng.normal(size=(CALIBRATION + FRESH, *case.shape)))
    graph, fresh = seeded_graph(case, x, rng), x[CALIBRATION:]
    network = quantize(graph, x[:CALIBRATION]).network
    scores = golden.decode(network, golden.run(network, golden.encode(network, fresh)))
    found = graph.task.compare(g.run(graph, fresh), scores)
    if case.bias is one_percent:
        return found["per_class"][-1]["top1"]
    return found["top1"] if graph.task.decides else found["error_pct"]


def main() -> None:
    print(f"| Model | Figure | Median of {len(SEEDS)} | Worst |\n|---|---|---|---|")
    for case in CASES:
        found, values = [measure(case, seed) for seed in SEEDS], case.task == "regression"
        figure = "Kept of that class" if case.bias is one_percent else "Same as float"
        figure = "The worst output's error" if values else figure
        worst = max(found) if values else min(found)
        print(f"| {case.title} | {figure} | {np.median(found):.2f}% | {worst:.2f}% |", flush=True)


if __name__ == "__main__":
    main()
