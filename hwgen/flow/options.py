"""The options of a build, checked before any work starts."""

import difflib
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from hwgen.errors import InputError
from hwgen.quantize import MAX_ACT_BITS, MIN_ACT_BITS, SIGMOID_FORMS, parse_scheme
from hwgen.spiking import SpikingOptions
from hwgen.spiking.tiles import TileSize
from hwgen.synth import TARGETS, Target
from hwgen.synth.boards import board_target
from hwgen.targets.boards import Board, choose_baud, clock_divider, load_board
from hwgen.tasks import TASKS

STAGES = ("rtl", "verify", "synth", "route")
MAX_PES = 256
_LINK_BRAMS = 1
_MONITOR_BRAMS = 5
_SPIKING_ONLY = ("steps", "encoder", "mapping", "reset", "pool", "leak", "threshold")


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """None leaves a choice to the model's recipe, or else to hwgen.

    ``board`` sets ``target``, unless that was changed from its default.
    """

    target: str = "artix7"
    clock: float | None = None
    until: str | None = None
    weights: str | None = None
    act_bits: int | None = None
    sigmoid: str | None = None
    input_range: tuple[float, float] | None = None
    tolerance: float | None = None
    arch: str = "auto"
    pes: int | None = None
    lanes: int | None = None
    multipliers: str = "none"
    spiking: bool = False
    steps: int | None = None
    encoder: str | None = None
    mapping: str | None = None
    reset: str | None = None
    pool: str | None = None
    leak: float | None = None
    threshold: float | None = None
    tile_neurons: int | None = None
    tile_synapses: int | None = None
    reload: bool | None = None
    portable: bool = False
    board: str | os.PathLike[str] | None = None
    monitor: bool = False
    alarm_k: int | None = None
    alarm_n: int | None = None
    input_rate: float | None = None
    task: str = "auto"

    @classmethod
    def of(cls, keywords: Mapping[str, Any], others: Sequence[str] = ()) -> "BuildOptions":
        """From a caller's keywords. ``others`` are those that it takes beside these."""
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                close = difflib.get_close_matches(name, [*known, *others], n=1)
                advice = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}."
                raise InputError(f"build() has no option {name!r}. {advice}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name in ("spiking", "reload", "portable", "monitor"):
            if (value := getattr(self, name)) not in (True, False, None):
                raise InputError(f"{name} must be True or False, not {value!r}.")
        check_choice("--task", self.task, ("auto", *TASKS))
        check_choice("--target", self.target, list(TARGETS))
        check_number("--clock", self.clock, 0.001, 1000)
        self._settle_outer()
        check_choice("--until", self.until, STAGES)
        check_choice("--sigmoid", self.sigmoid, SIGMOID_FORMS)
        check_choice("--arch", self.arch, ("auto", "parallel", "folded"))
        check_choice("--multipliers", self.multipliers, ("none", "logic", "dsp"))
        check_number("--tolerance", self.tolerance, 0, 100)
        check_number("--act-bits", self.act_bits, MIN_ACT_BITS, MAX_ACT_BITS)
        check_number("--pes", self.pes, 1, MAX_PES)
        check_number("--lanes", self.lanes, 1, 4096)
        for name in ("act_bits", "pes", "lanes"):
            if not isinstance(value := getattr(self, name), Integral | None):
                raise InputError(f"--{name.replace('_', '-')} must be whole, not {value!r}.")
        if self.spiking_options() is None and self.weights is not None:
            parse_scheme(self.weights)
        self.tile_size()
        if self.input_range is not None:
            _check_input_range(self.input_range)
        if self.until == "route" and not self.device.routes:
            raise InputError(
                f"No open router for {self.target} comes from pip. Use --until synth, and run the "
                "design's vivado/build.tcl, or choose --target ecp5 or ice40."
            )
        if self._needs_folded and self._needs_parallel:
            raise InputError(
                f"{self._needs_folded} needs the folded engine, and {self._needs_parallel} the "
                "parallel one. Leave one of them out."
            )

    def _settle_outer(self) -> None:
        if (board := self.board_file) is not None:
            if self.target != BuildOptions.target:
                self.check_target(self.target)
            object.__setattr__(self, "target", board.target)
            choose_baud(board, self.divider)
        for name in ("alarm_k", "alarm_n"):
            if getattr(self, name) is not None and not self.monitor:
                raise InputError(f"--{name.replace('_', '-')} goes with --monitor.")
        check_number("--input-rate", self.input_rate, 1e-6, 1e9)
        if self.monitor and self.lanes not in (None, 1):
            raise InputError("A monitor's front end gives one value a beat. Leave out --lanes.")
        if self.monitor and self.lanes is None and not self.spiking:
            object.__setattr__(self, "lanes", 1)

    def check_target(self, target: str) -> None:
        if (board := self.board_file) is not None and target != board.target:
            raise InputError(
                f"The {board.title} has an {board.device}, whose target is {board.target}, not "
                f"{target}. Leave out --target."
            )

    def spiking_options(self) -> SpikingOptions | None:
        given = {name: v for name in _SPIKING_ONLY if (v := getattr(self, name)) is not None}
        if not self.spiking:
            if given:
                raise InputError(f"--{next(iter(given))} goes with --spiking.")
            return None
        if self.reload:
            raise InputError("A spiking design has no --reload.")
        for name in ("act_bits", "sigmoid", "tolerance", "arch", "lanes", "multipliers"):
            if getattr(self, name) != getattr(BuildOptions, name):
                raise InputError(f"A spiking design has no --{name.replace('_', '-')}.")
        return SpikingOptions(weights=self.weights or "auto", **given)

    def tile_size(self) -> TileSize:
        given = {"neurons": self.tile_neurons, "synapses": self.tile_synapses}
        chosen = {name: value for name, value in given.items() if value is not None}
        if chosen and not self.spiking:
            raise InputError(f"--tile-{next(iter(chosen))} goes with --spiking.")
        return TileSize(**chosen)

    @cached_property
    def board_file(self) -> Board | None:
        if not isinstance(self.board, str | os.PathLike | None):
            raise InputError(f"--board takes a name or a path, not {self.board!r}.")
        return None if self.board is None else load_board(self.board)

    @property
    def divider(self) -> int:
        return clock_divider(self.board_file, self.clock) if self.board_file else 1

    @property
    def device(self) -> Target:
        return board_target(self.board_file) if self.board_file else TARGETS[self.target]

    @property
    def spare_bram_bits(self) -> int:
        """The block RAM that the modules around the network leave to it."""
        taken = _LINK_BRAMS * (self.board is not None) + _MONITOR_BRAMS * self.monitor
        return self.device.bram_bits - taken * self.device.bits_per_bram

    @property
    def clock_mhz(self) -> float:
        if self.board_file:
            return self.board_file.oscillator_mhz / self.divider
        return float(self.device.default_clock_mhz if self.clock is None else self.clock)

    @property
    def engine(self) -> str:
        """``auto`` where no option settles it."""
        if self.spiking:
            return "spiking"
        return "folded" if self._needs_folded else "parallel" if self._needs_parallel else "auto"

    def reaches(self, stage: str) -> bool:
        last = self.until or ("route" if self.device.routes else "synth")
        return STAGES.index(stage) <= STAGES.index(last)

    @property
    def _needs_folded(self) -> str | None:
        if self.multipliers != "none":
            return f"--multipliers {self.multipliers}"
        if self.reload:
            return "--reload"
        return "--pes" if self.pes else "--arch folded" if self.arch == "folded" else None

    @property
    def _needs_parallel(self) -> str | None:
        if self.lanes not in (None, 1):
            return f"--lanes {self.lanes}"
        return "--arch parallel" if self.arch == "parallel" else None


def _check_input_range(given: Any) -> None:
    try:
        low, high = given
        sound = math.isfinite(low) and math.isfinite(high) and low < high
    except (TypeError, ValueError):
        raise InputError(f"--input-range needs two numbers, LO and HI, not {given!r}.") from None
    if not sound:
        raise InputError(f"--input-range needs a finite LO below HI, not {low} and {high}.")


def check_choice(option: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{option} can't be {value!r}. Choose one of {', '.join(choices)}.")


def check_number(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (isinstance(value, Real) and low <= value <= high):
        raise InputError(f"{option} must be from {low:g} to {high:g}, not {value!r}.")
