"""The options of a build: the one list behind its flags, its keywords and a sweep's lists.

``hwgen --help`` imports this module, so NumPy and Amaranth are imported only inside functions.
"""
# ruff: noqa: RUF009 - option() makes a field, not a shared default

import difflib
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from importlib import import_module
from itertools import combinations
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from hwgen.errors import InputError
from hwgen.options import Sweep, check_options, either, option, options_of
from hwgen.targets import DEFAULT_TARGET, FAMILIES, Target
from hwgen.tools.progress import Progress, silent

if TYPE_CHECKING:
    from hwgen.rtl.engines import Engine
    from hwgen.spiking import SpikingOptions
    from hwgen.spiking.tiles import TileSize
    from hwgen.targets.boards import Board

PathLike = str | os.PathLike[str]

DEFAULT_MODEL = "apnea-rr"
STAGES = ("rtl", "verify", "synth", "route")
_ENGINE_FOLDERS = Path(__file__).parents[1] / "rtl" / "engines"
_LINK_BRAMS = 1
_MONITOR_BRAMS = 5


def describe_targets() -> str:
    return f"{either(f'{name} ({own.default_part.device})' for name, own in FAMILIES.items())}."


def _describe_clock() -> str:
    clocks = ", ".join(f"{own.default_clock_mhz:g} on {name}" for name, own in FAMILIES.items())
    return f"The clock to pipeline for. Default: {clocks}, or the board's."


def _describe_architectures() -> str:
    """Read off the engines' folders, as their registry imports Amaranth. One has its own flag."""
    folders = (path.parent.name for path in _ENGINE_FOLDERS.glob("*/engine.py"))
    return f"{either(['auto', *sorted(set(folders) - options_of(BuildOptions).keys())])}."


