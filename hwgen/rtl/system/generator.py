"""The system wrapper's Verilog files, which lie beside ``hwgen_top.v``."""

from hwgen.chain.monitor import MonitorSpec
from hwgen.network import Hardware
from hwgen.rtl.system.clocks import CLOCKS_FILE, clocks_verilog
from hwgen.rtl.system.cores import Core, MonitorCore, NetworkCore
from hwgen.rtl.system.top import BoardTop
from hwgen.rtl.verilog import to_verilog
from hwgen.targets.boards import BOARD_TOP, MONITOR_TOP, Chip


def wrapper_verilog(
    hardware: Hardware,
    *,
    classes: int,
    target: str | None,
    clock_mhz: float,
    spec: MonitorSpec | None = None,
    chip: Chip | None = None,
    flags: bool = False,
) -> dict[str, str]:
    """Each file's text by its name. Without a ``target`` there are no primitives."""
    files = {CLOCKS_FILE: clocks_verilog(target)}
    ports = None
    if spec is not None:
        from hwgen.rtl.system.monitor import WATCHDOG_SECONDS, Monitor

        # A board's own timer makes its samples, and stops the monitor's clock between them.
        watchdog = None if chip else round(WATCHDOG_SECONDS * clock_mhz * 1e6)
        monitor = Monitor(spec, hardware, target, watchdog)
        ports = dict(monitor.signature.members)
        files[f"{MONITOR_TOP}.v"] = to_verilog(monitor, MONITOR_TOP)
    if chip is not None:
        core: Core = MonitorCore(ports) if ports else NetworkCore(hardware, chip.board.target)
        files[f"{BOARD_TOP}.v"] = to_verilog(BoardTop(chip, core, classes, flags=flags), BOARD_TOP)
    return files
