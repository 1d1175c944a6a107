"""How good the integer network is, in the terms of its task: against labels, and against float."""

from dataclasses import dataclass
from typing import Literal

from hwgen.report import text
from hwgen.report.schema import Evaluation, Report


@dataclass(frozen=True)
class Headline:
    """One figure that a view puts first. ``value`` is None where its stage did not run."""

    title: str
    value: str | None
    detail: str


def class_names(report: Report) -> list[str]:
    """Or those of the labels or outputs that take the classes' place. Mere numbers are no names."""
    names = report["model"]["class_names"] or report["model"]["output_names"] or []
    return [] if names == [str(index) for index in range(len(names))] else names


def class_name(report: Report, index: int) -> str:
    names = class_names(report)
    return str(names[index]) if index < len(names) else f"{noun(report)} {index}"


def noun(report: Report) -> str:
    if report["model"]["task"] == "regression":
        return "output"
    per_class = report["agreement"]["per_class"]
    return "label" if per_class and per_class[0]["positives"] is not None else "class"


def accuracy(report: Report) -> Headline | None:
    """None without labelled data."""
    evaluation = report["evaluation"]
    if not (evaluation and (integer := evaluation["integer"])):
        return None
    key: Literal["accuracy", "rmse", "r2", "dice", "macro_f1"]
    title, key, baseline = "Accuracy", "accuracy", "majority class"
    if report["model"]["task"] == "regression":
        title, key, baseline = "RMSE", "rmse", "always the mean"
        # Errors of several outputs need not share a unit.
        if len(integer["per_output"]) > 1 and integer["r2"] is not None:
            title, key = "Mean R²", "r2"
    elif integer["dice"] is not None:
        title, key = "Dice", "dice"
    elif noun(report) == "label" and integer["macro_f1"] is not None:
        title, key, baseline = "Macro F1", "macro_f1", "majority labels"
    write = text.significant if key in ("rmse", "r2") else text.percent
    rivals = {"float": evaluation["float"], baseline: evaluation["majority"]}
    others = ", ".join(f"{name} {write(own[key])}" for name, own in rivals.items() if own)
    return Headline(title, write(integer[key]), f"on {tested(evaluation)}; {others}")


def tested(evaluation: Evaluation) -> str:
    if evaluation["origin"] == "recordings":
        return text.counted(evaluation["samples"], "held-out sample")
    if evaluation["origin"] == "file":
        return f"{text.count(evaluation['samples'])} samples in {evaluation['split']}"
    return f"{text.count(evaluation['samples'])} calibration samples"


def agreement(report: Report) -> Headline:
    found, evaluation = report["agreement"], report["evaluation"]
    samples = text.counted(found["samples"], "sample")
    basis = f" ({found['basis']})" if found["basis"] else ""
    if evaluation and evaluation["origin"] == "file":
        samples, basis = tested(evaluation), ""
    unscored = "" if evaluation else "; accuracy not measured"
    if found["per_output"]:
        largest = max(found["per_output"], key=lambda own: own["error_pct"])
        whose = "the output's spread"
        if len(found["per_output"]) > 1:
            whose = f"the spread of {_name(report, largest['output'])}, the worst"
        detail = f"of {whose}: RMS against float on {samples}{basis}{unscored}"
        return Headline("Error", text.percent(found["error_pct"], 2), detail)
    if report["model"]["classes"] == 1:
        return Headline("Agreement", None, "one output, and no classes to agree on")
    if found["top1"] is None:
        return Headline("Agreement", None, "not measured")
    same, least = "same class as float", ""
    rows = found["per_class"] or ()
    # The share that agrees, the class, and the samples that it is a share of.
    shares = [
        (top, own["class"], own["samples"]) for own in rows if (top := own["top1"]) is not None
    ]
    if shares and noun(report) == "label":
        same = f"same as float for {_name(report, min(shares)[1])}, the worst label,"
        shares = [
            (kept, own["class"], own["positives"])
            for own in rows
            if (kept := own["positives_kept"]) is not None
        ]
    if shares and min(shares)[0] < found["top1"]:
        share, index, count = min(shares)
        where = "where {} is 1" if noun(report) == "label" else "in {}"
        where = where.format(_name(report, index))
        least = f"; least {where}, {text.percent(share)} of {text.count(count)}"
    if report["model"]["task"] == "segmentation":
        samples = f"the steps of {samples}"
    detail = f"{same} on {samples}{basis}{least}{unscored}"
    return Headline("Agreement", text.percent(found["top1"]), detail)


def _name(report: Report, index: int) -> str:
    name = text.label(class_name(report, index), 32)
    return f'"{name}"' if class_names(report) else name