def _engines(*, spiking: bool) -> "list[Engine]":
    from hwgen.rtl.engines import ENGINES

    return [engine for engine in ENGINES.values() if engine.spiking == spiking]


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    """What shapes a design. None leaves a choice to the model's recipe, or else to hwgen.

    ``board`` sets ``target``, unless that was changed from its default.
    """

    target: str = option(describe_targets, default=DEFAULT_TARGET, choices=FAMILIES, shared=True)
    clock: float | None = option(_describe_clock, "MHZ", within=(0.001, 1000), shared=True)
    until: str | None = option("Stop after rtl, verify, synth or route.", "STAGE", choices=STAGES)
    task: str = option(
        "What the outputs mean: auto, classification, binary, multilabel, segmentation or "
        "regression.",
        default="auto",
        choices=lambda: ("auto", *import_module("hwgen.tasks").TASKS),
        shared=True,
    )
    weights: str | None = option(
        "auto, shift, shift:K, fixed:N, log:N, log-global:N, paper, dorefa:N or mantissa:N.",
        "SCHEME",
        sweep=Sweep("Weight schemes.", ("shift", "shift:2", "fixed:4", "fixed:8")),
    )
    act_bits: int | None = option(
        "Width of the activations, 2 to 24.",
        "N",
        within=lambda: attrgetter("MIN_ACT_BITS", "MAX_ACT_BITS")(import_module("hwgen.quantize")),
        excludes="spiking",
        sweep=Sweep("Widths, or auto.", (4, 6, 8), auto=True),
    )
    sigmoid: str | None = option(
        "accurate, or the apnea paper's: paper.",
        "FORM",
        choices=lambda: import_module("hwgen.quantize").SIGMOID_FORMS,
        excludes="spiking",
    )
    input_range: tuple[float, float] | None = option(
        "The inputs' range, without samples. Default: -1 1.", "LO HI", shared=True
    )
    tolerance: float | None = option(
        "The share of each class that auto may change, or of an output's spread that its error "
        "may reach. Default: 1.",
        "PCT",
        within=(0, 100),
        excludes="spiking",
    )
    arch: str = option(
        _describe_architectures,
        default="auto",
        choices=lambda: ("auto", *(engine.name for engine in _engines(spiking=False))),
        excludes="spiking",
    )
    pes: int | None = option(
        "Processing elements, where the engine has them.",
        "N",
        within=(1, 256),
        sweep=Sweep("Processing elements.", (1, 4, 16)),
    )
    lanes: int | None = option(
        "Values in a beat, at most, where the engine takes several.",
        "N",
        within=(1, 4096),
        excludes="spiking",
    )
    multipliers: Literal["none", "logic", "dsp"] = option(
        "none, or the baselines logic and dsp.", default="none", excludes="spiking"
    )
    reload: bool | None = option(
        "Take new weights on w_axis. Default: where the engine can.",
        flags=("--reload/--no-reload",),
    )
    portable: bool = option("Plain Verilog, without the target's primitives.", default=False)
    spiking: bool = option("Build a spiking design.", default=False)
    steps: int | None = option(
        "Its time steps. Default: 25, or the recipe's.",
        "T",
        needs="spiking",
        sweep=Sweep("Time steps.", (4, 8, 16, 25)),
    )
    threshold: float | None = option(
        "Scales the neurons' thresholds. Default: 1.",
        "FACTOR",
        needs="spiking",
        sweep=Sweep("Threshold factors.", (1.0, 1.5)),
    )
    encoder: str | None = option(
        "gaussian (default), rate, isi or current.",
        "KIND",
        needs="spiking",
        sweep=Sweep("Spike encoders."),
    )
    mapping: str | None = option(
        "How weights are scaled: balanced or paper.", "KIND", needs="spiking"
    )
    reset: str | None = option("What a spike does: subtract or zero.", "KIND", needs="spiking")
    pool: str | None = option(
        "Max pooling of spikes: count, first or any.", "RULE", needs="spiking"
    )
    leak: float | None = option("Leak a step, in thresholds. Default: 0.", "SHARE", needs="spiking")
    tile_neurons: int | None = option(
        "A tile of the chip's cost model. Default: 256.", "N", needs="spiking"
    )
    tile_synapses: int | None = option("Default: 65536.", "N", needs="spiking")
    board: PathLike | None = option(
        "nexys4ddr, ulx3s, ulx3s-v316, icebreaker or a TOML file. Sets the target.", "NAME"
    )
    monitor: bool = option("Put the signal chain and the alarm on the chip.", default=False)
    alarm_k: int | None = option("The alarm needs K of the last N decisions.", "K", needs="monitor")
    alarm_n: int | None = option("Default: the signal chain's.", "N", needs="monitor")
    input_rate: float | None = option(
        "Inferences a second, for the mean power. Default: the recipe's.", "HZ", within=(1e-6, 1e9)
    )

    def __post_init__(self) -> None:
        """Each option's own check, and then those that involve several."""
        from hwgen.quantize import parse_scheme

        check_options(self)
        self._settle_system()
        if self.spiking_options() is None and self.weights is not None:
            parse_scheme(self.weights)
        self.tile_size()
        if self.input_range is not None:
            _check_input_range(self.input_range)
        if self.until == "route" and not self.device.routes:
            vendor = self.device.family.vendor_flow
            project = f", and run the design's {vendor.folder}/{vendor.script}" if vendor else ""
            routed = either(name for name, family in FAMILIES.items() if family.nextpnr)
            raise InputError(
                f"No open router for {self.target} comes from pip. Use --until synth{project}, "
                f"or choose --target {routed}."
            )
        if not self.engines:
            needs = {flag: {e.name for e in own} for flag, own in self._able_engines().items()}
            pairs = (p for p in combinations(needs, 2) if not needs[p[0]] & needs[p[1]])
            one, other = next(pairs, list(needs)[:2])
            raise InputError(
                f"{one} needs the {either(sorted(needs[one]))} engine, and {other} the "
                f"{either(sorted(needs[other]))} one. Leave one of them out."
            )

    def _settle_system(self) -> None:
        from hwgen.targets.boards import choose_baud

        if (board := self.board_file) is not None:
            if self.target != DEFAULT_TARGET:
                self.check_target(self.target)
            object.__setattr__(self, "target", board.target)
            choose_baud(board, self.divider)
        if self.monitor and self.lanes not in (None, 1):
            raise InputError("A monitor's signal chain gives one value a beat. Leave out --lanes.")
        if self.monitor and self.lanes is None and not self.spiking:
            object.__setattr__(self, "lanes", 1)

    def check_target(self, target: str) -> None:
        if (board := self.board_file) is not None and target != board.target:
            raise InputError(
                f"The {board.title} has an {board.device}, whose target is {board.target}, not "
                f"{target}. Leave out --target."
            )

    def spiking_options(self) -> "SpikingOptions | None":
        from hwgen.spiking import SpikingOptions

        if not self.spiking:
            return None
        if self.reload:
            raise InputError("A spiking design has no --reload.")
        given = {own.name: getattr(self, own.name) for own in fields(SpikingOptions)}
        return SpikingOptions(**without_none(**given | {"weights": self.weights or "auto"}))

    def tile_size(self) -> "TileSize":
        from hwgen.spiking.tiles import TileSize

        return TileSize(**without_none(neurons=self.tile_neurons, synapses=self.tile_synapses))

    @cached_property
    def board_file(self) -> "Board | None":
        from hwgen.targets.boards import load_board

        if not isinstance(self.board, str | os.PathLike | None):
            raise InputError(f"--board takes a name or a path, not {self.board!r}.")
        return None if self.board is None else load_board(self.board)

    @property
    def divider(self) -> int:
        from hwgen.targets.boards import clock_divider

        return clock_divider(self.board_file, self.clock) if self.board_file else 1

    @property
    def device(self) -> Target:
        return FAMILIES[self.target].target(self.board_file)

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
    def engines(self) -> "list[Engine]":
        """Those that the options allow, in the order in which ``--arch auto`` tries them."""
        able = self._able_engines().values()
        return [e for e in _engines(spiking=bool(self.spiking)) if all(e in own for own in able)]

    def reaches(self, stage: str) -> bool:
        last = self.until or ("route" if self.device.routes else "synth")
        return STAGES.index(stage) <= STAGES.index(last)

    def _able_engines(self) -> "dict[str, list[Engine]]":
        """For each given option that not every engine takes, those that do."""
        kind, arch = self.multipliers, self.arch
        needs: list[tuple[str, object, Callable[[Engine], bool]]] = [
            (f"--multipliers {kind}", kind != "none", lambda e: e.has_multipliers),
            ("--reload", self.reload, lambda e: e.reloads),
            ("--pes", self.pes, lambda e: e.has_pes),
            (f"--arch {arch}", arch not in (None, "auto"), lambda e: e.name == arch),
            (f"--lanes {self.lanes}", self.lanes not in (None, 1), lambda e: e.has_lanes),
        ]
        engines = _engines(spiking=bool(self.spiking))
        return {flag: list(filter(takes, engines)) for flag, given, takes in needs if given}


