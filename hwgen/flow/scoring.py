"""What the golden model says of a network. It needs no hardware, so it runs beside the tools."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwgen import golden
from hwgen import graph as float_model
from hwgen.arrays import Floats, Ints
from hwgen.datasets.on_disk import row_blocks
from hwgen.flow.folder import read_json, write_json
from hwgen.flow.held_out import HeldOut
from hwgen.flow.task import task_of
from hwgen.graph import Graph
from hwgen.metrics import UNJUDGED, group_means
from hwgen.network import Network, Port
from hwgen.spiking import study
from hwgen.spiking.tiles import TileSize
from hwgen.tasks import Prediction, Task
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint


@dataclass(frozen=True, kw_only=True)
class Scores:
    """The first two need held-out recordings, and ``spikes`` a spiking network."""

    evaluation: dict[str, Any] | None = None
    agreement: dict[str, Any] | None = None
    spikes: dict[str, Any] | None = None


def score_network(
    graph: Graph, network: Network, held: HeldOut | None, typical: Ints, tile: TileSize
) -> Scores:
    """Without recordings, a spiking network is studied on the codes ``typical``."""

    def measure() -> dict[str, Any]:
        found: dict[str, Any] = {}
        if held is not None:
            found["evaluation"], found["agreement"] = score_and_agreement(graph, network, held)
        if network.steps is not None:
            x, y = (held.x, held.y) if held else (real_values(network.input, typical), None)
            found["spikes"] = study(graph, network, x, y, tile)
        return found

    # Recordings that stay on disk have no hash.
    if (held is None and network.steps is None) or (held and held.on_disk is not None):
        return Scores(**measure())

    def make(folder: Path) -> None:
        write_json(folder / "scores.json", measure())

    key = digest(code_digest(__name__), fingerprint((graph, network, held or typical, tile)))
    return Scores(**read_json(cached_folder("scores", key, make) / "scores.json"))


def real_values(port: Port, codes: Ints) -> Floats:
    return (codes.reshape(len(codes), *port.shape) - port.zero_point) * port.scale


def score_and_agreement(
    graph: Graph, network: Network, held: HeldOut
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Both networks against the labels, and the integer one against the float one."""
    x, task = held.x if held.on_disk is None else held.on_disk, task_of(graph, network)
    blocks = [_outputs(graph, network, x[rows]) for rows in row_blocks(x)]
    floats, integers = map(np.concatenate, zip(*blocks, strict=True))
    agreement = task.compare(floats, integers) | {"basis": held.basis}
    answers = {
        "float": task.predict(floats),
        # Two spiking neurons stand for one sigmoid.
        "integer": Prediction(integers[:, -task.size :], task.decide(integers)),
    }
    result = _scores(task, held.labels, held.judged, answers, held.majority_class)
    if held.segments is not None:
        segments = held.segments[held.judged]
        labels = group_means(held.y, segments).astype(np.int64)
        for name, own in answers.items():
            answers[name] = task.predict(group_means(own.scores[:, 0], segments)[:, None])
        everything = np.ones(len(labels), bool)
        result["segments"] = _scores(task, labels, everything, answers, held.majority_class)
    head = {"split": held.split, "basis": held.basis, "task": task.name}
    return head | result | {"counts": held.counts, "notes": list(held.notes)}, agreement


def _outputs(graph: Graph, network: Network, x: Floats) -> tuple[Floats, Floats]:
    codes = golden.run(network, golden.encode(network, x))
    return float_model.run(graph, x), golden.decode(network, codes)


def _scores(
    task: Task,
    labels: np.ndarray,
    judged: NDArray[np.bool_],
    answers: dict[str, Prediction],
    majority_class: int | None,
) -> dict[str, Any]:
    constant = task.baseline(labels)
    if majority_class is not None:
        constant = replace(constant, classes=np.full(len(labels), majority_class))
    if task.decides:  # a constant answer ranks no sample above another, whichever label it is for
        constant = replace(constant, scores=np.zeros_like(constant.scores))
    result = {
        "samples": len(labels),
        "unjudged": int((~judged).sum()),
        "majority": {**task.metrics(labels, constant), "roc": None},
    }
    for name, own in answers.items():
        scores = np.zeros((len(labels), task.size))
        classes = np.full((len(labels), *task.decision_shape), UNJUDGED)
        scores[judged], classes[judged] = own.scores, own.classes
        result[name] = task.metrics(labels, Prediction(scores, classes))
    return result
