"""What the page shows of the compared scores and of the confusion matrix."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats
from hwgen.report.record import Record, class_name
from hwgen.report.text import label

_WORST_CONFUSIONS = 9


@dataclass(frozen=True)
class Comparison:
    """One score a vector from each of the three models, and the errors over all outputs.

    Spike counts give no ``errors``, and have the float scores' scale only as probabilities.
    """

    subject: str
    floating: Floats
    golden: Floats
    rtl: Floats | None
    rtl_differs: np.ndarray
    same_scale: bool
    errors: Floats | None


@dataclass(frozen=True)
class Confusion:
    """True classes by predicted ones. ``shares`` are percentages of a row."""

    counts: list[list[int]]
    shares: list[list[float]]
    names: list[str]
    worst: list[tuple[str, str, int]]


def compare(report: Record) -> Comparison | None:
    rows = report["comparison"]
    if not rows["float"] or not rows["golden"]:
        return None
    # A simulation that stopped early leaves fewer rows than the models do.
    vectors = min(len(rows[key]) for key in ("float", "golden", "rtl") if rows[key])

    def table(key: str) -> Floats:
        return np.array(rows[key][:vectors], dtype=float).reshape(vectors, -1)

    floating, golden = table("float"), table("golden")
    if (floating.shape[1], golden.shape[1]) == (1, 2):  # a sigmoid became two spiking neurons
        floating = np.hstack([1 - floating, floating])
    outputs = floating.shape[1]
    if outputs <= 2:
        subject = f"the score of “{label(class_name(report, 1), 32)}”"
        if report["model"]["classes"] == 1:
            subject = "the network's output"
        column = np.full(vectors, outputs - 1)
    else:
        subject = "the score of the class that float picks"
        column = np.nan_to_num(floating, nan=-np.inf).argmax(axis=1)
    shown = (np.arange(vectors), column)
    errors = np.abs(golden - floating)
    errors = errors[np.isfinite(errors)]
    spiking = report["network"]["engine"] == "spiking"
    rtl = table("rtl") if rows["rtl"] else None
    return Comparison(
        subject=subject,
        floating=floating[shown],
        golden=golden[shown],
        rtl=None if rtl is None else rtl[shown],
        rtl_differs=np.zeros(vectors, bool) if rtl is None else (rtl != golden).any(axis=1),
        same_scale=not spiking or (_are_probabilities(floating) and _are_probabilities(golden)),
        errors=errors if errors.size and not spiking else None,
    )


def confusion(report: Record) -> Confusion | None:
    counts = ((report["evaluation"] or Record())["integer"] or Record())["confusion"]
    if not counts:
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
