"""A board's answers so far, and what they mean under the design's task."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

import numpy as np

from hwgen import golden
from hwgen.arrays import Ints
from hwgen.commands.program import chip_of
from hwgen.flow.design import Design
from hwgen.host.players import Answer

_MOST_SHOWN = 8

State = TypedDict("State", {"class": int | None, "alarm": bool, "no_signal": bool})
# Where the task is not one class an inference, ``scores`` and ``decisions`` take the class's place.
Reading = TypedDict(
    "Reading",
    {
        "index": int,
        "start_s": float | None,
        "class": int | None,
        "label": str | None,
        "codes": list[int],
        "alarm": bool,
        "scores": NotRequired[list[float] | None],
        "decisions": NotRequired[list[Any] | None],
    },
)


class MonitorResult(TypedDict):
    """The object that ``hwgen monitor --json`` prints."""

    board: str
    identity: str
    weights_checksum: str | None
    simulator: str | None
    source: str
    class_names: list[str]
    decisions: int
    mismatches: int | None
    failure: str | None
    unjudged: int
    counts: list[int]
    alarms: int
    state: State
    link: dict[str, int]
    notes: list[str]
    results: list[Reading]


@dataclass(frozen=True, kw_only=True)
class Decision(Answer):
    """An answer with its time. ``winner`` is None where nothing could be judged."""

    start_s: float | None
    codes: tuple[int, ...] = ()


@dataclass(kw_only=True)
class Tally:
    """A playback's state. ``seconds`` of the recording have been played, if it has a clock.

    ``latest`` is the class that stands now, and is None without a signal.
    """

    source: str
    checked: bool = True
    decisions: list[Decision] = field(default_factory=list)
    share_done: float | None = 0.0
    seconds: float | None = None
    latest: int | None = None
    alarm: bool = False
    no_signal: bool = False
    link: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    simulator: str | None = None
    weights_checksum: str | None = None
    failure: str | None = None


def gives_one_class(design: Design) -> bool:
    return design.task.decides and not design.task.decision_shape


def describe(design: Design, tally: Tally) -> MonitorResult:
    chip, alarms = chip_of(design), np.diff([0, *(each.alarm for each in tally.decisions)])
    latest = tally.latest if gives_one_class(design) else None
    return {
        "board": chip.board.name,
        "identity": f"{chip.identity:08x}",
        "weights_checksum": tally.weights_checksum,
        "simulator": tally.simulator,
        "source": tally.source,
        "class_names": list(design.class_names),
        "decisions": len(tally.decisions),
        "mismatches": int(tally.failure is not None) if tally.checked else None,
        "failure": tally.failure,
        "unjudged": sum(each.winner is None for each in tally.decisions),
        "counts": _counts(design, tally.decisions),
        "alarms": int((alarms > 0).sum()),
        "state": {"class": latest, "alarm": tally.alarm, "no_signal": tally.no_signal},
        "link": tally.link,
        "notes": list(tally.notes),
        "results": [_reading(design, index, each) for index, each in enumerate(tally.decisions)],
    }


def in_words(design: Design, answer: Decision) -> str:
    task = design.task
    if not task.decides:
        shown = ", ".join(f"{value:.4g}" for value in _scores(design, answer)[:_MOST_SHOWN])
        return shown + ", …" * (task.size > _MOST_SHOWN)
    parts = [
        name if task.steps == 1 else f"{name} at {count} of {task.steps} steps"
        for name, count in zip(design.class_names, _counts(design, [answer]), strict=True)
        if count
    ]
    return ", ".join(parts) or "no label"


def _reading(design: Design, index: int, answer: Decision) -> Reading:
    winner = answer.winner if gives_one_class(design) else None
    reading: Reading = {
        "index": index,
        "start_s": answer.start_s,
        "class": winner,
        "label": None if winner is None else design.class_names[winner],
        "codes": list(answer.codes),
        "alarm": answer.alarm,
    }
    if not gives_one_class(design):
        made = _decisions(design, answer)
        reading["scores"] = _scores(design, answer) if answer.codes else None
        reading["decisions"] = None if made is None else made.tolist()
    return reading


def _scores(design: Design, answer: Decision) -> list[float]:
    return golden.decode(design.network, np.array([answer.codes]))[0].tolist()


def _decisions(design: Design, answer: Decision) -> Ints | None:
    """In the task's shape. The link carries only the last, so several are read from the codes."""
    if answer.winner is None or not design.task.decides:
        return None
    if shape := design.task.decision_shape:
        return golden.classify(design.network, np.array([answer.codes])).reshape(shape)
    return np.array(answer.winner)


def _counts(design: Design, answers: Iterable[Decision]) -> list[int]:
    made = [own for answer in answers if (own := _decisions(design, answer)) is not None]
    return design.task.counts(np.array(made, np.int64))
