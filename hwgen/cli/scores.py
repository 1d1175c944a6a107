"""A model's scores as tables on the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Final, Literal

from hwgen.cli import console

if TYPE_CHECKING:
    from hwgen.metrics import Metrics, OutputMetrics
    from hwgen.report.schema import Scoreboard
    from hwgen.tasks import Task

_METRICS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "score": "Score",
    "precision": "Precision",
    "f1": "F1",
    "mean_recall": "Mean recall",
    "macro_precision": "Macro precision",
    "macro_f1": "Macro F1",
    "auc": "AUC",
    "dice": "Dice",
}
_LABEL_METRICS: Final = ("accuracy", "sensitivity", "specificity", "precision", "f1", "auc")
_ERRORS: dict[Literal["mae", "rmse", "r2"], str] = {"mae": "MAE", "rmse": "RMSE", "r2": "R²"}
_MODELS = MappingProxyType({"majority": "Majority", "float": "Float", "integer": "Integer"})
_MOST_COLUMNS = 10
_MOST_OUTPUTS = 8


def print_scores(
    title: str,
    result: Mapping[str, Any],
    models: Mapping[str, str] = _MODELS,
    metrics: Iterable[str] = tuple(_METRICS),
) -> None:
    """``result`` has metrics under each key of ``models``, which gives the columns' titles."""
    if result.get("unjudged"):
        title += f", of which {result['unjudged']:,} can't be judged and count as wrong"
    known = [key for key in metrics if all(key in result[model] for model in models)]
    rows = [[_METRICS[key], *(_figure(result[model][key]) for model in models)] for key in known]
    _print_table(title, ["%", *models.values()], rows)


def print_details(result: "Scoreboard", task: "Task", class_names: Sequence[str]) -> None:
    """Each output's errors, each label's scores, or else the confusion matrix."""
    found = result["integer"]
    names = task.shown_names(class_names)
    if "per_output" in found:
        _print_errors(result, names)
    elif "per_label" in found:
        heads = ["%", *(_METRICS[key] for key in _LABEL_METRICS)]
        rows = [
            [name, *(_figure(own[key]) for key in _LABEL_METRICS)]
            for name, own in zip(names, found["per_label"], strict=True)
        ]
        _print_table("The integer network, by label", heads, rows)
    else:
        _print_confusion(found, names)


def _print_errors(result: "Scoreboard", names: Sequence[str]) -> None:
    models = (result["majority"], result["float"], result["integer"])
    parts: list[tuple[str, Sequence[Metrics | OutputMetrics]]]
    parts = [("all outputs", models)] if len(names) > 1 else []
    for index, name in enumerate(names if len(names) <= _MOST_OUTPUTS else ()):
        parts.append((name, [model["per_output"][index] for model in models]))
    rows = [
        [f"{title}, {name}", *(_figure(model[key], ".4g") for model in own)]
        for name, own in parts
        for key, title in _ERRORS.items()
    ]
    _print_table(None, ["", "Mean", "Float", "Integer"], rows)
    if len(names) > _MOST_OUTPUTS:
        console.out.print("--json gives each output's own figures.")


def _print_confusion(found: "Metrics", names: Sequence[str]) -> None:
    counts, title = found["confusion"] or [], "Confusion matrix of the integer network"
    if len(names) <= _MOST_COLUMNS:
        heads = ["True \\ predicted", *names]
        rows = [[name, *(f"{n:,}" for n in row)] for name, row in zip(names, counts, strict=True)]
    else:
        title += ", summed up. --json gives all of it"
        heads = ["True", "Samples", "Right", "Most often taken for"]
        rows = [_summed_up(index, row, names) for index, row in enumerate(counts)]
    if "class_dice" in found:
        heads.append("Dice, %")
        rows = [[*row, _figure(dice)] for row, dice in zip(rows, found["class_dice"], strict=True)]
    _print_table(title, heads, rows)


def _summed_up(index: int, row: list[int], names: Sequence[str]) -> list[str]:
    count, rival = max((count, -other) for other, count in enumerate(row) if other != index)
    mistake = f"{names[-rival]} ({count:,})" if count else "–"
    return [names[index], f"{sum(row):,}", f"{row[index]:,}", mistake]


def _figure(value: float | None, form: str = ".2f") -> str:
    return "–" if value is None else format(value, form)


def _print_table(title: str | None, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD)
    for index, head in enumerate(heads):
        name = Text(console.printable(head))
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(console.printable(cell)) for cell in row))
    if title is not None:
        console.say(title)
    console.out.print(table)
