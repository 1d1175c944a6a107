"""Clock buffers, gates and the divider, and the way from a clock to one that is gated from it.

They are Verilog text, since a primitive must give way to plain logic in a simulator.
"""

from amaranth import ClockDomain, ClockSignal, Instance, Module, Signal, Value

from hwgen.targets import FAMILIES
from hwgen.targets.fabric import ClockCells

CLOCKS_FILE = "hwgen_clocks.v"

_BUFFER = """\
module hwgen_clock_buffer(input source, output clk);
`ifdef SYNTHESIS
  {buffer}
`else
  assign clk = source;
`endif
endmodule
"""
_DIVIDER = """\
// Divides by 2 * HALF. The output is a flip-flop's, so it has no glitch.
module hwgen_clock_divider #(parameter HALF = 1) (input source, output reg divided = 1'b0);
  reg [$clog2(HALF + 1) - 1:0] count = 0;
  always @(posedge source) begin
    count <= count == HALF - 1 ? 0 : count + 1;
    if (count == HALF - 1) divided <= ~divided;
  end
endmodule
"""
_GATE = """\
// Passes each rising edge of source at which enable is high, like a clock enable.
module hwgen_clock_gate(input source, input enable, output clk);
{body}
endmodule
"""
_BUFFER_GATE = """\
`ifdef SYNTHESIS
  {gate}
`else
  reg passing = 1'b0;
  always @(negedge source) passing <= enable;
  assign clk = source & passing;
`endif"""
_FABRIC_GATE = """\
  // The two flip-flops change half a cycle apart, so no routing can make their XOR glitch.
  (* keep *) reg rose = 1'b0, fell = 1'b0;
  always @(posedge source) rose <= rose ^ enable;
  always @(negedge source) fell <= rose;
  hwgen_clock_buffer buffer(.source(rose ^ fell), .clk(clk));"""


def gates_in_fabric(target: str | None) -> bool:
    return _cells(target).gate is None


def clocks_verilog(target: str | None) -> str:
    cells = _cells(target)
    gate = _BUFFER_GATE.format(gate=cells.gate) if cells.gate else _FABRIC_GATE
    return "\n".join([_BUFFER.format(buffer=cells.buffer), _DIVIDER, _GATE.format(body=gate)])


def _cells(target: str | None) -> ClockCells:
    """Without a target, no primitive."""
    return FAMILIES[target].clocks if target else ClockCells("assign clk = source;")


def clock_buffer(source: Value, clk: Value) -> Instance:
    return Instance("hwgen_clock_buffer", i_source=source, o_clk=clk)


def clock_divider(source: Value, divided: Value, divider: int) -> Instance:
    return Instance("hwgen_clock_divider", p_HALF=divider // 2, i_source=source, o_divided=divided)


def clock_gate(source: Value, enable: Value, clk: Value) -> Instance:
    return Instance("hwgen_clock_gate", i_source=source, i_enable=enable, o_clk=clk)


class Crossing:
    """Carries values from ``domain`` to a clock that is gated from it, without losing a cycle.

    A gate in the fabric makes its clock late, and nextpnr mends no hold time. So a value waits
    for the falling edge. The way back needs nothing: it leaves late and is taken early.
    """

    def __init__(self, m: Module, domain: str, target: str | None) -> None:
        self._m, self._falling = m, None
        if gates_in_fabric(target):
            self._falling = f"{domain}_falling"
            falling = ClockDomain(self._falling, clk_edge="neg", reset_less=True, local=True)
            m.domains += falling
            m.d.comb += falling.clk.eq(ClockSignal(domain))

    def __call__(self, value: Value, name: str, *, init: int = 0) -> Value:
        if self._falling is None:
            return value
        held = Signal(len(value), name=f"{name}_held", init=init)
        self._m.d[self._falling] += held.eq(value)
        return held
