"""Reports with made-up figures, in the shapes that the views must cope with."""

import numpy as np

from hwgen.targets import find_target
from hwgen.tasks import Multilabel, Regression, Segmentation

HOSTILE_NAMES = [
    "<script>alert(1)</script><img src=x onerror=alert(2)>",
    "\"><svg onload=alert(3)>&amp;'",
    r"$\frac{unclosed$ and $x^2$",
    "[bold red]loud[/bold red] [/] :smile:",
    "bell\x07 escape\x1b[31m null\x00 line\nbreak \u202eflipped \ud800",
    "W" * 3000,
    "呼吸暂停 انقطاع النفس 😴",
    "{{ 7 * 7 }} {% raw %}",
]


def layer(name, kind, shape, inputs, rng, weighted=True):
    powers = [32 >> shift for shift in range(6)]
    values = [-power for power in powers] + [0] + powers[::-1]
    counts = rng.poisson(np.exp(-(np.linspace(-2, 2, 13) ** 2)) * 40).tolist()
    return {
        "name": name,
        "kind": kind,
        "shape": shape,
        "inputs": inputs,
        "scheme": "shift" if weighted else None,
        "parameters": sum(counts) if weighted else 0,
        "terms": sum(counts) - counts[6] if weighted else 0,
        "zero_pct": 100 * counts[6] / sum(counts) if weighted else None,
        "act_bits": 8,
        "accumulator_bits": 17 if weighted else None,
        "activation": "relu" if weighted else None,
        "error_pct": float(rng.uniform(0.2, 4)),
        "saturated_pct": float(rng.uniform(0, 0.1)),
        "histogram": {"values": values, "counts": counts} if weighted else None,
    }


