"""The papers' comparisons of single blocks, on the Artix-7. Each netlist is checked as it runs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from comparison import gates
from hwgen import golden, synth
from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.quantize import sigmoid_curve, tanh_curve
from hwgen.rtl import to_verilog

_TARGET = "artix7"
_CYCLES, _TERMS_A_SUM = 1024, 32
_THRESHOLD = 500


class Trial(NamedTuple):
    """``expected`` is what ``output`` must show in the cycles ``when``."""

    label: str
    block: str
    options: BlockOptions
    inputs: dict[str, np.ndarray]
    output: str
    expected: np.ndarray
    when: slice = slice(None)


class BlockFigures(NamedTuple):
    label: str
    luts: int
    flip_flops: int
    logic_ns: float | None
    picojoules: float


def measure_blocks() -> list[BlockFigures]:
    rng = np.random.default_rng(0)
    return [_measure(trial) for group in (_synapses, _activations, _pes) for trial in group(rng)]


def _synapses(rng: np.random.Generator) -> Iterator[Trial]:
    x, w, shift, negate = (
        rng.integers(*ends, _CYCLES) for ends in ((0, 256), (-128, 128), (0, 8), (0, 2))
    )
    options, inputs = BlockOptions(input_bits=8), {"x": x, "shift": shift, "negate": negate}
    yield Trial(
        "Shifter, 8 bits by ±2⁰ to ±2⁷",
        "shifter",
        options,
        inputs,
        "y",
        (x - 2 * negate * x) << shift,
    )
    options = BlockOptions(input_bits=8, weight_bits=8)
    yield Trial("Multiplier, 8 by 8 bits", "multiplier", options, {"x": x, "w": w}, "y", x * w)


def _activations(rng: np.random.Generator) -> Iterator[Trial]:
    curves = [
        ("Sigmoid, the paper's", "sigmoid", BlockOptions(sigmoid="paper"), sigmoid_curve("paper")),
        ("Sigmoid, accurate", "sigmoid", BlockOptions(), sigmoid_curve()),
        ("Tanh", "tanh", BlockOptions(), tanh_curve()),
    ]
    wide = sigmoid_curve().input
    x = rng.integers(wide.low, wide.high + 1, _CYCLES)
    options = BlockOptions(input_bits=wide.bits)
    yield Trial(f"ReLU, {wide.bits} bits", "relu", options, {"x": x}, "y", np.maximum(x, 0))
    for label, name, options, curve in curves:
        x = rng.integers(curve.input.low, curve.input.high + 1, _CYCLES)
        label = f"{label}, {curve.input.bits} bits"
        yield Trial(label, name, options, {"x": x}, "y", golden.piecewise(x, curve))


def _pes(rng: np.random.Generator) -> Iterator[Trial]:
    """Sums back to back, with a term in every cycle."""
    first = (np.arange(_CYCLES) % _TERMS_A_SUM == 0).astype(np.int64)
    high, low = np.ones_like(first), np.zeros_like(first)
    shown = slice(_TERMS_A_SUM + 1, None, _TERMS_A_SUM)

    def sums(terms: np.ndarray) -> np.ndarray:
        return terms.reshape(-1, _TERMS_A_SUM).sum(axis=1)[:-1]

    value, weight, code = (
        rng.integers(*ends, _CYCLES) for ends in ((0, 256), (-128, 128), (0, 16))
    )
    common = {"rst": low, "value": value, "take": high, "finish": first}
    power = np.where(code < 8, 1, -1) * (1 << code % 8 >> 1)
    for label, name, codes, weights in (
        ("MAC PE, 8 by 8 bits", "mac-pe", weight, weight),
        ("Shift PE, 8 bits by ±2⁰ to ±2⁶", "shift-pe", code, power),
    ):
        inputs = common | {"code": codes}
        yield Trial(label, name, BlockOptions(), inputs, "total", sums(value * weights), shown)

    membrane = rng.integers(-512, 512, _CYCLES // _TERMS_A_SUM).repeat(_TERMS_A_SUM)
    bias = weight[::_TERMS_A_SUM].repeat(_TERMS_A_SUM)
    inputs = {"rst": low, "open": first, "add": 1 - first, "close": first, "fires": high}
    inputs |= {"weight": weight, "bias": bias, "membrane": membrane, "threshold": _THRESHOLD * high}
    total = sums(weight + first * membrane).clip(-2048, 2047)
    after = total - _THRESHOLD * (total > _THRESHOLD)
    label = "Spiking PE, 8-bit weights"
    yield Trial(label, "spiking-pe", BlockOptions(), inputs, "potential", after, shown)


def _measure(trial: Trial) -> BlockFigures:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "block.v")
        source.write_text(to_verilog(make_block(trial.block, trial.options).hardware, "block"))
        synthesis = synth.synthesize(source, _TARGET, top="block")
    netlist = synthesis.read_netlist()

    def bits(values: np.ndarray, nets: list) -> np.ndarray:
        return (values[:, None] >> np.arange(len(nets)) & 1).astype(np.uint8)

    ports = {name: nets for name, nets in netlist.inputs.items() if name != "clk"}
    run = gates.Run(netlist, {name: bits(trial.inputs[name], nets) for name, nets in ports.items()})
    expected = bits(trial.expected, netlist.outputs[trial.output])
    if not np.array_equal(run.port(trial.output)[trial.when], expected):
        raise SystemExit(f"The netlist of the block {trial.block} gives wrong results.")
    used = synthesis.resources
    energy = run.picojoules(_TARGET, first=0)
    return BlockFigures(
        trial.label, used["luts_placed"], used["flip_flops"], synthesis.logic_delay_ns, energy
    )
