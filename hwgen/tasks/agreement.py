"""How closely the integer network follows the float one, as the report has it."""

from typing import NotRequired, TypedDict

ClassAgreement = TypedDict(
    "ClassAgreement",
    {
        "class": int,
        "samples": int,
        "top1": float | None,
        "positives": NotRequired[int],
        "positives_kept": NotRequired[float | None],
    },
)


class OutputAgreement(TypedDict):
    output: int
    error_pct: float
    rms_error: float
    max_error: float


class Comparison(TypedDict):
    """Under one reading of the outputs. Only values have errors, and only decisions a ``top1``."""

    samples: int
    top1: float | None
    per_class: list[ClassAgreement]
    error_pct: NotRequired[float | None]
    per_output: NotRequired[list[OutputAgreement] | None]


class Agreement(Comparison):
    """``basis`` says which inputs were compared."""

    alternative: Comparison | None
    beyond_tolerance: bool
    basis: str