def evaluation(classes, rng):
    confusion = rng.poisson(900 / classes**2, (classes, classes)) + np.diag(
        [8000 // classes] * classes
    )
    rates = np.linspace(0, 1, 101) ** 2

    def figures(accuracy, bend):
        binary = {"sensitivity": accuracy - 4.2, "specificity": accuracy + 2.6, "auc": 92.25}
        binary |= {"score": accuracy - 0.8, "precision": accuracy - 3, "f1": accuracy - 3.5}
        curve = {"fpr": (100 * rates).tolist(), "tpr": (100 * (1 - (1 - rates) ** bend)).tolist()}
        binary["roc"] = curve if bend else None
        return {
            "accuracy": accuracy,
            "mean_recall": accuracy - 0.8,
            "confusion": confusion.tolist(),
            **binary,
        }

    return {
        "split": "official",
        "samples": int(confusion.sum()),
        "unjudged": 12,
        "majority": figures(62.06, 0),
        "float": figures(86.42, 11),
        "integer": figures(86.17, 10),
    }


def target(name):
    found = find_target(name)
    return {"name": name, "device": found.device, "capacity": found.capacity}


def port(shape, lanes, scale):
    return {
        "shape": shape,
        "lanes": lanes,
        "lane_bits": 8,
        "bits": 8,
        "signed": True,
        "scale": scale,
        "zero_point": 0,
    }


def dense():
    """Four dense layers and two classes on Artix-7, with every stage passed."""
    rng = np.random.default_rng(0)
    floating = 1 / (1 + np.exp(-rng.normal(0, 2, (256, 1))))
    golden = (np.clip(floating + rng.normal(0, 0.015, floating.shape), 0, 1) * 256).round() / 256
    return {
        "format": 1,
        "model": {
            "name": "small",
            "parameters": 351,
            "classes": 2,
            "class_names": ["rest", "event"],
        },
        "target": target("artix7"),
        "network": {
            "engine": "parallel",
            "weights": "shift",
            "weight_bits": 1620,
            "steps": None,
            "pes": None,
            "multipliers": "none",
            "adders": 212,
        },
        "layers": [
            layer(f"dense_{index}", "dense", [size], [index], rng)
            for index, size in enumerate((8, 6, 4, 1))
        ],
        "interface": {"input": port([32], 32, [0.01, 0.04] * 16), "output": port([1], 1, 1 / 256)},
        "verification": {
            "simulator": "Verilator 5.48",
            "vectors": 1024,
            "real_vectors": 900,
            "mismatches": 0,
            "checks": ["random stalls", "reset in mid-packet", "short and long packets"],
        },
        "agreement": {"samples": 2000, "top1": 99.35, "basis": "seeded inputs"},
        "comparison": {
            "float": floating.tolist(),
            "golden": golden.tolist(),
            "rtl": golden.tolist(),
        },
        "evaluation": evaluation(2, rng),
        "resources": {
            "luts": 2874,
            "flip_flops": 912,
            "carries": 604,
            "brams": 0,
            "dsps": 0,
            "multiplier_cells": 0,
        },
        "timing": {
            "clock_mhz": 50.0,
            "routed": False,
            "fmax_mhz": None,
            "logic_delay_ns": 7.412,
            "harness": None,
            "latency_cycles": 9,
            "interval_cycles": 1,
            "busy_pct": None,
        },
        "power": {
            "static_mw": 97.0,
            "dynamic_mw": 41.2,
            "energy_per_inference_nj": 0.824,
            "basis": "Toggles of the netlist on real inputs, without glitches or I/O pins.",
            "parts_mw": {"logic": 16.1, "routing": 21.9, "clock": 2.6, "flip_flops": 0.6},
            "mean_mw": 99.6,
            "idle_mw": 2.6,
            "mean_clock_stopped_mw": 97.0,
            "seconds_per_inference": 60.0,
        },
        "neuromorphic": None,
        "tools": {"hwgen": "0.1.0", "yosys": "0.71", "amaranth": "0.5.10"},
        "notes": ["Features are computed on the host, and these figures leave them out."],
        "warnings": [],
        "failures": [],
    }


def cnn(classes=100):
    """Thirty layers with residual branches, folded and routed on ECP5."""
    rng = np.random.default_rng(1)
    layers = [layer("stem", "convolution", [32, 32, 16], [0], rng)]
    for block in range(9):
        shape, start = [32 >> block // 3, 32 >> block // 3, 16 << block // 3], len(layers)
        layers += [
            layer(f"block{block}_conv2d_a", "convolution", shape, [start], rng),
            layer(f"block{block}_conv2d_b", "convolution", shape, [start + 1], rng),
            layer(f"add_{block}", "add", shape, [start, start + 2], rng, weighted=False),
        ]
    layers.append(layer("pool", "average pool", [1, 1, 64], [28], rng, weighted=False))
    layers.append(layer("scores", "dense", [classes], [29], rng))
    floating = rng.dirichlet([1 / classes] * classes, 256)
    golden = (floating * rng.normal(1, 0.02, floating.shape)).tolist()
    report = dense()
    names = [f"kind {index}" for index in range(classes)]
    report["model"] = {
        "name": "deep",
        "parameters": 272474,
        "classes": classes,
        "class_names": names,
    }
    report["target"] = target("ecp5")
    report["network"] |= {"engine": "folded", "pes": 16, "adders": None, "weight_bits": 1362370}
    report["layers"] = layers
    report["interface"] = {"input": port([32, 32, 3], 1, 1.0), "output": port([classes], 1, 0.125)}
    report["comparison"] = {"float": floating.tolist(), "golden": golden, "rtl": golden}
    report["evaluation"] = evaluation(classes, rng)
    report["resources"] |= {"luts": 6120, "brams": 118}
    report["timing"] |= {"routed": True, "fmax_mhz": 61.37, "logic_delay_ns": None, "harness": True}
    report["timing"] |= {"latency_cycles": 2912345, "interval_cycles": 2912350, "busy_pct": 84.2}
    report["power"] |= {
        "energy_per_inference_nj": 2.4e6,
        "mean_mw": None,
        "mean_clock_stopped_mw": None,
    }
    report["warnings"] = ["Only 45 calibration samples: too few to judge a tolerance of 1%."]
    return report


def unbuilt():
    """A build that stopped at the Verilog, without data."""
    report = dense()
    for section in ("verification", "resources", "timing", "power"):
        report[section] = dict.fromkeys(report[section])
    report["timing"] |= {"clock_mhz": 50.0, "routed": False}
    report["comparison"]["rtl"] = report["evaluation"] = None
    return report


def failed():
    """A mismatch, and no fit on iCE40."""
    report = cnn(classes=7)
    report["target"] = target("ice40")
    report["verification"]["mismatches"] = 2
    report["comparison"]["rtl"] = [list(row) for row in report["comparison"]["golden"]]
    report["comparison"]["rtl"][3][0] = report["comparison"]["rtl"][9][6] = 0.777
    report["resources"]["logic_cells"] = 7012
    report["timing"] |= {"routed": False, "fmax_mhz": None, "harness": None}
    report["power"] = dict.fromkeys(report["power"])
    report["failures"] = [
        "Vector 3 differs, first in layer 'stem'.\n  Waveform: mismatch.vcd",
        "The design doesn't fit the iCE40UP5K. Try fewer PEs (--pes 8).",
    ]
    return report


def regression():
    """One output that is no class, with scores that overflowed, from a Keras file."""
    report = unbuilt()
    report["model"] |= {"classes": 1, "class_names": ["0"]}
    report["layers"][-1]["histogram"] = {
        "values": [-64, -32, -16, 0, 16, 32, 64],
        "counts": [1] * 7,
    }
    report["comparison"] = {"float": [[None], [1e12], [-3.0]], "golden": [[0.0]] * 3, "rtl": None}
    return report


def by_segment():
    report = dense()
    report["evaluation"]["segments"] = evaluation(2, np.random.default_rng(2))
    return report


def spiking(labelled=True):
    """The dense network's sigmoid as two spiking neurons."""
    report = dense()
    report["network"] |= {"engine": "spiking", "pes": 8, "steps": 25, "encoder": "gaussian"}
    report["timing"] |= {"latency_cycles": 4400, "interval_cycles": 2400, "mean_cycles": 2400.0}
    for entry in report["layers"]:
        entry |= dict.fromkeys(("terms", "error_pct"))
    report["layers"][0]["name"] = HOSTILE_NAMES[0]
    counted = [[1 - score, score] for (score,) in report["comparison"]["golden"]]
    report["comparison"] |= {"golden": counted, "rtl": counted}

    def side(multiplications, complexity, energy_pj, pe_energy_pj):
        return {
            "multiplications": multiplications,
            "additions": 123_456_789,
            "memory_bits": 3552,
            "complexity": complexity,
            "energy_pj": energy_pj,
            "pe_energy_pj": pe_energy_pj,
            "pe_area_um2": 36.0,
            "scores": {"accuracy": 86.4} if labelled else None,
            "figure_of_merit": 20_235.0 if labelled else None,
        }

    report["neuromorphic"] = {
        "samples": 4096,
        "spikes": 359.0,
        "synaptic_ops": 2385.0,
        "dense_synaptic_ops": 20_400,
        "hops": None,
        "energy_pj": None,
        "mean_steps": 14.28,
        "dense_cycles": 6000,
        "mean_cycles": 2400.0,
        "layers": [{"name": entry["name"], "rate_pct": 18.5} for entry in report["layers"]],
        "by_steps": [
            {"steps": t, "accuracy": 87 - 9 / t if labelled else None, "agreement": 99 - 20 / t}
            for t in range(1, 26)
        ],
        "paper_model": {
            "basis": "The paper's model, not a measurement.",
            "cnn": side(234_567_890, 7_506_172_480, 111.0, 0.25),
            "spiking": side(0, 6_172_839_450, 333.0, 0.03),
            "paper_efficiency_factor": 1.79,
            "counted_additions": 2385.0,
            "counted_energy_pj": 71.5,
        },
    }
    if not labelled:
        report["evaluation"] = None
        report["neuromorphic"]["mean_cycles"] = report["timing"]["mean_cycles"] = None
    return report


def hostile(classes=6):
    report = cnn(classes)
    report["model"]["name"] = " ".join(HOSTILE_NAMES[index] for index in (0, 3, 4, 5))
    report["model"]["class_names"] = (HOSTILE_NAMES[::-1] * classes)[:classes]
    for entry, name in zip(report["layers"], HOSTILE_NAMES, strict=False):
        entry["name"] = name
    report["evaluation"]["split"] = HOSTILE_NAMES[1]
    report["notes"] = report["warnings"] = HOSTILE_NAMES
    return report


def on_board():
    report = dense()
    pins = [("clk", "35", "clk12:0", False), ("led_no_signal", "26", "pmod_2:7", True)]
    report["board"] = {
        "title": HOSTILE_NAMES[0],
        "package": "SG48",
        "oscillator_mhz": 12.0,
        "divider": 2,
        "baud": 500_000,
        "identity": "c76ccf05",
        "bitstream": "bitstream/hwgen_board.bin",
        "pins": [dict(zip(("port", "pin", "label", "inverted"), p, strict=True)) for p in pins],
        "verification": {"checks": ["identity", "answers"]},
    }
    report["monitor"] = {"kind": "rhythm", "sample_hz": 360, "k": 3, "n": 5, "verification": None}
    report["monitor"] |= {"window_s": 360.0, "delay_s": 180.0, "seconds_per_decision": 60.0}
    report["interface"]["update"] = {"bytes": 7_480, "preloaded": False}
    report["network_resources"] = {"luts": 980}
    report["power"] |= {"mean_mw": 0.84, "coin_cell_days": 33.5, "seconds_per_inference": 60}
    report["power"]["sleep"] = {
        "parts_mw": {"static": 0.105, "always_on": 0.732, "around_network": 0.002},
        "asleep_mw": 0.837,
        "network_awake_pct": 0.046,
        "coin_cell_mah": 225,
        "coin_cell_days_linear_regulator": 13.4,
        "basis": "An estimate for the core alone.",
    }
    return report


def of_task(task):
    """With the task's own figures for made-up scores, and awkward names."""
    rng, report = np.random.default_rng(0), dense()
    exact = rng.normal(size=(40, task.size)) * rng.choice([1e-4, 1, 1e4], task.size)
    found, truth = (exact * rng.normal(1, noise, exact.shape) for noise in (0.01, 1))
    y = task.decide(truth) if task.decides else truth
    names = np.resize(HOSTILE_NAMES, task.name_count).tolist()
    report["model"] |= {
        "task": task.name,
        "outputs": task.describe(),
        "classes": task.name_count if task.decides else 1,
        "class_names": names if task.decides else [],
        "output_names": None if task.decides else names,
    }
    report["interface"]["output"]["shape"] = list(task.shape)
    report["agreement"] = task.compare(exact, found) | {"basis": "the samples in test.npz"}
    report["agreement"]["beyond_tolerance"] = True
    report["comparison"] = {"float": exact.tolist(), "golden": found.tolist(), "rtl": None}
    answers = {"majority": task.baseline(y), "float": task.predict(exact)}
    answers["integer"] = task.predict(found)
    report["evaluation"] = {name: task.metrics(y, own) for name, own in answers.items()}
    report["evaluation"] |= {"samples": 40, "basis": "the samples in test.npz"}
    return report


SAMPLES = {
    "values": lambda: of_task(Regression(shape=(3,))),
    "labels": lambda: of_task(Multilabel(shape=(40,), threshold=0)),
    "steps": lambda: of_task(Segmentation(shape=(16, 3))),
    "board": on_board,
    "dense": dense,
    "cnn": cnn,
    "unbuilt": unbuilt,
    "failed": failed,
    "regression": regression,
    "by-segment": by_segment,
    "spiking": spiking,
    "spiking-unlabelled": lambda: spiking(labelled=False),
    "hostile": hostile,
    "hostile-2-classes": lambda: hostile(2),
    "hostile-20-classes": lambda: hostile(20),
}
