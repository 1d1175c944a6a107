"""Scores a network with the golden model. It needs no hardware, so it runs beside the tools."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from hwgen import golden
from hwgen import graph as float_model
from hwgen.arrays import Floats, Ints
from hwgen.datasets import row_blocks
from hwgen.flow.folder import cached_json
from hwgen.flow.held_out import HeldOut
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import DEFAULT_TOLERANCE, QuantizedModel
from hwgen.flow.task import task_of
from hwgen.graph import Graph
from hwgen.metrics import UNJUDGED, Metrics, group_means
from hwgen.network import Network, Port
from hwgen.quantize import plausible_count
from hwgen.report.schema import Evaluation, Scoreboard
from hwgen.spiking import SpikeStudy, study
from hwgen.spiking.tiles import TileSize
from hwgen.tasks import Agreement, Prediction, Task
from hwgen.tools.cache import code_digest, digest, fingerprint
from hwgen.wording import listed


class Scores(TypedDict, total=False):
    """The first needs labels, the second data that the quantiser never saw, the third spikes."""

    evaluation: Evaluation
    agreement: Agreement
    spikes: SpikeStudy


def score_network(
    graph: Graph, network: Network, held: HeldOut | None, typical: Ints, tile: TileSize
) -> Scores:
    """Without recordings, a spiking network is studied on the codes ``typical``."""

    def measure() -> Scores:
        found: Scores = {}
        if held is not None:
            found["evaluation"], agreement = score_and_agreement(graph, network, held)
            if held.origin != "calibration":
                found["agreement"] = agreement
        if network.steps is not None:
            x, y = (held.x, held.y) if held else (real_values(network.input, typical), None)
            found["spikes"] = study(graph, network, x, y, tile)
        return found

    # Recordings that stay on disk have no hash.
    if (held is None and network.steps is None) or (held and held.on_disk is not None):
        return measure()
    key = digest(code_digest(__name__), fingerprint((graph, network, held or typical, tile)))
    return cached_json("scores", key, measure)


def real_values(port: Port, codes: Ints) -> Floats:
    return (codes.reshape(len(codes), *port.shape) - port.zero_point) * port.scale


def score(graph: Graph, network: Network, held: HeldOut) -> Evaluation:
    """The object that ``hwgen evaluate --json`` prints."""
    return score_and_agreement(graph, network, held)[0]


def score_and_agreement(
    graph: Graph, network: Network, held: HeldOut
) -> tuple[Evaluation, Agreement]:
    """Both networks against the labels, and the integer one against the float one."""
    x, task = held.x if held.on_disk is None else held.on_disk, task_of(graph, network)
    blocks = [_outputs(graph, network, x[rows]) for rows in row_blocks(x)]
    floats, integers = map(np.concatenate, zip(*blocks, strict=True))
    # Two spiking neurons stand for one sigmoid.
    answers = [task.predict(floats), Prediction(integers[:, -task.size :], task.decide(integers))]
    result: Evaluation = {
        "split": held.split,
        "origin": held.origin,
        "basis": held.basis,
        "task": task.name,
        **_scoreboard(task, held.labels, held.judged, answers, held.majority_class),
        "counts": held.counts,
        "notes": list(held.notes),
    }
    if held.segments is not None:
        segments = held.segments[held.judged]
        labels = group_means(held.y, segments).astype(np.int64)
        means = [task.predict(group_means(own.scores[:, 0], segments)[:, None]) for own in answers]
        everything = np.ones(len(labels), bool)
        result["segments"] = _scoreboard(task, labels, everything, means, held.majority_class)
    return result, task.compare(floats, integers, held.basis)


def _outputs(graph: Graph, network: Network, x: Floats) -> tuple[Floats, Floats]:
    codes = golden.run(network, golden.encode(network, x))
    return float_model.run(graph, x), golden.decode(network, codes)


def _scoreboard(
    task: Task,
    labels: np.ndarray,
    judged: NDArray[np.bool_],
    answers: Sequence[Prediction],
    majority_class: int | None,
) -> Scoreboard:
    """``answers`` are the float and the integer network's, for the ``judged`` samples."""

    def metrics(own: Prediction) -> Metrics:
        scores = np.zeros((len(labels), task.size))
        classes = np.full((len(labels), *task.decision_shape), UNJUDGED)
        scores[judged], classes[judged] = own.scores, own.classes
        return task.metrics(labels, Prediction(scores, classes))

    constant = task.baseline(labels)
    if majority_class is not None:
        constant = replace(constant, classes=np.full(len(labels), majority_class))
    if task.decides:  # a constant answer ranks no sample above another, whichever label it is for
        constant = replace(constant, scores=np.zeros_like(constant.scores))
    return {
        "samples": len(labels),
        "unjudged": int((~judged).sum()),
        "majority": {**task.metrics(labels, constant), "roc": None},
        "float": metrics(answers[0]),
        "integer": metrics(answers[1]),
    }


def missed_tolerance(
    task: Task,
    names: Sequence[str],
    agreement: Agreement | None,
    options: BuildOptions,
    quantized: QuantizedModel,
) -> list[str]:
    """A warning where new data is clearly beyond the tolerance that the search aimed at."""
    searched = quantized.scheme == "auto" and not options.spiking
    if agreement is None or not searched:
        return []
    tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
    rows = agreement["per_class"]
    shares = [(own["class"], "changes", own["top1"], own["samples"]) for own in rows]
    shares += [
        (own["class"], "is lost", own.get("positives_kept"), own.get("positives", 0))
        for own in rows
    ]
    beyond = [
        f"{task.title(index, names)} {fate} in {100 - kept:.3g}%"
        for index, fate, kept, count in shares
        if kept is not None and _is_clearly_above(100 - kept, tolerance, count)
    ]
    beyond += [
        f"{task.title(own['output'], names)} errs by {own['error_pct']:.3g}% of its spread"
        for own in agreement["per_output"] or ()
        if own["error_pct"] > 2 * tolerance and agreement["samples"] > 1
    ]
    if not beyond:
        return []
    return [
        f"On {agreement['basis']}, the integer network misses the tolerance of {tolerance:g}%: "
        f"{listed(beyond)}. Give --calibration samples like those, from the training data."
    ]


def _is_clearly_above(found_pct: float, allowed_pct: float, samples: int) -> bool:
    return samples * found_pct / 100 > plausible_count(samples * allowed_pct / 100) + 1
