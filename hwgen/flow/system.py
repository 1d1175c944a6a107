"""The system wrapper: what ``--board`` and ``--monitor`` put around ``hwgen_top``."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from hwgen.chain import MonitorSpec
from hwgen.errors import InputError
from hwgen.flow.generating import GENERATORS, Rtl
from hwgen.flow.options import BuildOptions
from hwgen.flow.source import Source
from hwgen.flow.system_verification import shows_flags
from hwgen.network import Network
from hwgen.targets.boards import BOARD_TOP, MONITOR_TOP, Chip, choose_baud, protocol
from hwgen.tools.cache import cached_folder, code_digest, digest, fingerprint, installed_version
from hwgen.tools.progress import Progress

_MOST_MONITOR_CLASSES = 256


@dataclass(frozen=True, kw_only=True)
class SystemWrapper:
    """``folder`` holds all the Verilog, the unchanged ``hwgen_top.v`` too."""

    folder: Path
    chip: Chip | None
    spec: MonitorSpec | None

    @property
    def top(self) -> str:
        return BOARD_TOP if self.chip else MONITOR_TOP


def check_chain(source: Source, options: BuildOptions) -> None:
    if options.monitor:
        from hwgen.flow.monitor import check_monitor

        check_monitor(source.name, source.info, options.alarm_k, options.alarm_n)


def signal_chain(source: Source, network: Network, options: BuildOptions) -> MonitorSpec | None:
    if not options.monitor:
        return None
    from hwgen.flow.monitor import monitor_spec

    if network.classes > _MOST_MONITOR_CLASSES:
        raise InputError(f"A monitor tells at most {_MOST_MONITOR_CLASSES} classes apart.")
    return monitor_spec(source.name, source.info, network, options.alarm_k, options.alarm_n)


def generate_wrapper(
    rtl: Rtl, network: Network, spec: MonitorSpec | None, options: BuildOptions, progress: Progress
) -> SystemWrapper | None:
    board, chip = options.board_file, None
    if board is None and spec is None:
        return None
    content = digest(protocol.VERSION, rtl.folder, fingerprint(spec), network.classes)
    if board is not None:
        board = board if spec else board.without_sensors()
        baud = choose_baud(board, options.divider)
        chip = Chip(board=board, divider=options.divider, baud=baud, identity=0)
        # A board file may be renamed, and still describe the same design.
        wiring = {port: (pin.site, pin.inverted) for port, pin in board.pins.items()}
        chip = replace(chip, identity=int(digest(content, wiring, chip.clock_hz, baud)[:8], 16))
    target = None if options.portable and chip is None else options.target

    def make(folder: Path) -> None:
        from hwgen.rtl.system.generator import wrapper_verilog

        progress("Generating the board's top level" if chip else "Generating the monitor")
        shutil.copytree(rtl.folder, folder, dirs_exist_ok=True)
        files = wrapper_verilog(
            rtl.hardware,
            classes=network.classes,
            target=target,
            clock_mhz=options.clock_mhz,
            spec=spec,
            chip=chip,
            flags=shows_flags(network),
        )
        for name, text in files.items():
            (folder / name).write_text(text, encoding="ascii", newline="\n")

    code = code_digest(__name__), *map(installed_version, GENERATORS)
    key = digest(code, content, shows_flags(network), chip, target, options.clock_mhz)
    return SystemWrapper(folder=cached_folder("system", key, make), chip=chip, spec=spec)
