"""The shipped spiking designs beside the same CNNs on the folded engine, both with 16 PEs.

It needs the recordings in HWGEN_DATA. Name some models to build only those.
"""

import sys

from measuring import print_header, print_row

import hwgen

TARGETS = {"ecg-arrhythmia": "ecp5", "emg-gesture": "artix7", "eeg-seizure": "artix7"}


def main() -> None:
    print_header(
        *("Model", "Target", "Engine", "Accuracy", "Mismatches", "LUTs", "Block RAMs", "Fmax, MHz"),
        *("Mean cycles", "Longest, ms", "Energy, µJ"),
    )
    activity = {}
    for model in sys.argv[1:] or TARGETS:
        for engine in ("folded", "spiking"):
            target = TARGETS[model]
            options = {"target": target, "pes": 16, "spiking": engine == "spiking"}
            report = hwgen.build(model, out=f"build/{model}-{engine}-{target}", **options).report
            timing, checked = report["timing"], report["verification"]
            activity[model] = report["neuromorphic"]
            print_row(
                *(model, target, engine),
                f"{report['evaluation']['integer']['accuracy']:.1f}%",
                f"{checked['mismatches']} in {checked['vectors']:,}",
                report["resources"]["luts_placed"],
                f"{report['resources']['brams']:g}",
                f"{timing['fmax_mhz']:.1f}" if timing["routed"] else "",
                round(timing["mean_cycles"]),
                f"{timing['latency_cycles'] / timing['clock_mhz'] / 1000:.2f}",
                f"{report['power']['energy_per_inference_nj'] / 1000:.3g}",
            )
    print()
    print_header(
        "Model", "Mean steps", "Cycles, dense run", "Saving", "Tiles", "Hops against layer order"
    )
    for model, found in activity.items():
        tiles = found["tiles"]
        print_row(
            model,
            f"{found['mean_steps']:.1f}",
            found["dense_cycles"],
            f"{found['dense_cycles'] / found['mean_cycles']:.1f}×",
            tiles["count"],
            f"{found['hops'] / tiles['layer_order_hops']:.2f}×",
        )


if __name__ == "__main__":
    main()
