"""How well classes and scores match labels. Every figure is a percentage, or None if undefined.

Class 0 is the normal state. With more than two classes, sensitivity is the share of abnormal
samples that got their own class, and the ROC is that of normal against abnormal.
"""

from typing import TypedDict

import numpy as np

from hwgen.arrays import Floats, Ints

UNJUDGED = -1
_ROC_POINTS = 200


class Roc(TypedDict):
    fpr: list[float]
    tpr: list[float]


class ClassMetrics(TypedDict):
    """``score`` is the mean of sensitivity and specificity."""

    accuracy: float | None
    sensitivity: float | None
    specificity: float | None
    score: float | None
    precision: float | None
    f1: float | None
    mean_recall: float | None
    macro_precision: float | None
    macro_recall: float | None
    macro_f1: float | None
    auc: float | None
    confusion: list[list[int]] | None
    roc: Roc | None


class LabelMetrics(ClassMetrics):
    label: int


class OutputMetrics(TypedDict):
    output: int
    mae: float
    rmse: float
    r2: float | None


class Metrics(ClassMetrics, total=False):
    """What a task adds: for several labels, for segmentation, and for regression."""

    per_label: list[LabelMetrics]
    dice: float | None
    class_dice: list[float | None]
    mae: float
    rmse: float
    r2: float | None
    per_output: list[OutputMetrics]


def classification_metrics(
    labels: Ints, predicted: Ints, classes: int, abnormality: Floats | None = None
) -> ClassMetrics:
    """``abnormality`` ranks the samples for the ROC. An ``UNJUDGED`` sample counts as wrong."""
    unjudged, abnormal = predicted == UNJUDGED, labels != 0
    predicted = np.where(unjudged, np.where(abnormal, 0, 1), predicted)
    confusion = np.bincount(labels * classes + predicted, minlength=classes**2).reshape(classes, -1)
    right, true, called = confusion.diagonal(), confusion.sum(axis=1), confusion.sum(axis=0)
    sensitivity = percent(right[1:].sum(), true[1:].sum())
    specificity = percent(right[0], true[0])
    auc = roc = None
    if abnormality is not None and abnormal.any() and not abnormal.all():
        worst = np.where(abnormal, -np.inf, np.inf)
        auc, roc = _roc(abnormal, np.where(unjudged, worst, abnormality))

    def macro(shares: Floats) -> float | None:
        """The mean over the classes that occur. One that is never called has a precision of 0."""
        return percent(shares[true > 0].sum(), (true > 0).sum())

    return {
        "accuracy": percent(right.sum(), len(labels)),
        "sensitivity": sensitivity,
        "specificity": specificity,
        "score": (
            None if sensitivity is None or specificity is None else (sensitivity + specificity) / 2
        ),
        "precision": percent(right[1:].sum(), called[1:].sum()),
        "f1": percent(2 * right[1:].sum(), true[1:].sum() + called[1:].sum()),
        "mean_recall": macro(right / true.clip(1)),
        "macro_precision": macro(right / called.clip(1)),
        "macro_recall": macro(right / true.clip(1)),
        "macro_f1": macro(2 * right / (true + called).clip(1)),
        "auc": auc,
        "confusion": confusion.tolist(),
        "roc": roc,
    }


def group_means(values: Floats | Ints, groups: Ints) -> Floats:
    """The mean of each group's values, in the order of the groups' numbers."""
    _, member_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return np.bincount(member_of, values) / sizes


def percent(part: float, whole: float) -> float | None:
    return 100 * float(part) / float(whole) if whole else None


def _roc(abnormal: np.ndarray, scores: Floats) -> tuple[float, Roc]:
    order = np.argsort(-scores, kind="stable")
    scores, abnormal = scores[order], abnormal[order]
    last_of_tie = np.append(scores[1:] != scores[:-1], True)
    tpr = np.append(0, np.cumsum(abnormal)[last_of_tie]) * 100 / abnormal.sum()
    fpr = np.append(0, np.cumsum(~abnormal)[last_of_tie]) * 100 / (~abnormal).sum()
    shown = np.unique(np.searchsorted(fpr + tpr, np.linspace(0, 200, _ROC_POINTS)))
    curve = Roc(fpr=fpr[shown].round(3).tolist(), tpr=tpr[shown].round(3).tolist())
    return float(np.trapezoid(tpr, fpr)) / 100, curve
