"""A planned matrix as a submodule."""

from collections.abc import Iterator, Sequence
from typing import Any

from amaranth import Cat, ClockSignal, Const, Elaboratable, Instance, Module, Signal, Value

from hwgen.rtl.adders.mapped.cells import map_cells
from hwgen.rtl.adders.mapped.pipeline import Schedule
from hwgen.rtl.adders.mapped.words import Plan
from hwgen.rtl.verilog import TextModules
from hwgen.targets.carry_chains import HIGH, LOW, NOT, SUM, Cell, ChainNetlist


class Sums(Elaboratable):
    """``outputs`` from ``inputs``. The registers that end stage k load while ``loads[k]`` is high.

    With or without ``primitives``, it gives the same bits in the same cycles.
    """

    def __init__(
        self,
        plan: Plan,
        timing: Schedule,
        inputs: Sequence[Value],
        outputs: Sequence[Signal],
        loads: Sequence[Value],
        *,
        primitives: bool,
    ) -> None:
        self._plan, self._timing, self._primitives = plan, timing, primitives
        self._inputs, self._outputs, self._loads = inputs, outputs, loads

    def elaborate(self, platform: object) -> Elaboratable:
        netlist = map_cells(self._plan, self._timing, primitives=self._primitives)
        if not (self._primitives and isinstance(platform, TextModules)):
            return self._module(netlist)
        # Amaranth takes over a millisecond for each instance, and a matrix has tens of thousands.
        ports = {f"i_x{k}": value for k, value in enumerate(self._inputs)}
        ports |= {f"o_y{k}": value for k, value in enumerate(self._outputs)}
        if self._loads:
            ports |= {"i_clk": ClockSignal(), "i_load": Cat(self._loads)}
        words = _words(netlist.inputs, self._inputs), _words(netlist.outputs, self._outputs)
        text = "\n".join(_text(netlist, *words, len(self._loads)))
        return Instance(platform.add("sums", text), **ports)

    def _module(self, netlist: ChainNetlist) -> Module:
        m = Module()
        wires: dict[str, Value] = {LOW: Const(0, 1), HIGH: Const(1, 1)}
        for k, word in enumerate(_words(netlist.inputs, self._inputs)):
            port = Signal(len(word), name=f"x{k}")
            m.d.comb += port.eq(self._inputs[k])
            wires.update(zip(word, port, strict=True))
        for cell in netlist.cells:
            for pin, names in cell.outputs.items():
                wires.update(zip(names, Signal(len(names), name=f"{cell.name}_{pin}"), strict=True))
        for registers in netlist.registers.values():
            wires |= {name: Signal(name=name, reset_less=True) for name in registers}

        def bus(names: list[str]) -> Value:
            return Cat(wires[name] for name in names)

        for cell in netlist.cells:
            if cell.type == NOT:
                m.d.comb += bus(cell.outputs["Y"]).eq(~bus(cell.inputs["A"]))
            elif cell.type == SUM:
                m.d.comb += bus(cell.outputs["Y"]).eq(sum(map(bus, cell.inputs.values())))
            else:
                ports: dict[str, Any] = {
                    f"p_{key}": value if isinstance(value, str) else Const(value[1], value[0])
                    for key, value in cell.parameters.items()
                }
                ports |= {f"i_{pin}": bus(names) for pin, names in cell.inputs.items()}
                ports |= {f"o_{pin}": bus(names) for pin, names in cell.outputs.items()}
                m.submodules[cell.name] = Instance(cell.type, **ports)
        for stage, registers in netlist.registers.items():
            with m.If(self._loads[stage]):
                m.d.sync += [wires[name].eq(wires[source]) for name, source in registers.items()]
        for output, word in zip(self._outputs, _words(netlist.outputs, self._outputs), strict=True):
            m.d.comb += output.eq(bus(word))
        return m


def _words(wires: list[str], values: Sequence[Value]) -> list[list[str]]:
    remaining = iter(wires)
    return [[next(remaining) for _ in range(len(value))] for value in values]


def _text(
    netlist: ChainNetlist, inputs: list[list[str]], outputs: list[list[str]], stages: int
) -> Iterator[str]:
    """A module's Verilog, from its port list on."""
    ports = ["input clk", f"input [{stages - 1}:0] load"] if stages else []
    ports += [f"input [{len(word) - 1}:0] x{k}" for k, word in enumerate(inputs)]
    ports += [f"output [{len(word) - 1}:0] y{k}" for k, word in enumerate(outputs)]
    yield "(\n  " + ",\n  ".join(ports) + "\n);"
    for k, word in enumerate(inputs):
        yield f"  wire {', '.join(f'{wire} = x{k}[{at}]' for at, wire in enumerate(word))};"
    for registers in netlist.registers.values():
        yield from (f"  reg {register} = 1'b0;" for register in registers)
    for cell in netlist.cells:
        yield f"  wire {', '.join(wire for pin in cell.outputs.values() for wire in pin)};"
        yield _statement(cell)
    for stage, registers in sorted(netlist.registers.items()):
        yield f"  always @(posedge clk) if (load[{stage}]) begin"
        yield from (f"    {register} <= {source};" for register, source in registers.items())
        yield "  end"
    yield from (f"  assign y{k} = {_bus(word)};" for k, word in enumerate(outputs))
    yield "endmodule\n"


def _statement(cell: Cell) -> str:
    if cell.type == NOT:
        return f"  assign {cell.outputs['Y'][0]} = ~{cell.inputs['A'][0]};"
    parameters = ", ".join(
        f'.{key}("{value}")' if isinstance(value, str) else f".{key}({value[0]}'h{value[1]:x})"
        for key, value in cell.parameters.items()
    )
    pins = ", ".join(
        f".{pin}({_bus(wires)})" for pin, wires in (cell.inputs | cell.outputs).items()
    )
    return f"  {cell.type}{f' #({parameters})' if parameters else ''} {cell.name} ({pins});"


def _bus(wires: list[str]) -> str:
    return wires[0] if len(wires) == 1 else f"{{{', '.join(reversed(wires))}}}"
