"""Each part of the page: it measures, and gives its sections by name."""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from comparison import plots
from comparison.blocks import measure_blocks
from comparison.cases import KINDS
from comparison.grid import TARGETS, Grid, Row
from comparison.measure import HWGEN, Figures, generate, measure
from comparison.networks import build_reports

Sections = dict[str, str]


class Match(NamedTuple):
    row: Row
    ours: Figures
    peer: Figures

    def ratio(self, figure: str) -> float:
        return getattr(self.ours, figure) / getattr(self.peer, figure)

    def both(self, figure: str, form: str = ",") -> str:
        return " / ".join(format(getattr(side, figure), form) for side in (self.ours, self.peer))


def area(grid: Grid, folder: Path) -> Sections:
    matches = [_match(row, lambda figures: figures.luts) for row in grid.area]
    sections, means = {}, []
    for target, name in TARGETS.items():
        here = [match for match in matches if match.row.target == target]
        sections[target] = _area_table(target, here)
        groups = {kind: [m for m in here if m.row.case.kind == kind] for kind in KINDS}
        groups = groups if target == "artix7" else {"all": here}
        for kind, group in groups.items():
            ratios = (_mean(group, figure) for figure in ("luts", "sites", "picojoules"))
            means.append((name, kind, len(group), *ratios))
    header = ("Target", "Weights", "Matrices", "LUTs", "Sites", "Estimated energy")
    plots.plot_ratios(
        {
            name: {m.row.case: m.ratio("luts") for m in matches if m.row.target == target}
            for target, name in TARGETS.items()
        },
        folder / "comparison-luts.png",
    )
    return {"means": _table(header, means), **sections}


def _area_table(target: str, matches: Sequence[Match]) -> str:
    columns: dict[str, Callable[[Match], object]] = {
        "Matrix": lambda m: m.row.case,
        "LUTs": lambda m: m.both("luts"),
        "Ratio": lambda m: f"{m.ratio('luts'):.2f}",
        "Yosys's cells": lambda m: m.both("lut_cells"),
        "Sites": lambda m: m.both("sites"),
        "Depth": lambda m: m.both("depth"),
        "Logic, ns": lambda m: m.both("logic_ns", ".1f"),
        "Energy, pJ": lambda m: m.both("picojoules", ",.0f"),
        "alkaid's option": lambda m: m.peer.maker,
    }
    if target != "artix7":
        del columns["Logic, ns"], columns["Yosys's cells"]
    if target == "ecp5":
        del columns["Sites"]
    return _table(columns, ([cell(match) for cell in columns.values()] for match in matches))


def clock(grid: Grid, folder: Path) -> Sections:
    matches = [_match(row, lambda figures: -figures.fmax_mhz) for row in grid.routed]
    header = ("Matrix", "Latency, cycles", "Fmax, MHz", "Ratio", "Latency, ns", "LUTs")
    header += ("Flip-flops", "Energy, pJ", "alkaid's option")
    rows = [
        (
            m.row.case,
            m.row.stages + 1,
            m.both("fmax_mhz", ".0f"),
            f"{m.ratio('fmax_mhz'):.2f}",
            " / ".join(f"{1000 * (m.row.stages + 1) / s.fmax_mhz:.1f}" for s in (m.ours, m.peer)),
            *(m.both("luts"), m.both("flip_flops"), m.both("picojoules", ",.0f"), m.peer.maker),
        )
        for m in matches
    ]
    plots.plot_clocks(
        {
            f"{m.row.case}, {m.row.stages + 1} cycles": (m.ours.fmax_mhz, m.peer.fmax_mhz)
            for m in matches
        },
        folder / "comparison-fmax.png",
    )
    mean = f"The geometric mean of the Fmax ratios is {_mean(matches, 'fmax_mhz')}."
    return {"clock": f"{_table(header, rows)}\n\n{mean}"}


def generation(grid: Grid, folder: Path) -> Sections:
    rows = []
    for case in grid.generated:
        ours, peer = (
            sum(generate(matrix, "artix7", maker)[1] for matrix in case.matrices())
            for maker in (HWGEN, "two-input")
        )
        rows.append((case, f"{ours:.1f}", f"{peer:.2f}", f"{ours / peer:.2f}"))
    return {"generation": _table(("Matrix", "hwgen, s", "alkaid, s", "Ratio"), rows)}


def blocks(grid: Grid, folder: Path) -> Sections:
    header = ("Block", "LUTs", "Flip-flops", "Logic, ns", "Energy, pJ a cycle")
    rows = [
        (b.label, b.luts, b.flip_flops, f"{b.logic_ns:.1f}", f"{b.picojoules:.1f}")
        for b in measure_blocks()
    ]
    return {"blocks": _table(header, rows)}


def network(grid: Grid, folder: Path) -> Sections:
    reports = dict(build_reports())
    conventional = [*reports.values()][-1]["power"]["energy_per_inference_nj"]
    header = ("Build", "Engine", "Accuracy", "LUTs", "Yosys's cells", "Flip-flops")
    header += ("Latency, cycles",)
    rows = [
        (
            label,
            report["network"]["engine"],
            f"{report['evaluation']['integer']['accuracy']:.1f}%",
            *(report["resources"][name] for name in ("luts_placed", "luts", "flip_flops")),
            report["timing"]["latency_cycles"],
            f"{report['power']['energy_per_inference_nj']:.3g}",
            f"{report['power']['energy_per_inference_nj'] / conventional:.3f}",
        )
        for label, report in reports.items()
    ]
    return {"network": _table((*header, "Energy, nJ", "Ratio"), rows)}


PARTS = {part.__name__: part for part in (area, clock, generation, blocks, network)}


def _match(row: Row, badness: Callable[[Figures], float]) -> Match:
    print(f"{row.case} on {row.target}", file=sys.stderr, flush=True)
    ours, *peers = (measure(row.case, row.target, m, row.stages) for m in (HWGEN, *row.options))
    return Match(row, ours, min(peers, key=badness))


def _mean(matches: Sequence[Match], figure: str) -> str:
    return f"{geometric_mean(match.ratio(figure) for match in matches):.2f}"


def _table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        return f"| {' | '.join(f'{c:,}' if isinstance(c, int) else str(c) for c in cells)} |"

    names = list(header)
    return "\n".join([line(names), "|---" * len(names) + "|", *map(line, rows)])
