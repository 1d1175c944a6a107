"""How good the integer network is, in the terms of its task: against labels, and against float."""

from hwgen.report import text
from hwgen.report.headline import Headline
from hwgen.report.record import Record, class_name, noun

_HELD_OUT = "held-out recordings"


def accuracy(report: Record) -> Headline | None:
    """None without labelled data."""
    evaluation = report["evaluation"]
    if not (evaluation and evaluation["integer"]):
        return None
    title, key, baseline = "Accuracy", "accuracy", "majority class"
    if report["model"]["task"] == "regression":
        title, key, baseline = "RMSE", "rmse", "always the mean"
        # Errors of several outputs need not share a unit.
        if len(evaluation["integer"]["per_output"]) > 1 and evaluation["integer"]["r2"] is not None:
            title, key = "Mean R²", "r2"
    elif evaluation["integer"]["dice"] is not None:
        title, key = "Dice", "dice"
    elif noun(report) == "label" and evaluation["integer"]["macro_f1"] is not None:
        title, key, baseline = "Macro F1", "macro_f1", "majority labels"
    write = text.significant if key in ("rmse", "r2") else text.percent
    others = ", ".join(
        f"{name} {write(evaluation[model][key])}"
        for model, name in (("float", "float"), ("majority", baseline))
        if evaluation[model]
    )
    return Headline(title, write(evaluation["integer"][key]), f"on {tested(evaluation)}; {others}")


def tested(evaluation: Record) -> str:
    if evaluation["basis"] in (None, _HELD_OUT):
        return text.counted(evaluation["samples"], "held-out sample")
    return f"{text.count(evaluation['samples'])} {evaluation['basis'].removeprefix('the ')}"


def agreement(report: Record) -> Headline:
    found = report["agreement"]
    samples = text.counted(found["samples"], "sample")
    basis = f" ({found['basis']})" if found["basis"] else ""
    if basis.startswith(" (the samples in "):
        samples, basis = tested(found), ""
    unscored = "" if report["evaluation"] else "; accuracy not measured"
    if found["per_output"]:
        worst = max(found["per_output"], key=lambda own: own["error_pct"])
        whose = "the output's spread"
        if len(found["per_output"]) > 1:
            whose = f"the spread of {_name(report, worst['output'])}, the worst"
        detail = f"of {whose}: RMS against float on {samples}{basis}{unscored}"
        return Headline("Error", text.percent(found["error_pct"], 2), detail)
    if report["model"]["classes"] == 1:
        return Headline("Agreement", None, "one output, and no classes to agree on")
    if found["top1"] is None:
        return Headline("Agreement", None, "not measured")
    same, least = "same class as float", ""
    counted = [own for own in found["per_class"] or () if own["samples"]]
    worst = min(counted, key=lambda own: own["top1"], default=None)
    if worst and noun(report) == "label":
        same = f"same as float for {_name(report, worst['class'])}, the worst label,"
        given = [own for own in counted if own["positives"]]
        rare = min(given, key=lambda own: own["positives_kept"], default=None)
        if rare and rare["positives_kept"] < found["top1"]:
            share = f"{text.percent(rare['positives_kept'])} of {text.count(rare['positives'])}"
            least = f"; least where {_name(report, rare['class'])} is 1, {share}"
    elif worst and worst["top1"] < found["top1"]:
        share = f"{text.percent(worst['top1'])} of {text.count(worst['samples'])}"
        least = f"; least in {_name(report, worst['class'])}, {share}"
    if report["model"]["task"] == "segmentation":
        samples = f"the steps of {samples}"
    detail = f"{same} on {samples}{basis}{least}{unscored}"
    return Headline("Agreement", text.percent(found["top1"]), detail)


def _name(report: Record, index: int) -> str:
    name = text.label(class_name(report, index), 32)
    return f'"{name}"' if report["model"]["class_names"] else name
