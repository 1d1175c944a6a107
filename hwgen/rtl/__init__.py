"""Amaranth generators. Shares no arithmetic with ``golden``, so that agreement means something."""

from hwgen.rtl.generator import Generated, component, generate, to_verilog
from hwgen.rtl.options import EngineOptions

__all__ = ["EngineOptions", "Generated", "component", "generate", "to_verilog"]
