"""How to reach a board, and what to play through it. ``hwgen --help`` imports it."""
# ruff: noqa: RUF009 - option() makes a field, not a shared default

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hwgen.errors import InputError
from hwgen.options import check_options, option


@dataclass(frozen=True, kw_only=True)
class Connection:
    port: str | None = option("The board's serial port, such as /dev/ttyUSB1.", "DEVICE")
    simulate: bool = option("Run the board's top level in the simulator.", default=False)
    update: Path | None = option("Load the weights that `hwgen tune` wrote.", "DIR")
    restore: bool = option("Load the design's own weights.", default=False)
    wait: float = option(
        "How long to wait for a silent board.", "SECONDS", default=10.0, within=(0, 1e6)
    )

    def __post_init__(self) -> None:
        from hwgen.host.ports import port_choices

        check_options(self)
        if self.simulate and self.port is not None:
            raise InputError("--simulate makes its own port. Leave out --port.")
        if not self.simulate and not self.port:
            raise InputError(f"Name the board's --port, or use --simulate. {port_choices()}")
        if self.update is not None and self.restore:
            raise InputError("--update and --restore both load weights. Leave one of them out.")


@dataclass(frozen=True, kw_only=True)
class Playback:
    recording: Path | None = None
    live: bool = option("Play nothing: show what the board's own sensors give.", default=False)
    limit: int | None = option("Stop after N decisions.", "N", within=(1, 1e12))
    speed: float | None = option(
        "X times real time. Default: as fast as it goes.", "X", within=(0.1, 1e9)
    )
    source: str | None = option("Where a monitor's beats come from: ecg or pulse.", "KIND")
    ignore_columns: Sequence[str] = option(
        "A table's column to leave out, by name or number.",
        "COLUMN",
        default=(),
        kind=list[str],
        flags=("--ignore-column",),
    )

    def __post_init__(self) -> None:
        check_options(self)
        if self.live and (self.recording or self.speed):
            raise InputError(
                "--live shows the board's own sensors. Leave out recording and --speed."
            )
        if self.recording is None and (self.source is not None or self.ignore_columns):
            flag = "--ignore-column" if self.source is None else "--source"
            raise InputError(f"{flag} goes with a recording. Name one, or leave it out.")
