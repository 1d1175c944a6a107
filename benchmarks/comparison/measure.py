"""One design: written, synthesised, checked, and only then counted. Each step is cached."""

import json
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring

from comparison import gates, peer
from comparison.cases import INPUT_BITS, SUM_BITS, Case
from hwgen import synth
from hwgen.network import Format
from hwgen.rtl import to_verilog
from hwgen.rtl.adders.matrix_block import Matrix
from hwgen.tools.cache import cached_folder, code_digest, digest, installed_version

HWGEN = "hwgen"
_TOP = "matrix"
_RANDOM_VECTORS = 1000
# Out of reach of both, so that the router never stops trying.
_ROUTED_FOR_MHZ = 300


@dataclass(frozen=True, kw_only=True)
class Figures:
    """``luts`` is the report's ``luts_placed``, and ``lut_cells`` is Yosys's count.

    ``sites`` adds to ``luts`` the LUTs that only pass a signal on, or lone carry cells.
    """

    maker: str
    luts: int
    lut_cells: int
    sites: int
    carries: int
    flip_flops: int
    depth: int
    logic_ns: float | None
    picojoules: float
    fmax_mhz: float | None
    seconds: float


class _Registered(wiring.Component):
    """The peer's pipelines start with a register, so this one does too."""

    def __init__(self, block: Matrix) -> None:
        self._block = block
        super().__init__(block.signature)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.block = self._block
        x = Signal(len(self.x), reset_less=True)
        m.d.sync += x.eq(self.x)
        m.d.comb += [self._block.x.eq(x), self.y.eq(self._block.y)]
        return m


def measure(case: Case, target: str, maker: str, stages: int = 0) -> Figures:
    """``maker`` is HWGEN or an option of the peer. Several matrices add up."""
    parts = [_measure(matrix, target, maker, stages) for matrix in case.matrices()]
    totals = {}
    for field in fields(Figures)[1:]:
        values = [getattr(part, field.name) for part in parts]
        totals[field.name] = None if None in values else sum(values)
    return Figures(maker=maker, **totals)


def generate(matrix: np.ndarray, target: str, maker: str, stages: int = 0) -> tuple[Path, float]:
    """A folder of Verilog, and the CPU seconds that it took, those of child processes included."""

    def make(folder: Path) -> None:
        start = sum(os.times()[:4])
        if maker in peer.OPTIONS:
            peer.write(matrix, maker, stages, _TOP, folder)
        else:
            block = Matrix(matrix, Format(INPUT_BITS, False), target=target, stages=stages)
            (folder / "top.v").write_text(to_verilog(_Registered(block) if stages else block, _TOP))
        (folder / "seconds").write_text(str(sum(os.times()[:4]) - start))

    if maker in peer.OPTIONS:
        version = installed_version("alkaid"), digest(Path(peer.__file__))
    else:
        version = target, code_digest("hwgen.rtl", "hwgen.rtl.adders.matrix_block")
    folder = cached_folder("comparison", digest(matrix, maker, stages, version), make)
    return folder, float((folder / "seconds").read_text())


def _measure(matrix: np.ndarray, target: str, maker: str, stages: int) -> Figures:
    verilog, seconds = generate(matrix, target, maker, stages)
    # The stock flow, for all but Verilog with its own carry cells, on which it has gone wrong.
    stock = "CCU2C" not in (verilog / "top.v").read_text()
    synthesis = synth.synthesize(verilog, target, top=_TOP, resynthesis=stock)

    def make(folder: Path) -> None:
        netlist, used = synthesis.read_netlist(), synthesis.resources
        x, latency = _inputs(matrix), stages + (stages > 0)
        run = gates.Run(netlist, {"x": np.unpackbits(x, axis=1, bitorder="little")})
        y = np.packbits(run.port("y"), axis=1, bitorder="little").copy().view(f"<i{SUM_BITS // 8}")
        if not np.array_equal(y[latency:], (x @ matrix)[: len(x) - latency]):
            raise SystemExit(f"The netlist of {verilog} ({maker}, {target}) is not x @ W.")
        figures = Figures(
            maker=maker,
            luts=used["luts_placed"],
            lut_cells=used["luts"],
            sites=used.get("logic_cells", used["luts_placed"] + gates.passing_luts(netlist)),
            carries=used["carries"],
            flip_flops=used["flip_flops"],
            depth=run.depth,
            logic_ns=synthesis.logic_delay_ns,
            picojoules=run.picojoules(target, first=len(x) - _RANDOM_VECTORS + latency),
            fmax_mhz=synth.route(synthesis, _ROUTED_FOR_MHZ).fmax_mhz if stages else None,
            seconds=0,
        )
        (folder / "figures.json").write_text(json.dumps(asdict(figures)))

    code = Path(__file__), Path(gates.__file__), code_digest("hwgen.power")
    key = digest(synthesis.key, synthesis.resources, matrix, stages, *code)
    folder = cached_folder("comparison", key, make)
    found = json.loads((folder / "figures.json").read_text())
    return Figures(**found | {"maker": maker, "seconds": seconds})


def _inputs(matrix: np.ndarray) -> np.ndarray:
    """Each input alone, those that take each sum to its ends, and then uniform random ones."""
    top = 2**INPUT_BITS - 1
    alone, ends = np.eye(len(matrix)), np.concatenate([matrix.T > 0, matrix.T < 0])
    random = np.random.default_rng(0).integers(0, top + 1, (_RANDOM_VECTORS, len(matrix)))
    return np.concatenate([top * alone, top * ends, random]).astype(np.uint8)
