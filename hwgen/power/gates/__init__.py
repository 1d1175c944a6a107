"""A mapped netlist as Verilog that both simulators run quickly."""

from hwgen.power.gates.design import SAMPLES, GateDesign, gate_design

__all__ = ["SAMPLES", "GateDesign", "gate_design"]
