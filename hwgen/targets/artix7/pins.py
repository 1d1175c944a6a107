"""A board's pins and clocks as XDC."""

from collections.abc import Iterator

from hwgen.targets.board import Chip, is_input, pull

XDC_FILE = "pins.xdc"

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


def xdc(chip: Chip) -> Iterator[str]:
    board = chip.board
    for port, pin in board.pins.items():
        settings = {"PACKAGE_PIN": pin.site, "IOSTANDARD": board.io_standard}
        if (way := pull(port, pin)) and not any(key.startswith("PULL") for key in pin.attributes):
            settings[f"PULL{way}"] = "TRUE"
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
