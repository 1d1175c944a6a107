"""Yosys, nextpnr and the Vivado project: what a design costs on its device."""

from hwgen.synth.checks import check_fit, check_logic_delay, check_multiplier_free, check_timing
from hwgen.synth.routing import Routed, route
from hwgen.synth.synthesis import Synthesis, synthesize
from hwgen.synth.targets import TARGETS, Target, find_target
from hwgen.synth.vivado import write_vivado_project

__all__ = [
    "TARGETS",
    "Routed",
    "Synthesis",
    "Target",
    "check_fit",
    "check_logic_delay",
    "check_multiplier_free",
    "check_timing",
    "find_target",
    "route",
    "synthesize",
    "write_vivado_project",
]
