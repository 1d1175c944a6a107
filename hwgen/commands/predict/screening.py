"""Flagging a patient by the share of their breathing cycles that are abnormal."""

import re
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from hwgen.commands.predict.inputs import reads_sound
from hwgen.commands.predict.predictions import Classified
from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.metrics import UNJUDGED
from hwgen.options import check_number

# Chosen on ICBHI's validation patients, by `benchmarks/lung_validation.py`.
THRESHOLD_PCT = 10.0
FEWEST_WINDOWS = 3

_ICBHI_NAME = re.compile(r"(\d+)_[^_]+_[^_]+_[sm]c_[^_]+")


class Screening(TypedDict):
    patient: str
    recordings: int
    judged: int
    unjudged: int
    abnormal: int
    abnormal_pct: float | None
    threshold_pct: float
    flagged: bool | None  # None where too little could be judged to clear them


def check_screening(design: Design, threshold_pct: float | None, patient: str | None) -> bool:
    """Whether the design's results can be screened."""
    if not reads_sound(design):
        if threshold_pct is not None or patient is not None:
            raise InputError("--patient and --flag-above go with lung-sounds. Leave them out.")
        return False
    if threshold_pct is not None:
        check_number("--flag-above", threshold_pct, 0, 100)
    return True


def screen(
    results: Sequence[Classified], threshold_pct: float | None = None, patient: str | None = None
) -> list[Screening]:
    """An entry a patient.

    Without ``patient``, names like ICBHI's are grouped by their number, and others stand alone.
    """
    gathered: dict[object, tuple[str, list[Classified]]] = {}
    for number, result in enumerate(results):
        name = patient or ((match := _ICBHI_NAME.fullmatch(result.source)) and match[1])
        gathered.setdefault(name or number, (name or result.source, []))[1].append(result)
    limit = THRESHOLD_PCT if threshold_pct is None else threshold_pct
    return [_verdict(name, own, limit) for name, own in gathered.values()]


def _verdict(name: str, results: list[Classified], threshold_pct: float) -> Screening:
    classes = np.concatenate([result.classes for result in results])
    judged, abnormal = int((classes != UNJUDGED).sum()), int((classes > 0).sum())
    share = 100 * abnormal / judged if judged else None
    flagged = None
    if share is not None and judged >= FEWEST_WINDOWS:
        flagged = share > threshold_pct
        if not flagged and 2 * judged < len(classes):
            flagged = None
    return {
        "patient": name,
        "recordings": len(results),
        "judged": judged,
        "unjudged": len(classes) - judged,
        "abnormal": abnormal,
        "abnormal_pct": share,
        "threshold_pct": threshold_pct,
        "flagged": flagged,
    }
