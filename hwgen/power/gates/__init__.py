"""A mapped netlist as Verilog that both simulators run quickly."""

from hwgen.power.gates.design import SAMPLES, SPAN_CYCLES, GateDesign, gate_design

__all__ = ["SAMPLES", "SPAN_CYCLES", "GateDesign", "gate_design"]
