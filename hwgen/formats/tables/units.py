"""The one list of time units, and how a heading states one."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """``seconds`` is None for samples at an unknown rate."""

    name: str
    seconds: float | None


SECONDS = Unit("seconds", 1.0)
MILLISECONDS = Unit("milliseconds", 1e-3)
SAMPLES = Unit("samples", None)
_SPELLINGS = {
    SECONDS: r"s|se[ckg]s?|seconde?s?|sekunden?|segundos",
    MILLISECONDS: r"(rr|ibi|nn)?ms|mse[ckg]s?|millis(e[ck][a-z]*)?",
    Unit("microseconds", 1e-6): r"us|usecs?|micros(e[ck][a-z]*)?",
    Unit("nanoseconds", 1e-9): r"ns|nsecs?|nanos(e[ck][a-z]*)?",
    Unit("minutes", 60.0): r"mins?|minute[sn]?",
    Unit("hours", 3600.0): r"h|hrs|hours?",
    Unit("days", 86_400.0): r"days",
    SAMPLES: r"samples?|samps?|smp|ticks?|frames?|points|pts|idx|index|indices",
}
TIME_UNITS = tuple(unit for unit in _SPELLINGS if unit.seconds)

_OTHER_UNIT = re.compile(r"(?i)[mµμu]?v|hz|bpm|%|-|")
_POSITION = re.compile(r"r?peaks?|r?locs?|locations?|pos|positions?|qrs")
_RATE = re.compile(r"(?i)(?<![\d.,])([1-9]\d*(?:\.\d+)?) ?(k?)hz|\b1 ?/ ?([1-9]\d*) ?s(?:ec|\b)")


def words_of(name: str) -> set[str]:
    return set(_words(name))


def stated_unit(heading: str) -> Unit | None:
    """The last unit in it, as in ``Sample time (s)``. A rate, as in ``1/1024 s``, is one too."""
    if rate := _RATE.search(heading):
        hz = float(rate[1] or rate[3]) * (1000 if rate[2] else 1)
        return Unit(f"samples at {hz:g} Hz", 1 / hz)
    words = _words(heading)
    if words[-1:] in (["time"], ["timestamp"]):  # "sample time" counts no samples
        words = [word for word in words if _unit_of(word) != SAMPLES]
    units = [unit for word in words if (unit := _unit_of(word))]
    return units[-1] if units else None


def names_positions(heading: str) -> bool:
    """Whether it is what a peak detector calls its sample numbers."""
    words = _words(heading)
    return "time" not in words and any(map(_POSITION.fullmatch, words))


def is_unit(cell: str) -> bool:
    """Whether it can stand in a row of units."""
    bare = cell.strip("[]()")
    return bool(_OTHER_UNIT.fullmatch(bare) or _unit_of(bare.casefold().replace("μ", "u")))


def _unit_of(word: str) -> Unit | None:
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word)), None)


def _words(name: str) -> list[str]:
    name = re.sub(r"['’]s\b|\b[hH]+:[mM]+(:[sS]+)?", "", name).replace("mS", "ms")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("μ", "u")
    return re.findall(r"[a-z]+", spaced)