@dataclass(frozen=True, eq=False, repr=False)
class BuildRequest(BuildOptions):
    """All the arguments of ``build``: the options, and what it reads and writes."""

    model: object = DEFAULT_MODEL
    _: KW_ONLY
    out: PathLike | None = option("Default: build/<model>-<target>.", "DIR", kind=Path)
    calibration: object = option(
        "Sample inputs: .npy, .npz, CSV, TSV or .xlsx.", "FILE", kind=Path, shared=True
    )
    ignore_columns: Sequence[str] = option(
        "A column of the calibration table to leave out. Repeatable.",
        "NAME",
        default=(),
        kind=list[str],
        flags=("--ignore-column",),
        shared=True,
    )
    weights_file: PathLike | None = option(
        "Weights for an architecture in JSON.", "FILE", kind=Path, shared=True
    )
    class_names: Sequence[str] | None = option(
        "Once for each class, label or output, in order.",
        "NAME",
        kind=list[str],
        flags=("--class-name",),
    )
    data: PathLike | None = option(
        "Your own inputs x and labels y. Or for a recipe's model its data set's folder, or one "
        "that holds it. Default: $HWGEN_DATA.",
        "DIR|FILE.npz",
        kind=Path,
    )
    progress: Progress = silent

    @classmethod
    def of(cls, *arguments: object, **keywords: Any) -> "BuildRequest":
        """Refuses an unknown keyword, and a target that was named and is not the board's."""
        known = [own.name for own in fields(cls)]
        for name in keywords:
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                advice = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}."
                raise InputError(f"build() has no option {name!r}. {advice}")
        if keywords.get("target", "") is None:
            del keywords["target"]
        request = cls(*arguments, **keywords)
        request.check_target(keywords.get("target", request.target))
        return request


def _check_input_range(given: Any) -> None:
    try:
        low, high = given
        sound = math.isfinite(low) and math.isfinite(high) and low < high
    except (TypeError, ValueError):
        raise InputError(f"--input-range needs two numbers, LO and HI, not {given!r}.") from None
    if not sound:
        raise InputError(f"--input-range needs a finite LO below HI, not {low} and {high}.")


def without_none(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
