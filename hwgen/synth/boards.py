"""A board's FPGA as a target, and its pins as each tool's constraints."""

from collections.abc import Iterator
from dataclasses import replace

from hwgen.synth.targets import TARGETS, Target
from hwgen.targets.boards import Board, Chip, Pin, devices
from hwgen.targets.boards.description import is_input

CONSTRAINT_FILES = {"ice40": "pins.pcf", "ecp5": "pins.lpf", "artix7": "pins.xdc"}

_XDC_CLOCKS = """\
create_clock -name oscillator -period {period:.3f} [get_ports clk]
{divided}
# Every input goes through a synchroniser, and no output belongs to a clock.
set_false_path -from [get_ports {{{inputs}}}]
set_false_path -to [all_outputs]
"""
_XDC_DIVIDED = (
    "create_generated_clock -name divided -source [get_ports clk] -divide_by {divider} "
    "[get_pins divider/divided_reg/Q]\n"
)


def board_target(board: Board) -> Target:
    family = TARGETS[board.target]
    if board.target == "artix7":
        luts, brams, dsps = devices.ARTIX7[board.device.removesuffix("I")]
        logic = {"luts": luts, "flip_flops": 2 * luts, "carries": luts // 4}
        return replace(
            family, device=board.device, capacity={**logic, "brams": brams, "dsps": dsps}
        )
    assert family.router is not None
    package, capacity = devices.PACKAGES[board.target][board.package], family.capacity
    arguments: tuple[str, ...] = ("--up5k", "--package", package)
    if board.target == "ecp5":
        luts, brams, dsps = devices.ECP5[board.device]
        logic = {"luts": luts, "flip_flops": luts, "carries": luts // 2}
        capacity = {**logic, "brams": brams, "dsps": dsps}
        size = board.device.removeprefix("LFE5U-").removesuffix("F")
        arguments = (f"--{size}k", "--package", package, "--speed", board.speed)
    router = replace(family.router, arguments=arguments)
    return replace(family, device=board.device, capacity=capacity, router=router)


def vivado_part(board: Board) -> str:
    return f"{board.device}{board.package}".lower() + f"-{board.speed}"


def constraints(chip: Chip) -> str:
    """The text of the file that ``CONSTRAINT_FILES`` names."""
    lines = {"ice40": _pcf, "ecp5": _lpf, "artix7": _xdc}[chip.board.target](chip)
    return "\n".join(lines) + "\n"


def _pull(port: str, pin: Pin) -> str | None:
    """An open input must rest: a reset in its inactive level, and any other one high."""
    if not is_input(port) or port == "clk":
        return None
    return "DOWN" if port in ("button_reset", "uart_rx") and _rests_low(port, pin) else "UP"


def _rests_low(port: str, pin: Pin) -> bool:
    return pin.inverted == (port == "uart_rx")


def _pcf(chip: Chip) -> Iterator[str]:
    for port, pin in chip.board.pins.items():
        yield f"set_io {'-pullup yes ' * (_pull(port, pin) == 'UP')}{port} {pin.site}"


def _lpf(chip: Chip) -> Iterator[str]:
    for port, pin in chip.board.pins.items():
        settings = {"IO_TYPE": chip.board.io_standard, "PULLMODE": _pull(port, pin) or "NONE"}
        listed = " ".join(f"{key}={value}" for key, value in (settings | pin.attributes).items())
        yield f'LOCATE COMP "{port}" SITE "{pin.site}";'
        yield f'IOBUF PORT "{port}" {listed};'


def _xdc(chip: Chip) -> Iterator[str]:
    board = chip.board
    for port, pin in board.pins.items():
        settings = {"PACKAGE_PIN": pin.site, "IOSTANDARD": board.io_standard}
        if (pull := _pull(port, pin)) and not any(key.startswith("PULL") for key in pin.attributes):
            settings[f"PULL{pull}"] = "TRUE"
        for key, value in (settings | pin.attributes).items():
            yield f"set_property {key} {value} [get_ports {port}]"
    if (voltage := board.config_voltage) is not None:
        yield f"set_property CFGBVS {'VCCO' if voltage > 2 else 'GND'} [current_design]"
        yield f"set_property CONFIG_VOLTAGE {voltage} [current_design]"
    yield ""
    yield _XDC_CLOCKS.format(
        period=1000 / board.oscillator_mhz,
        divided=_XDC_DIVIDED.format(divider=chip.divider) if chip.divider > 1 else "",
        inputs=" ".join(port for port in board.pins if is_input(port) and port != "clk"),
    ).rstrip()
