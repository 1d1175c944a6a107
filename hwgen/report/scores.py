"""What the page shows of the compared scores and of the confusion matrix."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.report.quality import class_name, noun
from hwgen.report.schema import Report, ScoreErrors
from hwgen.report.text import label
from hwgen.rtl.engines import ENGINES
from hwgen.tasks.regression import spreads

_WORST_CONFUSIONS = 9


@dataclass(frozen=True)
class Comparison:
    """One score a vector from each of the three models, and the errors over all outputs.

    Spike counts give no errors, and have the float scores' scale only as probabilities.
    """

    subject: str
    floating: Floats
    golden: Floats
    rtl: Floats | None
    rtl_differs: np.ndarray
    spiking: bool
    same_scale: bool
    errors: ScoreErrors | None
    real_errors: ScoreErrors | None


@dataclass(frozen=True)
class Confusion:
    """True classes by predicted ones. ``shares`` are percentages of a row."""

    counts: list[list[int]]
    shares: list[list[float]]
    names: list[str]
    worst: list[tuple[str, str, int]]


def compare(report: Report) -> Comparison | None:
    rows = report["comparison"]
    if not rows["float"] or not rows["golden"]:
        return None
    # A simulation that stopped early leaves fewer rows than the models do.
    vectors = min(len(own) for own in (rows["float"], rows["golden"], rows["rtl"]) if own)

    def table(own: list[list[float]]) -> Floats:
        return np.array(own[:vectors], dtype=float).reshape(vectors, -1)

    floating, golden = table(rows["float"]), table(rows["golden"])
    if (floating.shape[1], golden.shape[1]) == (1, 2):  # a sigmoid became two spiking neurons
        floating = np.hstack([1 - floating, floating])
    engine = ENGINES.get(report["network"]["engine"])
    spiking = engine.spiking if engine else report["network"]["steps"] is not None
    rtl = table(rows["rtl"]) if rows["rtl"] else None
    subject, column = _shown_outputs(report, floating, golden)
    centre, spread = np.zeros(vectors), np.ones(vectors)
    if noun(report) == "output" and floating.shape[1] > 1:
        centre, spread = floating.mean(axis=0)[column], spreads(floating)[column]

    def shown(scores: Floats) -> Floats:
        return (scores[np.arange(vectors), column] - centre) / spread

    return Comparison(
        subject=subject,
        floating=shown(floating),
        golden=shown(golden),
        rtl=None if rtl is None else shown(rtl),
        rtl_differs=np.zeros(vectors, bool) if rtl is None else (rtl != golden).any(axis=1),
        spiking=spiking,
        same_scale=not spiking or (_are_probabilities(floating) and _are_probabilities(golden)),
        errors=None if spiking else rows["errors"] or _errors_of_rows(floating, golden),
        real_errors=rows["real_errors"],
    )


def _shown_outputs(report: Report, floating: Floats, golden: Floats) -> tuple[str, Ints]:
    """What the plots show, and which output that is for each vector."""
    (vectors, outputs), task = floating.shape, report["model"]["task"]
    known = np.nan_to_num(floating, nan=-np.inf)
    if task == "regression" and outputs == 1:
        return "the network's output", np.zeros(vectors, np.int64)
    if task not in ("regression", "multilabel", "segmentation"):
        if outputs > 2:
            return "the score of the class that float picks", known.argmax(axis=1)
        return f"the score of “{label(class_name(report, 1), 32)}”", np.full(vectors, outputs - 1)
    turns = np.arange(vectors)
    subject, column = f"each {noun(report)} in turn", turns % outputs
    if task == "regression":
        subject += ", in standard deviations from its mean"
    elif task == "segmentation":
        width = report["interface"]["output"]["shape"][-1]
        width = 1 if width == outputs else width
        steps = known.reshape(vectors, -1, width)[turns, :, turns % width].argmax(axis=1)
        subject += ", at the step where it scores best"
        column = steps * width + turns % width
    errors = np.nan_to_num(np.abs(golden - floating))
    worst, output = np.unravel_index(errors.argmax(), errors.shape)
    column[worst] = output
    return subject, column


def _errors_of_rows(floating: Floats, golden: Floats) -> ScoreErrors | None:
    """For a report that has no figures over all its vectors."""
    errors = np.abs(golden - floating)
    if not (known := errors[np.isfinite(errors)]).size:
        return None
    return ScoreErrors(vectors=len(errors), mean=float(known.mean()), max=float(known.max()))


def confusion(report: Report) -> Confusion | None:
    evaluation = report["evaluation"]
    counts = evaluation["integer"]["confusion"] if evaluation and evaluation["integer"] else None
    if not counts or noun(report) == "label":
        return None
    names = [class_name(report, index) for index in range(len(counts))]
    table = np.array(counts)
    mistakes = [
        (names[true], names[predicted], counts[true][predicted])
        for true, predicted in np.argwhere(table)
        if true != predicted
    ]
    return Confusion(
        counts=counts,
        shares=(100 * table / np.maximum(table.sum(axis=1, keepdims=True), 1)).tolist(),
        names=names,
        worst=sorted(mistakes, key=lambda mistake: -mistake[2])[:_WORST_CONFUSIONS],
    )


def _are_probabilities(rows: Floats) -> bool:
    return bool((rows >= 0).all() and np.allclose(rows.sum(axis=1), 1, atol=1e-3))
