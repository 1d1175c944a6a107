"""Figures and users' names as text."""

import math
import re
import unicodedata
from collections.abc import Sequence

ABSENT = "–"

_JOINERS = "\u200c\u200d"  # Persian, Indic scripts and emoji need them


def printable(text: str, *, keep: str = "") -> str:
    """Spells out each character that would act on a terminal or page, and not show."""
    if text.isprintable():
        return text
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        and character not in keep + _JOINERS
        else character
        for character in text
    )


def label(name: object, limit: int = 80) -> str:
    """A name on one line. A long one loses its middle, as names often differ at their ends."""
    text = printable(str(name))
    if len(text) <= limit:
        return text
    tail = limit // 3
    return f"{text[: limit - tail - 1]}…{text[-tail:]}"


def message(content: object) -> str:
    """A note, warning or failure. Only a word longer than any real path is cut."""
    lines = printable(str(content), keep="\n")
    return re.sub(r"\S{400,}", lambda word: label(word[0]), lines)


def count(value: float | None) -> str:
    """Exact, with thousands marked. Half a block RAM keeps its half."""
    if value is None or not math.isfinite(value):
        return ABSENT
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def counted(value: float | None, noun: str, plural: str | None = None) -> str:
    return f"{count(value)} {noun if value == 1 else plural or noun + 's'}"


def significant(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) >= 10**digits:
        return f"{value:,.0f}"
    return f"{rounded + 0.0:,.{digits}g}".replace("e-0", "e-")


def percent(value: float | None, decimals: int = 1) -> str:
    """Never rounds to exactly none or all, which would claim what was not measured."""
    if value is None or not math.isfinite(value):
        return ABSENT
    step = 10.0**-decimals
    if 0 < value < step / 2:
        return f"<{step:.{decimals}f}%"
    if 100 - step / 2 <= value < 100:
        return f">{100 - step:.{decimals}f}%"
    if 100 < value <= 100 + step / 2:
        return f">{100:.{decimals}f}%"
    return f"{value:.{decimals}f}%"


def quantity(value: float | None, unit: str, scale: float = 1.0) -> str:
    """``value * scale`` of ``unit``, with the SI prefix that suits its size."""
    if value is None or not math.isfinite(value):
        return ABSENT
    amount = float(f"{value * scale:.3g}")
    if amount == 0:
        return f"0 {unit}"
    power = min(max(math.floor(math.log10(abs(amount)) / 3), -4), 0)
    return f"{significant(amount / 1000.0**power)} {('', 'm', 'µ', 'n', 'p')[-power]}{unit}"


def duration(cycles: float | None, clock_mhz: float | None) -> str:
    return ABSENT if cycles is None or not clock_mhz else quantity(cycles / clock_mhz, "s", 1e-6)


def shape(sizes: Sequence[int] | None) -> str:
    return "×".join(map(str, sizes)) if sizes else ABSENT


def span(values: float | Sequence[float] | None) -> str:
    """One number, or the range of a list that has one for each channel."""
    if not isinstance(values, Sequence):
        return significant(values, 6)
    if len(set(values)) <= 1:
        return significant(values[0] if values else None, 6)
    return f"{significant(min(values), 4)} to {significant(max(values), 4)}, by channel"
