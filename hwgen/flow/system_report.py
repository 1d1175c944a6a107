"""What ``--board`` and ``--monitor`` add to ``report.json``."""

from typing import Any

from hwgen.flow import folder as names
from hwgen.flow.checking import Findings
from hwgen.flow.system import Outer
from hwgen.targets.boards.description import is_input


def board_section(outer: Outer | None, findings: Findings) -> dict[str, Any] | None:
    if outer is None or outer.chip is None:
        return None
    chip, board, bitstream = outer.chip, outer.chip.board, findings.bitstream
    return {
        "name": board.name,
        "title": board.title,
        "package": board.package,
        "oscillator_mhz": board.oscillator_mhz,
        "divider": chip.divider,
        "baud": chip.baud,
        "identity": f"{chip.identity:08x}",
        "bitstream": bitstream and f"{names.BITSTREAM}/{bitstream.name}",
        "pins": [
            {
                "port": port,
                "direction": "in" if is_input(port) else "out",
                "pin": pin.site,
                "label": pin.label,
                "inverted": pin.inverted,
            }
            for port, pin in board.pins.items()
        ],
        "verification": findings.outer_verification.get("board"),
    }


def monitor_section(outer: Outer | None, findings: Findings) -> dict[str, Any] | None:
    if outer is None or outer.spec is None:
        return None
    from hwgen.flow.monitor import describe_monitor

    return describe_monitor(outer.spec) | {
        "verification": findings.outer_verification.get("monitor")
    }
