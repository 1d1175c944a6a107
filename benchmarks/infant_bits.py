"""Trains infant-cnn at 2 to 32 bits, and prints accuracy, size and energy as Paul et al. do.

    python benchmarks/infant_bits.py [--rules dorefa ...] [--bits 2 ...] [--until STAGE]

Each width up to 16 is built and verified, and its accuracy is the integer network's. Wider ones run
in software. The energies come from two cost models, and neither is the paper's (QTools):

- "MAC model" prices each product at 45 nm, and no memory. A multiplier grows with the square of the
  width and an adder with the width, through the two integer PEs in Table 2 of Tian et al. 2023.
- "FPGA" is the build's estimate of dynamic energy on the Artix-7. It needs `--until synth`,
  which takes minutes for each width.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from infant_card import NAME, retrained
from measuring import print_header, print_row

import hwgen
from hwgen import graph as g
from hwgen.errors import CheckError, HwgenError
from hwgen.flow import open_design
from hwgen.flow.held_out import require_held_out
from hwgen.quantize.schemes import parse_kbit
from hwgen.quantize.schemes.fixed import MAX_BITS
from hwgen.quantize.trained import run_trained

EPOCHS = 6
MAC_PJ = {8: 0.25, 32: 3.3}
FLOAT_MAC_PJ = 5.5


def mac_pj(bits: int) -> float:
    terms = np.linalg.solve([[width, width**2] for width in MAC_PJ], list(MAC_PJ.values()))
    return float(terms @ (bits, bits**2))


def products(graph: g.Graph) -> int:
    return sum(n.weights.size * n.window.positions for n in graph.nodes if isinstance(n, g.Linear))


def measure(name: str, scratch: Path, until: str, data: Path | None) -> None:
    scheme, folder = parse_kbit(name), scratch / name.replace(":", "-")
    model = retrained(folder, data, {"constraint": name, "epochs": EPOCHS})
    held = require_held_out(model.info, data)
    classes = g.classify(model.graph, run_trained(model.graph, scheme, held.x))
    hardware: list[object] = ["software only", "", "", ""]
    if scheme.bits <= MAX_BITS:
        design = hwgen.build(folder, out=scratch / "design", until=until, data=data)
        if changed := int((design.run(held.x, "golden").classes != classes).sum()):
            raise CheckError(f"{name} gives {changed} other classes than were trained.")
        report = design.report
        vectors, energy = (
            report["verification"]["vectors"],
            report["power"]["energy_per_inference_nj"],
        )
        hardware = [
            f"{vectors} vectors" if vectors else "not run",
            report["network"]["weight_bits"],
            report["resources"]["luts_placed"] or "",
            f"{energy:,.0f}" if energy else "",
        ]
    print_row(
        f"`{name}`",
        f"{100 * np.mean(classes == held.y):.2f}",
        model.graph.parameters * scheme.bits,
        round(products(model.graph) * mac_pj(scheme.bits)),
        *hardware,
    )


def measure_float(data: Path | None) -> None:
    model = open_design(NAME)
    held, graph = require_held_out(model.info, data), model.graph
    accuracy = 100 * np.mean(g.classify(graph, g.run(graph, held.x)) == held.y)
    energy = round(products(graph) * FLOAT_MAC_PJ)
    print_row(
        "float32", f"{accuracy:.2f}", 32 * graph.parameters, energy, "software only", *[""] * 3
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    rules = ["dorefa", "mantissa"]
    parser.add_argument("--rules", nargs="+", choices=rules, default=rules)
    parser.add_argument("--bits", nargs="+", type=int, default=[2, 4, 8, 16, 32])
    parser.add_argument("--until", choices=["rtl", "verify", "synth"], default="verify")
    parser.add_argument("--data", type=Path, help="default: $HWGEN_DATA")
    arguments = parser.parse_args()
    print_header(
        *("Scheme", "Accuracy, %", "Size, bits", "MAC model, pJ"),
        *("Verified", "Stored bits", "LUTs", "FPGA, nJ"),
    )
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for rule in arguments.rules:
                for bits in arguments.bits:
                    measure(f"{rule}:{bits}", Path(scratch), arguments.until, arguments.data)
        measure_float(arguments.data)
    except HwgenError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
