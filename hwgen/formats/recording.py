"""The interface of a recording format: named channels, each with a rate and a unit."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from hwgen.arrays import Floats
from hwgen.errors import InputError
from hwgen.formats.signatures import Format

# A format can mark beats, read a stretch without the rest, or hold sound.
Ability = Literal["beats", "seek", "sound"]

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6, "μv": 1e-6, "nv": 1e-9}


@dataclass(frozen=True)
class Channel:
    name: str
    rate_hz: float
    unit: str
    file: Path | None  # that holds its samples, unless it is missing
    step: float = 0.0  # of the converter, in ``unit``, if it is known


@dataclass(frozen=True, eq=False)
class Waveform:
    """``values`` are in their channel's unit, with NaN for invalid and missing samples.

    Where the gain changes, ``calibrations`` has each one's stretches, by the file that states it.
    """

    values: Floats
    notes: tuple[str, ...] = ()
    calibrations: dict[Path, list[slice]] | None = None


@dataclass(frozen=True, eq=False)
class Beats:
    """Times in seconds. The recording may go on after the last, up to ``seconds``."""

    beats: Floats
    seconds: float
    notes: tuple[str, ...]


class Recording(ABC):
    """``path`` is the file that the user named. It is read only when its content is asked for."""

    name: ClassVar[str]
    abilities: ClassVar[tuple[Ability, ...]] = ()
    format: ClassVar[Format | None] = None  # for messages, if no signature tells it
    has_channels = True
    has_beats = False
    names_beats = False  # whether ``path`` is a file of beat annotations

    def __init__(self, path: Path) -> None:
        self.path, self.base = path, path.parent / path.stem

    @staticmethod
    @abstractmethod
    def recognises(path: Path) -> bool: ...

    @property
    @abstractmethod
    def channels(self) -> Sequence[Channel]: ...

    @abstractmethod
    def read(self, channel: int) -> Waveform:
        """All of it at its own rate, in a new array."""

    @property
    def seconds(self) -> float:
        return len(self.read(0).values) / self.channels[0].rate_hz

    @property
    def notes(self) -> Sequence[str]:
        """What the user should know of the file as a whole."""
        return ()

    def files(self) -> list[Path]:
        """All that belong to it, and that no output may replace."""
        return [self.path]

    def beats(self) -> Beats:
        raise InputError(f"{self.path} has no beat annotations.")

    def stretch(self, channels: Sequence[int], start_s: float, end_s: float) -> list[Floats]:
        rates = ((index, self.channels[index].rate_hz) for index in channels)
        return [self.read(i).values[round(start_s * hz) : round(end_s * hz)] for i, hz in rates]

    def mono(self, rate_hz: int) -> Waveform:
        """The mean of all channels, resampled."""
        own = [
            resample(self.read(i).values, c.rate_hz, rate_hz) for i, c in enumerate(self.channels)
        ]
        return Waveform(np.mean(own, axis=0))


def unit_in_volts(unit: str, signal: str) -> float:
    short = re.sub("volts?$", "v", unit.strip().lower()).replace("milli", "m").replace("micro", "u")
    if (volts := _VOLTS.get(short)) is None:
        raise InputError(f"{signal} is in {unit!r}. Its header must state V, mV, uV or nV.")
    return volts


def resample(signal: Floats, rate_hz: float, wanted_hz: float) -> Floats:
    """Along the last axis. NaN spreads as far as the filter reaches."""
    if rate_hz == wanted_hz:
        return signal
    from scipy.signal import resample_poly

    # Close enough that a day's recording drifts by less than a sample.
    ratio = Fraction(wanted_hz / rate_hz).limit_denominator(100_000)
    # The filter's phases differ a little in gain, which would turn an offset into a tone.
    finite = np.isfinite(signal)
    level = signal.sum(-1, keepdims=True, where=finite) / finite.sum(-1, keepdims=True).clip(1)
    moved = resample_poly(signal - level, *ratio.as_integer_ratio(), axis=-1, padtype="edge")
    return np.asarray(moved + level)
