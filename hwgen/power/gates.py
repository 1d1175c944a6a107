"""A mapped netlist as Verilog that both simulators run quickly, and that records its own nets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hwgen.errors import ToolError
from hwgen.targets.gates.block_ram import MODEL, BlockRam
from hwgen.targets.gates.expressions import bus, drive_from, wire
from hwgen.targets.gates.registers import Register, register_blocks
from hwgen.targets.netlist import Cell, Netlist

__all__ = ["SAMPLES", "GateDesign", "gate_design"]

SAMPLES = "samples.hex"
_GAP = "gap.hex"
_SPAN_CYCLES = 8


@dataclass(frozen=True)
class GateDesign:
    """``verilog`` reads ``files``, and writes ``SAMPLES``, in the folder where it runs.

    A sample is a cycle's number, then 64-bit words with a bit for each of ``nets``, the highest
    bit first, and one for each block RAM port that says whether it is enabled. ``ram_ports`` holds
    those ports' cell types.
    """

    verilog: str
    files: dict[str, str]
    nets: list[int]
    ram_ports: list[str]

    def prepare(self, folder: Path, share: float = 1.0) -> None:
        """Readies a run in ``folder`` that records that share of its cycles, in short spans."""
        gap = max(0, round((_SPAN_CYCLES + 1) * (1 / share - 1)))
        for name, text in {**self.files, _GAP: f"{gap:x}\n"}.items():
            (folder / name).write_text(text)


def gate_design(
    netlist: Netlist, cell_models: Sequence[Path], *, record: bool = True
) -> GateDesign:
    body: list[str] = []
    registers: list[Register] = []
    instanced: set[str] = set()
    files: dict[str, str] = {}
    ports: list[tuple[str, str]] = []
    for index, cell in enumerate(netlist.cells):
        name, known = f"c{index}", netlist.type_of(cell)
        clock = next(iter(netlist.clocks(cell)), "0")
        edge = "clk" if clock == netlist.clock else wire(clock)
        match known.model(cell, name, clock, edge) if known.model else None:
            case list(statements):
                body += statements
            case Register() as flip_flop:
                registers.append(replace(flip_flop, clock=edge))
            case BlockRam(statements, contents, enables):
                body += statements
                files[f"{name}.hex"] = contents
                ports += [(cell.type, enable) for enable in enables]
            case None:
                body += _instance(cell, name)
                instanced.add(cell.type)
                ports += [(cell.type, f"&{bus([*map(cell.pin, pins)])}") for pins in known.enables]
    models = netlist.library.modules(cell_models, instanced)
    if missing := sorted(instanced - models.keys()):
        raise ToolError(f"Yosys has no simulation model of the cell {missing[0]}.")
    loads = netlist.loads()
    nets = [net for net, _ in netlist.drivers() if net in loads]
    lines = [
        *_declarations(netlist, registers),
        *body,
        *register_blocks(registers),
        *(_recorder([*map(wire, nets), *(enable for _, enable in ports)]) if record else ()),
        "endmodule",
        *models.values(),
        MODEL.read_text(),
    ]
    return GateDesign("\n".join(lines), files, nets, [cell_type for cell_type, _ in ports])


def _instance(cell: Cell, name: str) -> list[str]:
    """Of Yosys's simulation model, for a cell whose family gives none."""
    lines, pins = [], [f".{pin}({bus(bits)})" for pin, bits in cell.inputs.items()]
    for pin, bits in cell.outputs.items():
        lines += [f"wire [{len(bits) - 1}:0] {name}_{pin};", *drive_from(bits, f"{name}_{pin}")]
        pins.append(f".{pin}({name}_{pin})")
    parameters = ", ".join(f".{key}({_literal(cell, key)})" for key in cell.parameters)
    header = f"{cell.type} #({parameters})" if parameters else cell.type
    return [*lines, f"{header} {name} ({', '.join(pins)});"]


def _literal(cell: Cell, parameter: str) -> str:
    value = cell.parameters[parameter]
    if re.fullmatch("[01xz]+", value):
        return f"{len(value)}'h{cell.number(parameter):x}"
    return f'"{cell.text(parameter)}"'


def _declarations(netlist: Netlist, registers: list[Register]) -> Iterator[str]:
    ports = [
        f"{direction} {f'[{len(bits) - 1}:0] ' if len(bits) > 1 else ''}{name}"
        for direction, group in (("input", netlist.inputs), ("output", netlist.outputs))
        for name, bits in group.items()
    ]
    yield f"module {netlist.top}({', '.join(ports)});"
    initial = {each.output: each.initial for each in registers}
    driven = {netlist.clock, *(net for net, _ in netlist.drivers())}
    for net in sorted(driven | netlist.loads().keys()):
        if net in initial:
            yield f"reg {wire(net)} = 1'b{initial[net]:d};"
        else:
            yield f"wire {wire(net)};" if net in driven else f"wire {wire(net)} = 1'b0;"
    for name, bits in netlist.inputs.items():
        for at, bit in enumerate(bits):
            yield f"assign {wire(bit)} = {name}{f'[{at}]' if len(bits) > 1 else ''};"
    yield from (f"assign {name} = {bus(bits)};" for name, bits in netlist.outputs.items())


def _recorder(signals: list[str]) -> Iterator[str]:
    """Gaps are random, since evenly spaced spans could keep step with the design's loops."""
    signals = signals + ["1'b0"] * (-len(signals) % 64)
    yield f"""
integer samples;
reg [31:0] mean_gap [0:0];
initial begin
  samples = $fopen("{SAMPLES}", "w");
  $readmemh("{_GAP}", mean_gap);
end
reg [63:0] cycle = 0, span_start = 0;
reg [31:0] random = 1;
always @(posedge clk) begin
  if (cycle >= span_start) begin
    $fwrite(samples, "%h", cycle);"""
    for at in range(0, len(signals), 64):
        yield f'    $fwrite(samples, "%h", {{{", ".join(signals[at : at + 64])}}});'
    yield f"""\
    $fwrite(samples, "\\n");
    if (cycle == span_start + {_SPAN_CYCLES}) begin
      random = random * 1664525 + 1013904223;
      span_start = cycle + 1 + (random >> 8) % (2 * mean_gap[0] + 1);
    end
  end
  cycle = cycle + 1;
end"""
