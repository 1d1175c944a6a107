"""A Vivado script and constraints that implement the design on its own."""

import shutil
from collections.abc import Sequence
from pathlib import Path, PurePath

from hwgen.targets.artix7.pins import XDC_FILE, xdc
from hwgen.targets.board import Board, Chip
from hwgen.targets.toolchain import Part, VendorFlow
from hwgen.top_names import BOARD_TOP, TOP

# That of the Nexys 4 DDR.
DEFAULT_PART = Part("XC7A100T", "CSG324", "1")
_SAIF = "activity.saif"

_CONSTRAINTS = """\
# {clock_mhz:g} MHz. Paths to and from the stream ports are left to the design that holds this one.
create_clock -name clk -period {period:.3f} [get_ports clk]

# Out of context there is no clock buffer. Naming one lets Vivado estimate the skew.
set_property HD.CLK_SRC BUFGCTRL_X0Y0 [get_ports clk]
"""

_SCRIPT = """\
# Implements {top} {extent}, and writes its reports to results/ beside this file.
# From any directory:  vivado -mode batch -source path/to/build.tcl
# It ends with an error if the design misses its clock.

proc hwgen_implement {{}} {{
    file mkdir results{forget_bitstream}
    create_project -in_memory -part {part}
{read_sources}
    read_xdc{mode} {constraints}

    synth_design -top {top} -part {part}{mode}{dsp_limit}
    # O5 of a three-input adder's LUT ignores I4. Timed, it would seem to ripple along the adder.
    set ignored [get_pins -quiet -hierarchical -filter {{NAME =~ *_ternary/LUT5/I4}}]
    if {{[llength $ignored]}} {{
        set_false_path -through $ignored
    }}
    opt_design
    place_design
    phys_opt_design
    route_design

    write_checkpoint -force results/routed.dcp
    report_utilization -file results/utilization.rpt
    report_timing_summary -file results/timing.rpt
{report_power}

    foreach check {{setup hold}} {{
        set path [get_timing_paths -$check -max_paths 1]
        set slack [expr {{[llength $path] ? [get_property SLACK $path] : ""}}]
        if {{$slack eq ""}} {{
            error "hwgen: no path has a $check check. Was {constraints} applied?"
        }}
        if {{$slack < 0}} {{
            error "hwgen: $check slack is $slack ns at {clock_mhz:g} MHz. See results/timing.rpt,\\
                and build again with a lower --clock."
        }}
        puts "hwgen: $check slack is $slack ns at {clock_mhz:g} MHz."
    }}{write_bitstream}
}}

# Relative paths keep the odd characters that a folder's name may hold away from Vivado.
set hwgen_start [pwd]
cd [file dirname [file normalize [info script]]]
set hwgen_failed [catch hwgen_implement hwgen_message]
cd $hwgen_start
if {{$hwgen_failed}} {{
    error $hwgen_message
}}
"""

_DEFAULT_POWER = """\
    # No activity was recorded, so this rests on Vivado's default toggle rates.
    report_power -file results/power.rpt"""

_SAIF_POWER = """\
    report_power -file results/power_default_activity.rpt

    # Nets are matched by name, and Vivado propagates activity to those that it named itself.
    read_saif -strip_path {instance} -out_file results/saif_unmatched.rpt {saif}
    report_power -file results/power.rpt"""


def write_vivado_project(
    folder: Path,
    rtl_files: Sequence[str],
    *,
    clock_mhz: float,
    saif: Path | None = None,
    allow_dsp: bool = False,
    saif_instance: str = "bench/dut",
    top: str = TOP,
    chip: Chip | None = None,
) -> None:
    """Fills ``folder``, which lies beside the ``rtl`` folder that holds ``rtl_files``.

    ``saif_instance`` is the path of the top module inside the SAIF file. With ``chip`` it
    implements the board's top level on its pins, and writes a bitstream if that meets timing.
    """
    if not rtl_files:
        raise ValueError("A Vivado project needs at least one Verilog file")
    folder.mkdir(parents=True, exist_ok=True)
    report_power = _DEFAULT_POWER
    if saif is not None:
        shutil.copyfile(saif, folder / _SAIF)
        report_power = _SAIF_POWER.format(instance=_tcl_word(saif_instance), saif=_SAIF)
    sources = (_tcl_word(f"../rtl/{PurePath(name).name}") for name in rtl_files)
    constraints_file = XDC_FILE if chip else "clock.xdc"
    script = _SCRIPT.format(
        top=BOARD_TOP if chip else top,
        part=vivado_part(chip.board if chip else DEFAULT_PART),
        extent="down to a bitstream" if chip else "out of context",
        mode="" if chip else " -mode out_of_context",
        constraints=constraints_file,
        forget_bitstream=f"\n    file delete {vivado_bitstream(chip)}" if chip else "",
        write_bitstream=f"\n    write_bitstream -force {vivado_bitstream(chip)}" if chip else "",
        clock_mhz=clock_mhz,
        read_sources="\n".join(f"    read_verilog [list {source}]" for source in sources),
        dsp_limit="" if allow_dsp else " -max_dsp 0",
        report_power=report_power,
    )
    (folder / "build.tcl").write_text(script, encoding="ascii", newline="\n")
    clock = _CONSTRAINTS.format(clock_mhz=clock_mhz, period=1000 / clock_mhz)
    constraints = "\n".join([*xdc(chip), ""]) if chip else clock
    (folder / constraints_file).write_text(constraints, encoding="ascii", newline="\n")


def vivado_part(part: Board | Part) -> str:
    return f"{part.device}{part.package}".lower() + f"-{part.speed}"


def vivado_bitstream(chip: Chip) -> str:
    """Vivado's results outlast a rebuild, so the name tells which design this one holds."""
    return f"results/{BOARD_TOP}_{chip.identity:08x}.bit"


def _tcl_word(text: str) -> str:
    """One ASCII word that Tcl reads back as ``text``, with nothing in it substituted."""

    def escaped(character: str) -> str:
        if character.isascii() and (character.isalnum() or character in "./_-"):
            return character
        units = character.encode("utf-16-be", "surrogatepass").hex()
        return "".join(f"\\u{units[start : start + 4]}" for start in range(0, len(units), 4))

    return "".join(map(escaped, text))


VIVADO = VendorFlow(
    tool="Vivado",
    folder="vivado",
    command="vivado -mode batch -source",
    script="build.tcl",
    write=write_vivado_project,
    bitstream=vivado_bitstream,
)
